//! The bytes that a file of lines has around its records' text, which are needed to compute offsets in the file.

use std::io;

use super::bytes::line_ends::LineEnd;
use super::encoding::Charset;
use super::formats::lines::LineLayout;
use super::origin::Origin;
use super::{Format, layout_bytes};

/// Measures the line ends and holes of one file. Line ends are measured in the decoded text, not in the file's
/// encoding.
pub(crate) struct LineLengths(Origin);

impl LineLengths {
    /// `None` unless `origin` is that of a file of lines.
    pub(crate) fn of(origin: &[u8]) -> io::Result<Option<Self>> {
        let origin = Origin::from_bytes(origin)?;
        Ok((origin.format == Format::Lines).then_some(LineLengths(origin)))
    }

    /// The bytes before the first line, without a byte-order mark.
    pub(crate) fn before_first(&self) -> u64 {
        self.0.hole
    }

    fn layout(&self, mut layout: &[u8]) -> io::Result<LineLayout> {
        if self.0.codec != Charset::Utf8 && !layout.is_empty() {
            layout_bytes::take_bytes(&mut layout)?;
        }
        LineLayout::from_bytes(layout, self.0.line_end)
    }

    /// The bytes before and after the text of a record that has `layout`. Where a file ends without a line end, the
    /// usual line end is counted, since it would stand before anything appended.
    pub(crate) fn around(&self, layout: &[u8]) -> io::Result<[u64; 2]> {
        let LineLayout { end, holes: [before, after] } = self.layout(layout)?;
        let end = if end == LineEnd::Missing { self.0.line_end } else { end };
        Ok([before, (after + end.bytes().len() as u64).max(1)])
    }

    /// Whether a record that has `layout` is followed by a line end.
    pub(crate) fn has_end(&self, layout: &[u8]) -> io::Result<bool> {
        Ok(!matches!(self.layout(layout)?.end, LineEnd::Missing | LineEnd::Hole))
    }

    /// Whether the line of a record that has `layout` goes on in the next record.
    pub(crate) fn goes_on(&self, layout: &[u8]) -> io::Result<bool> {
        Ok(self.layout(layout)?.end == LineEnd::Hole)
    }
}
