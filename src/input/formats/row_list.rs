//! The places in a file that a remark is about.

use std::fmt;
use std::ops::RangeInclusive;

const MOST_NAMED: usize = 5;

/// Counts rows, and keeps the lines of the first few. Shown as `lines 2, 7-9, ...`.
#[derive(Default)]
pub(crate) struct RowList {
    pub(crate) count: u64,
    first: Vec<RangeInclusive<u64>>,
}

impl RowList {
    pub(super) fn add(&mut self, lines: RangeInclusive<u64>) {
        self.count += 1;
        if self.first.len() <= MOST_NAMED && self.first.last() != Some(&lines) {
            self.first.push(lines);
        }
    }
}

impl fmt::Display for RowList {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let is_one_line = matches!(&self.first[..], [only] if only.start() == only.end());
        f.write_str(if is_one_line { "line" } else { "lines" })?;
        for (index, lines) in self.first.iter().enumerate() {
            f.write_str(if index == 0 { " " } else { ", " })?;
            match (lines.start(), lines.end()) {
                _ if index == MOST_NAMED => f.write_str("...")?,
                (first, last) if first == last => write!(f, "{first}")?,
                (first, last) => write!(f, "{first}-{last}")?,
            }
        }
        Ok(())
    }
}
