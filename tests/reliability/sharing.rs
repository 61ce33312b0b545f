//! Several processes on one store.

use std::fs::{self, Permissions};
use std::io::{BufRead, BufReader};
use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};
use std::os::unix::process::CommandExt;
use std::thread;
use std::time::Duration;

use fmstore::{AddOptions, ErrorKind, Mode, Snapshot, Store, Transaction, WriteOptions};

use crate::workplace::{PROGRAM, Run, Workplace, scaled};

const READING_COMMANDS: [&str; 9] = [
    "query store.fm an",
    "count store.fm an",
    "locate store.fm an",
    "get store.fm fruit 1",
    "list store.fm",
    "export store.fm fruit",
    "verify store.fm",
    "inspect store.fm fruit",
    "next store.fm an",
];

fn with_store() -> Workplace {
    let place = Workplace::new();
    place.write("fruit", "banana\nmango\n");
    place.write("line", "word\n");
    place.run("add store.fm fruit").ok();
    place
}

/// The store as a writer's death would leave it.
fn wreck(place: &Workplace) -> Vec<u8> {
    let store = Store::open(place.path("store.fm")).unwrap();
    let mut transaction = store.transaction().unwrap();
    transaction.merge(&store.snapshot().unwrap(), Mode::Append).unwrap();
    place.read("store.fm")
}

#[test]
fn writers_that_create_the_same_store_all_succeed() {
    let place = Workplace::new();
    place.write("line", "word\n");
    for _ in 0..scaled(4, 100) {
        let writers = [1, 2, 3].map(|n| place.spawn(&format!("add store.fm line --name c{n}")));
        for writer in writers {
            Run::of(writer).ok();
        }
        assert_eq!(place.run("count store.fm word").ok(), "3\n");
        assert_eq!(place.entries(""), ["line", "store.fm"]);
        fs::remove_file(place.path("store.fm")).unwrap();
    }
}

#[test]
fn no_commit_is_lost_among_writers_compactions_and_readers() {
    let (place, rounds) = (with_store(), scaled(8, 200));
    let mut old = Snapshot::open(place.path("store.fm")).unwrap();
    thread::scope(|scope| {
        let commands =
            ["add store.fm line --append", "add store.fm line --append", "compact store.fm"];
        let place = &place;
        let writers = commands.map(|command| {
            scope.spawn(move || (0..rounds).for_each(|_| drop(place.run(command).ok())))
        });
        let mut seen = 0;
        while !writers.iter().all(|writer| writer.is_finished()) {
            let run = place.run("count store.fm word");
            let count = run.out.trim().parse().unwrap_or_else(|_| panic!("{run:?}"));
            assert!(count >= seen, "{count} after {seen}");
            seen = count;
            place.run("verify store.fm").ok();
        }
    });
    assert_eq!((old.count("word").unwrap(), old.get("fruit", 2).unwrap()), (0, b"mango".into()));
    old.refresh().unwrap();
    assert_eq!(old.count("word").unwrap(), 2 * rounds as u64);
    assert_eq!(old.get("line", 2 * rounds as u64).unwrap(), b"word");
}

#[test]
fn a_second_writer_says_that_it_waits_and_gives_up_in_the_end() {
    let place = with_store();
    let mut first = Store::open(place.path("store.fm")).unwrap().transaction().unwrap();
    first.add("first", ["word"], &AddOptions::default()).unwrap();
    for command in ["add store.fm line", "remove store.fm fruit", "compact store.fm"] {
        place.run(&format!("{command} --wait 0.05")).fails_with("--wait");
    }
    assert_eq!(place.run("count store.fm word").out, "0\n");

    let mut second = place.spawn("compact store.fm --wait 600");
    let mut said = String::new();
    BufReader::new(second.stderr.as_mut().unwrap()).read_line(&mut said).unwrap();
    assert!(said.contains("waiting"), "{said}");
    first.commit().unwrap();
    Run::of(second).ok();
    assert_eq!(place.run("count store.fm word").out, "1\n");
}

#[test]
fn threads_take_turns_and_a_panic_in_on_wait_is_the_callers_own() {
    let place = with_store();
    let path = place.path("store.fm");
    let first = Transaction::begin(&path, &WriteOptions::default()).unwrap();
    let begin = |options: WriteOptions| {
        thread::scope(|scope| scope.spawn(|| Transaction::begin(&path, &options).map(drop)).join())
    };
    let impatient = WriteOptions::default().wait(Duration::ZERO);
    assert_eq!(begin(impatient.clone()).unwrap().unwrap_err().kind(), ErrorKind::Busy);
    let payload = begin(WriteOptions::default().on_wait(|| panic!("mine"))).unwrap_err();
    assert_eq!(payload.downcast_ref(), Some(&"mine"));
    drop(first);
    begin(impatient).unwrap().unwrap();
}

#[test]
fn reading_and_refused_writing_change_no_byte() {
    let place = with_store();
    let modified = || fs::metadata(place.path("store.fm")).unwrap().modified().unwrap();
    let before = (place.read("store.fm"), modified());
    for command in READING_COMMANDS {
        place.run(command).ok();
    }
    place.run("add store.fm fruit").fails_with("exists");
    place.run("remove store.fm fruit --label fruit --id 9").fails_with("no record");
    place.run("add store.fm fruit --update").ok();
    assert!(before == (place.read("store.fm"), modified()));
}

#[test]
fn a_read_only_store_answers_even_after_a_crash() {
    const NOBODY: u32 = 65534;
    let place = with_store();
    let expected = READING_COMMANDS.map(|command| place.run(command));
    let (store, wreck) = (place.path("store.fm"), wreck(&place));

    // Permissions do not bind the superuser, so it runs the program as another user, from a place
    // that this user can reach.
    let is_superuser = fs::metadata(place.path("fruit")).unwrap().uid() == 0;
    assert!(place.command("cp").args([PROGRAM, "program"]).status().unwrap().success());
    fs::set_permissions(place.path(""), Permissions::from_mode(0o755)).unwrap();
    let run = |arguments: &str| {
        let mut command = place.command(place.path("program"));
        if is_superuser {
            command.uid(NOBODY).gid(NOBODY);
        }
        Run::from(command.args(arguments.split(' ')).output().unwrap())
    };
    for bytes in [place.read("store.fm"), wreck] {
        fs::remove_file(&store).unwrap();
        place.write("store.fm", &bytes);
        fs::set_permissions(&store, Permissions::from_mode(0o444)).unwrap();
        assert_eq!(READING_COMMANDS.map(run), expected);
        run("add store.fm line").fails_with("Permission denied");
        assert!(place.read("store.fm") == bytes);
    }
}

#[test]
fn a_snapshot_taken_after_a_crash_outlives_later_writers() {
    let place = with_store();
    place.write("wreck.fm", wreck(&place));
    let before = place.read("wreck.fm");
    let snapshot = Snapshot::open(place.path("wreck.fm")).unwrap();
    assert!(place.read("wreck.fm") == before);
    for _ in 0..4 {
        place.run("add wreck.fm line --name fruit --replace").ok();
    }
    assert_eq!(snapshot.get("fruit", 2).unwrap(), b"mango");
}

#[test]
fn a_writer_notices_that_the_file_was_replaced_under_it() {
    let place = with_store();
    place.run("add other.fm line").ok();
    let mut transaction = Store::open(place.path("store.fm")).unwrap().transaction().unwrap();
    fs::rename(place.path("other.fm"), place.path("store.fm")).unwrap();
    transaction.add("more", ["word"], &AddOptions::default()).unwrap();
    assert_eq!(transaction.commit().unwrap_err().kind(), ErrorKind::Busy);
    assert_eq!(place.run("count store.fm word --by-collection").ok(), "line\t1\n");
}

#[test]
fn compaction_keeps_links_and_permissions() {
    let place = with_store();
    symlink("store.fm", place.path("link.fm")).unwrap();
    fs::set_permissions(place.path("store.fm"), Permissions::from_mode(0o640)).unwrap();
    place.run("compact link.fm").ok();
    assert!(place.path("link.fm").is_symlink());
    assert_eq!(fs::metadata(place.path("store.fm")).unwrap().mode() & 0o777, 0o640);
}
