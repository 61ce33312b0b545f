//! `count` and `locate`, with one pattern and with many.

use serde_json::json;

use crate::sandbox::Sandbox;

fn store() -> Sandbox {
    Sandbox::with_store(&[
        ("a", "banana\n"),
        ("b", "an\tx\\\n"),
        ("g.fa", ">chr one\nAACCG\nTTGGA\n"),
    ])
}

#[test]
fn one_pattern_gives_a_bare_number() {
    let sandbox = store();
    sandbox.run("count s.fm ana").prints("2\n");
    sandbox.run("count s.fm -e an --in b").prints("1\n");
    sandbox.run("count s.fm -i ANA").prints("2\n");
    sandbox.run("count s.fm zebra").finds_nothing("0\n");
    sandbox.run("count s.fm an --by-collection").prints("a\t2\nb\t1\ng.fa\t0\n");
    assert_eq!(
        sandbox.run("count s.fm an --json").json(),
        [json!({ "count": 3, "pattern": "an" })]
    );
    sandbox.run("count s.fm ''").fails("empty");
    sandbox.run("locate s.fm ''").fails("empty");
}

#[test]
fn several_patterns_keep_their_order() {
    let sandbox = store();
    sandbox.write("lines", "nan\n\nzzz\n").write("reads", "@r1 first\nccgt\n+\nIIII\n");
    sandbox.run("count s.fm -f lines -e b -f reads").prints("1\tnan\n0\tzzz\n1\tb\n1\tr1\n");
    sandbox.feed("count s.fm -f -", "an\n").prints("3\tan\n");
    sandbox.feed("count s.fm -f -", "").finds_nothing("");
    sandbox.run("count s.fm -e y -e z").finds_nothing("0\ty\n0\tz\n");
    sandbox.run("count s.fm -e b -e x --by-collection --in b").prints("b\t0\tb\nb\t1\tx\n");
    let rows = "b\t1\t3\t4\tx\t+\t0\na\t1\t0\t1\tb\t+\t0\ng.fa\tchr\t2\t6\tr1\t+\t0\n";
    sandbox.run("locate s.fm -e x -e b -f reads").prints(rows);
}

#[test]
fn locate_gives_a_row_for_each_occurrence() {
    let sandbox = store();
    sandbox.run("locate s.fm ana").prints("a\t1\t1\t4\tana\t+\t0\na\t1\t3\t6\tana\t+\t0\n");
    sandbox.run("locate s.fm an --limit 1").prints("a\t1\t1\t3\tan\t+\t0\n");
    sandbox.run("locate s.fm an -g b").prints("b\t1\t0\t2\tan\t+\t0\n");
    sandbox.run("locate s.fm bonana --mismatches 1").prints("a\t1\t0\t6\tbonana\t+\t1\n");
    sandbox.run("locate s.fm TCCA --both-strands").prints("g.fa\tchr\t6\t10\tTCCA\t-\t0\n");
    sandbox.run("locate s.fm tcca --both-strands --bed").prints("chr\t6\t10\ttcca\t0\t-\n");
    sandbox.run("locate s.fm zebra").finds_nothing("");
    let expected = json!({
        "collection": "a", "label": "a", "id": 1, "start": 0, "end": 3,
        "pattern": "ban", "strand": "+", "mismatches": 0,
    });
    assert_eq!(sandbox.run("locate s.fm ban --json").json(), [expected]);
}

#[test]
fn fields_escape_tabs_newlines_and_backslashes() {
    let sandbox = Sandbox::new();
    sandbox.feed("add s.fm - --name 'a\tb\nc'", "x\ty\\\n").succeeds();
    sandbox.run("locate s.fm '\ty\\'").prints("a\\tb\\nc\t1\t1\t4\t\\ty\\\\\t+\t0\n");
    sandbox.run("count s.fm x --by-collection").prints("a\\tb\\nc\t1\n");
}

#[test]
fn a_long_file_of_patterns_is_answered_in_order() {
    let patterns: Vec<_> = (0..70_000).map(|number| format!("<{number}>")).collect();
    let present: Vec<_> = patterns.iter().step_by(7).cloned().collect();
    let sandbox = Sandbox::with_store(&[("a", present.join("\n"))]);
    sandbox.write("patterns", patterns.join("\n"));

    let counts = (patterns.iter().enumerate())
        .map(|(index, pattern)| format!("{}\t{pattern}\n", u8::from(index % 7 == 0)));
    sandbox.run("count s.fm -f patterns").prints(counts.collect::<String>());
    let rows: Vec<_> = ((1..).zip(&present))
        .map(|(id, pattern)| format!("a\t{id}\t0\t{}\t{pattern}\t+\t0\n", pattern.len()))
        .collect();
    sandbox.run("locate s.fm -f patterns").prints(rows.concat());
    for limit in [3, 9_900] {
        let found = sandbox.run(&format!("locate s.fm -f patterns --limit {limit}"));
        found.prints(rows[..limit].concat());
    }
}

#[test]
fn a_pattern_file_is_read_up_to_the_pattern_limit() {
    let sandbox = Sandbox::with_store(&[("a", "x\n")]);
    sandbox.feed("count s.fm -f -", "y".repeat(1 << 20) + "\r\n").exits(1);
    sandbox.feed("count s.fm -f -", "y".repeat(2 << 20)).fails("line 1").says("1048576");
}

#[test]
fn a_pattern_file_that_is_not_utf8_gets_one_notice() {
    let sandbox = Sandbox::with_store(&[("a", "café\n")]);
    let ran = sandbox.feed("count s.fm -f -", b"caf\xe9\n\xe9\n");
    assert_eq!(ran.exits(1).says("not all UTF-8").stderr.lines().count(), 1);
}

#[test]
fn overlap_tells_sequences_by_their_content() {
    let sandbox = Sandbox::with_store(&[("a.fa", ">s\nGATTACA\n")]);
    let probes = format!(">p\nGATT\nACA\n>long\n{}\n", "N".repeat(1_100_000));
    sandbox.feed("overlap s.fm - --min-length 7", probes).prints("p\t0\t7\t1\n");
    sandbox
        .write("p", ">p\nGATT\nACA\n")
        .run("overlap s.fm p --min-length 7")
        .prints("p\t0\t7\t1\n");
    sandbox.run("overlap s.fm p --min-length 7 --format lines").exits(1).has_stdout("");
}

#[test]
fn overlap_says_what_its_figures_do_not_show() {
    let (letters, gap) = ("GATTACAGGCTTAACGGATCCATG", "N".repeat(30));
    let sandbox = Sandbox::with_store(&[("g.fa", format!(">g\n{letters}{gap}\n"))]);
    let score = |probes: &str| sandbox.feed("overlap s.fm - --score", probes);
    score("GATTACAGGCTTAAC\nGATTACA\n")
        .has_stdout("1\t15\t0\t0\n2\t7\t0\t0\n")
        .says("2 items shorter than 20 bytes")
        .says("--min-length");
    score(&gap).prints("1\t30\t30\t30\n").says("1 item overlapping in a run of N");
    score("GATTACAGGC TTAACGGATC CATG").says("1 item with spaces");
    assert_eq!(score(letters).prints("1\t24\t24\t24\n").stderr, "");
}

#[test]
fn overlap_takes_a_binary_file_as_it_advises() {
    let sandbox = Sandbox::with_store(&[("a", "what the archive holds\n")]);
    sandbox.write("z", b"PK\x03\x04\x14\0\0\0what the archive holds\0");
    sandbox.run("overlap s.fm z").fails("--binary");
    sandbox.run("overlap s.fm z --binary").prints("1\t8\t30\t1\n");
}
