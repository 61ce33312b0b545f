//! Records found by their names, against reading every name.

use fastrand::Rng;

use super::random_store::{random_settings, tiny_options};
use crate::{AddOptions, ErrorKind, Id, Selection, Snapshot, Store, Transaction, WriteOptions};

fn texts_named(snapshot: &Snapshot, name: &str) -> Vec<Vec<u8>> {
    let mut texts = Vec::new();
    let keep = |_: Id, text: &[u8]| {
        texts.push(text.to_vec());
        Ok(())
    };
    match snapshot.read("c", &name.into(), 0..u64::MAX, keep) {
        Err(error) => assert_eq!(error.kind(), ErrorKind::NotFound),
        Ok(()) => assert!(!texts.is_empty()),
    }
    texts
}

#[test]
fn names_that_repeat_or_are_removed_are_found_as_a_scan_finds_them() {
    for seed in 0..40 {
        let (rng, dir) = (&mut Rng::with_seed(seed), super::scratch());
        let path = dir.path().join("store.fm");
        let name = |rng: &mut Rng| format!("{}{}", ["", "0", "k"][rng.usize(..3)], rng.u8(1..60));
        let mut records: Vec<(String, Vec<u8>)> = (0..rng.usize(1..300))
            .map(|number| (name(rng), format!("the record numbered {number}").into_bytes()))
            .collect();
        let mut transaction = Transaction::begin(&path, &tiny_options(rng)).unwrap();
        let mut writer = transaction.writer("c", &random_settings(rng)).unwrap();
        for (name, text) in &records {
            // One id that is a number leaves its segment without an index of names.
            match name.parse::<u64>() {
                Ok(number) if !name.starts_with('0') && rng.u8(..40) == 0 => {
                    writer.push_with_id(number, text).unwrap()
                }
                _ => writer.push_with_id(name.as_str(), text).unwrap(),
            }
        }
        writer.finish().unwrap();
        transaction.commit().unwrap();

        let gone = [0; 2].map(|_| records[rng.usize(..records.len())].0.clone());
        let before = records.len();
        records.retain(|(name, _)| !gone.contains(name));
        let mut transaction = Transaction::begin(&path, &tiny_options(rng)).unwrap();
        let selections = gone.each_ref().map(|name| Selection::from(name.as_str()));
        let removed = transaction.remove_records("c", "c", &selections).unwrap();
        assert_eq!(removed as usize, before - records.len(), "seed {seed}");
        transaction.commit().unwrap();

        let store = Store::open(&path).unwrap();
        assert_eq!(store.verify(&Default::default()).unwrap(), []);
        let snapshot = store.snapshot().unwrap().resident(rng.usize(..2) << 30).unwrap();
        for name in (0..60).map(|_| name(rng)).chain(gone) {
            let expected = records.iter().filter(|(other, _)| *other == name).map(|(_, text)| text);
            assert!(texts_named(&snapshot, &name).iter().eq(expected), "seed {seed}, {name}");
        }
    }
}

#[test]
fn a_name_among_many_costs_few_pages() {
    let (rng, dir) = (&mut Rng::with_seed(1), super::scratch());
    let path = dir.path().join("store.fm");
    let names: Vec<String> = (0..20_000).map(|_| format!("{:032x}", rng.u128(..))).collect();
    let mut transaction = Transaction::begin(&path, &WriteOptions::default()).unwrap();
    let mut writer = transaction.writer("c", &AddOptions::default()).unwrap();
    names.iter().for_each(|name| writer.push_with_id(name.as_str(), [b'x'; 70]).unwrap());
    writer.finish().unwrap();
    transaction.commit().unwrap();
    let snapshot = Snapshot::open(&path).unwrap();
    assert_eq!(snapshot.get("c", names[12_345].as_str()).unwrap(), [b'x'; 70]);
    // The names alone fill 80 pages.
    assert!(snapshot.pages_read() < 40, "{} pages", snapshot.pages_read());
}
