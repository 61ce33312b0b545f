//! The flags that choose files by their names, for `add` and for searches.

use fmstore::Query;
use fmstore::input::WalkOptions;

#[derive(clap::Args)]
pub struct FilterArgs {
    /// Only files that match GLOB, or with !GLOB that do not (repeats)
    #[arg(short, long = "glob", value_name = "GLOB")]
    globs: Vec<String>,
    /// As --glob, whatever the case of the letters (repeats)
    #[arg(long = "iglob", value_name = "GLOB")]
    caseless_globs: Vec<String>,
    /// Only files of one of ripgrep's types, such as rust or py (repeats)
    #[arg(short = 't', long = "type", value_name = "TYPE")]
    types: Vec<String>,
    /// Leave out the files of TYPE (repeats)
    #[arg(short = 'T', long = "type-not", value_name = "TYPE")]
    other_types: Vec<String>,
}

impl FilterArgs {
    pub fn for_walk(&self, walk: WalkOptions) -> WalkOptions {
        let walk = self.globs.iter().fold(walk, WalkOptions::glob);
        let walk = self.caseless_globs.iter().fold(walk, WalkOptions::iglob);
        let walk = self.types.iter().fold(walk, WalkOptions::file_type);
        self.other_types.iter().fold(walk, WalkOptions::not_file_type)
    }

    pub fn for_query(&self, query: Query) -> Query {
        let query = self.globs.iter().fold(query, Query::glob);
        let query = self.caseless_globs.iter().fold(query, Query::iglob);
        let query = self.types.iter().fold(query, Query::file_type);
        self.other_types.iter().fold(query, Query::not_file_type)
    }
}
