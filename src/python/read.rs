//! Queries.

use std::path::PathBuf;

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict, PyTuple};

use super::convert::{IdArgument, OwnedText, name_of};
use super::diagnostics::{Notices, notices};
use super::iterators::{TupleLists, Tuples, extras};
use super::place::StoreArgument;
use super::process::ProcessLocal;
use super::request::Request;
use super::run::{run, run_unattended};
use crate::{Cancel, Matches, Query, Region, Result, Selection};

/// What a query gave, and the notices about it.
type Answer<T> = PyResult<(T, Notices)>;

/// The start, the end and the count of each overlap of one probe.
type Overlaps = Vec<(usize, usize, u64)>;

#[derive(FromPyObject)]
enum Stores {
    One(StoreArgument),
    Several(Vec<PathBuf>),
}

/// Stores as they were at one moment.
#[pyclass(frozen, module = "fmstore._native")]
pub(super) struct Snapshot(ProcessLocal<crate::Snapshot>);

impl Snapshot {
    fn load(
        py: Python,
        open: impl FnOnce() -> Result<crate::Snapshot> + Send + 'static,
    ) -> PyResult<Self> {
        Ok(Snapshot(ProcessLocal::new(run_unattended(py, &Cancel::new(), open)?)))
    }

    fn inner(&self) -> PyResult<&crate::Snapshot> {
        self.0.get().ok_or_else(|| PyRuntimeError::new_err("opened by another process"))
    }

    fn read<T: Send + 'static>(
        &self,
        py: Python,
        call: impl FnOnce(&crate::Snapshot) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let snapshot = self.inner()?.clone();
        run_unattended(py, &Cancel::new(), move || call(&snapshot))
    }

    fn ask<T: Send + 'static>(
        &self,
        py: Python,
        request: Request,
        call: impl FnOnce(&crate::Snapshot, Query) -> Result<T> + Send + 'static,
    ) -> Answer<T> {
        let snapshot = self.inner()?.clone();
        let Request { query, collections, cancel } = request;
        let answer = |selected: &crate::Snapshot| {
            let selected = &if query.is_fresh() { selected.fresh()? } else { selected.clone() };
            let notices = notices(selected.diagnostics(&query)?);
            Ok((call(selected, query)?, notices))
        };
        run_unattended(py, &cancel, move || match &collections[..] {
            [] => answer(&snapshot),
            globs => answer(&snapshot.select(globs)?),
        })
    }
}

#[pymethods]
impl Snapshot {
    #[new]
    fn new(py: Python, stores: Stores, resident: usize) -> PyResult<Self> {
        Snapshot::load(py, move || {
            let snapshot = match stores {
                Stores::One(store) => store.snapshot()?,
                Stores::Several(paths) => crate::Snapshot::open_all(&paths)?,
            };
            if resident == 0 { Ok(snapshot) } else { snapshot.resident(resident) }
        })
    }

    fn refreshed(&self, py: Python) -> PyResult<Self> {
        let mut snapshot = self.inner()?.clone();
        Snapshot::load(py, move || snapshot.refresh().map(|()| snapshot))
    }

    fn is_inherited(&self) -> bool {
        self.0.get().is_none()
    }

    fn generation(&self) -> PyResult<u64> {
        Ok(self.inner()?.generation())
    }

    fn note(&self, py: Python, key: OwnedText) -> PyResult<Option<Vec<u8>>> {
        self.read(py, move |snapshot| snapshot.note(key))
    }

    fn notes<'py>(&self, py: Python<'py>) -> PyResult<Vec<(Bound<'py, PyAny>, Vec<u8>)>> {
        let notes = self.read(py, move |snapshot| snapshot.notes())?;
        notes.into_iter().map(|(key, value)| Ok((name_of(py, &key)?, value))).collect()
    }

    fn collections<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyTuple>>> {
        let rows = self.read(py, move |snapshot| snapshot.list())?.into_iter().map(|info| {
            let (name, profile) = (name_of(py, &info.name)?, info.profile.to_string());
            (name, info.records, info.input_bytes, info.stored_bytes, profile).into_pyobject(py)
        });
        rows.collect()
    }

    fn sources(&self, py: Python, name: OwnedText) -> PyResult<Vec<PathBuf>> {
        self.read(py, move |snapshot| snapshot.sources(name))
    }

    fn path(
        &self,
        py: Python,
        collection: OwnedText,
        label: OwnedText,
    ) -> PyResult<Option<PathBuf>> {
        self.read(py, move |snapshot| {
            snapshot.source_files()?.path(collection.as_ref(), label.as_ref())
        })
    }

    /// A row of collection, label and kind for each file that an update would change, and the warnings.
    fn changes<'py>(
        &self,
        py: Python<'py>,
        names: Vec<OwnedText>,
    ) -> PyResult<(Vec<Bound<'py, PyTuple>>, Notices)> {
        let changes = self.read(py, move |snapshot| snapshot.changes(&names))?;
        let rows = changes.files.iter().map(|file| {
            (name_of(py, &file.collection)?, name_of(py, &file.label)?, file.kind.to_string())
                .into_pyobject(py)
        });
        Ok((rows.collect::<PyResult<_>>()?, notices(changes.diagnostics)))
    }

    fn has_collection(&self, py: Python, glob: OwnedText) -> PyResult<bool> {
        self.read(py, move |snapshot| match snapshot.select(&[glob]) {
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
        Ok((TupleLists::new(results, |_| Vec::new(), cancel), notices))
    }

    fn search(&self, patterns: &Bound<PyAny>, options: &Bound<PyDict>) -> Answer<TupleLists> {
        let request = Request::new(patterns, options)?;
        let cancel = request.cancel.clone();
        let (results, notices) = self.ask(options.py(), request, crate::Snapshot::search)?;
        Ok((TupleLists::new(results, Matches::diagnostics, cancel), notices))
    }

    fn overlap(
        &self,
        probes: &Bound<PyAny>,
        options: &Bound<PyDict>,
        min_length: usize,
    ) -> Answer<Vec<Overlaps>> {
        let call = move |snapshot: &crate::Snapshot, probes: Query| {
            let mut check = snapshot.probe_check(min_length)?;
            let (answers, mut rows) = (snapshot.coverage(probes.clone(), min_length)?, Vec::new());
            for (probe, coverage) in probes.patterns().zip(answers) {
                check.add(probe, &coverage);
                let row = |it: crate::Overlap| (it.range.start, it.range.end, it.count);
                rows.push(coverage.overlaps.into_iter().map(row).collect());
            }
            Ok((rows, notices(check.diagnostics())))
        };
        let ((rows, of_probes), of_query) =
            self.ask(options.py(), Request::new(probes, options)?, call)?;
        Ok((rows, [of_query, of_probes].concat()))
    }

    fn next(
        &self,
        pattern: &Bound<PyAny>,
        options: &Bound<PyDict>,
        before: bool,
    ) -> Answer<Vec<(Vec<u8>, u64)>> {
        let call = if before { crate::Snapshot::previous } else { crate::Snapshot::next };
        self.ask(options.py(), Request::new(pattern, options)?, call)
    }

    /// The text, the field and the payload of each record with this id.
    fn records<'py>(
        &self,
        py: Python<'py>,
        label: OwnedText,
        id: IdArgument,
    ) -> Answer<Tuples<'py>> {
        let (records, repeated) = self.read(py, move |snapshot| {
            let mut records = Vec::new();
            snapshot.read_records(&label, &Selection::Id(id.as_id()), 0..u64::MAX, |it| {
                records.push([it.text, it.field, it.payload].map(<[u8]>::to_vec));
                Ok(())
            })?;
            let repeated =
                if records.len() > 1 { snapshot.diagnose_id(label, id.as_id())? } else { None };
            Ok((records, repeated))
        })?;
        let row = |[text, field, payload]: &[Vec<u8>; 3]| {
            let (field, payload) = extras(py, field, Some(payload))?;
            (PyBytes::new(py, text), field, payload).into_pyobject(py)
        };
        Ok((records.iter().map(row).collect::<PyResult<_>>()?, notices(repeated)))
    }

    /// Why these patterns may have found nothing.
    fn hint(&self, patterns: &Bound<PyAny>, options: &Bound<PyDict>) -> Answer<Notices> {
        self.ask(options.py(), Request::new(patterns, options)?, |snapshot, query| {
            snapshot.diagnose_no_match(&query).map(notices)
        })
    }

    /// The letters of each region. A region is a string in samtools' notation, or a tuple of id, start, end and whether
    /// it is reversed.
    fn regions(
        &self,
        py: Python,
        label: OwnedText,
        regions: Vec<Bound<PyAny>>,
    ) -> Answer<Vec<Vec<u8>>> {
        let region = |value: &Bound<PyAny>| -> PyResult<Region> {
            if !value.is_instance_of::<PyTuple>() {
                return value.extract::<OwnedText>().map(Region::parse);
            }
            let (id, start, end, is_reverse): (OwnedText, u64, u64, bool) = value.extract()?;
            let mut region = Region::new(id, start..end);
            region.is_reverse = is_reverse;
            Ok(region)
        };
        let regions = regions.iter().map(region).collect::<PyResult<Vec<_>>>()?;
        let (letters, repeated) =
            self.read(py, move |snapshot| snapshot.regions_with_diagnostics(label, &regions))?;
        Ok((letters, notices(repeated)))
    }

    fn export(&self, py: Python, name: OwnedText, label: Option<OwnedText>) -> PyResult<Vec<u8>> {
        self.read(py, move |snapshot| {
            let mut bytes = Vec::new();
            match label {
                Some(label) => snapshot.select(&[name])?.export_label(label, &mut bytes)?,
                None => snapshot.export(name, &mut bytes)?,
            }
            Ok(bytes)
        })
    }

    fn export_to(
        &self,
        py: Python,
        name: OwnedText,
        directory: PathBuf,
        overwrite: bool,
    ) -> Answer<u64> {
        let snapshot = self.inner()?;
        run(py, &Cancel::new(), || {
            let count = snapshot.export_to(&name, directory, overwrite)?;
            Ok((count, notices(snapshot.export_diagnostics(name)?)))
        })
    }

    fn labels<'py>(&self, py: Python<'py>, name: OwnedText) -> PyResult<Vec<Bound<'py, PyAny>>> {
        self.read(py, move |snapshot| snapshot.labels(name))?
            .iter()
            .map(|label| name_of(py, label))
            .collect()
    }

    fn get(
        &self,
        py: Python,
        label: OwnedText,
        id: IdArgument,
        start: u64,
        end: Option<u64>,
    ) -> Answer<Vec<u8>> {
        let range = start..end.unwrap_or(u64::MAX);
        self.read(py, move |snapshot| {
            let text = snapshot.extract(&label, id.as_id(), range)?;
            Ok((text, notices(snapshot.diagnose_id(label, id.as_id())?)))
        })
    }
}

/// Checks a store, and returns the collection, if any, and the cause of each fault.
#[pyfunction]
pub(super) fn verify(py: Python, store: StoreArgument) -> PyResult<Tuples> {
    let cancel = Cancel::new();
    let found = run(py, &cancel, || store.open()?.verify(&cancel))?;
    let row = |damage: crate::Damage| {
        (damage.collection.map(|name| name_of(py, &name)).transpose()?, damage.cause)
            .into_pyobject(py)
    };
    found.into_iter().map(row).collect()
}

#[pyfunction]
pub(super) fn generation(py: Python, store: StoreArgument) -> PyResult<u64> {
    run_unattended(py, &Cancel::new(), move || store.open()?.generation())
}

#[pyfunction]
pub(super) fn ignores_case(patterns: &Bound<PyAny>, options: &Bound<PyDict>) -> PyResult<bool> {
    Ok(Request::new(patterns, options)?.query.ignores_case())
}
