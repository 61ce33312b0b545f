//! Patterns that the sequences of a scope could never hold.

use super::request::shown;
use super::request::written::{fault, letters, name_and_letters};
use super::scope::Scope;
use crate::segment::Kind;
use crate::{Error, Query, Result};

/// The kinds of record that `scope` has.
pub(super) fn kinds_in(scope: &Scope) -> Result<Vec<Kind>> {
    let segments = scope.segments()?;
    let is_there = |&kind: &Kind| segments.iter().any(|segment| segment.entry.kind == kind);
    Ok(Kind::ALL.into_iter().filter(is_there).collect())
}

/// Why `pattern` fits none of the sequences among `kinds`. `None` also if there are none.
pub(super) fn sequence_fault(query: &Query, pattern: &[u8], kinds: &[Kind]) -> Option<String> {
    let sequences = kinds.iter().filter(|kind| kind.is_sequence());
    let faults = sequences.map(|&kind| fault(pattern, kind, query.is_degenerate));
    let fault = faults.collect::<Option<Vec<_>>>()?.pop()?;
    Some(format!("the pattern {} {fault}", shown(pattern)))
}

/// Fails if `scope` has only sequences, and a pattern is none. Text may hold any pattern.
pub(crate) fn check_sequence_patterns(scope: &Scope, query: &Query) -> Result<()> {
    let terms = || query.required.iter().chain(&query.forbidden).map(Vec::as_slice);
    let all_patterns = query.bytes_of(0..query.pattern_count());
    let has_tab = terms().chain([all_patterns]).any(|it| memchr::memchr(b'\t', it).is_some());
    if query.is_regex || !(has_tab || query.is_degenerate || !query.exact.is_empty()) {
        return Ok(());
    }
    let kinds = kinds_in(scope)?;
    if kinds.contains(&Kind::Text) {
        return Ok(());
    }
    match query.patterns().chain(terms()).find_map(|it| sequence_fault(query, it, &kinds)) {
        Some(fault) => Err(Error::invalid(fault)),
        None => query.patterns().try_for_each(|pattern| query.check_exact_part(&letters(pattern))),
    }
}

/// The name in front of `pattern`, if it is a name, a tab and a sequence, and `scope` has sequences.
pub(crate) fn pattern_name<'p>(scope: &Scope, pattern: &'p [u8]) -> Result<Option<&'p [u8]>> {
    let Some((name, letters)) = name_and_letters(pattern) else { return Ok(None) };
    let kinds = kinds_in(scope)?;
    // Beside text, two words with a tab between them are more likely meant as they stand.
    let is_meant = !kinds.contains(&Kind::Text)
        || fault(letters.as_bytes(), Kind::Dna, true).is_none()
        || !letters.contains(char::is_lowercase);
    Ok((is_meant && kinds.iter().any(|kind| kind.is_sequence())).then_some(name))
}
