//! What a terminal is shown.

use std::fs::File;
use std::io::Read;
use std::process::Command;

use nix::pty::{Winsize, openpty};

use crate::sandbox::Sandbox;

/// Both output streams of `command`, run on a pseudo-terminal.
fn on_terminal(mut command: Command) -> String {
    let size = Winsize { ws_row: 24, ws_col: 80, ws_xpixel: 0, ws_ypixel: 0 };
    let pty = openpty(&size, None).unwrap();
    // Copies are closed on exec, so the children of other tests do not hold the terminal open.
    let (master, slave) = (pty.master.try_clone().unwrap(), pty.slave.try_clone().unwrap());
    drop(pty);
    let mut child = command.stdout(slave.try_clone().unwrap()).stderr(slave).spawn().unwrap();
    drop(command);
    let mut shown = Vec::new();
    // Linux reports the end of a terminal as an error.
    let _ = File::from(master).read_to_end(&mut shown);
    child.wait().unwrap();
    String::from_utf8(shown).unwrap().replace("\r\n", "\n")
}

fn without_color(sandbox: &Sandbox, line: &str) -> String {
    let mut command = sandbox.command(line);
    command.env("NO_COLOR", "1");
    on_terminal(command)
}

#[test]
fn matches_are_grouped_and_highlighted() {
    let sandbox = Sandbox::with_store(&[("a", "one x\nx\n"), ("b", "x\n")]);
    assert_eq!(
        on_terminal(sandbox.command("query s.fm one")),
        "\x1b[0m\x1b[35ma\x1b[0m\n\x1b[0m\x1b[32m1\x1b[0m:\x1b[0m\x1b[1m\x1b[31mone\x1b[0m x\n",
    );
    assert_eq!(without_color(&sandbox, "query s.fm x"), "a\n1:one x\n2:x\n\nb\n1:x\n");
    let plain = on_terminal(sandbox.command("query s.fm one --color never --no-heading"));
    assert_eq!(plain, "a:1:one x\n");
}

#[test]
fn stored_bytes_cannot_drive_the_terminal() {
    let sandbox = Sandbox::new();
    let record = b"x\x1b[2J\x07\r\x7f\xc2\x9b\xff\t\xc3\xa9";
    sandbox.feed("add s.fm - --name '\x1b]0;t'", [&record[..], b"\n"].concat()).succeeds();
    sandbox.write("t.jsonl", r#"{"k":"\u001b[1m","v":"x\u009b\u007f\n"}"#);
    sandbox.run("add s.fm t.jsonl --field v --id-field k").succeeds();

    let shown = without_color(&sandbox, "query s.fm 2J");
    assert_eq!(shown, "\\x1b]0;t\n1:x\\x1b[2J\\x07\\r\\x7f\\xc2\\x9b\\xff\té\n");
    sandbox.run("query s.fm 2J -I -N").prints([&record[..], b"\n"].concat());
    for line in [
        "query s.fm x",
        "query s.fm x -c",
        "query s.fm x --json",
        "locate s.fm '\x1b'",
        "locate s.fm x",
        "count s.fm x --by-collection",
        "next s.fm x",
        "get s.fm '\x1b]0;t' 1",
        "list s.fm",
        "inspect s.fm '\x1b]0;t'",
        "export s.fm '\x1b]0;t'",
        "export s.fm t.jsonl",
        "export s.fm '\x1b[2J'",
        "list s.fm '--\x1b[2J\u{9b}'",
    ] {
        let shown = without_color(&sandbox, line);
        let is_safe = |c: char| !c.is_control() || c == '\n' || c == '\t';
        assert!(!shown.is_empty() && shown.chars().all(is_safe), "{line:?}: {shown:?}");
    }
}

#[test]
fn list_is_a_table() {
    let shown = without_color(&Sandbox::with_store(&[("a", "x\n".repeat(2000))]), "list s.fm");
    assert!(shown.starts_with("NAME  RECORDS     INPUT"), "{shown}");
    assert!(shown.contains("\na       2,000  3.91 KiB"), "{shown}");
}

#[test]
fn add_shows_a_bar_unless_it_is_quiet() {
    let sandbox = Sandbox::new();
    sandbox.write("a", "some text\n".repeat(1000));
    let shown = on_terminal(sandbox.command("add s.fm a"));
    assert!(shown.contains("so far") && shown.contains("added 1,000 records"), "{shown:?}");
    assert_eq!(on_terminal(sandbox.command("add s.fm a --replace -q")), "");
}

#[test]
fn a_pattern_that_cannot_be_meant_gets_a_hint() {
    let sandbox = Sandbox::with_store(&[("a", "foo\nbar\n")]);
    for (line, hint) in [
        ("query s.fm foo|bar", "-E"),
        ("count s.fm ^foo", "-E"),
        (r"query s.fm -E foo\|bar", "operators"),
        (r"query s.fm -E o\nb", "spans two records"),
    ] {
        assert!(without_color(&sandbox, line).contains(hint), "{line}");
        assert_eq!(sandbox.run(line).exits(1).stderr, "");
    }
    assert_eq!(without_color(&sandbox, "query s.fm absent"), "");
}
