//! What the ways of answering cost, in nanoseconds of one core. Only the ratios matter.

use crate::segment::{Codec, CopyFacts, SegmentFacts};
use crate::storage::PAGE_BYTES;

/// The cost of fetching and verifying one page.
const PAGE: u64 = 1600;
/// The cost of one step of a search on disk, which reads a page of the directory and a page of the blocks.
const PAGED_SEARCH_STEP: u64 = 2200;
/// The cost of finding a candidate's record, and handing it to a task.
const CANDIDATE: u64 = 200;
/// The cost of one step of a search in memory, which waits for its cache misses.
const RESIDENT_SEARCH_STEP: u64 = 150;

/// The cost of one LF step in memory, with prefetching.
fn resident_walk_step(segment: &SegmentFacts) -> u64 {
    15 + segment.checkpoint_rows / 30
}

pub(super) fn load(index_bytes: u64) -> u64 {
    // Pages are cheaper to read in order, but allocating fresh memory for them cancels the saving.
    index_bytes / u64::from(PAGE_BYTES) * PAGE
}

/// Whether loading an index pays for itself over this many steps of backward search.
pub(crate) fn repays_loading(index_bytes: usize, search_steps: usize) -> bool {
    search_steps as u64 * PAGED_SEARCH_STEP > load(index_bytes as u64).max(64 * PAGE)
}

/// How many steps of backward search one pattern may take before something else is cheaper: loading the index, or a
/// scan if it is loaded already. `ceiling` is the cost of any other way that the caller has, and caps the budget.
pub(super) fn search_budget(segment: &SegmentFacts, ceiling: u64) -> u64 {
    if segment.is_resident {
        (scan(segment) + 2 * segment.len).min(ceiling) / RESIDENT_SEARCH_STEP
    } else {
        load(segment.index_bytes).min(ceiling) / PAGED_SEARCH_STEP
    }
}

/// The cost of reading the records of `rows` candidates, and searching each for `patterns` patterns with errors.
pub(super) fn confirming(segment: &SegmentFacts, rows: u64, patterns: usize) -> u64 {
    let reading = locating(segment, rows, Some(segment.mean_record_bytes()));
    let bytes = (rows * segment.mean_record_bytes()).min(segment.len);
    reading.as_it_is.min(reading.loaded) + bytes * (20 + patterns as u64)
}

/// The cost of decoding all of the segment's text.
pub(super) fn scan(segment: &SegmentFacts) -> u64 {
    match segment.copy {
        Some(CopyFacts { codec: Codec::Tokens(_), stored_bytes, .. }) => {
            segment.len / 8 + 2 * stored_bytes / 3
        }
        Some(copy) => segment.len / 4 + 5 * copy.stored_bytes,
        None => 12 * segment.len,
    }
}

/// The cost of decoding the fraction `share` of the text, and going over it `passes` times.
pub(super) fn scan_share(segment: &SegmentFacts, share: f64, passes: usize) -> u64 {
    let bytes = (share * segment.len as f64) as u64;
    let decoding = match segment.copy {
        Some(_) => (share * scan(segment) as f64) as u64,
        None => scan(segment).min(bytes * extract_step(segment)),
    };
    decoding + (passes as u64).saturating_sub(1) * bytes / 8
}

fn extract_step(segment: &SegmentFacts) -> u64 {
    if segment.is_resident { resident_walk_step(segment) } else { PAGE }
}

/// The LF steps that read `bytes` of text from one place.
pub(super) fn extract_steps(segment: &SegmentFacts, bytes: u64) -> u64 {
    if segment.copy.is_some() { 0 } else { bytes + segment.anchor_spacing / 2 }
}

/// The cost of locating some rows and reading text at each: with the index as it is, and with loading it first.
pub(super) struct Locating {
    pub as_it_is: u64,
    pub loaded: u64,
}

pub(super) fn locating(segment: &SegmentFacts, rows: u64, bytes_each: Option<u64>) -> Locating {
    let (mut extracted, mut reading) = (0, 0);
    match (bytes_each, segment.copy) {
        (None, _) => {}
        (Some(bytes), None) => extracted = (rows * extract_steps(segment, bytes)).min(segment.len),
        (Some(bytes), Some(copy)) => {
            // Reading at one place costs as much as scanning `place` bytes. Hits cluster, so that they touch fewer
            // places than chance would have it.
            let place = if copy.codec == Codec::Zstd { copy.block_bytes } else { 10 << 10 };
            let touched = (rows * (bytes + place)) as f64;
            reading =
                (scan(segment) as f64 * touched / (touched + 1.5 * segment.len as f64)) as u64;
        }
    }
    let steps = (rows as f64 * segment.walk.steps) as u64 + extracted;
    let in_memory = steps * resident_walk_step(segment) + rows * CANDIDATE + reading;
    if segment.is_resident {
        return Locating { as_it_is: in_memory, loaded: in_memory };
    }
    let pages = (rows as f64 * segment.walk.pages) as u64 + extracted;
    Locating { as_it_is: in_memory + pages * PAGE, loaded: in_memory + load(segment.index_bytes) }
}

/// How much text has to be read to repay preparing the segment for bulk reading. `None` for a segment with a copy of
/// its text, which needs no preparing.
pub(crate) fn bulk_threshold(segment: &SegmentFacts) -> Option<u64> {
    segment.copy.is_none().then(|| scan(segment) / 2 / extract_step(segment) + 1)
}
