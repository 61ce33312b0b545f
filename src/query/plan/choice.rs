//! The plan for one segment, chosen from numbers alone.

use std::fmt;

use super::cost;
use crate::query::question::Plan;
use crate::segment::SegmentFacts;

/// With more candidates than this, the segment is scanned, so that their positions need not be held in memory. The
/// exception is a query with too many literals to scan for.
const MOST_LOCATED: u64 = 1 << 21;
const FEW_LITERALS: usize = 16;

/// Even a scan that stops at its first result reads this much.
pub(crate) const FIRST_WINDOW_BYTES: u32 = 8 << 10;

/// What is read at each located position.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reading {
    /// Nothing: the positions are the answer.
    Positions,
    /// About this many bytes around the position.
    Excerpts(u64),
    /// Only the number of the record that holds the position, since that record is sure to match.
    RecordIds,
    /// The whole record that holds the position, for the matcher to confirm.
    Records,
}

/// What a query asks of a segment.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Demand {
    pub forced: Plan,
    pub reading: Reading,
    /// How many results are wanted. Set only if every candidate is a result.
    pub limit: Option<u64>,
    /// How often a scan has to go over the text.
    pub passes: usize,
    /// Whether each pass looks for a pattern with sets or errors, which is many times slower than looking for a
    /// literal.
    pub is_approximate: bool,
    /// The fraction of the segment's text that the query covers, from 0 to 1. A scan reads only that fraction, but
    /// locating pays for the candidates of the whole segment.
    pub share: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SegmentPlan {
    /// The segment has no result.
    Skip,
    Locate {
        rows: u64,
        loads_index: bool,
        reading: Reading,
        /// If the candidates' records total at least this many bytes, LF is decoded for every row before they are read.
        bulk_from: Option<u64>,
    },
    Scan {
        /// The number of candidates, or `None` if the index could not narrow them down.
        rows: Option<u64>,
        /// For a span of at least this many bytes, LF is decoded for every row once the scan's first window has been
        /// read.
        bulk_from: Option<u64>,
        /// The records are so long that even the first window is read in bulk.
        starts_in_bulk: bool,
    },
}

impl SegmentPlan {
    pub(crate) fn scan(segment: &SegmentFacts, rows: Option<u64>) -> Self {
        let starts_in_bulk = segment.mean_record_bytes() > FIRST_WINDOW_BYTES.into();
        SegmentPlan::Scan { rows, bulk_from: cost::bulk_threshold(segment), starts_in_bulk }
    }
}

/// Chooses the plan. `rows` is the number of candidates in the index, or `None` if the index cannot
/// find them.
pub(crate) fn choose(demand: &Demand, segment: &SegmentFacts, rows: Option<u64>) -> SegmentPlan {
    let scan = SegmentPlan::scan(segment, rows);
    let rows = match rows {
        None => return scan,
        Some(0) => return SegmentPlan::Skip,
        Some(rows) => rows,
    };
    let bytes_each = match demand.reading {
        Reading::Positions | Reading::RecordIds => None,
        Reading::Excerpts(bytes) => Some(bytes),
        Reading::Records => Some(segment.mean_record_bytes()),
    };
    let locating = cost::locating(segment, rows, bytes_each);
    let mut scanning = cost::scan_share(
        segment,
        demand.share,
        demand.passes * if demand.is_approximate { 24 } else { 1 },
    );
    if let Some(limit) = demand.limit {
        // Among dense hits, a scan soon has all that is wanted.
        scanning = (scanning as f64 * (8.0 * limit as f64 / rows as f64).clamp(0.02, 1.0)) as u64;
    }
    let is_too_many = rows > MOST_LOCATED && demand.passes <= FEW_LITERALS;
    if demand.forced != Plan::Index
        && (is_too_many || locating.as_it_is.min(locating.loaded) > scanning)
    {
        return scan;
    }
    let loads_index = locating.loaded < locating.as_it_is;
    let located_in = SegmentFacts { is_resident: segment.is_resident || loads_index, ..*segment };
    let bulk_from =
        cost::bulk_threshold(&located_in).filter(|_| demand.reading == Reading::Records);
    SegmentPlan::Locate { rows, loads_index, reading: demand.reading, bulk_from }
}

impl fmt::Display for SegmentPlan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            SegmentPlan::Skip => f.write_str("skip it, as nothing in it can match"),
            SegmentPlan::Scan { rows: None, .. } => f.write_str("scan its text"),
            SegmentPlan::Scan { rows: Some(rows), .. } => {
                write!(f, "scan its text, rather than locate {rows} candidates")
            }
            SegmentPlan::Locate { rows, loads_index, reading, .. } => {
                let load = if loads_index { "load its index, " } else { "" };
                let read = match reading {
                    Reading::Positions | Reading::RecordIds => "",
                    Reading::Excerpts(_) => " and read the letters around them",
                    Reading::Records => " and read their records",
                };
                write!(f, "{load}locate {rows} candidates{read}")
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fm::Walk;
    use crate::segment::{Codec, CopyFacts};

    const LINES: SegmentFacts = SegmentFacts {
        len: 64 << 20,
        records: 2 << 20,
        index_bytes: 32 << 20,
        is_resident: false,
        walk: Walk { steps: 10.0, pages: 10.0 },
        checkpoint_rows: 1024,
        anchor_spacing: 512,
        copy: Some(CopyFacts { codec: Codec::Zstd, stored_bytes: 24 << 20, block_bytes: 8192 }),
    };
    const RECORDS: Demand = Demand {
        forced: Plan::Auto,
        reading: Reading::Records,
        limit: None,
        passes: 1,
        is_approximate: false,
        share: 1.0,
    };

    fn plan(demand: Demand, segment: SegmentFacts, rows: u64) -> String {
        choose(&demand, &segment, Some(rows)).to_string()
    }

    #[test]
    fn few_candidates_are_located_and_many_are_scanned_for() {
        assert_eq!(choose(&RECORDS, &LINES, Some(0)), SegmentPlan::Skip);
        assert_eq!(plan(RECORDS, LINES, 50), "locate 50 candidates and read their records");
        assert_eq!(
            plan(RECORDS, LINES, 1_000_000),
            "scan its text, rather than locate 1000000 candidates"
        );
        assert_eq!(choose(&RECORDS, &LINES, None).to_string(), "scan its text");
    }

    #[test]
    fn rows_that_are_marked_at_once_are_located_in_far_greater_numbers() {
        let marked = SegmentFacts { walk: Walk { steps: 0.0, pages: 0.001 }, ..LINES };
        assert!(!plan(RECORDS, LINES, 20_000).starts_with("locate"));
        assert!(plan(RECORDS, marked, 20_000).starts_with("locate"));
    }

    #[test]
    fn a_small_share_of_a_segment_is_scanned() {
        assert!(plan(Demand { share: 0.0001, ..RECORDS }, LINES, 500).starts_with("scan"));
    }

    #[test]
    fn a_limit_favours_a_scan_and_a_forced_plan_wins() {
        assert!(plan(RECORDS, LINES, 500).starts_with("locate"));
        assert!(plan(Demand { limit: Some(1), ..RECORDS }, LINES, 500).starts_with("scan"));
        assert!(
            plan(Demand { forced: Plan::Index, ..RECORDS }, LINES, 9_000_000)
                .contains("locate 9000000 candidates and")
        );
    }

    #[test]
    fn an_index_is_loaded_only_for_many_steps_from_the_file() {
        let no_copy = SegmentFacts { copy: None, ..LINES };
        assert!(plan(RECORDS, no_copy, 5).starts_with("locate"));
        assert!(plan(RECORDS, no_copy, 5000).starts_with("load its index"));
        assert!(
            plan(RECORDS, SegmentFacts { is_resident: true, ..no_copy }, 5000)
                .starts_with("locate")
        );
    }
}
