//! As much of redb's file format 3 as it takes to keep redb from following a damaged pointer.
//!
//! redb stores the checksum of every page beside the pointer to it, but looks at them only when it
//! checks the whole file.

use std::collections::HashMap;

use xxhash_rust::xxh3::xxh3_128;

use super::header::{Header, PAGE_BYTES};
use crate::bits::word::{u32_at, u64_at, u128_at};

pub(super) const LEAF: u8 = 1;
pub(super) const BRANCH: u8 = 2;

/// A page has `PAGE_BYTES << order` bytes. None of a store's comes near 4 MiB.
pub(super) const LARGEST_ORDER: u64 = 10;

/// What a tree holds.
#[derive(Clone, Copy, Debug, PartialEq)]
enum TreeContents {
    /// The definitions of tables, by name.
    Tables,
    /// Rows, with the widths of keys and values where they are fixed.
    Rows { key_width: Option<usize>, value_width: Option<usize> },
}

/// A pointer to a page.
#[derive(Clone, Copy, Debug)]
struct Link {
    number: u64,
    checksum: u128,
    shape: TreeContents,
}

impl Link {
    fn of_root(bytes: &[u8], shape: TreeContents) -> Link {
        Link { number: u64_at(bytes, 0), checksum: u128_at(bytes, 8), shape }
    }

    fn order(&self) -> u64 {
        self.number >> 59
    }

    fn offset(&self, header: &Header) -> u64 {
        page_offset(self.number, header)
    }
}

/// Where the page with this `number` starts in the file.
pub(super) fn page_offset(number: u64, header: &Header) -> u64 {
    let (order, region) = (number >> 59, number >> 20 & 0xf_ffff);
    header.offset(region, (number & 0xf_ffff >> order) << order)
}

/// The lists of the store's tables and of redb's own, in the commit that `slot` holds.
fn roots(slot: &[u8]) -> [Option<Link>; 2] {
    [0, 1].map(|n| {
        (slot[1 + n] != 0).then(|| Link::of_root(&slot[8 + 32 * n..], TreeContents::Tables))
    })
}

/// Where the list of tables starts, in the commit that readers are given.
pub(super) fn table_list(header: &Header) -> Option<u64> {
    let [tables, _] = roots(header.published_slot());
    tables.map(|link| link.offset(header))
}

/// The start of the definition of the table `name`, from a leaf of the list of tables.
fn definition<'a>(list: &'a [u8], name: &str) -> Option<&'a [u8]> {
    let count = entry_count(list).filter(|_| list[0] == LEAF)?;
    let key_start = |n| if n == 0 { Some(4 + 8 * count) } else { offset_at(list, 4 * n) };
    let key = |n| list.get(key_start(n)?..offset_at(list, 4 + 4 * n)?);
    let n = (0..count).find(|&n| key(n) == Some(name.as_bytes()))?;
    let start = offset_at(list, 4 * (count + n))?;
    list.get(start..start + 18)
}

/// The number of the root page of the table `name`.
pub(super) fn table_root(list: &[u8], name: &str) -> Option<u64> {
    definition(list, name).filter(|it| it[9] != 0).map(|it| u64_at(it, 10))
}

pub(super) fn table_rows(list: &[u8], name: &str) -> Option<u64> {
    definition(list, name).map(|it| u64_at(it, 1))
}

pub(super) fn entry_count(page: &[u8]) -> Option<usize> {
    Some(u16::from_le_bytes([*page.get(2)?, *page.get(3)?]).into())
}

pub(super) fn offset_at(page: &[u8], at: usize) -> Option<usize> {
    Some(u32_at(page.get(at..at + 4)?, 0) as usize)
}

/// The pointers of a branch, or of a leaf in a list of tables.
fn links(page: &[u8], shape: TreeContents) -> Option<Vec<Link>> {
    let count = entry_count(page)?;
    if page[0] == BRANCH {
        let (checksums, numbers) = page.get(8..8 + 24 * (count + 1))?.split_at(16 * (count + 1));
        let link = |n| Link {
            number: u64_at(numbers, 8 * n),
            checksum: u128_at(checksums, 16 * n),
            shape,
        };
        return Some((0..=count).map(link).collect());
    }
    if shape != TreeContents::Tables {
        return Some(Vec::new());
    }
    // A value starts where the one before it ends, and the first where the last key does.
    let definitions = (0..count).filter_map(|n| {
        let start = offset_at(page, 4 * (count + n))?;
        page.get(start..start + 52).filter(|definition| definition[9] != 0)
    });
    let root = |definition: &[u8]| {
        let width = |at| (definition[at] != 0).then(|| u32_at(definition, at + 1) as usize);
        Link::of_root(
            &definition[10..],
            TreeContents::Rows { key_width: width(42), value_width: width(47) },
        )
    };
    Some(definitions.map(root).collect())
}

/// The part of a page that its checksum covers.
fn used_part(page: &[u8], shape: TreeContents) -> Option<&[u8]> {
    let count = entry_count(page)?;
    let (key, value) = match shape {
        TreeContents::Tables => (None, None),
        TreeContents::Rows { key_width, value_width } => (key_width, value_width),
    };
    let after_links = 8 + 24 * (count + 1);
    let end = match (page[0], key, value) {
        (BRANCH, Some(key), _) => after_links + key * count,
        (BRANCH, None, _) => offset_at(page, after_links + 4 * count - 4)?,
        (LEAF, Some(key), Some(value)) => 4 + (key + value) * count,
        (LEAF, None, Some(value)) => offset_at(page, 4 * count)? + value * count,
        (LEAF, Some(_), None) => offset_at(page, 4 * count)?,
        (LEAF, None, None) => offset_at(page, 8 * count)?,
        _ => return None,
    };
    page.get(..end)
}

/// Whether `page` points at an absurdly large one. redb allocates a page, at the size that the
/// pointer states, before it reads it, so one flipped bit could cost gigabytes.
pub(super) fn has_oversized_child(page: &[u8], is_table_list: bool) -> bool {
    let shape = if is_table_list {
        TreeContents::Tables
    } else {
        TreeContents::Rows { key_width: None, value_width: None }
    };
    page.len() as u64 >= PAGE_BYTES
        && links(page, shape).is_none_or(|all| all.iter().any(|link| link.order() > LARGEST_ORDER))
}

/// Checks each page of a file, when it is first read, against the checksum in its parent.
#[derive(Debug)]
pub(super) struct Audit {
    header: Header,
    /// The pointers found in pages that have been checked, by the offset that they point at.
    expected: HashMap<u64, Link>,
}

impl Audit {
    pub(super) fn new(header: Header) -> Self {
        let roots = roots(header.primary_slot()).into_iter().flatten();
        Audit { expected: roots.map(|link| (link.offset(&header), link)).collect(), header }
    }

    pub(super) fn is_sound(&mut self, offset: u64, page: &[u8]) -> bool {
        let Some(link) = self.expected.remove(&offset) else { return true };
        let used = used_part(page, link.shape).filter(|used| xxh3_128(used) == link.checksum);
        let Some(children) = used.and_then(|used| links(used, link.shape)) else { return false };
        self.expected.extend(children.into_iter().map(|link| (link.offset(&self.header), link)));
        true
    }

    /// The offset and the length of a page that is pointed at but has not been checked yet.
    pub(super) fn next_unchecked(&self) -> Option<(u64, usize)> {
        let (&offset, link) = self.expected.iter().next()?;
        Some((offset, (PAGE_BYTES << link.order().min(LARGEST_ORDER)) as usize))
    }

    /// Drops the expected checksum of the page at `offset`, because redb is overwriting that page.
    pub(super) fn forget(&mut self, offset: u64) {
        self.expected.remove(&offset);
    }
}
