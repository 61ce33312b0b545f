//! Errors, results and traces as values.

use std::error::Error as _;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::Path;
use std::{fs, io};

use super::scratch;
use crate::input::ReadOptions;
use crate::{
    AddOptions, Error, Hit, Hits, Match, Matches, OwnedHit, OwnedId, OwnedMatch, Plan, Query,
    Snapshot, Store, Trace, Transaction,
};

const _: () = {
    const fn is_shared<T: Send + Sync + 'static>() {}
    const fn is_sent<T: Send + 'static>() {}
    const fn is_unwind_safe<T: UnwindSafe + RefUnwindSafe>() {}
    is_shared::<(Error, Store, Snapshot, Query, Match, Matches, Hit, Hits, OwnedMatch, OwnedHit)>();
    is_sent::<Transaction>();
    is_unwind_safe::<(Error, Store, Query)>();
};

#[test]
fn an_error_has_its_file_its_line_and_its_source() {
    let (dir, store) = (scratch(), Store::in_memory().unwrap());
    let options = AddOptions::default().read(ReadOptions::default().field("a"));
    let failure =
        |path: &Path| store.transaction().unwrap().add_files(&[path], &options).unwrap_err();
    for (name, content, line) in [
        ("rows.jsonl", &b"{\"a\":1}\n{\"a\":\n"[..], Some(2)),
        ("rows.csv", b"a,b\n1,2\n3,4\n5,6,7\n", Some(4)),
        ("rows.csv.gz", b"\x1f\x8b\x08\0\0\0\0\0\0\0", Some(1)),
        ("rows.parquet", b"a,b\n", None),
    ] {
        let path = dir.path().join(name);
        fs::write(&path, content).unwrap();
        let error = failure(&path);
        assert_eq!((error.path(), error.line()), (Some(&*path), line), "{error}");
        assert!(error.source().is_none());
    }
    let absent = dir.path().join("absent");
    let error = failure(&absent);
    let source = error.source().unwrap().downcast_ref::<io::Error>().unwrap();
    assert_eq!((error.path(), source.kind()), (Some(&*absent), io::ErrorKind::NotFound));
    assert_eq!(Store::open(&absent).unwrap_err().path(), Some(&*absent));
}

fn sample() -> Snapshot {
    let store = Store::in_memory().unwrap();
    let mut transaction = store.transaction().unwrap();
    let mut writer = transaction.writer("log", &AddOptions::default()).unwrap();
    writer.push_with_payload(Some("first".into()), "a reset, a reset", b"\xff").unwrap();
    writer.finish().unwrap();
    transaction.commit().unwrap();
    store.snapshot().unwrap()
}

fn owned() -> (OwnedMatch, OwnedHit) {
    let (snapshot, query) = (sample(), Query::new("reset").payloads(true));
    let found = snapshot.search(&query).unwrap().next().unwrap().unwrap();
    ((&found).into(), (&snapshot.locate(&query).unwrap().last().unwrap().unwrap()).into())
}

#[test]
fn owned_results_outlive_their_store() {
    let (found, hit) = owned();
    assert_eq!((&found.text[..], found.spans), (&b"a reset, a reset"[..], vec![2..7, 11..16]));
    assert_eq!(
        (hit.id, hit.range, hit.payload),
        (OwnedId::Name(b"first".into()), 11..16, Some(vec![255]))
    );
}

#[cfg(feature = "serde")]
#[test]
fn owned_results_come_back_from_json_and_from_a_binary_format() {
    let (results, json) = (owned(), serde_json::to_string(&owned()).unwrap());
    assert!(
        json.contains(r#""label":"log","id":{"name":"first"},"field":"","payload":[255]"#),
        "{json}"
    );
    assert_eq!(results, serde_json::from_str(&json).unwrap());
    assert_eq!(results, postcard::from_bytes(&postcard::to_allocvec(&results).unwrap()).unwrap());
}

#[test]
fn a_trace_tells_a_scan_from_the_index() {
    let [index, scan] = [Plan::Index, Plan::Scan].map(|plan| {
        let trace = Trace::new();
        assert_eq!(
            sample().locate(Query::new("reset").plan(plan).trace(&trace)).unwrap().count(),
            2
        );
        trace.figures()
    });
    assert_eq!((index.positions_located, index.bytes_scanned), (2, 0));
    assert_eq!((scan.positions_located, scan.segments_scanned, scan.bytes_scanned), (0, 1, 17));
}
