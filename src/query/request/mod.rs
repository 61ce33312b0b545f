//! `Query`: the patterns and options that a caller asks with.

mod checks;
pub(super) mod codes;
pub(super) mod written;

pub(super) use checks::shown;

use std::fmt;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use super::case::Case;
use super::trace::{Counter, Trace};
use crate::bits::buffer::roomy_vec;
use crate::input::leads_to;
use crate::pool::Pool;
use crate::segment::{Kind, Segment, SegmentReader};
use crate::{Cancel, Result};

pub(super) const MAX_ERRORS: u8 = 8;
/// The letters shown on either side of a hit in a sequence.
const SEQUENCE_FLANK: u32 = 30;
const USUAL_PATTERN_BYTES: usize = 32;

/// How to answer. Every plan gives the same answer; forcing one is for tests and benchmarks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Plan {
    /// Count first, then take the cheaper way for each segment.
    #[default]
    Auto,
    /// Use the index wherever the pattern allows, however many hits there are.
    Index,
    /// Read all the text.
    Scan,
}

/// Which labels a query keeps to.
#[derive(Clone, Debug, Default)]
pub(crate) struct LabelChoice {
    pub(super) globs: Vec<String>,
    pub(super) caseless_globs: Vec<String>,
    /// Each type of file, and whether it is taken or left out.
    pub(super) types: Vec<(String, bool)>,
    pub paths: Vec<PathBuf>,
    pub globs_match_paths: bool,
}

impl LabelChoice {
    pub(crate) fn is_all(&self) -> bool {
        self.globs.is_empty()
            && self.caseless_globs.is_empty()
            && self.types.is_empty()
            && self.paths.is_empty()
    }
}

/// Patterns and options, built up and then given to a [`Snapshot`](crate::Snapshot).
///
/// A string converts into a query for its literal bytes. Options marked *search only* are refused
/// by the calls that count or locate occurrences.
///
/// In sequences, a literal is searched for without its spaces and its `5'-` and `-3'`, and one that is
/// `NAME<TAB>SEQUENCE` without its name. Text is searched for all of it.
///
/// ```
/// use fmstore::{Case, Query};
///
/// let query = Query::new(r"time(d )?out").regex(true).case(Case::Smart).and_not("retry");
/// assert_eq!(query.patterns().len(), 1);
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Query {
    /// The patterns end to end, and where each ends.
    bytes: Vec<u8>,
    ends: Vec<usize>,
    /// Noted as the patterns come, so that checking a large batch takes no pass over it.
    longest: usize,
    has_empty: bool,
    /// Whether edits can delete a whole pattern. It is set once the query is prepared.
    may_vanish: bool,
    pub(super) required: Vec<Vec<u8>>,
    pub(super) forbidden: Vec<Vec<u8>>,
    /// For the main patterns, and for each of the other terms.
    case: Case,
    pub(super) term_case: Case,
    pub(super) mismatches: u8,
    pub(super) edits: u8,
    pub(super) exact: Range<usize>,
    pub(super) is_degenerate: bool,
    pub(super) both_strands: bool,
    pub(super) is_regex: bool,
    pub(super) word: bool,
    pub(super) whole_record: bool,
    pub(super) invert: bool,
    pub(crate) labels: LabelChoice,
    pub(super) fields: Vec<String>,
    pub(super) limit: Option<u64>,
    pub(super) max_per_label: Option<u64>,
    pub(super) before: u64,
    pub(super) after: u64,
    pub(super) ids_only: bool,
    pub(super) byte_offsets: bool,
    pub(super) file_offsets: bool,
    pub(super) payloads: bool,
    snippet: Option<u32>,
    pub(super) plan: Plan,
    cancel: Option<Cancel>,
    trace: Option<Trace>,
    pub(super) pool: Pool,
}

impl Query {
    /// A query for one pattern. Unless it is only counted or located as it is, it may take 1 MiB.
    pub fn new(pattern: impl AsRef<[u8]>) -> Self {
        Query::any([pattern])
    }

    /// A query for any of several patterns.
    pub fn any(patterns: impl IntoIterator<Item: AsRef<[u8]>>) -> Self {
        let (mut query, patterns) = (Query::default(), patterns.into_iter());
        let count = patterns.size_hint().0;
        (query.bytes, query.ends) =
            (roomy_vec(count * USUAL_PATTERN_BYTES), Vec::with_capacity(count));
        for pattern in patterns {
            let pattern = pattern.as_ref();
            query.bytes.extend_from_slice(pattern);
            query.ends.push(query.bytes.len());
            query.longest = query.longest.max(pattern.len());
            query.has_empty |= pattern.is_empty();
        }
        query
    }

    /// The patterns, in the order given.
    pub fn patterns(&self) -> impl ExactSizeIterator<Item = &[u8]> {
        (0..self.ends.len()).map(|number| self.pattern(number))
    }

    /// The pattern that [`Hit::pattern`](crate::Hit::pattern) numbers. Panics if there is none.
    #[inline]
    pub fn pattern(&self, number: usize) -> &[u8] {
        self.bytes_of(number..number + 1)
    }

    /// Some patterns, end to end.
    #[inline]
    pub(super) fn bytes_of(&self, patterns: Range<usize>) -> &[u8] {
        let start = |number: usize| number.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.bytes[start(patterns.start)..start(patterns.end)]
    }

    /// Whether case matters. Offsets are those of the stored bytes either way.
    pub fn case(self, case: Case) -> Self {
        Query { case, term_case: case, ..self }
    }

    /// Whether the main patterns ignore case, with [`Case::Smart`] decided. A caller who cuts many
    /// patterns into several queries can so give them all one case.
    pub fn ignores_case(&self) -> bool {
        self.case.is_ignored_in(self.patterns(), self.is_regex)
    }

    /// The same query, with what takes a pass over the patterns worked out once.
    pub(crate) fn prepared(self) -> Self {
        let is_short = |pattern: &[u8]| {
            let letters = written::letters(pattern);
            letters.iter().filter(|&byte| byte & 0xc0 != 0x80).nth(self.edits.into()).is_none()
        };
        Query {
            may_vanish: self.edits > 0 && self.patterns().any(is_short),
            case: if self.ignores_case() { Case::Insensitive } else { Case::Sensitive },
            ..self
        }
    }

    /// Allows up to this many substituted bytes; at most 8. Only ASCII case can then be ignored.
    pub fn mismatches(self, mismatches: u8) -> Self {
        Query { mismatches, ..self }
    }

    /// These bytes of each pattern take no mismatch or edit, as a guide's PAM. On the other strand
    /// they are mirrored. An end of `usize::MAX` is that of the pattern.
    pub fn exact(self, exact: Range<usize>) -> Self {
        Query { exact, ..self }
    }

    /// In sequences, takes the patterns' IUPAC codes for their sets, U for T, and inosine for any
    /// base. Proteins have B, Z, J and X. Where there are only sequences, any other letter is an error.
    pub fn degenerate(self, is_degenerate: bool) -> Self {
        Query { is_degenerate, ..self }
    }

    /// In DNA and RNA, also finds the reverse complement, in forward coordinates.
    pub fn both_strands(self, both_strands: bool) -> Self {
        Query { both_strands, ..self }
    }

    /// Stops after this many hits or matching records. Counts refuse it.
    pub fn limit(self, limit: u64) -> Self {
        Query { limit: Some(limit), ..self }
    }

    /// Keeps to the labels that match a glob, or with `!` in front, to those that do not. Globs
    /// are written as in a `.gitignore`, and later ones win. Counts refuse them.
    pub fn glob(mut self, glob: impl Into<String>) -> Self {
        self.labels.globs.push(glob.into());
        self
    }

    /// As [`Query::glob`], whatever the case of the letters. These come after all the others.
    pub fn iglob(mut self, glob: impl Into<String>) -> Self {
        self.labels.caseless_globs.push(glob.into());
        self
    }

    /// Keeps to labels of this one of ripgrep's types, such as `rust`, or of another that is given.
    pub fn file_type(mut self, name: impl Into<String>) -> Self {
        self.labels.types.push((name.into(), true));
        self
    }

    /// Leaves out the labels of this one of ripgrep's types.
    pub fn not_file_type(mut self, name: impl Into<String>) -> Self {
        self.labels.types.push((name.into(), false));
        self
    }

    /// Keeps to the files that came from `path` or from under it, or from another path that is given.
    /// The query fails with [`ErrorKind::NotFound`](crate::ErrorKind::NotFound) if no collection
    /// has a file there.
    pub fn under(mut self, path: impl Into<PathBuf>) -> Self {
        self.labels.paths.push(path.into());
        self
    }

    /// Holds globs and types to each file's path from the working directory, and not to its label.
    pub fn globs_match_paths(mut self, yes: bool) -> Self {
        self.labels.globs_match_paths = yes;
        self
    }

    /// Keeps to the records of this field, of those inside it, or of another that is given. `*` is any one
    /// step of a path. Counts refuse it.
    pub fn field(mut self, path: impl Into<String>) -> Self {
        self.fields.push(path.into());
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

    /// Takes every pattern as an expression in the syntax of the `regex` crate. Its occurrences may overlap
    /// if their length has a bound, and otherwise follow each other; locating then holds all those
    /// of one record in memory.
    pub fn regex(self, is_regex: bool) -> Self {
        Query { is_regex, ..self }
    }

    /// Search only: the record must also hold this, with no mismatch or edit.
    pub fn and(mut self, pattern: impl AsRef<[u8]>) -> Self {
        self.required.push(pattern.as_ref().to_vec());
        self
    }

    /// Search only: the record must not hold this.
    pub fn and_not(mut self, pattern: impl AsRef<[u8]>) -> Self {
        self.forbidden.push(pattern.as_ref().to_vec());
        self
    }

    /// Allows up to this many inserted, deleted or substituted characters; at most 8. Of the alignments that share
    /// a start or an end, only the best is an occurrence: that with the fewest edits, then the nearest to the
    /// pattern's length, then the shorter. [`Match::spans`](crate::Match::spans) of a whole record gives the match
    /// that ends first, which may be shorter.
    pub fn edits(self, edits: u8) -> Self {
        Query { edits, ..self }
    }

    /// Search only: no word character may come right before or after a match.
    pub fn word(self, word: bool) -> Self {
        Query { word, ..self }
    }

    /// Search only: a pattern must match the whole record.
    pub fn whole_record(self, whole_record: bool) -> Self {
        Query { whole_record, ..self }
    }

    /// Search only: selects the records that hold none of the patterns. [`Query::and`] and
    /// [`Query::and_not`] keep their meaning.
    pub fn invert(self, invert: bool) -> Self {
        Query { invert, ..self }
    }

    /// Search only: gives at most this many matching records of each label.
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
    pub fn plan(self, plan: Plan) -> Self {
        Query { plan, ..self }
    }

    /// Lets another thread stop the query.
    pub fn cancel(self, cancel: &Cancel) -> Self {
        Query { cancel: Some(cancel.clone()), ..self }
    }

    /// Records in `trace` which plans run and how much they read.
    pub fn trace(self, trace: &Trace) -> Self {
        Query { trace: Some(trace.clone()), ..self }
    }

    /// Does the query's work on `pool`, of rayon 1, that of lazy results too, whichever thread asks for them.
    pub fn pool(self, pool: &Arc<rayon::ThreadPool>) -> Self {
        Query { pool: Pool::of(pool), ..self }
    }

    /// Gives `work` the prepared query, on its pool.
    pub(crate) fn run<T: Send>(self, work: impl FnOnce(Query) -> T + Send) -> T {
        self.pool.clone().run(|| work(self.prepared()))
    }

    pub(super) fn cancel_flag(&self) -> Cancel {
        self.cancel.clone().unwrap_or_default()
    }

    pub(super) fn check_cancel(&self) -> Result<()> {
        self.cancel.as_ref().map_or(Ok(()), Cancel::check)
    }

    pub(super) fn note(&self, counter: Counter, amount: u64) {
        if let Some(trace) = &self.trace {
            trace.add(counter, amount);
        }
    }

    pub(super) fn note_plan(&self, segment: &Segment, plan: impl fmt::Display) {
        if let Some(trace) = &self.trace {
            trace.add_plan(segment.entry.segment_id, plan);
        }
    }

    pub(super) fn searches_reverse_strand(&self, kind: Kind) -> bool {
        self.both_strands && kind.has_two_strands()
    }

    /// The characters around each match in records of `kind`, unless those are given whole.
    pub(super) fn flank(&self, kind: Kind) -> Option<u32> {
        self.snippet.filter(|_| !self.ids_only).or(kind.is_sequence().then_some(SEQUENCE_FLANK))
    }

    /// Whether it keeps to some fields, and that of `record` is none of them.
    #[inline]
    pub(super) fn leaves_out(&self, reader: &mut SegmentReader, record: u32) -> Result<bool> {
        if self.fields.is_empty() {
            return Ok(false);
        }
        Ok(!self.takes_field(reader.field(record)?.1))
    }

    pub(super) fn takes_field(&self, field: &[u8]) -> bool {
        self.fields.is_empty() || self.fields.iter().any(|path| leads_to(path.as_bytes(), field))
    }

    pub(super) fn pattern_count(&self) -> usize {
        self.ends.len()
    }

    /// Roughly the steps of backward search that all the patterns take in one segment.
    pub(crate) fn search_steps(&self) -> usize {
        let strands = 1 + usize::from(self.both_strands);
        let branches = 1
            + 4 * usize::from(self.mismatches)
            + 20 * usize::from(self.edits)
            + usize::from(self.is_degenerate);
        self.bytes.len() * strands * branches
    }

    pub(super) fn most_errors(&self) -> u8 {
        self.mismatches.max(self.edits)
    }

    /// Whether the patterns stand for more than their own bytes, case aside.
    pub(super) fn is_approximate(&self) -> bool {
        self.most_errors() > 0 || self.is_degenerate
    }

    /// Whether it matters what molecule a sequence is.
    pub(super) fn needs_molecules(&self) -> bool {
        self.both_strands || self.is_degenerate
    }

    /// Whether every record that matches holds an occurrence of one of the patterns.
    pub(super) fn needs_occurrence(&self) -> bool {
        !(self.is_regex || self.invert || self.has_empty || self.may_vanish)
    }

    /// Whether a record matches exactly when one of the patterns occurs in it.
    pub(super) fn is_about_occurrences(&self) -> bool {
        self.needs_occurrence()
            && !(self.word || self.whole_record)
            && self.required.is_empty()
            && self.forbidden.is_empty()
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
