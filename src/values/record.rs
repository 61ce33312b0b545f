//! A record, as it goes into a store and comes out of it.

use crate::Id;

/// One record. It borrows its bytes from the reader that produced it.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Record<'a> {
    /// The line number, sequence name, bracket number or value of the id field.
    pub id: Id<'a>,
    /// What is searched: decoded, without its line end; a sequence unwrapped and in upper case.
    pub text: &'a [u8],
    /// The column or path that the record came from. Empty unless the input has fields.
    pub field: &'a [u8],
    /// Bytes that are stored beside the record and never searched, such as a row's kept values.
    pub payload: &'a [u8],
    /// True if the payload is known to equal the previous record's, so that the two need not be compared.
    pub(crate) repeats_payload: bool,
    /// What the restorer needs, besides the id and the text, to give back the file's bytes.
    pub(crate) layout: &'a [u8],
}

impl<'a> Record<'a> {
    #[inline]
    pub(crate) fn new(id: Id<'a>, text: &'a [u8]) -> Self {
        Record { id, text, field: &[], payload: &[], repeats_payload: false, layout: &[] }
    }
}
