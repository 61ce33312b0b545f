//! Every kind of write, with each of its calls to the file failed in turn, or cut by a power loss.

use std::fs::{self, File};
use std::io::{self, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use fastrand::Rng;
use tempfile::TempDir;

use super::plain::random_text;
use super::{scaled, scratch};
use crate::storage::faults::{Call, with_hook};
use crate::{
    AddOptions, Cancel, ErrorKind, Mode, Profile, Result, Selection, Snapshot, Store, Transaction,
    WriteOptions,
};

const SECTOR: usize = 512;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Operation {
    Create,
    Add(Mode),
    Remove,
    RemoveLabel,
    RemoveRecords,
    Merge,
    Compact,
    /// A transaction that writes and is dropped.
    Abandon,
    /// The first write after a crash.
    Recover,
    /// A removal after which the file is replaced by a copy.
    Repack,
}

use Operation::*;

const OPERATIONS: [Operation; 12] = [
    Create,
    Add(Mode::New),
    Add(Mode::Append),
    Add(Mode::Replace),
    Add(Mode::Update),
    Remove,
    RemoveLabel,
    RemoveRecords,
    Merge,
    Compact,
    Abandon,
    Recover,
];

/// The collections' profiles, every record, and a count from the indexes; `None` for no store.
type Contents = Option<(Vec<Profile>, Vec<String>, u64)>;

/// One operation, which can be run again and again from the same start.
struct Trial {
    operation: Operation,
    dir: TempDir,
    store: PathBuf,
    /// The file before the operation.
    start: Option<Vec<u8>>,
    before: Contents,
    after: Contents,
}

fn options() -> WriteOptions {
    WriteOptions::default().threads(2).memory(256 << 20).segment_bytes(40_000)
}

fn write_lines(path: &Path, count: usize, rng: &mut Rng) {
    fs::write(path, String::from_iter((0..count).map(|_| random_text(rng, 80) + "\n"))).unwrap();
}

impl Trial {
    fn new(operation: Operation) -> Self {
        let (dir, rng) = (scratch(), &mut Rng::with_seed(1));
        let (store, tree) = (dir.path().join("stores/store.fm"), dir.path().join("tree"));
        fs::create_dir(dir.path().join("stores")).unwrap();
        fs::create_dir(&tree).unwrap();
        write_lines(&tree.join("a"), 200, rng);
        write_lines(&tree.join("b"), 100, rng);
        let mut transaction = Transaction::begin(&store, &options()).unwrap();
        transaction.add_files(&[&tree], &AddOptions::default()).unwrap();
        transaction.add("other", ["GATTACA"], &AddOptions::default()).unwrap();
        transaction.commit().unwrap();
        fs::copy(&store, dir.path().join("copy.fm")).unwrap();
        write_lines(&tree.join("b"), 120, rng);

        if operation == Repack {
            for (name, lines) in [("bulk", 20_000), ("last", 2000)] {
                let lines = (0..lines).map(|_| format!("{:x}", rng.u128(..)));
                let mut transaction =
                    Transaction::begin(&store, &options().segment_bytes(1 << 20)).unwrap();
                transaction.add(name, lines, &AddOptions::default()).unwrap();
                transaction.commit().unwrap();
            }
        }
        let mut start = (operation != Create).then(|| fs::read(&store).unwrap());
        if operation == Recover {
            let mut transaction = Transaction::begin(&store, &options()).unwrap();
            transaction.merge(&Snapshot::open(&store).unwrap(), Mode::Append).unwrap();
            start = Some(fs::read(&store).unwrap());
        }
        let mut trial = Trial { operation, dir, store, start, before: None, after: None };
        trial.reset();
        trial.before = trial.contents();
        trial.run().unwrap();
        trial.after = trial.contents();
        assert_eq!(trial.before == trial.after, operation == Abandon);
        trial.reset();
        trial
    }

    fn reset(&self) {
        let _ = fs::remove_file(&self.store);
        self.start.iter().for_each(|start| fs::write(&self.store, start).unwrap());
    }

    fn run(&self) -> Result<()> {
        if self.operation == Compact {
            return Store::open(&self.store)?.compact(&options(), Some(Profile::Compact));
        }
        let mut transaction = Transaction::begin(&self.store, &options())?;
        let (tree, add) = ([self.dir.path().join("tree")], AddOptions::default());
        match self.operation {
            Create | Add(Mode::New) => drop(transaction.add_files(&tree, &add.name("new"))?),
            Add(mode) => drop(transaction.add_files(&tree, &add.mode(mode))?),
            Remove | Recover => drop(transaction.remove("tree")?),
            Repack => drop(transaction.remove("bulk")?),
            RemoveLabel => drop(transaction.remove_label("tree", "tree/a")?),
            RemoveRecords => {
                transaction.remove_records("tree", "tree/a", &[Selection::Numbers(5..=30)])?;
            }
            _ => transaction
                .merge(&Snapshot::open(self.dir.path().join("copy.fm"))?, Mode::Append)?,
        }
        if self.operation == Abandon { Ok(()) } else { transaction.commit() }
    }

    fn contents(&self) -> Contents {
        let snapshot = self.store.exists().then(|| Snapshot::open(&self.store).unwrap())?;
        let records = snapshot.search("").unwrap().map(Result::unwrap).map(|record| {
            let [label, text] = [record.label(), record.text()].map(String::from_utf8_lossy);
            format!("{label}:{}:{text}", record.id())
        });
        let profiles = snapshot.collections().iter().map(|info| info.profile).collect();
        Some((profiles, records.collect(), snapshot.count("A").unwrap()))
    }

    /// The store must be as before or as after, and as after if `is_promised`. It must be sound,
    /// and take the operation again.
    fn check(&self, is_promised: bool, context: &str) {
        println!("{:?}, {context}", self.operation);
        let found = self.contents();
        if found != self.after {
            assert!(!is_promised, "a commit was lost");
            assert!(found == self.before, "the store is neither as before nor as after");
            self.run().unwrap();
            assert!(self.contents() == self.after, "the second try gave another store");
        }
        // The recovery that the next writer makes must keep what readers have seen.
        let mut transaction = Transaction::begin(&self.store, &options()).unwrap();
        transaction
            .merge(&Snapshot::open(self.dir.path().join("copy.fm")).unwrap(), Mode::Append)
            .unwrap();
        drop(transaction);
        assert!(self.contents() == self.after, "recovery changed the store");
        assert_eq!(Store::open(&self.store).unwrap().verify(&Cancel::new()).unwrap(), []);
        assert_eq!(fs::read_dir(self.dir.path().join("stores")).unwrap().count(), 1);
    }

    /// Fails call `number`, and if `lasts` all later ones. Gives whether there was such a call.
    fn fail(&self, number: usize, lasts: bool) -> bool {
        self.reset();
        let calls = Arc::new(AtomicUsize::new(0));
        let counter = Arc::clone(&calls);
        let hook = move |mut file: &File, call: Call| {
            if let Call::Read(_) = call {
                return Ok(());
            }
            let now = counter.fetch_add(1, Ordering::Relaxed);
            if now < number || (now > number && !lasts) {
                return Ok(());
            }
            // A disk that fills up takes part of a write.
            if let Call::Write(offset, data) = call {
                file.seek(SeekFrom::Start(offset))?;
                file.write_all(&data[..data.len() / 2 / SECTOR * SECTOR])?;
            }
            Err(io::ErrorKind::StorageFull.into())
        };
        let outcome = with_hook(hook, || self.run());
        self.check(outcome.is_ok(), &format!("call {number}, lasting {lasts}: {outcome:?}"));
        if let Err(error) = outcome {
            assert_eq!(error.kind(), ErrorKind::Io);
            assert_eq!(error.io_kind(), Some(io::ErrorKind::StorageFull));
            assert!(error.to_string().contains("store.fm"));
        }
        calls.load(Ordering::Relaxed) > number
    }

    /// What the operation does to its file, with each write cut into sectors, and cut at the syncs.
    fn record(&self) -> Vec<Vec<Effect>> {
        let log = Arc::new(Mutex::new(vec![Vec::new()]));
        let shared = Arc::clone(&log);
        let hook = move |_: &File, call: Call| {
            let mut log = shared.lock().unwrap();
            let pending = log.last_mut().unwrap();
            match call {
                Call::Read(_) | Call::SyncDirectory => {}
                Call::Sync => log.push(Vec::new()),
                Call::SetLen(len) => pending.push(Effect::Resize(len as usize)),
                Call::Write(offset, data) => {
                    let sectors = (offset as usize..).step_by(SECTOR).zip(data.chunks(SECTOR));
                    pending.extend(sectors.map(|(at, sector)| Effect::Write(at, sector.to_vec())));
                }
            }
            Ok(())
        };
        with_hook(hook, || self.run()).unwrap();
        std::mem::take(&mut log.lock().unwrap())
    }
}

enum Effect {
    Write(usize, Vec<u8>),
    Resize(usize),
}

impl Effect {
    fn apply(&self, image: &mut Vec<u8>) {
        match self {
            Effect::Resize(len) => image.resize(*len, 0),
            // What lies past the length that reached the disk is lost.
            Effect::Write(at, bytes) => {
                image.iter_mut().skip(*at).zip(bytes).for_each(|(old, new)| *old = *new)
            }
        }
    }
}

#[test]
fn each_write_resize_and_sync_may_fail() {
    let (rng, stride) = (&mut Rng::with_seed(0), scaled(8, 1) as usize);
    let mut failures = 0;
    for trial in OPERATIONS.map(Trial::new) {
        for lasts in [false, true] {
            let numbers = (rng.usize(..stride)..).step_by(stride);
            failures += numbers.take_while(|&number| trial.fail(number, lasts)).count();
        }
    }
    println!("{failures} failures");
    assert!(failures > 3 * OPERATIONS.len());
}

#[cfg(any(target_os = "linux", target_os = "macos"))]
#[test]
fn a_copy_that_gives_room_back_may_fail_at_each_call() {
    let (trial, stride) = (Trial::new(Repack), scaled(13, 1) as usize);
    let len = || fs::metadata(&trial.store).unwrap().len();
    let before = len();
    trial.run().unwrap();
    assert!(len() < before / 2, "{before} became {}", len());
    for lasts in [false, true] {
        let numbers = (usize::from(lasts)..).step_by(stride);
        assert!(numbers.take_while(|&number| trial.fail(number, lasts)).count() > 3);
    }
}

#[test]
fn a_power_loss_may_drop_tear_and_reorder_what_was_not_synced() {
    let (rng, mut losses) = (&mut Rng::with_seed(0), 0);
    for trial in OPERATIONS.map(Trial::new) {
        let is_staged = matches!(trial.operation, Create | Compact);
        let mut synced = trial.start.clone().filter(|_| !is_staged).unwrap_or_default();
        let log = trial.record();
        for (syncs, pending) in log.iter().enumerate() {
            let has_returned = syncs + 1 == log.len();
            for _ in 0..scaled(1, 20) {
                let (mut image, share) = (synced.clone(), [0, 2, 5, 8, 10][rng.usize(..5)]);
                let mut kept = Vec::from_iter(pending.iter().filter(|_| rng.u8(..10) < share));
                if rng.bool() {
                    rng.shuffle(&mut kept);
                }
                kept.iter().for_each(|effect| effect.apply(&mut image));
                trial.reset();
                let name = if is_staged && !has_returned { ".store.fm.tmp" } else { "store.fm" };
                fs::write(trial.store.with_file_name(name), image).unwrap();
                trial.check(has_returned, &format!("{share} tenths kept after {syncs} syncs"));
                losses += 1;
            }
            pending.iter().for_each(|effect| effect.apply(&mut synced));
        }
    }
    println!("{losses} power losses");
    assert!(losses > 3 * OPERATIONS.len());
}

#[cfg(unix)]
#[test]
fn a_directory_that_cannot_be_synced_fails_no_commit_but_a_failing_disk_does() {
    use libc::{EACCES, EBADF, EINVAL, EIO, ENOSPC, ENOSYS, ENOTSUP, EPERM};

    for trial in [Create, Compact].map(Trial::new) {
        for code in [EINVAL, ENOTSUP, ENOSYS, EBADF, EACCES, EPERM, EIO, ENOSPC] {
            trial.reset();
            let hook = move |_: &File, call: Call| match call {
                Call::SyncDirectory => Err(io::Error::from_raw_os_error(code)),
                _ => Ok(()),
            };
            let outcome = with_hook(hook, || trial.run());
            assert_eq!(outcome.is_err(), matches!(code, EIO | ENOSPC), "{code}: {outcome:?}");
            if let Err(error) = outcome {
                assert_eq!(error.raw_os_error(), Some(code));
                assert!(error.to_string().contains("store.fm: the change is made"), "{error}");
            }
            assert!(trial.contents() == trial.after);
        }
    }
}

#[test]
fn no_write_touches_a_file_that_is_cut_off_at_any_length() {
    const PAGE: usize = 4096;
    for trial in OPERATIONS.into_iter().filter(|&operation| operation != Create).map(Trial::new) {
        let whole = trial.start.as_ref().unwrap();
        let pages = (0..whole.len()).step_by(PAGE).flat_map(|start| [start, start + PAGE - 1]);
        for len in pages.chain([1, 8, 9, 319, 320]) {
            fs::write(&trial.store, &whole[..len]).unwrap();
            let Err(error) = trial.run() else {
                // What a dead writer added to the file was never part of the store.
                assert_eq!(trial.operation, Recover, "{len} bytes were accepted");
                trial.check(true, &format!("cut to {len}"));
                continue;
            };
            let expected = if len < 9 { ErrorKind::NotAStore } else { ErrorKind::Damaged };
            assert_eq!(error.kind(), expected, "{:?} at {len}: {error}", trial.operation);
            assert!(fs::read(&trial.store).unwrap() == whole[..len]);
            assert_eq!(fs::read_dir(trial.dir.path().join("stores")).unwrap().count(), 1);
        }
    }
}

#[test]
fn recovery_reads_little_and_the_next_write_reclaims_the_space() {
    let dir = tempfile::tempdir().unwrap();
    let [path, wreck] = ["store.fm", "wreck.fm"].map(|name| dir.path().join(name));
    let len = |path: &Path| fs::metadata(path).unwrap().len();
    let (store, rng) = (Store::create(&path).unwrap(), &mut Rng::with_seed(0));
    let mut transaction = store.transaction().unwrap();
    let mut lines = |count| Vec::from_iter((0..count).map(|_| format!("{:x}", rng.u128(..))));
    transaction.add("lines", lines(40_000), &AddOptions::default()).unwrap();
    transaction.commit().unwrap();
    let collections = |path: &Path| Snapshot::open(path).unwrap().collections();
    while collections(&path)[0].stored_bytes < scaled(8, 256) << 20 {
        fs::copy(&path, &wreck).unwrap();
        let mut transaction = store.transaction().unwrap();
        transaction.merge(&Snapshot::open(&wreck).unwrap(), Mode::Append).unwrap();
        transaction.commit().unwrap();
    }
    let (healthy, expected) = (len(&path), collections(&path));
    let mut transaction = store.transaction().unwrap();
    transaction.add("more", lines(healthy / 32), &AddOptions::default()).unwrap();
    // Removing a record waits until all is built and written.
    transaction.remove_records("more", "more", &[1.into()]).unwrap();
    // A copy made now is what a kill would leave.
    fs::copy(&path, &wreck).unwrap();
    drop(transaction);

    let (wrecked, bytes_read) = (len(&wreck), Arc::new(AtomicUsize::new(0)));
    let counter = Arc::clone(&bytes_read);
    let count = move |_: &File, call: Call| {
        if let Call::Read(bytes) = call {
            counter.fetch_add(bytes, Ordering::Relaxed);
        }
        Ok(())
    };
    let take_count = || bytes_read.swap(0, Ordering::Relaxed) as u64;
    let [by_reader, by_writer] = with_hook(count, || {
        assert_eq!(collections(&wreck), expected);
        let by_reader = take_count();
        let mut transaction = Transaction::begin(&wreck, &options()).unwrap();
        transaction.add("log", ["one"], &AddOptions::default()).unwrap();
        transaction.commit().unwrap();
        [by_reader, take_count()]
    });
    let (read, mended) = (by_reader + by_writer, len(&wreck));
    println!("{healthy} bytes grew to {wrecked}; recovery read {read} and left {mended}");
    assert!(0 < by_reader && by_reader < by_writer && read < healthy / 16);
    assert!(wrecked > healthy + healthy / 2 && mended < healthy + healthy / 4);
}
