//! JSON Lines: one field's values as records.

use super::encoding::encoding_hint;
use super::header::{MOST_LISTED, list};
use super::json::{self, JsonFault, MOST_DEPTH, Scanner};
use super::lines::Splitting;
use super::reader::{Draft, Fields};
use super::stream::Stream;
use crate::{Error, ErrorKind, Result};

/// The paths that an error lists come from this many lines, and go this deep.
const LISTED_LINES: u64 = 1000;
const LISTED_LEVELS: usize = 4;

pub(super) struct JsonlParser {
    fields: Fields,
    records: u64,
    /// Whether any line so far had the text field, and the id field.
    was_seen: [bool; 2],
    /// Paths that do exist, collected while a wanted one has not been seen.
    other_paths: Vec<String>,
}

impl JsonlParser {
    pub(super) fn new(fields: Fields) -> Self {
        let was_seen = [false, fields.id.is_none()];
        JsonlParser { fields, records: 0, was_seen, other_paths: Vec::new() }
    }

    pub(super) fn read(&mut self, stream: &mut Stream, draft: &mut Draft) -> Result<bool> {
        while let Some(line) = stream.peek_line(Splitting::AnyEnd)? {
            draft.number = stream.line;
            let start = stream.consume_line(line).start;
            let text = stream.consumed(start..start + line.len);
            // Joining files with `cat` leaves their marks in the middle.
            let text = text.strip_prefix(b"\xef\xbb\xbf").unwrap_or(text);
            // 0x1A is the end-of-file mark of DOS.
            if matches!(text.trim_ascii(), b"" | b"\x1a") {
                continue;
            }
            let mut scanner = Scanner::new(text);
            if let Err(fault) = scanner.find([Some(&self.fields.text), self.fields.id.as_deref()]) {
                return Err(self.explain(stream, text, scanner.at, fault));
            }
            self.note_paths(text, scanner.found);
            let [value, id] = scanner.found.map(|value| value.filter(|value| value != b"null"));
            draft.field_is_missing = value.is_none();
            json::decode(value.unwrap_or_default(), &mut draft.text);
            json::decode(id.unwrap_or_default(), &mut draft.name);
            return Ok(true);
        }
        self.check_fields_exist(stream).map(|()| false)
    }

    fn note_paths(&mut self, text: &[u8], found: [Option<&[u8]>; 2]) {
        self.records += 1;
        self.was_seen = [0, 1].map(|index| self.was_seen[index] || found[index].is_some());
        if self.was_seen != [true; 2] && self.records <= LISTED_LINES {
            let paths = &mut self.other_paths;
            let mut note = |path| {
                if paths.len() <= MOST_LISTED && !paths.contains(&path) {
                    paths.push(path);
                }
            };
            // The line is valid, so this fails only if it is no object and has no names to list.
            Scanner::new(text).visit_paths("", LISTED_LEVELS, &mut note).ok();
        }
    }

    /// A field that no line has is a mistake in its name, not a file of empty records.
    fn check_fields_exist(&self, stream: &Stream) -> Result<()> {
        let name = match (self.was_seen, &self.fields.id) {
            _ if self.records == 0 => return Ok(()),
            ([false, _], _) => &self.fields.text,
            ([_, false], Some(id)) => id,
            _ => return Ok(()),
        };
        let others = match &self.other_paths[..] {
            [] => "each line must be an object (jq -c '.[]' splits an array)".to_owned(),
            paths => format!("the fields are {}", list(paths.iter().map(String::as_str))),
        };
        let fault = format!("no line has the field '{name}'; {others}");
        Err(Error::new(ErrorKind::BadInput, fault).at(stream.name()))
    }

    #[cold]
    fn explain(&self, stream: &Stream, text: &[u8], at: usize, fault: JsonFault) -> Error {
        let line = stream.line - 1;
        let JsonFault::Expected(expected) = fault else {
            let fault = format!("the JSON is nested deeper than the limit of {MOST_DEPTH}");
            return stream.error(ErrorKind::TooLarge, line, fault);
        };
        let hint = match encoding_hint(text) {
            "" if self.records == 0 && at == text.len() => {
                "; JSON Lines has one whole value on each line, as jq -c writes it"
            }
            hint => hint,
        };
        stream.bad(line, format_args!("bad JSON at byte {}: expected {expected}{hint}", at + 1))
    }
}
