//! `query` against `rg`, over generated texts, expressions and flags.

use fastrand::Rng;
use serde_json::Value;

use crate::sandbox::{Ran, Sandbox, words};

const FILES: [&str; 4] = ["d/a.txt", "d/b.md", "d/sub/c.txt", "e"];
const WORDS: [&str; 16] = [
    "a", "ab", "abab", "Ab", "foo", "FOO", "food", "bar", "é", "É", "straße", "k", "\u{212a}",
    "12", "x_y", "日本",
];
const GAPS: [&str; 6] = [" ", " ", " ", "", "-", ". "];

fn pick(rng: &mut Rng, choices: &[&'static str]) -> &'static str {
    choices[rng.usize(..choices.len())]
}

fn line(rng: &mut Rng) -> String {
    let parts = (0..rng.usize(..6)).flat_map(|_| [pick(rng, &GAPS), pick(rng, &WORDS)]);
    parts.skip(1).collect()
}

fn expression(rng: &mut Rng, depth: u8) -> String {
    let classes = [".", r"\w", r"\d", "[a-f]", "[^a ]", " ", r"\.", "[A-Z]", r"\pL"];
    match rng.u8(..if depth == 0 { 3 } else { 8 }) {
        0 | 1 => pick(rng, &WORDS).into(),
        2 => pick(rng, &classes).into(),
        3..=5 => expression(rng, depth - 1) + &expression(rng, depth - 1),
        6 => format!("({}|{})", expression(rng, depth - 1), expression(rng, depth - 1)),
        _ => {
            let inner = expression(rng, depth - 1);
            format!("({inner}){}", pick(rng, &["*", "+", "?", "{2}", "+?"]))
        }
    }
}

/// Arguments that mean the same to both programs.
fn arguments(rng: &mut Rng, is_regex: bool) -> Vec<String> {
    let output = pick(
        rng,
        &[
            "",
            "",
            "",
            "-o",
            "-c",
            "-l",
            "-c -o",
            "--json",
            "--color always",
            "--column",
            "--vimgrep",
            "--count-matches",
            "--files-without-match",
            "-o --column",
        ],
    );
    let mut flags = vec![
        pick(rng, &["", "", "", "-i", "-S"]),
        pick(rng, &["", "", "", "", "-w", "-x"]),
        pick(rng, &["", "", "", "-v"]),
        output,
        pick(rng, &["", "", "", "-A 1", "-B 2", "-C 1", "-A 3 -B 1", "-A 2 -C 1"]),
        pick(rng, &["", "", "", "-m 1", "-m 3"]),
        pick(rng, &["", "", "", "-N", "-I", "-b", "--heading"]),
        pick(rng, &["", "", "", "", "-0", "-M 12", "-M 9 --max-columns-preview", "-M 2"]),
        pick(
            rng,
            &["", "", "", "", "", "-t md", "-T md", "--iglob *.TXT", "-g d/sub/*", "-T txt -g a.*"],
        ),
    ];
    // ripgrep 13 counts 0 matches in each file here, and later versions count lines.
    if output == "-c -o" || output == "--count-matches" {
        flags.retain(|&flag| flag != "-v");
    }
    // It selects the right lines, but within one it can misplace the matches of an expression
    // under -w, or with `^` or `\b` in front: `^ab` may match twice in `abab`.
    let shows_matches = !["", "-c", "-l", "--files-without-match"].contains(&output);
    if is_regex && shows_matches {
        flags.retain(|&flag| flag != "-w");
    }
    let starts: &[&str] = if shows_matches { &[""] } else { &["", "", "^", r"\b"] };
    let mut arguments: Vec<_> = flags.into_iter().flat_map(words).map(String::from).collect();
    for _ in 0..if rng.u8(..4) == 0 { 2 } else { 1 } {
        let pattern = if is_regex {
            let (start, end) = (pick(rng, starts), pick(rng, &["", "", "$"]));
            format!("{start}{}{end}", expression(rng, 2))
        } else {
            [pick(rng, &WORDS), pick(rng, &["", "", "", " ", "-", " a"])].concat()
        };
        arguments.extend(["-e".into(), pattern]);
    }
    arguments
}

/// The messages about records, without the fields that only one program has.
fn records(ran: &Ran) -> Vec<Value> {
    let mut messages = ran.json();
    messages.retain(|message| message["type"] == "match" || message["type"] == "context");
    for message in &mut messages {
        message["data"]
            .as_object_mut()
            .unwrap()
            .retain(|key, _| key != "collection" && key != "id");
    }
    messages
}

#[test]
#[ignore = "needs rg"]
fn query_prints_what_ripgrep_prints() {
    let mut differences = Vec::new();
    for seed in 0..6 {
        let mut rng = Rng::with_seed(seed);
        let sandbox = Sandbox::new();
        for name in FILES {
            sandbox.write(
                name,
                (0..rng.usize(1..60)).map(|_| line(&mut rng) + "\n").collect::<String>(),
            );
        }
        let build = ["", "--segment-size 200", "--profile compact"][seed as usize % 3];
        sandbox.run(&format!("add s.fm d e --name all {build}")).succeeds();

        for _ in 0..300 {
            let is_regex = rng.bool();
            let arguments = arguments(&mut rng, is_regex);
            let plan = pick(&mut rng, &["auto", "index", "scan"]);
            let syntax = if is_regex { "-E" } else { "" };
            // ripgrep holds a file that is named to no glob or type.
            let is_filtered =
                arguments.iter().any(|flag| ["-t", "-T", "-g", "--iglob"].contains(&&flag[..]));
            let paths =
                pick(&mut rng, &["d", "d/sub", "d/b.md e", ""][..if is_filtered { 2 } else { 4 }]);
            let ours = sandbox.run_with(
                &format!("query s.fm --paths --plan {plan} {syntax} {paths}"),
                &arguments,
            );
            let mut rg = sandbox.program("rg");
            rg.args(words("--no-config --sort path -n --no-heading -H"))
                .args((!is_regex).then_some("-F"));
            let theirs = Ran::from(rg.args(&arguments).args(words(if paths.is_empty() {
                "d e"
            } else {
                paths
            })));
            let is_same = match arguments.iter().any(|flag| flag == "--json") {
                true => records(&ours) == records(&theirs),
                false => ours.stdout == theirs.stdout,
            };
            if !is_same || ours.status != theirs.status {
                let mut lines =
                    ours.text().lines().chain([""]).zip(theirs.text().lines().chain([""]));
                let first = lines.find(|(ours, theirs)| ours != theirs);
                differences.push(format!("seed {seed}, {plan} {syntax} {arguments:?}: {first:?}"));
            }
        }
    }
    assert!(differences.is_empty(), "{}", differences.join("\n"));
}

#[test]
#[ignore = "needs rg"]
fn absolute_offsets_are_those_of_ripgrep() {
    let offsets = |ran: &Ran| {
        let place =
            |it: &Value| format!("{} {}", it["data"]["path"], it["data"]["absolute_offset"]);
        Vec::from_iter(records(ran).iter().map(place))
    };
    for seed in 0..9 {
        let (rng, sandbox) = (&mut Rng::with_seed(seed), Sandbox::new());
        for (number, name) in ["a", "b", "c", "d", "e"].iter().enumerate() {
            let ends =
                [&["\r\n"][..], &["\n", "\r\n"], &["\n", "\n", "\n", "\r\n"]][rng.usize(..3)];
            let lines = (0..rng.usize(300..3000)).map(|_| line(rng) + pick(rng, ends));
            let text =
                ["", "\u{feff}"][number.min(1)].to_owned() + &String::from_iter(lines) + "foo";
            match number {
                4 => sandbox
                    .write("t/e", Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes))),
                _ => sandbox.write(format!("t/{name}"), text),
            };
        }
        sandbox.write("t/copy", sandbox.read("t/b"));
        let build = ["", "--segment-size 3000", "--profile compact"][seed as usize % 3];
        sandbox.run(&format!("add s.fm t {build}")).succeeds();
        // Removed lines take no room, so the files to compare with are those that are left.
        sandbox.run("remove s.fm t --label t/b --id 5..9 200").succeeds();
        sandbox.run("export s.fm t -o . --force").succeeds();
        for flags in ["foo", "straße.*k -C1"] {
            let ours = sandbox.run(&format!("query s.fm --json -E {flags}"));
            let line = format!("--no-config --sort path --json {flags} t");
            let theirs = Ran::from(sandbox.program("rg").args(words(&line)));
            assert_eq!(offsets(ours.succeeds()), offsets(&theirs), "seed {seed}, {flags}");
        }
    }
}
