//! The flags that choose a store's records, for every command that searches.

use std::ffi::OsString;

use fmstore::Query;

use super::FilterArgs;

#[derive(clap::Args)]
pub struct SelectionArgs {
    /// A stored record must also hold PATTERN (repeats)
    #[arg(long, value_name = "PATTERN", allow_hyphen_values = true)]
    and: Vec<OsString>,
    /// A stored record must not hold PATTERN (repeats)
    #[arg(long, value_name = "PATTERN", allow_hyphen_values = true)]
    not: Vec<OsString>,
    #[command(flatten)]
    filter: FilterArgs,
}

impl SelectionArgs {
    pub fn apply(&self, query: Query) -> Query {
        let query = self.and.iter().map(|term| term.as_encoded_bytes()).fold(query, Query::and);
        let query = self.not.iter().map(|term| term.as_encoded_bytes()).fold(query, Query::and_not);
        self.filter.for_query(query)
    }
}
