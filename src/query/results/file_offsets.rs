//! The stage that turns byte offsets, in which each line ends in one byte, into offsets in the file.

use std::ops::Range;
use std::sync::Arc;

use super::one_match::Match;
use super::previous::Previous;
use crate::input::LineLengths;
use crate::query::corpus::Corpus;
use crate::segment::{Part, Segment};
use crate::{Error, Result};

pub(super) fn with_file_offsets(
    corpus: Corpus,
    matches: impl Iterator<Item = Result<Match>>,
) -> impl Iterator<Item = Result<Match>> {
    let (mut previous, mut current) = (Previous::default(), None::<ExtraFileBytes>);
    matches.map(move |found| {
        let mut found = found?;
        current.take_if(|_| !previous.has_label_of(&found));
        previous.set(&found);
        let piece = match current.take() {
            Some(same) if same.ordinals.contains(&found.ordinal()) => same,
            earlier => ExtraFileBytes::around(&corpus, &found, earlier)?,
        };
        found.extra_file_bytes = Some(current.insert(piece).before(found.record_number())?);
        Ok(found)
    })
}

/// Counts, for the lines of one piece, the bytes that the file has beyond each line's text and one byte for its end:
/// the CR of a CRLF, for example, or a hole of NULs.
struct ExtraFileBytes {
    segment: Arc<Segment>,
    records: Range<u32>,
    ordinals: Range<u64>,
    lengths: Option<LineLengths>,
    /// The extra bytes that the file has before the piece's first line.
    at_start: u64,
    starts_file: bool,
    /// The piece's lines that have an unusual line end or a hole. They are read when first needed.
    unusual: Option<Vec<UnusualLine>>,
}

struct UnusualLine {
    record: u32,
    /// The length of the hole before the line's text.
    hole: u64,
    /// The total by which the piece's lines, up to and including this one, exceed lines with the usual end and no hole.
    excess: i64,
}

impl ExtraFileBytes {
    fn new(segment: &Arc<Segment>, part: &Part, records: Range<u32>, first: u64) -> Result<Self> {
        let lengths = LineLengths::of(&part.origin).map_err(Error::damaged)?;
        let starts_file = part.starts_input && records.start == part.first_record;
        Ok(ExtraFileBytes {
            segment: Arc::clone(segment),
            ordinals: first..first + records.len() as u64,
            records,
            at_start: lengths.as_ref().filter(|_| starts_file).map_or(0, LineLengths::before_first),
            lengths,
            starts_file,
            unusual: None,
        })
    }

    /// The counter for the piece that holds `found`. `known` is the counter for an earlier piece of the same label,
    /// which saves summing from the label's start.
    fn around(corpus: &Corpus, found: &Match, known: Option<ExtraFileBytes>) -> Result<Self> {
        let (collection, piece) = (&corpus[found.collection_number()], found.piece());
        let segment = collection.segment(collection.spans[piece.key.span].segment);
        let mut start = piece.ordinals.start;
        let mut own = ExtraFileBytes::new(segment, found.part(), piece.records.clone(), start)?;
        let counted = known.as_ref().map_or(0, |known| known.ordinals.end);
        while start > counted
            && found.byte_offset() != Some(0)
            && let Some((earlier, first)) = collection.piece_with(start - 1)?
            && earlier.part.label == found.label()[collection.name.len()..]
        {
            let segment = collection.segment(earlier.segment);
            own.at_start +=
                ExtraFileBytes::new(segment, &earlier.part, earlier.records, first)?.at_end()?;
            start = first;
        }
        own.at_start += known.map_or(Ok(0), ExtraFileBytes::at_end)?;
        Ok(own)
    }

    fn at_end(mut self) -> Result<u64> {
        self.before(self.records.end)
    }

    fn before(&mut self, record: u32) -> Result<u64> {
        let lines = record - self.records.start;
        let Some(lengths) = self.lengths.as_ref().filter(|_| lines > 0 || !self.starts_file) else {
            return Ok(self.at_start);
        };
        let around = |layout: &[u8]| lengths.around(layout).map_err(Error::damaged);
        let [_, usual] = around(&[])?;
        let unusual = match &mut self.unusual {
            Some(unusual) => unusual,
            unread => {
                let (mut unusual, mut excess) = (Vec::new(), 0);
                self.segment.reader()?.for_each_layout(
                    self.records.clone(),
                    |record, layout| {
                        let [hole, end] = around(layout)?;
                        excess += (hole + end) as i64 - usual as i64;
                        unusual.push(UnusualLine { record, hole, excess });
                        Ok(())
                    },
                )?;
                unread.insert(unusual)
            }
        };
        let (earlier, later) = unusual.split_at(unusual.partition_point(|it| it.record < record));
        let own_hole = later.first().filter(|it| it.record == record).map_or(0, |it| it.hole);
        let if_all_usual = self.at_start + u64::from(lines) * (usual - 1) + own_hole;
        Ok(if_all_usual.saturating_add_signed(earlier.last().map_or(0, |it| it.excess)))
    }
}
