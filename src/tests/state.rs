//! Notes, generations, and stores in memory.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use fastrand::Rng;

use super::plain::random_text;
use super::random_store::tiny_options;
use super::{scaled, scratch};
use crate::{AddOptions, Cancel, ErrorKind, Mode, Store, WriteOptions};

fn append() -> AddOptions {
    AddOptions::default().mode(Mode::Append)
}

#[test]
fn notes_and_generations_follow_the_commits() {
    let (dir, rng) = (scratch(), &mut Rng::with_seed(0));
    for store in [Store::create(dir.path().join("a.fm")).unwrap(), Store::in_memory().unwrap()] {
        let mut plain = BTreeMap::new();
        for _ in 0..scaled(60, 2000) {
            let (old, old_notes, options) =
                (store.snapshot().unwrap(), plain.clone(), tiny_options(rng));
            let (mut transaction, mut notes) =
                (store.transaction_with(&options).unwrap(), plain.clone());
            let (key, longest) = (vec![rng.u8(..6); rng.usize(1..3)], [1, 9, 9000][rng.usize(..3)]);
            let mut is_changed = true;
            match rng.u8(..4) {
                0 => {
                    is_changed = transaction.remove_note(&key).unwrap();
                    assert_eq!(is_changed, notes.remove(&key).is_some());
                }
                1 => drop(transaction.add("log", [random_text(rng, 99)], &append()).unwrap()),
                _ => {
                    notes.insert(key.clone(), vec![rng.u8(..); rng.usize(..longest)]);
                    transaction.set_note(&key, &notes[&key]).unwrap();
                }
            }
            assert_eq!(transaction.note(&key).unwrap().as_ref(), notes.get(&key));
            if rng.u8(..4) > 0 {
                transaction.commit().unwrap();
                plain = notes;
            } else {
                drop(transaction);
                is_changed = rng.bool() && store.compact(&options, None).map(|()| true).unwrap();
            }
            let new = store.snapshot().unwrap();
            assert_eq!((new.notes().unwrap(), old.notes().unwrap()), (plain.clone(), old_notes));
            assert_eq!(new.note(&key).unwrap().as_ref(), plain.get(&key));
            assert_eq!(new.generation(), store.generation().unwrap());
            assert_eq!(new.generation().cmp(&old.generation()), is_changed.cmp(&false));
        }
        assert_eq!(store.verify(&Cancel::new()).unwrap(), []);
    }
}

fn with_notes(notes: &[(&str, &str)]) -> Store {
    let store = Store::in_memory().unwrap();
    let mut transaction = store.transaction().unwrap();
    transaction.add("log", notes.iter().map(|it| it.1), &append()).unwrap();
    notes.iter().for_each(|(key, value)| transaction.set_note(key, value).unwrap());
    transaction.commit().unwrap();
    store
}

#[test]
fn a_merge_brings_the_notes_of_a_whole_store() {
    let whole = with_notes(&[("a", "theirs"), ("b", "theirs")]).snapshot().unwrap();
    let part = whole.select(&["log"]).unwrap();
    for (other, mode, expected) in [
        (&whole, Mode::Append, &["ours", "theirs"][..]),
        (&whole, Mode::Replace, &["theirs", "theirs"]),
        (&part, Mode::Replace, &["ours"]),
    ] {
        let store = with_notes(&[("a", "ours")]);
        let mut transaction = store.transaction().unwrap();
        transaction.merge(other, mode).unwrap();
        transaction.commit().unwrap();
        let notes = store.snapshot().unwrap().notes().unwrap();
        assert!(notes.values().eq(expected.iter().map(|it| it.as_bytes())), "{mode:?}");
    }
}

#[test]
fn a_refused_note_leaves_the_transaction_usable() {
    let mut transaction = Store::in_memory().unwrap().transaction().unwrap();
    let mut kind =
        |key, value| transaction.set_note(vec![1; key], vec![1; value]).err().map(|it| it.kind());
    assert_eq!(kind(0, 0), Some(ErrorKind::InvalidArgument));
    assert_eq!([kind(1025, 0), kind(1, (1 << 20) + 1)], [Some(ErrorKind::TooLarge); 2]);
    assert_eq!(kind(1024, 1 << 20), None);
    transaction.commit().unwrap();
}

#[test]
fn saving_replaces_a_store_and_no_other_file() {
    let (dir, memory) = (scratch(), Store::in_memory().unwrap());
    let [saved, log] = ["saved.fm", "log"].map(|name| dir.path().join(name));
    std::fs::write(&log, "one\n").unwrap();
    let mut transaction = memory.transaction().unwrap();
    transaction.add_files(&[&log], &append()).unwrap();
    transaction.set_note("new", "").unwrap();
    transaction.commit().unwrap();
    assert_eq!(memory.save(&log).unwrap_err().kind(), ErrorKind::NotAStore);

    with_notes(&[("old", "gone")]).save(&saved).unwrap();
    let saved = Store::open(saved).unwrap();
    let generation = saved.generation().unwrap();
    memory.save(saved.path()).unwrap();
    saved.save(saved.path()).unwrap();
    assert!(saved.generation().unwrap() > generation);
    std::fs::write(&log, "one\ntwo\n").unwrap();
    for store in [memory, saved] {
        let mut transaction = store.transaction().unwrap();
        transaction.update(&["log"]).unwrap();
        transaction.commit().unwrap();
        let snapshot = store.snapshot().unwrap();
        assert_eq!(
            snapshot.count_many(crate::Query::any(["one", "two", "gone"])).unwrap(),
            [1, 1, 0]
        );
        assert!(snapshot.notes().unwrap().keys().eq([b"new"]));
    }
}

#[test]
fn in_memory_writers_take_turns_and_readers_see_whole_commits() {
    let (store, is_done) = (Store::in_memory().unwrap(), AtomicBool::new(false));
    let first = store.transaction().unwrap();
    let second = store.transaction_with(&WriteOptions::default().wait(Duration::ZERO));
    assert_eq!(second.unwrap_err().kind(), ErrorKind::Busy);
    drop(first);

    let records_in = |note: Option<Vec<u8>>| note.unwrap_or_default().len();
    let write = || {
        for round in 0..40 {
            let mut transaction = store.transaction().unwrap();
            let records = records_in(transaction.note("records").unwrap()) + 50;
            transaction.add("log", vec!["a line"; 50], &append()).unwrap();
            transaction.set_note("records", vec![0; records]).unwrap();
            transaction.commit().unwrap();
            if round % 16 == 0 {
                store.compact(&WriteOptions::default(), None).unwrap();
            }
        }
    };
    let read = || {
        while !is_done.load(Ordering::Relaxed) {
            let snapshot = store.snapshot().unwrap();
            thread::sleep(Duration::from_millis(20));
            let found = snapshot.search("line").unwrap().map(Result::unwrap).count();
            assert_eq!(found, records_in(snapshot.note("records").unwrap()));
        }
    };
    thread::scope(|scope| {
        let _readers = [scope.spawn(read), scope.spawn(read)];
        let outcomes = [scope.spawn(write), scope.spawn(write)].map(|writer| writer.join());
        is_done.store(true, Ordering::Relaxed);
        assert!(outcomes.iter().all(Result::is_ok));
    });
    assert_eq!(store.snapshot().unwrap().count("line").unwrap(), 4000);
}

/// Gives a line at a time, each after the commit of the one before, and then panics.
struct Trickle(std::str::SplitInclusive<'static, char>);

impl std::io::Read for Trickle {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        thread::sleep(Duration::from_millis(30));
        self.0.next().expect("the source's own panic").as_bytes().read(buffer)
    }
}

#[test]
fn a_stream_numbers_its_rows_as_a_file_does_and_ends_if_its_source_panics() {
    let rows =
        "\n\n{\"a\":1}\n\n{\"a\":2,\"id\":\"x\"}\n\n{\"a\":3}\n{\"a\":4,\"id\":\"y\"}\n{\"a\":5}\n";
    let read = crate::input::ReadOptions::default().format(crate::input::Format::Jsonl);
    let (store, add) = (Store::in_memory().unwrap(), append().read(read.field("a").id_field("id")));
    let source = Trickle(rows.split_inclusive('\n'));
    let outcome =
        store.add_stream("log", source, Duration::ZERO, &add, &WriteOptions::default(), |_| {});
    assert!(outcome.unwrap_err().to_string().contains("panicked"));
    let found = store.snapshot().unwrap().search("").unwrap();
    assert_eq!(
        Vec::from_iter(found.map(|it| it.unwrap().id().to_string())),
        ["3", "x", "7", "y", "9"]
    );
}
