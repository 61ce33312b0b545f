//! What the ways of answering cost, in nanoseconds of one core. Only the ratios matter.

use crate::segment::Contents;
use crate::storage::PAGE_BYTES;

/// Fetching and verifying one page.
const PAGE: u64 = 2200;
/// A step of a search on disk: a page of the directory, and one of the blocks.
const PAGED_SEARCH_STEP: u64 = 3000;
/// An LF step on disk, where rows that move together share their pages.
const PAGED_WALK_STEP: u64 = 1000;
/// A step of a search in memory that waits for its cache misses.
const RESIDENT_SEARCH_STEP: u64 = 150;

/// An LF step in memory, with prefetching.
fn resident_walk_step(contents: &Contents) -> u64 {
    15 + u64::from(contents.index.checkpoint_rows()) / 30
}

fn load(index_bytes: usize) -> u64 {
    index_bytes as u64 / u64::from(PAGE_BYTES) * PAGE
}

/// Whether loading an index pays for itself over this many steps of backward search.
pub(crate) fn should_load(index_bytes: usize, search_steps: usize) -> bool {
    search_steps as u64 * PAGED_SEARCH_STEP > load(index_bytes).max(64 * PAGE)
}

/// The search steps that one pattern may take before loading the index is the better way, or if it
/// is loaded, scanning.
pub(crate) fn search_budget(contents: &Contents) -> u64 {
    if contents.index.is_resident() {
        (scan(contents) + 2 * u64::from(contents.index.len())) / RESIDENT_SEARCH_STEP
    } else {
        load(contents.index.stored_bytes()) / PAGED_SEARCH_STEP
    }
}

/// Decoding all the text.
pub(crate) fn scan(contents: &Contents) -> u64 {
    let len = u64::from(contents.index.len());
    match contents.copy_shape() {
        Some((stored_bytes, _)) => len / 4 + 5 * stored_bytes as u64,
        None => 12 * len,
    }
}

/// The LF steps that locate one row.
pub(crate) fn locate_steps(contents: &Contents) -> u64 {
    u64::from(contents.index.layout.sample_rate).div_ceil(2)
}

/// The LF steps that read `bytes` of text from one place.
pub(crate) fn extract_steps(contents: &Contents, bytes: u64) -> u64 {
    match contents.copy_shape() {
        Some(_) => 0,
        None => bytes + (1 << contents.index.layout.anchor_shift) / 2,
    }
}

/// Locating some rows, and reading text at each.
pub(crate) struct Locating {
    pub cost: u64,
    pub should_load: bool,
}

pub(crate) fn locating(contents: &Contents, rows: u64, bytes_each: Option<u64>) -> Locating {
    let len = u64::from(contents.index.len());
    let mut steps = rows * locate_steps(contents);
    let mut reading = 0;
    match (bytes_each, contents.copy_shape()) {
        (None, _) => {}
        (Some(bytes), None) => steps += (rows * extract_steps(contents, bytes)).min(len),
        (Some(bytes), Some((_, block_bytes))) => {
            // Hits cluster, so that they touch fewer blocks than chance would have it.
            let touched = (rows * (bytes + block_bytes as u64)) as f64;
            reading = (scan(contents) as f64 * touched / (touched + 1.5 * len as f64)) as u64;
        }
    }
    let in_memory = steps * resident_walk_step(contents) + reading;
    if contents.index.is_resident() {
        return Locating { cost: in_memory, should_load: false };
    }
    let loaded = in_memory + load(contents.index.stored_bytes());
    let paged = in_memory + steps * PAGED_WALK_STEP;
    Locating { cost: loaded.min(paged), should_load: loaded < paged }
}

/// Whether reading `bytes` of a segment's text repays preparing it for bulk reading.
pub(crate) fn should_read_in_bulk(contents: &Contents, bytes: u64) -> bool {
    let step = if contents.index.is_resident() { resident_walk_step(contents) } else { PAGE };
    contents.copy_shape().is_none() && bytes * step > scan(contents) / 2
}
