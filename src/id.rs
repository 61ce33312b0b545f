//! A record's name under its label.

use std::borrow::Cow;
use std::fmt;

/// A record's name under its label.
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
