//! Keeps the occurrences that have the edges, and lie in the records, that a question asks for.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock};

use super::stretches::for_each_stretch;
use crate::Result;
use crate::counting::Holders;
use crate::query::matcher::Matcher;
use crate::query::pattern::occurrence::Occurrence;
use crate::query::question::{Edges, Question};
use crate::segment::{Kind, RecordPlace, Segment, SegmentReader};
use crate::threads::cached::cached;
use crate::threads::poison::DespitePoison;

/// The result of testing a record of at least this length is cached, since its hits are spread over many tasks.
const LONG_RECORD_BYTES: usize = 64 << 10;

pub(crate) struct HitFilter {
    question: Arc<Question>,
    /// A matcher for the question's `and` and `and_not` terms, for each kind of segment.
    matchers: [OnceLock<Matcher>; Kind::ALL.len()],
    /// Whether each long record has passed the terms. The key is the address of its segment's `Holders` and the
    /// record's number, since segment ids repeat from store to store. The value keeps the `Holders` alive, so that
    /// their address cannot be reused.
    long_records: Mutex<HashMap<(usize, u32), Tested>>,
}

type Tested = (bool, Arc<Holders>);

impl HitFilter {
    pub(crate) fn new(question: &Arc<Question>) -> Self {
        let (matchers, long_records) = Default::default();
        HitFilter { question: Arc::clone(question), matchers, long_records }
    }

    pub(super) fn terms(&self, segment: &Segment) -> Result<&Matcher> {
        let kind = segment.entry.kind;
        cached(&self.matchers[kind as usize], || Matcher::of_terms(&self.question, kind))
    }

    /// The `hits` that pass the question's edges, fields and terms. They must be in the order of their positions.
    pub(super) fn apply(
        &self,
        segment: &Segment,
        reader: &mut SegmentReader,
        hits: Vec<Occurrence>,
    ) -> Result<Vec<Occurrence>> {
        if !self.question.tests_hits() {
            return Ok(hits);
        }
        let records = reader.records_along(hits.iter().map(|hit| hit.position))?;
        let mut placed = Vec::from_iter(hits.into_iter().zip(records));
        self.keep_edges(reader, &mut placed)?;
        if self.question.selection.tests_records() {
            let mut records = Vec::from_iter(placed.iter().map(|&(_, record)| record));
            records.dedup();
            let passing = self.passing(segment, reader, records)?;
            placed.retain(|(_, record)| passing.binary_search(&record.number).is_ok());
        }
        Ok(placed.into_iter().map(|(hit, _)| hit).collect())
    }

    fn keep_edges(
        &self,
        reader: &mut SegmentReader,
        placed: &mut Vec<(Occurrence, RecordPlace)>,
    ) -> Result<()> {
        match self.question.pattern.edges_to_test() {
            Edges::Anywhere => {}
            Edges::Record => placed.retain(|(hit, record)| hit.positions() == record.positions()),
            edges @ Edges::Word => {
                let around =
                    Vec::from_iter(placed.iter().map(|(hit, record)| hit.with_neighbours(*record)));
                let mut are_words = Vec::with_capacity(placed.len());
                for_each_stretch(reader, &around, |at, text| {
                    let (hit, _) = placed[at];
                    let start = (hit.position - around[at].start) as usize;
                    are_words.push(
                        edges.allow_start(text, start)
                            && edges.allow_end(text, start + hit.len as usize),
                    );
                })?;
                let mut are_words = are_words.into_iter();
                placed.retain(|_| are_words.next() == Some(true));
            }
        }
        Ok(())
    }

    /// The numbers of the `records` that pass the question's fields and terms, ascending.
    fn passing(
        &self,
        segment: &Segment,
        reader: &mut SegmentReader,
        records: Vec<RecordPlace>,
    ) -> Result<Vec<u32>> {
        let selection = &self.question.selection;
        let key = |record: &RecordPlace| (Arc::as_ptr(&segment.holders).addr(), record.number);
        let is_long = |record: &RecordPlace| record.positions().len() >= LONG_RECORD_BYTES;
        let long_records = || self.long_records.lock().despite_poison();
        let (mut passing, mut untested) = (Vec::new(), Vec::new());
        for record in records {
            if selection.leaves_out(reader, record.number)? {
                continue;
            }
            let known = is_long(&record)
                .then(|| long_records().get(&key(&record)).map(|it| it.0))
                .flatten();
            match known.or((!selection.has_terms()).then_some(true)) {
                Some(passes) => passing.extend(passes.then_some(record.number)),
                None => untested.push(record),
            }
        }
        let (terms, texts) =
            (self.terms(segment)?, Vec::from_iter(untested.iter().map(|it| it.positions())));
        for_each_stretch(reader, &texts, |at, text| {
            let (record, passes) = (&untested[at], terms.is_match(text));
            if is_long(record) {
                long_records().insert(key(record), (passes, Arc::clone(&segment.holders)));
            }
            passing.extend(passes.then_some(record.number));
        })?;
        passing.sort_unstable();
        Ok(passing)
    }
}
