//! Format 1: the tables, and a root that points at an empty catalogue.

use redb::{TableDefinition, WriteTransaction};

use crate::storage::guard::Failure;
use crate::storage::tables::write_row;

pub(super) fn apply(transaction: &WriteTransaction) -> Result<(), Failure> {
    for name in ["catalog", "c_table", "occ", "samples", "records", "text", "sketches"] {
        transaction.open_table(TableDefinition::<u64, &[u8]>::new(name))?;
    }
    // The next owner, the catalogue's owner, and its length, page size and salt.
    write_row(transaction, "root", &(1u64, 0u64, 0u64, 0u32, 0u32))
}
