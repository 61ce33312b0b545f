//! Parquet and Arrow IPC. The wanted columns of each row are written as a line of JSON, so that paths, ids and kept
//! values mean just what they do in JSON Lines.

#[cfg(feature = "arrow")]
mod faults;
#[cfg(feature = "arrow")]
mod ipc;
#[cfg(feature = "arrow")]
mod ipc_schema;
#[cfg(feature = "arrow")]
mod json_rows;
#[cfg(feature = "arrow")]
mod json_values;
#[cfg(feature = "arrow")]
mod meaning;
#[cfg(feature = "arrow")]
mod parquet;
#[cfg(feature = "arrow")]
mod parquet_metadata;
#[cfg(feature = "arrow")]
mod parquet_thrift;
#[cfg(feature = "arrow")]
mod projection;
#[cfg(feature = "arrow")]
mod seekable;
#[cfg(feature = "arrow")]
mod times;

#[cfg(feature = "arrow")]
pub(crate) use json_rows::as_json_lines;

use crate::diagnostics::{Setting, message};
use crate::input::bytes::text_stream::TextStream;
use crate::input::{Format, ReadOptions};
use crate::{Error, ErrorKind, Result};

/// The columnar format that `stream` is to be read in, if any. `expected` is the format that the options and the file's
/// name suggest.
pub(crate) fn format_of(
    stream: &TextStream,
    expected: Option<Format>,
    options: &ReadOptions,
) -> Result<Option<Format>> {
    let is_wanted = options.format.map_or(options.has_fields(), Format::is_columnar);
    match (stream.foreign.and_then(|foreign| foreign.columnar), expected) {
        (Some(found), _) if is_wanted => Ok(Some(found)),
        (None, Some(format)) if format.is_columnar() => {
            let fault = message!(
                "it does not start as a file of the format {format} does; if it has another, give ",
                Setting::Format
            );
            Err(Error::new(ErrorKind::BadInput, fault).in_file(stream.path()))
        }
        _ => Ok(None),
    }
}

#[cfg(not(feature = "arrow"))]
pub(crate) fn as_json_lines<'a>(
    stream: TextStream<'a>,
    format: Format,
    _path: Option<&std::path::Path>,
    _wanted: &super::parsed_record::FieldNames,
    _options: &ReadOptions,
) -> Result<(crate::input::bytes::raw_input::RawInput<'a>, super::parsed_record::AbsentKept)> {
    let fault = format!("its format is {format}, which needs the cargo feature `arrow`");
    Err(Error::new(ErrorKind::BadInput, fault).in_file(stream.path()))
}
