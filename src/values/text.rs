//! How arbitrary bytes are written in JSON and read from it.

use std::borrow::Cow;
use std::fmt;
use std::path::Path;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde::de::{self, MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// Bytes that serialise as a string, or as `{"bytes": BASE64}` if they are not UTF-8.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Text<'a>(pub Cow<'a, [u8]>);

impl<'a> Text<'a> {
    /// Borrows `bytes`.
    pub fn new(bytes: &'a [u8]) -> Self {
        Text(bytes.into())
    }

    pub(crate) fn of_path(path: &'a Path) -> Self {
        Text::new(path.as_os_str().as_encoded_bytes())
    }
}

impl Serialize for Text<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match str::from_utf8(&self.0) {
            Ok(text) => serializer.serialize_str(text),
            Err(_) => serializer.collect_map([("bytes", STANDARD.encode(&self.0))]),
        }
    }
}

impl<'de> Deserialize<'de> for Text<'_> {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let mut texts = from.deserialize_any(Texts { may_be_list: false })?;
        Ok(Text(texts.remove(0).into()))
    }
}

/// Reads one text, or a list of them.
struct Texts {
    may_be_list: bool,
}

impl<'de> Visitor<'de> for Texts {
    type Value = Vec<Vec<u8>>;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(if self.may_be_list { "a string or a list of strings" } else { "a string" })
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Self::Value, E> {
        Ok(vec![text.into()])
    }

    fn visit_bytes<E: de::Error>(self, bytes: &[u8]) -> Result<Self::Value, E> {
        Ok(vec![bytes.into()])
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        match map.next_entry::<String, String>()? {
            Some((key, digits)) if key == "bytes" => {
                Ok(vec![STANDARD.decode(digits).map_err(de::Error::custom)?])
            }
            _ => Err(de::Error::missing_field("bytes")),
        }
    }

    fn visit_seq<A: de::SeqAccess<'de>>(self, mut list: A) -> Result<Self::Value, A::Error> {
        if !self.may_be_list {
            return Err(de::Error::invalid_type(de::Unexpected::Seq, &self));
        }
        let texts = std::iter::from_fn(|| list.next_element::<Text>().transpose());
        texts.map(|text| Ok(text?.0.into_owned())).collect()
    }
}

/// For `#[serde(with)]`: a list of texts. When reading, a single text is accepted as a list of one.
pub(crate) mod one_or_many {
    use std::path::PathBuf;

    use serde::{Deserializer, Serializer, de};

    use super::{Text, Texts};

    pub(crate) trait Item: Sized {
        fn bytes(&self) -> &[u8];
        fn of(bytes: Vec<u8>) -> Option<Self>;
    }

    impl Item for Vec<u8> {
        fn bytes(&self) -> &[u8] {
            self
        }

        fn of(bytes: Vec<u8>) -> Option<Self> {
            Some(bytes)
        }
    }

    impl Item for String {
        fn bytes(&self) -> &[u8] {
            self.as_bytes()
        }

        fn of(bytes: Vec<u8>) -> Option<Self> {
            String::from_utf8(bytes).ok()
        }
    }

    impl Item for PathBuf {
        fn bytes(&self) -> &[u8] {
            self.as_os_str().as_encoded_bytes()
        }

        fn of(bytes: Vec<u8>) -> Option<Self> {
            Some(crate::values::path_bytes::path_of(&bytes))
        }
    }

    pub(crate) fn serialize<S: Serializer>(items: &[impl Item], to: S) -> Result<S::Ok, S::Error> {
        to.collect_seq(items.iter().map(|item| Text::new(item.bytes())))
    }

    pub(crate) fn deserialize<'de, D: Deserializer<'de>, T: Item>(
        from: D,
    ) -> Result<Vec<T>, D::Error> {
        let item = |bytes| T::of(bytes).ok_or_else(|| de::Error::custom("the text is not UTF-8"));
        from.deserialize_any(Texts { may_be_list: true })?.into_iter().map(item).collect()
    }
}
