//! Patterns from the command line and from files, in the order given.

use std::ffi::OsString;
use std::path::PathBuf;

use anyhow::Result;
use clap::{ArgMatches, Command, FromArgMatches, ValueHint};
use fmstore::input::Reader;
use fmstore::{Query, Snapshot};

use super::{SearchArgs, open_input};
use crate::print::message;

/// A batch ends at either limit, which bounds the memory for a file of any size.
const BATCH_PATTERNS: usize = 1 << 16;
const BATCH_BYTES: usize = 16 << 20;

#[derive(clap::Args)]
#[group(required = true, multiple = true)]
struct PatternFlags {
    /// The bytes to look for; put -e or -- before a pattern that starts with a dash
    pattern: Option<OsString>,
    /// A pattern (repeats)
    #[arg(short = 'e', long = "pattern", alias = "regexp", value_name = "PATTERN")]
    #[arg(allow_hyphen_values = true)]
    inline: Vec<OsString>,
    /// Patterns from FILE: one a line, or FASTA or FASTQ; - is standard input (repeats)
    #[arg(short = 'f', long = "file", value_name = "FILE", value_hint = ValueHint::FilePath)]
    files: Vec<PathBuf>,
}

enum PatternSource {
    Inline(OsString),
    File(PathBuf),
}

/// Wraps the derived flags, which alone would forget how `-e` and `-f` were interleaved.
pub struct PatternArgs {
    sources: Vec<PatternSource>,
    /// The positional PATTERN argument, if `-e` or `-f` was given too. As in ripgrep, it is then a path.
    pub first_path: Option<PathBuf>,
}

impl clap::Args for PatternArgs {
    fn augment_args(command: Command) -> Command {
        PatternFlags::augment_args(command)
    }

    fn augment_args_for_update(command: Command) -> Command {
        PatternFlags::augment_args_for_update(command)
    }
}

impl FromArgMatches for PatternArgs {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let PatternFlags { mut pattern, inline, files } = PatternFlags::from_arg_matches(matches)?;
        let first_path =
            pattern.take_if(|_| !(inline.is_empty() && files.is_empty())).map(PathBuf::from);
        let mut places = ["pattern", "inline", "files"].map(|id| matches.indices_of(id));
        places[0].take_if(|_| first_path.is_some());
        let sources = (pattern.into_iter().chain(inline).map(PatternSource::Inline))
            .chain(files.into_iter().map(PatternSource::File));
        let mut placed: Vec<_> = places.into_iter().flatten().flatten().zip(sources).collect();
        placed.sort_by_key(|&(place, _)| place);
        Ok(PatternArgs {
            sources: placed.into_iter().map(|(_, source)| source).collect(),
            first_path,
        })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        *self = PatternArgs::from_arg_matches(matches)?;
        Ok(())
    }
}

impl PatternArgs {
    /// Whether exactly one pattern was given, and not in a file.
    pub fn is_single(&self) -> bool {
        matches!(self.sources[..], [PatternSource::Inline(_)])
    }

    /// The patterns that are not in files.
    pub fn inline(&self) -> Query {
        Query::any(self.sources.iter().filter_map(|source| match source {
            PatternSource::Inline(pattern) => Some(pattern.as_encoded_bytes()),
            PatternSource::File(_) => None,
        }))
    }

    /// All the patterns as one query.
    pub fn query(&self) -> Result<Query> {
        let mut all = PatternBatch::default();
        self.for_each(|pattern, _| {
            all.patterns.push(pattern);
            Ok(true)
        })?;
        Ok(all.query())
    }

    /// Calls `answer` on one batch after another, while it returns true. Smart case depends on all the patterns, so
    /// with it they form a single batch.
    pub fn for_each_batch(
        &self,
        search: &SearchArgs,
        snapshot: &Snapshot,
        mut answer: impl FnMut(&PatternBatch) -> Result<bool>,
    ) -> Result<()> {
        let mut batch = PatternBatch::default();
        self.for_each(|pattern, name| {
            batch.patterns.push(pattern);
            let is_named = name != pattern || search.regex || !pattern.contains(&b'\t');
            let own_name = if is_named { None } else { snapshot.pattern_name(pattern)? };
            batch.names.push(own_name.unwrap_or(name));
            if batch.is_full() && !search.is_smart_case() {
                answer(&std::mem::take(&mut batch))
            } else {
                Ok(true)
            }
        })?;
        if batch.len() > 0 {
            answer(&batch)?;
        }
        Ok(())
    }

    /// Calls `take` with each pattern and its name, while it returns true.
    fn for_each(&self, mut take: impl FnMut(&[u8], &[u8]) -> Result<bool>) -> Result<()> {
        for source in &self.sources {
            let path = match source {
                PatternSource::File(path) => path,
                PatternSource::Inline(pattern) => {
                    if !take(pattern.as_encoded_bytes(), pattern.as_encoded_bytes())? {
                        return Ok(());
                    }
                    continue;
                }
            };
            let (file, name) = open_input(path)?;
            let mut reader = Reader::patterns(file, &name)?;
            let has_names = reader.format().is_sequence();
            let mut is_utf8 = true;
            while let Some(record) = reader.next_record()? {
                if is_utf8 && str::from_utf8(record.text).is_err() {
                    is_utf8 = false;
                    message::say(format_args!(
                        "{name} is not all UTF-8; its bytes are searched as they are, so convert it to find UTF-8 text"
                    ));
                }
                let name = if has_names { record.id.to_bytes() } else { record.text.into() };
                if !record.text.is_empty() && !take(record.text, &name)? {
                    return Ok(());
                }
            }
        }
        Ok(())
    }
}

/// Some consecutive patterns.
#[derive(Default)]
pub struct PatternBatch {
    patterns: Strings,
    names: Strings,
}

impl PatternBatch {
    pub fn len(&self) -> usize {
        self.patterns.ends.len()
    }

    pub fn pattern(&self, index: usize) -> &[u8] {
        self.patterns.get(index)
    }

    /// What stands in the PATTERN column: a sequence's id or name, or else the pattern itself.
    pub fn name(&self, index: usize) -> &[u8] {
        self.names.get(index)
    }

    pub fn query(&self) -> Query {
        Query::any((0..self.len()).map(|index| self.pattern(index)))
    }

    /// The patterns that are not `found`.
    pub fn unmatched(&self, found: &[bool]) -> impl Iterator<Item = &[u8]> {
        (0..self.len()).filter(|&index| !found[index]).map(|index| self.pattern(index))
    }

    fn is_full(&self) -> bool {
        self.len() == BATCH_PATTERNS
            || self.patterns.bytes.len().max(self.names.bytes.len()) >= BATCH_BYTES
    }
}

/// Byte strings end to end, to spare an allocation for each.
#[derive(Default)]
struct Strings {
    bytes: Vec<u8>,
    ends: Vec<usize>,
}

impl Strings {
    fn push(&mut self, string: &[u8]) {
        self.bytes.extend_from_slice(string);
        self.ends.push(self.bytes.len());
    }

    fn get(&self, index: usize) -> &[u8] {
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.bytes[start..self.ends[index]]
    }
}
