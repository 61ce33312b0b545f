//! Queries.

use std::path::PathBuf;

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};

use super::convert::{OwnedId, OwnedText, name_of};
use super::iterators::TupleLists;
use super::options::Request;
use super::process::ProcessLocal;
use super::run::run;
use crate::{Cancel, Query, Result};

/// What a query gave, and the notices about it.
type Answer<T> = PyResult<(T, Vec<String>)>;

/// Stores as they were at one moment.
#[pyclass(frozen, module = "fmstore._native")]
pub(super) struct Snapshot(ProcessLocal<crate::Snapshot>);

impl Snapshot {
    fn load(py: Python, open: impl FnOnce() -> Result<crate::Snapshot> + Send) -> PyResult<Self> {
        Ok(Snapshot(ProcessLocal::new(run(py, &Cancel::new(), open)?)))
    }

    fn inner(&self) -> PyResult<&crate::Snapshot> {
        self.0.get().ok_or_else(|| PyRuntimeError::new_err("opened by another process"))
    }

    fn ask<T: Send>(
        &self,
        py: Python,
        request: Request,
        call: impl FnOnce(&crate::Snapshot, Query) -> Result<T> + Send,
    ) -> Answer<T> {
        let snapshot = self.inner()?;
        let Request { query, collections, cancel } = request;
        let answer = |selected: &crate::Snapshot| {
            let notices = selected.notices(&query)?;
            Ok((call(selected, query)?, notices))
        };
        run(py, &cancel, || match &collections[..] {
            [] => answer(snapshot),
            globs => answer(&snapshot.select(globs)?),
        })
    }
}

#[pymethods]
impl Snapshot {
    #[new]
    fn new(py: Python, paths: Vec<PathBuf>, resident: usize) -> PyResult<Self> {
        Snapshot::load(py, || {
            let snapshot = crate::Snapshot::open_all(&paths)?;
            if resident == 0 { Ok(snapshot) } else { snapshot.resident(resident) }
        })
    }

    fn refreshed(&self, py: Python) -> PyResult<Self> {
        let mut snapshot = self.inner()?.clone();
        Snapshot::load(py, || snapshot.refresh().map(|()| snapshot))
    }

    fn is_inherited(&self) -> bool {
        self.0.get().is_none()
    }

    fn collections<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyTuple>>> {
        let snapshot = self.inner()?;
        let rows = run(py, &Cancel::new(), || snapshot.list())?.into_iter().map(|info| {
            let (name, profile) = (name_of(py, &info.name)?, info.profile.to_string());
            (name, info.records, info.input_bytes, info.stored_bytes, profile).into_pyobject(py)
        });
        rows.collect()
    }

    fn sources(&self, py: Python, name: OwnedText) -> PyResult<Vec<PathBuf>> {
        let snapshot = self.inner()?;
        run(py, &Cancel::new(), || snapshot.sources(name))
    }

    fn path(
        &self,
        py: Python,
        collection: OwnedText,
        label: OwnedText,
    ) -> PyResult<Option<PathBuf>> {
        let snapshot = self.inner()?;
        run(py, &Cancel::new(), || {
            snapshot.source_files()?.path(collection.as_ref(), label.as_ref())
        })
    }

    /// The rows, and the warnings.
    fn changes<'py>(
        &self,
        py: Python<'py>,
        names: Vec<OwnedText>,
    ) -> PyResult<(Vec<Bound<'py, PyTuple>>, Vec<String>)> {
        let snapshot = self.inner()?;
        let changes = run(py, &Cancel::new(), || snapshot.changes(&names))?;
        let rows = changes.files.iter().map(|file| {
            (name_of(py, &file.collection)?, name_of(py, &file.label)?, file.kind.to_string())
                .into_pyobject(py)
        });
        Ok((rows.collect::<PyResult<_>>()?, changes.warnings))
    }

    fn has_collection(&self, py: Python, glob: OwnedText) -> PyResult<bool> {
        let snapshot = self.inner()?;
        run(py, &Cancel::new(), || match snapshot.select(&[glob]) {
            Err(error) if error.kind() == crate::ErrorKind::NotFound => Ok(false),
            selected => selected.map(|_| true),
        })
    }

    fn count(&self, patterns: &Bound<PyAny>, options: &Bound<PyDict>) -> Answer<u64> {
        self.ask(options.py(), Request::new(patterns, options)?, crate::Snapshot::count)
    }

    fn count_many(&self, patterns: &Bound<PyAny>, options: &Bound<PyDict>) -> Answer<Vec<u64>> {
        self.ask(options.py(), Request::new(patterns, options)?, crate::Snapshot::count_many)
    }

    fn locate(&self, patterns: &Bound<PyAny>, options: &Bound<PyDict>) -> Answer<TupleLists> {
        let request = Request::new(patterns, options)?;
        let cancel = request.cancel.clone();
        let (results, notices) = self.ask(options.py(), request, crate::Snapshot::locate)?;
        Ok((TupleLists::new(results, cancel), notices))
    }

    fn search(&self, patterns: &Bound<PyAny>, options: &Bound<PyDict>) -> Answer<TupleLists> {
        let request = Request::new(patterns, options)?;
        let cancel = request.cancel.clone();
        let (results, notices) = self.ask(options.py(), request, crate::Snapshot::search)?;
        Ok((TupleLists::new(results, cancel), notices))
    }

    fn get(
        &self,
        py: Python,
        label: OwnedText,
        id: OwnedId,
        start: u64,
        end: Option<u64>,
    ) -> PyResult<Vec<u8>> {
        let (snapshot, range) = (self.inner()?, start..end.unwrap_or(u64::MAX));
        run(py, &Cancel::new(), || snapshot.extract(label, id.as_id(), range))
    }
}
