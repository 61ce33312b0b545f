//! Opens a file with redb.

use std::time::{Duration, Instant};

use redb::{Builder, ConcurrencyMode, Database, DatabaseError, WriteTransaction};

use super::guard::Failure;
use super::migrate::{STEPS, upgrade};
use super::redb_internals::backend::Backend;
use super::redb_internals::probe::check_linked_redb;
use super::tables::{META, Root, read_row};
use super::turn::Turn;
use crate::{Error, ErrorKind};

const WRITE_CACHE_BYTES: usize = 8 << 20;

/// How long to wait for redb's lock. A killed writer loses its locks one by one, so it may still
/// hold redb's after the writers' lock has come free.
const DYING_WRITER_PATIENCE: Duration = Duration::from_secs(2);

pub(super) fn builder(cache_bytes: usize) -> Builder {
    let mut builder = Builder::new();
    builder.set_concurrency_mode(ConcurrencyMode::SingleWriter).set_cache_size(cache_bytes);
    builder
}

/// Fails if the linked redb would write a store in a layout that this crate does not know.
pub(super) fn check_redb_for_writing() -> crate::Result<()> {
    check_linked_redb(&builder(WRITE_CACHE_BYTES))
}

/// A write transaction with its database: on the store itself, or on the staged file that will
/// replace it.
pub(super) struct Writing {
    pub transaction: WriteTransaction,
    database: Database,
}

impl Writing {
    /// Begins a transaction that first migrates the file from `format` to the current one. A staged
    /// file is emptied before that.
    pub(super) fn begin(turn: &dyn Turn, format: usize) -> Result<Self, Failure> {
        if turn.is_staged() {
            let empty = Backend::for_creating(turn.open()?)?;
            builder(WRITE_CACHE_BYTES).create_with_backend(empty)?.close()?;
        }
        let database = open(turn)?;
        let mut transaction = database.begin_write()?;
        // Saves the allocator's state, so that recovery from a crash need not read the whole file.
        transaction.set_quick_repair(true);
        upgrade(&transaction, format, STEPS)?;
        Ok(Writing { transaction, database })
    }

    pub(super) fn check_root(&self, expected: Root) -> Result<(), Failure> {
        if read_row::<Root>(&self.transaction.open_table(META)?, "root")? != expected {
            let message = "another program replaced the store during this change; try again";
            return Err(Error::new(ErrorKind::Busy, message).into());
        }
        Ok(())
    }

    /// Commits, then closes the file. The outer error means that the commit failed; the inner one
    /// that the change is made but closing failed.
    pub(super) fn commit(self) -> Result<Result<(), Failure>, Failure> {
        self.transaction.commit()?;
        // Closing commits once more, so both of redb's commit slots name the new state and
        // no flipped bit in its header can bring the old one back.
        Ok(self.database.close().map_err(Failure::from))
    }
}

/// Trims off what a writer that died has added to the file.
pub(super) fn recover(turn: &dyn Turn) -> Result<(), Failure> {
    if turn.open()?.header()?.needs_recovery() {
        open(turn)?.close()?;
    }
    Ok(())
}

fn open(turn: &dyn Turn) -> Result<Database, Failure> {
    let deadline = Instant::now() + DYING_WRITER_PATIENCE;
    loop {
        let file = Backend::for_writing(turn.open()?)?;
        match builder(WRITE_CACHE_BYTES).create_with_backend(file) {
            Err(DatabaseError::DatabaseAlreadyOpen) if Instant::now() < deadline => {
                std::thread::sleep(Duration::from_millis(10));
            }
            database => return Ok(database?),
        }
    }
}
