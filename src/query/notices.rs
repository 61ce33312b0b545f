//! What a query asks for that the collections cannot give.

use super::classify::{classified, needs_classifying};
use super::scope::Scope;
use crate::input::leads_to;
use crate::{Query, Result};

pub(crate) fn notices(scope: &Scope, query: &Query) -> Result<Vec<String>> {
    let mut notices = about_strands(scope, query)?;
    for path in &query.fields {
        if !has_field(scope, path)? {
            notices.push(format!("no selected collection has records of the field '{path}'"));
        }
    }
    Ok(notices)
}

fn has_field(scope: &Scope, path: &str) -> Result<bool> {
    for segment in scope.segments()? {
        if segment.open()?.fields.any(|field| leads_to(path.as_bytes(), field))? {
            return Ok(true);
        }
    }
    Ok(false)
}

fn about_strands(scope: &Scope, query: &Query) -> Result<Vec<String>> {
    let mut notices = Vec::new();
    if !query.both_strands {
        return Ok(notices);
    }
    let mut segments = scope.segments()?.to_vec();
    if needs_classifying(scope, query)? {
        segments
            .extend(classified(scope.shares()?, query)?.iter().flat_map(|it| it.segments.clone()));
    }
    if !segments.iter().any(|segment| segment.entry.kind.has_two_strands()) {
        notices.push(
            "both strands are asked for, but no selected collection holds DNA or RNA sequences, so \
             only the pattern itself is searched".into(),
        );
    }
    for segment in scope.segments()? {
        if segment.is_judged_by_file()? {
            notices.push(
                "some files from fmstore 0.1 are taken to be all DNA, all RNA or all proteins; \
                 compacting the store tells each sequence's molecule"
                    .into(),
            );
            break;
        }
    }
    Ok(notices)
}
