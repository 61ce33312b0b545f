//! `locate` and `get` against seqkit, bowtie and samtools, on generated sequences.

use fastrand::Rng;

use crate::sandbox::{Ran, Sandbox, random_text, words};

/// `g.fa`, in `s.fm` too, and `reads.fa`: pieces of it with up to three changes, half reversed.
fn genome_and_reads(seed: u64, alphabet: &str, read_len: usize) -> Sandbox {
    let mut rng = Rng::with_seed(seed);
    let repeat = random_text(&mut rng, "ACGT", 200);
    let sequences: Vec<_> = (0..4)
        .map(|_| {
            let len = rng.usize(100..5000);
            random_text(&mut rng, alphabet, len) + &repeat + &"AC".repeat(30)
        })
        .collect();
    let mut genome = String::new();
    for (number, sequence) in sequences.iter().enumerate() {
        let lines: Vec<_> = sequence.as_bytes().chunks(60).map(String::from_utf8_lossy).collect();
        genome += &format!(">chr{number} made up\n{}\n", lines.join("\n"));
    }
    let mut reads = String::new();
    for number in 0..150 {
        let sequence = rng.choice(&sequences).unwrap();
        let start = rng.usize(..=sequence.len() - read_len);
        let mut read: Vec<_> = sequence[start..][..read_len].to_uppercase().chars().collect();
        for _ in 0..rng.usize(..4) {
            read[rng.usize(..read_len)] = rng.choice(['A', 'C', 'G', 'T']).unwrap();
        }
        if rng.bool() {
            let complement = |base| "ACGT".find(base).map_or(base, |at| ['T', 'G', 'C', 'A'][at]);
            read = read.into_iter().rev().map(complement).collect();
        }
        reads += &format!(">read{number}\n{}\n", String::from_iter(read));
    }
    let sandbox = Sandbox::with_store(&[("g.fa", genome)]);
    sandbox.write("reads.fa", reads);
    sandbox
}

fn run(sandbox: &Sandbox, program: &str, line: &str) -> Ran {
    Ran::from(sandbox.program(program).args(words(line)))
}

/// Each program has an order of its own.
fn sorted_rows(ran: &Ran, rewrite: impl Fn(&[&str]) -> String) -> Vec<String> {
    let lines = ran.succeeds().text().lines();
    let mut rows: Vec<_> = lines.map(|row| rewrite(&row.split('\t').collect::<Vec<_>>())).collect();
    rows.sort();
    rows
}

#[test]
#[ignore = "needs seqkit"]
fn bed_rows_are_those_of_seqkit() {
    for (seed, read_len) in [(1, 8), (2, 20)] {
        let sandbox = genome_and_reads(seed, "ACGTACGTACGTacgtN", read_len);
        let whole = |row: &[&str]| row.join("\t");
        for (ours, theirs) in [
            ("-f reads.fa", "-P -f reads.fa"),
            ("-e acAC -e GATT", "-P -p acAC -p GATT"),
            ("-f reads.fa --both-strands", "-f reads.fa"),
            ("-e ACGT --both-strands", "-p ACGT"),
            ("-d -e GNRYA -e acvhdB --both-strands", "-d -p GNRYA -p acvhdB"),
            ("-d -e SWKMNNAC", "-P -d -p SWKMNNAC"),
            ("-f reads.fa --mismatches 1", "-P -f reads.fa -m 1"),
            ("-f reads.fa --mismatches 2 --both-strands", "-f reads.fa -m 2"),
        ] {
            let found = sandbox.run(&format!("locate s.fm --bed {ours}"));
            let expected = run(&sandbox, "seqkit", &format!("locate -i --bed {theirs} g.fa"));
            assert_eq!(sorted_rows(&found, whole), sorted_rows(&expected, whole), "{ours}");
        }
    }
}

#[test]
#[ignore = "needs bowtie"]
fn approximate_hits_are_those_of_bowtie() {
    // bowtie finds no hit that touches an N, so there are none.
    for (seed, read_len) in [(3, 12), (4, 50)] {
        let sandbox = genome_and_reads(seed, "ACGT", read_len);
        run(&sandbox, "bowtie-build", "-q g.fa g").succeeds();
        for most in 0..=3 {
            let line = format!("locate s.fm -f reads.fa --both-strands --mismatches {most}");
            let found = sorted_rows(&sandbox.run(&line), |row| {
                format!("{} {} {} {} {}", row[4], row[5], row[1], row[2], row[6])
            });
            let aligned = run(&sandbox, "bowtie", &format!("-a -v {most} -f -x g reads.fa"));
            let expected = sorted_rows(&aligned, |row| {
                let mismatches = row[7].matches('>').count();
                format!("{} {} {} {} {mismatches}", row[0], row[1], row[2], row[3])
            });
            assert_eq!(found, expected, "{most} mismatches");
        }
    }
}

#[test]
#[ignore = "needs samtools"]
fn regions_are_those_of_samtools() {
    let (sandbox, mut rng) = (genome_and_reads(5, "ACGTacgtacgtNnRyk", 20), Rng::with_seed(5));
    let (mut regions, mut bed) = (String::new(), String::new());
    for _ in 0..300 {
        let (id, start, len) = (rng.u8(..4), rng.usize(..300), rng.usize(1..3000));
        regions += &format!("chr{id}:{}-{}\n", start + 1, start + len);
        bed += &format!("chr{id}\t{start}\t{}\tname\t0\t-\n", start + len);
    }
    sandbox.write("regions.txt", regions).write("reverse.bed", bed);
    let named = "chr2 chr0:7 chr1:61-120 chr1:1,000-1,001 chr3:90000-90009 chr1:5- chr1:0.1k-1K chr1:-5 {chr1}:2-3";
    for (ours, theirs) in [
        (&*format!("--fasta {named}"), named),
        ("--regions regions.txt", "-r regions.txt"),
        ("--regions reverse.bed", "-i -r regions.txt"),
    ] {
        let expected = run(&sandbox, "samtools", &format!("faidx g.fa {theirs}"));
        sandbox
            .run(&format!("get s.fm g.fa {ours}"))
            .succeeds()
            .has_stdout(expected.succeeds().text());
    }
}
