//! What `query`, `count`, `locate` and `next` are asked: in which store, for which patterns, in which records.

use std::path::PathBuf;

use anyhow::Result;
use fmstore::{Query, Snapshot};

use super::{PatternArgs, PatternBatch, ReadArgs, SearchArgs, SelectionArgs, ThreadArgs};
use crate::hints;
use crate::print::message;

#[derive(clap::Args)]
pub struct QuestionArgs {
    #[command(flatten)]
    read: ReadArgs,
    #[command(flatten)]
    pub patterns: PatternArgs,
    /// Only files that came from these paths, or from under them
    #[arg(value_name = "PATH")]
    under: Vec<PathBuf>,
    #[command(flatten)]
    search: SearchArgs,
    #[command(flatten)]
    threads: ThreadArgs,
    #[command(flatten)]
    matching: MatchArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Matching")]
struct MatchArgs {
    /// Match whole words only
    #[arg(short, long, overrides_with = "line_regexp")]
    word_regexp: bool,
    /// Match whole records only
    #[arg(short = 'x', long)]
    line_regexp: bool,
    /// Let a match run over several lines of a file
    #[arg(short = 'U', long)]
    multiline: bool,
    /// With -U and -E, let . match a line end
    #[arg(long)]
    multiline_dotall: bool,
    #[command(flatten)]
    selection: SelectionArgs,
    /// Only records of this field, or of those inside it; * is any one step of a path (repeats)
    #[arg(long = "field", value_name = "NAME")]
    fields: Vec<String>,
}

impl QuestionArgs {
    /// The usage line of `command`. The one that clap derives would put the pattern first.
    pub fn usage(command: &str) -> String {
        format!(
            "fmstore {command} [OPTIONS] <STORE> <PATTERN | -e PATTERN... | -f FILE...> [PATH]..."
        )
    }

    pub fn open(&self) -> Result<Snapshot> {
        self.threads.apply()?;
        self.read.open()
    }

    /// Gives `query` all the options, but no patterns.
    fn apply(&self, query: Query) -> Query {
        let MatchArgs { word_regexp, line_regexp, multiline, multiline_dotall, selection, fields } =
            &self.matching;
        let query = query.multiline(*multiline).multiline_dotall(*multiline_dotall);
        let query = self.search.apply(query).word(*word_regexp).whole_record(*line_regexp);
        let query = fields.iter().fold(selection.apply(query), Query::field);
        self.patterns.first_path.iter().chain(&self.under).fold(query, Query::under)
    }

    /// One query for all the patterns.
    pub fn query(&self) -> Result<Query> {
        Ok(self.apply(self.patterns.query()?))
    }

    /// Calls `answer` with one batch of patterns after another, and its query, while it returns true.
    pub fn for_each_batch(
        &self,
        snapshot: &mut Snapshot,
        mut answer: impl FnMut(&Snapshot, &PatternBatch, Query) -> Result<bool>,
    ) -> Result<()> {
        snapshot.diagnostics(&self.apply(Query::default()))?.iter().for_each(message::diagnostic);
        self.patterns.for_each_batch(&self.search, &snapshot.clone(), |batch| {
            let query = self.apply(batch.query());
            snapshot.prepare_for(&query)?;
            answer(snapshot, batch, query)
        })
    }

    /// Prints what `--explain` asks for, and with `wants_hint`, why the patterns may have found nothing.
    pub fn finish(&self, snapshot: &Snapshot, wants_hint: bool) {
        self.search.explain.report(snapshot);
        if wants_hint {
            hints::explain_no_match(&self.patterns.inline(), self.search.regex);
        }
    }
}
