//! The application's own values, which commit with the records.

use super::transaction::Transaction;
use crate::{Error, ErrorKind, Result};

/// Keys are kept short because they lie in the catalogue's nodes, which every query reads.
const MAX_KEY_BYTES: usize = 1 << 10;
const MAX_VALUE_BYTES: usize = 1 << 20;

impl Transaction {
    /// Keeps a small value, such as how far an input has been indexed. It is committed with the records, so
    /// after a crash the two agree. A key may take 1 KiB and a value 1 MiB. Notes belong to no collection.
    pub fn set_note(&mut self, key: impl AsRef<[u8]>, value: impl AsRef<[u8]>) -> Result<()> {
        self.check_usable()?;
        let (key, value) = (key.as_ref(), value.as_ref());
        if key.is_empty() {
            return Err(Error::invalid("a note's key cannot be empty"));
        }
        if key.len() > MAX_KEY_BYTES || value.len() > MAX_VALUE_BYTES {
            let message = "a note's key may take 1 KiB, and its value 1 MiB";
            return Err(Error::new(ErrorKind::TooLarge, message));
        }
        self.put_note(key.to_vec(), Some(value.to_vec()));
        Ok(())
    }

    /// Drops a note, and says whether there was one.
    pub fn remove_note(&mut self, key: impl AsRef<[u8]>) -> Result<bool> {
        let exists = match self.note(&key) {
            // A damaged note counts as present, since removing it is the way to be rid of the damage.
            Err(error) if error.kind() == ErrorKind::Damaged => true,
            found => found?.is_some(),
        };
        if exists {
            self.put_note(key.as_ref().to_vec(), None);
        }
        Ok(exists)
    }

    /// A note as this transaction has it. Unlike a snapshot's, no other writer can change it before the commit.
    pub fn note(&self, key: impl AsRef<[u8]>) -> Result<Option<Vec<u8>>> {
        self.check_usable()?;
        self.collections.note(key.as_ref())
    }

    pub(super) fn put_note(&mut self, key: Vec<u8>, value: Option<Vec<u8>>) {
        self.collections.notes.insert(key, value);
        self.is_changed = true;
    }
}
