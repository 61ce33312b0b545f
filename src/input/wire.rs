//! The numbers and byte strings that origins and layouts are made of.

use std::io;

/// Seven bits a byte, lowest first; the top bit says that more follow.
pub(super) fn put_number(out: &mut Vec<u8>, mut number: usize) {
    while number >= 0x80 {
        out.push(number as u8 | 0x80);
        number >>= 7;
    }
    out.push(number as u8);
}

pub(super) fn put_bytes(out: &mut Vec<u8>, bytes: &[u8]) {
    put_number(out, bytes.len());
    out.extend_from_slice(bytes);
}

pub(super) fn take_number(input: &mut &[u8]) -> io::Result<usize> {
    let mut number = 0;
    for shift in (0..usize::BITS).step_by(7) {
        let byte = take_byte(input)?;
        number |= usize::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return Ok(number);
        }
    }
    Err(malformed())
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
