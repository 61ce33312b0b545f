//! Segments of megabytes, which choose their own marks and codec, and are read straight from the file.

use std::collections::HashMap;
use std::fs::{self, File};
use std::ops::Range;
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use fastrand::Rng;

use super::scratch;
use crate::catalog::Catalog;
use crate::query::Scope;
use crate::storage::faults::{Call, with_hook};
use crate::storage::{FileReader, PageSource, StoreLocation, StreamId, Table};
use crate::{AddOptions, Matches, Plan, Query, Result, Snapshot, Store, Transaction};

const TEXT_BYTES: usize = 1200 << 10;

/// Lines of a few words each. Some words are far commoner than others.
fn lines(rng: &mut Rng, letters: &[u8], space: &str) -> Vec<String> {
    let mut word =
        || String::from_iter((0..rng.usize(2..12)).map(|_| *rng.choice(letters).unwrap() as char));
    let words = Vec::from_iter((0..300).map(|_| word()));
    let (mut lines, mut bytes) = (Vec::new(), 0);
    while bytes < TEXT_BYTES {
        let count = if space.is_empty() { 100 } else { rng.usize(..12) };
        let line =
            Vec::from_iter((0..count).map(|_| &*words[(rng.f64().powi(3) * 300.0) as usize]));
        lines.push(line.join(space));
        bytes += lines[lines.len() - 1].len() + 1;
    }
    lines
}

fn write(path: &Path, lines: &[String], options: &AddOptions) {
    let mut transaction = Transaction::begin(path, &Default::default()).unwrap();
    transaction.add("text", lines, options).unwrap();
    transaction.commit().unwrap();
}

fn found(snapshot: &Snapshot, pattern: &str, plan: Plan) -> Vec<String> {
    let matches = snapshot.search(Query::new(pattern).plan(plan)).unwrap();
    matches.map(|found| String::from_utf8(found.unwrap().text().to_vec()).unwrap()).collect()
}

fn check_answers(snapshot: &Snapshot, lines: &[String], rng: &mut Rng, patterns: usize) {
    for _ in 0..patterns {
        let line = &lines[rng.usize(..lines.len())];
        let start = rng.usize(..=line.len().saturating_sub(4));
        let Some(pattern) = line.get(start..line.len().min(start + rng.usize(4..20))) else {
            continue;
        };
        let expected = Vec::from_iter(lines.iter().filter(|line| line.contains(pattern)).cloned());
        for plan in [Plan::Auto, Plan::Index, Plan::Scan] {
            assert!(found(snapshot, pattern, plan) == expected, "{pattern:?} by {plan:?}");
        }
    }
}

#[test]
fn text_with_words_marks_them_and_text_without_does_not() {
    let (dir, rng) = (scratch(), &mut Rng::with_seed(1));
    let every_ascii = Vec::from_iter((0..128).filter(|&byte| byte != b'\n'));
    let cases =
        [(&b"abcdefghij_09"[..], " ", true), (b"abcdefghij", "", false), (&every_ascii, "", true)];
    for (number, (letters, space, marks_words)) in cases.into_iter().enumerate() {
        let (path, lines) = (dir.path().join(number.to_string()), lines(rng, letters, space));
        write(&path, &lines, &AddOptions::default());
        let snapshot = Snapshot::open(&path).unwrap();
        assert_eq!(snapshot.inspect("text").unwrap()[0].marks_words, marks_words, "case {number}");
        assert!(fs::metadata(&path).unwrap().len() < TEXT_BYTES as u64, "case {number}");
        check_answers(&snapshot, &lines, rng, 10);
        assert!(Store::open(&path).unwrap().verify(&Default::default()).unwrap().is_empty());
    }
}

#[test]
fn a_log_is_small_and_finds_its_ids_times_and_common_words() {
    let (dir, rng) = (scratch(), &mut Rng::with_seed(6));
    let messages =
        ["request started method=GET", "cache lookup finished", "request finished status=200"];
    let ids = Vec::from_iter((0..5000).map(|_| rng.u64(..)));
    let line = |number: usize| {
        let (id, message) = (ids[number / 4 + rng.usize(..9)], rng.choice(messages).unwrap());
        // Some lines are longer than the longest gap between marks.
        let rest = if rng.u8(..100) == 0 {
            format!("failure{} {}", rng.u8(..9), "-".repeat(600))
        } else {
            String::new()
        };
        format!(
            "2026-03-01T10:{:02}:{:02}Z INFO service=billing request={id:016x} {message}{rest}",
            number / 600,
            number / 10 % 60
        )
    };
    let lines = Vec::from_iter((0..16_000).map(line));
    let path = dir.path().join("log.fm");
    write(&path, &lines, &AddOptions::default());
    let snapshot = Snapshot::open(&path).unwrap();
    let segment = &snapshot.inspect("text").unwrap()[0];
    assert_eq!((segment.marks_words, segment.sample_rate), (true, 256));
    let (stored, text) = (fs::metadata(&path).unwrap().len() as usize, lines.concat().len());
    assert!(2 * stored < text, "{stored} bytes for {text}");
    check_answers(&snapshot, &lines, rng, 25);
    assert!(Store::open(&path).unwrap().verify(&Default::default()).unwrap().is_empty());
}

#[test]
fn marks_leave_room_for_the_rest_of_a_small_store() {
    let (dir, rng) = (scratch(), &mut Rng::with_seed(5));
    let words = Vec::from_iter((0..400).map(|_| format!("{:05x} ", rng.u32(..1 << 20))));
    for vocabulary in [100, 200, 400] {
        let line = |_| String::from_iter((0..8).map(|_| &*words[rng.usize(..vocabulary)]));
        let lines = Vec::from_iter((0..TEXT_BYTES / 49).map(line));
        let path = dir.path().join(vocabulary.to_string());
        write(&path, &lines, &AddOptions::default());
        let bytes = fs::metadata(&path).unwrap().len();
        assert!(bytes < TEXT_BYTES as u64, "{bytes} bytes with {vocabulary} words");
    }
}

#[test]
fn a_word_is_located_in_a_few_pages_and_a_page_is_one_read() {
    let (dir, rng) = (scratch(), &mut Rng::with_seed(2));
    let mut lines = lines(rng, b"abcdefghij", " ");
    lines.iter_mut().step_by(100).for_each(|line| line.push_str(" needle"));
    let options = [AddOptions::default(), AddOptions::default().sample_rate(16)];
    let [at_words, regular] = options.map(|options| {
        let path = dir.path().join(format!("{}.fm", rng.u64(..)));
        write(&path, &lines, &options);
        let reads = Arc::new(AtomicUsize::new(0));
        let counter = Arc::clone(&reads);
        let count = move |_: &File, _: Call| {
            counter.fetch_add(1, Ordering::Relaxed);
            Ok(())
        };
        let snapshot = with_hook(count, || Snapshot::open(&path).unwrap());
        let opening = reads.load(Ordering::Relaxed);
        let hits = snapshot.locate(Query::new("needle").plan(Plan::Index)).unwrap().count();
        assert_eq!(hits, lines.len().div_ceil(100));
        let (pages, reads) =
            (snapshot.pages_read() as usize, reads.load(Ordering::Relaxed) - opening);
        assert!(reads <= pages + 12, "{reads} reads for {pages} pages");
        pages
    });
    assert!(2 * at_words < regular, "{at_words} pages against {regular}");
}

/// A store's file, and what is asked of it.
struct Watched {
    file: Arc<FileReader>,
    /// Each page that was fetched ahead, and whether it has been read since.
    fetched: Mutex<HashMap<(usize, u32), bool>>,
}

impl PageSource for Watched {
    fn read(
        &self,
        stream: &StreamId,
        pages: Range<u32>,
        take: &mut dyn FnMut(&[u8]),
    ) -> Result<()> {
        for page in pages.clone() {
            let key = (stream.table as usize, page);
            self.fetched.lock().unwrap().entry(key).and_modify(|is_read| *is_read = true);
        }
        self.file.read(stream, pages, take)
    }

    fn is_cold(&self) -> bool {
        self.file.is_cold()
    }

    fn fetch_ahead(&self, stream: &StreamId, pages: &[u32]) {
        for &page in pages {
            self.fetched.lock().unwrap().entry((stream.table as usize, page)).or_default();
        }
        self.file.fetch_ahead(stream, pages);
    }
}

#[test]
fn a_slow_disk_is_asked_ahead_for_pages_that_are_then_read() {
    let (dir, rng) = (scratch(), &mut Rng::with_seed(3));
    let (path, mut lines) = (dir.path().join("store.fm"), lines(rng, b"abcdefghij", " "));
    // With more hits, the whole index would be loaded.
    lines.iter_mut().step_by(4000).for_each(|line| line.push_str(" needle"));
    write(&path, &lines, &AddOptions::default());
    let wait = |_: &File, _: Call| {
        std::thread::sleep(Duration::from_micros(50));
        Ok(())
    };
    check_answers(&with_hook(wait, || Snapshot::open(&path).unwrap()), &lines, rng, 5);

    let file = Arc::new(with_hook(wait, || FileReader::open(&StoreLocation::of(&path)).unwrap()));
    let watched = Arc::new(Watched { file: Arc::clone(&file), fetched: Mutex::default() });
    let catalog = Catalog::new(watched.clone(), file.root().catalog, file.place()).unwrap();
    let query = Query::new("needle").plan(Plan::Index);
    let matches =
        Matches::new(&Scope::new(vec![Arc::new(catalog)]), query.unchecked(), None).unwrap();
    assert_eq!(matches.map(Result::unwrap).count(), lines.len().div_ceil(4000));
    let fetched = watched.fetched.lock().unwrap();
    let used =
        Vec::from_iter(fetched.iter().filter(|(_, is_read)| **is_read).map(|(key, _)| key.0));
    for table in [Table::Occ, Table::Samples, Table::Records, Table::Text] {
        assert!(used.contains(&(table as usize)), "nothing of {table:?}");
    }
    let (used, pages) = (used.len(), file.pages_read() as usize);
    assert!(2 * used > pages, "{used} of {pages} pages were fetched ahead");
    assert!(10 * used > 9 * fetched.len(), "{used} of {} were of use", fetched.len());
}

#[test]
fn an_expression_with_no_literal_finds_its_lines_in_a_long_scan() {
    let (dir, rng) = (scratch(), &mut Rng::with_seed(4));
    let (path, lines) = (dir.path().join("store.fm"), lines(rng, b"abcdefghij_09", " "));
    write(&path, &lines, &AddOptions::default());
    let snapshot = Snapshot::open(&path).unwrap();
    for pattern in [r"[a-z]{4}[0-9]{2}", r"^\w{2,5}\s\w+$", r"\b\w{11}\b", "^$"] {
        let regex = regex_automata::meta::Regex::new(pattern).unwrap();
        let expected = (1..).zip(&lines).filter(|(_, line)| regex.is_match(line.as_bytes()));
        let query = Query::new(pattern).regex(true).plan(Plan::Scan);
        let found = snapshot.search(query).unwrap().map(|found| found.unwrap().id().to_string());
        assert!(found.eq(expected.map(|(number, _): (u64, _)| number.to_string())), "{pattern}");
    }
}
