//! A file's *origin*: the facts about the whole file, such as its format and encoding, that are needed to write it
//! back.

use std::io;

use super::bytes::line_ends::LineEnd;
use super::encoding::Charset;
use super::{Format, layout_bytes};
use crate::bits::varint;

const VERSION: u8 = 1;
/// The version of an origin that also stores the length of a hole, before the format.
const VERSION_WITH_HOLE: u8 = 2;
const VERSION_WITH_SEVERAL_FIELDS: u8 = 3;

#[derive(Debug, PartialEq, Eq)]
pub(super) struct Origin {
    pub(super) format: Format,
    pub(super) line_end: LineEnd,
    pub(super) codec: Charset,
    /// How many NULs the file starts with, before its preamble.
    pub(super) hole: u64,
    /// The file's bytes before its first record: a byte-order mark, comments, blank lines.
    pub(super) preamble: Vec<u8>,
    /// Whether a row can give several records, so that an export has to name their fields.
    pub(super) has_several_fields: bool,
}

impl Default for Origin {
    fn default() -> Self {
        Origin {
            format: Format::Lines,
            line_end: LineEnd::Lf,
            codec: Charset::Utf8,
            hole: 0,
            preamble: vec![],
            has_several_fields: false,
        }
    }
}

impl Origin {
    pub(super) fn to_bytes(&self) -> Vec<u8> {
        if *self == Origin::default() {
            return Vec::new();
        }
        let format = Format::ALL.iter().take_while(|&&format| format != self.format).count();
        let mut bytes =
            vec![if self.has_several_fields { VERSION_WITH_SEVERAL_FIELDS } else { VERSION }];
        if self.hole > 0 {
            bytes[0] = VERSION_WITH_HOLE;
            varint::push(&mut bytes, self.hole);
        }
        bytes.push(format as u8);
        self.line_end.put(&mut bytes);
        let codec = if self.codec == Charset::Utf8 { "" } else { self.codec.name() };
        layout_bytes::put_bytes(&mut bytes, codec.as_bytes());
        bytes.extend_from_slice(&self.preamble);
        bytes
    }

    pub(super) fn from_bytes(mut bytes: &[u8]) -> io::Result<Origin> {
        let has_several_fields = bytes.first() == Some(&VERSION_WITH_SEVERAL_FIELDS);
        let hole = match bytes.split_off_first() {
            None => return Ok(Origin::default()),
            Some(&VERSION | &VERSION_WITH_SEVERAL_FIELDS) => 0,
            Some(&VERSION_WITH_HOLE) => {
                varint::take(&mut bytes).ok_or_else(layout_bytes::malformed)?
            }
            Some(_) => return Err(layout_bytes::malformed()),
        };
        let format = usize::from(layout_bytes::take_byte(&mut bytes)?);
        let format = *Format::ALL.get(format).ok_or_else(layout_bytes::malformed)?;
        let line_end = LineEnd::take(&mut bytes)?;
        let codec = match &*String::from_utf8_lossy(layout_bytes::take_bytes(&mut bytes)?) {
            "" => Charset::Utf8,
            name => Charset::from_name(name).map_err(|_| layout_bytes::malformed())?,
        };
        Ok(Origin { format, line_end, codec, hole, preamble: bytes.to_vec(), has_several_fields })
    }
}

/// Whether a file with this `origin` was cut only at line ends and NULs, and not decoded.
pub(crate) fn keeps_bytes(origin: &[u8]) -> bool {
    origin.is_empty()
        || Origin::from_bytes(origin).is_ok_and(|it| {
            (it.format, it.codec) == (Format::Lines, Charset::Utf8)
                && !matches!(it.line_end, LineEnd::Delimiter(_))
        })
}
