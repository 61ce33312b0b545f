//! Records back to the bytes of their file.

use std::io::{self, Read, Write};
use std::ops::Range;

use super::bytes::line_ends::LineEnd;
use super::encoding::Charset;
use super::formats::json::kept::write_text;
use super::formats::lines::LineLayout;
use super::formats::{bracket, sequence};
use super::origin::Origin;
use super::{Format, layout_bytes};
use crate::diagnostics::{Message, message};
use crate::{Id, Record};

/// Writes the files of one label, one after the other. It makes many small writes, so give it a
/// buffered output.
#[derive(Debug, Default)]
pub(crate) struct Restorer {
    origin: Origin,
    /// The line end that the output lacks so far, to be written only if more follows.
    owed: Vec<u8>,
    text: Vec<u8>,
    encoded: Vec<u8>,
}

impl Restorer {
    pub(crate) fn new() -> Self {
        Restorer::default()
    }

    /// Starts a file, given what [`Reader::origin`](super::Reader::origin) said of it.
    pub(crate) fn begin(&mut self, origin: &[u8], out: &mut dyn Write) -> io::Result<()> {
        self.origin = Origin::from_bytes(origin)?;
        let Origin { codec, hole, preamble, .. } = &self.origin;
        if *hole == 0 && preamble.is_empty() {
            return Ok(());
        }
        out.write_all(&self.owed)?;
        write_hole(*hole, out)?;
        out.write_all(preamble)?;
        self.owed.clear();
        let ends_line = [b"\n", b"\r"].into_iter().any(|end| {
            let mut encoded = Vec::new();
            codec.encode(end, &mut encoded);
            preamble.ends_with(&encoded)
        });
        if !ends_line && !preamble.is_empty() && preamble != codec.byte_order_mark() {
            self.owe_line_end();
        }
        Ok(())
    }

    pub(crate) fn record(&mut self, record: Record, out: &mut dyn Write) -> io::Result<()> {
        let Record { id, text, mut layout, .. } = record;
        if !self.owed.is_empty() {
            out.write_all(&std::mem::take(&mut self.owed))?;
        }
        let has_patches = self.origin.codec != Charset::Utf8 && !layout.is_empty();
        let patches = if has_patches { layout_bytes::take_bytes(&mut layout)? } else { &[] };
        let lacks_line_end = if self.origin.format.has_fields() {
            self.text.clear();
            write_json_start(record, self.origin.has_several_fields, &mut self.text);
            if !record.payload.is_empty() {
                self.text.extend_from_slice(b",\"kept\":");
                self.text.extend_from_slice(record.payload);
            }
            self.text.extend_from_slice(b"}\n");
            out.write_all(&self.text).map(|()| false)?
        } else if self.origin.format == Format::Lines {
            let LineLayout { end, holes } = LineLayout::from_bytes(layout, self.origin.line_end)?;
            write_hole(holes[0], out)?;
            self.write_encoded(text, patches, out)?;
            write_hole(holes[1], out)?;
            self.write_encoded(end.bytes(), &[], out)?;
            end == LineEnd::Missing
        } else if self.origin.codec == Charset::Utf8 {
            write_record(self.origin.format, id, text, layout, out)?
        } else {
            let mut decoded = std::mem::take(&mut self.text);
            decoded.clear();
            let lacks_line_end = write_record(self.origin.format, id, text, layout, &mut decoded)?;
            self.write_encoded(&decoded, patches, out)?;
            self.text = decoded;
            lacks_line_end
        };
        if lacks_line_end {
            self.owe_line_end();
        }
        Ok(())
    }

    fn write_encoded(
        &mut self,
        text: &[u8],
        patches: &[u8],
        out: &mut dyn Write,
    ) -> io::Result<()> {
        if self.origin.codec == Charset::Utf8 {
            return out.write_all(text);
        }
        self.encoded.clear();
        self.origin.codec.encode_patched(text, patches, &mut self.encoded)?;
        out.write_all(&self.encoded)
    }

    fn owe_line_end(&mut self) {
        self.origin.codec.encode(self.origin.line_end.bytes(), &mut self.owed);
    }
}

#[inline]
fn write_hole(nuls: u64, out: &mut dyn Write) -> io::Result<()> {
    if nuls > 0 {
        io::copy(&mut io::repeat(0).take(nuls), out)?;
    }
    Ok(())
}

/// A remark for the user if a file with this `origin` is exported in another format than it had.
pub(crate) fn conversion_remark(origin: &[u8]) -> Option<Message> {
    match Origin::from_bytes(origin).ok()?.format {
        format @ (Format::Csv | Format::Parquet | Format::Arrow) => Some(message!(
            "written as JSON Lines of ids and values, not as {format}, whatever the name says"
        )),
        Format::Bwt => Some(message!(
            "written as the text that the transform holds, which ",
            Format::Bracket.setting(),
            " reads"
        )),
        _ => None,
    }
}

/// The stretches of a record that were put in upper case when it was read, in order.
pub(crate) fn lower_case(origin: &[u8], mut layout: &[u8]) -> io::Result<Vec<Range<usize>>> {
    let origin = Origin::from_bytes(origin)?;
    if !origin.format.is_sequence() {
        return Ok(Vec::new());
    }
    if origin.codec != Charset::Utf8 {
        layout_bytes::take_bytes(&mut layout)?;
    }
    sequence::lower_case(layout)
}

/// Writes a record as it was after decoding. Returns whether it stops in the middle of a line.
fn write_record(
    format: Format,
    id: Id,
    text: &[u8],
    layout: &[u8],
    out: &mut dyn Write,
) -> io::Result<bool> {
    match format {
        Format::Bracket | Format::Bwt => bracket::write(id, text, layout, out)?,
        Format::Fasta | Format::Fastq => {
            return sequence::write(format, id, text, layout, out);
        }
        _ => out.write_all(text)?,
    }
    Ok(false)
}

/// Writes the line `{"id":…,"value":…}` for a record that a program added, with its payload if it has one.
pub(crate) fn write_json_record(record: Record, out: &mut dyn Write) -> io::Result<()> {
    let mut line = Vec::new();
    write_json_start(record, false, &mut line);
    if !record.payload.is_empty() {
        line.extend_from_slice(b",\"payload\":");
        write_text(record.payload, &mut line);
    }
    line.extend_from_slice(b"}\n");
    out.write_all(&line)
}

fn write_json_start(record: Record, names_field: bool, out: &mut Vec<u8>) {
    out.extend_from_slice(b"{\"id\":");
    match record.id {
        Id::Number(number) => out.extend_from_slice(itoa::Buffer::new().format(number).as_bytes()),
        Id::Name(name) => write_text(name, out),
    }
    if names_field {
        out.extend_from_slice(b",\"field\":");
        write_text(record.field, out);
    }
    out.extend_from_slice(b",\"value\":");
    write_text(record.text, out);
}
