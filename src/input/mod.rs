//! Files to records, and records back to files.
