//! Notices for the user about options of a query that the selected collections cannot satisfy.

use std::ops::Range;
use std::sync::Arc;

use super::classify::{classified, needs_classifying};
use super::scope::Scope;
use crate::collection::Span;
use crate::diagnostics::DiagnosticKind::{MayMiss, NotInCollections};
use crate::input::leads_to;
use crate::query::question::Question;
use crate::segment::Segment;
use crate::{Diagnostic, Result};

/// How many of a stretch's first values are examined to tell whether its rows have several values.
const SAMPLED_VALUES: usize = 256;

pub(crate) fn notices(scope: &Scope, question: &Question) -> Result<Vec<Diagnostic>> {
    let mut notices = about_strands(scope, question)?;
    if question.pattern.errors().has_codes
        && !scope.segments()?.iter().any(|it| it.entry.kind.is_sequence())
    {
        let remark = "degenerate codes are asked for, but no selected collection holds sequences, so \
                      they are searched as letters";
        notices.push(Diagnostic::new(NotInCollections, remark));
    }
    for path in &question.selection.fields {
        if !has_field(scope, path)? {
            let remark = format!("no selected collection has records of the field '{path}'");
            notices.push(Diagnostic::new(NotInCollections, remark));
        }
    }
    if question.selection.has_terms() && has_rows_of_several_values(scope, question)? {
        let remark = "the pattern and the terms beside it are sought in one value of a row, not across its values";
        notices.push(Diagnostic::new(MayMiss, remark));
    }
    Ok(notices)
}

/// The records that `scope` has of segments with fields. Small collections share segments, so a segment's fields may all
/// be another collection's.
fn runs_with_fields(scope: &Scope) -> Result<Vec<(&Arc<Segment>, Range<u32>)>> {
    let mut runs = Vec::new();
    if scope.is_whole() {
        runs.extend(scope.segments()?.iter().map(|it| (it, 0..it.entry.record_count)));
    } else {
        for share in scope.shares()?.iter() {
            let run = |span: &Span| (share.segment(span.segment), span.records.clone());
            runs.extend(share.spans.iter().map(run));
        }
    }
    let mut with_fields = Vec::new();
    for run in runs {
        with_fields.extend((run.0.open()?.fields.len() > 0).then_some(run));
    }
    Ok(with_fields)
}

/// Whether a sample finds a row with two values in the fields that `question` searches.
fn has_rows_of_several_values(scope: &Scope, question: &Question) -> Result<bool> {
    for (segment, records) in runs_with_fields(scope)? {
        if segment.entry.kind.is_sequence() {
            continue;
        }
        let (mut reader, mut last_row, mut seen) = (segment.reader()?, None, 0);
        let mut has_two = false;
        segment.open()?.fields.any_within(records, |record, field| {
            if !field.is_empty() && question.selection.takes_field(field) {
                let part = reader.part_of(record)?.first_record;
                let row = Some((part, reader.id(record)?.to_bytes().into_owned()));
                has_two = std::mem::replace(&mut last_row, row) == last_row;
            }
            seen += 1;
            Ok(has_two || seen == SAMPLED_VALUES)
        })?;
        if has_two {
            return Ok(true);
        }
    }
    Ok(false)
}

fn has_field(scope: &Scope, path: &str) -> Result<bool> {
    for (segment, records) in runs_with_fields(scope)? {
        let fits = |_, field: &[u8]| Ok(leads_to(path.as_bytes(), field));
        if segment.open()?.fields.any_within(records, fits)? {
            return Ok(true);
        }
    }
    Ok(false)
}

fn about_strands(scope: &Scope, question: &Question) -> Result<Vec<Diagnostic>> {
    let mut notices = Vec::new();
    if !question.pattern.both_strands {
        return Ok(notices);
    }
    let mut segments = scope.segments()?.to_vec();
    if needs_classifying(scope, question)? {
        segments.extend(
            classified(scope.shares()?, question)?.iter().flat_map(|it| it.segments.clone()),
        );
    }
    if !segments.iter().any(|segment| segment.entry.kind.has_two_strands()) {
        notices.push(Diagnostic::new(
            NotInCollections,
            "both strands are asked for, but no selected collection holds DNA or RNA sequences, so \
             only the pattern itself is searched",
        ));
    }
    for segment in scope.segments()? {
        if segment.is_judged_by_file()? {
            notices.push(Diagnostic::new(
                MayMiss,
                "some files from fmstore 0.1 are taken to be all DNA, all RNA or all proteins; \
                 compacting the store tells each sequence's molecule",
            ));
            break;
        }
    }
    Ok(notices)
}
