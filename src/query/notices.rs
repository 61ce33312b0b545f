//! Notices for the user about options of a query that the selected collections cannot satisfy.

use super::classify::{classified, needs_classifying};
use super::scope::Scope;
use crate::diagnostics::DiagnosticKind::{MayMiss, NotInCollections};
use crate::input::leads_to;
use crate::query::question::Question;
use crate::{Diagnostic, Result};

/// How many of a segment's first values are examined to tell whether its rows have several values.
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
        let remark = "all terms are sought in one value of a row, not across its values";
        notices.push(Diagnostic::new(MayMiss, remark));
    }
    Ok(notices)
}

/// Whether a sample finds a row with two values in the fields that `question` searches.
fn has_rows_of_several_values(scope: &Scope, question: &Question) -> Result<bool> {
    for segment in scope.segments()?.iter().filter(|it| !it.entry.kind.is_sequence()) {
        let fields = &segment.open()?.fields;
        if fields.len() < 2 {
            continue;
        }
        let (mut reader, mut last_row) = (segment.reader()?, None);
        for (record, field) in fields.first_chunk()?.iter().take(SAMPLED_VALUES) {
            if !field.is_empty() && question.selection.takes_field(field) {
                let part = reader.part_of(record)?.first_record;
                let row = Some((part, reader.id(record)?.to_bytes().into_owned()));
                if std::mem::replace(&mut last_row, row) == last_row {
                    return Ok(true);
                }
            }
        }
    }
    Ok(false)
}

fn has_field(scope: &Scope, path: &str) -> Result<bool> {
    for segment in scope.segments()? {
        if segment.open()?.fields.any(|field| leads_to(path.as_bytes(), field))? {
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
