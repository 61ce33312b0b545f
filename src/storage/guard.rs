//! Turns redb's errors, and its panics on damaged pages, into this crate's errors.

use std::any::Any;
use std::io;
use std::path::Path;

use crate::threads::quiet_panic;
use crate::{Error, ErrorKind, Result};

/// A failure inside [`guarded`], not yet tied to a path.
pub(crate) enum Failure {
    Redb(redb::Error),
    Ours(Error),
}

macro_rules! from_redb {
    ($($error:ident),*) => {$(
        impl From<redb::$error> for Failure {
            fn from(error: redb::$error) -> Self {
                Failure::Redb(error.into())
            }
        }
    )*};
}
from_redb!(CommitError, CursorError, DatabaseError, StorageError, TableError, TransactionError);

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        Failure::Redb(redb::Error::Io(error))
    }
}

impl From<redb::BackendError> for Failure {
    fn from(error: redb::BackendError) -> Self {
        redb::StorageError::from(error).into()
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Failure::Ours(error)
    }
}

/// Runs calls into redb on the store at `path`.
///
/// redb verifies no checksum on an ordinary read and may panic on a damaged page. Such a panic
/// becomes an error, so `work` must run no code of the caller's.
pub(crate) fn guarded<T>(path: &Path, work: impl FnOnce() -> Result<T, Failure>) -> Result<T> {
    let outcome = quiet_panic::catch(work);
    let malformed = || Error::damaged("a page of its B-tree is malformed").into();
    let unwound = |payload: Box<dyn Any + Send>| {
        Err(payload.downcast::<Failure>().map_or_else(|_| malformed(), |failure| *failure))
    };
    outcome.unwrap_or_else(unwound).map_err(|failure| match failure {
        Failure::Redb(error) => translate(path, error),
        Failure::Ours(error) => error.in_file(path),
    })
}

fn translate(path: &Path, error: redb::Error) -> Error {
    let error = match error {
        redb::Error::Io(cause) if cause.kind() == io::ErrorKind::UnexpectedEof => {
            Error::damaged("a page lies past the end of the file, which may be cut off")
        }
        redb::Error::Io(cause) if cause.kind() == io::ErrorKind::InvalidData => {
            Error::damaged(cause)
        }
        redb::Error::Io(cause) => {
            #[cfg(unix)]
            if let Some(advice) = super::descriptors::advice(&cause) {
                return Error::io_in(path, cause).adding(advice);
            }
            return Error::io_in(path, cause);
        }
        redb::Error::DatabaseAlreadyOpen | redb::Error::LockProtocolMismatch => {
            Error::new(ErrorKind::Busy, "another program has locked the file")
        }
        redb::Error::PreviousIo | redb::Error::Backend(_) | redb::Error::Unsupported => {
            return Error::io_in(path, io::Error::other(error));
        }
        redb::Error::Corrupted(what) => Error::damaged(what),
        other => Error::damaged(other),
    };
    error.in_file(path)
}
