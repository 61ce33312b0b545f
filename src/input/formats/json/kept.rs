//! A row's kept values: a JSON object, which is the payload of its records.

use base64::prelude::{BASE64_STANDARD, Engine};

use super::finder::PathFinder;
use super::scanner::{self, Scanner};
use crate::input::paths::ALL;

/// The kept value that a column's name or a path leads to in `payload`, as it would be searched. Several values come as
/// a JSON array, `null` is empty, and `*` gives the whole object.
///
/// ```
/// let payload = br#"{"url":"a\/b","user":{"id":7}}"#;
/// assert_eq!(fmstore::input::kept_value(payload, "url").unwrap(), b"a/b");
/// assert_eq!(fmstore::input::kept_value(payload, "user.id").unwrap(), b"7");
/// ```
pub fn kept_value(payload: &[u8], path: &str) -> Option<Vec<u8>> {
    if path == ALL {
        return (!payload.is_empty()).then(|| payload.to_vec());
    }
    let (mut finder, mut value) = (PathFinder::new([path]), Vec::new());
    Scanner::new(payload).find(&mut finder).ok()?;
    let first = finder.values_of(0).next()?;
    match &payload[first.value.clone()] {
        _ if finder.name_of(first) != path.as_bytes() => {
            write_array(finder.values_of(0).map(|found| &payload[found.value.clone()]), &mut value);
        }
        b"null" => {}
        written => scanner::decode(written, &mut value),
    }
    Some(value)
}

/// Adds a member to `object`, which is either empty or a complete JSON object. `write` appends the value.
pub(in crate::input::formats) fn add_member(
    object: &mut Vec<u8>,
    key: &str,
    write: impl FnOnce(&mut Vec<u8>),
) {
    let opening = if object.pop().is_some() { b',' } else { b'{' };
    object.push(opening);
    write_text(key.as_bytes(), object);
    object.push(b':');
    write(object);
    object.push(b'}');
}

/// Appends a string, or `{"bytes":"BASE64"}` for what is not UTF-8.
pub(crate) fn write_text(text: &[u8], out: &mut Vec<u8>) {
    match str::from_utf8(text) {
        Ok(text) => serde_json::to_writer(out, text).expect("a Vec takes any write"),
        Err(_) => out.extend(format!(r#"{{"bytes":"{}"}}"#, BASE64_STANDARD.encode(text)).bytes()),
    }
}

pub(super) fn write_array<'a>(values: impl Iterator<Item = &'a [u8]>, out: &mut Vec<u8>) {
    out.push(b'[');
    for (at, value) in values.enumerate() {
        out.extend((at > 0).then_some(b','));
        write_strictly(value, out);
    }
    out.push(b']');
}

/// Appends a value that has been scanned, on one line and as standard JSON. What the scanner allows beyond the
/// standard, such as `NaN`, becomes a string.
pub(super) fn write_strictly(mut value: &[u8], out: &mut Vec<u8>) {
    let mut decoded = Vec::new();
    while let Some(token) = Scanner::new(value).token() {
        let written = &value[token.clone()];
        value = &value[token.end..];
        let is_standard = match written {
            [b'"', content @ .., _] => {
                !content.iter().fold(false, |any, &byte| any | (byte < b' ') | (byte == b'\\'))
                    && (content.is_ascii() || str::from_utf8(content).is_ok())
            }
            _ => !matches!(
                written.strip_prefix(b"-").unwrap_or(written),
                [b'N' | b'I', ..] | [b'0', b'0'..=b'9', ..]
            ),
        };
        if is_standard {
            out.extend_from_slice(written);
            continue;
        }
        decoded.clear();
        scanner::decode(written, &mut decoded);
        if value.trim_ascii_start().starts_with(b":") {
            write_text(String::from_utf8_lossy(&decoded).as_bytes(), out);
        } else {
            write_text(&decoded, out);
        }
    }
}
