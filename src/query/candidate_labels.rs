//! The labels whose files may hold a match, for searches that then read each file whole.

use std::collections::BTreeSet;
use std::sync::Arc;

use rayon::prelude::*;

use super::pattern::occurrence::{Found, Occurrence, place};
use super::pattern::prefilter::Prefilter;
use super::question::{Plan, Question};
use crate::Result;
use crate::collection::{Collection, PieceReader, Span};
use crate::fm::Rows;
use crate::segment::Segment;

/// Locating a row takes about as long as reading this many bytes of a file.
const BYTES_PER_ROW: u64 = 4096;

/// This many rows are located in any segment, and a term with no more in all is rare enough.
const FEW_ROWS: u64 = 64;
const MOST_TERMS_TRIED: usize = 4;

fn rows_in(segment: &Segment, filter: &Prefilter) -> Result<Vec<Rows>> {
    if segment.sketch()?.is_some_and(|sketch| !filter.may_match(&sketch)) {
        return Ok(Vec::new());
    }
    filter.rows(&mut segment.open()?.index.reader())
}

fn count(rows: &[Rows]) -> u64 {
    rows.iter().map(|it| u64::from(it.len())).sum()
}

/// `filter` with only the rarest of any terms that are all required. The choice must be the same for all `segments`,
/// since a file may have one term in one of them and another in the next.
fn with_rarest_terms(filter: &Prefilter, segments: &[&Arc<Segment>]) -> Result<Prefilter> {
    let terms = match filter {
        Prefilter::All(terms) => terms,
        Prefilter::Any(any) => {
            return any
                .iter()
                .map(|it| with_rarest_terms(it, segments))
                .collect::<Result<_>>()
                .map(Prefilter::Any);
        }
        _ => return Ok(filter.clone()),
    };
    let mut best = (u64::MAX, Prefilter::Anything);
    for term in terms.iter().take(MOST_TERMS_TRIED) {
        let term = with_rarest_terms(term, segments)?;
        let rows =
            segments.par_iter().map(|it| Ok(count(&rows_in(it, &term)?))).sum::<Result<u64>>()?;
        best = std::cmp::min_by_key(best, (rows, term), |it| it.0);
        if best.0 <= FEW_ROWS {
            break;
        }
    }
    Ok(best.1)
}

/// The ascending numbers of the records that pass `filter`. `None` if they are too many to be worth finding.
fn records_in(
    segment: &Segment,
    filter: &Prefilter,
    question: &Question,
) -> Result<Option<Vec<u32>>> {
    if segment.entry.kind.is_sequence() {
        return Ok(None);
    }
    let rows = rows_in(segment, filter)?;
    if count(&rows) == 0 {
        return Ok(Some(Vec::new()));
    } else if count(&rows) > FEW_ROWS.max(u64::from(segment.len()) / BYTES_PER_ROW)
        && question.running.plan != Plan::Index
    {
        return Ok(None);
    }
    let found = Vec::from_iter(rows.into_iter().map(|it| Found::InRows(it, Occurrence::default())));
    let hits = place(question, segment, &found)?;
    let records = segment.reader()?.records_along(hits.iter().map(|hit| hit.position))?;
    Ok(Some(records.iter().map(|record| record.number).collect()))
}

/// The labels of `collection`, without its name, whose files may hold what `filter` asks for. `None` if the index
/// cannot tell.
pub(super) fn candidate_labels(
    collection: &Collection,
    filter: &Prefilter,
    question: &Question,
) -> Result<Option<BTreeSet<Vec<u8>>>> {
    let filter = filter.within_records();
    if matches!(filter, Prefilter::Anything) || question.running.plan == Plan::Scan {
        return Ok(None);
    }
    let mut spans_by_segment = vec![Vec::new(); collection.segments.len()];
    for (number, span) in collection.spans.iter().enumerate() {
        spans_by_segment[span.segment as usize].push((number, span));
    }
    let used =
        collection.segments.iter().zip(spans_by_segment).filter(|(_, spans)| !spans.is_empty());
    let (segments, spans): (Vec<_>, Vec<_>) = used.unzip();
    let filter = with_rarest_terms(&filter, &segments)?;
    let labels_in = |(segment, spans): (&&Arc<Segment>, Vec<(usize, &Span)>)| {
        let (records, mut labels) = (records_in(segment, &filter, question)?, Vec::new());
        let mut reader = PieceReader::new(collection);
        for (number, span) in spans {
            let next_from = |from: u32| match &records {
                Some(all) => all.get(all.partition_point(|&it| it < from)).copied(),
                None => Some(from),
            };
            let mut from = span.records.start;
            while let Some(record) = next_from(from).filter(|&it| it < span.records.end) {
                let piece = reader.holding(number, record)?;
                from = piece.records.end.max(record + 1);
                labels.push(piece.part.label.clone());
            }
        }
        Ok(labels)
    };
    let labels = segments.par_iter().zip(spans).map(labels_in).collect::<Result<Vec<_>>>()?;
    Ok(Some(labels.into_iter().flatten().collect()))
}
