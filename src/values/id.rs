//! The id of a record, borrowed or owned.

use std::borrow::Cow;
use std::fmt;

/// What identifies a record among the records of its label: a number or a name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Id<'a> {
    /// A line number from 1, or the number of a bracket record.
    Number(u64),
    /// A FASTA or FASTQ id, the value of an id field, or any bytes from the library.
    Name(&'a [u8]),
}

impl<'a> Id<'a> {
    /// The id as it is printed: a number in decimal, a name as it is.
    pub fn to_bytes(self) -> Cow<'a, [u8]> {
        match self {
            Id::Number(number) => Cow::Owned(number.to_string().into_bytes()),
            Id::Name(name) => Cow::Borrowed(name),
        }
    }
}

impl fmt::Display for Id<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&String::from_utf8_lossy(&self.to_bytes()))
    }
}

impl From<u64> for Id<'_> {
    fn from(number: u64) -> Self {
        Id::Number(number)
    }
}

impl<'a> From<&'a str> for Id<'a> {
    fn from(name: &'a str) -> Self {
        Id::Name(name.as_bytes())
    }
}

/// An [`Id`] that borrows nothing.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "lowercase"))]
#[non_exhaustive]
pub enum OwnedId {
    /// See [`Id::Number`].
    Number(u64),
    /// See [`Id::Name`].
    Name(#[cfg_attr(feature = "serde", serde(with = "crate::values::serde_text"))] Vec<u8>),
}

impl From<Id<'_>> for OwnedId {
    fn from(id: Id) -> Self {
        match id {
            Id::Number(number) => OwnedId::Number(number),
            Id::Name(name) => OwnedId::Name(name.to_vec()),
        }
    }
}

impl<'a> From<&'a OwnedId> for Id<'a> {
    fn from(id: &'a OwnedId) -> Self {
        match id {
            OwnedId::Number(number) => Id::Number(*number),
            OwnedId::Name(name) => Id::Name(name),
        }
    }
}

impl fmt::Display for OwnedId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Id::from(self).fmt(f)
    }
}
