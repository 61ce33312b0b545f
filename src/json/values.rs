//! The parts that several results have.

use std::borrow::Cow;

use serde::{Deserialize, Deserializer, Serialize, de};
use serde_json::value::{RawValue, Value, to_raw_value};

use super::Text;
use crate::Id;

/// A record's [`Id`]: a number, or a name.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum RecordId<'a> {
    /// A line's or a row's number.
    Number(u64),
    /// A sequence's name, or the value of an id column.
    Name(Text<'a>),
}

impl<'a> From<Id<'a>> for RecordId<'a> {
    fn from(id: Id<'a>) -> Self {
        match id {
            Id::Number(number) => RecordId::Number(number),
            Id::Name(name) => RecordId::Name(Text::new(name)),
        }
    }
}

/// The keys that a record gains from its row. Those that it does not have are left out.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Row<'a> {
    /// The column or path that the record is the value of.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub field: Option<Text<'a>>,
    /// The values that were kept beside it, as an object.
    #[serde(skip_serializing_if = "Option::is_none", deserialize_with = "any_json")]
    pub kept: Option<Cow<'a, RawValue>>,
    /// A payload that is no JSON object, which only a program can have stored.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub payload: Option<Text<'a>>,
}

impl<'a> Row<'a> {
    /// The keys for a record's `field` and `payload`. Either may be empty, and is then left out.
    pub fn new(field: &'a [u8], payload: &'a [u8]) -> Self {
        let is_object = payload.starts_with(b"{") && !payload.iter().any(|&byte| byte < b' ');
        let kept = is_object.then(|| serde_json::from_slice(payload).ok()).flatten();
        Row {
            field: (!field.is_empty()).then_some(Text::new(field)),
            payload: (kept.is_none() && !payload.is_empty()).then_some(Text::new(payload)),
            kept: kept.map(Cow::Borrowed),
        }
    }

    pub(super) fn of_hit(hit: &'a crate::Hit) -> Self {
        Row::new(hit.field(), hit.payload().unwrap_or_default())
    }
}

/// Goes by way of a `Value`, since serde cannot read a `RawValue` inside a flattened struct.
fn any_json<'de, 'a, D: Deserializer<'de>>(from: D) -> Result<Option<Cow<'a, RawValue>>, D::Error> {
    let raw = to_raw_value(&Value::deserialize(from)?).map_err(de::Error::custom)?;
    Ok(Some(Cow::Owned(raw)))
}
