//! The first bytes of a redb file. They are private to redb, so their layout is checked whenever a
//! store is opened and whenever redb writes them.

use std::fmt;

use xxhash_rust::xxh3::xxh3_128;

use crate::bits::word::{u32_at, u128_at};
use crate::{Error, ErrorKind, Result};

pub(super) const HEADER_BYTES: usize = 320;
pub(super) const PAGE_BYTES: u64 = 4096;

const MAGIC: &[u8] = b"redb\x1a\x0a\xa9\x0d\x0a";
const FILE_FORMAT: u8 = 3;

const FLAGS_AT: usize = 9;
const PAGE_BYTES_AT: usize = 12;
const REGION_HEAD_PAGES_AT: usize = 16;
const REGION_DATA_PAGES_AT: usize = 20;
const FULL_REGIONS_AT: usize = 24;
const LAST_REGION_DATA_PAGES_AT: usize = 28;
const SLOTS_AT: usize = 64;

/// A slot holds one commit. It starts with the file format and ends with its checksum.
const SLOT_BYTES: usize = 128;
const SLOT_CHECKSUM_AT: usize = 112;

const SECOND_SLOT_IS_PRIMARY: u8 = 1;
const NEEDS_RECOVERY: u8 = 2;
const HAS_TWO_PHASES: u8 = 4;
const PRIMARY_IS_UNFLUSHED: u8 = 8;
const KNOWN_FLAGS: u8 =
    SECOND_SLOT_IS_PRIMARY | NEEDS_RECOVERY | HAS_TWO_PHASES | PRIMARY_IS_UNFLUSHED;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Header(pub [u8; HEADER_BYTES]);

pub(super) fn not_a_store(why: impl fmt::Display) -> Error {
    Error::new(ErrorKind::NotAStore, format_args!("not an fmstore store: {why}"))
}

/// Whether writing `data` at `offset` would give a file a header of a layout that is not known here.
pub(super) fn writes_other_layout(offset: u64, data: &[u8]) -> bool {
    let (0, Some(&bytes)) = (offset, data.first_chunk()) else { return false };
    let header = Header(bytes);
    // redb adds the magic number to a new file last.
    let has_known_magic = bytes.starts_with(MAGIC) || bytes.starts_with(&[0; MAGIC.len()]);
    !has_known_magic
        || header.has(!KNOWN_FLAGS)
        || header.number(PAGE_BYTES_AT) != PAGE_BYTES
        || header.check_format().is_err()
}

fn is_sound(slot: &[u8]) -> bool {
    xxh3_128(&slot[..SLOT_CHECKSUM_AT]) == u128_at(slot, SLOT_CHECKSUM_AT)
}

impl Header {
    /// The header of a file that begins with `start`, if it has the layout that is assumed here.
    pub(super) fn parse(start: &[u8]) -> Result<Header> {
        if start.is_empty() {
            return Err(not_a_store("the file is empty"));
        }
        if !start.starts_with(MAGIC) {
            return Err(not_a_store("it is some other file, or its first bytes are damaged"));
        }
        let cut_off = || Error::damaged("the file is cut off inside its header");
        let header = Header(*start.first_chunk().ok_or_else(cut_off)?);
        header.check_format()?;
        // No flipped bit turns one power of two into another, so such a size is not damage.
        match header.number(PAGE_BYTES_AT) {
            PAGE_BYTES => Ok(header),
            size if size.is_power_of_two() => {
                Err(not_a_store(format_args!("it is a redb file with pages of {size} bytes")))
            }
            size => Err(Error::damaged(format_args!("its header gives pages {size} bytes"))),
        }
    }

    fn check_format(&self) -> Result<()> {
        let slots = [self.slot(false), self.slot(true)];
        let Some(other) = slots.into_iter().find(|slot| slot[0] != FILE_FORMAT) else {
            return Ok(());
        };
        // An unknown format number is either real or damage. It is real if its slot passes the
        // checksum, or if both slots agree, since another format may compute checksums differently.
        let is_meant = slots[0][0] == slots[1][0] || is_sound(other);
        Err(match other[0] {
            format @ 1..FILE_FORMAT if is_meant => {
                not_a_store(format_args!("it is a redb file of the older format {format}"))
            }
            format @ FILE_FORMAT.. if is_meant => Error::new(
                ErrorKind::NewerFormat,
                format_args!(
                    "the file has redb's format {format} and this version reads format \
                     {FILE_FORMAT}; it needs a newer fmstore"
                ),
            ),
            format => Error::damaged(format_args!("a commit in its header has format {format}")),
        })
    }

    /// Refuses a file of `len` bytes if the header says that it has more. That holds after a crash
    /// too: redb grows a file before it writes the header, and shrinks it after.
    pub(crate) fn check_length(&self, len: u64) -> Result<()> {
        let last_region = match self.number(LAST_REGION_DATA_PAGES_AT) {
            0 => 0,
            pages => self.number(REGION_HEAD_PAGES_AT) + pages,
        };
        let full_regions = self.number(FULL_REGIONS_AT).saturating_mul(self.region_pages());
        let expected = full_regions.saturating_add(1 + last_region).saturating_mul(PAGE_BYTES);
        if len < expected {
            let what = format!("the file is cut off, with {len} of its {expected} bytes");
            return Err(Error::damaged(what));
        }
        Ok(())
    }

    /// Whether both commit slots pass their checksums.
    pub(super) fn has_sound_slots(&self) -> bool {
        is_sound(self.slot(false)) && is_sound(self.slot(true))
    }

    /// Whether a writer has the file open, or had when it died.
    pub(crate) fn needs_recovery(&self) -> bool {
        self.has(NEEDS_RECOVERY)
    }

    /// Makes the header read as it will once a writer has recovered from a crash. Every commit has
    /// two phases, so recovery keeps the primary one as it is.
    pub(super) fn overlook_crash(&mut self) {
        self.0[FLAGS_AT] &= !(NEEDS_RECOVERY | PRIMARY_IS_UNFLUSHED);
    }

    /// The slot of the commit that a writer starts from.
    pub(super) fn primary_slot(&self) -> &[u8] {
        self.slot(self.has(SECOND_SLOT_IS_PRIMARY))
    }

    /// The slot of the commit that readers are given.
    pub(super) fn published_slot(&self) -> &[u8] {
        self.slot(self.has(SECOND_SLOT_IS_PRIMARY) != self.has(PRIMARY_IS_UNFLUSHED))
    }

    /// Where the data page `page` of `region` starts.
    pub(super) fn offset(&self, region: u64, page: u64) -> u64 {
        let page = 1 + region * self.region_pages() + self.number(REGION_HEAD_PAGES_AT) + page;
        page.wrapping_mul(PAGE_BYTES)
    }

    fn region_pages(&self) -> u64 {
        self.number(REGION_HEAD_PAGES_AT) + self.number(REGION_DATA_PAGES_AT)
    }

    fn slot(&self, is_second: bool) -> &[u8] {
        &self.0[SLOTS_AT + SLOT_BYTES * usize::from(is_second)..][..SLOT_BYTES]
    }

    fn has(&self, flag: u8) -> bool {
        self.0[FLAGS_AT] & flag != 0
    }

    fn number(&self, at: usize) -> u64 {
        u32_at(&self.0, at).into()
    }
}
