//! The records of a row: the values that its searched paths lead to, each text once.

use std::collections::HashSet;
use std::ops::Range;

use super::finder::PathFinder;
use super::scanner::{self, Scanner};
use crate::diagnostics::{Message, Setting, message};
use crate::input::formats::parsed_record::ParsedRecord;
use crate::input::paths::{ALL, has_wildcard, leads_to};

/// When a path leads to lists or objects, this many are examined for a deeper path to suggest to the user. After that,
/// only those with a backslash are.
const SAMPLED_VALUES: usize = 1000;

pub(super) struct SearchedPaths {
    paths: Vec<SearchedPath>,
    /// Whether two paths may lead to the same value, which needs a wildcard in one of them.
    may_repeat: bool,
    leaves: PathFinder,
}

#[derive(Default)]
struct SearchedPath {
    path: String,
    /// Whether another searched path leads inside the values of this one.
    has_deeper_path: bool,
    has_led_to_string: bool,
    sampled_values: usize,
    /// Of the strings inside this path's lists and objects, the one that the user most likely wants to search.
    inner_text: Option<InnerText>,
}

/// A string inside a searched list or object. The ordering ranks them: the greater is more likely the text that the
/// user wants to search.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct InnerText {
    has_escapes: bool,
    len: usize,
    /// The string's path, relative to the searched value that holds it.
    path: Vec<u8>,
}

impl SearchedPaths {
    pub(super) fn new(all: &[String]) -> Self {
        let searched = |path: &String| SearchedPath {
            path: path.clone(),
            has_deeper_path: all.iter().any(|other| {
                other != path && (other == ALL || leads_to(path.as_bytes(), other.as_bytes()))
            }),
            ..SearchedPath::default()
        };
        SearchedPaths {
            paths: all.iter().map(searched).collect(),
            may_repeat: all.len() > 1 && all.iter().any(|path| has_wildcard(path)),
            leaves: PathFinder::new([ALL]),
        }
    }

    /// Adds a record to `parsed` for each searched value of `row`. `finder` must have scanned `row`, and its first
    /// paths must be the searched ones.
    pub(super) fn push_values(
        &mut self,
        row: &[u8],
        finder: &PathFinder,
        parsed: &mut ParsedRecord,
    ) {
        let count = self.paths.len();
        let all_found = || (0..count).flat_map(|path| finder.values_of(path));
        let (mut taken, mut places) = (self.may_repeat.then(HashSet::new), None);
        for found in all_found() {
            let (name, value) = (finder.name_of(found), &row[found.value.clone()]);
            if value == b"null" || taken.as_mut().is_some_and(|it| !it.insert(found.value.start)) {
                continue;
            }
            if let [b'[' | b'{', ..] = value {
                let places = places.get_or_insert_with(|| {
                    let mut places = Vec::from_iter(all_found().map(|it| it.value.clone()));
                    places.sort_by_key(|place| place.start);
                    places
                });
                let up_to = |offset| places.partition_point(|place| place.start < offset);
                let inner = &places[up_to(found.value.start + 1)..up_to(found.value.end)];
                if !inner.is_empty() {
                    self.push_rest(name, value, found.value.start, inner, parsed);
                    continue;
                }
                self.paths[found.path].look_into(value, &mut self.leaves);
            }
            self.paths[found.path].has_led_to_string |= value[0] == b'"';
            parsed.push_value(name, |out| scanner::decode(value, out));
        }
    }

    /// Adds a record for each leaf of `value` that lies in none of the ranges `inner`, which other paths lead to. Those
    /// ranges are offsets in the row, in which `value` starts at `offset`.
    fn push_rest(
        &mut self,
        name: &[u8],
        value: &[u8],
        offset: usize,
        inner: &[Range<usize>],
        parsed: &mut ParsedRecord,
    ) {
        let (mut inner, mut taken_end) = (inner.iter().peekable(), 0);
        for (path, leaf) in leaves_of(value, &mut self.leaves) {
            while let Some(place) = inner.next_if(|place| place.start <= offset + leaf.start) {
                taken_end = taken_end.max(place.end);
            }
            if offset + leaf.start >= taken_end && &value[leaf.clone()] != b"null" {
                parsed.push_value(&[name, path].join(&b'.'), |out| {
                    scanner::decode(&value[leaf], out)
                });
            }
        }
    }

    pub(super) fn remarks(&self) -> impl Iterator<Item = Message> {
        self.paths.iter().filter_map(SearchedPath::remark)
    }
}

impl SearchedPath {
    fn look_into(&mut self, value: &[u8], finder: &mut PathFinder) {
        self.sampled_values += 1;
        let has_met_escapes = self.inner_text.as_ref().is_some_and(|text| text.has_escapes);
        let is_telling =
            self.sampled_values <= SAMPLED_VALUES || (!has_met_escapes && value.contains(&b'\\'));
        if self.has_deeper_path || !is_telling {
            return;
        }
        for (path, leaf) in leaves_of(value, finder).filter(|(_, leaf)| value[leaf.start] == b'"') {
            let mut text = Vec::new();
            scanner::decode(&value[leaf], &mut text);
            let has_escapes = text.iter().any(|byte| matches!(byte, ..b' ' | b'"' | b'\\'));
            let text = InnerText { has_escapes, len: text.len(), path: path.to_vec() };
            self.inner_text = self.inner_text.take().max(Some(text));
        }
    }

    /// Suggests a deeper path, if this one leads to lists or objects. A path that never leads to a string is taken to
    /// be meant so, and gets the remark only if escapes could make a search miss.
    fn remark(&self) -> Option<Message> {
        let text =
            self.inner_text.as_ref().filter(|text| text.has_escapes || self.has_led_to_string)?;
        let inner = String::from_utf8_lossy(&text.path);
        let steps =
            inner.split('.').map(|step| if step.parse::<usize>().is_ok() { ALL } else { step });
        let (path, steps) = (&self.path, Vec::from_iter(steps).join("."));
        Some(message!(
            "'{path}' leads to lists or objects, which are searched as JSON, with quotes and line ends escaped; \
             for their text, add ",
            Setting::Field,
            " '{path}.{steps}'"
        ))
    }
}

/// The path and the place of each value in `value` that holds no others. `finder` looks for `*`.
fn leaves_of<'f>(
    value: &[u8],
    finder: &'f mut PathFinder,
) -> impl Iterator<Item = (&'f [u8], Range<usize>)> + use<'f> {
    let outcome = Scanner::new(value).find(finder);
    debug_assert!(outcome.is_ok(), "the value was scanned before");
    let finder = &*finder;
    finder.found.iter().map(|leaf| (finder.name_of(leaf), leaf.value.clone()))
}
