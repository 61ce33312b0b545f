//! Changes, each a transaction of its own.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::mpsc;

use pyo3::prelude::*;
use pyo3::types::{PyDict, PyIterator, PyTuple};

use super::convert::{IdArgument, OwnedText, bytes_in_row, in_row, name_of, raise};
use super::diagnostics::{Notices, notices};
use super::options::Change;
use super::place::StoreArgument;
use super::run::{new_pool, run, run_on};
use crate::{
    Added, Cancel, Result, Selection, Snapshot, Store, Transaction, WatchOptions, WriteOptions,
};

const BATCH_RECORDS: usize = 8192;
const BATCH_BYTES: usize = 1 << 20;

/// The JSON form of an `Added`, and what becomes Python's warnings.
type Summary = (String, Notices);

/// Each key with its value, or `None` to remove the note.
type Notes = Vec<(OwnedText, Option<OwnedText>)>;

fn put_notes(transaction: &mut Transaction, notes: Notes) -> Result<()> {
    notes.into_iter().try_for_each(|(key, value)| match value {
        Some(value) => transaction.set_note(key, value),
        None => transaction.remove_note(key).map(drop),
    })
}

fn summary(added: Added) -> Summary {
    (serde_json::json!(crate::json::Added::from(&added)).to_string(), notices(added.diagnostics))
}

/// Runs `work` in a transaction and commits. It gets a pool of its own, since it may wait long for the writers' lock or
/// for records, and queries must not wait with it.
fn transact<T: Send>(
    py: Python,
    store: &StoreArgument,
    change: &Change,
    work: impl FnOnce(&mut Transaction, &dyn Fn()) -> Result<T> + Send,
    serve: impl FnMut(Python) -> PyResult<()> + Send,
) -> PyResult<T> {
    let whole = |request: &dyn Fn()| {
        let mut transaction = store.begin(&change.write)?;
        let outcome = work(&mut transaction, request)?;
        transaction.commit().map(|()| outcome)
    };
    run_on(py, &new_pool(change.threads)?, &change.cancel, whole, serve)
}

/// Waits until the writers' lock is free. It comes before a call that takes no `Cancel`, so that Ctrl-C can stop the
/// wait.
fn wait_for_writers(store: &Path, cancel: &Cancel) -> Result<()> {
    Transaction::begin(store, &WriteOptions::default().cancel(cancel)).map(drop)
}

#[pyfunction]
pub(super) fn create(py: Python, store: PathBuf) -> PyResult<()> {
    let cancel = Cancel::new();
    let create = |_: &dyn Fn()| {
        if !store.exists() {
            wait_for_writers(&store, &cancel)?;
        }
        Store::create(&store).map(drop)
    };
    run_on(py, &new_pool(1)?, &cancel, create, |_| Ok(()))
}

#[pyfunction]
pub(super) fn add_files(
    store: StoreArgument,
    paths: Vec<PathBuf>,
    notes: Notes,
    options: &Bound<PyDict>,
) -> PyResult<Summary> {
    let change = Change::new(options, true)?;
    let add = |transaction: &mut Transaction, _: &dyn Fn()| {
        put_notes(transaction, notes)?;
        transaction.add_files(&paths, &change.add)
    };
    transact(options.py(), &store, &change, add, |_| Ok(())).map(summary)
}

/// Adds each path under the name beside it, and gives the warnings.
#[pyfunction]
pub(super) fn add_named(
    store: StoreArgument,
    inputs: Vec<(OwnedText, PathBuf)>,
    has_other_inputs: bool,
    options: &Bound<PyDict>,
) -> PyResult<Notices> {
    let mut change = Change::new(options, true)?;
    change.add = change.add.part_of_dataset(has_other_inputs);
    let add = |transaction: &mut Transaction, _: &dyn Fn()| {
        let mut warnings = Vec::new();
        for (name, path) in inputs {
            warnings.extend(notices(transaction.add_file_as(name, path, &change.add)?.diagnostics));
        }
        Ok(warnings)
    };
    transact(options.py(), &store, &change, add, |_| Ok(()))
}

#[pyfunction]
pub(super) fn update(
    store: StoreArgument,
    names: Vec<OwnedText>,
    options: &Bound<PyDict>,
) -> PyResult<Summary> {
    let update = |transaction: &mut Transaction, _: &dyn Fn()| transaction.update(&names);
    transact(options.py(), &store, &Change::new(options, false)?, update, |_| Ok(())).map(summary)
}

/// Watches until `on_update` or a signal handler raises. `on_update` is called on the caller's thread.
#[pyfunction]
pub(super) fn watch(
    store: StoreArgument,
    names: Vec<OwnedText>,
    poll: bool,
    on_update: Py<PyAny>,
    options: &Bound<PyDict>,
) -> PyResult<()> {
    let (change, (sender, updates)) = (Change::new(options, false)?, mpsc::channel());
    let watch = |request: &dyn Fn()| {
        let report = move |name: &[u8], added: &Added| {
            drop(sender.send((name.to_vec(), summary(added.clone()))));
            request();
        };
        store.open()?.watch(&names, &WatchOptions::default().poll(poll), &change.write, report)
    };
    let on_update = &on_update;
    let serve = move |py: Python| {
        updates
            .try_iter()
            .try_for_each(|(name, it)| on_update.call1(py, (name_of(py, &name)?, it)).map(drop))
    };
    run_on(options.py(), &new_pool(change.threads)?, &change.cancel, watch, serve)
}

/// Records copied out of Python. An empty batch ends the input.
#[derive(Default)]
struct RecordChunk {
    bytes: Vec<u8>,
    /// Each id, with where the text and the payload are.
    records: Vec<(Option<IdArgument>, [Range<usize>; 2])>,
}

impl RecordChunk {
    fn take_from(mut records: Bound<PyIterator>, first_row: usize) -> PyResult<RecordChunk> {
        let mut batch = RecordChunk::default();
        while batch.records.len() < BATCH_RECORDS && batch.bytes.len() < BATCH_BYTES {
            let Some(record) = records.next().transpose()? else { break };
            batch.push(record, first_row + batch.records.len())?;
        }
        Ok(batch)
    }

    /// Adds one record, which is `text`, `(id, text)` or `(id, text, payload)`. In the last form, `id` may be `None`.
    fn push(&mut self, record: Bound<PyAny>, row: usize) -> PyResult<()> {
        let (id, text, payload): (Option<Bound<PyAny>>, Bound<PyAny>, Option<Bound<PyAny>>) =
            match record.cast::<PyTuple>().map(|tuple| tuple.len()) {
                Ok(3) => record.extract()?,
                Ok(_) => record.extract().map(|(id, text)| (Some(id), text, None))?,
                Err(_) => (None, record, None),
            };
        let id = id.map(|id| id.extract().map_err(|error| in_row(&id, row, error))).transpose()?;
        let mut put = |value: Option<Bound<PyAny>>| {
            let start = self.bytes.len();
            if let Some(value) = value {
                self.bytes.extend_from_slice(&bytes_in_row(&value, row)?);
            }
            Ok::<_, PyErr>(start..self.bytes.len())
        };
        let places = [put(Some(text))?, put(payload)?];
        self.records.push((id, places));
        Ok(())
    }
}

/// Adds the items of `records` to the collection `name`. The iterator is advanced on the caller's thread, which some
/// iterators insist on.
#[pyfunction]
pub(super) fn add_records(
    store: StoreArgument,
    name: OwnedText,
    records: Py<PyIterator>,
    notes: Notes,
    options: &Bound<PyDict>,
) -> PyResult<Summary> {
    let change = &Change::new(options, false)?;
    let (sender, batches) = mpsc::channel::<RecordChunk>();
    let add = move |transaction: &mut Transaction, request: &dyn Fn()| {
        put_notes(transaction, notes)?;
        let mut writer = transaction.writer(name, &change.add)?;
        request();
        for batch in batches {
            if batch.records.is_empty() {
                return writer.finish().map(Some);
            }
            request();
            for (id, [text, payload]) in batch.records {
                writer.push_with_payload(
                    id.as_ref().map(IdArgument::as_id),
                    &batch.bytes[text],
                    &batch.bytes[payload],
                )?;
            }
        }
        // The iterator raised. A writer that is dropped unfinished makes the commit fail.
        Ok(None)
    };
    let (records, mut rows) = (&records, 0);
    let serve = move |py: Python| {
        let batch = RecordChunk::take_from(records.bind(py).clone(), rows)?;
        rows += batch.records.len();
        drop(sender.send(batch));
        Ok(())
    };
    let added = transact(options.py(), &store, change, add, serve)?;
    Ok(summary(added.unwrap_or_default()))
}

#[pyfunction]
pub(super) fn remove(
    store: StoreArgument,
    name: OwnedText,
    label: Option<OwnedText>,
    ids: Option<Vec<IdArgument>>,
    options: &Bound<PyDict>,
) -> PyResult<u64> {
    let remove = |transaction: &mut Transaction, _: &dyn Fn()| match (&label, &ids) {
        (None, None) => transaction.remove(&name),
        (Some(label), None) => transaction.remove_label(&name, label),
        (label, Some(ids)) => {
            let ids: Vec<_> = ids.iter().map(|id| Selection::Id(id.as_id())).collect();
            transaction.remove_records(&name, label.as_ref().unwrap_or(&name), &ids)
        }
    };
    transact(options.py(), &store, &Change::new(options, false)?, remove, |_| Ok(()))
}

#[pyfunction]
pub(super) fn compact(store: StoreArgument, options: &Bound<PyDict>) -> PyResult<()> {
    let change = Change::new(options, false)?;
    let compact = |_: &dyn Fn()| store.open()?.compact(&change.write, change.profile);
    run_on(options.py(), &new_pool(change.threads)?, &change.cancel, compact, |_| Ok(()))
}

#[pyfunction]
pub(super) fn set_notes(
    store: StoreArgument,
    notes: Notes,
    options: &Bound<PyDict>,
) -> PyResult<()> {
    let set = |transaction: &mut Transaction, _: &dyn Fn()| put_notes(transaction, notes);
    transact(options.py(), &store, &Change::new(options, false)?, set, |_| Ok(()))
}

#[pyfunction]
pub(super) fn save(py: Python, store: StoreArgument, path: PathBuf) -> PyResult<()> {
    let cancel = Cancel::new();
    let save = |_: &dyn Fn()| {
        let store = store.open()?;
        wait_for_writers(&path, &cancel).and_then(|()| store.save(&path))
    };
    run_on(py, &new_pool(0)?, &cancel, save, |_| Ok(()))
}

/// Copies collections in from the stores `others`, and returns the number of their records.
#[pyfunction]
pub(super) fn merge(
    store: StoreArgument,
    others: Vec<PathBuf>,
    globs: Vec<OwnedText>,
    options: &Bound<PyDict>,
) -> PyResult<u64> {
    let change = Change::new(options, false)?;
    let merge = |transaction: &mut Transaction, _: &dyn Fn()| {
        let others = Snapshot::open_all(&others)?;
        let others = if globs.is_empty() { others } else { others.select(&globs)? };
        transaction.merge(&others, change.mode)?;
        Ok(others.list()?.iter().map(|collection| collection.records).sum())
    };
    transact(options.py(), &store, &change, merge, |_| Ok(()))
}

#[pyfunction]
pub(super) fn collection_names(py: Python, paths: Vec<PathBuf>) -> PyResult<Vec<Bound<PyAny>>> {
    let names = py.detach(|| crate::collection_names(&paths)).map_err(|error| raise(py, error))?;
    names.iter().map(|name| name_of(py, name)).collect()
}

#[pyfunction]
pub(super) fn files_under(directory: PathBuf, options: &Bound<PyDict>) -> PyResult<Vec<PathBuf>> {
    let (py, add) = (options.py(), Change::new(options, true)?.add);
    run(py, &Cancel::new(), || crate::files_under(directory, &add))
}

#[pyfunction]
pub(super) fn stores_in(py: Python, directory: PathBuf) -> PyResult<Vec<PathBuf>> {
    py.detach(|| crate::stores_in(directory)).map_err(|error| raise(py, error))
}

#[pyfunction]
pub(super) fn stores_to_merge(
    py: Python,
    target: PathBuf,
    others: Vec<PathBuf>,
) -> PyResult<Vec<PathBuf>> {
    py.detach(|| crate::stores_to_merge(target, &others)).map_err(|error| raise(py, error))
}

#[pyfunction]
pub(super) fn available_memory() -> usize {
    crate::available_memory()
}
