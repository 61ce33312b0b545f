//! Makes the paths that a caller names the sources of a collection, unless they would displace others.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use super::listing::{Listing, Root};
use crate::DiagnosticKind::Repeated;
use crate::diagnostics::{Setting, message};
use crate::input::{Format, ReadOptions};
use crate::store::sources::{Claim, Presence, SavedSource, is_same_path};
use crate::store::write::pending::PendingCollection;
use crate::store::write::report::AddReport;
use crate::values::path_bytes::path_of;
use crate::{Error, Result};

/// Refuses to update `pending` from `listing` if that could drop records of other files, or would read a file with
/// other options than it was indexed with.
pub(super) fn check(
    pending: &PendingCollection,
    listing: &Listing,
    read: &ReadOptions,
) -> Result<()> {
    listing.roots.iter().try_for_each(|root| check_root(pending, root))?;
    let sources = pending.sources();
    for file in listing.files.iter().filter(|file| pending.has_label(&file.label)) {
        let is_other = |claim: &Claim| file.root.saved.path() != claim.source.path();
        for claim in sources.claims(&file.label).filter(is_other) {
            let other = match sources.look(&claim) {
                Presence::There(other) if !is_same_path(&other, &file.path) => {
                    other.display().to_string()
                }
                Presence::Stream if file.can_reopen => "a stream".into(),
                _ => continue,
            };
            return Err(pending.other_source(&file.label, other, file.path.display()));
        }
    }
    check_read_options(pending, listing, read)
}

/// Refuses `root` unless it is already a source of its label, or the label's sources are gone or have moved to it.
fn check_root(pending: &PendingCollection, root: &Root) -> Result<()> {
    let (sources, Some(path)) = (pending.sources(), root.saved.path()) else { return Ok(()) };
    let known = sources.of_label(&root.label);
    if known.iter().any(|source| source.is_same(&root.saved)) {
        return Ok(());
    }
    for source in known {
        let Some(other) = source.path() else { continue };
        let is_gone = || {
            !source.is_directory()
                && matches!(sources.look(&Claim { source, inside: None }), Presence::Gone)
        };
        let has_moved = || sources.has_moved_to(&root.label, source, path, pending.by_label());
        if (other.exists() && !source.is_unmounted()) || !(is_gone() || has_moved()) {
            return Err(pending.other_source(&root.label, other.display(), path.display()));
        }
    }
    // Format 1 kept no sources, so its labels have nothing to go by but their names.
    let start = [&root.label[..], b"/"].concat();
    let below = || pending.labels().filter(|label| label.starts_with(&start));
    let has_no_source = |label: &Vec<u8>| sources.claims(label).next().is_none();
    let is_there = |label: &Vec<u8>| path.join(path_of(&label[start.len()..])).exists();
    if below().any(has_no_source) && !below().any(is_there) {
        return Err(pending.other_source(
            &root.label,
            "a directory with other files",
            path.display(),
        ));
    }
    Ok(())
}

fn check_read_options(
    pending: &PendingCollection,
    listing: &Listing,
    read: &ReadOptions,
) -> Result<()> {
    let (as_given, as_lines) = (read.signature(), read.clone().format(Format::Lines).signature());
    for file in &listing.files {
        let Some(known) = pending.last_read_options(&file.label) else { continue };
        // A sequence file in a directory is read as lines while most of that directory is not sequences.
        let follows_directory = || {
            file.is_walked()
                && read.explicit_format().is_none()
                && Format::from_path(&file.path).is_sequence()
        };
        // A table's signature depends on its path, so compare with the flags that its sources were saved with.
        let is_as_saved = || {
            let mut flags =
                pending.sources().claims(&file.label).map(|it| it.source.flags()).peekable();
            flags.peek().is_some()
                && flags.all(|it| it.is_some_and(|it| it.read().signature() == as_given))
        };
        let is_as_known = known == as_given || known == read.signature_at(&file.path);
        if !(is_as_known
            || (known == as_lines && follows_directory())
            || (read.has_fields() && is_as_saved()))
        {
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

/// Makes the roots of `listing` sources of the collection, in place of the sources that have moved to them. The update
/// must have passed [`check`]. Returns the old label and new path of each directory whose label has changed, for
/// `forget_renamed` to drop once the records under the old label are gone.
pub(super) fn adopt(pending: &mut PendingCollection, listing: &Listing) -> Vec<(Vec<u8>, PathBuf)> {
    let is_missing = |source: &SavedSource| {
        source.path().is_some_and(|it| !it.exists()) || source.is_unmounted()
    };
    let (mut renamed, mut missing) = (Vec::new(), Vec::new());
    for (label, source) in
        pending.sources().all().filter(|(_, it)| it.is_directory() && is_missing(it))
    {
        missing.push((label.to_vec(), source.clone()));
    }
    for root in &listing.roots {
        let is_new =
            !pending.sources().of_label(&root.label).iter().any(|it| it.is_same(&root.saved));
        if let Some(path) = root.saved.path().filter(|_| is_new) {
            pending.sources_mut().forget(&root.label, is_missing);
            let has_moved = |(label, source): &mut (Vec<u8>, SavedSource)| {
                *label != root.label
                    && root.saved.is_directory()
                    && pending.sources().has_moved_to(label, source, path, pending.by_label())
            };
            for (label, source) in Vec::from_iter(missing.extract_if(.., has_moved)) {
                source.path().inspect(|old| pending.sources_mut().move_source(old, path));
                renamed.push((label, path.to_owned()));
            }
        }
        insert(pending, root);
    }
    renamed
}

/// Forgets the `renamed` sources that [`adopt`] returned, except those that still have a label under them.
pub(super) fn forget_renamed(pending: &mut PendingCollection, renamed: Vec<(Vec<u8>, PathBuf)>) {
    for (label, path) in renamed {
        let start = [&label[..], b"/"].concat();
        if !pending.labels().any(|it| it.starts_with(&start)) {
            pending.sources_mut().forget(&label, |source| source.path() == Some(Path::new(&path)));
        }
    }
}

/// Adds the roots of `listing` to the collection's sources, and warns of files that the collection has already.
pub(super) fn append(pending: &mut PendingCollection, listing: &Listing, report: &mut AddReport) {
    for file in
        listing.files.iter().filter(|file| file.can_reopen && pending.has_label(&file.label))
    {
        if pending.sources().may_have_read(&file.label, &file.path) {
            let remark = message!(
                "it was added before, so any lines that it had then are now there twice; ",
                Setting::UpdateMode,
                " follows a file that grows"
            );
            report.remark(Repeated, file.path.display(), remark);
        }
    }
    let listed: HashSet<&Vec<u8>> = listing.files.iter().map(|file| &file.label).collect();
    pending.mark_unknown_sources(|label| listed.contains(label));
    listing.roots.iter().for_each(|root| insert(pending, root));
}

fn insert(pending: &mut PendingCollection, root: &Root) {
    pending.sources_mut().insert(&root.label, root.saved.clone());
    pending.sources_mut().set_landmarks(&root.saved, root.landmarks.clone());
}
