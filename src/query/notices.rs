//! What a query asks for that the collections cannot give.

use super::classify::{classified, needs_classifying};
use super::pattern::codes::letters_of;
use super::scope::Scope;
use crate::diagnostics::DiagnosticKind::{MayMiss, NoMatch, NotInCollections};
use crate::diagnostics::{Setting, message};
use crate::input::leads_to;
use crate::segment::Kind;
use crate::{Diagnostic, Query, Result};

pub(crate) fn notices(scope: &Scope, query: &Query) -> Result<Vec<Diagnostic>> {
    let mut notices = about_strands(scope, query)?;
    if query.is_degenerate && !scope.segments()?.iter().any(|it| it.entry.kind.is_sequence()) {
        let remark = "degenerate codes are asked for, but no selected collection holds sequences, so \
                      they are searched as letters";
        notices.push(Diagnostic::new(NotInCollections, remark));
    }
    for path in &query.fields {
        if !has_field(scope, path)? {
            let remark = format!("no selected collection has records of the field '{path}'");
            notices.push(Diagnostic::new(NotInCollections, remark));
        }
    }
    Ok(notices)
}

/// Why patterns that look like nucleotides may have found nothing.
pub(crate) fn hint(scope: &Scope, query: &Query) -> Result<Option<Diagnostic>> {
    if query.is_degenerate || query.is_regex {
        return Ok(None);
    }
    let kinds = Vec::from_iter(scope.segments()?.iter().map(|segment| segment.entry.kind));
    let may_hold = |kind| kinds.contains(&kind) || kinds.contains(&Kind::Unclassified);
    let of_pattern = |pattern: &[u8]| {
        let letters = pattern.to_ascii_uppercase();
        let codes = Vec::from_iter(letters.iter().filter(|letter| !b"ACGTU".contains(letter)));
        // Many words are spelt with these letters too, but seldom with so many of the five.
        if 2 * codes.len() > letters.len()
            || codes.iter().any(|&&code| letters_of(code, Kind::Dna).is_none())
        {
            None
        } else if !codes.is_empty() && (may_hold(Kind::Dna) || may_hold(Kind::Rna)) {
            Some(("IUPAC codes such as N and R are searched as letters", "for their sets"))
        } else if letters.contains(&b'U') && may_hold(Kind::Dna) {
            Some(("DNA has T where the pattern has U", "for equal"))
        } else {
            (letters.contains(&b'T') && kinds.contains(&Kind::Rna))
                .then_some(("RNA has U where the pattern has T", "for equal"))
        }
    };
    Ok(query.patterns().find_map(of_pattern).map(|(cause, effect)| {
        Diagnostic::new(NoMatch, message!("{cause}; ", Setting::Degenerate, " takes them {effect}"))
    }))
}

fn has_field(scope: &Scope, path: &str) -> Result<bool> {
    for segment in scope.segments()? {
        if segment.open()?.fields.any(|field| leads_to(path.as_bytes(), field))? {
            return Ok(true);
        }
    }
    Ok(false)
}

fn about_strands(scope: &Scope, query: &Query) -> Result<Vec<Diagnostic>> {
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
