//! Cost follows the size of the answer or of the change. It is counted in pages, never timed.

use std::fs;
use std::path::Path;

use fastrand::Rng;

use super::{FILES_HASHED, scratch};
use crate::{AddOptions, Mode, Plan, Profile, Query, Selection, Snapshot, Store, Transaction};

pub(super) fn change(store: &Path, change: impl FnOnce(&mut Transaction)) {
    let mut transaction = Transaction::begin(store, &Default::default()).unwrap();
    change(&mut transaction);
    transaction.commit().unwrap();
}

pub(super) fn pages_for(store: &Path, work: impl FnOnce(&Snapshot)) -> u64 {
    let snapshot = Snapshot::open(store).unwrap();
    work(&snapshot);
    snapshot.pages_read()
}

fn random_line(rng: &mut Rng) -> String {
    format!("{:020x}", rng.u128(..) >> 48)
}

#[test]
fn context_is_never_read_from_other_files() {
    let (dir, rng) = (scratch(), &mut Rng::with_seed(0));
    let (store, tree) = (dir.path().join("store.fm"), dir.path().join("tree"));
    fs::create_dir(&tree).unwrap();
    for file in 0..300 {
        let lines = String::from_iter((0..9).map(|_| random_line(rng) + "\n"));
        fs::write(tree.join(file.to_string()), format!("needle\n{lines}")).unwrap();
    }
    change(&store, |transaction| _ = transaction.add_files(&[&tree], &Default::default()).unwrap());
    for (context, results) in
        [(Query::before as fn(Query, u64) -> Query, 300), (Query::after, 3000)]
    {
        let pages = [10, 100_000].map(|records| {
            let query = context(Query::new("needle"), records);
            pages_for(&store, |snapshot| {
                assert_eq!(snapshot.search(query).unwrap().count(), results)
            })
        });
        assert!(pages[1] <= 2 * pages[0], "{pages:?}");
    }
}

#[test]
fn a_record_is_found_by_any_kind_of_id_without_reading_them_all_each_time() {
    const RECORDS: u64 = 60_000;
    let (dir, rng) = (scratch(), &mut Rng::with_seed(0));
    let store = dir.path().join("store.fm");
    let sparse = Vec::from_iter((0..RECORDS).map(|n| n << 40 | rng.u64(..1 << 40)));
    // Long enough for each collection to have segments of its own.
    let text_of = |id: u64| format!("{:20}", id % 997);
    let mut shuffled = sparse.clone();
    rng.shuffle(&mut shuffled);
    let collections =
        [("counted", Vec::from_iter(1..=RECORDS)), ("sparse", sparse), ("shuffled", shuffled)];
    change(&store, |transaction| {
        for (name, ids) in &collections {
            let mut writer = transaction.writer(name, &AddOptions::default()).unwrap();
            ids.iter().for_each(|&id| writer.push_with_id(id, text_of(id)).unwrap());
            writer.finish().unwrap();
        }
        transaction.remove_records("counted", "counted", &[5.into()]).unwrap();
    });
    for profile in [Profile::Default, Profile::Compact] {
        Store::open(&store).unwrap().compact(&Default::default(), Some(profile)).unwrap();
        for (name, ids) in &collections {
            let snapshot = Snapshot::open(&store).unwrap();
            let before = super::IDS_READ.get();
            for &id in ids.iter().skip(10).step_by(600) {
                assert_eq!(snapshot.get(name, id).unwrap(), text_of(id).as_bytes());
            }
            // One reading through, and one for the index that is then made.
            let allowed = if *name == "shuffled" { 3 * RECORDS } else { 5000 };
            assert!(super::IDS_READ.get() - before < allowed, "{name}, {profile}");
        }
    }
}

#[test]
fn a_touched_file_is_hashed_once() {
    let dir = scratch();
    let (store, log) = (dir.path().join("store.fm"), dir.path().join("log"));
    let hashes_of_update = || {
        let (before, update) = (FILES_HASHED.get(), AddOptions::default().mode(Mode::Update));
        change(&store, |transaction| _ = transaction.add_files(&[&log], &update).unwrap());
        FILES_HASHED.get() - before
    };
    fs::write(&log, "line\n").unwrap();
    assert_eq!([0; 2].map(|_| hashes_of_update()), [0, 0]);
    fs::write(&log, "line\n").unwrap();
    assert_eq!([0; 3].map(|_| hashes_of_update()), [1, 0, 0]);
    Store::open(&store).unwrap().compact(&Default::default(), None).unwrap();
    assert_eq!(hashes_of_update(), 0);
}

#[test]
fn scattered_removals_neither_build_a_segment_again_nor_slow_a_query() {
    let (dir, rng) = (scratch(), &mut Rng::with_seed(0));
    let store = dir.path().join("store.fm");
    let lines = Vec::from_iter((0..50_000).map(|_| random_line(rng)));
    change(&store, |transaction| _ = transaction.add("log", &lines, &Default::default()).unwrap());
    let search =
        |snapshot: &Snapshot| assert_eq!(snapshot.search(&lines[30_001]).unwrap().count(), 1);
    let before = pages_for(&store, search);
    let ids = Vec::from_iter((1..=400).map(|n| Selection::from(100 * n)));
    change(&store, |transaction| _ = transaction.remove_records("log", "log", &ids).unwrap());
    let segments = Snapshot::open(&store).unwrap().inspect("log").unwrap();
    assert_eq!(segments.iter().map(|segment| segment.removed_records).sum::<u64>(), 400);
    assert!(pages_for(&store, search) < before + 20);
}

#[test]
fn a_file_that_is_there_thousands_of_times_is_not_read_for_each() {
    const FILES: usize = 6000;
    let (dir, rng) = (scratch(), &mut Rng::with_seed(0));
    let (store, tree) = (dir.path().join("store.fm"), dir.path().join("tree"));
    fs::create_dir(&tree).unwrap();
    let line = |file| if file % 2 == 0 { "the same".into() } else { random_line(rng) };
    let lines = Vec::from_iter((0..FILES).map(line));
    for (file, line) in lines.iter().enumerate() {
        fs::write(tree.join(format!("{file:04}")), format!("{line}\n")).unwrap();
    }
    change(&store, |transaction| _ = transaction.add_files(&[&tree], &Default::default()).unwrap());
    let check = |what: &str, work: &dyn Fn(&Snapshot)| {
        let pages = pages_for(&store, work);
        // Offsets look up 400 labels one by one, at about five pages each, before all are read at once.
        assert!(pages < FILES as u64 / 2, "{what}: {pages} pages");
    };
    for profile in [None, Some(Profile::Default), Some(Profile::Compact)] {
        if profile.is_some() {
            Store::open(&store).unwrap().compact(&Default::default(), profile).unwrap();
        }
        for (pattern, plan) in [("same", Plan::Auto), ("e", Plan::Index), ("e", Plan::Scan)] {
            let holders = lines.iter().enumerate().filter(|(_, line)| line.contains(pattern));
            let expected =
                Vec::from_iter(holders.map(|(file, line)| format!("tree/{file:04}:{line}")));
            let query = Query::new(pattern).plan(plan);
            for query in
                [query.clone(), query.clone().max_per_label(1).glob("!x").file_offsets(true)]
            {
                check(&format!("{profile:?}, {query:?}"), &|snapshot| {
                    let found = snapshot.search(&query).unwrap().map(Result::unwrap);
                    let shown = found.map(|it| [it.label(), it.text()].join(&b':'));
                    assert!(shown.eq(expected.iter().map(String::as_bytes)));
                });
            }
            let hits: usize = lines.iter().map(|line| line.matches(pattern).count()).sum();
            check("locate", &|snapshot| assert_eq!(snapshot.locate(&query).unwrap().count(), hits));
        }
        check("labels", &|snapshot| assert_eq!(snapshot.labels("tree").unwrap().len(), FILES));
    }
}
