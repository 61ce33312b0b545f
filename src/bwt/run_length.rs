//! The run-length pair: `X.s` has each run's byte, and `X.b` a bit for each row, set where a run
//! starts.

use super::invalid_bwt;
use crate::Result;

/// The last column that `run_bytes` and `run_starts` stand for.
pub(super) fn expand(run_bytes: &[u8], run_starts: &[u8]) -> Result<Vec<u8>> {
    let rows = row_count(run_bytes.len(), run_starts)?;
    let mut runs_begun = 0;
    Ok((0..rows)
        .map(|row| {
            runs_begun += usize::from(run_starts[row / 8] >> (7 - row % 8) & 1);
            run_bytes[runs_begun - 1]
        })
        .collect())
}

/// The number of bits that are not padding. Padding is ones, which look like runs of one byte, so
/// only the number of runs tells where it begins.
fn row_count(runs: usize, run_starts: &[u8]) -> Result<usize> {
    let (Some(first), Some(last)) = (run_starts.first(), run_starts.last()) else {
        return Err(invalid_bwt("the .b file is empty"));
    };
    if first & 0x80 == 0 {
        return Err(invalid_bwt("the .b file does not begin with the start of a run"));
    }
    let ones: usize = run_starts.iter().map(|byte| byte.count_ones() as usize).sum();
    let Some(padding) = ones.checked_sub(runs).filter(|&padding| padding < 8) else {
        return Err(invalid_bwt(format_args!(
            "the pair does not match: the .s file has {runs} runs and the .b file {ones} set bits"
        )));
    };
    if (last.trailing_ones() as usize) < padding {
        return Err(invalid_bwt(
            "the pair does not match, or the .b file's last byte is not padded with ones",
        ));
    }
    Ok(run_starts.len() * 8 - padding)
}
