//! The data decides what the other strand is.

use std::fs;

use crate::sandbox::{Sandbox, random_text};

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

#[test]
fn a_region_is_read_as_samtools_reads_it() {
    let letters = random_text(&mut fastrand::Rng::with_seed(0), "ACGT", 1020);
    let sandbox = Sandbox::with_store(&[("g.fa", format!(">c\n{letters}\n"))]);
    for (region, range) in [
        ("1e3-1010", 999..1010),
        ("1E1-1.2e1", 9..12),
        ("100e-1-12.9", 9..12),
        ("1.001k-1,003", 1000..1003),
        ("+5-5", 4..5),
        ("1015-0", 1014..1020),
    ] {
        let expected = format!(">c:{region}\n{}\n", &letters[range]);
        sandbox.run(&format!("get s.fm g.fa --fasta c:{region}")).prints(expected);
    }
    sandbox.run("get s.fm g.fa --fasta c:6-5").fails("ends before it starts");
    sandbox.run("get s.fm g.fa --fasta c:1e1k").fails("no sequence with id");
    sandbox.feed("get s.fm g.fa --regions -", "c\t5\t5\n").prints(">c:6-5\n");
}

#[test]
fn any_id_leads_from_a_hit_to_its_letters() {
    let sandbox = Sandbox::with_store(&[("g.fa", ">a\\b\nGATTACA\n>#2\nCGATTACA\n")]);
    let bed = sandbox.run("locate s.fm TTAC --bed");
    bed.prints("a\\b\t2\t6\tTTAC\t0\t+\n#2\t3\t7\tTTAC\t0\t+\n");
    let ran = sandbox.feed("get s.fm g.fa --regions -", format!("#id\t1\t2\n{}", bed.text()));
    assert_eq!(ran.prints(">a\\b:3-6\nTTAC\n>#2:4-7\nTTAC\n").stderr, "");
}

#[test]
fn an_id_that_is_there_twice_gets_a_warning() {
    let sandbox = Sandbox::with_store(&[("g.fa", ">s\nGATTACA\n>t\nAC\n>s\nCCCCGGG\n")]);
    let warning = "warning: s: several sequences of 'g.fa' have this id";
    sandbox.feed("get s.fm g.fa --regions -", "s\t0\t4\n").prints(">s:1-4\nGATT\n").says(warning);
    sandbox.run("get s.fm g.fa s").prints("GATTACA\nCCCCGGG\n").says(warning);
    assert_eq!(sandbox.run("get s.fm g.fa --fasta t").succeeds().stderr, "");
}
