//! Keeps a query to the labels that its globs, types and paths allow.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::corpus::Corpus;
use super::question::LabelChoice;
use crate::collection::{Collection, Piece, PieceReader, Span};
use crate::input::{NameFilter, file_types};
use crate::segment::Segment;
use crate::values::path_bytes::{path_of, quoted, relative};
use crate::{Error, Result};

/// The records that may match, ascending, by the address of their segment.
pub(super) type CandidateRecords = HashMap<usize, Vec<u32>>;

/// Given a collection's name and a label, lists the files under that label. There is at least one entry, and each is
/// the file's absolute path if it has one.
type Locator = Box<dyn Fn(&[u8], &[u8]) -> Result<Vec<Option<PathBuf>>>>;

/// How to find the files of labels on disk. A label with no known file is taken as a path relative to the working
/// directory.
pub(crate) struct OnDisk {
    pub locate: Locator,
    pub working_directory: PathBuf,
    /// The paths that the query is restricted to. Unless this is empty, a file must lie under one of them.
    pub places: Vec<PathBuf>,
}

/// A single glob of a query, compiled alone so that names can be tested against just that glob.
pub(crate) struct OneGlob {
    pub text: String,
    /// Whether the glob must match a name from its start, rather than just the name's last components.
    pub is_anchored: bool,
    /// The leading path components that every matching name has. Empty if the glob is unanchored or ignores case.
    pub start: String,
    is_negated: bool,
    filter: LabelFilter,
}

impl OneGlob {
    /// The globs of `choice` that name a directory, since that is where labels and paths differ. Invalid globs are
    /// skipped here, and the query reports them.
    pub(crate) fn each_of(choice: &LabelChoice) -> Vec<OneGlob> {
        let heeding_case = choice.globs.iter().map(|glob| OneGlob::new(glob, false));
        let caseless = choice.caseless_globs.iter().map(|glob| OneGlob::new(glob, true));
        heeding_case.chain(caseless).flatten().collect()
    }

    fn new(text: &str, is_caseless: bool) -> Option<Self> {
        let mut choice = LabelChoice::default();
        if is_caseless { &mut choice.caseless_globs } else { &mut choice.globs }.push(text.into());
        let body = text.strip_prefix('!').unwrap_or(text).trim_end_matches('/');
        let is_anchored = body.contains('/') && !body.starts_with("**/");
        let is_plain = |step: &&str| !step.contains(['*', '?', '[', '{', '\\']);
        if !(body.contains('/') || (text.starts_with('!') && is_plain(&body))) {
            return None;
        }
        let steps = body.trim_start_matches('/').split('/').take_while(is_plain);
        Some(OneGlob {
            text: text.into(),
            is_anchored,
            start: Vec::from_iter(steps.filter(|_| is_anchored && !is_caseless)).join("/"),
            is_negated: text.starts_with('!'),
            filter: LabelFilter::new(&choice, None).ok()??,
        })
    }

    pub(crate) fn fits(&self, name: &Path) -> bool {
        self.filter.allows_name(name) != self.is_negated
    }
}

pub(crate) struct LabelFilter {
    names: NameFilter,
    globs_match_paths: bool,
    on_disk: Option<OnDisk>,
}

impl LabelFilter {
    /// `None` if every label is allowed.
    pub(crate) fn new(choice: &LabelChoice, on_disk: Option<OnDisk>) -> Result<Option<Self>> {
        if choice.is_all() {
            return Ok(None);
        }
        let globs = [&choice.globs[..], &choice.caseless_globs];
        let names =
            file_types(&choice.types).and_then(|it| NameFilter::new(".".as_ref(), globs, it));
        let names = names.map_err(Error::refused)?;
        Ok(Some(LabelFilter { names, globs_match_paths: choice.globs_match_paths, on_disk }))
    }

    fn allows(&self, collection: &Collection, piece: &Piece) -> Result<bool> {
        let label = collection.full_label(&piece.part);
        let as_path = path_of(&label);
        let Some(OnDisk { locate, working_directory, places }) = &self.on_disk else {
            return Ok(self.allows_name(&as_path));
        };
        let allows_file = |file: &PathBuf| {
            let shown = self.globs_match_paths.then(|| relative(file, working_directory));
            (places.is_empty() || places.iter().any(|place| file.starts_with(place)))
                && self.allows_name(shown.as_ref().unwrap_or(&as_path))
        };
        let or_label = |file: Option<_>| file.unwrap_or_else(|| working_directory.join(&as_path));
        let files = Vec::from_iter(locate(&collection.name, &label)?.into_iter().map(or_label));
        let is_allowed = allows_file(&files[0]);
        match files[1..].iter().find(|file| allows_file(file) != is_allowed) {
            None => Ok(is_allowed),
            Some(other) => Err(Error::invalid(format_args!(
                "{} joins the records of several files, so a path cannot tell {} from {}; search one store at a \
                 time, or add them under different names",
                quoted(&label),
                files[0].display(),
                other.display()
            ))),
        }
    }

    fn allows_name(&self, path: &Path) -> bool {
        self.names.allows(path, usize::MAX)
    }

    pub(crate) fn allowed<'c>(&self, collection: &'c Collection) -> Result<Vec<&'c Piece>> {
        let mut allowed = Vec::new();
        for piece in collection.pieces()? {
            allowed.extend(self.allows(collection, piece)?.then_some(piece));
        }
        Ok(allowed)
    }

    /// `corpus` without the labels that the filter rejects. With `candidates`, only the labels of those records are
    /// read and tested. Other labels stay in, which is harmless, since they have no result.
    pub(super) fn restrict(
        &self,
        corpus: &Corpus,
        candidates: Option<&CandidateRecords>,
    ) -> Result<Corpus> {
        let restrict = |collection: &Arc<Collection>| {
            let (name, segments) = (&collection.name, collection.segments.clone());
            Ok(Arc::new(match candidates {
                Some(candidates) => {
                    Collection::new(name.clone(), segments, self.cut_spans(collection, candidates)?)
                }
                None => Collection::of_pieces(name, segments, self.allowed(collection)?),
            }))
        };
        corpus.iter().map(restrict).collect()
    }

    /// The spans of `collection`, less the pieces that have candidates and are not allowed.
    fn cut_spans(
        &self,
        collection: &Collection,
        candidates: &CandidateRecords,
    ) -> Result<Vec<Span>> {
        let of_segment = |segment: &Arc<Segment>| candidates.get(&segment.address());
        let by_segment = Vec::from_iter(collection.segments.iter().map(of_segment));
        let (mut reader, mut spans) = (PieceReader::new(collection), Vec::new());
        for (number, span) in collection.spans.iter().enumerate() {
            let records = by_segment[span.segment as usize].map_or(&[][..], Vec::as_slice);
            let (mut rest, mut from) = (span.clone(), span.records.start);
            while let Some(&record) = records.get(records.partition_point(|&it| it < from))
                && record < span.records.end
            {
                let piece = reader.holding(number, record)?;
                from = piece.records.end.max(record + 1);
                if !self.allows(collection, &piece)? {
                    let parts = rest.parts.start..piece.part_number;
                    spans.push(Span {
                        parts,
                        records: rest.records.start..piece.records.start,
                        ..rest.clone()
                    });
                    (rest.parts.start, rest.records.start) = (piece.part_number + 1, from);
                }
            }
            spans.push(rest);
        }
        spans.retain(|span| !span.parts.is_empty());
        Ok(spans)
    }
}
