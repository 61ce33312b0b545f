//! Finds values in the file without going through redb.
//!
//! redb reads a branch page again for nearly every lookup, and one leaf for each system call. Here
//! a branch is read once and kept as a few runs, and leaves that lie end to end are read together.
//!
//! Nothing here is trusted. The caller checks each value's own checksum, which is seeded by its key
//! and its stream, and asks redb whenever this finds nothing or the wrong thing.

use std::slice::Chunks;
use std::sync::OnceLock;

use super::file::StoreFile;
use super::header::{Header, PAGE_BYTES};
use super::tree::{
    BRANCH, LARGEST_ORDER, LEAF, entry_count, offset_at, page_offset, table_list, table_root,
    table_rows,
};
use crate::bits::word::u64_at;

pub(crate) const LEAF_BYTES: usize = PAGE_BYTES as usize;

/// Deeper than any sound tree, so that a cycle of damaged pointers ends.
const DEEPEST: usize = 12;

pub(crate) struct LeafMap {
    header: Header,
    roots: Vec<Option<Child>>,
}

/// A child of a branch: one subtree, or a run of neighbouring leaves that hold one key each.
struct Child {
    first_key: u64,
    last_key: u64,
    offset: u64,
    /// The length of its own page, which is larger for a leaf of several large values.
    page_bytes: usize,
    /// Whether this is a run: each key has a leaf of its own, and those lie end to end from
    /// `offset`.
    is_run: bool,
    /// Its own children, if it has been read and is a branch.
    children: OnceLock<Box<[Child]>>,
}

/// Where the leaf of a key is, and how many leaves from there hold it and the next keys, one each.
#[derive(Clone, Copy)]
pub(crate) struct Extent {
    pub offset: u64,
    pub leaves: usize,
}

/// How far the branches that have been read lead towards a key.
enum Descent<'a> {
    Arrived(Extent),
    Unread(&'a Child),
}

impl LeafMap {
    /// Finds the root of each of `tables`. The other methods name a table by its index in that
    /// list.
    pub(crate) fn new(file: &StoreFile, header: Header, tables: &[&str]) -> Self {
        let mut list = [0; LEAF_BYTES];
        let is_read = table_list(&header).is_some_and(|at| file.read_at(at, &mut list).is_ok());
        let roots = tables.iter().map(|name| {
            let number = table_root(&list, name).filter(|_| is_read)?;
            Some(Child::new(0, u64::MAX, number, &header))
        });
        LeafMap { roots: roots.collect(), header }
    }

    /// Reads the leaves of up to `wanted` keys from `key` on into `buffer`, and gives them.
    pub(crate) fn read<'b>(
        &self,
        file: &StoreFile,
        table: usize,
        key: u64,
        wanted: usize,
        buffer: &'b mut Vec<u8>,
    ) -> Option<Chunks<'b, u8>> {
        loop {
            match self.descend(table, key)? {
                Descent::Arrived(Extent { offset, leaves }) => {
                    let bytes = room(buffer, leaves.min(wanted) * LEAF_BYTES);
                    file.read_at(offset, bytes).ok()?;
                    return Some(bytes.chunks(LEAF_BYTES));
                }
                Descent::Unread(child) => {
                    if !self.read_branch(file, child, buffer)? {
                        return Some(buffer[..child.page_bytes].chunks(child.page_bytes));
                    }
                }
            }
        }
    }

    /// The next bytes that reading `key` will need: its leaves, or a branch on the way to them. The
    /// flag is true if the bytes are known to be leaves.
    pub(crate) fn next_needed(&self, table: usize, key: u64) -> Option<(Extent, bool)> {
        Some(match self.descend(table, key)? {
            Descent::Arrived(extent) => (extent, true),
            Descent::Unread(child) => (Extent { offset: child.offset, leaves: 1 }, false),
        })
    }

    /// Reads the next branch on the way to `key`, and says whether there was one.
    pub(crate) fn go_down(&self, file: &StoreFile, table: usize, key: u64) -> bool {
        let Some(Descent::Unread(child)) = self.descend(table, key) else { return false };
        self.read_branch(file, child, &mut Vec::new()) == Some(true)
    }

    fn descend(&self, table: usize, key: u64) -> Option<Descent<'_>> {
        let (mut child, mut depth) = (self.roots[table].as_ref()?, 0);
        while let Some(children) = child.children.get() {
            child = children.get(children.partition_point(|child| child.last_key < key))?;
            depth += 1;
        }
        if !child.is_run {
            return (depth < DEEPEST).then_some(Descent::Unread(child));
        }
        let skipped = key.checked_sub(child.first_key)?.checked_mul(PAGE_BYTES)?;
        let leaves = child.last_key.checked_sub(key)? as usize + 1;
        Some(Descent::Arrived(Extent { offset: child.offset.checked_add(skipped)?, leaves }))
    }

    /// Reads the page of `child` into `buffer`, and says whether it is a branch. A branch's
    /// children are kept.
    fn read_branch(&self, file: &StoreFile, child: &Child, buffer: &mut Vec<u8>) -> Option<bool> {
        let page = room(buffer, child.page_bytes);
        file.read_at(child.offset, page).ok()?;
        if page[0] == BRANCH {
            let children = child.parse(page, &self.header)?;
            child.children.get_or_init(|| children);
        }
        Some(page[0] == BRANCH)
    }
}

impl Child {
    /// The child whose page has redb's page number `number`.
    fn new(first_key: u64, last_key: u64, number: u64, header: &Header) -> Self {
        let offset = page_offset(number, header);
        let page_bytes = LEAF_BYTES << (number >> 59).min(LARGEST_ORDER);
        // A branch has at least two keys under it, so a child with only one key must be a leaf.
        let is_run = first_key == last_key && page_bytes == LEAF_BYTES;
        Child { first_key, last_key, offset, page_bytes, is_run, children: OnceLock::new() }
    }

    /// The children of `branch`, with neighbouring leaves joined into runs. A branch holds a
    /// checksum and a page number for each child, then the last key of every child but the last.
    fn parse(&self, branch: &[u8], header: &Header) -> Option<Box<[Child]>> {
        let count = entry_count(branch)? + 1;
        let (numbers, keys) = branch.get(8 + 16 * count..32 * count)?.split_at(8 * count);
        let (mut children, mut first_key, mut previous) =
            (Vec::<Child>::new(), self.first_key, 0u64);
        for at in 0..count {
            let last_key = if at + 1 < count { u64_at(keys, 8 * at) } else { self.last_key };
            let number = u64_at(numbers, 8 * at);
            match children.last_mut() {
                // The next page of the file has the next number, unless it starts a region.
                Some(run)
                    if run.is_run
                        && first_key == last_key
                        && run.last_key < last_key
                        && number == previous.wrapping_add(1) =>
                {
                    run.last_key = last_key;
                }
                _ => children.push(Child::new(first_key, last_key, number, header)),
            }
            (first_key, previous) = (last_key.saturating_add(1), number);
        }
        Some(children.into())
    }
}

/// The bytes that the leaves of `tables` would take with one leaf for each row. That is a close
/// upper bound, since only the short last pages of streams share a leaf.
pub(crate) fn most_leaf_bytes(file: &StoreFile, tables: &[&str]) -> Option<u64> {
    let mut list = [0; LEAF_BYTES];
    file.read_at(table_list(&file.header().ok()?)?, &mut list).ok()?;
    let add = |rows: u64, name: &&str| rows.checked_add(table_rows(&list, name)?);
    tables.iter().try_fold(0, add)?.checked_mul(PAGE_BYTES)
}

fn room(buffer: &mut Vec<u8>, len: usize) -> &mut [u8] {
    buffer.resize(len.max(buffer.len()), 0);
    &mut buffer[..len]
}

/// The value of `key` in `leaf`. A leaf holds where each value ends, then the keys, then the
/// values.
pub(crate) fn value_in(leaf: &[u8], key: u64) -> Option<&[u8]> {
    let count = entry_count(leaf).filter(|_| leaf[0] == LEAF)?;
    let keys = leaf.get(4 + 4 * count..4 + 12 * count)?.as_chunks().0;
    let at = keys.binary_search_by_key(&key, |key| u64::from_le_bytes(*key)).ok()?;
    let start = if at == 0 { 4 + 12 * count } else { offset_at(leaf, 4 * at)? };
    leaf.get(start..offset_at(leaf, 4 + 4 * at)?)
}
