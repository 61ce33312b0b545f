//! Gives back the room in a file that has grown far beyond its contents, by copying its pages to a new one.
//!
//! redb trims only the end of its file, and does not fill it from the start. Its own compaction shuts
//! readers out, and is refused while there is one. A copy disturbs nobody, and nothing is sorted for it.

use std::ops::Bound;

use redb::{ReadTransaction, ReadableDatabase, ReadableTable, WriteTransaction};

use super::database::{Writing, builder};
use super::guard::Failure;
use super::migrate::STEPS;
use super::redb_internals::backend::Backend;
use super::redb_internals::file::StoreFile;
use super::redb_internals::leaves::most_leaf_bytes;
use super::tables::{META, Root, Table, read_row, write_row};
use super::turn::Turn;
use crate::Cancel;

/// No copy is made to gain less than this, since a few small commits would grow the file by as much
/// again.
const LEAST_SPARE_BYTES: u64 = 512 << 10;

/// A copy must gain at least one byte for this many that it copies. That bounds the cost of copying
/// by a multiple of the changes that freed the space.
const COPIED_PER_SPARE_BYTE: u64 = 16;

/// The key of a row that records how many spare bytes the file had when a copy last failed. The row
/// is not copied, so a copy that succeeds clears it.
const FAILED_ROW: &str = "failed_repack";

const READ_CACHE_BYTES: usize = 1 << 20;

/// A file's length, divided into the bytes that hold pages and the rest.
#[derive(Clone, Copy)]
pub(super) struct Room {
    used_bytes: u64,
    /// Bytes that are free, or kept only for readers of earlier commits.
    spare_bytes: u64,
}

impl Room {
    pub(super) fn of(file: &StoreFile) -> Option<Room> {
        let used_bytes = most_leaf_bytes(file, &Table::ALL.map(Table::name))?;
        Some(Room { used_bytes, spare_bytes: file.len().ok()?.saturating_sub(used_bytes) })
    }

    /// Whether the file is over 1.4 times what a new store would take, and a copy would gain
    /// enough. `dead_bytes` is the part of the used bytes that a new store would not have.
    pub(super) fn is_wasteful(self, dead_bytes: u64) -> bool {
        let Room { used_bytes, spare_bytes } = self;
        spare_bytes > LEAST_SPARE_BYTES.max(used_bytes / COPIED_PER_SPARE_BYTE)
            && 5 * (used_bytes + spare_bytes) > 7 * used_bytes.saturating_sub(dead_bytes)
    }
}

/// Stages a copy of the store, which has just committed `root`. Gives false if none is to be made now.
pub(super) fn stage_copy(
    turn: &mut dyn Turn,
    root: Root,
    room: Room,
    cancel: &Cancel,
) -> Result<bool, Failure> {
    let old = Backend::for_copying(turn.open()?)?;
    let old = builder(READ_CACHE_BYTES).open_read_only_with_backend(old)?.begin_read()?;
    let meta = old.open_table(META)?;
    // What made a copy fail, such as damage, may last. So that not every commit pays for a failing
    // copy, the next try waits until the spare bytes have doubled.
    let has_just_failed =
        read_row::<u64>(&meta, FAILED_ROW).is_ok_and(|spare| room.spare_bytes / 2 < spare);
    if has_just_failed
        || read_row::<Root>(&meta, "root")? != root
        || !turn.try_stage_twin(room.used_bytes)?
    {
        return Ok(false);
    }
    let new = Writing::begin(turn, 0)?;
    for table in Table::ALL {
        copy_table(table, &old, &new.transaction, cancel)?;
    }
    write_row(&new.transaction, "root", &root)?;
    new.commit()??;
    Ok(true)
}

/// Notes in the store that it could not be replaced by a copy.
pub(super) fn note_failure(turn: &dyn Turn, root: Root, room: Room) -> Result<(), Failure> {
    let store = Writing::begin(turn, STEPS.len())?;
    store.check_root(root)?;
    write_row(&store.transaction, FAILED_ROW, &room.spare_bytes)?;
    store.commit()?
}

fn copy_table(
    table: Table,
    old: &ReadTransaction,
    new: &WriteTransaction,
    cancel: &Cancel,
) -> Result<(), Failure> {
    let mut copy = new.open_table(table.definition())?;
    let mut end = copy.upper_bound_mut(Bound::<u64>::Unbounded)?;
    for row in old.open_table(table.definition())?.iter()? {
        cancel.check()?;
        let (key, page) = row?;
        end.insert_before(key.value(), page.value())?;
    }
    Ok(end.close()?)
}
