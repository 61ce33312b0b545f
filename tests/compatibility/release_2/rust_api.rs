//! A program written against release 2's Rust library; never edit it.
//!
//! It names every public item with its exact types, so most of it is checked by compiling.

#![allow(dead_code)]

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::io::{self, Write};
use std::ops::{Range, RangeInclusive};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

use fmstore::classic::FmIndex;
use fmstore::input::{self, Format, ReadOptions, Reader, WalkOptions};
use fmstore::{
    AddOptions, Added, Cancel, Case, Change, ChangeKind, Changes, CollectionInfo, Coverage, Cursor,
    Damage, Error, ErrorKind, Hit, Hits, Id, Match, Matches, Mode, Molecule, Overlap, OwnedHit,
    OwnedId, OwnedMatch, Plan, Profile, Query, Record, RecordWriter, Region, Result, SegmentInfo,
    Selection, Snapshot, SourceFiles, Store, Trace, TraceFigures, Transaction, WatchOptions,
    WriteOptions, bwt,
};
use rayon::ThreadPool;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::json;

type Bytes = Vec<u8>;

/// Unlike a `let` with a type, this allows no coercion.
trait Is<T> {}
impl<T> Is<T> for T {}
fn is<T>(_: impl Is<T>) {}

macro_rules! types {
    ($($value:expr => $type:ty;)*) => { $(is::<$type>($value);)* };
}

macro_rules! fields {
    ($value:ident { $($field:ident: $type:ty),* $(,)? }) => { $(is::<&$type>(&$value.$field);)* };
}

macro_rules! implement {
    ([$($bounds:tt)*] $($type:ty),*) => {{
        fn check<T: $($bounds)*>() {}
        $(check::<$type>();)*
    }};
}

/// What a caller may pass for a name, a path or a string, by the narrowest trait that was asked of it.
#[derive(Clone, Copy)]
struct Name;
#[derive(Clone, Copy)]
struct Place;
#[derive(Clone, Copy)]
struct Word;

impl AsRef<[u8]> for Name {
    fn as_ref(&self) -> &[u8] {
        b"name"
    }
}

impl AsRef<Path> for Place {
    fn as_ref(&self) -> &Path {
        Path::new("place")
    }
}

impl From<Word> for String {
    fn from(_: Word) -> String {
        "word".into()
    }
}

fn traits() {
    implement!([Debug + Send + Sync + Unpin] Store, Snapshot, Cursor, SourceFiles, Hits, Matches,
        FmIndex);
    implement!([Debug + Send + Unpin] Transaction, RecordWriter<'static>, Reader<'static>);
    implement!([Clone + Debug + Send + Sync + Unpin] Store, Snapshot, Cursor, Hit, Match, Error);
    implement!([Clone + Debug + Default + Send + Sync + Unpin] Query, AddOptions, WriteOptions,
        WatchOptions, ReadOptions, WalkOptions, Cancel, Trace);
    implement!([Clone + Debug + Eq + Send + Sync + UnwindSafe + RefUnwindSafe] Added, Change, Changes,
        CollectionInfo, Coverage, Damage, Overlap, OwnedHit, OwnedId, OwnedMatch, Region,
        Selection<'static>, TraceFigures);
    implement!([Clone + Debug + PartialEq + Send + Sync] SegmentInfo);
    implement!([UnwindSafe + RefUnwindSafe] Error, Cancel, Trace, AddOptions, ReadOptions, WalkOptions);
    implement!([Default] Added, Changes, Coverage, TraceFigures, Case, Mode, Plan, Profile);
    implement!([Copy + Debug + Eq + Send + Sync] Case, ChangeKind, ErrorKind, Format, Id<'static>,
        Mode, Molecule, Plan, Profile, TraceFigures);
    implement!([Copy + Debug + Send + Sync] Record<'static>, input::Record<'static>);
    implement!([Hash] ErrorKind, Format, Id<'static>, Molecule, OwnedId, Profile);
    implement!([Display] ChangeKind, Id<'static>, OwnedId, Selection<'static>, Trace);
    implement!([Display + FromStr<Err = Error>] Format, Molecule, Profile);
    implement!([Serialize + DeserializeOwned] Coverage, Overlap, OwnedHit, OwnedId, OwnedMatch,
        Profile, TraceFigures);
    implement!([std::error::Error + 'static] Error);
    implement!([Iterator<Item = Result<Hit>> + 'static] Hits);
    implement!([Iterator<Item = Result<Match>> + 'static] Matches);
    implement!([Into<Query>] &str, String, &String, &[u8], Bytes, &Bytes, &[u8; 3], &Query);
    implement!([Into<Id<'static>> + Into<Selection<'static>>] u64, &'static str, &'static OwnedId);
    implement!([Into<OwnedId>] Id<'static>);
    implement!([for<'a> From<&'a Hit>] OwnedHit);
    implement!([for<'a> From<&'a Match>] OwnedMatch);
}

/// A program may cast a variant to a number, so the order of each enum is promised too.
fn variants() {
    macro_rules! in_order {
        ($kind:ident: $($variant:ident),*) => {
            assert!([$($kind::$variant as usize),*].into_iter().zip(0..).all(|(a, b)| a == b));
        };
    }
    in_order!(ErrorKind: Io, NotAStore, NewerFormat, Damaged, Busy, NotFound, AlreadyExists, BadInput,
        InvalidArgument, TooLarge, Cancelled);
    in_order!(Format: Lines, Files, Fasta, Fastq, Csv, Jsonl, Bracket, Bwt, Parquet, Arrow);
    in_order!(Case: Sensitive, Insensitive, Smart);
    in_order!(ChangeKind: New, Changed, Gone);
    in_order!(Mode: New, Append, Replace, Update);
    in_order!(Molecule: Dna, Rna, Protein);
    in_order!(Plan: Auto, Index, Scan);
    in_order!(Profile: Default, Compact);
    let _: (fn(u64) -> Id<'static>, fn(&'static [u8]) -> Id<'static>) = (Id::Number, Id::Name);
    let _: (fn(u64) -> OwnedId, fn(Bytes) -> OwnedId) = (OwnedId::Number, OwnedId::Name);
    let _: fn(Id<'static>) -> Selection<'static> = Selection::Id;
    let _: fn(RangeInclusive<u64>) -> Selection<'static> = Selection::Numbers;
}

fn reports(added: Added, changes: Changes, change: Change, damage: Damage, region: Region) {
    fields!(added { collections: u64, files: u64, records: u64, input_bytes: u64, ignored: u64,
        binary: u64, unreadable: u64, unchanged: u64, dropped: u64, missing_fields: u64,
        skipped_rows: u64, warnings: Vec<String>, notices: Vec<String> });
    fields!(changes { files: Vec<Change>, warnings: Vec<String> });
    fields!(change { collection: Bytes, label: Bytes, kind: ChangeKind });
    fields!(damage { collection: Option<Bytes>, cause: String });
    fields!(region { id: Bytes, range: Range<u64>, is_reverse: bool });
}

fn descriptions(collection: CollectionInfo, segment: SegmentInfo, figures: TraceFigures) {
    fields!(collection {
        name: Bytes,
        records: u64,
        input_bytes: u64,
        stored_bytes: u64,
        profile: Profile,
        segments: usize
    });
    fields!(segment { records: u64, removed_records: u64, rows: u64, runs: u64, entropy: f64,
        is_sequence: bool, sample_rate: u32, marks_words: bool, checkpoint_rows: u32,
        c_table: Vec<(Option<u8>, u64, u64)>, checkpoints: Vec<(u64, Vec<u64>)>,
        samples: Vec<(u64, u64)>, components: Vec<(&'static str, u64)> });
    fields!(figures {
        segments_ruled_out: u64,
        backward_searches: u64,
        segments_located: u64,
        positions_located: u64,
        indexes_loaded: u64,
        segments_scanned: u64,
        bytes_scanned: u64
    });
}

fn owned(found: OwnedMatch, hit: OwnedHit, coverage: Coverage, overlap: Overlap, record: Record) {
    fields!(found { collection: Bytes, label: Bytes, id: OwnedId, field: Bytes,
        payload: Option<Bytes>, text: Bytes, spans: Vec<Range<usize>>, offset: u64,
        byte_offset: Option<u64>, is_context: bool, follows_gap: bool, is_sequence: bool });
    fields!(hit { collection: Bytes, label: Bytes, id: OwnedId, field: Bytes, payload: Option<Bytes>,
        range: Range<u64>, pattern: usize, is_reverse: bool, mismatches: u8 });
    fields!(coverage { overlaps: Vec<Overlap> });
    fields!(overlap { range: Range<usize>, count: u64 });
    fields!(record { id: Id, text: &[u8], field: &[u8], payload: &[u8] });
    types! {
        coverage.covered_bytes() => usize;
        coverage.longest() => Option<&Overlap>;
        record.id.to_bytes() => Cow<[u8]>;
    }
}

fn results(found: &Match, hit: &Hit, error: &Error, cursor: &mut Cursor, files: &SourceFiles) {
    types! {
        [found.collection(), found.label(), found.field(), found.text()] => [&[u8]; 4];
        [found.is_context(), found.follows_gap(), found.is_sequence()] => [bool; 3];
        (found.id(), found.payload()) => (Id, Option<&[u8]>);
        (found.offset(), found.byte_offset()) => (u64, Option<u64>);
        found.spans().next() => Option<Range<usize>>;
        [hit.collection(), hit.label(), hit.field()] => [&[u8]; 3];
        (hit.id(), hit.payload(), hit.range()) => (Id, Option<&[u8]>, Range<u64>);
        (hit.pattern(), hit.is_reverse(), hit.mismatches()) => (usize, bool, u8);
        (error.kind(), error.io_kind()) => (ErrorKind, Option<io::ErrorKind>);
        error.raw_os_error() => Option<i32>;
        (error.path(), error.line()) => (Option<&Path>, Option<u64>);
        (cursor.count(), cursor.prepend(0u8)) => (u64, std::result::Result<u64, Error>);
        files.path(&b"name"[..], &b"label"[..]) => Result<Option<PathBuf>>;
        files.has_changed(found) => Result<bool>;
    }
}

fn options(query: &Query, cancel: &Cancel, trace: &Trace, pool: &Arc<ThreadPool>) {
    types! {
        Query::new(Name).and(Name).and_not(Name).case(Case::Smart).plan(Plan::Scan) => Query;
        Query::any([Name]).mismatches(1u8).edits(1u8).exact(0usize..1).snippet(1u32) => Query;
        Query::default().degenerate(true).both_strands(true).regex(true).word(true) => Query;
        Query::default().whole_record(true).invert(true).ids_only(true).payloads(true) => Query;
        Query::default().limit(1u64).max_per_label(1u64).before(1u64).after(1u64) => Query;
        Query::default().glob(Word).iglob(Word).file_type(Word).not_file_type(Word) => Query;
        Query::default().under("path").globs_match_paths(true).field(Word) => Query;
        Query::default().byte_offsets(true).cancel(cancel).trace(trace).pool(pool) => Query;
        (query.patterns().len(), query.patterns().next()) => (usize, Option<&[u8]>);
        (query.pattern(0usize), query.ignores_case()) => (&[u8], bool);
        (Cancel::new(), cancel.cancel()) => (Cancel, ());
        (Trace::new(), trace.figures()) => (Trace, TraceFigures);
        WriteOptions::default().memory(1usize).threads(1usize).segment_bytes(1usize) => WriteOptions;
        WriteOptions::default().pool(pool).wait(Duration::ZERO).cancel(cancel) => WriteOptions;
        WriteOptions::default().on_wait(|| ()).on_progress(|_: u64, _: Option<u64>| ()) => WriteOptions;
        WatchOptions::default().poll(true) => WatchOptions;
        AddOptions::default().mode(Mode::New).profile(Profile::Compact).name(Name) => AddOptions;
        AddOptions::default().sample_rate(1u32).molecule(Molecule::Dna) => AddOptions;
        AddOptions::default().read(ReadOptions::default()).walk(WalkOptions::default()) => AddOptions;
        ReadOptions::default().format(Format::Csv).field(Word).fields([Word]) => ReadOptions;
        ReadOptions::default().keep([Word]).id_field(Word).encoding(Word) => ReadOptions;
        ReadOptions::default().delimiter(0u8).separator(0u8).quote(Some(0u8)) => ReadOptions;
        ReadOptions::default().escape(0u8).skip_bad(true).binary(true) => ReadOptions;
        ReadOptions::default().max_record_bytes(1usize) => ReadOptions;
        WalkOptions::default().hidden(true).no_ignore(true).binary(true) => WalkOptions;
        WalkOptions::default().glob(Word).iglob(Word).file_type(Word) => WalkOptions;
        WalkOptions::default().not_file_type(Word).follow_links(true) => WalkOptions;
        WalkOptions::default().max_file_bytes(1u64) => WalkOptions;
    }
}

fn reading(snapshot: &mut Snapshot, query: &Query, records: &Selection, out: &mut dyn Write) {
    is::<Result<()>>(snapshot.refresh());
    let (snapshot, range) = (&*snapshot, || 0u64..1);
    types! {
        [Snapshot::open(Place), Snapshot::open_all(&[Place])] => [Result<Snapshot>; 2];
        [snapshot.select(&[Name]), snapshot.resident(1usize)] => [Result<Snapshot>; 2];
        (snapshot.generation(), snapshot.pages_read(), snapshot.resident_bytes()) => (u64, u64, usize);
        snapshot.note(Name) => Result<Option<Bytes>>;
        snapshot.notes() => Result<BTreeMap<Bytes, Bytes>>;
        snapshot.count("a") => Result<u64>;
        snapshot.count_many("a") => Result<Vec<u64>>;
        snapshot.count_by_collection("a") => Result<Vec<(Bytes, u64)>>;
        [snapshot.next("a"), snapshot.previous("a")] => [Result<Vec<(Bytes, u64)>>; 2];
        [snapshot.locate("a"), snapshot.locate_many("a")] => [Result<Hits>; 2];
        snapshot.search("a") => Result<Matches>;
        snapshot.labels_without_match("a") => Result<Vec<(Bytes, Bytes)>>;
        snapshot.overlap(&b"probe"[..], 1usize, &Cancel::new()) => Result<Vec<Overlap>>;
        snapshot.coverage("probe", 1usize) => Result<Vec<Coverage>>;
        snapshot.notices(query) => Result<Vec<String>>;
        snapshot.explain_no_match(query) => Result<Option<String>>;
        snapshot.cursor() => Result<Cursor>;
        [snapshot.get(Name, 1), snapshot.extract(Name, "id", range())] => [Result<Bytes>; 2];
        snapshot.read(Name, records, range(), |_: Id, text: &[u8]| out.write_all(text)) => Result<()>;
        snapshot.read_records(Name, records, range(), |it: Record| out.write_all(it.text)) => Result<()>;
        snapshot.regions(Name, &[Region::new(Name, range()), Region::parse(Name)]) => Result<Vec<Bytes>>;
        snapshot.labels(Name) => Result<Vec<Bytes>>;
        snapshot.is_current(Name, Place, &ReadOptions::default()) => Result<bool>;
        snapshot.list() => Result<Vec<CollectionInfo>>;
        snapshot.collections() => Vec<CollectionInfo>;
        snapshot.inspect(Name) => Result<Vec<SegmentInfo>>;
        [snapshot.export(Name, out), snapshot.export_label(Name, out)] => [Result<()>; 2];
        snapshot.export_to(Name, Place, true) => Result<u64>;
        snapshot.sources(Name) => Result<Vec<PathBuf>>;
        snapshot.source_files() => Result<SourceFiles>;
        snapshot.changes(&[Name]) => Result<Changes>;
    }
}

fn stores(store: &Store, add: &AddOptions, write: &WriteOptions, watch: &WatchOptions) {
    let mut calls = 0;
    types! {
        [Store::create(Place), Store::open(Place), Store::in_memory()] => [Result<Store>; 3];
        (store.path(), store.snapshot(), store.generation()) => (&Path, Result<Snapshot>, Result<u64>);
        [store.transaction(), store.transaction_with(write)] => [Result<Transaction>; 2];
        Transaction::begin(Place, write) => Result<Transaction>;
        [store.compact(write, Some(Profile::Compact)), store.save(Place)] => [Result<()>; 2];
        store.verify(&Cancel::new()) => Result<Vec<Damage>>;
        store.watch(&[Name], watch, write, |_: &[u8], _: &Added| calls += 1) => Result<()>;
        store.add_stream(Name, io::empty(), Duration::ZERO, add, write, |it: u64| calls += it)
            => Result<Added>;
        fmstore::stores_in(Place) => Result<Vec<PathBuf>>;
        fmstore::collection_names(&[Place]) => Result<Vec<Bytes>>;
        (fmstore::available_memory(), fmstore::decline_panic_hook()) => (usize, ());
    }
}

fn writing(mut it: Transaction, mut writer: RecordWriter, other: &Snapshot, borrowed: &[u8]) {
    let add = &AddOptions::default();
    types! {
        [it.add(Name, [Name], add), it.add_files(&[Place], add)] => [Result<Added>; 2];
        [it.add_file_as(Name, Place, add), it.add_reader(Name, borrowed, add)] => [Result<Added>; 2];
        it.update(&[Name]) => Result<Added>;
        it.writer(Name, add) => Result<RecordWriter>;
        [it.remove(Name), it.remove_label(Name, Name)] => [Result<u64>; 2];
        it.remove_records(Name, Name, &[Selection::Numbers(1..=2)]) => Result<u64>;
        [it.merge(other, Mode::Append), it.set_note(Name, Name)] => [Result<()>; 2];
        (it.remove_note(Name), it.note(Name)) => (Result<bool>, Result<Option<Bytes>>);
        it.commit() => Result<()>;
        [writer.push(Name), writer.push_with_id("id", Name)] => [Result<()>; 2];
        writer.push_with_payload(None::<Id>, Name, Name) => Result<()>;
        writer.finish() => Result<Added>;
    }
}

fn inputs(reader: &mut Reader, index: &FmIndex, bytes: &[u8], out: &mut dyn Write) {
    let read = &ReadOptions::default();
    types! {
        Reader::open(Place, read) => Result<Reader<'static>>;
        [Reader::new(bytes, "name", read), Reader::patterns(bytes, "name")] => [Result<Reader>; 2];
        reader.next_record() => Result<Option<Record>>;
        (reader.format(), reader.notices()) => (Format, Vec<String>);
        (Format::from_path(Path::new("a.fa")), Format::Fasta.is_sequence()) => (Format, bool);
        input::kept_value(bytes, "name") => Option<Bytes>;
        [bwt::encode(bytes), bwt::decode(bytes)] => [Result<Bytes>; 2];
        [bwt::compress(bytes, &mut *out), bwt::decode_file(Place, out)] => [Result<()>; 2];
        bwt::source_files(Place) => Result<Vec<PathBuf>>;
        FmIndex::new(bytes) => Result<FmIndex>;
        [index.rows(), index.c(Some(0u8)), index.occ(Some(0u8), 0usize)] => [usize; 3];
        [index.lf(0usize), index.fl(0usize)] => [usize; 2];
        (index.bwt().next(), index.suffix(0usize).next()) => (Option<Option<u8>>, Option<u8>);
        (index.search(bytes), index.locate(bytes)) => (Range<usize>, Vec<usize>);
    }
}

/// Results that a program has saved as JSON must still be read, and their keys still be written.
fn saved_results() -> Result<()> {
    fn check<T: Serialize + DeserializeOwned + PartialEq + Debug>(it: T, saved: serde_json::Value) {
        let written = serde_json::to_value(&it).unwrap();
        for (key, value) in saved.as_object().unwrap() {
            assert_eq!(written.get(key), Some(value), "{key}");
        }
        assert_eq!(serde_json::from_value::<T>(saved).unwrap(), it);
    }

    let store = Store::in_memory()?;
    let mut transaction = store.transaction()?;
    let mut writer = transaction.writer("log", &AddOptions::default())?;
    writer.push_with_payload(Some("a".into()), "connection reset", [0xff])?;
    assert_eq!(writer.finish()?.records, 1);
    transaction.commit()?;

    let (snapshot, query) = (store.snapshot()?, Query::new("reset").payloads(true));
    check(
        OwnedMatch::from(&snapshot.search(&query)?.next().unwrap()?),
        json!({"collection": "log", "label": "log", "id": {"name": "a"}, "field": "",
            "payload": [255], "text": "connection reset", "spans": [{"start": 11, "end": 16}],
            "offset": 0, "byte_offset": null, "is_context": false, "follows_gap": true,
            "is_sequence": false}),
    );
    check(
        OwnedHit::from(&snapshot.locate(&query)?.next().unwrap()?),
        json!({"collection": "log", "label": "log", "id": {"name": "a"}, "field": "",
            "payload": [255], "range": {"start": 11, "end": 16}, "pattern": 0, "is_reverse": false,
            "mismatches": 0}),
    );
    check(
        snapshot.coverage("~reset~", 4)?.remove(0),
        json!({"overlaps": [{"range": {"start": 1, "end": 6}, "count": 1}]}),
    );
    check(
        TraceFigures::default(),
        json!({"segments_ruled_out": 0, "backward_searches": 0, "segments_located": 0,
            "positions_located": 0, "indexes_loaded": 0, "segments_scanned": 0, "bytes_scanned": 0}),
    );
    Ok(())
}

fn main() -> Result<()> {
    traits();
    variants();
    saved_results()
}
