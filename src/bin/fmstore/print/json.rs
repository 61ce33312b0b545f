//! Bytes and ids as JSON values.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use fmstore::Id;
use serde::{Serialize, Serializer};
use serde_json::value::RawValue;

/// A string, or `{"bytes": base64}` for what is not UTF-8.
#[derive(Clone, Copy)]
pub struct Text<'a>(pub &'a [u8]);

impl Serialize for Text<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match str::from_utf8(self.0) {
            Ok(text) => serializer.serialize_str(text),
            Err(_) => Tagged(self.0).serialize(serializer),
        }
    }
}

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

/// A number, or a name as [`Text`].
pub struct RecordId<'a>(pub Id<'a>);

impl Serialize for RecordId<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0 {
            Id::Number(number) => serializer.serialize_u64(number),
            id => Text(&id.to_bytes()).serialize(serializer),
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

/// The keys that a record gains from its row. A payload that is no JSON object came from a program.
#[derive(Serialize)]
pub struct RowKeys<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    field: Option<Text<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    kept: Option<&'a RawValue>,
    #[serde(skip_serializing_if = "Option::is_none")]
    payload: Option<Text<'a>>,
}

impl<'a> RowKeys<'a> {
    pub fn new(field: &'a [u8], payload: &'a [u8]) -> Self {
        let is_object = payload.starts_with(b"{") && !payload.iter().any(|&byte| byte < b' ');
        let kept = is_object.then(|| serde_json::from_slice(payload).ok()).flatten();
        RowKeys {
            field: (!field.is_empty()).then_some(Text(field)),
            payload: (kept.is_none() && !payload.is_empty()).then_some(Text(payload)),
            kept,
        }
    }
}
