//! Records that were removed from a file's label, and are to stay removed when the file is read again.

use std::collections::HashMap;
use std::ops::Range;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::{Id, Record};

/// A run of records that were neighbours in their file. It is known by hashes of their ids, fields and texts.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Removal {
    first: u64,
    records: u64,
    all: u64,
}

impl Removal {
    fn of(hash: u64) -> Self {
        Removal { first: hash, records: 1, all: hash }
    }

    fn extend(&mut self, hash: u64) {
        (self.records, self.all) =
            (self.records + 1, xxh3_64_with_seed(&hash.to_le_bytes(), self.all));
    }
}

fn id_hash(id: Id) -> u64 {
    match id {
        Id::Number(number) => number,
        Id::Name(name) => xxh3_64_with_seed(name, 0),
    }
}

fn hash(record: Record) -> u64 {
    xxh3_64_with_seed(record.text, xxh3_64_with_seed(record.field, id_hash(record.id)))
}

/// Cuts the records that are being removed into runs.
#[derive(Default)]
pub(crate) struct Removals {
    pub runs: Vec<Removal>,
    last_id: u64,
}

impl Removals {
    pub(crate) fn push(&mut self, record: Record) {
        // Only their ids show that nothing lay between two records, since earlier removals leave no trace.
        let step = id_hash(record.id).wrapping_sub(self.last_id);
        self.last_id = id_hash(record.id);
        match self.runs.last_mut() {
            Some(run) if step <= 1 => run.extend(hash(record)),
            _ => self.runs.push(Removal::of(hash(record))),
        }
    }
}

/// Finds removed runs among the records of a file, each once.
pub(crate) struct RemovalFinder {
    by_first: HashMap<u64, Vec<Removal>>,
    /// The run that may be matching now: the wanted removal, and the same hashes of the records seen since its start.
    open: Option<(Removal, Removal)>,
    records: u64,
    /// Each run that was found, with the positions of its records in the file, from 0.
    pub found: Vec<(Range<u64>, Removal)>,
}

impl RemovalFinder {
    /// `None` if there is nothing to find.
    pub(crate) fn new(removals: &[Removal]) -> Option<Self> {
        let mut by_first = HashMap::<u64, Vec<Removal>>::new();
        removals.iter().rev().for_each(|it| by_first.entry(it.first).or_default().push(*it));
        (!removals.is_empty()).then(|| RemovalFinder {
            by_first,
            open: None,
            records: 0,
            found: Vec::new(),
        })
    }

    pub(crate) fn push(&mut self, record: Record) {
        let hash = hash(record);
        self.records += 1;
        match &mut self.open {
            Some((_, so_far)) => so_far.extend(hash),
            None => {
                let wanted = self.by_first.get_mut(&hash).and_then(Vec::pop);
                self.open = wanted.map(|wanted| (wanted, Removal::of(hash)));
            }
        }
        if let Some((wanted, seen)) =
            self.open.take_if(|(wanted, seen)| wanted.records == seen.records)
            && wanted == seen
        {
            self.found.push((self.records - seen.records..self.records, seen));
        }
    }
}
