//! The two simplest formats: lines and whole files.

use std::io;

use super::parsed_record::ParsedRecord;
use crate::Result;
use crate::bits::varint;
use crate::input::bytes::line_ends::{Line, LineEnd, Splitting};
use crate::input::bytes::text_stream::TextStream;
use crate::input::layout_bytes;

/// What lies around the text of a line, or of a piece of one that a hole has cut.
pub(crate) struct LineLayout {
    pub(crate) end: LineEnd,
    /// The NULs before the text and after it, in bytes of the file.
    pub(crate) holes: [u64; 2],
}

impl LineLayout {
    pub(crate) fn from_bytes(mut bytes: &[u8], usual_end: LineEnd) -> io::Result<Self> {
        let end = if bytes.is_empty() { usual_end } else { LineEnd::take(&mut bytes)? };
        let has_holes = !bytes.is_empty();
        let mut hole = || varint::take(&mut bytes).ok_or_else(layout_bytes::malformed);
        Ok(LineLayout { end, holes: if has_holes { [hole()?, hole()?] } else { [0; 2] } })
    }

    fn put(&self, out: &mut Vec<u8>) {
        self.end.put(out);
        self.holes.iter().for_each(|&hole| varint::push(out, hole));
    }
}

#[inline]
pub(crate) fn read_line(
    stream: &mut TextStream,
    splitting: Splitting,
    usual_end: LineEnd,
    parsed: &mut ParsedRecord,
) -> Result<bool> {
    let Some(line) = stream.peek_up_to_hole(splitting)? else { return Ok(false) };
    parsed.number = stream.line;
    if line.end == LineEnd::Hole {
        return read_between_holes(stream, splitting, parsed).map(|()| true);
    }
    let start = stream.consume_line(line).start;
    parsed.text_in_stream = Some(start..start + line.len);
    if line.end != usual_end {
        line.end.put(&mut parsed.layout);
    }
    Ok(true)
}

/// Reads the text that lies before or after a hole. The two sides of a hole were never one text, so each becomes a
/// record, and both get the number of their line.
#[cold]
fn read_between_holes(
    stream: &mut TextStream,
    splitting: Splitting,
    parsed: &mut ParsedRecord,
) -> Result<()> {
    let peek = |stream: &mut TextStream| {
        let line = stream.peek_up_to_hole(splitting)?;
        Result::<_>::Ok(line.unwrap_or(Line { len: 0, end: LineEnd::Missing }))
    };
    let mut holes = [stream.skip_hole()?, 0];
    // Patches count from the start of the record's text, so restart their count after the hole.
    stream.take_patches();
    let mut line = peek(stream)?;
    parsed.text_in_stream = None;
    parsed.text.extend_from_slice(&stream.window()[..line.len]);
    stream.consume_line(line);
    if line.end == LineEnd::Hole {
        holes[1] = stream.skip_hole()?;
        let rest = peek(stream)?;
        if rest.len == 0 {
            stream.consume_line(rest);
            line = rest;
        }
    }
    LineLayout { end: line.end, holes }.put(&mut parsed.layout);
    Ok(())
}

pub(crate) fn read_whole_file(stream: &mut TextStream, parsed: &mut ParsedRecord) -> Result<bool> {
    if parsed.number > 1 {
        return Ok(false);
    }
    while stream.grow()? {}
    parsed.text_in_stream = Some(stream.consume(stream.window().len()));
    Ok(true)
}
