//! A store as an argument: a path, or one in memory.

use std::path::PathBuf;

use pyo3::prelude::*;

use super::run::run;
use crate::{Cancel, Result, Snapshot, Store, Transaction, WriteOptions};

#[pyclass(frozen, module = "fmstore._native")]
pub(super) struct Memory(Store);

#[pymethods]
impl Memory {
    #[new]
    fn new(py: Python) -> PyResult<Self> {
        run(py, &Cancel::new(), Store::in_memory).map(Memory)
    }
}

#[derive(FromPyObject)]
pub(super) enum StoreArgument {
    Memory(Py<Memory>),
    Path(PathBuf),
}

impl StoreArgument {
    pub(super) fn open(&self) -> Result<Store> {
        match self {
            StoreArgument::Memory(memory) => Ok(memory.get().0.clone()),
            StoreArgument::Path(path) => Store::open(path),
        }
    }

    /// Takes a snapshot directly, since going through [`StoreArgument::open`] would open each file twice.
    pub(super) fn snapshot(&self) -> Result<Snapshot> {
        match self {
            StoreArgument::Memory(memory) => memory.get().0.snapshot(),
            StoreArgument::Path(path) => Snapshot::open(path),
        }
    }

    /// Begins a transaction. A store file need not exist yet.
    pub(super) fn begin(&self, options: &WriteOptions) -> Result<Transaction> {
        match self {
            StoreArgument::Memory(memory) => memory.get().0.transaction_with(options),
            StoreArgument::Path(path) => Transaction::begin(path, options),
        }
    }
}
