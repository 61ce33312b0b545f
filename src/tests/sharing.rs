//! What collections share, and what that saves. Sizes and pages are counted, never timed.

use std::fs;
use std::path::{Path, PathBuf};

use fastrand::Rng;

use super::costs::{change, pages_for};
use super::scratch;
use crate::{AddOptions, Cancel, Mode, Plan, Query, Snapshot, Store, WriteOptions};

fn add(store: &Path, paths: &[PathBuf], mode: Mode) {
    change(store, |it| _ = it.add_files(paths, &AddOptions::default().mode(mode)).unwrap());
}

fn write_lines(path: &Path, lines: usize, rng: &mut Rng) -> Vec<String> {
    let lines = Vec::from_iter((0..lines).map(|_| format!("line {:08x} of the file", rng.u32(..))));
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(path, lines.join("\n") + "\n").unwrap();
    lines
}

fn stored_bytes(store: &Path) -> u64 {
    assert_eq!(Store::open(store).unwrap().verify(&Cancel::new()).unwrap(), []);
    Snapshot::open(store).unwrap().list().unwrap().iter().map(|it| it.stored_bytes).sum()
}

fn labels(snapshot: &Snapshot, query: impl Into<Query>) -> Vec<String> {
    let found = snapshot.search(query).unwrap();
    found.map(|it| String::from_utf8(it.unwrap().label().to_vec()).unwrap()).collect()
}

#[test]
fn many_small_collections_cost_what_one_does() {
    let (dir, rng) = (scratch(), &mut Rng::with_seed(0));
    let [one, many, files] = ["one.fm", "many.fm", "files"].map(|name| dir.path().join(name));
    let paths = Vec::from_iter((0..4000).map(|number| files.join(format!("f{number}"))));
    let lines = Vec::from_iter(paths.iter().map(|path| write_lines(path, 10, rng)));
    add(&one, std::slice::from_ref(&files), Mode::New);
    add(&many, &paths[..3970], Mode::New);
    paths[3970..].chunks(1).for_each(|path| add(&many, path, Mode::New));
    assert!(stored_bytes(&many) < stored_bytes(&one) * 11 / 10);

    let rare = &lines[1234][5];
    let count = |snapshot: &Snapshot| assert_eq!(snapshot.count(rare).unwrap(), 1);
    let search = |snapshot: &Snapshot| assert!(labels(snapshot, rare)[0].ends_with("f1234"));
    assert!(pages_for(&many, count) <= 2 * pages_for(&one, count));
    assert!(pages_for(&many, search) <= 3 * pages_for(&one, search));
    let in_one = |snapshot: &Snapshot| {
        let expected = lines[77].concat().matches('a').count() as u64;
        assert_eq!(snapshot.select(&["f77"]).unwrap().count("a").unwrap(), expected);
    };
    assert!(pages_for(&many, in_one) < 30);
}

#[test]
fn labels_are_read_only_where_there_is_a_result() {
    let (dir, rng) = (scratch(), &mut Rng::with_seed(0));
    let [store, tree] = ["store.fm", "tree"].map(|name| dir.path().join(name));
    let lines =
        Vec::from_iter((0..6000).map(|n| write_lines(&tree.join(format!("{n}.h")), 2, rng)));
    add(&store, &[tree], Mode::New);
    let query = Query::new(&lines[4321][1]);
    let pages =
        |query: Query| pages_for(&store, |it| assert_eq!(labels(it, query), ["tree/4321.h"]));
    let few_labels = pages_for(&store, |it| _ = it.labels("tree").unwrap()) / 3;
    let most = pages(query.clone().plan(Plan::Index)) + few_labels;
    assert!(pages(query.clone().glob("*.h")) <= most);
    assert!(pages(query.byte_offsets(true)) <= most);
    assert!(pages_for(&store, |it| _ = it.get("tree/4321.h", 2).unwrap()) <= most);
}

#[test]
fn a_file_is_stored_once_under_any_name_until_its_last_copy_goes() {
    let (dir, rng) = (scratch(), &mut Rng::with_seed(0));
    let [store, v1, v2, copy] = ["store.fm", "v1", "v2", "copy"].map(|name| dir.path().join(name));
    let lines = Vec::from_iter((0..4).map(|n| write_lines(&v1.join(format!("{n}")), 20_000, rng)));
    add(&store, std::slice::from_ref(&v1), Mode::New);
    let once = stored_bytes(&store);
    fs::create_dir(&v2).unwrap();
    for (from, to) in [("0", "0"), ("1", "renamed"), ("1", "twice"), ("3", "3")] {
        fs::copy(v1.join(from), v2.join(to)).unwrap();
    }
    fs::copy(v1.join("1"), &copy).unwrap();
    add(&store, &[v2, copy], Mode::New);
    assert!(stored_bytes(&store) <= once + 10);

    let snapshot = Snapshot::open(&store).unwrap();
    assert_eq!(labels(&snapshot, &lines[1][9]), ["copy", "v1/1", "v2/renamed", "v2/twice"]);
    let counts = snapshot.count_by_collection(&lines[1][9]).unwrap();
    assert_eq!(Vec::from_iter(counts.iter().map(|it| it.1)), [1, 1, 2]);
    change(&store, |it| _ = it.remove("v1").unwrap());
    Store::open(&store).unwrap().compact(&WriteOptions::default(), None).unwrap();
    assert!(stored_bytes(&store) < once * 8 / 10);
    assert_eq!(
        labels(&Snapshot::open(&store).unwrap(), &lines[1][9]),
        ["copy", "v2/renamed", "v2/twice"]
    );
    change(&store, |it| _ = it.remove("v2").unwrap());
    assert!(stored_bytes(&store) < once / 2);
    change(&store, |it| _ = it.remove("copy").unwrap());
    assert!(Snapshot::open(&store).unwrap().scope().segments().unwrap().is_empty());
}

#[test]
fn the_same_bytes_read_in_another_way_are_not_shared() {
    let dir = scratch();
    let [store, fasta, text] = ["store.fm", "a.fa", "a.txt"].map(|name| dir.path().join(name));
    [&fasta, &text].iter().for_each(|path| fs::write(path, ">s\nGATT\nACA\n").unwrap());
    add(&store, &[fasta, text], Mode::New);
    let snapshot = Snapshot::open(&store).unwrap();
    assert_eq!([labels(&snapshot, "GATTACA"), labels(&snapshot, ">s")], [["a.fa"], ["a.txt"]]);
}

#[test]
fn damage_names_every_holder_and_adding_again_mends_it() {
    let (dir, rng) = (scratch(), &mut Rng::with_seed(0));
    let store = dir.path().join("store.fm");
    let paths = ["a", "b", "copy of a", "later"].map(|name| dir.path().join(name));
    let lines = paths.each_ref().map(|path| write_lines(path, 3000, rng));
    fs::copy(&paths[0], &paths[2]).unwrap();
    add(&store, &paths[..3], Mode::New);
    let snapshot = Snapshot::open(&store).unwrap();
    let occ = snapshot.scope().segments().unwrap()[0]
        .stream(crate::storage::Table::Occ)
        .to_vec()
        .unwrap();
    drop(snapshot);
    let mut bytes = fs::read(&store).unwrap();
    let at = memchr::memmem::find(&bytes, &occ[5000..5040]).unwrap();
    bytes[at] ^= 1;
    fs::write(&store, bytes).unwrap();
    let hurt = || {
        let damage = Store::open(&store).unwrap().verify(&Cancel::new()).unwrap();
        Vec::from_iter(damage.into_iter().filter_map(|it| String::from_utf8(it.collection?).ok()))
    };
    assert_eq!(hurt(), ["a", "b", "copy of a"]);

    add(&store, &paths[3..], Mode::New);
    change(&store, |it| _ = it.remove("b").unwrap());
    add(&store, &paths[..1], Mode::Replace);
    assert_eq!(hurt(), ["copy of a"]);
    add(&store, &paths[2..3], Mode::Replace);
    assert_eq!(hurt(), [""; 0]);
    assert_eq!(labels(&Snapshot::open(&store).unwrap(), &lines[0][7]), ["a", "copy of a"]);
}

#[test]
fn a_merge_copies_no_text_of_the_collections_that_it_leaves_out() {
    let (dir, rng) = (scratch(), &mut Rng::with_seed(0));
    let [from, to, public, private] =
        ["from.fm", "to.fm", "public", "private"].map(|it| dir.path().join(it));
    write_lines(&public, 30_000, rng);
    write_lines(&private, 5, rng);
    add(&from, &[private, public], Mode::New);
    let selected = Snapshot::open(&from).unwrap().select(&["public"]).unwrap();
    change(&to, |it| it.merge(&selected, Mode::New).unwrap());
    assert_eq!(Snapshot::open(&to).unwrap().inspect("public").unwrap()[0].records, 30_000);
}

#[test]
fn near_copies_of_a_genome_take_little_room() {
    let (dir, rng) = (scratch(), &mut Rng::with_seed(0));
    let [store, fasta] = ["store.fm", "strains.fa"].map(|name| dir.path().join(name));
    let mut genome = Vec::from_iter((0..5000).map(|_| b"ACGT"[rng.usize(..4)]));
    let strains = Vec::from_iter((0..300).map(|_| {
        genome[rng.usize(..5000)] = b"ACGT"[rng.usize(..4)];
        String::from_utf8(genome.clone()).unwrap()
    }));
    fs::write(&fasta, String::from_iter(strains.iter().map(|it| format!(">s\n{it}\n")))).unwrap();
    add(&store, &[fasta], Mode::New);
    assert!(stored_bytes(&store) < 300 * 5000 * 15 / 100);
    let pattern = &strains[150][2000..2100];
    let hits =
        Snapshot::open(&store).unwrap().locate(pattern).unwrap().map(|hit| hit.unwrap().range());
    let holders = strains.iter().filter(|strain| strain.contains(pattern));
    assert_eq!(Vec::from_iter(hits), Vec::from_iter(holders.map(|_| 2000..2100)));
}
