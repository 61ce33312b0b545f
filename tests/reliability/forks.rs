//! Children that are forked and never call `exec`, as the workers of a process pool are.

use std::io::{self, BufRead, BufReader, Read};
use std::panic::{self, AssertUnwindSafe};
use std::process::{self, Stdio};

use fmstore::{Mode, Snapshot, Transaction, WriteOptions};
use nix::sys::wait::{WaitStatus, waitpid};
use nix::unistd::{ForkResult, Pid};

use crate::workplace::{Run, Workplace, is_apart};

/// Runs `work` in a child.
#[expect(unsafe_code, reason = "there is no safe fork")]
fn fork(work: impl FnOnce()) -> Pid {
    // SAFETY: the process runs one test, and its other threads are idle and hold no lock.
    match unsafe { nix::unistd::fork() }.unwrap() {
        ForkResult::Parent { child } => child,
        ForkResult::Child => {
            let has_panicked = panic::catch_unwind(AssertUnwindSafe(work)).is_err();
            process::exit(has_panicked.into())
        }
    }
}

fn wait_for_end_of_input() {
    io::stdin().read_to_end(&mut Vec::new()).unwrap();
}

/// A change to `store.fm` that has the file open for writing, with all the locks of that.
fn writing() -> Transaction {
    let mut transaction = Transaction::begin("store.fm", &WriteOptions::default()).unwrap();
    transaction.merge(&Snapshot::open("source.fm").unwrap(), Mode::Append).unwrap();
    transaction
}

fn with_source() -> Workplace {
    let place = Workplace::new();
    place.write("line", "word\n");
    place.run("add source.fm line").ok();
    place
}

#[test]
fn a_child_keeps_no_lock_of_a_killed_writer() {
    if is_apart() {
        let _transaction = writing();
        fork(|| {
            println!("\nforked");
            wait_for_end_of_input();
            println!("alive");
        });
        return wait_for_end_of_input();
    }
    for exists in [false, true] {
        let place = with_source();
        if exists {
            place.run("add store.fm line").ok();
        }
        let mut command = place.apart(":", "forks::a_child_keeps_no_lock_of_a_killed_writer");
        let mut writer = command.stdin(Stdio::piped()).spawn().unwrap();
        let input = writer.stdin.take();
        let mut said = BufReader::new(writer.stdout.take().unwrap()).lines().map(Result::unwrap);
        assert!(said.any(|line| line == "forked"));
        place.run("add store.fm line --name next --wait 0").fails_with("another writer");

        writer.kill().unwrap();
        writer.wait().unwrap();
        if exists {
            // Only a file with no lock at all on it can be opened like this.
            drop(redb::Database::open(place.path("store.fm")).unwrap());
        }
        place.run("add store.fm line --name next --wait 0").ok();
        assert_eq!(place.run("count store.fm word").ok(), if exists { "2\n" } else { "1\n" });
        drop(input);
        assert!(said.any(|line| line == "alive"));
    }
}

#[test]
fn a_child_that_uses_its_copies_takes_nothing_from_its_parent() {
    if !is_apart() {
        let place = with_source();
        let test = "forks::a_child_that_uses_its_copies_takes_nothing_from_its_parent";
        Run::from(place.apart(":", test).output().unwrap()).ok();
        return assert_eq!(place.run("count store.fm word").ok(), "1\n");
    }
    let mut held = Some((writing(), Snapshot::open("source.fm").unwrap()));
    let child = fork(|| {
        let (transaction, snapshot) = held.take().unwrap();
        assert!(transaction.commit().unwrap_err().to_string().contains("forked child"));
        assert_eq!(snapshot.get("line", 1).unwrap(), b"word");
    });
    assert_eq!(waitpid(child, None), Ok(WaitStatus::Exited(child, 0)));

    let impatient = WriteOptions::default().wait(std::time::Duration::ZERO);
    assert!(Transaction::begin("store.fm", &impatient).is_err());
    let reader_is_gone = redb::Database::open("source.fm").is_ok();
    assert!(!reader_is_gone);
    held.unwrap().0.commit().unwrap();
}
