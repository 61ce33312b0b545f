//! What JSON on the command line needs beyond `fmstore::json`.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde::{Serialize, Serializer};

/// ripgrep's form: `{"text": string}` or `{"bytes": base64}`.
#[derive(Clone, Copy)]
pub struct Tagged<'a>(pub &'a [u8]);

impl Serialize for Tagged<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match str::from_utf8(self.0) {
            Ok(text) => serializer.collect_map([("text", text)]),
            Err(_) => serializer.collect_map([("bytes", STANDARD.encode(self.0))]),
        }
    }
}

/// Escapes DEL and the C1 controls, which JSON allows in strings but a terminal obeys.
pub(super) fn escape_controls(json: &str) -> String {
    let mut escaped = String::with_capacity(json.len());
    for character in json.chars() {
        if character.is_control() {
            escaped += &format!("\\u{:04x}", u32::from(character));
        } else {
            escaped.push(character);
        }
    }
    escaped
}
