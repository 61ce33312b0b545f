//! A string with alternatives at each place, and the branching backward search for it.

use crate::Result;
use crate::fm::{IndexReader, Rows};
use crate::query::case::case_variants;
use crate::segment::Trigrams;

/// The byte strings that may stand at one place.
pub(crate) type Unit = Vec<Vec<u8>>;

#[derive(Clone, Debug, Default)]
pub(crate) struct Spellings {
    pub units: Vec<Unit>,
}

/// The rows that start with one spelling of the string, and that spelling's length.
pub(crate) type Branch = (Rows, u32);

impl Spellings {
    pub(crate) fn exact(pattern: &[u8]) -> Self {
        Spellings { units: vec![vec![pattern.to_vec()]] }
    }

    /// The spellings of `pattern` with each character in any case. Bytes that are not UTF-8 stand for themselves.
    pub(crate) fn folded(pattern: &[u8]) -> Self {
        let mut units = Vec::new();
        for chunk in pattern.utf8_chunks() {
            let spellings =
                |c| case_variants(c).iter().map(|v| v.to_string().into_bytes()).collect();
            units.extend(chunk.valid().chars().map(spellings));
            units.extend(chunk.invalid().iter().map(|&byte| vec![vec![byte]]));
        }
        Spellings { units }
    }

    pub(super) fn longest(&self) -> usize {
        self.units.iter().map(|unit| unit.iter().map(Vec::len).max().unwrap_or(0)).sum()
    }

    /// Trigrams that every spelling has, ASCII case aside.
    pub(super) fn trigrams(&self) -> Trigrams {
        let is_plain = |unit: &Unit| {
            unit.first()
                .is_some_and(|first| unit.iter().all(|other| other.eq_ignore_ascii_case(first)))
        };
        let mut trigrams = Trigrams::default();
        for run in self.units.split(|unit| !is_plain(unit)) {
            trigrams.add(&run.iter().flat_map(|unit| unit[0].iter().copied()).collect::<Vec<u8>>());
        }
        trigrams
    }

    /// The spellings, in ASCII lower case, of up to `most_units` units from `start` on. It stops
    /// before there would be more than `most` of them.
    pub(super) fn spellings_from(
        &self,
        start: usize,
        most: usize,
        most_units: usize,
    ) -> Vec<Vec<u8>> {
        let mut spellings = vec![Vec::new()];
        for unit in self.units[start..].iter().take(most_units) {
            let mut ends: Vec<Vec<u8>> =
                unit.iter().map(|bytes| bytes.to_ascii_lowercase()).collect();
            ends.sort_unstable();
            ends.dedup();
            if spellings.len() * ends.len() > most {
                break;
            }
            let longer = spellings
                .iter()
                .flat_map(|start| ends.iter().map(move |end| [&start[..], end].concat()));
            spellings = longer.collect();
        }
        spellings
    }

    /// Extends `branches` backwards by each spelling of the string. It stops early if there would
    /// be more than `most` branches, which then stand for only a suffix of the string.
    pub(crate) fn search(
        &self,
        index: &mut IndexReader,
        mut branches: Vec<Branch>,
        most: usize,
    ) -> Result<Vec<Branch>> {
        let mut longer = Vec::new();
        for unit in self.units.iter().rev() {
            if branches.is_empty() || branches.len().saturating_mul(unit.len()) > most {
                break;
            }
            for &(rows, len) in &branches {
                for bytes in unit {
                    let rows =
                        if len == 0 { index.find(bytes)? } else { index.prepend(rows, bytes)? };
                    if !rows.is_empty() {
                        longer.push((rows, len + bytes.len() as u32));
                    }
                }
            }
            branches.clear();
            std::mem::swap(&mut branches, &mut longer);
        }
        Ok(branches)
    }

    /// The rows of every spelling that occurs in `index`. `most` limits the branches, as in `search`.
    pub(crate) fn find(&self, index: &mut IndexReader, most: usize) -> Result<Vec<Branch>> {
        self.search(index, vec![(index.index.all_rows(), 0)], most)
    }

    /// The length of the spelling that `text` starts with. No alternative in a unit may be a prefix
    /// of another.
    #[inline]
    pub(super) fn length_at(&self, text: &[u8]) -> Option<usize> {
        self.units.iter().try_fold(0, |len, unit| {
            let rest = &text[len..];
            let starts =
                |bytes: &&Vec<u8>| rest.first() == bytes.first() && rest.starts_with(bytes);
            Some(len + unit.iter().find(starts)?.len())
        })
    }
}
