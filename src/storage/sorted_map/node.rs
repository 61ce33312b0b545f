//! One node of a sorted map: whether it is a leaf, and its rows.

use std::ops::Range;

use crate::bits::varint;
use crate::storage::metadata::decode;
use crate::storage::tables::Link;
use crate::{Error, Result};

/// A row's value: its bytes, or a link to a stream. A leaf links to a long value. A branch links to
/// its children, each under its first key.
pub(super) enum Value<'a> {
    Inline(&'a [u8]),
    Linked(Link),
}

impl Value<'_> {
    pub(super) fn link(&self) -> Result<Link> {
        match self {
            Value::Linked(link) => Ok(*link),
            Value::Inline(_) => Err(undecodable()),
        }
    }
}

pub(super) struct Node {
    pub is_leaf: bool,
    bytes: Vec<u8>,
    rows: Vec<RowPlace>,
}

struct RowPlace {
    key: Range<usize>,
    value: Range<usize>,
    is_link: bool,
}

/// A row that owns its bytes, for building a new node.
pub(super) struct Row {
    pub key: Vec<u8>,
    pub value: Vec<u8>,
    pub is_link: bool,
}

fn undecodable() -> Error {
    Error::damaged("a node of the catalogue does not decode")
}

impl Node {
    pub(super) fn parse(bytes: Vec<u8>) -> Result<Self> {
        let (&is_branch, mut rest) = bytes.split_first().unwrap_or((&0, &[]));
        let field = |rest: &mut &[u8], len: u64| {
            let start = bytes.len() - rest.len();
            Some(start..start + rest.split_off(..usize::try_from(len).ok()?)?.len())
        };
        let row = |rest: &mut &[u8]| {
            let key_len = varint::take(rest)?;
            let (key, tagged_len) = (field(rest, key_len)?, varint::take(rest)?);
            Some(RowPlace {
                key,
                value: field(rest, tagged_len >> 1)?,
                is_link: tagged_len & 1 == 1,
            })
        };
        let mut rows = Vec::new();
        while !rest.is_empty() {
            rows.push(row(&mut rest).ok_or_else(undecodable)?);
        }
        Ok(Node { is_leaf: is_branch == 0 || rows.is_empty(), bytes, rows })
    }

    pub(super) fn to_bytes(is_leaf: bool, rows: &[Row]) -> Vec<u8> {
        let mut bytes = vec![u8::from(!is_leaf)];
        for Row { key, value, is_link } in rows {
            varint::push(&mut bytes, key.len() as u64);
            bytes.extend_from_slice(key);
            varint::push(&mut bytes, (value.len() as u64) << 1 | u64::from(*is_link));
            bytes.extend_from_slice(value);
        }
        bytes
    }

    pub(super) fn len(&self) -> usize {
        self.rows.len()
    }

    pub(super) fn key(&self, at: usize) -> &[u8] {
        &self.bytes[self.rows[at].key.clone()]
    }

    pub(super) fn value(&self, at: usize) -> Result<Value<'_>> {
        let bytes = &self.bytes[self.rows[at].value.clone()];
        Ok(if self.rows[at].is_link { Value::Linked(decode(bytes)?) } else { Value::Inline(bytes) })
    }

    pub(super) fn row(&self, at: usize) -> Row {
        let RowPlace { value, is_link, .. } = &self.rows[at];
        let value = self.bytes[value.clone()].to_vec();
        Row { key: self.key(at).to_vec(), value, is_link: *is_link }
    }

    pub(super) fn keys_before(&self, key: &[u8]) -> usize {
        self.rows.partition_point(|row| &self.bytes[row.key.clone()] < key)
    }

    /// The index of the only child of this branch that could hold `key`.
    pub(super) fn child_for(&self, key: &[u8]) -> usize {
        self.rows.partition_point(|row| &self.bytes[row.key.clone()] <= key).saturating_sub(1)
    }
}
