//! Random trees that are edited between updates. Whatever the store's age, a fresh query, the files that `grep` reads
//! and an update must agree with the disk.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::Duration;

use fastrand::Rng;

use super::random_store::{random_plan, random_settings, tiny_options};
use super::{scaled, scratch};
use crate::grep::{Files, Found, TextMatcher};
use crate::{AddOptions, Query, Snapshot, Transaction, WriteOptions, files_under};

const NAMES: [&str; 8] = ["a", "b", "c.rs", "d.txt", "a.b", "a-b", ".h", "e"];
const RULES: [&str; 7] = ["", "a\n", "*.rs\n", "/b\n", "e/\n", "!.h\n", "*\n!*/\n!*.txt\n"];

fn random_path(rng: &mut Rng, root: &Path) -> PathBuf {
    (0..rng.usize(1..4)).fold(root.to_owned(), |path, _| path.join(rng.choice(NAMES).unwrap()))
}

fn random_text(rng: &mut Rng, len: usize) -> Vec<u8> {
    (0..len).map(|_| *rng.choice(b"abcdefgh \n").unwrap()).collect()
}

/// An edit that the tree does not allow, such as a file below a file, does nothing.
fn edit(rng: &mut Rng, root: &Path) {
    let files = files_under(root, &AddOptions::default()).unwrap();
    let (new, len) = (random_path(rng, root), rng.usize(..300));
    let old = rng.choice(&files).map_or(new.clone(), |it| root.join(it));
    let size = fs::metadata(&old).map_or(0, |it| it.len() as usize);
    _ = match rng.u8(..14) {
        0 | 1 => fs::write(old, random_text(rng, size)),
        2 => {
            fs::read(&old).and_then(|text| fs::write(&old, [text, random_text(rng, len)].concat()))
        }
        3 => fs::remove_file(old),
        4 => fs::rename(old, new),
        5 => fs::rename(random_path(rng, root), new),
        6 => fs::remove_dir_all(new.join(rng.choice(NAMES).unwrap())),
        7 => fs::write(
            old.with_file_name(rng.choice([".ignore", ".gitignore"]).unwrap()),
            rng.choice(RULES).unwrap(),
        ),
        8 => fs::create_dir(old.with_file_name(".git"))
            .or_else(|_| fs::remove_dir(old.with_file_name(".git"))),
        9 => std::os::unix::fs::symlink(old, new),
        _ => fs::create_dir_all(new.parent().unwrap())
            .and_then(|()| fs::write(new, random_text(rng, len))),
    };
}

/// Each line of the tree, as its label, number and text.
fn lines_on_disk(root: &Path) -> Vec<String> {
    let files = files_under(root, &AddOptions::default())
        .unwrap()
        .into_iter()
        .filter(|it| it != Path::new(".fmstore"));
    let files = BTreeMap::from_iter(
        files.map(|it| (it.display().to_string(), fs::read_to_string(root.join(it)).unwrap())),
    );
    let lines = files.iter().flat_map(|(name, text)| {
        text.lines().zip(1..).map(move |(line, at)| format!("t/{name}:{at}:{line}"))
    });
    lines.collect()
}

fn lines_found(snapshot: &Snapshot, query: Query) -> Vec<String> {
    let found = snapshot.search(query).unwrap().map(Result::unwrap);
    found
        .map(|it| format!("{}:{}:{}", it.label().escape_ascii(), it.id(), it.text().escape_ascii()))
        .collect()
}

/// The files that are visited and hold `needle`, and how they were come by.
fn files_with(
    files: &Files,
    matcher: Option<&TextMatcher>,
    needle: &[u8],
) -> (BTreeSet<PathBuf>, String) {
    let holding = Mutex::new(BTreeSet::new());
    let visited = files.visit(matcher, &|found| {
        if let Found::File { path, .. } = found
            && memchr::memmem::find(&fs::read(path).unwrap(), needle).is_some()
        {
            assert!(holding.lock().unwrap().insert(path.to_owned()), "{path:?} came twice");
        }
        true
    });
    (holding.into_inner().unwrap(), visited.unwrap().plans.concat())
}

fn random_files(rng: &mut Rng, root: &Path) -> Files {
    let below =
        Some(root.join(rng.choice(NAMES).unwrap())).filter(|it| it.is_dir() && rng.u8(..3) == 0);
    let mut files = Files {
        paths: vec![below.unwrap_or(root.to_owned())],
        threads: rng.usize(1..3),
        ..Files::default()
    };
    match rng.u8(..14) {
        0 => files.hidden = true,
        1 => files.set_no_ignore(true),
        2 => files.glob.push(rng.choice(["*.rs", "!a", "e", "*"]).unwrap().into()),
        3 => files.types.push(("rust".into(), rng.bool())),
        4 => files.max_depth = Some(rng.usize(..3)),
        5 => files.max_filesize = Some(100),
        6 => files.follow = true,
        _ => {}
    }
    files
}

#[test]
fn answers_are_those_of_the_disk_whatever_the_stores_age() {
    let (mut unwalked, mut from_stamps) = (0, 0);
    for seed in 0..scaled(10, 400) {
        let (rng, dir) = (&mut Rng::with_seed(seed), scratch());
        let (root, options) = (dir.path().join("t"), tiny_options(rng));
        let store = root.join(".fmstore");
        fs::create_dir(&root).unwrap();
        (0..80).for_each(|_| edit(rng, &root));
        let change = |options: &WriteOptions, work: &mut dyn FnMut(&mut Transaction)| {
            let mut transaction = Transaction::begin(&store, options).unwrap();
            work(&mut transaction);
            transaction.commit().unwrap();
        };
        let settings = random_settings(rng);
        change(&options, &mut |it| _ = it.add_files(&[&root], &settings).unwrap());
        for round in 0..12 {
            let context = format!("seed {seed}, round {round}");
            (0..rng.usize(..4)).for_each(|_| edit(rng, &root));
            let (snapshot, expected) = (Snapshot::open(&store).unwrap(), lines_on_disk(&root));
            assert_eq!(lines_found(&snapshot, Query::new("").fresh(true)), expected, "{context}");
            let is_current = lines_found(&snapshot, Query::new("")) == expected;
            assert!(
                is_current || !snapshot.changes(&[""; 0]).unwrap().files.is_empty(),
                "{context}"
            );
            let count: u64 = expected
                .iter()
                .map(|it| it.rsplit(':').next().unwrap().matches("ab").count() as u64)
                .sum();
            assert_eq!(snapshot.count(Query::new("ab").fresh(true)).unwrap(), count, "{context}");
            assert_eq!(
                snapshot.count_by_collection(Query::new("ab").fresh(true)).unwrap(),
                [(b"t".into(), count)],
                "{context}"
            );
            let loaded = snapshot.fresh().unwrap().resident(1 << 20).unwrap();
            assert_eq!(loaded.locate("ab").unwrap().count() as u64, count, "{context}");
            for _ in 0..8 {
                let (len, files) = (rng.usize(2..5), random_files(rng, &root));
                let needle = random_text(rng, len);
                let matcher = TextMatcher::new(
                    &Query::new(&needle).multiline(true).plan(random_plan(rng)),
                    false,
                )
                .unwrap();
                let (found, plan) = files_with(&files, Some(&matcher), &needle);
                assert_eq!(
                    found,
                    files_with(&files, None, &needle).0,
                    "{context}: {needle:?} {files:?}: {plan}"
                );
                unwalked +=
                    usize::from(plan.contains("from the index") && !plan.contains(" 0 files"));
                from_stamps +=
                    usize::from(plan.contains("rules out") && !plan.contains(" 0 files"));
            }
            if rng.bool() {
                // A directory that has only just changed is not described in the inventory.
                std::thread::sleep(Duration::from_millis(rng.u64(..2) * 20));
                change(&options, &mut |it| _ = it.update(&[""; 0]).unwrap());
                assert_eq!(
                    lines_found(&Snapshot::open(&store).unwrap(), Query::new("")),
                    expected,
                    "{context}"
                );
            }
        }
    }
    assert!(unwalked > 20 && from_stamps > 20, "{unwalked}, {from_stamps}");
}
