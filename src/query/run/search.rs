//! Finds the records that match, one task at a time.

use std::ops::Range;
use std::sync::Arc;

use super::locate::{Candidates, Locate, scan};
use super::match_batch::{FLANK, MatchGatherer};
use super::scheduler::{Job, SegmentPlan, Task, Work};
use crate::Result;
use crate::query::corpus::Corpus;
use crate::query::matcher::Matcher;
use crate::query::pattern::occurrence::{Found, Occurrence};
use crate::query::pattern::prefilter::Prefilter;
use crate::query::plan::cost;
use crate::query::trace::Counter;
use crate::query::{Plan, Query};
use crate::segment::{Kind, RecordPlace, Segment, SegmentReader};

/// A task reads the records of its picks in groups of about this many bytes.
const READ_TOGETHER_BYTES: usize = 1 << 20;

/// With no more candidates than this, a search with mismatches would cost more than it saves.
const FEW_CANDIDATES: u64 = 64;

pub(crate) struct Search {
    pub query: Arc<Query>,
    /// One for each kind of segment that the corpus has.
    matchers: [Option<Arc<Matcher>>; Kind::ALL.len()],
    locate: Locate,
    is_about_occurrences: bool,
}

impl Search {
    pub(crate) fn new(corpus: &Corpus, query: Query) -> Result<Self> {
        let segments = corpus.iter().flat_map(|collection| &collection.segments);
        let mut matchers = [const { None }; Kind::ALL.len()];
        for kind in segments.map(|segment| segment.entry.kind) {
            if matchers[kind as usize].is_none() {
                matchers[kind as usize] = Some(Arc::new(Matcher::new(&query, kind)?));
            }
        }
        if matchers.iter().all(Option::is_none) {
            // With no segment at all, a bad pattern is still an error.
            Matcher::new(&query, Kind::Text)?;
        }
        let query = Arc::new(query);
        Ok(Search {
            matchers,
            locate: Locate::new(&query, 0..query.pattern_count()),
            is_about_occurrences: query.is_about_occurrences(),
            query,
        })
    }

    fn matcher(&self, segment: &Segment) -> &Arc<Matcher> {
        let matcher = self.matchers[segment.entry.kind as usize].as_ref();
        matcher.expect("there is a matcher for each kind of segment in the corpus")
    }

    /// Whether the answer for `segment` is made of located hits, so that no record is read whole.
    fn goes_by_hits(&self, segment: &Segment) -> bool {
        self.is_about_occurrences && segment.entry.kind.is_sequence()
    }

    /// Whether every record that the index picks is a match.
    fn picks_are_matches(&self) -> bool {
        self.is_about_occurrences && !self.query.ignores_case() && self.query.mismatches == 0
    }

    fn candidates(&self, segment: &Arc<Segment>) -> Result<Option<Candidates>> {
        let (query, filter) = (&*self.query, &self.matcher(segment).filter);
        let needs_text = !(query.ids_only && self.picks_are_matches());
        let bytes_each = needs_text.then(|| u64::from(segment.len() / segment.entry.record_count));
        let mut best = None;
        if !matches!(filter, Prefilter::Anything) {
            let mut rows = Vec::new();
            if segment.sketch()?.is_none_or(|sketch| filter.may_match(&sketch)) {
                let is_long = cost::should_load(segment.index_bytes(), filter.steps());
                let source = if is_long { segment.load_index()? } else { Arc::clone(segment) };
                rows = filter.rows(&mut source.open()?.index.reader())?;
            }
            let found =
                rows.into_iter().map(|rows| Found::InRows(rows, Occurrence::default())).collect();
            best = Some(Candidates { found, bytes_each, passes: 1 });
        }
        let can_look_up =
            query.mismatches > 0 && !query.invert && query.patterns().all(|p| !p.is_empty());
        if can_look_up && best.as_ref().is_none_or(|best| best.count() > FEW_CANDIDATES) {
            best = best
                .into_iter()
                .chain(self.locate.candidates(segment, bytes_each)?)
                .min_by_key(Candidates::count);
        }
        Ok(best)
    }

    pub(crate) fn new_batch(&self, task: &Task) -> MatchGatherer {
        MatchGatherer::new(task, Arc::clone(self.matcher(&task.segment)), self.query.byte_offsets)
    }

    /// Adds those of `records` that match to `batch`, or all of them if `keeps_all`.
    pub(crate) fn confirm(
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
            self.query.check_cancel()?;
            let mut bytes = 0;
            let has_room = |record: &&RecordPlace| {
                let before = bytes;
                bytes += record.positions().len();
                before < READ_TOGETHER_BYTES
            };
            let group;
            (group, rest) = rest.split_at(rest.iter().take_while(has_room).count());
            // Neighbours are read as one range, which spares a self-index its run-up to each.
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
                let is_match = matcher.is_match(text);
                if is_match || keeps_all {
                    batch.push(
                        task,
                        reader,
                        record,
                        if self.query.ids_only { &[] } else { text },
                        is_match,
                    )?;
                }
                at += text.len() + 1;
            }
        }
        Ok(())
    }

    fn scan(
        &self,
        task: &Task,
        reader: &mut SegmentReader,
        window: Range<u32>,
        batch: &mut MatchGatherer,
    ) -> Result<()> {
        let Some([first, last]) = reader.starting_in(window)? else { return Ok(()) };
        let text = reader.read(first.start..last.end)?;
        self.query.note(Counter::ScannedBytes, text.len() as u64 + 1);
        let matcher = self.matcher(&task.segment);
        let skipper = matcher.skipper(reader.contents.has_single_line_records());
        // Matches in the context after the last one that counts are shown as matches too.
        let most = self.query.max_per_label.map_or(u64::MAX, |most| most.saturating_add(1));
        let (mut at, mut in_part) = (0, (0..0, 0));
        while at <= text.len() {
            let mut is_certain = false;
            if let Some((skipper, is_exact)) = &skipper {
                let Some(found) = skipper.next(&text, at) else { break };
                (at, is_certain) = (found, *is_exact);
            }
            let record = reader.record_at(first.start + at as u32)?;
            let range = (record.start - first.start) as usize..(record.end - first.start) as usize;
            at = range.end + 1;
            if !(is_certain || matcher.is_match(&text[range.clone()])) {
                continue;
            }
            batch.push(
                task,
                reader,
                record,
                if self.query.ids_only { &[] } else { &text[range] },
                true,
            )?;
            if most < u64::MAX {
                if !in_part.0.contains(&record.number) {
                    in_part = (reader.part_of(record.number)?.records(), 0);
                }
                in_part.1 += 1;
                if in_part.1 >= most {
                    at = (reader.record(in_part.0.end - 1)?.end - first.start) as usize + 1;
                }
            }
        }
        Ok(())
    }

    /// Adds each hit with the letters around it.
    fn excerpts(
        &self,
        task: &Task,
        reader: &mut SegmentReader,
        batch: &mut MatchGatherer,
    ) -> Result<()> {
        let mut hits = self.locate.occurrences(task, reader)?;
        hits.dedup_by_key(|hit| (hit.position, hit.len));
        let (mut ranges, mut last_record) = (Vec::new(), None);
        for hit in hits {
            let record = reader.record_at(hit.position)?;
            if !self.query.ids_only {
                let hit = hit.position..hit.position + hit.len;
                let around = hit.start.saturating_sub(FLANK).max(record.start)
                    ..(hit.end + FLANK).min(record.end);
                batch.push_excerpt(task, reader, record, around.clone(), hit)?;
                ranges.push(around);
            } else if last_record.replace(record) != Some(record) {
                batch.push(task, reader, record, &[], true)?;
            }
        }
        let (Some(first), Some(end)) = (ranges.first(), ranges.iter().map(|range| range.end).max())
        else {
            return Ok(());
        };
        if ranges.len() * 2 * (FLANK as usize) < (end - first.start) as usize {
            return reader.read_all(&ranges, &mut batch.text);
        }
        // Dense hits share their letters.
        let all = reader.read(first.start..end)?;
        for range in &ranges {
            batch
                .text
                .extend_from_slice(&all[(range.start - first.start) as usize..][..range.len()]);
        }
        Ok(())
    }
}

impl Job for Search {
    type Output = MatchGatherer;

    fn plan(&self, segment: &Arc<Segment>) -> Result<SegmentPlan> {
        let query = &*self.query;
        query.check_cancel()?;
        if self.goes_by_hits(segment) {
            return self
                .locate
                .plan_reading(segment, (!query.ids_only).then_some(3 * u64::from(FLANK)));
        }
        let candidates = if query.plan == Plan::Scan { None } else { self.candidates(segment)? };
        let Some(candidates) = candidates else { return Ok(scan(query, segment)) };
        let mut record_bytes = 0;
        let plan = candidates.plan(query, segment, |mut picks| {
            let mut reader = segment.reader()?;
            for pick in &mut picks {
                let record = reader.record_at(pick.position)?;
                (pick.position, pick.len) = (record.start, record.end - record.start);
            }
            picks.dedup_by_key(|pick| pick.position);
            record_bytes = picks.iter().map(|pick| u64::from(pick.len)).sum();
            Ok(picks)
        })?;
        Ok(match plan {
            // The records turned out longer than the average.
            SegmentPlan::Picks(source, picks)
                if !(query.ids_only && self.picks_are_matches())
                    && cost::should_read_in_bulk(source.open()?, record_bytes) =>
            {
                SegmentPlan::Picks(source.for_bulk_reading(usize::MAX)?, picks)
            }
            plan => plan,
        })
    }

    fn run(&self, task: &Task) -> Result<MatchGatherer> {
        self.query.check_cancel()?;
        let (mut reader, mut batch) = (task.segment.reader()?, self.new_batch(task));
        match &task.work {
            _ if self.goes_by_hits(&task.segment) => {
                self.excerpts(task, &mut reader, &mut batch)?
            }
            Work::Window(window) => self.scan(task, &mut reader, window.clone(), &mut batch)?,
            Work::Picks(picks, taken) => {
                let records =
                    picks[taken.clone()].iter().map(|pick| reader.record_at(pick.position));
                let records = records.collect::<Result<Vec<_>>>()?;
                if self.query.ids_only && self.picks_are_matches() {
                    records
                        .into_iter()
                        .try_for_each(|record| batch.push(task, &mut reader, record, &[], true))?;
                } else {
                    self.confirm(task, &mut reader, &records, false, &mut batch)?;
                }
            }
        }
        Ok(batch)
    }
}
