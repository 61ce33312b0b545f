//! Integers of a fixed number of bits, end to end, lowest bit first.

use super::word::{low_bits, u64_at};

/// The bits needed for values up to `max`.
pub(crate) fn width_of(max: u32) -> usize {
    (u32::BITS - max.leading_zeros()) as usize
}

/// Packs values of one width.
pub(crate) struct Packer {
    width: usize,
    bytes: Vec<u8>,
    pending: u64,
    pending_bits: usize,
}

impl Packer {
    pub(crate) fn new(width: usize) -> Self {
        Packer { width, bytes: Vec::new(), pending: 0, pending_bits: 0 }
    }

    #[inline]
    pub(crate) fn push(&mut self, value: u32) {
        self.pending |= u64::from(value) << self.pending_bits;
        self.pending_bits += self.width;
        if self.pending_bits >= 32 {
            self.bytes.extend_from_slice(&(self.pending as u32).to_le_bytes());
            self.pending >>= 32;
            self.pending_bits -= 32;
        }
    }

    /// Returns the packed bytes, padded so that an eight-byte load at the offset of any value stays in bounds.
    pub(crate) fn finish(mut self) -> Vec<u8> {
        self.bytes.extend_from_slice(&u128::from(self.pending).to_le_bytes()[..12]);
        self.bytes
    }
}

/// Where the eight bytes that hold value `index` start.
#[inline(always)]
pub(crate) fn offset_of(index: u32, width: usize) -> usize {
    index as usize * width / 8
}

/// Value `index`, from the eight bytes at its [`offset_of`].
#[inline(always)]
pub(crate) fn unpack(bytes: &[u8], index: u32, width: usize) -> u32 {
    (u64_at(bytes, 0) >> (index as usize * width % 8) & low_bits(width)) as u32
}
