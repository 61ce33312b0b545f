//! Results as paths that open, and ripgrep's ways of choosing files.

use std::fs;

use crate::sandbox::{Ran, Sandbox, words};

fn project() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox
        .write("p/src/a.rs", "let x = x;\n")
        .write("p/src/B.MD", "x\n")
        .write("p/doc/c.md", "a x\n")
        .write("p/none.rs", "y\n");
    sandbox.run("add s.fm p --name whatever").succeeds();
    sandbox
}

#[test]
fn paths_lead_from_the_working_directory() {
    let sandbox = project();
    let inside = |line: &str| Ran::from(sandbox.command(line).current_dir(sandbox.path("p/src")));
    inside("query ../../s.fm x --paths -l").prints("../doc/c.md\nB.MD\na.rs\n");
    inside("query ../../s.fm --vimgrep -e x . -t rust")
        .prints("a.rs:1:5:let x = x;\na.rs:1:9:let x = x;\n");
    inside("query ../../s.fm x ../doc a.rs -c")
        .prints("whatever/p/doc/c.md:1\nwhatever/p/src/a.rs:1\n");
    inside("query ../../s.fm x --files-without-match --paths -0").prints("../none.rs\0");
    assert_eq!(
        inside("query ../../s.fm x --paths --json a.rs").json()[1]["data"]["path"]["text"],
        "a.rs"
    );
    inside("query ../../s.fm x nowhere").fails("nowhere: no such file");
    sandbox.write("other/a", "x\n");
    sandbox.run("query s.fm x other").fails("no collection has files there");
    sandbox.run("query s.fm x -t nonsense").fails("nonsense");
}

#[test]
fn files_that_have_changed_are_named_in_one_warning() {
    let sandbox = project();
    sandbox.feed("add s.fm - --name piped", "z\n").succeeds();
    sandbox
        .run("query s.fm z --paths")
        .prints("piped:1:z\n")
        .says("some labels of 'piped' have no path");
    sandbox.write("p/src/B.MD", "x\n").write("p/none.rs", "changed, and not printed\n");
    assert_eq!(sandbox.run("query s.fm x --paths").stderr, "");
    sandbox.write("p/src/a.rs", "let y = y;\n");
    fs::remove_file(sandbox.path("p/doc/c.md")).unwrap();
    let warning = "fmstore: warning: changed since they were indexed: p/doc/c.md, p/src/a.rs; run `fmstore update`\n";
    assert_eq!(sandbox.run("query s.fm x --paths").succeeds().stderr, warning);
    assert_eq!(sandbox.run("query s.fm x").stderr, "");
}

#[test]
fn a_flag_of_ripgrep_gets_no_suggestion_of_another() {
    let sandbox = project();
    for flag in ["--pcre2", "--trim", "--max-depth=2", "--files", "--sort", "--no-messages", "-P"] {
        let ran = sandbox.run(&format!("query s.fm x {flag}"));
        assert!(!ran.fails("a flag of ripgrep").stderr.contains("similar"));
    }
    sandbox.run("query s.fm x --hidden").fails("a flag of `fmstore add`");
    sandbox.run("query s.fm x --vimgrap").fails("--vimgrep");
}

#[cfg(unix)]
#[test]
#[ignore = "needs rg"]
fn add_takes_the_files_that_ripgrep_takes() {
    let sandbox = project();
    sandbox.write("outside/o.rs", "x\n").write("p/large.rs", "x\n".repeat(600));
    std::os::unix::fs::symlink("../outside", sandbox.path("p/linked")).unwrap();
    std::os::unix::fs::symlink("src/a.rs", sandbox.path("p/link.md")).unwrap();
    for flags in [
        "-L",
        "-t rust",
        "-T rust -L",
        "-t md -t rust",
        "--iglob *.md",
        "--iglob !*.md",
        "--max-filesize 1K",
    ] {
        sandbox.run(&format!("add t.fm p --replace {flags}")).succeeds();
        let theirs =
            Ran::from(sandbox.program("rg").args(words(&format!("--no-config --files p {flags}"))));
        let mut expected = Vec::from_iter(theirs.text().split_inclusive('\n'));
        expected.sort();
        sandbox.run("update t.fm").succeeds();
        sandbox.run("list t.fm p").prints(expected.concat());
    }
}

#[test]
fn a_label_that_two_stores_share_is_given_neither_path() {
    let sandbox = Sandbox::new();
    for host in ["a", "b"] {
        sandbox.write(format!("{host}/logs/app"), format!("both {host}\n")).write("all/.keep", "");
        sandbox.write(format!("{host}/logs/{host}"), format!("only {host}\n"));
        sandbox.run(&format!("add all/{host}.fm {host}/logs")).succeeds();
    }
    sandbox.run("merge one.fm all").succeeds();
    // This one was not there when its host was indexed.
    sandbox.write("a/logs/b", "a newcomer\n");
    for store in ["all", "one.fm"] {
        let query = |rest: &str| sandbox.run(&format!("query {store} {rest}"));
        query("only --paths").prints("a/logs/a:1:only a\nb/logs/b:1:only b\n");
        query("'both b' --paths").prints("logs/app:1:both b\n").says("join several files");
        query("both b/logs").fails("'logs/app' joins the records of several files");
        query("both --paths -g 'b/**'").fails("'logs/app' joins the records of several files");
        query("both a b").prints("logs/app:1:both a\nlogs/app:1:both b\n");
    }
}

#[test]
fn a_path_that_was_left_out_of_its_source_is_an_error() {
    let sandbox = Sandbox::new();
    for name in ["src/a.rs", "src-old/a.rs", "target/b.rs", ".github/ci.yml", "src/a"] {
        sandbox.write(format!("p/{name}"), "TODO\n");
    }
    sandbox.write("p/.ignore", "target\nsrc/a\n").write("p/empty", "").run("add s.fm p").succeeds();
    sandbox.write("p/src/new.rs", "TODO\n");
    for path in [".github/ci.yml", ".github", "target", "target/b.rs", "src/a", "src/new.rs"] {
        sandbox.run(&format!("query s.fm TODO p/src p/{path}")).fails(path).says("left out");
    }
    sandbox.run("query s.fm TODO -l p/src/ p/src-old/../src/a.rs").prints("p/src/a.rs\n");
    sandbox.run("query s.fm TODO p/empty").finds_nothing("");
}

#[test]
fn a_named_file_that_has_changed_gets_one_warning_whatever_is_found() {
    let sandbox = project();
    sandbox.write("p/src/a.rs", "let x = x;\nfresh\n").write("p/none.rs", "y\n");
    let warning = "fmstore: warning: p/src/a.rs: changed since indexing; run `fmstore update`\n";
    for (rest, status) in [("fresh --paths", 1), ("fresh -q", 1), ("x", 0), ("x --paths", 0)] {
        let ran = sandbox.run(&format!("query s.fm {rest} p/src/a.rs p/none.rs"));
        assert_eq!(ran.exits(status).stderr, warning, "{rest}");
    }
}

#[test]
fn a_glob_for_the_other_kind_of_name_gets_a_notice() {
    let sandbox = Sandbox::new();
    (0..100).for_each(|file| _ = sandbox.write(format!("proj/doc/{file}"), "y\n"));
    sandbox.write("proj/lib/a.rs", "x\n").write("proj/main.rs", "x\n");
    sandbox.run("add s.fm proj").succeeds();
    sandbox.run("add lib.fm proj/lib").succeeds();
    let inside = |line: &str| Ran::from(sandbox.command(line).current_dir(sandbox.path("proj")));
    for command in ["query", "locate"] {
        for (glob, status) in [("lib/**", 1), ("!lib/**", 0), ("/main.rs", 1), ("l*/*.rs", 1)] {
            let ran = inside(&format!("{command} ../s.fm x -g {glob}"));
            ran.exits(status).says(&format!("'{glob}' fits no label")).says("--paths");
            assert_eq!(ran.stderr.lines().count(), 1, "{}", ran.stderr);
        }
    }
    sandbox.run("query lib.fm x -g !proj").succeeds().says("would fit the path proj/lib/a.rs");
    inside("query ../s.fm x --paths -g proj/lib/**").exits(1).says("the label proj/lib/a.rs");
    for glob in ["proj/lib/**", "*.rs", "!*.none", "**/lib/*", "!none/**", "lib/** --paths"] {
        assert_eq!(inside(&format!("query ../s.fm x -g {glob}")).succeeds().stderr, "", "{glob}");
    }
}
