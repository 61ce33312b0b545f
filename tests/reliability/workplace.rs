//! A directory to run the program in.

use std::fs;
use std::path::PathBuf;
use std::process::{Child, Command, Output, Stdio};

use fastrand::Rng;
use tempfile::TempDir;

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_fmstore");

const APART: &str = "FMSTORE_TEST_APART";

/// Whether this process was started by [`Workplace::apart`].
pub fn is_apart() -> bool {
    std::env::var_os(APART).is_some()
}

/// The size of a run: `full` under `FMSTORE_FULL=1`.
pub fn scaled(quick: usize, full: usize) -> usize {
    if std::env::var_os("FMSTORE_FULL").is_some_and(|value| value == "1") { full } else { quick }
}

pub fn random_lines(count: usize, rng: &mut Rng) -> String {
    let mut lines = String::new();
    for _ in 0..count {
        lines.extend((0..rng.usize(1..80)).map(|_| ['A', 'C', 'G', 'T'][rng.usize(..4)]));
        lines.push('\n');
    }
    lines
}

#[derive(Debug, PartialEq)]
pub struct Run {
    /// `None` after a signal.
    pub status: Option<i32>,
    pub out: String,
    pub err: String,
}

impl From<Output> for Run {
    fn from(Output { status, stdout, stderr }: Output) -> Self {
        let [out, err] = [stdout, stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        Run { status: status.code(), out, err }
    }
}

impl Run {
    pub fn of(child: Child) -> Run {
        child.wait_with_output().unwrap().into()
    }

    #[track_caller]
    pub fn ok(self) -> String {
        assert_eq!(self.status, Some(0), "{}", self.err);
        self.out
    }

    #[track_caller]
    pub fn fails_with(&self, words: &str) {
        assert!(self.status == Some(2) && self.err.contains(words), "{self:?}");
    }
}

/// Its methods take the program's arguments as one string, split at spaces.
pub struct Workplace(TempDir);

impl Workplace {
    pub fn new() -> Self {
        Workplace(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    /// The names in the directory `name`, in order.
    pub fn entries(&self, name: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(name)).unwrap();
        let mut names =
            Vec::from_iter(entries.map(|e| e.unwrap().file_name().into_string().unwrap()));
        names.sort();
        names
    }

    pub fn command(&self, program: impl Into<PathBuf>) -> Command {
        let mut command = Command::new(program.into());
        command.current_dir(self.0.path());
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn spawn(&self, arguments: &str) -> Child {
        self.command(PROGRAM).args(arguments.split(' ')).spawn().unwrap()
    }

    pub fn run(&self, arguments: &str) -> Run {
        Run::of(self.spawn(arguments))
    }

    /// Runs the program after the shell commands `limits`.
    pub fn run_under(&self, limits: &str, arguments: &str) -> Run {
        let mut shell = self.command("sh");
        shell.arg("-c").arg(format!("{limits}; exec \"$0\" \"$@\"")).arg(PROGRAM);
        shell.args(arguments.split(' ')).env("RAYON_NUM_THREADS", "2").output().unwrap().into()
    }

    /// This test program, set to run only `test`, after the shell commands `limits`.
    /// It is for what would disturb the other tests of a process.
    pub fn apart(&self, limits: &str, test: &str) -> Command {
        let mut shell = self.command("sh");
        shell.arg("-c").arg(format!("{limits}; exec \"$0\" \"$@\""));
        shell.arg(std::env::current_exe().unwrap()).args(["--exact", test, "--nocapture"]);
        shell.env(APART, "1");
        shell
    }

    /// Makes a store of one collection, `big`, of about `bytes`, by doubling a small one.
    pub fn make_big_store(&self, name: &str, bytes: u64) {
        self.write("big", random_lines(4000, &mut Rng::with_seed(0)));
        self.run(&format!("add {name} big")).ok();
        let stored =
            || fmstore::Snapshot::open(self.path(name)).unwrap().collections()[0].stored_bytes;
        while stored() < bytes {
            let copy = format!("{name}.copy");
            std::fs::copy(self.path(name), self.path(&copy)).unwrap();
            self.run(&format!("merge {name} {copy} --append")).ok();
            std::fs::remove_file(self.path(&copy)).unwrap();
        }
    }
}
