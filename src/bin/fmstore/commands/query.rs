//! `fmstore query`

use anyhow::Result;
use fmstore::{Matches, Query, Snapshot};

use super::Outcome;
use crate::args::QuestionArgs;
use crate::hints;
use crate::print::{
    ColorChoice, JsonPrinter, Layout, Longest, Output, Printer, RowValues, ShownNames, Tally,
    TallyPrinter, TextPrinter, message,
};

const EXAMPLES: &str = r"Examples:
  fmstore query corpus.fm 'connection reset'
  fmstore query corpus.fm -i timeout --and db --not retry -C 2
  fmstore query corpus.fm -E 'fn \w+_mut\(' --in src -g '*.rs'
  fmstore query corpus.fm --vimgrep -t rust TODO src/
  fmstore query corpus.fm --edits 2 recieve";

#[derive(clap::Args)]
#[command(before_help = EXAMPLES, override_usage = QuestionArgs::usage("query"))]
pub struct Args {
    #[command(flatten)]
    question: QuestionArgs,
    #[command(flatten)]
    matching: RecordArgs,
    #[command(flatten)]
    print: PrintArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Matching")]
struct RecordArgs {
    /// Select the records that do not match
    #[arg(short = 'v', long)]
    invert_match: bool,
    /// Stop after N matching records under each label
    #[arg(short, long, value_name = "N")]
    max_count: Option<u64>,
    /// Stop after N results in all
    #[arg(long, value_name = "N")]
    limit: Option<u64>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
struct PrintArgs {
    /// Print LABEL:N, the number of matching records, for each label that has any
    #[arg(short, long, overrides_with = "count_matches")]
    count: bool,
    /// Print LABEL:N, the number of matches, for each label that has any
    #[arg(long)]
    count_matches: bool,
    /// Print only the labels that have a match
    #[arg(short = 'l', long, overrides_with = "files_without_match")]
    files_with_matches: bool,
    /// Print only the labels that have no match
    #[arg(long)]
    files_without_match: bool,
    /// Print each file's path from the working directory in place of its label, and warn of changed files
    #[arg(long)]
    paths: bool,
    /// Print PATH:LINE:COLUMN:TEXT for each match, as vim's :grep wants it
    #[arg(long)]
    vimgrep: bool,
    /// Print the column of the first match, in bytes from 1
    #[arg(long)]
    column: bool,
    /// Print a note in place of a record longer than N bytes
    #[arg(short = 'M', long, value_name = "N")]
    max_columns: Option<usize>,
    /// Print the start of such a record before the note
    #[arg(long)]
    max_columns_preview: bool,
    /// End each label with a NUL byte
    #[arg(short = '0', long)]
    null: bool,
    /// Print each match with N characters on either side, not its whole record
    #[arg(long, value_name = "N")]
    snippet: Option<u32>,

    /// Print this value, which `add --keep` stored, before the text (repeats)
    #[arg(long, value_name = "NAME")]
    show: Vec<String>,

    /// Print the record's field before the text
    #[arg(long)]
    show_field: bool,

    /// Print only the matching parts, each on its own line
    #[arg(short, long)]
    only_matching: bool,
    /// Print nothing; the exit status tells whether anything matched
    #[arg(short, long)]
    quiet: bool,
    /// Print N records after each match
    #[arg(short = 'A', long, value_name = "N")]
    after_context: Option<u64>,
    /// Print N records before each match
    #[arg(short = 'B', long, value_name = "N")]
    before_context: Option<u64>,
    /// Print N records before and after each match
    #[arg(short = 'C', long, value_name = "N")]
    #[arg(overrides_with_all = ["after_context", "before_context"])]
    context: Option<u64>,
    /// Print ids (the default)
    #[arg(short = 'n', long, overrides_with = "no_line_number")]
    line_number: bool,
    /// Leave ids out
    #[arg(short = 'N', long)]
    no_line_number: bool,
    /// Print labels (the default)
    #[arg(short = 'H', long, overrides_with = "no_filename")]
    with_filename: bool,
    /// Leave labels out
    #[arg(short = 'I', long)]
    no_filename: bool,
    /// Print the byte offset of each record, or with -o of each match, under its label
    #[arg(short, long)]
    byte_offset: bool,
    /// Print each label once, above its records (the default on a terminal)
    #[arg(long, overrides_with = "no_heading")]
    heading: bool,
    /// Print the label on each line (the default into a pipe)
    #[arg(long)]
    no_heading: bool,
    /// When to use colour; auto means on a terminal, unless NO_COLOR is set
    #[arg(long, value_name = "WHEN", default_value = "auto")]
    color: ColorChoice,
    /// Print ripgrep's JSON Lines messages
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args, out: &mut Output) -> Result<Outcome> {
    let snapshot = args.question.open()?;
    let Args { matching, print, .. } = args;
    let query = matching.apply(args.question.query()?).globs_match_paths(print.shows_paths());
    let diagnostics = snapshot.diagnostics(&query)?;
    diagnostics.iter().for_each(message::diagnostic);
    let mut names =
        ShownNames::new(print.shows_paths().then(|| snapshot.source_files()).transpose()?);
    let found = search(args, &snapshot, query.clone(), &mut names, out)?;
    out.flush()?;
    names.warn(&diagnostics);
    let wants_hint = !found && !print.quiet && !print.files_without_match;
    args.question.finish(&snapshot, wants_hint);
    if wants_hint {
        hints::Unmatched::default().explain(&snapshot, &query)?;
    }
    Ok(Outcome::found(found))
}

/// Runs the query and prints its results. Returns whether there were any.
fn search(
    args: &Args,
    snapshot: &Snapshot,
    query: Query,
    names: &mut ShownNames,
    out: &mut Output,
) -> Result<bool> {
    let Args { matching, print, .. } = args;
    let (layout, is_counting) = (print.layout(out), print.count || print.count_matches);
    if print.files_without_match && !is_counting {
        let (labels, printer) = (
            snapshot.labels_without_match(query)?,
            TallyPrinter::new(Tally::Nothing, layout, print.json),
        );
        for (collection, label) in labels.iter().filter(|_| !print.quiet) {
            printer.print_row(out, collection, &names.of_label(collection, label)?, None)?;
        }
        Ok(!labels.is_empty())
    } else if print.quiet {
        let query = query.ids_only(true).limit(at_most_one(matching.limit));
        Ok(snapshot.search(query)?.next().transpose()?.is_some())
    } else if is_counting || print.files_with_matches {
        let (tally, query) = if !is_counting {
            (Tally::Nothing, query.ids_only(true).max_per_label(at_most_one(matching.max_count)))
        } else if (print.only_matching || print.count_matches) && !matching.invert_match {
            (Tally::Matches, query)
        } else {
            (Tally::Records, query.ids_only(true))
        };
        print_all(snapshot.search(query)?, TallyPrinter::new(tally, layout, print.json), names, out)
    } else {
        let (before, after) = print.context();
        let query = query
            .before(before)
            .after(after)
            .byte_offsets(print.byte_offset)
            .file_offsets(print.json);
        let query = print.snippet.into_iter().fold(query, Query::snippet);
        let matches = snapshot.search(query.payloads(print.json || !print.show.is_empty()))?;
        if print.json {
            print_all(matches, JsonPrinter::new(layout.ids, print.snippet.is_some()), names, out)
        } else {
            print_all(
                matches,
                TextPrinter::new(layout, RowValues::new(print.show_field, &print.show)),
                names,
                out,
            )
        }
    }
}

/// One result is enough, unless the user asked for none.
fn at_most_one(limit: Option<u64>) -> u64 {
    limit.unwrap_or(1).min(1)
}

fn print_all(
    mut matches: Matches,
    mut printer: impl Printer,
    names: &mut ShownNames,
    out: &mut Output,
) -> Result<bool> {
    let mut is_any = false;
    for found in &mut matches {
        let found = found?;
        printer.print(out, &found, names.of(&found)?)?;
        is_any = true;
    }
    printer.finish(out)?;
    out.flush()?;
    matches.diagnostics().iter().for_each(message::diagnostic);
    Ok(is_any)
}

impl RecordArgs {
    fn apply(&self, query: Query) -> Query {
        let query = self.max_count.into_iter().fold(query, Query::max_per_label);
        self.limit.into_iter().fold(query, Query::limit).invert(self.invert_match)
    }
}

impl PrintArgs {
    fn shows_paths(&self) -> bool {
        self.paths || self.vimgrep
    }

    /// Records before and after a match.
    fn context(&self) -> (u64, u64) {
        let side = |records: Option<u64>| records.or(self.context).unwrap_or(0);
        (side(self.before_context), side(self.after_context))
    }

    fn layout(&self, out: &Output) -> Layout {
        Layout {
            labels: !self.no_filename,
            headings: !self.vimgrep && (self.heading || (out.is_terminal() && !self.no_heading)),
            columns: self.column || self.vimgrep,
            is_per_match: self.vimgrep,
            ends_labels_with_nul: self.null,
            longest: self
                .max_columns
                .filter(|&bytes| bytes > 0)
                .map(|bytes| Longest { bytes, has_preview: self.max_columns_preview }),
            ids: !self.no_line_number,
            byte_offsets: self.byte_offset,
            only_matching: self.only_matching,
            separators: self.context() != (0, 0),
            color: self.color.is_on(out)
                && !(self.vimgrep && matches!(self.color, ColorChoice::Auto)),
        }
    }
}
