//! Recognises a store's format, and runs the steps in `migrations/` that bring it up to date.

use redb::{ReadTransaction, TableError, TableHandle, WriteTransaction};
use xxhash_rust::xxh3::xxh3_64;

use super::guard::Failure;
use super::page::{StreamRef, seal};
use super::tables::{FormatRow, Link, META, Root, Table, read_row, write_row};
use crate::{Error, ErrorKind};

#[path = "../../migrations/mod.rs"]
mod migrations;

pub(super) const STEPS: &[Step] = migrations::STEPS;

/// A migration from the previous format to the next.
#[derive(Clone, Copy)]
pub(super) struct Step {
    /// The first release that has this step.
    since: &'static str,
    /// `None` if the previous format reads as the next one.
    apply: Option<Rewrite>,
}

type Rewrite = fn(&WriteTransaction) -> Result<(), Failure>;

/// Whether a store of `format` reads as one of the current format, with no migration.
pub(super) fn reads_as_it_is(format: usize) -> bool {
    STEPS.iter().skip(format).all(|step| step.apply.is_none())
}

/// The format number of a store, if it is one that `steps` lead through.
pub(super) fn format_of(transaction: &ReadTransaction, steps: &[Step]) -> Result<usize, Failure> {
    let meta = match transaction.open_table(META) {
        Err(TableError::TableDoesNotExist(_)) => {
            let is_ours = |table: redb::UntypedTableHandle| table.name() == Table::CTable.name();
            return Err(Failure::Ours(if transaction.list_tables()?.any(is_ours) {
                Error::damaged("its table of metadata is missing")
            } else {
                Error::new(
                    ErrorKind::NotAStore,
                    "not an fmstore store, but another program's redb file",
                )
            }));
        }
        meta => meta?,
    };
    let FormatRow { number, since } = read_row(&meta, "format")?;
    if number as usize > steps.len() {
        let message = format!(
            "the store has format {number} and this version reads up to {}; it needs fmstore {since} or later",
            steps.len()
        );
        return Err(Error::new(ErrorKind::NewerFormat, message).into());
    }
    Ok(number as usize)
}

/// Applies the steps after format `from`, all within `transaction`. An empty file has format 0.
pub(super) fn upgrade(
    transaction: &WriteTransaction,
    from: usize,
    steps: &[Step],
) -> Result<(), Failure> {
    for (number, step) in (1..).zip(steps).skip(from) {
        step.apply.map_or(Ok(()), |apply| apply(transaction))?;
        write_row(transaction, "format", &FormatRow { number, since: step.since.to_owned() })?;
    }
    Ok(())
}

/// Passes the one stream that is format 1's catalogue through `change` and stores the
/// result. An empty stream is left alone.
pub(super) fn rewrite_format_1_catalog(
    transaction: &WriteTransaction,
    change: impl FnOnce(&[u8]) -> crate::Result<Vec<u8>>,
) -> Result<(), Failure> {
    let root: Root = read_row(&transaction.open_table(META)?, "root")?;
    let (old, mut table) =
        (root.catalog.id(), transaction.open_table(Table::Catalog.definition())?);
    let mut bytes = Vec::new();
    for page in 0..old.pages() {
        let found = table.remove(old.key(page))?;
        bytes.extend_from_slice(old.check(page, found.as_ref().map(|value| value.value()))?);
    }
    if bytes.is_empty() {
        return Ok(());
    }
    let bytes = change(&bytes)?;
    let stored = StreamRef { len: bytes.len() as u64, salt: xxh3_64(&bytes) as u32, ..old.stored };
    let catalog = Link { owner: root.next_owner, stored };
    let root = Root { next_owner: root.next_owner + 1, catalog };
    let (new, mut sealed) = (catalog.id(), Vec::new());
    for (page, payload) in (0..).zip(bytes.chunks(stored.page_bytes as usize)) {
        seal(new.seed(page), payload, &mut sealed);
        table.insert(new.key(page), sealed.as_slice())?;
    }
    write_row(transaction, "root", &root)
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use redb::{Database, ReadableDatabase};

    use super::*;
    use crate::Result;
    use crate::storage::guard::guarded;
    use crate::storage::{FileReader, StoreLocation};

    const RECORD_TWO: Step =
        Step { since: "7.0.0", apply: Some(|t| write_row(t, "trail", &vec![2u8])) };
    const RECORD_THREE: Step = Step {
        since: "8.0.0",
        apply: Some(|transaction| {
            let mut trail: Vec<u8> = read_row(&transaction.open_table(META)?, "trail")?;
            trail.push(3);
            write_row(transaction, "trail", &trail)
        }),
    };
    const FAIL: Step =
        Step { since: "8.0.0", apply: Some(|_| Err(Error::invalid("refused").into())) };

    fn migrate(path: &Path, from: usize, steps: &[Step]) -> Result<()> {
        guarded(path, || {
            let database = Database::create(path)?;
            let transaction = database.begin_write()?;
            upgrade(&transaction, from, steps)?;
            Ok(transaction.commit()?)
        })
    }

    fn state(path: &Path) -> (usize, Option<Vec<u8>>) {
        guarded(path, || {
            let database = Database::open(path)?;
            let transaction = database.begin_read()?;
            let format = format_of(&transaction, &[FAIL; 9])?;
            Ok((format, read_row(&transaction.open_table(META)?, "trail").ok()))
        })
        .unwrap()
    }

    #[test]
    fn readers_migrate_only_format_1() {
        assert_eq!([1, 2, 3].map(reads_as_it_is), [false, true, true]);
    }

    #[test]
    fn steps_run_in_order_and_all_or_none() {
        let dir = tempfile::tempdir().unwrap();
        let path = dir.path().join("store.fm");
        let current = STEPS.len();
        migrate(&path, 0, STEPS).unwrap();
        FileReader::open(&StoreLocation::of(&path)).unwrap();

        migrate(&path, current, &[STEPS, &[RECORD_TWO, FAIL]].concat()).unwrap_err();
        assert_eq!(state(&path), (current, None));

        migrate(&path, current, &[STEPS, &[RECORD_TWO, RECORD_THREE]].concat()).unwrap();
        assert_eq!(state(&path), (current + 2, Some(vec![2, 3])));

        let error = FileReader::open(&StoreLocation::of(&path)).err().unwrap();
        assert_eq!(error.kind(), ErrorKind::NewerFormat);
        assert!(error.to_string().contains("needs fmstore 8.0.0 or later"), "{error}");
    }
}
