//! Help, completions, and what every command does about a bad store.

use crate::sandbox::Sandbox;

const COMMANDS: &str = "add,query,count,locate,get,list,export,remove,compact,merge,verify,\
    inspect,next,overlap,bwt,bwt encode,bwt decode,bwt search,completions";

/// Each must find a store at `s.fm`.
const NEED_A_STORE: [&str; 13] = [
    "query s.fm x",
    "count s.fm x",
    "locate s.fm x",
    "get s.fm a 1",
    "list s.fm",
    "export s.fm a",
    "remove s.fm a",
    "compact s.fm",
    "merge new.fm s.fm",
    "verify s.fm",
    "inspect s.fm a",
    "next s.fm x",
    "overlap s.fm -",
];

#[test]
fn every_help_opens_with_an_example() {
    let sandbox = Sandbox::new();
    for command in COMMANDS.split(',').chain([""]) {
        let help = sandbox.run(&format!("{command} --help"));
        let lines: Vec<_> = help.succeeds().text().lines().collect();
        assert!(lines[0].starts_with("Example"), "{command}");
        assert!(lines[1].contains(&format!("fmstore {command}")), "{command}");
        assert!(!help.text().contains("--plan") && !help.text().contains("--segment-size"));
    }
}

#[test]
fn the_version_is_the_packages() {
    Sandbox::new().run("--version").prints(concat!("fmstore ", env!("CARGO_PKG_VERSION"), "\n"));
}

#[test]
fn completions_know_the_flags() {
    for shell in ["bash", "zsh", "fish", "elvish", "powershell"] {
        let script = Sandbox::new().run(&format!("completions {shell}"));
        let script = script.succeeds().text();
        assert!(script.contains("both-strands") && script.contains("compress"), "{shell}");
    }
}

#[test]
fn no_command_shows_the_help() {
    Sandbox::new().run("").exits(2).says("Usage:").has_stdout("");
}

#[test]
fn mistakes_take_two_lines() {
    let sandbox = Sandbox::new();
    sandbox.run("qurey s.fm x").fails("'query'");
    sandbox.run("query s.fm").fails("PATTERN").says("`fmstore query --help`");
    sandbox.run("locate s.fm x --bed --json").fails("cannot be used with");
    sandbox.run("query s.fm --wrong").fails("'--wrong'");
    sandbox.run("query s.fm x --threads 0").fails("--threads");
    sandbox.run("count s.fm -o x").fails("'-o'").says("`fmstore query`");
    sandbox.run("locate s.fm x -A 1").fails("`fmstore query`");
    sandbox.run("add s.fm a --memory lots").fails("such as 512M");
    sandbox.run("add s.fm a --wait=-1").fails("seconds");
    sandbox.run("add s.fm a --delimiter ab").fails("one byte");
    sandbox.run("add s.fm a --format xml").fails("fasta");
    sandbox.run("add s.fm a --append --replace").fails("cannot be used with");
    sandbox.run("get s.fm a 1 --range 5..2").fails("START is past END");
    sandbox.run("bwt search -n -r a b c").fails("`fmstore bwt search --help`");
    sandbox.run("completions dos").fails("bash");
    assert!(sandbox.entries().is_empty());
}

#[test]
fn a_missing_store_is_never_created() {
    let sandbox = Sandbox::new();
    for line in NEED_A_STORE {
        sandbox.run(line).fails("s.fm").has_stdout("");
        assert!(sandbox.entries().is_empty(), "{line}");
    }
}

#[test]
fn another_file_is_refused_and_left_alone() {
    let sandbox = Sandbox::new();
    let notes = "these are my notes\n".repeat(1000);
    sandbox.write("s.fm", &notes).write("a", "x\n");
    for line in NEED_A_STORE.into_iter().chain(["add s.fm a"]) {
        sandbox.run(line).fails("s.fm").has_stdout("");
        assert_eq!(sandbox.read("s.fm"), notes.as_bytes(), "{line}");
        assert_eq!(sandbox.entries(), ["a", "s.fm"], "{line}");
    }
}

#[test]
fn an_unknown_collection_is_an_error() {
    let sandbox = Sandbox::with_store(&[("a", "x\n")]);
    for line in ["query s.fm x --in", "export s.fm", "inspect s.fm", "list s.fm", "remove s.fm"] {
        sandbox.run(&format!("{line} absent")).fails("absent");
    }
    sandbox.run("query s.fm x").prints("a:1:x\n");
}

#[test]
fn a_misplaced_store_gets_a_hint() {
    let sandbox = Sandbox::with_store(&[("a.txt", "one\n")]);
    sandbox.run("query one s.fm").fails("STORE comes first");
    sandbox.run("add a.txt s.fm").fails("STORE comes first");
    assert!(!sandbox.run("query t.fm s.fm").fails("t.fm").stderr.contains("comes first"));
}

#[test]
fn short_help_leaves_out_the_rare_flags() {
    let sandbox = Sandbox::new();
    for (command, common, rare) in
        [("query", "--regex", "--byte-offset"), ("add", "--append", "--skip-bad")]
    {
        let [short, long] = ["-h", "--help"].map(|flag| sandbox.run(&format!("{command} {flag}")));
        let [short, long] = [&short, &long].map(|ran| ran.succeeds().text());
        assert!(
            short.contains(common) && !short.contains(rare) && short.contains("more flags"),
            "{short}"
        );
        assert!(long.contains(rare) && long.lines().count() < 100, "{long}");
    }
}

#[test]
fn text_that_looks_like_a_setting_is_left_as_it_is() {
    let sandbox = Sandbox::with_store(&[("`Mode::Replace`", "one\n")]);
    sandbox.run("add s.fm 'how to `overwrite`.md'").fails("how to `overwrite`.md: No such file");
    sandbox
        .run("add s.fm `Mode::Replace`")
        .fails("'`Mode::Replace`' exists; use --append, --replace");
}
