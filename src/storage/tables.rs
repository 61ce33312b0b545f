//! The tables of a store, and the two rows of `meta` from which all else is reached.

use redb::{ReadableTable, TableDefinition};
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::guard::Failure;
use super::metadata::{decode, encode};
use super::page::{StreamId, StreamRef, seal, unseal};
use crate::{Error, Result};

pub(super) type PageTable = TableDefinition<'static, u64, &'static [u8]>;

pub(super) const META: TableDefinition<'static, &str, &[u8]> = TableDefinition::new("fmstore_meta");

/// A table of pages. All but the catalogue hold one stream of each segment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(clippy::enum_variant_names, reason = "the C table is its name in the literature")]
pub(crate) enum Table {
    CTable,
    Occ,
    Samples,
    Records,
    Text,
    Sketches,
    Catalog,
}

impl Table {
    pub(crate) const OF_SEGMENTS: [Table; 6] =
        [Table::CTable, Table::Occ, Table::Samples, Table::Records, Table::Text, Table::Sketches];
    pub(super) const ALL: [Table; 7] = {
        let [c_table, occ, samples, records, text, sketches] = Table::OF_SEGMENTS;
        [c_table, occ, samples, records, text, sketches, Table::Catalog]
    };

    pub(crate) fn name(self) -> &'static str {
        match self {
            Table::CTable => "c_table",
            Table::Occ => "occ",
            Table::Samples => "samples",
            Table::Records => "records",
            Table::Text => "text",
            Table::Sketches => "sketches",
            Table::Catalog => "catalog",
        }
    }

    pub(super) fn definition(self) -> PageTable {
        TableDefinition::new(self.name())
    }
}

/// The row `format`. Its encoding never changes, so that any release can read it.
#[derive(Serialize, Deserialize)]
pub(super) struct FormatRow {
    pub number: u32,
    /// The first release that reads this format.
    pub since: String,
}

/// The row `root`: replacing it is what publishes a change.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Root {
    /// The next unused owner id, for a segment or a node of the catalogue. No stream has had this
    /// id or a higher one.
    pub(super) next_owner: u64,
    pub catalog: Link,
}

/// A stream of the table `catalog`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Link {
    pub(super) owner: u64,
    pub(super) stored: StreamRef,
}

impl Link {
    pub(super) fn id(self) -> StreamId {
        StreamId { table: Table::Catalog, owner: self.owner, stored: self.stored }
    }
}

pub(super) fn read_row<T: for<'de> Deserialize<'de>>(
    meta: &impl ReadableTable<&'static str, &'static [u8]>,
    key: &str,
) -> Result<T, Failure> {
    let row = meta.get(key)?;
    let payload = row.as_ref().and_then(|row| unseal(xxh3_64(key.as_bytes()), row.value()));
    let damaged = || Error::damaged(format_args!("the {key} row is missing or fails its checksum"));
    Ok(decode(payload.ok_or_else(damaged)?)?)
}

pub(super) fn write_row(
    transaction: &redb::WriteTransaction,
    key: &str,
    value: &impl Serialize,
) -> Result<(), Failure> {
    let mut sealed = Vec::new();
    seal(xxh3_64(key.as_bytes()), &encode(value), &mut sealed);
    transaction.open_table(META)?.insert(key, sealed.as_slice())?;
    Ok(())
}
