//! Gives the members of an archive in the order of their paths, although its stream has them in any order.
//!
//! One pass over the stream keeps, in zstd, as many of the next members as there is room for.

use std::collections::BTreeMap;
use std::io::{self, BufReader, Read};
use std::sync::{Arc, Mutex, Weak};

use super::{Archive, Content, MOST_NESTED, skip};
use crate::threads::poison::DespitePoison;

const LARGEST_WINDOW_BYTES: usize = 512 << 20;

/// A member larger than this share of the window is read by a pass of its own.
const LARGEST_SHARE: u64 = 4;

/// A window for each depth of nesting, since filling one reads from the one outside it.
#[derive(Default)]
pub(crate) struct Windows([Mutex<Window>; MOST_NESTED]);

#[derive(Default)]
struct Window {
    archive: Weak<Archive>,
    /// By the members' numbers.
    kept: BTreeMap<usize, Vec<u8>>,
}

impl Windows {
    /// The stored bytes of a member. `None` if it is too large to be kept.
    pub(super) fn get(&self, archive: &Arc<Archive>, number: usize) -> io::Result<Option<Vec<u8>>> {
        let room = archive.surroundings.options.max_record_bytes.min(LARGEST_WINDOW_BYTES)
            >> archive.depth;
        let Some((_, len)) = extent(archive, number, room) else { return Ok(None) };
        let mut window = self.0[archive.depth].lock().despite_poison();
        if !(window.archive.as_ptr() == Arc::as_ptr(archive) && window.kept.contains_key(&number)) {
            *window = Window::default();
            *window = Window {
                archive: Arc::downgrade(archive),
                kept: keep_from(archive, number, room)?,
            };
        }
        window.kept.get(&number).map(|it| zstd::bulk::decompress(it, len as usize)).transpose()
    }
}

/// The offset and the length of a member that may be kept.
fn extent(archive: &Archive, number: usize, room: usize) -> Option<(u64, u64)> {
    let Content::At { offset, len, .. } = archive.members[number].content else { return None };
    (len <= room as u64 / LARGEST_SHARE).then_some((offset, len))
}

fn keep_from(archive: &Archive, first: usize, room: usize) -> io::Result<BTreeMap<usize, Vec<u8>>> {
    let wanted =
        (first..archive.members.len()).filter_map(|it| Some((extent(archive, it, room)?, it)));
    let mut wanted = Vec::from_iter(wanted);
    wanted.sort_unstable();
    let (mut stream, mut position) = (BufReader::with_capacity(64 << 10, archive.stream()?), 0);
    let (mut kept, mut kept_bytes, mut end) = (BTreeMap::<usize, Vec<u8>>::new(), 0, usize::MAX);
    let (mut packer, mut bytes) = (zstd::bulk::Compressor::new(1)?, Vec::new());
    // Hard links share their bytes.
    for same in wanted.chunk_by(|a, b| a.0 == b.0) {
        let ((offset, len), least) = same[0];
        if least >= end {
            continue;
        }
        skip(
            &mut stream,
            offset.checked_sub(position).ok_or_else(|| io::Error::other("its members overlap"))?,
        )?;
        bytes.resize(len as usize, 0);
        stream.read_exact(&mut bytes)?;
        position = offset + len;
        let packed = packer.compress(&bytes)?;
        for &(_, number) in same {
            if number < end {
                kept_bytes += packed.len();
                kept.insert(number, packed.clone());
            }
            while kept_bytes > room
                && let Some((last, dropped)) = kept.pop_last()
            {
                (end, kept_bytes) = (last, kept_bytes - dropped.len());
            }
        }
    }
    Ok(kept)
}
