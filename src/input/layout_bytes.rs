//! The numbers and byte strings that origins and layouts are made of.

use std::io;

use crate::bits::varint;

pub(super) fn put_number(out: &mut Vec<u8>, number: usize) {
    varint::push(out, number as u64);
}

pub(super) fn put_bytes(out: &mut Vec<u8>, bytes: &[u8]) {
    put_number(out, bytes.len());
    out.extend_from_slice(bytes);
}

pub(super) fn take_number(input: &mut &[u8]) -> io::Result<usize> {
    varint::take(input).and_then(|number| number.try_into().ok()).ok_or_else(malformed)
}

pub(super) fn take_bytes<'a>(input: &mut &'a [u8]) -> io::Result<&'a [u8]> {
    let len = take_number(input)?;
    take(input, len)
}

pub(super) fn take_byte(input: &mut &[u8]) -> io::Result<u8> {
    Ok(take(input, 1)?[0])
}

pub(super) fn take<'a>(input: &mut &'a [u8], len: usize) -> io::Result<&'a [u8]> {
    input.split_off(..len).ok_or_else(malformed)
}

#[cold]
pub(super) fn malformed() -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, "the stored layout of a file is damaged")
}
