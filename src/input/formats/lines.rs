//! The two simplest formats: lines and whole files.

use super::parsed_record::ParsedRecord;
use crate::Result;
use crate::input::bytes::line_ends::{LineEnd, Splitting};
use crate::input::bytes::text_stream::TextStream;

#[inline]
pub(crate) fn read_line(
    stream: &mut TextStream,
    splitting: Splitting,
    usual_end: LineEnd,
    parsed: &mut ParsedRecord,
) -> Result<bool> {
    let Some(line) = stream.peek_line(splitting)? else { return Ok(false) };
    let start = stream.consume_line(line).start;
    parsed.text_in_stream = Some(start..start + line.len);
    if line.end != usual_end {
        line.end.put(&mut parsed.layout);
    }
    Ok(true)
}

pub(crate) fn read_whole_file(stream: &mut TextStream, parsed: &mut ParsedRecord) -> Result<bool> {
    if parsed.number > 1 {
        return Ok(false);
    }
    while stream.grow()? {}
    parsed.text_in_stream = Some(stream.consume(stream.window().len()));
    Ok(true)
}
