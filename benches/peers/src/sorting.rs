//! libsais alone on two threads: the ceiling for any build that sorts suffixes with it.

use std::fs::File;
use std::hint::black_box;
use std::io::Read;
use std::time::Duration;

use libsais::SuffixArrayConstruction;
use rayon::prelude::*;

use crate::protocol::{Result, clock};

const MAX_PIECE_BYTES: usize = 64 << 20;

/// Sorts the files, end to end, as an even number of equal pieces, two at a time.
pub fn time_sorting(files: &[&str]) -> Result<Duration> {
    let mut text = Vec::new();
    for path in files {
        File::open(path)?.read_to_end(&mut text)?;
    }
    let pieces = 2 * text.len().div_ceil(2 * MAX_PIECE_BYTES).max(1);
    let sort = |piece: &[u8]| -> Result<()> {
        let builder = SuffixArrayConstruction::for_text(piece).in_owned_buffer32();
        black_box(builder.single_threaded().run()?.into_vec());
        Ok(())
    };
    let pieces = text.par_chunks(text.len().div_ceil(pieces).max(1));
    Ok(clock(|| pieces.with_max_len(1).try_for_each(sort))?.1)
}
