//! Which records a question is restricted to.

use std::path::PathBuf;

use super::Edges;
use crate::Result;
use crate::input::leads_to;
use crate::query::case::Case;
use crate::segment::SegmentReader;

#[derive(Clone, Debug, Default)]
pub(crate) struct LabelChoice {
    pub(in crate::query) globs: Vec<String>,
    pub(in crate::query) caseless_globs: Vec<String>,
    /// The names of ripgrep's file types, each with `true` to take its files or `false` to leave them out.
    pub(in crate::query) types: Vec<(String, bool)>,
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

/// Which records a question searches. Collections and labels are chosen before anything is searched. Fields and terms
/// are tested record by record.
#[derive(Clone, Debug, Default)]
pub(crate) struct RecordChoice {
    /// Globs for the names of collections.
    pub collections: Vec<Vec<u8>>,
    /// Whether the records are those that the files have now.
    pub is_fresh: bool,
    pub labels: LabelChoice,
    pub fields: Vec<String>,
    /// `required` has the terms that a record must hold, and `forbidden` those that it must not.
    pub required: Vec<Vec<u8>>,
    pub forbidden: Vec<Vec<u8>>,
    /// The case rule for the terms. Smart case is decided for each term separately.
    pub term_case: Case,
    pub term_edges: Edges,
    /// Whether to select the records that do not hold the pattern.
    pub invert: bool,
}

impl RecordChoice {
    pub(crate) fn terms(&self) -> impl Iterator<Item = &[u8]> {
        self.required.iter().chain(&self.forbidden).map(Vec::as_slice)
    }

    pub(crate) fn has_terms(&self) -> bool {
        self.terms().next().is_some()
    }

    pub(crate) fn tests_records(&self) -> bool {
        self.has_terms() || !self.fields.is_empty()
    }

    /// Whether `record` is excluded because the query names some fields and the record is in none of them.
    #[inline]
    pub(crate) fn leaves_out(&self, reader: &mut SegmentReader, record: u32) -> Result<bool> {
        Ok(!self.fields.is_empty() && !self.takes_field(reader.field(record)?.1))
    }

    pub(crate) fn takes_field(&self, field: &[u8]) -> bool {
        self.fields.is_empty() || self.fields.iter().any(|path| leads_to(path.as_bytes(), field))
    }
}
