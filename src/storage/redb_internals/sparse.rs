//! Bytes that take memory only where they have been written.

use std::collections::HashMap;
use std::io;
use std::ops::Range;

use redb::BackendError;

pub(super) const BLOCK: u64 = 4096;

/// Reads the bytes at an offset that have not been written.
type Beneath<'a> = &'a dyn Fn(u64, &mut [u8]) -> Result<(), BackendError>;

#[derive(Debug, Default)]
pub(super) struct SparseBytes {
    len: u64,
    /// Unwritten bytes before this offset are read from the underlying file. Those after it are
    /// zero, since the file ended there or has been truncated to there.
    visible: u64,
    blocks: HashMap<u64, Vec<u8>>,
}

/// Each block that `len` bytes at `offset` touch: its number, where they start in it, and
/// which of them lie in it.
fn blocks(offset: u64, len: usize) -> impl Iterator<Item = (u64, usize, Range<usize>)> {
    let end = offset + len as u64;
    (offset / BLOCK..end.div_ceil(BLOCK)).map(move |block| {
        let (from, to) = (offset.max(block * BLOCK), end.min((block + 1) * BLOCK));
        (block, (from % BLOCK) as usize, (from - offset) as usize..(to - offset) as usize)
    })
}

impl SparseBytes {
    /// Covers a file of `len` bytes. Its first block reads as `first`, even if the file changes.
    pub(super) fn over(len: u64, first: Vec<u8>) -> Self {
        SparseBytes { len, visible: len, blocks: HashMap::from([(0, first)]) }
    }

    pub(super) fn len(&self) -> u64 {
        self.len
    }

    pub(super) fn set_len(&mut self, len: u64) {
        if len < self.len {
            self.blocks.retain(|block, _| block * BLOCK < len);
        }
        (self.len, self.visible) = (len, self.visible.min(len));
    }

    fn read_unwritten(
        &self,
        offset: u64,
        out: &mut [u8],
        beneath: Beneath,
    ) -> Result<(), BackendError> {
        let shown = self.visible.saturating_sub(offset).min(out.len() as u64) as usize;
        out[shown..].fill(0);
        beneath(offset, &mut out[..shown])
    }

    pub(super) fn read(
        &self,
        offset: u64,
        out: &mut [u8],
        beneath: Beneath,
    ) -> Result<(), BackendError> {
        if offset.saturating_add(out.len() as u64) > self.len {
            return Err(io::Error::from(io::ErrorKind::UnexpectedEof).into());
        }
        if !blocks(offset, out.len()).any(|(block, ..)| self.blocks.contains_key(&block)) {
            return self.read_unwritten(offset, out, beneath);
        }
        for (block, inside, part) in blocks(offset, out.len()) {
            let out = &mut out[part];
            match self.blocks.get(&block) {
                Some(bytes) => out.copy_from_slice(&bytes[inside..inside + out.len()]),
                None => self.read_unwritten(block * BLOCK + inside as u64, out, beneath)?,
            }
        }
        Ok(())
    }

    pub(super) fn write(
        &mut self,
        offset: u64,
        data: &[u8],
        beneath: Beneath,
    ) -> Result<(), BackendError> {
        for (block, inside, part) in blocks(offset, data.len()) {
            let mut bytes = match self.blocks.remove(&block) {
                Some(bytes) => bytes,
                None => {
                    let mut bytes = vec![0; BLOCK as usize];
                    if part.len() < bytes.len() {
                        self.read_unwritten(block * BLOCK, &mut bytes, beneath)?;
                    }
                    bytes
                }
            };
            bytes[inside..inside + part.len()].copy_from_slice(&data[part]);
            self.blocks.insert(block, bytes);
        }
        Ok(())
    }
}
