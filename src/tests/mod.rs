//! Property tests that need tiny pages and blocks, or faults below redb.

mod corpus;
mod naive;
mod occurrences;
mod searches;
