//! What an update may drop.
//!
//! A label is dropped or replaced only when its file has been looked for where it came from, and
//! found gone or changed. Where that cannot be told, the update is refused or the label stays, with
//! a warning.

use std::cell::LazyCell;
use std::collections::{BTreeMap, HashSet};
use std::path::PathBuf;

use super::listing::Listing;
use crate::DiagnosticKind::Stale;
use crate::diagnostics::{Message, Setting, message};
use crate::input::{Format, ReadOptions};
use crate::path_bytes::path_of;
use crate::store::fingerprint::FileState;
use crate::store::sources::{Presence, Source, is_same_path};
use crate::store::write::pending::PendingCollection;
use crate::store::write::report::AddReport;
use crate::{Error, Result};

/// Refuses to update `pending` from `listing` if that could drop records of other files, or would
/// read a file with other options than before.
pub(super) fn check(
    pending: &PendingCollection,
    listing: &Listing,
    read: &ReadOptions,
) -> Result<()> {
    for root in &listing.roots {
        let (known, Some(path)) = (pending.sources().of_label(&root.label), root.source.path())
        else {
            continue;
        };
        if known.iter().any(|source| source.is_same(&root.source)) {
            continue;
        }
        // A source that no longer exists is taken to have moved here.
        if let Some(other) = known.iter().filter_map(Source::path).find(|other| other.exists()) {
            return Err(pending.other_source(&root.label, other.display(), path.display()));
        }
        let start = [&root.label[..], b"/"].concat();
        let below = || pending.labels().filter(|label| label.starts_with(&start));
        let has_no_source = |label: &Vec<u8>| pending.sources().claims(label).next().is_none();
        let is_there = |label: &Vec<u8>| path.join(path_of(&label[start.len()..])).exists();
        if below().any(has_no_source) && !below().any(is_there) {
            return Err(pending.other_source(
                &root.label,
                "a directory with other files",
                path.display(),
            ));
        }
    }
    for file in listing.files.iter().filter(|file| pending.has_label(&file.label)) {
        let is_listed = |source: &Source| listing.roots[file.root].source.path() == source.path();
        for claim in pending.sources().claims(&file.label).filter(|claim| !is_listed(claim.source))
        {
            match claim.look() {
                Presence::There(other, _) if !is_same_path(&other, &file.path) => {
                    return Err(pending.other_source(
                        &file.label,
                        other.display(),
                        file.path.display(),
                    ));
                }
                Presence::Stream if file.metadata.is_file() => {
                    return Err(pending.other_source(&file.label, "a stream", file.path.display()));
                }
                _ => {}
            }
        }
    }
    check_read_options(pending, listing, read)
}

fn check_read_options(
    pending: &PendingCollection,
    listing: &Listing,
    read: &ReadOptions,
) -> Result<()> {
    let (as_given, as_lines) = (read.signature(), read.clone().format(Format::Lines).signature());
    for file in &listing.files {
        let Some(known) = pending.last_read_options(&file.label) else { continue };
        // Such a file is lines for as long as most of its directory is not sequences.
        let follows_directory = || {
            file.is_walked
                && read.explicit_format().is_none()
                && Format::from_path(&file.path).is_sequence()
        };
        if known != as_given && !(known == as_lines && follows_directory()) {
            return Err(Error::invalid(message!(
                "it was added with another ",
                Setting::Format,
                ", ",
                Setting::Field,
                ", ",
                Setting::IdField,
                ", ",
                Setting::Keep,
                ", ",
                Setting::Delimiter,
                ", ",
                Setting::Encoding,
                " or table dialect; repeat those options, or use ",
                Setting::Replace
            ))
            .in_file(&file.path));
        }
    }
    Ok(())
}

/// Makes the roots of `listing` the collection's sources, in place of any that have moved there.
pub(super) fn adopt_roots(pending: &mut PendingCollection, listing: &Listing) {
    for root in &listing.roots {
        let has_moved = |source: &Source| source.path().is_some_and(|path| !path.exists());
        if !pending.sources().of_label(&root.label).iter().any(|known| known.is_same(&root.source))
        {
            pending.sources_mut().forget(&root.label, has_moved);
        }
        pending.sources_mut().insert(&root.label, root.source.clone());
    }
}

/// Deals with the labels that `listing` does not have, after its files have been indexed.
/// `new_contents` has the content hashes of the files that got a new label.
pub(super) fn drop_vanished(
    pending: &mut PendingCollection,
    listing: &Listing,
    new_contents: &HashSet<u64>,
    report: &mut AddReport,
) {
    let listed: HashSet<&[u8]> = listing.files.iter().map(|file| &file.label[..]).collect();
    let listed_paths = LazyCell::new(|| listing.canonical_paths());
    let has_reappeared = |pending: &PendingCollection, label: &[u8]| {
        pending.fingerprint(label).is_some_and(|known| new_contents.contains(&known.content))
    };
    let (mut dropped, mut unreachable) = (Vec::new(), BTreeMap::<PathBuf, Vec<Vec<u8>>>::new());
    let unlisted = pending.labels().filter(|label| !listed.contains(&label[..]));
    for label in unlisted.cloned().collect::<Vec<_>>() {
        match pending.sources().look_for(&label) {
            Presence::Stream => {}
            Presence::Gone => dropped.push(label),
            // The same file has another label now, as when a second file of the same name has been
            // added.
            Presence::There(path, _)
                if path.canonicalize().is_ok_and(|it| listed_paths.contains(&it)) =>
            {
                dropped.push(label)
            }
            Presence::There(path, metadata) => {
                let state = FileState::of(&path, &metadata, &ReadOptions::default());
                if !state.is_ok_and(|state| pending.holds_content_of(&label, &state)) {
                    report.remark(Stale, path.display(), STALE);
                }
            }
            Presence::Unreachable(directory) => {
                unreachable.entry(directory).or_default().push(label)
            }
            Presence::Unknown if has_reappeared(pending, &label) => dropped.push(label),
            Presence::Unknown => report.remark(
                Stale,
                String::from_utf8_lossy(&pending.full_label(&label)),
                message!("the store does not say where it came from, so ", stays()),
            ),
        }
    }
    for (directory, labels) in unreachable {
        // A directory is taken to have been renamed if most of its files turn up elsewhere.
        if 2 * labels.iter().filter(|label| has_reappeared(pending, label)).count() > labels.len() {
            pending.sources_mut().forget_directory(&directory);
            dropped.extend(labels);
            continue;
        }
        for label in labels {
            let remark =
                message!(directory.display().to_string(), " cannot be reached, so ", stays());
            report.remark(Stale, String::from_utf8_lossy(&pending.full_label(&label)), remark);
        }
    }
    report.added.dropped += dropped.len() as u64;
    dropped.iter().for_each(|label| _ = pending.remove_label(label));
}

fn stays() -> Message {
    message!("its text stays as it was indexed; ", Setting::RemoveLabel, " drops it")
}

pub(super) const STALE: &str = "it has changed, but this update passes over it, so its old text stays; name it, or repeat the flags that took it";
