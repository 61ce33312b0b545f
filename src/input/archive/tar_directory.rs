//! Lists a tar file, which takes one pass over all of it.

use std::cell::Cell;
use std::collections::HashMap;
use std::io::{self, BufReader, Read};

use tar::EntryType;

use super::{Content, Member, expands_too_far};

const BLOCK_BYTES: u64 = 512;

/// Counts what is read, and fails past `most`.
struct Counted<'a, R> {
    inner: R,
    count: &'a Cell<u64>,
    most: u64,
    has_ended: &'a Cell<bool>,
}

impl<R: Read> Read for Counted<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.inner.read(buffer)?;
        self.count.set(self.count.get() + len as u64);
        self.has_ended.set(len == 0);
        if self.count.get() > self.most {
            Err(io::Error::other(expands_too_far()))
        } else {
            Ok(len)
        }
    }
}

/// The members of the decompressed archive `bytes`, which may have `most` bytes, in their own order.
pub(super) fn members(bytes: impl Read, most: u64) -> io::Result<Vec<Member>> {
    let (count, has_ended) = (&Cell::new(0), &Cell::new(false));
    let inner = BufReader::with_capacity(64 << 10, bytes);
    let mut archive = tar::Archive::new(Counted { inner, count, most, has_ended });
    // Reading on past the end mark finds archives that were joined with `cat`, and checks the compression's checksum.
    archive.set_ignore_zeros(true);
    let (mut members, mut numbers, mut end) = (Vec::<Member>::new(), HashMap::new(), 0);
    let list = || {
        for entry in archive.entries()? {
            let mut entry = entry?;
            let (offset, len, kind) =
                (entry.raw_file_position(), entry.size(), entry.header().entry_type());
            let is_sparse =
                kind == EntryType::GNUSparse || (kind.is_file() && has_sparse_map(&mut entry)?);
            let stored_len =
                if kind == EntryType::GNUSparse { entry.header().entry_size()? } else { len };
            end = offset.saturating_add(stored_len);
            if end > most {
                return Err(io::Error::other(expands_too_far()));
            }
            let name = entry.path_bytes();
            let (bytes, content) = match kind {
                _ if is_sparse => {
                    (0, Content::Unread("it is stored as a sparse file, which is not read".into()))
                }
                EntryType::Regular | EntryType::Continuous if !name.ends_with(b"/") => {
                    (len, Content::At { offset, len, packing: None })
                }
                EntryType::Link => {
                    let target =
                        entry.link_name_bytes().and_then(|it| Member::new(&it, 0, Content::Link));
                    match target.and_then(|it| members.get(*numbers.get(&it.path)?)) {
                        Some(Member { bytes, content, .. }) => (*bytes, content.clone()),
                        None => (
                            0,
                            Content::Unread(
                                "it is a hard link to a file that the archive lacks".into(),
                            ),
                        ),
                    }
                }
                EntryType::Symlink => (0, Content::Link),
                _ => continue,
            };
            if let Some(member) = Member::new(&name, bytes, content) {
                numbers.insert(member.path.clone(), members.len());
                members.push(member);
            }
        }
        Ok(())
    };
    match { list }() {
        Err(cause) if !has_ended.get() => Err(cause),
        Ok(()) if count.get() >= end.next_multiple_of(BLOCK_BYTES) + BLOCK_BYTES => Ok(members),
        _ => Err(io::ErrorKind::UnexpectedEof.into()),
    }
}

fn has_sparse_map(entry: &mut tar::Entry<impl Read>) -> io::Result<bool> {
    let mut extensions = entry.pax_extensions()?.into_iter().flatten().flatten();
    Ok(extensions.any(|it| it.key_bytes().starts_with(b"GNU.sparse.")))
}
