//! Hits and matches, handed to Python in batches of tuples.

use std::sync::{Mutex, MutexGuard};
use std::time::{Duration, Instant};

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyTuple};

use super::convert::{id_of, name_of, raise};
use super::diagnostics::{Notices, notices};
use super::process::ProcessLocal;
use super::run::run;
use crate::{Cancel, Diagnostic, Error, Hit, Match, Result};

const BATCH_ROWS: usize = 4096;
const BATCH_BYTES: usize = 4 << 20;
/// A batch is handed over once it has taken this long, so that results which come slowly are held
/// back only until the next one is found.
const BATCH_TIME: Duration = Duration::from_millis(5);

/// A record's field, if it has one, and its payload, if that was asked for.
type Extras<'py> = (Option<Bound<'py, PyAny>>, Option<Bound<'py, PyBytes>>);
pub(super) type Tuples<'py> = Vec<Bound<'py, PyTuple>>;

/// A result, with the fields that `python/fmstore/_results.py` names, and then its field and its payload.
pub(super) trait Row: Send + 'static {
    /// The names of the result's collection and label.
    fn names(&self) -> [&[u8]; 2];
    fn text_bytes(&self) -> usize;
    fn to_tuple<'py>(&self, names: &[Bound<'py, PyAny>; 2]) -> PyResult<Bound<'py, PyTuple>>;
}

pub(super) fn extras<'py>(
    py: Python<'py>,
    field: &[u8],
    payload: Option<&[u8]>,
) -> PyResult<Extras<'py>> {
    let field = (!field.is_empty()).then(|| name_of(py, field)).transpose()?;
    Ok((field, payload.map(|bytes| PyBytes::new(py, bytes))))
}

impl Row for Hit {
    fn names(&self) -> [&[u8]; 2] {
        [self.collection(), self.label()]
    }

    fn text_bytes(&self) -> usize {
        self.payload().map_or(0, <[u8]>::len)
    }

    fn to_tuple<'py>(&self, names: &[Bound<'py, PyAny>; 2]) -> PyResult<Bound<'py, PyTuple>> {
        let ([collection, label], py, range) = (names, names[0].py(), self.range());
        let id = id_of(py, self.id())?;
        let (field, payload) = extras(py, self.field(), self.payload())?;
        let strand = if self.is_reverse() { '-' } else { '+' };
        (
            collection,
            label,
            id,
            range.start,
            range.end,
            self.pattern(),
            strand,
            self.mismatches(),
            field,
            payload,
        )
            .into_pyobject(py)
    }
}

impl Row for Match {
    fn names(&self) -> [&[u8]; 2] {
        [self.collection(), self.label()]
    }

    fn text_bytes(&self) -> usize {
        self.text().len() + self.payload().map_or(0, <[u8]>::len)
    }

    fn to_tuple<'py>(&self, names: &[Bound<'py, PyAny>; 2]) -> PyResult<Bound<'py, PyTuple>> {
        let ([collection, label], py) = (names, names[0].py());
        let (id, text) = (id_of(py, self.id())?, PyBytes::new(py, self.text()));
        let (field, payload) = extras(py, self.field(), self.payload())?;
        let spans: Vec<_> = self.spans().map(|span| (span.start, span.end)).collect();
        (
            collection,
            label,
            id,
            text,
            PyTuple::new(py, spans)?,
            self.offset(),
            self.is_context(),
            field,
            payload,
        )
            .into_pyobject(py)
    }
}

trait Batches: Send {
    /// The next batch of results, which is empty at the end.
    fn next<'py>(&mut self, py: Python<'py>) -> PyResult<Tuples<'py>>;
    fn notices(&self) -> Notices;
}

struct Batched<I> {
    rows: I,
    diagnose: fn(&I) -> Vec<Diagnostic>,
    has_ended: bool,
    cancel: Cancel,
    /// The size of the next batch. It doubles from one, so that a caller who wants few results waits for few.
    batch_rows: usize,
    /// An error to raise once the results before it have been taken.
    failure: Option<Error>,
}

impl<R: Row, I: Iterator<Item = Result<R>>> Batched<I> {
    fn take(&mut self) -> Vec<R> {
        let (start, mut bytes, mut rows) = (Instant::now(), 0, Vec::new());
        while !self.has_ended && rows.len() < self.batch_rows && bytes < BATCH_BYTES {
            match self.rows.next() {
                Some(Ok(row)) => {
                    bytes += row.text_bytes();
                    rows.push(row);
                }
                Some(Err(error)) => (self.failure, self.has_ended) = (Some(error), true),
                None => self.has_ended = true,
            }
            if start.elapsed() > BATCH_TIME {
                break;
            }
        }
        self.batch_rows = BATCH_ROWS.min(2 * self.batch_rows);
        rows
    }
}

impl<R: Row, I: Iterator<Item = Result<R>> + Send> Batches for Batched<I> {
    fn next<'py>(&mut self, py: Python<'py>) -> PyResult<Tuples<'py>> {
        let rows = run(py, &self.cancel.clone(), || Ok(self.take()))?;
        if let Some(error) = self.failure.take_if(|_| rows.is_empty()) {
            return Err(raise(py, error));
        }
        let mut tuples = Vec::with_capacity(rows.len());
        for group in rows.chunk_by(|a, b| a.names() == b.names()) {
            let [collection, label] = group[0].names();
            let names = [name_of(py, collection)?, name_of(py, label)?];
            for row in group {
                tuples.push(row.to_tuple(&names)?);
            }
        }
        Ok(tuples)
    }

    fn notices(&self) -> Notices {
        notices((self.diagnose)(&self.rows))
    }
}

impl<I> Drop for Batched<I> {
    /// Stops the threads that work ahead.
    fn drop(&mut self) {
        self.cancel.cancel();
    }
}

/// An iterator of lists of tuples.
#[pyclass(frozen, name = "Results", module = "fmstore._native")]
pub(super) struct TupleLists(ProcessLocal<Mutex<Box<dyn Batches>>>);

impl TupleLists {
    pub(super) fn new<R: Row, I: Iterator<Item = Result<R>> + Send + 'static>(
        rows: I,
        diagnose: fn(&I) -> Vec<Diagnostic>,
        cancel: Cancel,
    ) -> Self {
        let stream =
            Batched { rows, diagnose, has_ended: false, cancel, batch_rows: 1, failure: None };
        TupleLists(ProcessLocal::new(Mutex::new(Box::new(stream))))
    }

    fn stream(&self) -> PyResult<MutexGuard<'_, Box<dyn Batches>>> {
        let stream = self.0.get().and_then(|stream| stream.try_lock().ok());
        stream.ok_or_else(|| {
            PyRuntimeError::new_err("these results belong to another process or thread")
        })
    }
}

#[pymethods]
impl TupleLists {
    fn __iter__(this: PyRef<Self>) -> PyRef<Self> {
        this
    }

    fn __next__<'py>(&self, py: Python<'py>) -> PyResult<Option<Tuples<'py>>> {
        Ok(Some(self.stream()?.next(py)?).filter(|tuples| !tuples.is_empty()))
    }

    /// The notices about the results so far.
    fn notices(&self) -> PyResult<Notices> {
        Ok(self.stream()?.notices())
    }
}
