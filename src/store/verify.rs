//! Checks a whole store.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use rayon::prelude::*;

use super::directory::stores_at;
use super::sources::Sources;
use super::whole_store::Store;
use crate::catalog::{Catalog, rows};
use crate::collection::{Collection, Piece};
use crate::counting::{Formula, Ledger, Weights};
use crate::segment::Segment;
use crate::storage::FileReader;
use crate::{Cancel, Error, ErrorKind, Result};

/// Something that [`Store::verify`] found.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Damage {
    /// The damaged collection; `None` if the damage is in the file's own structure.
    pub collection: Option<Vec<u8>>,
    /// The first fault found in it.
    pub cause: String,
}

impl Store {
    /// Checks every checksum, that each index spells its text, and that the catalogue accounts for what
    /// collections share. Gives nothing if all is well. A damaged segment hurts all who hold part of it.
    pub fn verify(&self, cancel: &Cancel) -> Result<Vec<Damage>> {
        let mut found = Vec::new();
        for place in stores_at(&self.place)? {
            let file = Arc::new(FileReader::open(&place)?);
            let mut hurt = Vec::new();
            let checked =
                Catalog::open(&file).and_then(|catalog| check_all(&catalog, cancel, &mut hurt));
            hurt.extend(damage(checked, None)?);
            // A bad page fails redb's checksums too, and there is no need to say it twice.
            if hurt.is_empty() {
                hurt.extend(damage(file.check_tree(), None)?);
            }
            found.append(&mut hurt);
        }
        Ok(found)
    }
}

fn damage(outcome: Result<()>, collection: Option<&[u8]>) -> Result<Option<Damage>> {
    match outcome {
        Err(error) if error.kind() == ErrorKind::Damaged => {
            Ok(Some(Damage { collection: collection.map(<[u8]>::to_vec), cause: error.cause() }))
        }
        outcome => outcome.map(|()| None),
    }
}

/// Checks each collection, and adds the damaged ones to `hurt`. Damage to the catalogue itself is returned as `Err`.
fn check_all(catalog: &Catalog, cancel: &Cancel, hurt: &mut Vec<Damage>) -> Result<()> {
    let (collections, segments) = (catalog.collections()?, catalog.segments()?);
    let outcomes: HashMap<usize, Result<()>> =
        segments.par_iter().map(|segment| (segment.address(), segment.check(cancel))).collect();
    let check = |collection: &Arc<Collection>| {
        cancel.check()?;
        collection.segments.iter().try_for_each(|segment| outcomes[&segment.address()].clone())?;
        Sources::read(catalog, &collection.name)?;
        collection.pieces().map(drop)
    };
    let found = collections.par_iter().map(|it| damage(check(it), Some(&it.name)));
    hurt.extend(found.collect::<Result<Vec<_>>>()?.into_iter().flatten());
    if hurt.is_empty() {
        check_sharing(catalog, &collections, &segments)?;
    }
    catalog.notes().map(drop)
}

fn ensure(is_sound: bool, fault: &str) -> Result<()> {
    if is_sound { Ok(()) } else { Err(Error::damaged(fault)) }
}

/// Works out from the collections all that the catalogue says of who holds what.
fn check_sharing(
    catalog: &Catalog,
    collections: &[Arc<Collection>],
    segments: &[Arc<Segment>],
) -> Result<()> {
    let mut held: HashMap<usize, Vec<(&Collection, Weights)>> = HashMap::new();
    let (mut part_keys, mut digest_keys) = (BTreeSet::new(), BTreeSet::new());
    for collection in collections {
        for (segment, weights) in collection.segments.iter().zip(collection.weights()) {
            held.entry(segment.address()).or_default().push((collection, weights));
        }
        part_keys.extend(rows::part_keys(collection, |segment| segment.entry.segment_id));
        let digests = rows::short_digests(Piece::by_label(collection.pieces()?));
        digest_keys.extend(digests.iter().map(|digest| rows::digest_key(digest, &collection.name)));
    }
    // Removing a damaged collection leaves the digest rows of its files, so extra ones are allowed.
    let [parts, digests] = catalog.reverse_index_keys()?;
    ensure(parts == part_keys && digests.is_superset(&digest_keys), "a row leads to no holder")?;
    for segment in segments {
        let held = held.remove(&segment.address()).unwrap_or_default();
        ensure(!held.is_empty(), "no collection holds a segment")?;
        let (pooled, named): (Vec<_>, Vec<_>) =
            held.into_iter().partition(|it| it.0.summary.is_pooled);
        let ledger = Ledger {
            named: named.into_iter().map(|(it, weights)| (it.name.clone(), weights)).collect(),
            pool: pooled.iter().flat_map(|(_, weights)| weights.runs()).collect(),
        };
        let holders = &segment.holders;
        ensure(
            ledger == catalog.ledger(segment)?
                && holders.pooled == pooled.len() as u64
                && holders.named.iter().map(|holder| &holder.name).eq(ledger.named.keys())
                && holders.removed_records + ledger.total().record_count()
                    == segment.entry.record_count,
            "a segment's holders are not those that the catalogue lists",
        )?;
        let mut pairs = holders.formulas().zip(ledger.named.values().chain([&ledger.pool]));
        let fault = "a segment's counts and those of its tallies do not add up";
        ensure(pairs.all(|(formula, weights)| adds_up(segment, formula, weights)), fault)?;
    }
    Ok(())
}

/// Whether `formula` gives the records and the bytes that `weights` has.
fn adds_up(segment: &Segment, formula: &Formula, weights: &Weights) -> bool {
    let (mut size_of, mut records, mut bytes) = (segment.sizer(), 0, 0);
    let whole = (0..segment.entry.record_count, formula.own);
    for (run, weight) in formula.rest.runs().chain(weights.scaled(-1)).chain([whole]) {
        records += weight * run.len() as i64;
        bytes += weight * size_of(run) as i64;
    }
    for &(id, weight) in &formula.tallies {
        let Some(tally) = segment.tally(id) else { return false };
        records += weight * i64::from(tally.entry.record_count);
        bytes += weight * tally.record_bytes() as i64;
    }
    (records, bytes) == (0, 0)
}
