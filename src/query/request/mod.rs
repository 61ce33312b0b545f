//! `Query`: the patterns and options that a caller asks with.

mod compile;

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::case::Case;
use super::question::{PatternList, Plan, Running};
use super::trace::Trace;
use crate::Cancel;
use crate::threads::pool::Pool;
use crate::values::text::one_or_many;

/// Patterns and options, built up and then given to a [`Snapshot`](crate::Snapshot).
///
/// A string converts into a query for its literal bytes. Every kind of pattern goes with every selection and every
/// call, except where that has no meaning: options marked *search only* are about records, not occurrences.
///
/// In sequences, a literal is searched for without its spaces and its `5'-` and `-3'`, and one that is
/// `NAME<TAB>SEQUENCE` without its name. In text, the whole literal is searched for.
///
/// ```
/// use fmstore::{Case, Query};
///
/// let query = Query::new(r"time(d )?out").regex(true).case(Case::Smart).and_not("retry");
/// assert_eq!(query.patterns().len(), 1);
/// ```
///
/// A query is also the request format of every front end, and serde reads and writes it. The keys are `pattern` and the
/// names of the Python package's options, and an option that takes a list also takes a single string.
///
/// ```
/// let request = r#"{"pattern": "timeout", "word": true, "none_of": "retry", "glob": ["*.log"]}"#;
/// let query: fmstore::Query = serde_json::from_str(request).unwrap();
/// assert_eq!(query.pattern(0), b"timeout");
/// ```
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[must_use]
pub struct Query {
    pattern: Arc<PatternList>,
    case: Case,
    /// Set by `with_patterns`: what smart case decided for the whole batch, of which this query has only some patterns.
    #[serde(skip_serializing_if = "Option::is_none")]
    ignores_case: Option<bool>,
    regex: bool,
    degenerate: bool,
    mismatches: u8,
    edits: u8,
    exact: Option<(usize, Option<usize>)>,
    both_strands: bool,
    word: bool,
    whole_record: bool,
    multiline: bool,
    multiline_dotall: bool,
    /// Set by a caller that asks shards one by one, once some shard has taken the patterns.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    has_checked_letters: bool,

    #[serde(with = "one_or_many")]
    collections: Vec<Vec<u8>>,
    #[serde(with = "one_or_many")]
    glob: Vec<String>,
    #[serde(with = "one_or_many")]
    iglob: Vec<String>,
    /// The file types, in the order given. Later ones win, so excluded types are in this list too, with a `!` in front.
    #[serde(with = "one_or_many", rename = "type")]
    types: Vec<String>,
    #[serde(with = "one_or_many")]
    type_not: Vec<String>,
    #[serde(with = "one_or_many")]
    under: Vec<PathBuf>,
    globs_match_paths: bool,
    fresh: bool,
    #[serde(with = "one_or_many")]
    field: Vec<String>,
    #[serde(with = "one_or_many")]
    all_of: Vec<Vec<u8>>,
    #[serde(with = "one_or_many")]
    none_of: Vec<Vec<u8>>,
    invert: bool,

    limit: Option<u64>,
    max_per_label: Option<u64>,
    before: u64,
    after: u64,
    snippet: Option<u32>,
    ids_only: bool,
    byte_offsets: bool,
    file_offsets: bool,
    payloads: bool,

    #[serde(skip)]
    pub(crate) running: Running,
}

impl Query {
    /// A query for one pattern. A pattern may have at most 1 MiB, except for a plain literal that is only counted or
    /// located.
    pub fn new(pattern: impl AsRef<[u8]>) -> Self {
        Query::any([pattern])
    }

    /// A query for any of several patterns.
    pub fn any(patterns: impl IntoIterator<Item: AsRef<[u8]>>) -> Self {
        Query { pattern: Arc::new(PatternList::of(patterns)), ..Query::default() }
    }

    /// A query with the same options and other patterns. If this query has patterns, what they decide for
    /// [`Case::Smart`] carries over, so that a batch can be queried in parts.
    pub fn with_patterns(&self, patterns: impl IntoIterator<Item: AsRef<[u8]>>) -> Self {
        let is_decided = self.case == Case::Smart && self.pattern.len() > 0;
        let ignores_case = is_decided.then(|| self.ignores_case());
        Query { pattern: Arc::new(PatternList::of(patterns)), ignores_case, ..self.clone() }
    }

    /// The patterns, in the order given.
    pub fn patterns(&self) -> impl ExactSizeIterator<Item = &[u8]> {
        self.pattern.iter()
    }

    /// The pattern with this number, as given by [`Hit::pattern`](crate::Hit::pattern). Panics if there is none.
    #[inline]
    pub fn pattern(&self, number: usize) -> &[u8] {
        self.pattern.get(number)
    }

    /// Whether case matters. Offsets are those of the stored bytes either way.
    pub fn case(self, case: Case) -> Self {
        Query { case, ignores_case: None, ..self }
    }

    /// Whether the main patterns ignore case, with [`Case::Smart`] decided.
    pub fn ignores_case(&self) -> bool {
        self.ignores_case.unwrap_or_else(|| self.case.is_ignored_in(self.patterns(), self.regex))
    }

    /// Allows up to this many substituted bytes; at most 8. Only ASCII case can then be ignored.
    pub fn mismatches(self, mismatches: u8) -> Self {
        Query { mismatches, ..self }
    }

    /// Allows no mismatch or edit in this byte range of each pattern, such as the PAM of a CRISPR guide. On the other
    /// strand the range is mirrored. An end of `usize::MAX` means the end of the pattern.
    pub fn exact(self, exact: Range<usize>) -> Self {
        Query {
            exact: Some((exact.start, Some(exact.end).filter(|&end| end != usize::MAX))),
            ..self
        }
    }

    /// In sequences, lets the patterns' IUPAC codes match their sets of letters. U and T match each other, and inosine
    /// (I) matches any base. The codes for proteins are B, Z, J and X. If only sequences are searched, a character that
    /// is neither a base, an amino acid nor a code is an error.
    pub fn degenerate(self, is_degenerate: bool) -> Self {
        Query { degenerate: is_degenerate, ..self }
    }

    /// In DNA and RNA, also finds the reverse complement, in forward coordinates.
    pub fn both_strands(self, both_strands: bool) -> Self {
        Query { both_strands, ..self }
    }

    /// Stops after this many hits or matching records. Counting with a limit is an error.
    pub fn limit(self, limit: u64) -> Self {
        Query { limit: Some(limit), ..self }
    }

    /// Searches only the collections whose names match this glob, as [`Snapshot::select`](crate::Snapshot::select)
    /// does. If called several times, a name may match any of the globs.
    pub fn collection(mut self, glob: impl AsRef<[u8]>) -> Self {
        self.collections.push(glob.as_ref().to_vec());
        self
    }

    /// Searches only the labels that match a glob, or with `!` in front, those that do not. Globs are written as in a
    /// `.gitignore`, and later ones win.
    pub fn glob(mut self, glob: impl Into<String>) -> Self {
        self.glob.push(glob.into());
        self
    }

    /// As [`Query::glob`], but ignoring case. These globs are applied after the case-sensitive ones, and so win over
    /// them.
    pub fn iglob(mut self, glob: impl Into<String>) -> Self {
        self.iglob.push(glob.into());
        self
    }

    /// Searches only the labels of this ripgrep file type, such as `rust`. Call it again to allow more types.
    pub fn file_type(mut self, name: impl Into<String>) -> Self {
        self.types.push(name.into());
        self
    }

    /// Leaves out the labels of this ripgrep file type.
    pub fn not_file_type(mut self, name: impl Into<String>) -> Self {
        self.types.push(format!("!{}", name.into()));
        self
    }

    /// Searches only the files that came from `path` or from under it. Call it again to allow more paths. The query
    /// fails with [`ErrorKind::NotFound`](crate::ErrorKind::NotFound) if no collection has a file there.
    pub fn under(mut self, path: impl Into<PathBuf>) -> Self {
        self.under.push(path.into());
        self
    }

    /// Matches globs and file types against each file's path relative to the working directory, instead of its label.
    pub fn globs_match_paths(mut self, yes: bool) -> Self {
        self.globs_match_paths = yes;
        self
    }

    /// Searches only the records of this field and of the fields nested in it. Call it again to allow more fields. `*`
    /// stands for any one step of a path.
    pub fn field(mut self, path: impl Into<String>) -> Self {
        self.field.push(path.into());
        self
    }

    /// Gives each match or hit its record's [payload](crate::Match::payload). Otherwise none is read.
    pub fn payloads(self, payloads: bool) -> Self {
        Query { payloads, ..self }
    }

    /// Search only: gives each match with this many characters on either side, and not its whole record. For
    /// plain literals, no more than that is read.
    pub fn snippet(self, characters: u32) -> Self {
        Query { snippet: Some(characters), ..self }
    }

    /// Takes every pattern as an expression in the syntax of the `regex` crate. If an expression has a longest match,
    /// its occurrences may overlap. Otherwise they do not, and locating holds all the occurrences of one record in
    /// memory.
    pub fn regex(self, is_regex: bool) -> Self {
        Query { regex: is_regex, ..self }
    }

    /// Requires the record to hold `pattern` as well, with no mismatch or edit.
    pub fn and(mut self, pattern: impl AsRef<[u8]>) -> Self {
        self.all_of.push(pattern.as_ref().to_vec());
        self
    }

    /// Leaves out the records that hold `pattern`.
    pub fn and_not(mut self, pattern: impl AsRef<[u8]>) -> Self {
        self.none_of.push(pattern.as_ref().to_vec());
        self
    }

    /// Allows up to this many inserted, deleted or substituted characters; at most 8. Of the alignments that share
    /// a start or an end, only the best is an occurrence: that with the fewest edits, then the nearest to the
    /// pattern's length, then the shorter. [`Match::spans`](crate::Match::spans) of a whole record gives the match
    /// that ends first, which may be shorter.
    pub fn edits(self, edits: u8) -> Self {
        Query { edits, ..self }
    }

    /// No word character may come right before or after a match.
    pub fn word(self, word: bool) -> Self {
        Query { word, ..self }
    }

    /// A pattern must match the whole record.
    pub fn whole_record(self, whole_record: bool) -> Self {
        Query { whole_record, ..self }
    }

    /// Lets a match run over several lines of a file, which are then joined by `\n` and held in memory. A search gives
    /// each line that a match touches, and a count is of matches that do not overlap.
    pub fn multiline(self, multiline: bool) -> Self {
        Query { multiline, ..self }
    }

    /// Under [`Query::multiline`], lets `.` in a regex match a line end.
    pub fn multiline_dotall(self, multiline_dotall: bool) -> Self {
        Query { multiline_dotall, ..self }
    }

    /// Answers for the files as they are now, as [`Snapshot::fresh`](crate::Snapshot::fresh) does, unless the snapshot
    /// came from that.
    pub fn fresh(self, fresh: bool) -> Self {
        Query { fresh, ..self }
    }

    /// What was given to [`Query::fresh`].
    pub fn is_fresh(&self) -> bool {
        self.fresh
    }

    /// Search only: selects the records that hold none of the patterns. [`Query::and`] and
    /// [`Query::and_not`] keep their meaning.
    pub fn invert(self, invert: bool) -> Self {
        Query { invert, ..self }
    }

    /// Gives at most this many hits or matching records of each label; in
    /// [`locate_many`](crate::Snapshot::locate_many), that many for each pattern. Counting with this limit is an error.
    pub fn max_per_label(self, records: u64) -> Self {
        Query { max_per_label: Some(records), ..self }
    }

    /// Search only: also gives this many records before each match, as context.
    pub fn before(self, before: u64) -> Self {
        Query { before, ..self }
    }

    /// Search only: also gives this many records after each match, as context.
    pub fn after(self, after: u64) -> Self {
        Query { after, ..self }
    }

    /// In a search, gives one match for each record, with no text and no context, which is faster.
    pub fn ids_only(self, ids_only: bool) -> Self {
        Query { ids_only, ..self }
    }

    /// In a search, works out [`Match::byte_offset`](crate::Match::byte_offset).
    pub fn byte_offsets(self, byte_offsets: bool) -> Self {
        Query { byte_offsets, ..self }
    }

    /// In a search, also works out [`Match::file_offset`](crate::Match::file_offset).
    pub fn file_offsets(self, file_offsets: bool) -> Self {
        Query { file_offsets, ..self }
    }

    /// Overrides the planner.
    pub fn plan(mut self, plan: Plan) -> Self {
        self.running.plan = plan;
        self
    }

    /// Lets another thread stop the query.
    pub fn cancel(mut self, cancel: &Cancel) -> Self {
        self.running.cancel = Some(cancel.clone());
        self
    }

    /// Records in `trace` which plans run and how much they read.
    pub fn trace(mut self, trace: &Trace) -> Self {
        self.running.trace = Some(trace.clone());
        self
    }

    /// Runs the query on `pool`, a thread pool of rayon 1.x. Lazy results are computed there too, whichever thread asks
    /// for them.
    pub fn pool(mut self, pool: &Arc<rayon::ThreadPool>) -> Self {
        self.running.pool = Pool::of(pool);
        self
    }
}

macro_rules! literal_from {
    ($($pattern:ty),*) => {$(
        impl From<$pattern> for Query {
            fn from(pattern: $pattern) -> Self {
                Query::new(pattern)
            }
        }
    )*};
}
literal_from!(&str, String, &String, &[u8], Vec<u8>, &Vec<u8>);

impl<const N: usize> From<&[u8; N]> for Query {
    fn from(pattern: &[u8; N]) -> Self {
        Query::new(pattern)
    }
}

impl From<&Query> for Query {
    fn from(query: &Query) -> Self {
        query.clone()
    }
}
