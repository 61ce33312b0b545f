//! Hints that tell the user why a search of sequences may have found nothing.

use super::question::codes::letters_of;
use super::question::written::{fault, is_letter, letters};
use super::scope::Scope;
use super::sequence_checks::{kinds_in, sequence_fault};
use crate::diagnostics::DiagnosticKind::NoMatch;
use crate::diagnostics::{Message, Setting, message};
use crate::query::question::Question;
use crate::segment::Kind;
use crate::{Diagnostic, Result};

/// The most bytes of ids and layouts that are searched to see whether a pattern is in a sequence's header. Beyond this,
/// the hint assumes that it may be.
const SEARCHED_HEADER_BYTES: usize = 256 << 10;

/// Only this many patterns are checked for looking like header text, so that a large batch of reads stays cheap.
const HINTED_PATTERNS: usize = 1024;

pub(crate) fn hint(scope: &Scope, question: &Question) -> Result<Option<Diagnostic>> {
    let kinds = kinds_in(scope)?;
    if !kinds.iter().any(|kind| kind.is_sequence()) {
        return Ok(None);
    }
    let remark = match question
        .pattern
        .iter()
        .find_map(|pattern| about_letters(question, pattern, &kinds))
    {
        None => about_headers(scope, question, &kinds)?,
        remark => remark,
    };
    Ok(remark.map(|remark| Diagnostic::new(NoMatch, remark)))
}

fn about_letters(question: &Question, pattern: &[u8], kinds: &[Kind]) -> Option<Message> {
    if question.pattern.is_regex() {
        let is_spaced = pattern.contains(&b' ') && looks_like_nucleotides(&letters(pattern));
        return is_spaced
            .then(|| "sequences have no spaces, and an expression keeps its own".into());
    } else if question.pattern.errors().has_codes {
        return sequence_fault(question, pattern, kinds).map(Message::from);
    }
    let letters = letters(pattern).to_ascii_uppercase();
    if !looks_like_nucleotides(&letters) {
        let mut cells = pattern.split(|&byte| byte == b'\t');
        let has_sequence = cells.any(|cell| cell.len() > 5 && looks_like_nucleotides(cell));
        return has_sequence.then(|| sequence_fault(question, pattern, kinds))?.map(Message::from);
    }
    let may_hold = |kind| kinds.contains(&kind) || kinds.contains(&Kind::Unclassified);
    let has_codes = letters.iter().any(|letter| !b"ACGTU".contains(letter));
    let (cause, effect) = if has_codes && (may_hold(Kind::Dna) || may_hold(Kind::Rna)) {
        ("IUPAC codes such as N and R are searched as letters", "for their sets")
    } else if letters.contains(&b'U') && may_hold(Kind::Dna) {
        ("DNA has T where the pattern has U", "for equal")
    } else if letters.contains(&b'T') && kinds.contains(&Kind::Rna) {
        ("RNA has U where the pattern has T", "for equal")
    } else {
        return None;
    };
    Some(message!("{cause}; ", Setting::Degenerate, " takes them {effect}"))
}

/// Whether all of `letters` are IUPAC codes, and at least half are A, C, G, T or U. Many ordinary words are spelt with
/// IUPAC codes too, but seldom with so many of those five.
fn looks_like_nucleotides(letters: &[u8]) -> bool {
    let upper_case = letters.iter().map(u8::to_ascii_uppercase);
    let mut codes = upper_case.filter(|letter| !b"ACGTU".contains(letter));
    2 * codes.clone().count() <= letters.len()
        && codes.all(|code| letters_of(code, Kind::Dna).is_some())
}

fn about_headers(scope: &Scope, question: &Question, kinds: &[Kind]) -> Result<Option<Message>> {
    let may_be_peptide = kinds.contains(&Kind::Protein) || kinds.contains(&Kind::Unclassified);
    let is_no_sequence = |pattern: &&[u8]| {
        if question.pattern.is_regex() {
            return pattern.iter().any(|byte| b" =_>".contains(byte));
        }
        let is_peptide =
            || letters(pattern).iter().all(|&byte| is_letter(byte) && !byte.is_ascii_lowercase());
        fault(pattern, Kind::Dna, true).is_some() && !(may_be_peptide && is_peptide())
    };
    let Some(pattern) = question.pattern.iter().take(HINTED_PATTERNS).find(is_no_sequence) else {
        return Ok(None);
    };
    // If there is text as well, most patterns that find nothing were never meant for the sequences.
    if kinds.contains(&Kind::Text) && !may_be_in_header(scope, pattern)? {
        return Ok(None);
    }
    Ok(Some(message!(
        "the headers of sequences are not searched; to search them, add the file again with ",
        Setting::FormatNamed("lines")
    )))
}

fn may_be_in_header(scope: &Scope, pattern: &[u8]) -> Result<bool> {
    let (wanted, mut room) = (pattern.to_ascii_lowercase(), SEARCHED_HEADER_BYTES);
    let wanted = wanted.strip_prefix(b">").unwrap_or(&wanted);
    for segment in scope.segments()?.iter().filter(|segment| segment.entry.kind.is_sequence()) {
        let Some(left) = room.checked_sub(segment.open()?.id_and_layout_bytes()) else {
            return Ok(true);
        };
        room = left;
        let mut reader = segment.reader()?;
        for record in 0..segment.entry.record_count {
            let mut header = reader.id(record)?.to_bytes().into_owned();
            // The layout holds the header's `>` or `@`, and then the part of the header line that follows the id.
            let layout = reader.layout(record)?;
            let marker = layout.iter().position(|byte| b">@".contains(byte));
            header.extend_from_slice(&layout[marker.map_or(0, |at| at + 1)..]);
            if memchr::memmem::find(&header.to_ascii_lowercase(), wanted).is_some() {
                return Ok(true);
            }
        }
    }
    Ok(false)
}
