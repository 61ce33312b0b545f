//! Finds the records that match in windows of text, by reading it.

use std::ops::Range;

use super::match_batch::MatchGatherer;
use super::task::Task;
use crate::Result;
use crate::query::matcher::Matcher;
use crate::query::question::Question;
use crate::query::trace::Counter;
use crate::segment::{RecordPlace, SegmentReader};

/// A scan decodes this much at a time, and searches it while it is in the CPU's cache.
const SCANNED_TOGETHER_BYTES: u32 = 128 << 10;

/// Finding and reading one stretch costs about as much as decoding this many more bytes in bulk.
const STRETCH_BYTES: usize = 800;

pub(super) struct Scan<'a, 's> {
    question: &'a Question,
    matcher: &'a Matcher,
    reader: &'a mut SegmentReader<'s>,
    batch: &'a mut MatchGatherer,
    text: Vec<u8>,
    /// Where the task's shares start, ascending. The label may change at each of these positions.
    share_starts: Vec<u32>,
    /// For `max_per_label`: the records before `label_end` have the same label as the last match, and `found_in_label`
    /// of them have matched.
    label_end: u32,
    found_in_label: u64,
}

impl<'a, 's> Scan<'a, 's> {
    pub(super) fn new(
        question: &'a Question,
        matcher: &'a Matcher,
        reader: &'a mut SegmentReader<'s>,
        batch: &'a mut MatchGatherer,
    ) -> Self {
        let (text, share_starts) = Default::default();
        Scan {
            question,
            matcher,
            reader,
            batch,
            text,
            share_starts,
            label_end: 0,
            found_in_label: 0,
        }
    }

    pub(super) fn run(mut self, task: &Task) -> Result<()> {
        self.share_starts.extend(task.shares.iter().map(|share| share.positions.start));
        self.share_starts.sort();
        task.windows().into_iter().try_for_each(|window| self.window(window))
    }

    fn window(&mut self, window: Range<u32>) -> Result<()> {
        let (mut start, mut literal) = (window.start, self.matcher.required_literal());
        while start < window.end {
            let end = window.end.min(start.saturating_add(SCANNED_TOGETHER_BYTES));
            let Some([first, last]) = self.reader.starting_in(start..end)? else {
                start = end;
                continue;
            };
            let whole = first.start..last.end + 1;
            self.question.running.add_to_trace(Counter::ScannedBytes, whole.len() as u64);
            let sifted = literal.map(|it| self.reader.sift(whole.clone(), it)).transpose()?;
            let stretches = sifted.flatten().unwrap_or_else(|| vec![whole.clone()]);
            let work = stretches.iter().map(|it| STRETCH_BYTES + it.len());
            if work.sum::<usize>() > SCANNED_TOGETHER_BYTES as usize {
                // The literal is so common here that sifting for it rules out too little, so the rest of the window is
                // read whole.
                literal = None;
            }
            start = whole.start;
            for stretch in stretches {
                let (from, to) = (stretch.start.max(start), stretch.end.min(whole.end));
                if from < to {
                    let records = [self.reader.record_at(from)?, self.reader.record_at(to - 1)?];
                    start = self.records(records)?;
                }
            }
            start = start.max(whole.end);
        }
        Ok(())
    }

    /// Scans from the `first` record to the `last`, and gives the position to go on from.
    fn records(&mut self, [first, last]: [RecordPlace; 2]) -> Result<u32> {
        let Scan {
            question,
            matcher,
            reader,
            batch,
            text,
            share_starts,
            label_end,
            found_in_label,
        } = self;
        text.clear();
        reader.read_all(std::slice::from_ref(&(first.start..last.end)), text)?;
        let skipper = matcher.skipper(reader.contents.has_single_line_records());
        let skipper = skipper.map(|(skipper, is_exact)| (skipper.for_text(text), is_exact));
        let mut at = 0;
        while at <= text.len() {
            let mut is_certain = false;
            if let Some((skipper, is_exact)) = &skipper {
                let Some(found) = skipper.next(text, at) else { break };
                (at, is_certain) = (found, *is_exact);
            }
            let record = reader.record_at(first.start + at as u32)?;
            let range = (record.start - first.start) as usize..(record.end - first.start) as usize;
            at = range.end + 1;
            if !(is_certain || matcher.is_match(&text[range.clone()]))
                || question.selection.leaves_out(reader, record.number)?
            {
                continue;
            }
            batch.push(
                reader,
                record,
                if question.output.ids_only { &[] } else { &text[range] },
                true,
            )?;
            let Some(most) = question.output.max_per_label else { continue };
            if record.start >= *label_end {
                let part_end = reader.part_of(record.number)?.records().end;
                let part_end = reader.start_of(part_end)?;
                let next_share = share_starts.partition_point(|&start| start <= record.start);
                *label_end = share_starts.get(next_share).map_or(part_end, |&it| it.min(part_end));
                *found_in_label = 0;
            }
            *found_in_label += 1;
            // Keep one match more than the maximum, which tells `PerLabel` that the label is full, and skip the label's
            // other records.
            if *found_in_label > most {
                at = (*label_end - first.start) as usize;
            }
        }
        Ok((first.start + at as u32).max(last.end + 1))
    }
}
