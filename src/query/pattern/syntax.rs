//! Parses patterns into regex syntax trees, and rewrites those trees.

use regex_automata::meta::Regex;
use regex_syntax::hir::{
    Capture, Class, ClassBytes, ClassBytesRange, ClassUnicode, ClassUnicodeRange, Hir, HirKind,
    Look, Repetition,
};

use super::strand;
use crate::query::case::case_variants;
use crate::query::question::{Edges, Pattern};
use crate::segment::Kind;
use crate::{Error, ErrorKind, Result};

pub(crate) const MAX_AUTOMATON_BYTES: usize = 100 << 20;
pub(crate) const LAZY_DFA_BYTES: usize = 16 << 20;

fn text_of(pattern: &[u8]) -> Result<&str> {
    str::from_utf8(pattern)
        .map_err(|_| Error::invalid(r"a regex must be UTF-8; write another byte as (?-u:\xFF)"))
}

pub(crate) fn parse(pattern: &[u8], ignores_case: bool) -> Result<Hir> {
    let mut parser =
        regex_syntax::ParserBuilder::new().utf8(false).case_insensitive(ignores_case).build();
    parser.parse(text_of(pattern)?).map_err(Error::refused)
}

/// All of `pattern` as one expression for the text of a file, in which `^` and `$` are the ends of each line. With
/// `is_crlf`, a line may end in `\r\n`.
pub(crate) fn for_whole_text(pattern: &Pattern, is_crlf: bool) -> Result<Hir> {
    let mut builder = regex_syntax::ParserBuilder::new();
    builder.utf8(false).case_insensitive(pattern.ignores_case).multi_line(true).crlf(is_crlf);
    builder.dot_matches_new_line(pattern.dot_matches_newline);
    let tree = |bytes| match pattern.is_regex() {
        true => builder.build().parse(text_of(bytes)?).map_err(Error::refused),
        false => Ok(literal(bytes, pattern.ignores_case)),
    };
    let any = Hir::alternation(pattern.iter().map(tree).collect::<Result<_>>()?);
    let any = if is_crlf && !pattern.spans_lines { without_carriage_return(any) } else { any };
    let [start, end] =
        if is_crlf { [Look::StartCRLF, Look::EndCRLF] } else { [Look::StartLF, Look::EndLF] };
    Ok(match pattern.edges {
        Edges::Record => Hir::concat(vec![Hir::look(start), any, Hir::look(end)]),
        edges => edges.around(any),
    })
}

/// `tree` with no CR in its classes, and with its groups kept.
fn without_carriage_return(tree: Hir) -> Hir {
    let each = |trees: Vec<Hir>| trees.into_iter().map(without_carriage_return).collect();
    let boxed = |sub: Box<Hir>| Box::new(without_carriage_return(*sub));
    match tree.kind().clone() {
        HirKind::Class(Class::Unicode(mut class)) => {
            class.difference(&ClassUnicode::new([ClassUnicodeRange::new('\r', '\r')]));
            Hir::class(Class::Unicode(class))
        }
        HirKind::Class(Class::Bytes(mut class)) => {
            class.difference(&ClassBytes::new([ClassBytesRange::new(b'\r', b'\r')]));
            Hir::class(Class::Bytes(class))
        }
        HirKind::Concat(parts) => Hir::concat(each(parts)),
        HirKind::Alternation(choices) => Hir::alternation(each(choices)),
        HirKind::Capture(capture) => Hir::capture(Capture { sub: boxed(capture.sub), ..capture }),
        HirKind::Repetition(repeat) => {
            Hir::repetition(Repetition { sub: boxed(repeat.sub), ..repeat })
        }
        _ => tree,
    }
}

/// Whether `is_wanted` holds for some literal, class or assertion of `tree`.
#[cfg(feature = "grep")]
pub(crate) fn has_leaf(tree: &Hir, is_wanted: &dyn Fn(&HirKind) -> bool) -> bool {
    is_wanted(tree.kind()) || tree.kind().subs().iter().any(|it| has_leaf(it, is_wanted))
}

pub(crate) fn literal(pattern: &[u8], ignores_case: bool) -> Hir {
    if !ignores_case {
        return Hir::literal(pattern);
    }
    let mut parts = Vec::new();
    for chunk in pattern.utf8_chunks() {
        parts.extend(chunk.valid().chars().map(|character| {
            let variants =
                case_variants(character).into_iter().map(|c| ClassUnicodeRange::new(c, c));
            Hir::class(Class::Unicode(ClassUnicode::new(variants)))
        }));
        parts.push(Hir::literal(chunk.invalid()));
    }
    Hir::concat(parts)
}

pub(crate) fn compile(tree: &Hir) -> Result<Regex> {
    let config = Regex::config()
        .utf8_empty(false)
        .nfa_size_limit(Some(MAX_AUTOMATON_BYTES))
        .hybrid_cache_capacity(LAZY_DFA_BYTES)
        .which_captures(regex_automata::nfa::thompson::WhichCaptures::Implicit);
    Regex::builder().configure(config).build_from_hir(tree).map_err(|_| too_large())
}

pub(crate) fn too_large() -> Error {
    Error::new(ErrorKind::TooLarge, "the expression compiles to more than the limit of 100 MiB")
}

/// Builds `tree` again with `leaf` applied to its literals, classes and assertions.
fn rewrite(tree: &Hir, backwards: bool, leaf: &mut dyn FnMut(&Hir) -> Hir) -> Hir {
    let mut each =
        |trees: &[Hir]| trees.iter().map(|tree| rewrite(tree, backwards, leaf)).collect::<Vec<_>>();
    match tree.kind() {
        HirKind::Concat(parts) if backwards => Hir::concat(each(parts).into_iter().rev().collect()),
        HirKind::Concat(parts) => Hir::concat(each(parts)),
        HirKind::Alternation(choices) => Hir::alternation(each(choices)),
        HirKind::Capture(capture) => rewrite(&capture.sub, backwards, leaf),
        HirKind::Repetition(repeat) => Hir::repetition(Repetition {
            sub: Box::new(rewrite(&repeat.sub, backwards, leaf)),
            ..*repeat
        }),
        _ => leaf(tree),
    }
}

/// The ASCII bytes that a class matches. Other bytes are left out, since only ASCII letters have a complement.
pub(crate) fn ascii_members(class: &Class) -> Vec<u8> {
    let holds = |&byte: &u8| match class {
        Class::Bytes(class) => {
            class.iter().any(|range| (range.start()..=range.end()).contains(&byte))
        }
        Class::Unicode(class) => {
            class.iter().any(|range| (range.start()..=range.end()).contains(&byte.into()))
        }
    };
    (0..128).filter(holds).collect()
}

/// An expression that matches the reverse complement of what `tree` matches.
pub(crate) fn reverse_complement(tree: &Hir, kind: Kind) -> Hir {
    rewrite(tree, true, &mut |leaf| match leaf.kind() {
        HirKind::Literal(literal) => {
            Hir::literal(strand::reverse_complement(&literal.0, kind).collect::<Vec<_>>())
        }
        HirKind::Class(class) => {
            let members = ascii_members(class);
            let partners =
                (0..128).filter(|&letter| members.contains(&strand::complement(letter, kind)));
            Hir::class(Class::Bytes(ClassBytes::new(partners.map(|b| ClassBytesRange::new(b, b)))))
        }
        HirKind::Look(look) => Hir::look(look.reversed()),
        _ => leaf.clone(),
    })
}

/// Rewrites `tree` for scanning many records at once, where each record is a line. The new
/// expression matches within a line wherever `tree` would match that line by itself. The flag says
/// that it is exact: it matches nowhere else.
pub(crate) fn within_lines(tree: &Hir) -> (Hir, bool) {
    let mut is_exact = true;
    let rewritten = rewrite(tree, false, &mut |leaf| match leaf.kind() {
        HirKind::Literal(literal) if literal.0.contains(&b'\n') => Hir::fail(),
        HirKind::Class(Class::Unicode(class)) => {
            let mut class = class.clone();
            class.difference(&ClassUnicode::new([ClassUnicodeRange::new('\n', '\n')]));
            Hir::class(Class::Unicode(class))
        }
        HirKind::Class(Class::Bytes(class)) => {
            let mut class = class.clone();
            class.difference(&ClassBytes::new([ClassBytesRange::new(b'\n', b'\n')]));
            Hir::class(Class::Bytes(class))
        }
        HirKind::Look(Look::Start | Look::StartLF) => Hir::look(Look::StartLF),
        HirKind::Look(Look::End | Look::EndLF) => Hir::look(Look::EndLF),
        HirKind::Look(look) => {
            // A Unicode word boundary would stop the DFA at the first byte outside ASCII.
            let ascii = match look {
                Look::WordAscii
                | Look::WordAsciiNegate
                | Look::WordStartAscii
                | Look::WordEndAscii => {
                    return leaf.clone();
                }
                Look::WordStartUnicode | Look::WordStartHalfUnicode | Look::WordStartHalfAscii => {
                    Hir::look(Look::WordStartHalfAscii)
                }
                Look::WordEndUnicode | Look::WordEndHalfUnicode | Look::WordEndHalfAscii => {
                    Hir::look(Look::WordEndHalfAscii)
                }
                Look::WordUnicode => Hir::alternation(
                    [Look::WordStartHalfAscii, Look::WordEndHalfAscii].map(Hir::look).into(),
                ),
                _ => Hir::empty(),
            };
            is_exact = false;
            ascii
        }
        _ => leaf.clone(),
    });
    (rewritten, is_exact)
}
