//! Regions, patterns and the values of flags, from seeded arbitrary bytes.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

use fastrand::Rng;

use crate::sandbox::Sandbox;

/// A command, and a sound value for its last argument.
const SAMPLES: [(&str, &str); 14] = [
    ("get s.fm a.fa --regions", "track x\n#c\none\t2\t9\tn\t0\t-\ntwo 1 3\n{one}:1k-2,0\n"),
    ("get s.fm a.fa --fasta --", "{one}:2-0.01k"),
    ("locate s.fm --both-strands -d --edits 1 -e", "GAYNNCAGRT"),
    ("locate s.fm --both-strands -E -e", r"G[AT]{2,3}(?i:c|\w)*$"),
    ("locate s.fm GATTACA --mismatches 1 --exact", "2..5"),
    ("query s.fm A --field", "m.*.a"),
    ("query s.fm A --show", "m.0"),
    ("query s.fm A --iglob", "!**/*.{fa,[a-c]}"),
    ("query s.fm A -t", "rust"),
    ("query s.fm A --snippet", "4294967295"),
    ("query s.fm A --", "./../a.fa"),
    ("add t.fm rows.jsonl --replace --field m --keep", "m.*"),
    ("add t.fm a.fa --replace --max-filesize", "1.5KiB"),
    ("add t.fm a.fa --replace --note", "key=value"),
];

#[test]
fn any_value_is_answered_or_refused_in_a_few_words() {
    let sandbox = Sandbox::with_store(&[("a.fa", ">one\nGATTAcaGATTACANN\n>two\nACGT\n")]);
    sandbox
        .write("rows.jsonl", r#"{"m":[{"a":"A"}]}"#)
        .run("add s.fm rows.jsonl --field m.*.a --keep *")
        .succeeds();
    let (rng, mut answered) = (&mut Rng::with_seed(0), 0);
    for (command, sample) in SAMPLES.into_iter().cycle().take(40 * SAMPLES.len()) {
        let mut value = sample.as_bytes().to_vec();
        for _ in 0..[0, 1, 1, 2, 9][rng.usize(..5)] {
            let at = rng.usize(..=value.len());
            let byte =
                if rng.bool() { rng.u8(1..) } else { rng.choice(*b"09-.:*{}[(\t\n N").unwrap() };
            let replaced = at..value.len().min(at + rng.usize(..3));
            value.splice(replaced, vec![byte; [0, 1, 1, 20][rng.usize(..4)]]);
        }
        sandbox.write("value", &value);
        let argument = if command.ends_with("--regions") { b"value" } else { &value[..] };
        let output = sandbox.command(command).arg(OsStr::from_bytes(argument)).output().unwrap();
        let is_refused = output.status.code() == Some(2) && output.stderr.starts_with(b"fmstore: ");
        let is_answered = matches!(output.status.code(), Some(0 | 1));
        assert!(is_answered || is_refused, "{command} {}: {output:?}", value.escape_ascii());
        answered += usize::from(is_answered);
    }
    assert!(answered > 15 * SAMPLES.len(), "{answered}");
}
