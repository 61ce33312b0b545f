//! A directory to run the binary in.

use std::ffi::OsStr;
use std::fs;
use std::io::{Seek, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::Value;
use tempfile::TempDir;

pub struct Sandbox(TempDir);

impl Sandbox {
    pub fn new() -> Self {
        Sandbox(TempDir::new().unwrap())
    }

    /// Writes the files, and adds each as a collection of `s.fm`.
    pub fn with_store<B: AsRef<[u8]>>(files: &[(&str, B)]) -> Self {
        let sandbox = Sandbox::new();
        let mut line = String::from("add s.fm");
        for (name, bytes) in files {
            sandbox.write(name, bytes);
            line += &format!(" {name}");
        }
        sandbox.run(&line).succeeds();
        sandbox
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: impl AsRef<Path>, bytes: impl AsRef<[u8]>) -> &Self {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
        self
    }

    pub fn read(&self, name: impl AsRef<Path>) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    /// The names in the directory, sorted.
    pub fn entries(&self) -> Vec<String> {
        let names = fs::read_dir(self.0.path()).unwrap().map(|entry| entry.unwrap().file_name());
        let mut names: Vec<_> = names.map(|name| name.to_string_lossy().into_owned()).collect();
        names.sort();
        names
    }

    /// Any program, set to run here.
    pub fn program(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.0.path()).env_remove("NO_COLOR").env("TERM", "xterm");
        command.stdin(Stdio::null());
        command
    }

    /// Runs a shell's `script` here, which must succeed. `fmstore` in it is the program under test.
    #[track_caller]
    pub fn shell(&self, script: &str) -> Ran {
        let script = format!("set -e; fmstore() {{ \"$0\" \"$@\"; }}; {script}");
        let ran =
            Ran::from(self.program("sh").args(["-c", &script, env!("CARGO_BIN_EXE_fmstore")]));
        ran.succeeds();
        ran
    }

    /// `line` is split at spaces, except those between single quotes.
    pub fn command(&self, line: &str) -> Command {
        let mut command = self.program(env!("CARGO_BIN_EXE_fmstore"));
        command.args(words(line));
        command
    }

    pub fn run(&self, line: &str) -> Ran {
        Ran::from(&mut self.command(line))
    }

    /// Runs `line` with `more` arguments, which may be any bytes.
    pub fn run_with(&self, line: &str, more: impl IntoIterator<Item: AsRef<OsStr>>) -> Ran {
        Ran::from(self.command(line).args(more))
    }

    pub fn feed(&self, line: &str, input: impl AsRef<[u8]>) -> Ran {
        let mut file = tempfile::tempfile().unwrap();
        file.write_all(input.as_ref()).unwrap();
        file.rewind().unwrap();
        Ran::from(self.command(line).stdin(file))
    }
}

pub fn words(line: &str) -> Vec<&str> {
    let pieces = line.split('\'').enumerate();
    let split = pieces.flat_map(|(index, piece)| match index % 2 {
        0 => piece.split_whitespace().collect(),
        _ => vec![piece],
    });
    split.collect()
}

/// A finished process.
pub struct Ran {
    command: String,
    pub status: Option<i32>,
    pub stdout: Vec<u8>,
    pub stderr: String,
}

impl From<&mut Command> for Ran {
    fn from(command: &mut Command) -> Self {
        let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
        Ran {
            command: format!("{:?}", command.get_args().collect::<Vec<_>>()),
            status: output.status.code(),
            stdout: output.stdout,
            stderr: String::from_utf8_lossy(&output.stderr).into_owned(),
        }
    }
}

impl Ran {
    #[track_caller]
    pub fn exits(&self, status: i32) -> &Self {
        assert_eq!(self.status, Some(status), "{}: {}", self.command, self.stderr);
        self
    }

    #[track_caller]
    pub fn succeeds(&self) -> &Self {
        self.exits(0)
    }

    #[track_caller]
    pub fn prints(&self, expected: impl AsRef<[u8]>) -> &Self {
        self.succeeds().has_stdout(expected)
    }

    /// Exits with 1, having printed only `expected`.
    #[track_caller]
    pub fn finds_nothing(&self, expected: &str) {
        self.exits(1).has_stdout(expected);
        assert_eq!(self.stderr, "", "{}", self.command);
    }

    /// Exits with 2 and a short message that holds `cause`.
    #[track_caller]
    pub fn fails(&self, cause: &str) -> &Self {
        self.exits(2).says(cause);
        let is_short = self.stderr.starts_with("fmstore: ") && self.stderr.lines().count() <= 2;
        assert!(is_short, "{}: {}", self.command, self.stderr);
        self
    }

    #[track_caller]
    pub fn says(&self, part: &str) -> &Self {
        assert!(self.stderr.contains(part), "{}: no {part:?} in {:?}", self.command, self.stderr);
        self
    }

    #[track_caller]
    pub fn has_stdout(&self, expected: impl AsRef<[u8]>) -> &Self {
        if self.stdout != expected.as_ref() {
            let head = |bytes: &[u8]| bytes[..bytes.len().min(2000)].escape_ascii().to_string();
            let (found, expected) = (head(&self.stdout), head(expected.as_ref()));
            panic!("{}\n   found: {found}\nexpected: {expected}", self.command);
        }
        self
    }

    pub fn text(&self) -> &str {
        str::from_utf8(&self.stdout).unwrap()
    }

    pub fn json(&self) -> Vec<Value> {
        self.text().lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }
}

/// `len` bytes drawn from `alphabet`.
pub fn random_text(rng: &mut fastrand::Rng, alphabet: &str, len: usize) -> String {
    (0..len).map(|_| char::from(rng.choice(alphabet.bytes()).unwrap())).collect()
}
