//! The extension module under the Python package, whose public face is in `python/fmstore`.
//!
//! It uses only the crate's public items.

mod convert;
mod diagnostics;
mod iterators;
mod options;
mod place;
mod process;
mod read;
mod request;
mod run;
mod write;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use super::place::Memory;
    #[pymodule_export]
    use super::read::{Snapshot, generation, ignores_case, verify};
    #[pymodule_export]
    use super::write::{
        add_files, add_named, add_records, available_memory, collection_names, compact, create,
        files_under, merge, remove, save, set_notes, stores_in, stores_to_merge, update, watch,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
