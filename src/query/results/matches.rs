//! The results of a search, as a chain of stages that each change the stream in one way.

use std::fmt;
use std::sync::Arc;

use super::across_lines::AcrossLines;
use super::context_after::ContextAfter;
use super::context_before::ContextBefore;
use super::context_reader::ContextReader;
use super::excerpts::{Excerpts, without_overlaps};
use super::file_offsets::with_file_offsets;
use super::files::JoinedLabels;
use super::one_match::Match;
use super::per_label::PerLabel;
use super::previous::Previous;
use crate::collection::{Collection, Span};
use crate::query::corpus::Corpus;
use crate::query::label_filter::LabelFilter;
use crate::query::narrowing::{corpus_for, whole_corpus};
use crate::query::question::Question;
use crate::query::run::search::Search;
use crate::query::scope::Scope;
use crate::{Diagnostic, Result};

type Stage = Box<dyn Iterator<Item = Result<Match>> + Send + Sync>;

/// The results of a search, found in parallel a little ahead of being asked for. The iterator ends after an error.
#[must_use = "nothing is searched until the iterator is advanced"]
pub struct Matches {
    /// `None` once the iterator has ended, which drops the work that is still in flight.
    stages: Option<Stage>,
    corpus: Corpus,
    previous: Previous,
    joined: JoinedLabels,
}

/// The records that match, the corpus that they are numbered in, and the reader of their context.
fn first_stage(
    scope: &Scope,
    question: Question,
    filter: Option<LabelFilter>,
) -> Result<(Stage, Corpus, ContextReader)> {
    if question.pattern.spans_lines {
        let lines = AcrossLines::new(scope, &whole_corpus(scope, &question, filter)?, &question)?;
        let (corpus, context) =
            (Arc::clone(&lines.corpus), ContextReader::new(&lines.corpus, &lines.context));
        return Ok((Box::new(lines), corpus, context));
    }
    let search = Arc::new(Search::new(scope, question)?);
    let corpus =
        corpus_for(scope, &search.question, filter, &search.planner, |it| search.candidates(it))?;
    let (context, gives_excerpts) = (ContextReader::new(&corpus, &search), search.gives_excerpts());
    let records = PerLabel::new(Arc::clone(&corpus), search, context.clone());
    let stage: Stage = match gives_excerpts {
        true => Box::new(without_overlaps(Excerpts::new(records, true))),
        false => Box::new(records),
    };
    Ok((stage, corpus, context))
}

impl Matches {
    pub(crate) fn new(
        scope: &Scope,
        question: Question,
        filter: Option<LabelFilter>,
    ) -> Result<Self> {
        let (before, after) = if question.output.ids_only {
            (0, 0)
        } else {
            (question.output.before, question.output.after)
        };
        let (limit, wants_any) = (question.output.limit, question.output.max_per_label != Some(0));
        let (joined, has_file_offsets) = (JoinedLabels::default(), question.output.file_offsets);
        let (mut stages, corpus, context) = first_stage(scope, question, filter)?;
        if let Some(limit) = limit {
            stages = Box::new(stages.take(limit.try_into().unwrap_or(usize::MAX)));
        }
        if after > 0 {
            stages = Box::new(ContextAfter::new(stages, after, context.clone()));
        }
        if before > 0 {
            stages = Box::new(ContextBefore::new(stages, before, context));
        }
        if before.max(after) > 0 {
            // With a limit, a matching sequence that appears as context gives only its first hit, so that it does not
            // bring in all its hits past the limit.
            stages = Box::new(Excerpts::new(stages, limit.is_none()));
            stages = Box::new(joined.watching(Arc::clone(&corpus), stages));
        }
        if has_file_offsets {
            stages = Box::new(with_file_offsets(Arc::clone(&corpus), stages));
        }
        let stages = wants_any.then_some(stages);
        Ok(Matches { stages, corpus, previous: Previous::default(), joined })
    }

    /// The records that match, as collections without labels.
    pub(crate) fn into_corpus(mut self) -> Result<Corpus> {
        let corpus = Arc::clone(&self.corpus);
        let mut spans = vec![Vec::<Span>::new(); corpus.len()];
        while let Some(found) = self.next().transpose()? {
            let (collection, own) =
                (&corpus[found.collection_number()], &mut spans[found.collection_number()]);
            let Some((span, record)) = collection.at_ordinal(found.ordinal()) else { continue };
            let segment = collection.spans[span].segment;
            match own.last_mut() {
                Some(last) if (last.segment, last.records.end) == (segment, record) => {
                    last.records.end += 1
                }
                _ => own.push(Span::without_labels(segment, record..record + 1)),
            }
        }
        let of_spans = |(all, spans): (&Arc<Collection>, _)| {
            Arc::new(Collection::new(all.name.clone(), all.segments.clone(), spans))
        };
        Ok(corpus.iter().zip(spans).map(of_spans).collect())
    }

    /// Notices about the results so far: in a search with context, the labels that join several files.
    pub fn diagnostics(&self) -> Vec<Diagnostic> {
        Vec::from_iter(self.joined.notice())
    }
}

impl Iterator for Matches {
    type Item = Result<Match>;

    #[inline]
    fn next(&mut self) -> Option<Result<Match>> {
        let mut next = self.stages.as_mut()?.next();
        if let Some(Ok(found)) = &mut next {
            match self.previous.adjoins(&self.corpus, found) {
                Ok(adjoins) => {
                    found.follows_gap = !adjoins;
                    self.previous.set(found);
                }
                Err(error) => next = Some(Err(error)),
            }
        }
        if !matches!(next, Some(Ok(_))) {
            (self.stages, self.corpus) = (None, Corpus::default());
        }
        next
    }
}

impl fmt::Debug for Matches {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Matches").finish_non_exhaustive()
    }
}
