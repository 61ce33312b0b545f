//! Reading and writing bits, most significant first.

#[derive(Default)]
pub(super) struct BitWriter {
    bytes: Vec<u8>,
    pending: u64,
    pending_bits: u32,
}

impl BitWriter {
    /// Appends `value`, which fits in `width` bits, at most 32.
    #[inline]
    pub(super) fn write(&mut self, value: u32, width: u32) {
        self.pending = self.pending << width | u64::from(value);
        self.pending_bits += width;
        if self.pending_bits >= 32 {
            self.pending_bits -= 32;
            let word = (self.pending >> self.pending_bits) as u32;
            self.bytes.extend_from_slice(&word.to_be_bytes());
        }
    }

    /// Returns the bits written, padded with zeros to a whole byte.
    pub(super) fn finish(mut self) -> Vec<u8> {
        let len = self.bytes.len() + self.pending_bits.div_ceil(8) as usize;
        self.write(0, 32);
        self.bytes.truncate(len);
        self.bytes
    }
}

/// A reader that yields zeros past the end of its input, so that hot loops need no check. Callers ask
/// [`BitReader::is_overrun`] afterwards.
pub(super) struct BitReader<'a> {
    bytes: &'a [u8],
    position: usize,
}

impl<'a> BitReader<'a> {
    pub(super) fn new(bytes: &'a [u8]) -> Self {
        BitReader { bytes, position: 0 }
    }

    /// The next `width` bits, from 1 to 32, without moving on.
    #[inline]
    pub(super) fn peek(&self, width: u32) -> u32 {
        let rest = self.bytes.get(self.position / 8..).unwrap_or_default();
        let word = rest.first_chunk().copied().unwrap_or_else(|| {
            let mut padded = [0; 8];
            padded[..rest.len()].copy_from_slice(rest);
            padded
        });
        (u64::from_be_bytes(word) << (self.position % 8) >> (64 - width)) as u32
    }

    #[inline]
    pub(super) fn skip(&mut self, width: u32) {
        self.position += width as usize;
    }

    pub(super) fn read(&mut self, width: u32) -> u32 {
        let value = self.peek(width);
        self.skip(width);
        value
    }

    pub(super) fn is_overrun(&self) -> bool {
        self.position.div_ceil(8) > self.bytes.len()
    }

    /// Whether reading has stopped within the last byte: no byte is left unread, and nothing was read past the end.
    pub(super) fn is_finished(&self) -> bool {
        self.position.div_ceil(8) == self.bytes.len()
    }
}
