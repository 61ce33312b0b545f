//! The binary among other processes: closed pipes, full disks, Ctrl-C and second writers.

use std::io::{self, BufRead, BufReader, Write};
use std::process::{Child, Stdio};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use crate::sandbox::{Ran, Sandbox};

/// Starts `line`, and returns once it is reading its standard input, which stays open.
fn start_reading(sandbox: &Sandbox, line: &str) -> Child {
    let mut command = sandbox.command(line);
    let mut child = command.stdin(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    // This is more than a pipe holds.
    child.stdin.as_mut().unwrap().write_all("more\n".repeat(100_000).as_bytes()).unwrap();
    child
}

/// Sends Ctrl-C while the child waits for more input.
fn interrupt(mut child: Child) {
    let _open_stdin = child.stdin.take();
    kill(Pid::from_raw(child.id() as i32), Signal::SIGINT).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(130));
    assert_eq!(output.stderr, b"fmstore: interrupted\n");
}

#[test]
fn a_closed_pipe_is_no_error() {
    let sandbox = Sandbox::with_store(&[("a", "some text\n".repeat(20_000))]);
    sandbox.run("bwt encode a a.bwt").succeeds();
    for line in [
        "query s.fm e",
        "query s.fm e --json",
        "locate s.fm e",
        "count s.fm e",
        "get s.fm a 1..",
        "export s.fm a",
        "bwt decode a.bwt",
        "bwt encode a -",
        "bwt encode --compress a -",
        "completions bash",
        "--help",
    ] {
        let (_, writer) = io::pipe().unwrap();
        assert_eq!(Ran::from(sandbox.command(line).stdout(writer)).succeeds().stderr, "", "{line}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_an_error() {
    let sandbox = Sandbox::with_store(&[("a", "x\n")]);
    for line in ["query s.fm x", "export s.fm a"] {
        let full = std::fs::File::options().write(true).open("/dev/full").unwrap();
        Ran::from(sandbox.command(line).stdout(full)).fails("standard output");
    }
}

#[test]
fn ctrl_c_leaves_the_store_as_it_was() {
    let sandbox = Sandbox::with_store(&[("a", "x\n")]);
    interrupt(start_reading(&sandbox, "add s.fm - --name b"));
    sandbox.run("query s.fm ''").prints("a:1:x\n");
    assert_eq!(sandbox.entries(), ["a", "s.fm"]);
}

#[test]
fn ctrl_c_leaves_no_half_of_a_bwt() {
    let sandbox = Sandbox::new();
    interrupt(start_reading(&sandbox, "bwt encode --compress - out"));
    assert!(sandbox.entries().is_empty());
}

#[test]
fn a_second_writer_waits_its_turn() {
    let sandbox = Sandbox::with_store(&[("a", "x\n")]);
    let mut first = start_reading(&sandbox, "add s.fm - --name first");
    sandbox.run("query s.fm ''").prints("a:1:x\n");
    sandbox.run("remove s.fm a --wait 0.1").fails("another writer");

    let mut second = sandbox.command("remove s.fm a -q").stderr(Stdio::piped()).spawn().unwrap();
    let notice = BufReader::new(second.stderr.take().unwrap()).lines().next().unwrap().unwrap();
    assert!(notice.contains("waiting up to 60 s"), "{notice}");
    assert!(first.wait().unwrap().success() && second.wait().unwrap().success());
    sandbox.run("query s.fm -c ''").prints("first:100000\n");
}

#[test]
fn ctrl_c_on_a_silent_pipe_leaves_no_new_store() {
    let sandbox = Sandbox::new();
    let child = start_reading(&sandbox, "add s.fm - --name b");
    // Time to use up the input and wait for more.
    std::thread::sleep(std::time::Duration::from_millis(500));
    interrupt(child);
    assert!(sandbox.entries().is_empty());
}
