//! Patterns and keyword arguments as the library's request, which serde reads.

use std::cell::Cell;
use std::fmt;
use std::path::PathBuf;

use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList, PyTuple};
use serde::de::value::{MapDeserializer, SeqDeserializer};
use serde::de::{self, Deserialize, Deserializer, IntoDeserializer, Visitor};

use super::convert::{OwnedText, bytes_in_row, bytes_of, exception};
use super::options::{for_each_option, invalid, one_or_many, set_each};
use crate::{Cancel, ErrorKind, Query};

/// The parsed patterns and options of a call that reads.
pub(super) struct Request {
    pub query: Query,
    /// Globs for the collections to look in; all of them if there is none.
    pub collections: Vec<OwnedText>,
    pub cancel: Cancel,
}

impl Request {
    pub(super) fn new(patterns: &Bound<PyAny>, options: &Bound<PyDict>) -> PyResult<Self> {
        let (mut bytes, mut ranges) = (Vec::new(), Vec::new());
        for (row, pattern) in one_or_many(patterns)?.enumerate() {
            let start = bytes.len();
            bytes.extend_from_slice(&bytes_in_row(&pattern?, row)?);
            ranges.push(start..bytes.len());
            if ranges.len() % 4096 == 0 {
                patterns.py().check_signals()?;
            }
        }
        let (mut query, mut collections) = (read_options(options)?, Vec::new());
        for_each_option(options, |name, value| {
            match name {
                "type" => set_each::<_, String>(&mut query, Query::file_type, value)?,
                "type_not" => set_each::<_, String>(&mut query, Query::not_file_type, value)?,
                "collections" => {
                    collections =
                        one_or_many(value)?.map(|glob| glob?.extract()).collect::<PyResult<_>>()?;
                    if collections.is_empty() {
                        return Err(invalid(value, "at least one glob"));
                    }
                }
                _ => {}
            }
            Ok(name != "pattern")
        })?;
        let cancel = Cancel::new();
        let query =
            query.with_patterns(ranges.into_iter().map(|range| &bytes[range])).cancel(&cancel);
        Ok(Request { query, collections, cancel })
    }
}

/// Deserializes the keyword arguments into a `Query`. It leaves out `collections`, which are selected before a call,
/// and `type` and `type_not`, which must be applied in order since the later one wins.
fn read_options(options: &Bound<PyDict>) -> PyResult<Query> {
    let mut named = Vec::new();
    for_each_option(options, |name, value| {
        if !["collections", "type", "type_not"].contains(&name) {
            named.push((name.to_owned(), value.clone().unbind()));
        }
        Ok(true)
    })?;
    let (py, last) = (options.py(), Cell::new(""));
    let pairs = named.iter().map(|(name, value)| {
        last.set(name);
        (&name[..], Argument(value.bind(py).clone()))
    });
    Query::deserialize(MapDeserializer::new(pairs)).map_err(|Fault(error)| {
        drop(error.add_note(py, format!("in the option '{}'", last.get())));
        error
    })
}

/// Carries a Python exception through serde.
#[derive(Debug)]
struct Fault(PyErr);

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl std::error::Error for Fault {}

impl de::Error for Fault {
    fn custom<T: fmt::Display>(message: T) -> Self {
        Fault(PyTypeError::new_err(message.to_string()))
    }

    fn unknown_field(name: &str, _: &[&str]) -> Self {
        Fault::custom(format_args!("unexpected keyword argument '{name}'"))
    }

    fn unknown_variant(found: &str, expected: &[&str]) -> Self {
        let [others @ .., last] = expected else { return Fault::custom(found) };
        let message = format!("expected '{}' or '{last}', not '{found}'", others.join("', '"));
        Fault(Python::attach(|py| exception(py, ErrorKind::InvalidArgument, message)))
    }
}

/// The value of a keyword argument, or an item of it.
struct Argument<'py>(Bound<'py, PyAny>);

impl<'py> IntoDeserializer<'_, Fault> for Argument<'py> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

macro_rules! extracted {
    ($($method:ident => $visit:ident),*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
            visitor.$visit(self.0.extract().map_err(Fault)?)
        }
    )*};
}

impl<'de> Deserializer<'de> for Argument<'_> {
    type Error = Fault;

    extracted!(deserialize_bool => visit_bool, deserialize_u8 => visit_u8);
    extracted!(deserialize_u32 => visit_u32, deserialize_u64 => visit_u64);

    /// A list, a path or a text.
    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        let value = &self.0;
        if value.is_instance_of::<PyList>() || value.is_instance_of::<PyTuple>() {
            let items =
                value.try_iter().and_then(Iterator::collect::<PyResult<Vec<_>>>).map_err(Fault)?;
            SeqDeserializer::new(items.into_iter().map(Argument)).deserialize_any(visitor)
        } else if value.hasattr("__fspath__").map_err(Fault)? {
            let path: PathBuf = value.extract().map_err(Fault)?;
            visitor.visit_bytes(path.as_os_str().as_encoded_bytes())
        } else {
            visitor.visit_bytes(&bytes_of(value).map_err(Fault)?)
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        if self.0.is_none() { visitor.visit_none() } else { visitor.visit_some(self) }
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &str,
        _: &[&str],
        visitor: V,
    ) -> Result<V::Value, Fault> {
        visitor.visit_enum(self.0.extract::<String>().map_err(Fault)?.into_deserializer())
    }

    serde::forward_to_deserialize_any! {
        i8 i16 i32 i64 u16 f32 f64 char str string bytes byte_buf unit unit_struct newtype_struct seq tuple
        tuple_struct map struct identifier ignored_any
    }
}
