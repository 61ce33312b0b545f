//! Keyword arguments as the library's options for writing. `python/fmstore/_options.py` has their types.

use std::time::Duration;

use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict, PyString};

use super::convert::{OwnedText, bytes_of, exception, raise};
use crate::input::{ReadOptions, WalkOptions};
use crate::{AddOptions, Cancel, ErrorKind, Mode, Profile, WriteOptions};

/// Calls `apply` with each option that is not `None`. It returns false for an unknown name, which is a `TypeError`.
pub(super) fn for_each_option(
    options: &Bound<PyDict>,
    mut apply: impl FnMut(&str, &Bound<PyAny>) -> PyResult<bool>,
) -> PyResult<()> {
    for (name, value) in options.iter().filter(|(_, value)| !value.is_none()) {
        let (py, name) = (name.py(), name.cast::<PyString>()?.to_str()?);
        let is_known = apply(name, &value).inspect_err(|error| {
            drop(error.add_note(py, format!("in the option '{name}'")));
        })?;
        if !is_known {
            return Err(PyTypeError::new_err(format!("unexpected keyword argument '{name}'")));
        }
    }
    Ok(())
}

/// Replaces `options` by what one of its builder methods makes of it.
fn set<O: Default, V>(options: &mut O, method: impl FnOnce(O, V) -> O, value: V) {
    *options = method(std::mem::take(options), value);
}

/// Iterates over one `str` or `bytes`, or over the items of an iterable. `_arguments.py` has dealt with ambiguous
/// values.
pub(super) fn one_or_many<'py>(
    value: &Bound<'py, PyAny>,
) -> PyResult<impl Iterator<Item = PyResult<Bound<'py, PyAny>>> + use<'py>> {
    let is_one = value.is_instance_of::<PyString>() || value.is_instance_of::<PyBytes>();
    let many = if is_one { None } else { Some(value.try_iter()?) };
    Ok(is_one.then(|| Ok(value.clone())).into_iter().chain(many.into_iter().flatten()))
}

pub(super) fn set_each<O: Default, V: for<'a, 'py> FromPyObject<'a, 'py, Error = PyErr>>(
    options: &mut O,
    method: impl Fn(O, V) -> O,
    values: &Bound<PyAny>,
) -> PyResult<()> {
    for value in one_or_many(values)? {
        set(options, &method, value?.extract()?);
    }
    Ok(())
}

pub(super) fn invalid(value: &Bound<PyAny>, expected: &str) -> PyErr {
    exception(value.py(), ErrorKind::InvalidArgument, format!("expected {expected}, not {value:?}"))
}

fn parse<T: std::str::FromStr<Err = crate::Error>>(value: &Bound<PyAny>) -> PyResult<T> {
    value.extract::<&str>()?.parse().map_err(|error| raise(value.py(), error))
}

fn byte(value: &Bound<PyAny>, expected: &str) -> PyResult<u8> {
    match *bytes_of(value)? {
        [byte] => Ok(byte),
        _ => Err(invalid(value, expected)),
    }
}

/// A list is refused, since a row has one id.
fn field(value: &Bound<PyAny>) -> PyResult<String> {
    if !value.is_instance_of::<PyString>() {
        let found = value.get_type().name()?;
        return Err(PyTypeError::new_err(format!("expected one field as a str, not {found}")));
    }
    value.extract()
}

fn strings(values: &Bound<PyAny>) -> PyResult<Vec<String>> {
    one_or_many(values)?.map(|value| value?.extract()).collect()
}

/// The parsed options of a call that writes.
#[derive(Default)]
pub(super) struct Change {
    pub write: WriteOptions,
    pub add: AddOptions,
    /// `mode` and `profile` are also set in `add`, and are repeated here for `merge` and `compact`.
    pub mode: Mode,
    pub profile: Option<Profile>,
    /// The number of threads, or 0 for one on each core.
    pub threads: usize,
    pub cancel: Cancel,
}

impl Change {
    pub(super) fn new(options: &Bound<PyDict>, reads_files: bool) -> PyResult<Self> {
        let mut change = Change::default();
        let (mut read, mut walk) = (ReadOptions::default(), WalkOptions::default());
        for_each_option(options, |name, value| {
            Ok(change.set_option(name, value)?
                || reads_files
                    && set_file_option(&mut change.add, &mut read, &mut walk, name, value)?)
        })?;
        change.write = change.write.cancel(&change.cancel);
        change.add = change.add.read(read).walk(walk);
        Ok(change)
    }

    fn set_option(&mut self, name: &str, value: &Bound<PyAny>) -> PyResult<bool> {
        match name {
            "mode" => {
                let mode = match value.extract()? {
                    "new" => Mode::New,
                    "append" => Mode::Append,
                    "replace" => Mode::Replace,
                    "update" => Mode::Update,
                    _ => return Err(invalid(value, "'new', 'append', 'replace' or 'update'")),
                };
                self.mode = mode;
                set(&mut self.add, AddOptions::mode, mode);
            }
            "name" => set(&mut self.add, AddOptions::name, value.extract::<OwnedText>()?),
            "profile" => {
                set(&mut self.add, AddOptions::profile, *self.profile.insert(parse(value)?))
            }
            "sample_rate" => set(&mut self.add, AddOptions::sample_rate, value.extract()?),
            "memory" => set(&mut self.write, WriteOptions::memory, value.extract()?),
            "threads" => {
                self.threads = value.extract()?;
                set(&mut self.write, WriteOptions::threads, self.threads);
            }
            "wait" => {
                let wait = Duration::try_from_secs_f64(value.extract()?);
                let wait = wait.map_err(|_| invalid(value, "a number of seconds"))?;
                set(&mut self.write, WriteOptions::wait, wait);
            }
            _ => return Ok(false),
        }
        Ok(true)
    }
}

fn set_file_option(
    add: &mut AddOptions,
    read: &mut ReadOptions,
    walk: &mut WalkOptions,
    name: &str,
    value: &Bound<PyAny>,
) -> PyResult<bool> {
    match name {
        "molecule" => set(add, AddOptions::molecule, parse(value)?),
        "format" => set(read, ReadOptions::format, parse(value)?),
        "field" => set(read, ReadOptions::fields, strings(value)?),
        "keep" => set(read, ReadOptions::keep, strings(value)?),
        "id_field" => set(read, ReadOptions::id_field, field(value)?),
        "encoding" => set(read, ReadOptions::encoding, value.extract::<String>()?),
        "delimiter" => set(read, ReadOptions::delimiter, byte(value, "one byte")?),
        "separator" => set(read, ReadOptions::separator, byte(value, "one byte")?),
        "quote" if *bytes_of(value)? == *b"none" => set(read, ReadOptions::quote, None),
        "quote" => set(read, ReadOptions::quote, Some(byte(value, "one byte, or 'none'")?)),
        "escape" => set(read, ReadOptions::escape, byte(value, "one byte")?),
        "skip_bad" => set(read, ReadOptions::skip_bad, value.extract()?),
        "hidden" => set(walk, WalkOptions::hidden, value.extract()?),
        "no_ignore" => set(walk, WalkOptions::no_ignore, value.extract()?),
        "binary" => set(walk, WalkOptions::binary, value.extract()?),
        "glob" => set_each::<_, String>(walk, WalkOptions::glob, value)?,
        "iglob" => set_each::<_, String>(walk, WalkOptions::iglob, value)?,
        "type" => set_each::<_, String>(walk, WalkOptions::file_type, value)?,
        "type_not" => set_each::<_, String>(walk, WalkOptions::not_file_type, value)?,
        "archives" => set(add, AddOptions::archives, value.extract()?),
        "rev" => set_each::<_, String>(add, AddOptions::revision, value)?,
        "follow" => set(walk, WalkOptions::follow_links, value.extract()?),
        "max_filesize" => set(walk, WalkOptions::max_file_bytes, value.extract()?),
        _ => return Ok(false),
    }
    Ok(true)
}
