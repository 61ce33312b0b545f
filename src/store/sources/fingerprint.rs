//! Whether a file has changed since it was indexed.

use std::io::{self, BufReader, Read, Write};

use xxhash_rust::xxh3::{Xxh3Default, xxh3_64};

use super::{Content, Source, SourceFile};
use crate::collection::Piece;
use crate::input::{ReadOptions, keeps_bytes};
use crate::segment::{Fingerprint, Segment};
use crate::{Error, Result};

const BUFFER_BYTES: usize = 64 << 10;

/// A file as it was listed, and the options that it is read with.
pub(crate) struct FileState<'a> {
    source: &'a dyn Source,
    file: &'a SourceFile,
    options: &'a ReadOptions,
}

impl<'a> FileState<'a> {
    pub(crate) fn new(
        source: &'a dyn Source,
        file: &'a SourceFile,
        options: &'a ReadOptions,
    ) -> Self {
        FileState { source, file, options }
    }

    /// The fingerprint to store for the file. `read_hash` is the hash of the content that was indexed.
    pub(crate) fn fingerprint(&self, read_hash: u64) -> Result<Fingerprint> {
        let content = if self.file.partner.is_some() { self.content()? } else { read_hash };
        let options = self.options.signature_at(&self.file.path);
        Ok(Fingerprint { stamp: self.file.stamp, content, options, digest: None })
    }

    pub(crate) fn is_read_as(&self, known: Fingerprint) -> bool {
        known.options == self.options.signature_at(&self.file.path)
    }

    /// Whether the file has the content that `known` was taken from. The file is read only if its
    /// stamp and its size do not settle that.
    pub(crate) fn has_content_of(&self, known: Fingerprint) -> bool {
        if known.stamp.is_some() && known.stamp == self.file.stamp {
            return true;
        }
        let has_other_size = self.file.partner.is_none()
            && known.digest.is_some_and(|digest| digest.file_bytes != self.file.bytes);
        self.file.can_reopen
            && !has_other_size
            && self.content().is_ok_and(|content| content == known.content)
    }

    /// Whether the file starts with all the bytes that `known` was taken from, as a log that has grown does.
    pub(crate) fn starts_as(&self, known: Fingerprint) -> bool {
        self.longest_start(&[known]).is_ok_and(|found| found.is_some())
    }

    /// Which of the `earlier` files is the longest that this one starts with.
    pub(crate) fn longest_start(&self, earlier: &[Fingerprint]) -> Result<Option<usize>> {
        let length_of = |at: usize| Some((earlier[at].digest?.file_bytes, at));
        let mut lengths = Vec::from_iter((0..earlier.len()).filter_map(length_of));
        lengths.retain(|&(bytes, _)| self.file.can_reopen && bytes <= self.file.bytes);
        lengths.sort_unstable();
        if lengths.is_empty() {
            return Ok(None);
        }
        let (mut hashing, mut found) = (Hashing::new(self.source, self.file)?, None);
        for (bytes, at) in lengths {
            if hashing.up_to(bytes)? == earlier[at].content {
                found = Some(at);
            }
        }
        Ok(found)
    }

    /// The hash that indexing the file would note.
    fn content(&self) -> Result<u64> {
        #[cfg(test)]
        crate::tests::FILES_HASHED.set(crate::tests::FILES_HASHED.get() + 1);
        let hash = |file| Hashing::new(self.source, file)?.up_to(u64::MAX);
        if let Some(partner) = &self.file.partner {
            return Ok(combine(&[hash(self.file)?, hash(partner)?]));
        }
        // Of a table only some columns may count, and only its reader knows them.
        if self.options.has_fields()
            && let Content::Records(mut reader) = self.source.open(self.file, self.options)?
        {
            while reader.next_record()?.is_some() {}
            return Ok(reader.content_hash());
        }
        hash(self.file)
    }
}

/// Whether the `pieces` of a label are all of a file of `file_bytes`, neither decompressed nor decoded. A string with no
/// line end or NUL that the index does not find in them is then not in the file.
pub(crate) fn has_bytes_of<'s>(
    pieces: &[Piece],
    file_bytes: u64,
    segment_of: impl Fn(&Piece) -> Option<&'s Segment>,
) -> Result<bool> {
    let mut bytes = 0;
    for piece in pieces {
        bytes += match segment_of(piece) {
            _ if !keeps_bytes(&piece.part.origin) => return Ok(false),
            _ if piece.is_whole() => piece.part.input_bytes,
            Some(segment) => piece.text_bytes(segment)?,
            None => return Ok(false),
        };
    }
    Ok(bytes == file_bytes && (bytes == 0 || Piece::digest_of(pieces).is_some()))
}

/// Hashes ever longer prefixes of a file in one pass.
struct Hashing<'a> {
    file: &'a SourceFile,
    rest: BufReader<Box<dyn Read>>,
    hasher: Hasher,
    done: u64,
}

struct Hasher(Xxh3Default);

impl Write for Hasher {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.update(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl<'a> Hashing<'a> {
    fn new(source: &dyn Source, file: &'a SourceFile) -> Result<Self> {
        let rest = BufReader::with_capacity(BUFFER_BYTES, source.bytes(file)?);
        Ok(Hashing { file, rest, hasher: Hasher(Xxh3Default::new()), done: 0 })
    }

    fn up_to(&mut self, end: u64) -> Result<u64> {
        let copied = io::copy(&mut (&mut self.rest).take(end - self.done), &mut self.hasher);
        self.done += copied.map_err(|cause| Error::io_in(&self.file.path, cause))?;
        Ok(self.hasher.0.digest())
    }
}

pub(crate) fn combine(numbers: &[u64]) -> u64 {
    xxh3_64(Vec::from_iter(numbers.iter().map(|number| number.to_le_bytes())).as_flattened())
}
