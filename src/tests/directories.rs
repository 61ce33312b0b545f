//! Random histories of a real directory under updates, against adding it afresh.

use std::fs;
use std::path::{Path, PathBuf};

use fastrand::Rng;

use super::plain::random_text;
use super::random_store::tiny_options;
use super::{scaled, scratch};
use crate::{AddOptions, Added, Mode, Snapshot, Store, Transaction};

const NAMES: [&str; 8] = ["a", "b.log", "c.fa", "d.fa", "sub", "sub/a", "sub/e.fa", "sub/deep/f"];

fn random_content(name: &str, rng: &mut Rng) -> Vec<u8> {
    let line = |rng: &mut Rng| random_text(rng, 30) + "\n";
    let text = String::from_iter((0..rng.usize(..8)).map(|number| match name.ends_with(".fa") {
        true => format!(
            ">s{number}\n{}{}",
            line(rng),
            ["", "UU\n", "MEEFPQLIEEFPQLI\n"][rng.usize(..3)]
        ),
        false => line(rng),
    }));
    match rng.u8(..8) {
        0 => [b"\x01\0\x02\0\0\0\xff", text.as_bytes()].concat(),
        1 if !name.ends_with(".fa") => [&[0; 5], text.as_bytes()].concat(),
        _ => text.into_bytes(),
    }
}

/// Clears the way for a file at `path`, where a directory may be, or a file in place of one.
fn clear(root: &Path, path: &Path) {
    let _ = fs::remove_dir_all(path);
    path.ancestors().take_while(|path| *path != root).for_each(|path| _ = fs::remove_file(path));
    fs::create_dir_all(path.parent().unwrap()).unwrap();
}

fn stir(root: &Path, rng: &mut Rng) {
    let [name, other] = [0; 2].map(|_| NAMES[rng.usize(..NAMES.len())]);
    let (path, old) = (root.join(name), fs::read(root.join(name)).ok());
    let content = match (rng.u8(..6), old) {
        (0, _) => return clear(root, &path),
        (1, Some(old)) => old,
        (2, Some(old)) => [old, random_content(name, rng)].concat(),
        (3, Some(old)) if name.ends_with(".fa") == other.ends_with(".fa") => {
            clear(root, &path);
            clear(root, &root.join(other));
            return fs::write(root.join(other), old).unwrap();
        }
        _ => random_content(name, rng),
    };
    // A sequence file that has binary data after its start is broken, and would keep its old text.
    if !(name.ends_with(".fa") && content.first() == Some(&b'>') && content.contains(&0)) {
        clear(root, &path);
        fs::write(path, content).unwrap();
    }
}

fn add(store: &Path, path: &Path, options: AddOptions, rng: &mut Rng) -> Added {
    let mut transaction = Transaction::begin(store, &tiny_options(rng)).unwrap();
    let added = transaction.add_files(&[path], &options).unwrap();
    transaction.commit().unwrap();
    added
}

/// Each label's export, then every hit of a pattern on both strands.
fn contents(store: &Path) -> Vec<String> {
    let snapshot = Snapshot::open(store).unwrap();
    let export = |label: Vec<u8>| {
        let mut bytes = Vec::new();
        snapshot.export_label(&label, &mut bytes).unwrap();
        format!("{}: {}", label.escape_ascii(), bytes.escape_ascii())
    };
    let hits = snapshot.locate(crate::Query::new("AA").both_strands(true)).unwrap();
    let hits = hits.map(|hit| format!("{:?}", hit.unwrap()));
    snapshot.labels("tree").unwrap().into_iter().map(export).chain(hits).collect()
}

#[test]
fn updates_give_what_a_fresh_add_gives() {
    for seed in 0..scaled(6, 200) {
        let (dir, rng) = (scratch(), &mut Rng::with_seed(seed));
        let mut home: PathBuf = dir.path().join("home");
        fs::create_dir_all(home.join("tree")).unwrap();
        let update = || AddOptions::default().mode(Mode::Update);
        for step in 0..25 {
            if rng.u8(..10) == 0 {
                let old = std::mem::replace(&mut home, dir.path().join(step.to_string()));
                fs::rename(old, &home).unwrap();
            }
            let (tree, store) = (home.join("tree"), home.join("store.fm"));
            (0..rng.usize(..5)).for_each(|_| stir(&tree, rng));
            let is_text = |bytes: Vec<u8>| !bytes.contains(&0);
            if step > 0 && rng.u8(..4) == 0 && fs::read(tree.join("a")).is_ok_and(is_text) {
                // Naming one file loses none of the others.
                let labels = || Snapshot::open(&store).unwrap().labels("tree").unwrap();
                let is_there =
                    |label: &Vec<u8>| home.join(str::from_utf8(label).unwrap()).is_file();
                let kept = Vec::from_iter(labels().into_iter().filter(is_there));
                add(&store, &tree.join("a"), update().name("tree"), rng);
                assert!(
                    kept.iter().all(|label| labels().contains(label)),
                    "seed {seed}, step {step}"
                );
            }
            let added = add(&store, &tree, update(), rng);
            // A file that has turned binary stays if it still has its records, but a fresh add skips it.
            let has_junk = |name: &&str| fs::read(tree.join(name)).is_ok_and(|it| it.contains(&1));
            let labels = Snapshot::open(&store).unwrap().labels("tree").unwrap();
            let is_stored = |name: &&str| labels.contains(&format!("tree/{name}").into_bytes());
            let kept = Vec::from_iter(NAMES.into_iter().filter(has_junk).filter(is_stored));
            if !kept.is_empty() {
                kept.iter().for_each(|name| fs::remove_file(tree.join(name)).unwrap());
                add(&store, &tree, update(), rng);
            }
            if rng.u8(..8) == 0 {
                Store::open(&store).unwrap().compact(&tiny_options(rng), None).unwrap();
            }
            let fresh = dir.path().join("fresh.fm");
            add(&fresh, &tree, AddOptions::default().mode(Mode::Replace), rng);
            assert_eq!(contents(&store), contents(&fresh), "seed {seed}, step {step}, {added:?}");
        }
        assert_eq!(Store::open(&home).unwrap().verify(&Default::default()).unwrap(), []);
    }
}
