//! The rule for dropping records: **they go only on evidence that their own source no longer has them.**
//!
//! Failing to list, open or parse is never such evidence. Only this file can make an [`Evidence`], and
//! the `Indexer` needs one to take a label's records away.

use std::path::{Path, PathBuf};

use memchr::memmem;

use super::input::Input;
use super::listing::{ListedFile, Listing};
use super::successors::are_akin;
use crate::DiagnosticKind::Stale;
use crate::collection::Piece;
use crate::diagnostics::{Message, Setting, message};
use crate::input::Reader;
use crate::input::archive::has_archive_name;
use crate::segment::Segment;
use crate::store::sources::{Claim, Presence, SavedSource, is_same_path};
use crate::store::write::pending::PendingCollection;
use crate::store::write::report::AddReport;
use crate::{Error, ErrorKind, Result};

/// How many of a label's records are looked for in a file that has turned binary.
const SAMPLED_RECORDS: usize = 8;

/// A record this long is not found inside another by chance. Only so much of a longer one is looked for.
const TELLING_BYTES: std::ops::RangeInclusive<usize> = 12..=256;

/// Proof that a label's stored records can be in no source but the files just listed for it.
pub(super) struct NoOtherSource(());

/// Proof that the records stored under a label may be dropped.
pub(super) struct Evidence(());

/// Why a label's records have to stay.
pub(super) enum Doubt {
    /// Some of the records came from a stream, which cannot be read again, or from a revision that was not listed.
    Stream,
    /// The store does not say where the records came from.
    NoSource,
    /// This directory cannot be looked into.
    Unreachable(PathBuf),
    /// The label's file is still at this path, but the listing has passed over it.
    PassedOver(PathBuf),
}

/// Looks for the file of `label` in each of its sources but those that gave `files`.
pub(super) fn of_other_sources(
    pending: &PendingCollection,
    listing: &Listing,
    label: &[u8],
    files: &[ListedFile],
) -> Result<NoOtherSource, Doubt> {
    let sources = pending.sources();
    if files.is_empty() && sources.claims(label).next().is_none() {
        return Err(Doubt::NoSource);
    }
    let gave_a_file =
        |claim: &Claim| files.iter().any(|file| file.root.saved.is_same(claim.source));
    for claim in sources.claims(label).filter(|claim| !gave_a_file(claim)) {
        if let Some(spot) = claim.path().and_then(|path| listing.blind_spot_over(&path)) {
            return Err(Doubt::Unreachable(spot.to_owned()));
        }
        let is_listed = || listing.roots.iter().any(|root| root.saved.is_same(claim.source));
        if matches!(claim.source, SavedSource::Repository { .. }) && !is_listed() {
            return Err(Doubt::Stream);
        }
        match sources.look(&claim) {
            Presence::Gone => {
                if let Some(spot) =
                    claim.path().and_then(|path| renamed_out_of_sight(&path, listing))
                {
                    return Err(Doubt::Unreachable(spot.clone()));
                }
            }
            // The file is ignored now, or is listed and read under another label.
            Presence::There(path) if listing.has_all_sources || listing.has_file(&path) => {}
            Presence::There(path) => return Err(Doubt::PassedOver(path)),
            Presence::Unreachable(directory) => return Err(Doubt::Unreachable(directory)),
            Presence::Stream => return Err(Doubt::Stream),
            // The user has named a path for this label, which is taken to be its unknown source.
            Presence::Unknown if !files.is_empty() && !listing.has_all_sources => {}
            Presence::Unknown => return Err(Doubt::NoSource),
        }
    }
    Ok(NoOtherSource(()))
}

/// A directory or an archive that cannot be listed, and whose name is like that of a missing one above `path`.
fn renamed_out_of_sight<'l>(path: &Path, listing: &'l Listing) -> Option<&'l PathBuf> {
    let bytes = |path: &Path| path.as_os_str().as_encoded_bytes().to_vec();
    listing.blind_spots.iter().find(|spot| {
        let mut above = path.ancestors().skip(1);
        above.any(|it| {
            are_akin(&bytes(it), &bytes(spot))
                && !it.exists()
                && (spot.is_dir() || has_archive_name(spot))
        })
    })
}

/// Gives evidence that the file of `label`, which is not in the listing, is gone. `is_elsewhere` says whether a file
/// with its content has just been given another label.
pub(super) fn of_absence(
    pending: &PendingCollection,
    listing: &Listing,
    label: &[u8],
    is_elsewhere: impl FnOnce() -> bool,
) -> Result<Evidence, Doubt> {
    match of_other_sources(pending, listing, label, &[]) {
        Err(Doubt::NoSource) if !listing.has_all_sources && is_elsewhere() => Ok(Evidence(())),
        outcome => outcome.map(|_| Evidence(())),
    }
}

/// Gives evidence that the `inputs` just read may replace their label's records. Fails if a file broke off or was
/// misread, so that stored records could be lost.
pub(super) fn of_reading<'a>(
    _: NoOtherSource,
    pending: &PendingCollection,
    inputs: impl IntoIterator<Item = (&'a ListedFile, &'a Input<'a>)>,
) -> Result<Evidence> {
    for (file, input) in inputs.into_iter().filter(|(file, _)| pending.has_records(&file.label)) {
        let bad = |fault: &str| Error::new(ErrorKind::BadInput, fault).in_file(&file.path);
        let has_grown =
            || pending.fingerprint(&file.label).is_some_and(|it| file.state().starts_as(it));
        let only_bad_rows =
            || input.has_only_bad_rows().then(|| bad("none of its rows can be parsed"));
        // The unreadable part may hold the stored records, unless the file still starts with all that was indexed.
        if let Some(fault) =
            input.reader.broken_off().cloned().or_else(only_bad_rows).filter(|_| !has_grown())
        {
            return Err(fault);
        }
        let was_plain = pending.pieces_of(&file.label)[0].part.origin.is_empty();
        if input.reader.is_encoding_guessed() && was_plain && has_grown() {
            return Err(bad("what has been added to it makes all of it look like UTF-16"));
        }
    }
    Ok(Evidence(()))
}

/// Gives evidence for a label whose file cannot be parsed, but is recognised as another file that the store had, or
/// whose records have turned up under their rotated name. The records under the label are then not this file's.
pub(super) fn of_other_start(_: NoOtherSource) -> Evidence {
    Evidence(())
}

/// Gives evidence for a label whose file no longer looks like text. `reader` is `None` if its first bytes name a
/// foreign format. Returns `None` if the file still has some of the `stored` records, as a log does after a crash has
/// spoilt a part of it.
pub(super) fn of_other_content<'s>(
    _: &NoOtherSource,
    reader: Option<&mut Reader>,
    stored: impl Iterator<Item = (&'s Piece, &'s Segment)>,
) -> Result<Option<Evidence>> {
    let Some(reader) = reader else { return Ok(Some(Evidence(()))) };
    let samples = sample(Vec::from_iter(stored))?;
    let is_in = |text: &[u8], sample: &Vec<u8>| {
        text == sample
            || (TELLING_BYTES.contains(&sample.len()) && memmem::find(text, sample).is_some())
    };
    while !samples.is_empty() {
        match reader.next_record() {
            Ok(None) => break,
            Ok(Some(record)) if !samples.iter().any(|it| is_in(record.text, it)) => {}
            _ => return Ok(None),
        }
    }
    Ok(Some(Evidence(())))
}

/// The first bytes of some non-blank records, spread evenly over `stored`.
fn sample(stored: Vec<(&Piece, &Segment)>) -> Result<Vec<Vec<u8>>> {
    let mut samples = Vec::new();
    for (piece, segment) in stored.iter().step_by(stored.len().div_ceil(SAMPLED_RECORDS).max(1)) {
        let (mut reader, records) = (segment.reader()?, piece.records.clone());
        let step = records.len().div_ceil(SAMPLED_RECORDS).max(1);
        for record in records.clone().step_by(step).chain(records.last()) {
            let place = reader.record(record)?;
            let end = place.end.min(place.start.saturating_add(*TELLING_BYTES.end() as u32));
            samples.push(reader.read(place.start..end)?);
        }
    }
    samples.retain(|text| !text.trim_ascii().is_empty());
    Ok(samples)
}

/// A reason to keep the records of a `file` that is not text: some source of its label would take it all the same, as a
/// directory added with `binary` does.
pub(super) fn doubt_if_source_takes_binary(
    pending: &PendingCollection,
    file: &ListedFile,
) -> Option<Doubt> {
    let takes_it = |claim: Claim| match claim.source {
        SavedSource::Directory { flags, .. }
        | SavedSource::Archive { flags, .. }
        | SavedSource::Repository { flags, .. } => flags.walk.binary,
        SavedSource::File { path, .. } => !is_same_path(path, &file.path),
        SavedSource::Stream | SavedSource::Unknown => true,
    };
    pending
        .sources()
        .claims(&file.label)
        .any(takes_it)
        .then(|| Doubt::PassedOver(file.path.clone()))
}

impl Doubt {
    /// Warns that the records of the label `full_label` stay.
    pub(super) fn report(&self, full_label: &[u8], report: &mut AddReport) {
        let stays = |cause: Message| {
            message!(
                cause,
                ", so its text stays as it was indexed; ",
                Setting::RemoveLabel,
                " drops it"
            )
        };
        let remark = match self {
            Doubt::Stream => stays("its label has records from elsewhere too".into()),
            Doubt::NoSource => stays("the store does not say where it came from".into()),
            Doubt::Unreachable(directory) => stays(
                format!(
                    "{} cannot be {}",
                    directory.display(),
                    if directory.is_file() { "listed" } else { "reached" }
                )
                .into(),
            ),
            Doubt::PassedOver(path) => {
                let remark = "it has changed, but this update passes over it, so its old text stays; name it, \
                              or repeat the flags that took it";
                return report.remark(Stale, path.display(), remark);
            }
        };
        report.remark(Stale, String::from_utf8_lossy(full_label), remark);
    }
}
