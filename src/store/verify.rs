//! Checks a whole store.

use std::sync::Arc;

use rayon::prelude::*;

use super::catalog;
use super::directory::store_files;
use super::sources::Sources;
use super::whole_store::Store;
use crate::collection::Collection;
use crate::storage::FileReader;
use crate::{Cancel, Error, ErrorKind, Result};

/// Something that [`Store::verify`] found.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Damage {
    /// The collection that is hurt; `None` for the file's own structure.
    pub collection: Option<Vec<u8>>,
    /// The first fault found in it.
    pub cause: String,
}

impl Store {
    /// Checks every checksum, and that each index spells its text. Gives nothing if all is well.
    pub fn verify(&self, cancel: &Cancel) -> Result<Vec<Damage>> {
        let mut found = Vec::new();
        for path in store_files(&self.path)? {
            let file = Arc::new(FileReader::open(&path)?);
            let mut hurt = Vec::new();
            match catalog::read(&file) {
                Ok(collections) => {
                    let check = |collection: &Collection| {
                        damage(check(collection, cancel), Some(&collection.name))
                    };
                    hurt = collections.par_iter().map(check).collect::<Result<_>>()?;
                }
                Err(error) => hurt.push(damage(Err(error), None)?),
            }
            // A bad page fails redb's checksums too, and there is no need to say it twice.
            if hurt.iter().all(Option::is_none) {
                hurt.push(damage(file.check_tree(), None)?);
            }
            found.extend(hurt.into_iter().flatten());
        }
        Ok(found)
    }
}

fn damage(outcome: Result<()>, collection: Option<&[u8]>) -> Result<Option<Damage>> {
    match outcome {
        Err(error) if error.kind() == ErrorKind::Damaged => Ok(Some(Damage {
            collection: collection.map(<[u8]>::to_vec),
            cause: error.cause().to_owned(),
        })),
        outcome => outcome.map(|()| None),
    }
}

fn check(collection: &Collection, cancel: &Cancel) -> Result<()> {
    collection.segments.par_iter().try_for_each(|segment| segment.check(cancel))?;
    Sources::read(&collection.sources)?;
    let mut live = vec![0; collection.segments.len()];
    for piece in collection.pieces()? {
        live[piece.segment as usize] += piece.records.len() as u32;
    }
    for (segment, live) in collection.segments.iter().zip(live) {
        let removed: u32 = segment.removed.iter().map(|removed| removed.entry.record_count).sum();
        if live + removed != segment.entry.record_count {
            return Err(Error::damaged("a segment's live and removed records do not add up"));
        }
    }
    Ok(())
}
