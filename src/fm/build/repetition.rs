//! Makes the index of a repetitive text small, such as that of many strains of one virus.

use super::IndexShape;
use super::marking::Marking;

/// A BWT has long runs if they average this many rows. Blocks of runs then take under a third of the
/// space of the DNA form, which is worth their slower steps.
const LONG_RUN: usize = 8;

/// About how many pairs of neighbouring rows are compared to estimate the length of the runs.
const TRIED_ROWS: usize = 1 << 14;

impl IndexShape {
    /// Adapts the shape to a BWT of `len` rows, whose symbols `symbol_in` gives. If its runs are long, checkpoints and
    /// samples would take more space than the runs, so they are made sparser.
    pub(super) fn adapted<S: PartialEq>(self, len: usize, symbol_in: impl Fn(usize) -> S) -> Self {
        let Some(rate) = self.repetitive_rate else { return self };
        // The stride is odd, so that it does not fall into step with runs that all have the same length.
        let tried = (1..len).step_by((len / TRIED_ROWS) | 1);
        let changes = tried.clone().filter(|&row| symbol_in(row - 1) != symbol_in(row)).count();
        if LONG_RUN * changes >= tried.len() {
            return self;
        }
        IndexShape {
            block_shift: (self.block_shift + 2).min(12),
            marking: Marking { rate, ..self.marking },
            anchor_shift: self.anchor_shift.map(|shift| shift + 1),
            allow_dna: false,
            ..self
        }
    }
}
