//! Matches that may run over several lines. The index chooses the files, and each is then matched as one text.

use std::iter::Peekable;
use std::ops::Range;
use std::sync::Arc;

use super::context_reader::ContextReader;
use super::files::continues;
use super::one_match::{Match, Stretches};
use super::per_label::PerLabel;
use crate::collection::Collection;
use crate::input::LineLengths;
use crate::query::candidate_labels::candidate_labels;
use crate::query::corpus::Corpus;
use crate::query::label_filter::LabelFilter;
use crate::query::matcher::Matcher;
use crate::query::matcher::regex_set::RecordSearchState;
use crate::query::narrowing::whole_corpus;
use crate::query::question::{Output, Pattern, PatternList, Question};
use crate::query::run::search::Search;
use crate::query::scope::Scope;
use crate::{Error, Id, Result};

/// The first stage of a search across lines: the lines that a match touches.
pub(super) struct AcrossLines {
    pub corpus: Corpus,
    /// A search that matches nothing, for reading context.
    pub context: Arc<Search>,
    matcher: Matcher,
    invert: bool,
    records: Peekable<PerLabel>,
    ready: std::vec::IntoIter<Match>,
    most_per_label: u64,
    /// The collection's number and the label of the last line given, and how many have been given of it.
    given: (usize, Vec<u8>, u64),
}

/// Consecutive lines of a file.
#[derive(Default)]
struct Run {
    lines: Vec<Match>,
    text: Vec<u8>,
}

impl AcrossLines {
    /// `corpus` has the records that the question selects.
    pub(super) fn new(scope: &Scope, corpus: &Corpus, question: &Question) -> Result<Self> {
        if corpus
            .iter()
            .flat_map(|it| it.spans.iter().map(|span| it.segment(span.segment)))
            .any(|it| it.entry.kind.is_sequence())
        {
            return Err(Error::invalid(
                "matching across lines is for text; a sequence is searched as one line anyway",
            ));
        }
        let matcher = Matcher::across_lines(question, false)?;
        let narrowed = |all: &Arc<Collection>| {
            let Some(labels) = candidate_labels(all, &matcher.filter, question)? else {
                return Ok(Arc::clone(all));
            };
            let pieces = if labels.is_empty() { &[] } else { all.pieces()? };
            let pieces = pieces.iter().filter(|it| labels.contains(&it.part.label));
            Ok(Arc::new(Collection::of_pieces(&all.name, all.segments.clone(), pieces)))
        };
        let corpus: Corpus = corpus.iter().map(narrowed).collect::<Result<_>>()?;
        let search = |invert| {
            let output = Output {
                ids_only: false,
                max_per_label: None,
                limit: None,
                ..question.output.clone()
            };
            let mut plain = Question { pattern: Pattern::default(), output, ..question.clone() };
            plain.selection.invert = invert;
            Search::new(scope, plain).map(Arc::new)
        };
        let (all, context) = (search(true)?, search(false)?);
        let records =
            PerLabel::new(Arc::clone(&corpus), all, ContextReader::new(&corpus, &context))
                .peekable();
        let (invert, most_per_label) =
            (question.selection.invert, question.output.max_per_label.unwrap_or(u64::MAX));
        let (ready, given) = Default::default();
        Ok(AcrossLines { corpus, context, matcher, invert, records, ready, most_per_label, given })
    }

    fn next_run(&mut self) -> Result<Option<Run>> {
        let mut run = Run::default();
        while let Some(line) = self.records.next().transpose()? {
            run.text.extend_from_slice(line.text());
            let next = self.records.peek().and_then(|next| next.as_ref().ok());
            let goes_on = next.map_or(Ok(false), |next| is_next_line(&self.corpus, &line, next))?;
            if goes_on || has_line_end(&self.corpus, &line)? {
                run.text.push(b'\n');
            }
            run.lines.push(line);
            if !goes_on {
                return Ok(Some(run));
            }
        }
        Ok(None)
    }

    /// The matches in `run`, apart from an empty one after its last line end.
    fn matches<'a>(&'a self, run: &'a Run) -> impl Iterator<Item = Range<usize>> {
        let (text, mut upcoming, mut after) = (&run.text[..], RecordSearchState::default(), None);
        let all = std::iter::from_fn(move || {
            self.matcher.next_span(text, after, &mut upcoming).inspect(|it| after = Some(it.end))
        });
        all.filter(|it| it.start < text.len() || !text.ends_with(b"\n"))
    }

    fn selected_lines(&self, run: &Run) -> Vec<Match> {
        let (mut matches, mut start, mut selected) = (self.matches(run).peekable(), 0, Vec::new());
        for line in &run.lines {
            let (end, mut stretches) = (start + line.text().len(), Stretches::default());
            while let Some(found) = matches.peek().filter(|it| it.start <= end).cloned() {
                stretches.continues |= found.start < start;
                stretches.spans.push(found.start.max(start) - start..found.end.min(end) - start);
                if matches.next_if(|_| found.end <= end + 1).is_none() {
                    break;
                }
            }
            if stretches.spans.is_empty() == self.invert {
                selected.push(line.with_stretches(stretches));
            }
            start = end + 1;
        }
        selected
    }
}

/// Whether `next` is the line after `line`. Rows of a table and records with names stand alone.
fn is_next_line(corpus: &Corpus, line: &Match, next: &Match) -> Result<bool> {
    let is_numbered_on = matches!((line.id(), next.id()), (Id::Number(a), Id::Number(b)) if a.checked_add(1) == Some(b));
    Ok(is_numbered_on
        && line.field().is_empty()
        && (line.collection_number(), line.label()) == (next.collection_number(), next.label())
        && continues(corpus, line, next)?)
}

fn has_line_end(corpus: &Corpus, line: &Match) -> Result<bool> {
    let collection = &corpus[line.collection_number()];
    let (Some((span, record)), true) =
        (collection.at_ordinal(line.ordinal()), line.field().is_empty())
    else {
        return Ok(false);
    };
    let mut reader = collection.segment(collection.spans[span].segment).reader()?;
    let (layout, lengths) = (reader.layout(record)?, LineLengths::of(&line.part().origin));
    let has_end = lengths.and_then(|it| it.map_or(Ok(false), |it| it.has_end(layout)));
    has_end.map_err(|_| Error::damaged("a layout does not decode"))
}

impl Iterator for AcrossLines {
    type Item = Result<Match>;

    fn next(&mut self) -> Option<Result<Match>> {
        loop {
            let Some(line) = self.ready.next() else {
                match self.next_run().transpose()? {
                    Ok(run) => self.ready = self.selected_lines(&run).into_iter(),
                    Err(error) => return Some(Err(error)),
                }
                continue;
            };
            if (self.given.0, &self.given.1[..]) != (line.collection_number(), line.label()) {
                self.given = (line.collection_number(), line.label().to_vec(), 0);
            }
            self.given.2 += 1;
            if self.given.2 <= self.most_per_label {
                return Some(Ok(line));
            }
        }
    }
}

/// The number of matches in each collection.
type Counts = Vec<u64>;

/// The names of the collections, and the counts of each pattern.
pub(crate) fn count_across_lines(
    scope: &Scope,
    question: &Question,
    filter: Option<LabelFilter>,
) -> Result<(Vec<Vec<u8>>, Vec<Counts>)> {
    let corpus = whole_corpus(scope, question, filter)?;
    let count = |pattern: &[u8]| -> Result<Vec<u64>> {
        let pattern = question.pattern.with_list(PatternList::of([pattern]));
        let mut stage =
            AcrossLines::new(scope, &corpus, &Question { pattern, ..question.clone() })?;
        let mut counts = vec![0; corpus.len()];
        while let Some(run) = stage.next_run()? {
            counts[run.lines[0].collection_number()] +=
                stage.matches(&run).filter(|it| !it.is_empty()).count() as u64;
        }
        Ok(counts)
    };
    let counts = question.pattern.iter().map(count).collect::<Result<_>>()?;
    Ok((corpus.iter().map(|it| it.name.clone()).collect(), counts))
}
