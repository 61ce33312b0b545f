//! Batches of columns as the bytes of JSON Lines.

use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow_array::{Array, StructArray};
use encoding_rs::Encoding;

use super::faults::damaged;
use super::ipc::IpcBatches;
use super::json_values::{Reading, write_value};
use super::meaning::Meaning;
use super::parquet::ParquetBatches;
use super::seekable::Seekable;
use crate::input::bytes::raw_input::RawInput;
use crate::input::bytes::text_stream::TextStream;
use crate::input::encoding::Charset;
use crate::input::formats::parsed_record::{AbsentKept, FieldNames};
use crate::input::options::HoldLimit;
use crate::input::{Format, ReadOptions};
use crate::threads::quiet_panic;
use crate::{Error, Result};

const WRITTEN_TOGETHER_BYTES: usize = 64 << 10;

/// Rows, and what their values mean.
type Batch = (StructArray, Meaning);

struct JsonRows<'a> {
    next_batch: Box<dyn FnMut() -> Result<Option<Batch>> + Send + 'a>,
    name: PathBuf,
    format: Format,
    encoding: Option<&'static Encoding>,
    /// The batch at hand, and the first of its rows that is not written yet.
    batch: Option<(Batch, usize)>,
    written: io::Cursor<Vec<u8>>,
}

/// Turns a Parquet or Arrow file into an input of JSON Lines, and also returns the kept names that its schema lacks.
/// `stream` must be at the start of the file. `path` is set if the file is on disk.
pub(crate) fn as_json_lines<'a>(
    stream: TextStream<'a>,
    format: Format,
    path: Option<&Path>,
    wanted: &FieldNames,
    options: &ReadOptions,
) -> Result<(RawInput<'a>, AbsentKept)> {
    let is_stream = format == Format::Arrow && !stream.head().starts_with(b"ARROW1");
    let (source, limit) = (stream.into_source(), options.hold_limit());
    let (name, progress) = (source.path.clone(), Arc::clone(&source.progress));
    let failed = |error| named(error, &name, format);
    let absent;
    let next_batch: Box<dyn FnMut() -> _ + Send> = if is_stream {
        let mut batches = IpcBatches::of_stream(source, options.skip_bad, wanted.clone(), limit)
            .map_err(failed)?;
        absent = std::mem::take(&mut batches.absent);
        Box::new(move || batches.next())
    } else if format == Format::Arrow {
        let file = Seekable::new(source, path)?;
        let mut batches = IpcBatches::of_file(file, Arc::clone(&progress), wanted.clone(), limit)
            .map_err(failed)?;
        absent = std::mem::take(&mut batches.absent);
        Box::new(move || batches.next())
    } else {
        let file = Seekable::new(source, path)?;
        let mut batches =
            ParquetBatches::new(file, wanted, Arc::clone(&progress)).map_err(failed)?;
        absent = std::mem::take(&mut batches.absent);
        Box::new(move || batches.next())
    };
    let rows = JsonRows {
        next_batch,
        name: name.clone(),
        format,
        encoding: match options.codec()? {
            Some(Charset::Legacy(encoding)) => Some(encoding),
            _ => None,
        },
        batch: None,
        written: Default::default(),
    };
    let mut lines = RawInput::new(rows, &name, HoldLimit::default())?;
    (lines.progress, lines.may_break_off) = (progress, is_stream);
    let absent = absent.into_iter().map(|(path, error)| (path, failed(error)));
    Ok((lines, absent.collect()))
}

/// Adds the format and the file's name to `error`, unless it names a file already, as errors from the source do.
fn named(error: Error, name: &Path, format: Format) -> Error {
    let title = if format == Format::Parquet { "Parquet" } else { "Arrow" };
    if error.path().is_some() { error } else { error.at(title).in_file(name) }
}

impl JsonRows<'_> {
    /// Appends the next rows to `out` as JSON Lines. It appends nothing only when there are no rows left.
    fn write_rows(&mut self, out: &mut Vec<u8>) -> Result<()> {
        while self.batch.as_ref().is_none_or(|((rows, _), next)| *next == rows.len()) {
            self.batch = None;
            let Some(batch) = (self.next_batch)()? else { return Ok(()) };
            self.batch = Some((batch, 0));
        }
        let Some(((rows, meaning), next)) = &mut self.batch else { return Ok(()) };
        let reading = Reading { meaning, encoding: self.encoding };
        let write = || {
            while *next < rows.len() && out.len() < WRITTEN_TOGETHER_BYTES {
                write_value(rows, *next, reading, out)?;
                out.push(b'\n');
                *next += 1;
            }
            Ok(())
        };
        quiet_panic::catch(write).map_err(|_| damaged("a value lies outside its column"))?
    }
}

impl Read for JsonRows<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.written.position() == self.written.get_ref().len() as u64 {
            let mut bytes = std::mem::take(&mut self.written).into_inner();
            bytes.clear();
            self.write_rows(&mut bytes)
                .map_err(|error| io::Error::other(named(error, &self.name, self.format)))?;
            self.written = io::Cursor::new(bytes);
        }
        self.written.read(buffer)
    }
}
