//! Whether case matters, and which characters are equal when it does not.

use std::convert::Infallible;

use regex_syntax::ast::{self, Ast, ClassSetItem};
use regex_syntax::hir::{ClassUnicode, ClassUnicodeRange};

/// Whether letters must have the pattern's case. Sequences always ignore case.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Case {
    /// Letters match only in the case that the pattern has.
    #[default]
    Sensitive,
    /// Letters match in any case, by Unicode simple case folding.
    Insensitive,
    /// Case is ignored, unless one of the patterns has an upper-case letter.
    Smart,
}

impl Case {
    /// Whether a search for any of `patterns` ignores case. Smart case looks at all the patterns together. In a regex
    /// it looks only at literal characters, as ripgrep does, so `\S` does not count as upper case.
    pub(super) fn is_ignored_in<'a>(
        self,
        patterns: impl Iterator<Item = &'a [u8]>,
        are_regexes: bool,
    ) -> bool {
        if self != Case::Smart {
            return self == Case::Insensitive;
        }
        let mut has_literals = false;
        for pattern in patterns {
            let spelt = are_regexes.then(|| literals_of(pattern)).flatten();
            let literals = spelt.as_ref().map_or(pattern, |spelt| spelt.as_bytes());
            if characters(literals).any(char::is_uppercase) {
                return false;
            }
            has_literals |= !literals.is_empty();
        }
        has_literals
    }
}

fn characters(pattern: &[u8]) -> impl Iterator<Item = char> {
    pattern.utf8_chunks().flat_map(|chunk| chunk.valid().chars())
}

/// `character` and those that simple case folding makes equal to it.
pub(super) fn case_variants(character: char) -> Vec<char> {
    let mut class = ClassUnicode::new([ClassUnicodeRange::new(character, character)]);
    class.case_fold_simple();
    class.iter().flat_map(|range| range.start()..=range.end()).collect()
}

/// Whether `pattern` has a letter outside ASCII that has another case.
pub(super) fn has_unicode_case(pattern: &[u8]) -> bool {
    characters(pattern).any(|c| !c.is_ascii() && case_variants(c).len() > 1)
}

/// The literal characters of the regex `expression`, those in classes included. `None` if it does not parse.
fn literals_of(expression: &[u8]) -> Option<String> {
    let tree = ast::parse::Parser::new().parse(str::from_utf8(expression).ok()?).ok()?;
    ast::visit(&tree, SpeltCharacters(String::new())).ok()
}

struct SpeltCharacters(String);

impl ast::Visitor for SpeltCharacters {
    type Output = String;
    type Err = Infallible;

    fn finish(self) -> Result<String, Infallible> {
        Ok(self.0)
    }

    fn visit_pre(&mut self, tree: &Ast) -> Result<(), Infallible> {
        if let Ast::Literal(literal) = tree {
            self.0.push(literal.c);
        }
        Ok(())
    }

    fn visit_class_set_item_pre(&mut self, item: &ClassSetItem) -> Result<(), Infallible> {
        match item {
            ClassSetItem::Literal(literal) => self.0.push(literal.c),
            ClassSetItem::Range(range) => self.0.extend([range.start.c, range.end.c]),
            _ => {}
        }
        Ok(())
    }
}
