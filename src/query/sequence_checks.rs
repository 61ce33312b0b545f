//! Patterns that the sequences of a scope could never hold.

use super::question::shown;
use super::question::written::{fault, letters, name_and_letters};
use super::scope::Scope;
use crate::query::question::Question;
use crate::segment::Kind;
use crate::{Error, Result};

/// The kinds of record that `scope` has.
pub(super) fn kinds_in(scope: &Scope) -> Result<Vec<Kind>> {
    let segments = scope.segments()?;
    let is_there = |&kind: &Kind| segments.iter().any(|segment| segment.entry.kind == kind);
    Ok(Kind::ALL.into_iter().filter(is_there).collect())
}

/// Why `pattern` fits none of the sequences among `kinds`. `None` if it fits some, or if `kinds` has no sequences.
pub(super) fn sequence_fault(
    question: &Question,
    pattern: &[u8],
    kinds: &[Kind],
) -> Option<String> {
    let sequences = kinds.iter().filter(|kind| kind.is_sequence());
    let faults = sequences.map(|&kind| fault(pattern, kind, question.pattern.errors().has_codes));
    let fault = faults.collect::<Option<Vec<_>>>()?.pop()?;
    Some(format!("the pattern {} {fault}", shown(pattern)))
}

/// Fails if `scope` has only sequences and a pattern cannot be a sequence. If there is text too, any pattern is
/// allowed.
pub(crate) fn check_sequence_patterns(scope: &Scope, question: &Question) -> Result<()> {
    let terms = || question.selection.terms();
    let all_patterns = question.pattern.bytes_of(0..question.pattern.len());
    let has_tab = terms().chain([all_patterns]).any(|it| memchr::memchr(b'\t', it).is_some());
    if question.pattern.is_regex()
        || !(has_tab
            || question.pattern.errors().has_codes
            || !question.pattern.errors().exact.is_empty())
    {
        return Ok(());
    }
    let kinds = kinds_in(scope)?;
    if kinds.contains(&Kind::Text) {
        return Ok(());
    }
    match question.pattern.iter().chain(terms()).find_map(|it| sequence_fault(question, it, &kinds))
    {
        Some(fault) => Err(Error::invalid(fault)),
        None => question
            .pattern
            .iter()
            .try_for_each(|pattern| question.check_exact_part(&letters(pattern))),
    }
}

/// The name in front of `pattern`, if it is a name, a tab and a sequence, and `scope` has sequences.
pub(crate) fn pattern_name<'p>(scope: &Scope, pattern: &'p [u8]) -> Result<Option<&'p [u8]>> {
    let Some((name, letters)) = name_and_letters(pattern) else { return Ok(None) };
    let kinds = kinds_in(scope)?;
    // If there is text as well, two words with a tab between them are more likely meant literally.
    let is_meant = !kinds.contains(&Kind::Text)
        || fault(letters.as_bytes(), Kind::Dna, true).is_none()
        || !letters.contains(char::is_lowercase);
    Ok((is_meant && kinds.iter().any(|kind| kind.is_sequence())).then_some(name))
}
