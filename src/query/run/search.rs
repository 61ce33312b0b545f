//! Finds the records that match, one task at a time.

use std::ops::Range;
use std::sync::Arc;

use super::flanks;
use super::locate::occurrences;
use super::match_batch::{Excerpt, MatchBatch, MatchGatherer};
use super::prepared::Prepared;
use super::scan::Scan;
use super::scheduler::Job;
use super::stretches::read_joined;
use super::task::{ResultsByShare, Task, Work};
use crate::Result;
use crate::query::classify::needs_classifying;
use crate::query::matcher::Matcher;
use crate::query::plan::planner::{Candidates, Planner};
use crate::query::question::Question;
use crate::query::scope::Scope;
use crate::segment::{Kind, RecordPlace, Segment, SegmentReader};

/// A task reads its candidate records in groups of about this many bytes.
const READ_TOGETHER_BYTES: usize = 1 << 20;

pub(crate) struct Search {
    pub question: Arc<Question>,
    /// A matcher for each kind of segment that the corpus has, indexed by `Kind`.
    matchers: [Option<Arc<Matcher>>; Kind::ALL.len()],
    pub planner: Planner,
}

impl Search {
    pub(crate) fn new(scope: &Scope, question: Question) -> Result<Self> {
        let mut kinds = Vec::from_iter(scope.segments()?.iter().map(|segment| segment.entry.kind));
        if needs_classifying(scope, &question)? {
            kinds.extend([Kind::Dna, Kind::Rna, Kind::Protein]);
        }
        let mut matchers = [const { None }; Kind::ALL.len()];
        for kind in kinds {
            if matchers[kind as usize].is_none() {
                matchers[kind as usize] = Some(Arc::new(Matcher::new(&question, kind)?));
            }
        }
        if matchers.iter().all(Option::is_none) {
            // With no segment at all, a bad pattern is still an error.
            Matcher::new(&question, Kind::Text)?;
        }
        let question = Arc::new(question);
        Ok(Search {
            matchers,
            planner: Planner::new(&question, 0..question.pattern.len()),
            question,
        })
    }

    fn matcher(&self, segment: &Segment) -> &Arc<Matcher> {
        let matcher = self.matchers[segment.entry.kind as usize].as_ref();
        matcher.expect("there is a matcher for each kind of segment in the corpus")
    }

    /// Whether records of some kind in the corpus are given as excerpts.
    pub(crate) fn gives_excerpts(&self) -> bool {
        let is_there = |kind: &Kind| self.matchers[*kind as usize].is_some();
        Kind::ALL
            .iter()
            .filter(|it| is_there(it))
            .any(|&it| self.question.output.flank(it).is_some())
    }

    pub(crate) fn candidates(&self, segment: &Arc<Segment>) -> Result<Candidates> {
        self.planner.for_records(segment, &self.matcher(segment).filter)
    }

    /// Reads all of `records` into a batch, whether they match or not, for use as context. They must lie within `task`.
    pub(crate) fn read(
        &self,
        task: &Task,
        reader: &mut SegmentReader,
        records: &[RecordPlace],
    ) -> Result<MatchBatch> {
        let mut batch = MatchGatherer::new(&self.question);
        self.confirm(task, reader, records, true, &mut batch)?;
        Ok(batch.deal(task, reader, self.matcher(&task.segment), &self.question)?.results)
    }

    /// Adds those of `records` that match to `batch`, or all of them if `keeps_all`.
    fn confirm(
        &self,
        task: &Task,
        reader: &mut SegmentReader,
        records: &[RecordPlace],
        keeps_all: bool,
        batch: &mut MatchGatherer,
    ) -> Result<()> {
        let matcher = self.matcher(&task.segment);
        let (mut text, mut rest) = (Vec::new(), records);
        while !rest.is_empty() {
            self.question.running.check_cancel()?;
            let mut bytes = 0;
            let has_room = |record: &&RecordPlace| {
                let before = bytes;
                bytes += record.positions().len();
                before < READ_TOGETHER_BYTES
            };
            let group;
            (group, rest) = rest.split_at(rest.iter().take_while(has_room).count());
            // Adjacent records are read as one range. Without a copy of the text, each range costs
            // extra LF steps from the nearest anchor.
            let mut ranges: Vec<Range<u32>> = Vec::new();
            for record in group {
                match ranges.last_mut() {
                    Some(last) if last.end == record.start => last.end = record.end + 1,
                    _ => ranges.push(record.start..record.end + 1),
                }
            }
            text.clear();
            reader.read_all(&ranges, &mut text)?;
            let mut at = 0;
            for &record in group {
                let text = &text[at..][..record.positions().len()];
                let is_match = matcher.is_match(text)
                    && !self.question.selection.leaves_out(reader, record.number)?;
                if is_match || keeps_all {
                    batch.push(
                        reader,
                        record,
                        if self.question.output.ids_only { &[] } else { text },
                        is_match,
                    )?;
                }
                at += text.len() + 1;
            }
        }
        Ok(())
    }

    /// Adds each hit with the characters around it.
    fn excerpts(
        &self,
        task: &Task,
        reader: &mut SegmentReader,
        batch: &mut MatchGatherer,
    ) -> Result<()> {
        let mut hits = occurrences(&self.question, &self.planner, task, reader)?;
        hits.dedup_by_key(|hit| (hit.position, hit.len));
        let kind = task.segment.entry.kind;
        let flank = self.question.output.flank(kind).unwrap_or(0);
        let reach = if kind.is_sequence() { flank } else { flanks::most_bytes(flank) };
        let (mut placed, mut ranges, mut last_record) = (Vec::new(), Vec::new(), None);
        for hit in hits {
            let record = reader.record_at(hit.position)?;
            if self.question.selection.leaves_out(reader, record.number)? {
                continue;
            }
            if !self.question.output.ids_only {
                let hit = hit.positions();
                ranges.push(
                    hit.start.saturating_sub(reach).max(record.start)
                        ..hit.end.saturating_add(reach).min(record.end),
                );
                placed.push((record, hit));
            } else if last_record.replace(record) != Some(record) {
                batch.push(reader, record, &[], true)?;
            }
        }
        let starts = read_joined(reader, &ranges, &mut batch.text)?;
        for (((record, hit), read), at) in placed.into_iter().zip(ranges).zip(starts) {
            let within = (hit.start - read.start) as usize..(hit.end - read.start) as usize;
            let shown = flanks::widened(&batch.text[at..][..read.len()], within, flank);
            let start = read.start + shown.start as u32;
            let excerpt = Excerpt {
                offset: start - record.start,
                hit: Some(hit.start - start..hit.end - start),
            };
            batch.push_excerpt(reader, record, excerpt, at + shown.start..at + shown.end)?;
        }
        Ok(())
    }
}

impl Job for Search {
    /// The matches, and the segment that they were read from. It may be prepared for bulk reading, which helps in
    /// reading context.
    type Output = (Arc<MatchBatch>, Arc<Segment>);

    fn prepare(&self, segment: &Arc<Segment>, share: f64) -> Result<Prepared> {
        let planned = self.planner.plan(segment, share, || self.candidates(segment))?;
        Prepared::new(&self.question, segment, planned)
    }

    fn run(&self, task: &Task) -> Result<ResultsByShare<Self::Output>> {
        self.question.running.check_cancel()?;
        let (mut reader, mut batch) = (task.segment.reader()?, MatchGatherer::new(&self.question));
        let (question, matcher) = (&*self.question, self.matcher(&task.segment));
        match &task.work {
            Work::Records(records) => {
                self.confirm(task, &mut reader, records, false, &mut batch)?
            }
            Work::SureRecords(records) => {
                for &record in records {
                    if !self.question.selection.leaves_out(&mut reader, record.number)? {
                        batch.push(&mut reader, record, &[], true)?;
                    }
                }
            }
            Work::Text if !self.planner.goes_by_hits(&task.segment) => {
                Scan::new(question, matcher, &mut reader, &mut batch).run(task)?
            }
            Work::Text | Work::Hits(_) => self.excerpts(task, &mut reader, &mut batch)?,
        }
        let ResultsByShare { results, ends } = batch.deal(task, &mut reader, matcher, question)?;
        Ok(ResultsByShare { results: (Arc::new(results), Arc::clone(&task.segment)), ends })
    }
}
