//! Patterns for sequences, as papers and order forms write them.

use crate::sandbox::Sandbox;

const GENOME: (&str, &str) = ("g.fa", ">chr1 Escherichia coli\nTTGTGCCAGCAGCCGCGG\n");
const PROTEINS: (&str, &str) = ("p.fa", ">sp|P17763 Polyprotein OS=Dengue\nMNNQRKKTGRPSFNMLKE\n");
const NOTES: (&str, &str) = ("notes", "order GTG CCA GCA\n515F\tGTGCCAGC\n");

#[test]
fn spaces_and_primes_are_no_letters() {
    let sandbox = Sandbox::with_store(&[GENOME]);
    for pattern in ["GTGCCAGCA ", "GTG CCA GCA", "5'-GTGCCAGCA-3'", "3' acgaccgtg 5'"] {
        for flags in ["", "--mismatches 1", "--edits 1", "-d --both-strands", "--plan scan"] {
            let run =
                |command: &str| sandbox.run_with(&format!("{command} s.fm {flags}"), [pattern]);
            run("count").prints("1\n");
            run("locate").prints(format!("g.fa\tchr1\t2\t11\t{pattern}\t+\t0\n"));
            run("query -o").prints("g.fa:chr1:GTGCCAGCA\n");
        }
        sandbox.run_with("next s.fm", [pattern]).prints("1\tG\n");
        sandbox.run_with("query s.fm -c TTG --and", [pattern]).prints("g.fa:1\n");
    }
    sandbox.run("count s.fm 'GTG CCA GCT' --mismatches 1 --exact 6..8").prints("1\n");
    sandbox.run("count s.fm 'GTG CCA GCT' --mismatches 1 --exact 9..").fails("past the end");
    sandbox.run("count s.fm -E 'GTG CCA'").exits(1).says("no spaces");
}

#[test]
fn a_name_before_a_tab_names_the_pattern_and_text_is_searched_literally() {
    let sandbox = Sandbox::with_store(&[GENOME, NOTES]);
    sandbox.write("primers", "515F\tGTGCCAGC\nGTG CCA GCA\n".repeat(10));
    let count = |flags: &str| sandbox.run(&format!("count s.fm -f primers {flags}"));
    count("--in g.fa").prints("1\t515F\n1\tGTG CCA GCA\n".repeat(10));
    count("--in notes").prints("1\t515F\\tGTGCCAGC\n1\tGTG CCA GCA\n".repeat(10));
    count("").prints("2\t515F\n2\tGTG CCA GCA\n".repeat(10));
    sandbox.feed("locate s.fm --in g.fa --bed -f -", "p\tGCCAG\n").prints("chr1\t4\t9\tp\t0\t+\n");
    let pair = "515F\tGTGCCAGC\tCCGCGGCT\n";
    sandbox.feed("count s.fm --in g.fa -f -", pair).fails("one sequence");
    sandbox.feed("count s.fm -f -", pair).exits(1).says("one sequence");
}

#[test]
fn inosine_pairs_with_any_base_and_what_is_no_code_is_an_error() {
    let sandbox = Sandbox::with_store(&[GENOME, PROTEINS, NOTES]);
    sandbox.run("count s.fm -d GTGICAGCAGCC").prints("1\n");
    sandbox.run("count s.fm -d --both-strands GGCTGCTGiCAC").prints("1\n");
    sandbox.run("count s.fm GTGICAGCAGCC").exits(1).says("--degenerate");
    for command in ["count s.fm", "locate s.fm", "query s.fm", "query s.fm TTG --and"] {
        sandbox.run(&format!("{command} GTGJCAGC -d --in g.fa")).fails("has 'J'");
    }
    sandbox.run("count s.fm -d M[NQ]N --in *.fa").fails("has '['");
    sandbox.run("count s.fm -d NMJKE --in *.fa").prints("1\n");
    sandbox.run("count s.fm -d GTGJCAGC --in g.fa --in notes").exits(1).says("has 'J'");
}

#[test]
fn words_of_a_header_get_a_hint() {
    let sandbox = Sandbox::with_store(&[GENOME, PROTEINS, NOTES]);
    for rest in ["OS=Dengue --in p.fa", "Polyprotein --in p.fa", "'chr1 Esch'", ">sp|P17763"] {
        sandbox.run(&format!("query s.fm {rest}")).exits(1).says("headers").says("--format lines");
    }
    for rest in ["MNNQRKKE --in p.fa", "GGGGGG --in g.fa", "'no such words'"] {
        sandbox.run(&format!("query s.fm {rest}")).finds_nothing("");
    }
}
