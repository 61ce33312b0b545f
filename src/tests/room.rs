//! A store's file stays near the size of its contents. Bytes are counted, never time.

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use fastrand::Rng;

use super::costs::change;
use super::{BYTES_SORTED, scratch};
use crate::storage::faults::{Call, with_hook};
use crate::{AddOptions, Cancel, Mode, Snapshot, Store, Transaction, WriteOptions};

fn len(path: &Path) -> u64 {
    fs::metadata(path).unwrap().len()
}

fn lines(count: usize, rng: &mut Rng) -> Vec<String> {
    Vec::from_iter((0..count).map(|_| format!("{:032x}", rng.u128(..))))
}

fn append(store: &Path, name: &str, lines: &[String]) {
    change(store, |it| _ = it.add(name, lines, &AddOptions::default().mode(Mode::Append)).unwrap());
}

fn assert_sound(store: &Path) {
    assert_eq!(Store::open(store).unwrap().verify(&Cancel::new()).unwrap(), []);
}

/// The bytes that `work` writes, and the greatest length that it gives a file.
fn written_by(work: impl FnOnce()) -> [u64; 2] {
    let counts = Arc::new([0; 2].map(AtomicU64::new));
    let shared = Arc::clone(&counts);
    let count = move |_: &File, call: Call| {
        match call {
            Call::Write(_, data) => _ = shared[0].fetch_add(data.len() as u64, Ordering::Relaxed),
            Call::SetLen(len) => _ = shared[1].fetch_max(len, Ordering::Relaxed),
            _ => {}
        }
        Ok(())
    };
    with_hook(count, work);
    counts.each_ref().map(|count| count.load(Ordering::Relaxed))
}

/// Switches a tree between two branches that differ in every fifth file. Those have `differing` lines, and
/// the others 100.
fn switch_branches(files: usize, differing: usize, switches: u64) {
    let dir = scratch();
    let [store, tree] = ["store.fm", "tree"].map(|name| dir.path().join(name));
    fs::create_dir(&tree).unwrap();
    let write = |file: usize, branch: u64| {
        let rng = &mut Rng::with_seed(2 * file as u64 + branch);
        let lines = lines(if file.is_multiple_of(5) { differing } else { 100 }, rng);
        fs::write(tree.join(format!("{file:04}")), lines.join("\n") + "\n").unwrap();
    };
    let update = |segment_bytes| {
        let options = WriteOptions::default().segment_bytes(segment_bytes);
        let mut transaction = Transaction::begin(&store, &options).unwrap();
        transaction.add_files(&[&tree], &AddOptions::default().mode(Mode::Update)).unwrap();
        transaction.commit().unwrap();
        BYTES_SORTED.take()
    };
    (0..files).for_each(|file| write(file, 0));
    // Several segments, as several cores would build them.
    let (whole, new) = (update(1200 << 10), len(&store));
    let changed = (files / 5 * differing * 33) as u64;
    for switch in 1..=switches {
        (0..files).step_by(5).for_each(|file| write(file, switch % 2));
        let (sorted, len) = (update(16 << 20), len(&store));
        println!("{changed} of {whole} changed and {sorted} were sorted; {new} became {len}");
        // The first switch also tallies what went, or builds again what stayed.
        let most = if switch == 1 { changed * 5 / 2 } else { changed * 11 / 10 };
        assert!(changed <= sorted && sorted <= most);
        assert!(len <= new * 3 / 2);
        let first = lines(1, &mut Rng::with_seed(0));
        assert_eq!(Snapshot::open(&store).unwrap().count(&first[0]).unwrap(), 1 - switch % 2);
    }
    assert_sound(&store);
}

#[test]
fn a_switch_of_branches_costs_what_differs() {
    switch_branches(1400, 100, 8);
}

#[test]
fn a_switch_of_branches_that_differ_in_their_largest_files_costs_what_differs() {
    switch_branches(700, 330, 6);
}

#[test]
fn the_room_that_a_reader_held_is_given_back() {
    let (dir, rng) = (scratch(), &mut Rng::with_seed(0));
    let store = dir.path().join("store.fm");
    append(&store, "log", &lines(40_000, rng));
    let (new, reader) = (len(&store), Snapshot::open(&store).unwrap());
    let mut longest = 0;
    for _ in 0..500 {
        append(&store, "log", &lines(1, rng));
        longest = longest.max(len(&store));
    }
    assert_eq!(reader.search("").unwrap().map(Result::unwrap).count(), 40_000);
    drop(reader);
    append(&store, "log", &lines(1, rng));
    println!("{new} became {longest} at most, and then {}", len(&store));
    assert!(longest.max(len(&store)) <= new * 3 / 2);
    assert_eq!(Snapshot::open(&store).unwrap().search("").unwrap().count(), 40_501);
    assert_sound(&store);
}

#[test]
fn small_commits_do_not_copy_the_store() {
    let (dir, rng) = (scratch(), &mut Rng::with_seed(0));
    let store = dir.path().join("store.fm");
    append(&store, "log", &lines(40_000, rng));
    // Holding the file keeps its number from being given to another.
    let file = File::open(&store).unwrap();
    (0..100).for_each(|_| append(&store, "log", &lines(1, rng)));
    assert_eq!(file.metadata().unwrap().ino(), fs::metadata(&store).unwrap().ino());
}

/// A store with a large collection, `first`, before a small one, `last`.
fn with_much_to_remove(store: &Path) {
    let rng = &mut Rng::with_seed(0);
    append(store, "first", &lines(40_000, rng));
    append(store, "last", &lines(10_000, rng));
}

#[test]
fn a_removal_gives_its_room_back_unless_a_copy_would_break_a_link() {
    let dir = scratch();
    let [store, link] = ["store.fm", "link.fm"].map(|name| dir.path().join(name));
    with_much_to_remove(&store);
    let before = len(&store);
    fs::hard_link(&store, &link).unwrap();
    change(&store, |it| _ = it.remove("first").unwrap());
    assert!(same_file::is_same_file(&store, &link).unwrap() && len(&store) > before * 3 / 4);

    fs::remove_file(&link).unwrap();
    change(&store, |it| it.set_note("any", "change").unwrap());
    assert!(len(&store) < before / 2, "{before} became {}", len(&store));
    assert_eq!(fs::read_dir(dir.path()).unwrap().count(), 1);
    assert_sound(&store);
}

#[test]
fn a_damaged_store_is_not_copied_and_later_commits_do_not_try_again() {
    let dir = scratch();
    let store = dir.path().join("store.fm");
    with_much_to_remove(&store);
    let last = Snapshot::open(&store).unwrap().scope().segments().unwrap()[1].clone();
    let text = last.stream(crate::storage::Table::Text).to_vec().unwrap();
    drop(last);
    let mut bytes = fs::read(&store).unwrap();
    let at = memchr::memmem::find(&bytes, &text[50_000..50_040]).unwrap();
    bytes[at] ^= 1;
    fs::write(&store, &bytes).unwrap();

    change(&store, |it| _ = it.remove("first").unwrap());
    assert!(len(&store) > bytes.len() as u64 * 3 / 4);
    let modified = || fs::metadata(dir.path()).unwrap().modified().unwrap();
    File::open(dir.path()).unwrap().set_modified(std::time::UNIX_EPOCH).unwrap();
    change(&store, |it| it.set_note("any", "change").unwrap());
    assert_eq!(modified(), std::time::UNIX_EPOCH, "a file was staged");
}

#[test]
fn a_write_that_fills_the_disk_leaves_the_file_as_long_as_it_was() {
    let (dir, rng) = (scratch(), &mut Rng::with_seed(0));
    let store = dir.path().join("store.fm");
    append(&store, "log", &lines(5000, rng));
    let (before, more) = (len(&store), lines(20_000, rng));
    for (room, is_sparse) in
        [(0, true), (50_000, true), (400_000, true), (0, false), (400_000, false)]
    {
        let fill = move |_: &File, call: Call| match call {
            Call::Write(at, data) if at + data.len() as u64 > before + room => {
                Err(io::ErrorKind::StorageFull.into())
            }
            Call::SetLen(len) if !is_sparse && len > before + room => {
                Err(io::ErrorKind::StorageFull.into())
            }
            _ => Ok(()),
        };
        let outcome = with_hook(fill, || {
            let mut transaction = Transaction::begin(&store, &WriteOptions::default())?;
            transaction.add("more", &more, &AddOptions::default())?;
            transaction.commit()
        });
        assert_eq!(outcome.unwrap_err().io_kind(), Some(io::ErrorKind::StorageFull));
        assert_eq!(len(&store), before, "{room}, {is_sparse}");
        assert_sound(&store);
    }
    append(&store, "more", &more);
    assert_sound(&store);
}

#[test]
fn compaction_first_trims_what_a_killed_writer_left() {
    let (dir, rng) = (scratch(), &mut Rng::with_seed(0));
    let [store, wreck] = ["store.fm", "wreck.fm"].map(|name| dir.path().join(name));
    append(&store, "log", &lines(5000, rng));
    let before = len(&store);
    let mut transaction = Transaction::begin(&store, &WriteOptions::default()).unwrap();
    transaction.add("more", lines(30_000, rng), &AddOptions::default()).unwrap();
    // Removing a record waits until all is built. A copy made then is what a kill would leave.
    transaction.remove_records("more", "more", &[1.into()]).unwrap();
    fs::copy(&store, &wreck).unwrap();
    let old = File::open(&wreck).unwrap();
    assert!(len(&wreck) > 3 * before);
    Store::open(&wreck).unwrap().compact(&WriteOptions::default(), None).unwrap();
    assert!(old.metadata().unwrap().len() < before * 3 / 2);
}

#[test]
fn a_write_extends_the_file_to_at_most_twice_its_contents() {
    let (dir, rng) = (scratch(), &mut Rng::with_seed(0));
    let store = dir.path().join("store.fm");
    append(&store, "log", &lines(30_000, rng));
    for count in [1, 3000, 1, 12_000, 1] {
        let before = len(&store);
        let [written, longest] = written_by(|| append(&store, "log", &lines(count, rng)));
        assert!(before < longest && longest <= 2 * (before + written), "{before}, {longest}");
    }
}
