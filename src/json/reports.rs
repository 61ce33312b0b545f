//! What a store says of itself, and of a change.

#![allow(missing_docs, reason = "the fields are those of the result that each type names")]

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::Text;
use crate::CollectionInfo;

/// A [`CollectionInfo`], with the collection's [sources](crate::Snapshot::sources).
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Collection<'a> {
    pub name: Text<'a>,
    pub records: u64,
    pub input_bytes: u64,
    pub stored_bytes: u64,
    pub profile: String,
    pub segments: usize,
    pub sources: Vec<Text<'a>>,
}

impl<'a> Collection<'a> {
    pub fn new(info: &'a CollectionInfo, sources: &'a [PathBuf]) -> Self {
        Collection {
            name: Text::new(&info.name),
            records: info.records,
            input_bytes: info.input_bytes,
            stored_bytes: info.stored_bytes,
            profile: info.profile.to_string(),
            segments: info.segments,
            sources: sources.iter().map(|path| Text::of_path(path)).collect(),
        }
    }
}

/// The figures of an [`Added`](crate::Added).
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Added<'a> {
    pub collections: u64,
    pub files: u64,
    pub records: u64,
    pub input_bytes: u64,
    pub ignored: u64,
    pub binary: u64,
    pub unreadable: u64,
    pub unchanged: u64,
    pub dropped: u64,
    pub missing_fields: u64,
    pub skipped_rows: u64,
    pub skipped: Vec<Skipped<'a>>,
}

/// A [`Skipped`](crate::Skipped) path.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Skipped<'a> {
    pub path: Text<'a>,
    pub reason: String,
}

impl<'a> From<&'a crate::Added> for Added<'a> {
    fn from(added: &'a crate::Added) -> Self {
        let skipped = added.skipped.iter();
        let skipped = skipped
            .map(|it| Skipped { path: Text::of_path(&it.path), reason: it.reason.to_string() });
        Added {
            collections: added.collections,
            files: added.files,
            records: added.records,
            input_bytes: added.input_bytes,
            ignored: added.ignored,
            binary: added.binary,
            unreadable: added.unreadable,
            unchanged: added.unchanged,
            dropped: added.dropped,
            missing_fields: added.missing_fields,
            skipped_rows: added.skipped_rows,
            skipped: skipped.collect(),
        }
    }
}

/// A [`Change`](crate::Change) that an update would make.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Change<'a> {
    /// The [kind](crate::ChangeKind) of change.
    pub change: String,
    pub collection: Text<'a>,
    pub label: Text<'a>,
}

impl<'a> From<&'a crate::Change> for Change<'a> {
    fn from(file: &'a crate::Change) -> Self {
        let (collection, label) = (Text::new(&file.collection), Text::new(&file.label));
        Change { change: file.kind.to_string(), collection, label }
    }
}

/// What [`Store::verify`](crate::Store::verify) has found.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Verdict<'a> {
    pub ok: bool,
    pub damage: Vec<Damage<'a>>,
}

/// A [`Damage`](crate::Damage).
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Damage<'a> {
    pub collection: Option<Text<'a>>,
    pub cause: String,
}

impl<'a> From<&'a [crate::Damage]> for Verdict<'a> {
    fn from(damage: &'a [crate::Damage]) -> Self {
        let rows = damage.iter().map(|it| Damage {
            collection: it.collection.as_deref().map(Text::new),
            cause: it.cause.clone(),
        });
        Verdict { ok: damage.is_empty(), damage: rows.collect() }
    }
}
