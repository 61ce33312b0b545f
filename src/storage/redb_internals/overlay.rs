//! A file that redb can check or migrate without a byte of it changing.

use std::collections::HashMap;
use std::io;
use std::sync::{PoisonError, RwLock};

use redb::{BackendError, StorageBackend};

use super::backend::Backend;
use crate::storage::guard::Failure;

const BLOCK: u64 = 4096;

/// Reads through to a file, and keeps what is written in memory. It holds no locks.
#[derive(Debug)]
pub(crate) struct Overlay {
    file: Backend,
    changes: RwLock<Changes>,
}

#[derive(Debug)]
struct Changes {
    len: u64,
    /// The file shows through up to here; beyond it, unwritten bytes are zero.
    visible: u64,
    blocks: HashMap<u64, Vec<u8>>,
}

impl Overlay {
    pub(crate) fn new(file: Backend) -> Result<Self, Failure> {
        // The header is read once, with the length that goes with it.
        let changes = file.file().with_header_lock(|| {
            let (len, mut first) = (file.len()?, vec![0; BLOCK as usize]);
            file.read(0, &mut first[..len.min(BLOCK) as usize])?;
            Ok(Changes { len, visible: len, blocks: HashMap::from([(0, first)]) })
        })?;
        Ok(Overlay { file, changes: RwLock::new(changes) })
    }

    fn read_file(&self, visible: u64, offset: u64, out: &mut [u8]) -> Result<(), BackendError> {
        let shown = visible.saturating_sub(offset).min(out.len() as u64) as usize;
        out[shown..].fill(0);
        self.file.read(offset, &mut out[..shown])
    }
}

/// Each block that `len` bytes at `offset` touch: its number, where they start in it, and
/// which of them lie in it.
fn blocks(offset: u64, len: usize) -> impl Iterator<Item = (u64, usize, std::ops::Range<usize>)> {
    let end = offset + len as u64;
    (offset / BLOCK..end.div_ceil(BLOCK)).map(move |block| {
        let (from, to) = (offset.max(block * BLOCK), end.min((block + 1) * BLOCK));
        (block, (from % BLOCK) as usize, (from - offset) as usize..(to - offset) as usize)
    })
}

impl StorageBackend for Overlay {
    fn len(&self) -> Result<u64, BackendError> {
        Ok(self.changes.read().unwrap_or_else(PoisonError::into_inner).len)
    }

    fn read(&self, offset: u64, out: &mut [u8]) -> Result<(), BackendError> {
        let changes = self.changes.read().unwrap_or_else(PoisonError::into_inner);
        if offset.saturating_add(out.len() as u64) > changes.len {
            return Err(io::Error::from(io::ErrorKind::UnexpectedEof).into());
        }
        if !blocks(offset, out.len()).any(|(block, ..)| changes.blocks.contains_key(&block)) {
            return self.read_file(changes.visible, offset, out);
        }
        for (block, inside, part) in blocks(offset, out.len()) {
            let out = &mut out[part];
            match changes.blocks.get(&block) {
                Some(bytes) => out.copy_from_slice(&bytes[inside..inside + out.len()]),
                None => self.read_file(changes.visible, block * BLOCK + inside as u64, out)?,
            }
        }
        Ok(())
    }

    fn set_len(&self, len: u64) -> Result<(), BackendError> {
        let mut changes = self.changes.write().unwrap_or_else(PoisonError::into_inner);
        changes.len = len;
        changes.visible = changes.visible.min(len);
        changes.blocks.retain(|block, _| block * BLOCK < len);
        Ok(())
    }

    fn sync_data(&self) -> Result<(), BackendError> {
        Ok(())
    }

    fn write(&self, offset: u64, data: &[u8]) -> Result<(), BackendError> {
        let mut changes = self.changes.write().unwrap_or_else(PoisonError::into_inner);
        for (block, inside, part) in blocks(offset, data.len()) {
            let mut bytes = match changes.blocks.remove(&block) {
                Some(bytes) => bytes,
                None => {
                    let mut bytes = vec![0; BLOCK as usize];
                    if part.len() < bytes.len() {
                        self.read_file(changes.visible, block * BLOCK, &mut bytes)?;
                    }
                    bytes
                }
            };
            bytes[inside..inside + part.len()].copy_from_slice(&data[part]);
            changes.blocks.insert(block, bytes);
        }
        Ok(())
    }
}
