//! Format 3: more rows, and more fields at the ends of rows, all of which may be missing. Occ gives a
//! meaning to some bits that were zero.
//!
//! A store of format 2 is one of format 3 as it stands. Only the number changes, so that older
//! releases refuse a store that they would misread.

use crate::storage::migrate::Step;

pub(super) const STEP: Step = Step { since: "0.3.0", apply: None };
