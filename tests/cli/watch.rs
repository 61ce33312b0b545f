//! The commands that go on until they are stopped.

use std::io::Write;
use std::process::{Child, Stdio};
use std::time::{Duration, Instant};
use std::{fs, thread};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use crate::sandbox::Sandbox;

/// Only so that a failure ends.
pub const PATIENCE: Duration = Duration::from_secs(60);

pub struct Running(Option<Child>);

impl Running {
    pub fn start(sandbox: &Sandbox, line: &str) -> Self {
        Running(Some(
            sandbox.command(line).stdin(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap(),
        ))
    }

    pub fn signal(&self, signal: Signal) {
        kill(Pid::from_raw(self.0.as_ref().unwrap().id() as i32), signal).unwrap();
    }

    fn feed(&mut self, text: &str) {
        self.0.as_mut().unwrap().stdin.as_mut().unwrap().write_all(text.as_bytes()).unwrap();
    }

    /// Gives its status and what it said. Without a signal, its input ends.
    fn end(mut self, signal: Option<Signal>) -> (Option<i32>, String) {
        let mut child = self.0.take().unwrap();
        let _input = child.stdin.take().filter(|_| signal.is_some());
        kill(Pid::from_raw(child.id() as i32), signal).unwrap();
        let output = child.wait_with_output().unwrap();
        (output.status.code(), String::from_utf8(output.stderr).unwrap())
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.0.iter_mut().for_each(|child| _ = (child.kill(), child.wait()));
    }
}

#[track_caller]
fn comes_to_hold(sandbox: &Sandbox, store: &str, expected: &str) {
    let (began, all) = (Instant::now(), format!("query {store} ''"));
    while sandbox.run(&all).text() != expected && began.elapsed() < PATIENCE {
        thread::sleep(Duration::from_millis(30));
    }
    sandbox.run(&all).has_stdout(expected);
}

#[test]
fn a_watch_follows_directories_that_come_and_go() {
    for flags in ["", "--poll"] {
        let (sandbox, store) = (Sandbox::new(), "p/s.fm");
        sandbox.write("p/a", "one\n").write("log", "l\n").write("p/.git/info/exclude", "");
        sandbox.run("add p/s.fm p log").succeeds();
        sandbox.write("p/a", "two\n");
        let watch = Running::start(&sandbox, &format!("update p/s.fm --watch {flags}"));
        comes_to_hold(&sandbox, store, "log:1:l\np/a:1:two\n");
        sandbox.write("p/x/y/b", "three\n");
        comes_to_hold(&sandbox, store, "log:1:l\np/a:1:two\np/x/y/b:1:three\n");
        fs::remove_dir_all(sandbox.path("p/x")).unwrap();
        sandbox.write("p/x/y/b", "four\n");
        comes_to_hold(&sandbox, store, "log:1:l\np/a:1:two\np/x/y/b:1:four\n");
        sandbox.write("p/c", "soon ignored\n");
        comes_to_hold(&sandbox, store, "log:1:l\np/a:1:two\np/c:1:soon ignored\np/x/y/b:1:four\n");
        sandbox.write("p/.git/info/exclude", "c\n");
        comes_to_hold(&sandbox, store, "log:1:l\np/a:1:two\np/x/y/b:1:four\n");

        // Others can write meanwhile, and a missing source stops nothing.
        sandbox.run("compact p/s.fm --wait 30").succeeds();
        fs::remove_file(sandbox.path("log")).unwrap();
        sandbox.write("p/x/y/b", "five\n");
        comes_to_hold(&sandbox, store, "log:1:l\np/a:1:two\np/x/y/b:1:five\n");
        sandbox.write("log", "back\n");
        comes_to_hold(&sandbox, store, "log:1:back\np/a:1:two\np/x/y/b:1:five\n");
        let (status, said) = watch.end(Some(Signal::SIGTERM));
        assert_eq!((status, said.matches("is missing").count()), (Some(0), 1), "{said}");
        sandbox.run("verify p/s.fm").prints("ok\n");
    }
}

#[test]
fn a_watch_follows_paths_that_come_to_lead_elsewhere_and_writes_that_tell_nobody() {
    let sandbox = Sandbox::new();
    sandbox.write("r1/f", "one\n").write("r2/f", "two\n").write("app/logs/a", "old\n");
    sandbox.write("plain/h", "linked\n").write("far/other", "");
    sandbox.shell("ln -s r1 current && ln plain/h far/h");
    sandbox.run("add s.fm current current/f app/logs plain").succeeds();
    sandbox.write("r1/f", "ready\n");
    let _watch = Running::start(&sandbox, "update s.fm --watch");
    let holds = |[file, log, linked]: [&str; 3]| {
        let all = format!("current/f:1:{file}\nf:1:{file}\nlogs/a:1:{log}\nplain/h:1:{linked}\n");
        comes_to_hold(&sandbox, "s.fm", &all);
    };
    holds(["ready", "old", "linked"]);
    sandbox
        .shell("ln -sfn r2 current && mv app app.old && mkdir -p app/logs && echo new >app/logs/a");
    holds(["two", "new", "linked"]);
    sandbox.write("r2/f", "three\n").write("app/logs/a", "newer\n");
    holds(["three", "newer", "linked"]);
    sandbox.write("far/h", "unseen\n");
    holds(["three", "newer", "unseen"]);
}

#[test]
fn a_stream_is_committed_as_it_comes() {
    let sandbox = Sandbox::new();
    let mut add = Running::start(&sandbox, "add s.fm - --name log --commit-every 0.05");
    add.feed("a\nunfin");
    comes_to_hold(&sandbox, "s.fm", "log:1:a\n");
    sandbox.feed("add s.fm - --name log --append", "other\n").succeeds();
    add.feed("ished\ncut");
    comes_to_hold(&sandbox, "s.fm", "log:1:a\nlog:2:other\nlog:3:unfinished\n");
    let (status, said) = add.end(Some(Signal::SIGINT));
    assert_eq!(
        (status, &said[..]),
        (Some(130), "fmstore: interrupted; 2 records committed and kept\n")
    );
    sandbox.run("export s.fm log").prints("a\nother\nunfinished\n");
    sandbox.feed("add s.fm - --name log --commit-every 1", "").fails("exists");
    sandbox
        .write("file", "")
        .run("add s.fm file --name f --commit-every 1")
        .fails("update --watch");
}

#[test]
fn so_are_rows_and_those_before_a_fault_are_kept() {
    for (flags, header, row, fault) in [
        ("--format jsonl", "", "{\"t\":\"@\"}\n", "{\n"),
        ("--format csv", "t,u\n", "@,0\n", "\"\n"),
    ] {
        let sandbox = Sandbox::new();
        let mut add = Running::start(
            &sandbox,
            &format!("add s.fm - --name r --field t {flags} --commit-every 0.05"),
        );
        add.feed(&(header.to_owned() + &row.replace('@', "a")));
        let first = 1 + usize::from(!header.is_empty());
        comes_to_hold(&sandbox, "s.fm", &format!("r:{first}:a\n"));
        add.feed(&(row.replace('@', "b") + fault));
        let (status, said) = add.end(None);
        assert!(status == Some(2) && said.contains("2 records committed and kept"), "{said}");
        sandbox.run("query s.fm ''").prints(format!("r:{first}:a\nr:{}:b\n", first + 1));
    }
}
