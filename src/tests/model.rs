//! Random histories of two stores, against plain maps. A failure shows the history that led to it.

use std::fs;

use fastrand::Rng;

use super::changes::{Changer, Inputs, random_profile};
use super::plain::{Plain, check, joined, random_text};
use super::random_store::tiny_options;
use super::{scaled, scratch};
use crate::{AddOptions, Cancel, Mode, Snapshot, Store, Transaction, WriteOptions};

const STEPS: usize = 40;

fn run_history(is_in_memory: bool, rng: &mut Rng) {
    let dir = scratch();
    let files = ["a.fm", "b.fm"].map(|name| dir.path().join(name));
    let create = |file| if is_in_memory { Store::in_memory() } else { Store::create(file) };
    let stores = files.each_ref().map(|file| create(file).unwrap());
    let save = || {
        stores
            .iter()
            .zip(&files)
            .filter(|_| is_in_memory)
            .for_each(|(it, file)| it.save(file).unwrap())
    };
    let mut plains = [Plain::new(), Plain::new()];
    let mut inputs = Inputs::new(dir.path().join("inputs"));
    // Snapshots that outlive changes: the store of each, and what it should still say.
    let mut held = [0, 0, 1].map(|which| (which, stores[which].snapshot().unwrap(), Plain::new()));
    for _ in 0..STEPS {
        let which = usize::from(rng.u8(..4) == 0);
        let (store, options) = (&stores[which], tiny_options(rng));
        if rng.u8(..10) == 0 {
            let profile = rng.bool().then(|| random_profile(rng));
            println!("compact store {which} to {profile:?}");
            store.compact(&options, profile).unwrap();
            for collection in plains[which].values_mut() {
                collection.profile = profile.unwrap_or(collection.profile);
            }
        } else {
            let is_dropped = rng.u8(..8) == 0;
            println!("change store {which}{}", if is_dropped { ", in vain" } else { "" });
            let mut transaction = store.transaction_with(&options).unwrap();
            let mut plain = plains[which].clone();
            for _ in 0..[1, 1, 2, 6][rng.usize(..4)] {
                let (_, snapshot, other) = held[rng.usize(..held.len())].clone();
                let (transaction, plain) = (&mut transaction, &mut plain);
                Changer { transaction, plain, inputs: &mut inputs, rng }.change(&(snapshot, other));
            }
            if !is_dropped {
                transaction.commit().unwrap();
                plains[which] = plain;
            }
        }
        check(&store.snapshot().unwrap(), &plains[which], rng);

        let (of, snapshot, plain) = &mut held[rng.usize(..3)];
        match rng.u8(..8) {
            0 => {
                save();
                check(&Snapshot::open(dir.path()).unwrap(), &joined(&plains[0], &plains[1]), rng);
            }
            1 => assert_eq!(store.verify(&Cancel::new()).unwrap(), []),
            2 => {
                let budget = if rng.bool() { rng.usize(..20_000) } else { usize::MAX };
                *snapshot = snapshot.resident(budget).unwrap();
                check(snapshot, plain, rng);
            }
            3 => check(snapshot, plain, rng),
            _ => {
                snapshot.refresh().unwrap();
                *plain = plains[*of].clone();
                check(snapshot, plain, rng);
            }
        }
    }
    save();
    assert_eq!(Store::open(dir.path()).unwrap().verify(&Cancel::new()).unwrap(), []);
}

#[test]
fn random_histories_agree_with_plain_maps() {
    for seed in 0..scaled(3, 300) {
        println!("seed {seed}");
        run_history(seed % 3 == 1, &mut Rng::with_seed(seed));
    }
}

#[test]
fn an_update_sees_through_a_merge_of_half_an_appended_file() {
    let dir = scratch();
    let (store, log) =
        (Store::create(dir.path().join("store.fm")).unwrap(), dir.path().join("log"));
    let options = WriteOptions::default().segment_bytes(1000);
    let add = |mode| {
        let mut transaction = Transaction::begin(store.path(), &options).unwrap();
        transaction.add_files(&[&log], &AddOptions::default().mode(mode)).unwrap();
        transaction.commit().unwrap();
    };
    for content in ["old\n".to_owned(), format!("new\n{}\n", "x".repeat(999))] {
        fs::write(&log, content).unwrap();
        add(Mode::Append);
    }
    store.compact(&options, None).unwrap();
    add(Mode::Update);
    assert_eq!(store.snapshot().unwrap().get("log", 1).unwrap(), b"new");
}

fn add(store: &Store, mode: Mode, records: usize, rng: &mut Rng) {
    let mut transaction = store.transaction().unwrap();
    let records = (0..records).map(|_| random_text(rng, 100));
    transaction.add("log", records, &AddOptions::default().mode(mode)).unwrap();
    transaction.commit().unwrap();
}

fn file_bytes(store: &Store) -> u64 {
    fs::metadata(store.path()).unwrap().len()
}

#[test]
fn segments_stay_few_over_many_appends() {
    let (dir, rng) = (scratch(), &mut Rng::with_seed(0));
    let store = Store::create(dir.path().join("store.fm")).unwrap();
    for appends in 1..=scaled(100, 1000) {
        add(&store, Mode::Append, 40, rng);
        let info = &store.snapshot().unwrap().collections()[0];
        assert_eq!(info.records, 40 * appends);
        assert!(info.segments <= 2 + appends.ilog2() as usize, "{info:?}");
    }
    store.compact(&WriteOptions::default(), None).unwrap();
    assert_eq!(store.snapshot().unwrap().collections()[0].segments, 1);
}

#[test]
fn freed_space_is_used_again_and_compaction_gives_it_back() {
    let (dir, rng) = (scratch(), &mut Rng::with_seed(0));
    let store = Store::create(dir.path().join("store.fm")).unwrap();
    add(&store, Mode::New, 3000, rng);
    let fresh = file_bytes(&store);
    for _ in 0..scaled(12, 200) {
        add(&store, Mode::Replace, 3000, rng);
        let mut dropped = store.transaction().unwrap();
        dropped.merge(&store.snapshot().unwrap(), Mode::Append).unwrap();
        drop(dropped);
        assert!(file_bytes(&store) <= 4 * fresh, "{} from {fresh}", file_bytes(&store));
    }
    store.compact(&WriteOptions::default(), None).unwrap();
    assert!(file_bytes(&store) <= fresh + fresh / 10, "{} from {fresh}", file_bytes(&store));
}
