//! A file that is read out of order.

use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use bytes::Bytes;
use parquet::errors::{ParquetError, Result as ParquetResult};
use parquet::file::reader::{ChunkReader, Length};

use crate::diagnostics::message;
use crate::input::bytes::raw_input::RawInput;
use crate::{Error, ErrorKind, Result};

#[derive(Clone)]
pub(super) enum Seekable {
    OnDisk(Arc<File>, u64),
    /// The whole content of a pipe or of a compressed file, since neither can seek.
    InMemory(Bytes),
}

impl Seekable {
    pub(super) fn new(mut source: RawInput, path: Option<&Path>) -> Result<Self> {
        if let Some(path) = path.filter(|_| source.is_file && !source.is_compressed()) {
            let open = || {
                let file = File::open(path)?;
                file.metadata().map(|it| Seekable::OnDisk(Arc::new(file), it.len()))
            };
            return open().map_err(|cause| Error::io_in(path, cause));
        }
        let (mut bytes, limit) = (Vec::new(), source.limit.bytes);
        source.read_up_to(limit.saturating_add(1), &mut bytes)?;
        if bytes.len() > limit {
            let fault = message!(
                "from a pipe or compressed, this format is held whole, and it is past the limit of {limit} \
                 bytes; save it as a plain file",
                source.limit.or_raise_memory()
            );
            return Err(Error::new(ErrorKind::TooLarge, fault).in_file(&source.path));
        }
        Ok(Seekable::InMemory(bytes.into()))
    }
}

impl Length for Seekable {
    fn len(&self) -> u64 {
        match self {
            Seekable::OnDisk(_, len) => *len,
            Seekable::InMemory(bytes) => bytes.len() as u64,
        }
    }
}

impl ChunkReader for Seekable {
    type T = Box<dyn Read>;

    fn get_read(&self, start: u64) -> ParquetResult<Self::T> {
        Ok(match self {
            Seekable::OnDisk(file, _) => Box::new(file.get_read(start)?),
            Seekable::InMemory(bytes) => Box::new(bytes.get_read(start)?),
        })
    }

    fn get_bytes(&self, start: u64, length: usize) -> ParquetResult<Bytes> {
        // Check the range first, so that a damaged length is not allocated.
        if start.saturating_add(length as u64) > self.len() {
            return Err(ParquetError::EOF("a part lies past its end".into()));
        }
        match self {
            Seekable::OnDisk(file, _) => file.get_bytes(start, length),
            Seekable::InMemory(bytes) => bytes.get_bytes(start, length),
        }
    }
}
