//! A weighted sum of counts.

use crate::{Error, Result};

/// A running total of counts times their weights. It may be negative on the way, but a negative final total means that
/// the store's formulas are wrong.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Sum(i64);

/// The value that marks an overflow. A sum that has it keeps it, so `total` reports an error.
const OVERFLOWED: i64 = i64::MIN;

impl Sum {
    #[inline]
    pub(crate) fn add(&mut self, weight: i64, count: u64) {
        let term = i64::try_from(count).ok().and_then(|count| count.checked_mul(weight));
        self.absorb(Sum(term.unwrap_or(OVERFLOWED)));
    }

    #[inline]
    pub(crate) fn absorb(&mut self, other: Sum) {
        let sum = self.0.checked_add(other.0).filter(|_| self.0.min(other.0) > OVERFLOWED);
        self.0 = sum.unwrap_or(OVERFLOWED);
    }

    #[inline]
    pub(crate) fn total(self) -> Result<u64> {
        self.0.try_into().map_err(|_| Error::damaged("the counts of a segment do not add up"))
    }
}

#[test]
fn a_sum_that_ends_below_zero_or_has_overflowed_is_damage() {
    let total = |terms: &[(i64, u64)]| {
        let mut sum = Sum::default();
        terms.iter().for_each(|&(weight, count)| sum.add(weight, count));
        sum.total().ok()
    };
    assert_eq!(total(&[(-1, 3), (2, 5)]), Some(7));
    assert_eq!(total(&[(1, 3), (-1, 4)]), None);
    assert_eq!(total(&[(i64::MAX, 2), (i64::MAX, 1), (i64::MAX, 1)]), None);
    assert_eq!(total(&[(i64::MAX, 1), (1, 1), (-1, 5)]), None);
}
