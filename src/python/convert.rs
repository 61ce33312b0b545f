//! Bytes, ids and errors, to and from Python.

use std::borrow::Cow;
use std::io;

use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyByteArray, PyBytes, PyInt, PyString};

use super::diagnostics::spell;
use crate::{Error, ErrorKind, Id, OwnedId};

/// The bytes of a `bytes`, of a `str` in UTF-8, or of an object that stands for one of them.
pub(super) fn bytes_of<'a>(value: &'a Bound<'_, PyAny>) -> PyResult<Cow<'a, [u8]>> {
    if let Ok(bytes) = value.cast::<PyBytes>() {
        Ok(bytes.as_bytes().into())
    } else if let Ok(text) = value.cast::<PyString>() {
        text.to_str().map(|text| text.as_bytes().into()).or_else(|_| {
            let encoded = text.call_method1("encode", ("utf-8", "surrogateescape"))?;
            Ok(encoded.cast::<PyBytes>()?.as_bytes().to_vec().into())
        })
    } else if let Ok(bytes) = value.cast::<PyByteArray>() {
        Ok(bytes.to_vec().into())
    } else {
        let plain = value.py().import("fmstore._arguments")?.call_method1("text", (value,))?;
        Ok(bytes_of(&plain)?.into_owned().into())
    }
}

/// As [`bytes_of`], for one of many values.
pub(super) fn bytes_in_row<'a>(value: &'a Bound<'_, PyAny>, row: usize) -> PyResult<Cow<'a, [u8]>> {
    bytes_of(value).map_err(|error| in_row(value, row, error))
}

/// Names the row, from 0, in the `TypeError` that `value` has caused.
pub(super) fn in_row(value: &Bound<PyAny>, row: usize, error: PyErr) -> PyErr {
    let py = value.py();
    if !error.is_instance_of::<PyTypeError>(py) {
        return error;
    }
    let named = py
        .import("fmstore._arguments")
        .and_then(|all| all.call_method1("in_row", (value, row, error.value(py))));
    named.map_or_else(|failure| failure, PyErr::from_value)
}

/// An argument that [`bytes_of`] takes.
pub(super) struct OwnedText(pub Vec<u8>);

impl FromPyObject<'_, '_> for OwnedText {
    type Error = PyErr;

    fn extract(value: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        Ok(OwnedText(bytes_of(&value)?.into_owned()))
    }
}

impl AsRef<[u8]> for OwnedText {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

/// A name as a `str` that [`bytes_of`] turns back into the same bytes.
pub(super) fn name_of<'py>(py: Python<'py>, name: &[u8]) -> PyResult<Bound<'py, PyAny>> {
    match str::from_utf8(name) {
        Ok(name) => Ok(PyString::new(py, name).into_any()),
        Err(_) => PyBytes::new(py, name).call_method1("decode", ("utf-8", "surrogateescape")),
    }
}

/// An id as an argument.
pub(super) struct IdArgument(OwnedId);

impl IdArgument {
    pub(super) fn as_id(&self) -> Id<'_> {
        Id::from(&self.0)
    }
}

impl FromPyObject<'_, '_> for IdArgument {
    type Error = PyErr;

    fn extract(value: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        if value.is_instance_of::<PyBool>() {
            return Err(PyTypeError::new_err("a bool is not an id; pass the ids, not a mask"));
        }
        // NumPy's integers are not `int`.
        if value.is_instance_of::<PyInt>() || value.hasattr("__index__")? {
            value.extract().map(OwnedId::Number).map(IdArgument)
        } else {
            Ok(IdArgument(OwnedId::Name(bytes_of(&value)?.into_owned())))
        }
    }
}

pub(super) fn id_of<'py>(py: Python<'py>, id: Id) -> PyResult<Bound<'py, PyAny>> {
    match id {
        Id::Number(number) => Ok(PyInt::new(py, number).into_any()),
        Id::Name(name) => name_of(py, name),
    }
}

/// One of the package's exceptions.
pub(super) fn exception(py: Python, kind: ErrorKind, message: String) -> PyErr {
    let class = match kind {
        ErrorKind::NotAStore => "NotAStoreError",
        ErrorKind::NewerFormat => "NewerFormatError",
        ErrorKind::Damaged => "DamagedError",
        ErrorKind::Busy => "BusyError",
        ErrorKind::NotFound => "NotFoundError",
        ErrorKind::AlreadyExists => "AlreadyExistsError",
        ErrorKind::BadInput => "BadInputError",
        ErrorKind::InvalidArgument => "InvalidArgumentError",
        ErrorKind::TooLarge => "TooLargeError",
        ErrorKind::Io | ErrorKind::Cancelled => "Error",
    };
    let instance = py.import("fmstore._errors").and_then(|all| all.call_method1(class, (message,)));
    instance.map_or_else(|failure| failure, PyErr::from_value)
}

/// The Python exception for `error`. This is not a `From`, which would put PyO3 into the crate's public interface.
pub(super) fn raise(py: Python, error: Error) -> PyErr {
    let build = || {
        let message = error.spelt(spell);
        let raised = match error.io_kind() {
            Some(kind) => PyErr::from(io::Error::new::<String>(kind, message)),
            None => exception(py, error.kind(), message),
        };
        if error.io_kind().is_some() {
            raised.value(py).setattr("errno", error.raw_os_error())?;
        }
        raised.value(py).setattr("path", error.path())?;
        raised.value(py).setattr("line", error.line())?;
        Ok(raised)
    };
    build().unwrap_or_else(|failure| failure)
}
