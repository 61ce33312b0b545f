//! Opens a file with redb.

use std::time::{Duration, Instant};

use redb::{Builder, ConcurrencyMode, Database, DatabaseError, WriteTransaction};

use super::guard::Failure;
use super::migrate::{STEPS, upgrade};
use super::redb_internals::backend::Backend;
use super::tables::{META, Root, read_row};
use super::turn::Turn;
use crate::{Error, ErrorKind};

const WRITE_CACHE_BYTES: usize = 8 << 20;

/// A killed writer lets go of its locks one by one, and redb's may be the last.
const DYING_WRITER_PATIENCE: Duration = Duration::from_secs(2);

pub(super) fn builder(cache_bytes: usize) -> Builder {
    let mut builder = Builder::new();
    builder.set_concurrency_mode(ConcurrencyMode::SingleWriter).set_cache_size(cache_bytes);
    builder
}

/// A transaction on the file that a turn's change goes into.
pub(super) struct Writing {
    pub transaction: WriteTransaction,
    database: Database,
}

impl Writing {
    /// The transaction starts by bringing the file up from `format`. A staged file is emptied first.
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

    /// The inner result is that of closing the file, by when the change is made.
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
