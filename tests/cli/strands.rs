//! The data decides what the other strand is.

use std::fs;

use crate::sandbox::Sandbox;

const PROTEIN: &str = "MKKTAYIAKQRQISFVKSH";

#[test]
fn rna_pairs_a_with_u() {
    let sandbox = Sandbox::with_store(&[("r.fa", ">1\nGGUUCUUCGG\n>2\nCCUUGUCCCCCAUCC\n")]);
    sandbox.run("count s.fm GAAGAA --both-strands").prints("1\n");
    for flags in ["-E GAUGG", "GAUGG", "-E GA[U]G+", "GAUGGGGGTCAA --edits 1"] {
        sandbox.run(&format!("query s.fm {flags} --both-strands -c")).prints("r.fa:1\n");
    }
}

#[test]
fn proteins_and_text_have_one_strand_and_the_user_is_told() {
    let sandbox =
        Sandbox::with_store(&[("p.fa", format!(">p\n{PROTEIN}\n")), ("t", "ACGT\n".into())]);
    for command in ["locate", "query", "query -q", "count"] {
        sandbox.run(&format!("{command} s.fm MTIRTAMM --both-strands")).exits(1).says("DNA or RNA");
    }
}

#[test]
fn each_record_of_a_mixed_file_has_its_own_molecule() {
    let sandbox = Sandbox::new();
    let file = format!(">d\nGGTTCTTCGG\n>p\n{PROTEIN}TTCTTC\n>r\nGGUUCUUCGG\n>e\nGGTTCTTCGG\n");
    sandbox.write("m.fa", &file).run("add s.fm m.fa -q").succeeds().says("--molecule");
    for _ in 0..2 {
        let rows = ["d", "r", "e"].map(|id| format!("{id}\t2\t8\tGAAGAA\t0\t-\n")).concat();
        sandbox.run("locate s.fm GAAGAA --both-strands --bed").prints(rows);
        sandbox.run("export s.fm m.fa").prints(&file);
        sandbox.run("compact s.fm").succeeds();
    }
    sandbox.run("add s.fm m.fa --update --molecule dna").succeeds();
    sandbox.run("count s.fm MTIRTAMM --both-strands").prints("1\n");
}

#[test]
fn sequences_of_format_1_are_classified_when_they_are_searched() {
    let sandbox = Sandbox::new();
    let fixture = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/format-1/default.fm");
    sandbox.write("s.fm", fs::read(fixture).unwrap());
    for _ in 0..2 {
        sandbox.run("count s.fm TAATC --both-strands --in reads.fq").prints("1\n");
        sandbox.run("count s.fm TAATC --both-strands --in protein.fa").exits(1).says("DNA or RNA");
        sandbox.run("compact s.fm").succeeds();
    }
}

#[test]
fn a_reference_is_read_as_sequences_beside_its_index() {
    let sandbox = Sandbox::new();
    sandbox
        .write("ref/g.fa", ">s\nTTGAT\nTACAT\n")
        .write("ref/g.fa.fai", "a long name\t10\t3\t5\t6\n");
    sandbox.write("ref/reads.bin", b"\x01\0\x02".repeat(100)).run("add s.fm ref").succeeds();
    sandbox.run("count s.fm GATTACA").prints("1\n");
    sandbox.run("query s.fm long -l").prints("ref/g.fa.fai\n");
}

/// The fixture is from fmstore 0.1, and has one file of a DNA, a protein and an RNA sequence.
#[test]
fn a_mixed_file_of_format_1_is_judged_record_by_record() {
    let sandbox = Sandbox::new();
    let fixture = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/mixed-molecules-0.1.fm");
    sandbox.write("s.fm", fs::read(fixture).unwrap());
    for _ in 0..2 {
        sandbox.run("count s.fm GAAGAA --both-strands").prints("2\n");
        let rows = ["d", "r"].map(|id| format!("{id}\t2\t8\tGAAGAA\t0\t-\n")).concat();
        sandbox.run("locate s.fm GAAGAA --both-strands --bed").prints(rows);
        sandbox.run("compact s.fm").succeeds();
    }
}

#[test]
fn codes_and_the_wrong_one_of_t_and_u_get_a_hint() {
    let sandbox =
        Sandbox::with_store(&[("d.fa", ">d\nGGATTACAGG\n"), ("r.fa", ">r\nCCGUUCUUCC\n")]);
    for command in ["count", "locate", "query"] {
        for (pattern, collection) in [("GAYTACA", "d.fa"), ("GAUUACA", "d.fa"), ("GTTCTTC", "r.fa")]
        {
            let line = format!("{command} s.fm {pattern} --in {collection}");
            sandbox.run(&line).exits(1).says("--degenerate");
            sandbox.run(&format!("{line} -d")).succeeds();
        }
    }
}

#[test]
fn a_bad_region_is_named() {
    let sandbox = Sandbox::with_store(&[("d.fa", ">d\nGGATTACAGG\n>d:1-2\nACGT\n")]);
    sandbox.run("get s.fm d.fa --fasta d:1-2").fails("braces");
    sandbox.run("get s.fm d.fa --fasta {d}:1-2 {d:1-2}").prints(">{d}:1-2\nGG\n>{d:1-2}\nACGT\n");
    sandbox.run("get s.fm d.fa --fasta e:1-2").fails("no sequence with id");
    sandbox.run("get s.fm d.fa --fasta d:5-2").fails("ends before it starts");
    sandbox
        .write("r.bed", "# made up\nd\tone\t2\n")
        .run("get s.fm d.fa --regions r.bed")
        .fails("line 2");
    sandbox
        .run("get s.fm d.fa --fasta d:9-20")
        .succeeds()
        .has_stdout(">d:9-20\nGG\n")
        .says("cut 1 region");
}
