//! The steps from an empty file to the current format, in order. Step `n` makes format `n`.
//! A released step is never edited; `docs/format.md` says how to add one.

use super::Step;

#[path = "0001_create_tables.rs"]
mod create_tables;
#[path = "0003_optional_rows.rs"]
mod optional_rows;
#[path = "0002_shared_segments.rs"]
mod shared_segments;

pub(super) const STEPS: &[Step] = &[
    Step { since: "0.1.0", apply: Some(create_tables::apply) },
    Step { since: "0.2.0", apply: Some(shared_segments::apply) },
    optional_rows::STEP,
];
