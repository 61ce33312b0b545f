//! What a collection's sources hold now, and how that differs from the collection.

use std::path::Path;
use std::{fmt, fs};

use super::decision::{Decision, Judge};
use super::listing::{ListedFile, Listing, ListingContext};
use crate::catalog::Catalog;
use crate::collection::{Collection, Piece};
use crate::diagnostics::{Message, Setting, message};
use crate::input::{Format, Reader, label_under};
use crate::store::Snapshot;
use crate::store::sources::{Inventory, KnownTree, SavedSource, Sources, Unchanged};
use crate::store::write::pending::PendingCollection;
use crate::store::write::report::AddReport;
use crate::values::path_bytes::quoted;
use crate::{Added, Cancel, Diagnostic, DiagnosticKind, Error, ErrorKind, Result};

/// How collections differ from their sources; see [`Snapshot::changes`].
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Changes {
    /// By collection, then label.
    pub files: Vec<Change>,
    /// What could not be looked at, and the collections that have no sources.
    pub diagnostics: Vec<Diagnostic>,
    /// The text of the warnings in `diagnostics`.
    pub warnings: Vec<String>,
}

/// One file that an update would index or drop.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Change {
    /// The name of its collection.
    pub collection: Vec<u8>,
    /// Its label, which starts with that name.
    pub label: Vec<u8>,
    /// What has happened to it.
    pub kind: ChangeKind,
}

/// What has happened to a file since it was indexed. It prints as one word in lower case.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ChangeKind {
    /// The collection does not have it yet.
    New,
    /// Its content is no longer what was indexed.
    Changed,
    /// It is gone, or is now ignored.
    Gone,
}

impl fmt::Display for ChangeKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            ChangeKind::New => "new",
            ChangeKind::Changed => "changed",
            ChangeKind::Gone => "gone",
        })
    }
}

pub(crate) struct Survey {
    pub sources: Sources,
    pub(super) listing: Listing,
    /// An error for each source that is missing altogether. The labels of such a source are left as they are.
    pub missing: Vec<Error>,
}

/// What an update would do.
#[derive(Default)]
pub(crate) struct Differences {
    pub changes: Vec<Change>,
    /// Whether the update would save new stamps for files whose times have changed and whose content has not, or a
    /// new inventory.
    #[cfg_attr(not(feature = "watch"), expect(dead_code))]
    pub has_new_stamps: bool,
}

impl Survey {
    /// Lists the files in the `sources` of the collection `name`, and needs no lock. If `catalog` has an inventory for
    /// it, those in unchanged directories are left out.
    pub(super) fn new(
        name: &[u8],
        sources: Sources,
        catalog: Option<&Catalog>,
        occasion: ListingContext,
        report: &mut AddReport,
    ) -> Result<Self> {
        let known = catalog.map(|it| KnownTree::of(it, name, &sources)).transpose()?.flatten();
        let known = known.filter(|it| !it.overview.has_sequences);
        let unchanged = known.map(|it| it.unchanged(occasion.asks_watch)).transpose()?;
        let mut own_report = AddReport::default();
        let mut survey = Survey::list(name, sources, unchanged, occasion, &mut own_report);
        let is_sequence = |file: &ListedFile| Format::from_path(&file.path).is_sequence();
        if survey.listing.tree.unchanged.is_some() && survey.listing.files.iter().any(is_sequence) {
            // How a sequence file is read depends on all the other files.
            survey = Survey::list(name, survey.sources, None, occasion, report);
        } else {
            report.absorb_listing(own_report);
        }
        if let Some(catalog) = catalog.filter(|_| survey.listing.tree.inventory.is_some()) {
            survey.listing.tree.stored = Inventory::read(catalog, name)?;
        }
        Ok(survey)
    }

    fn list(
        name: &[u8],
        sources: Sources,
        unchanged: Option<Unchanged>,
        occasion: ListingContext,
        report: &mut AddReport,
    ) -> Self {
        let (mut listing, mut missing) = (Listing::new(name.to_vec(), true), Vec::new());
        listing.tree.unchanged = unchanged;
        for (label, source) in sources.all() {
            let (Some(path), Some(flags)) = (source.path(), source.flags()) else { continue };
            let is_in_directory = || sources.claims(label).any(|claim| claim.inside.is_some());
            let listed = match check_presence(source, path, sources.rival(source), name) {
                Err(_) if !source.is_directory() && is_in_directory() => continue,
                present => present.and_then(|()| {
                    listing.add((path, flags), (label, Some(source)), occasion, report)
                }),
            };
            if let Err(error) = listed {
                missing.push(error);
                listing.blind_spots.push(path.to_owned());
            }
        }
        if sources.paths().next().is_none() {
            let remark = message!(
                "passed over, as a stream or fmstore 0.1 leaves no sources; to give some, use ",
                Setting::AddFiles,
                " with the paths, the options and ",
                Setting::UpdateMode
            );
            report.remark(DiagnosticKind::Stale, String::from_utf8_lossy(name), remark);
        }
        listing.sort();
        Survey { sources, listing, missing }
    }

    pub(crate) fn name(&self) -> &[u8] {
        &self.listing.name
    }

    #[cfg(feature = "watch")]
    pub(crate) fn directories(&self) -> &[std::path::PathBuf] {
        &self.listing.directories
    }

    /// The tree as it was listed, if it is large enough to have an inventory.
    #[cfg(all(feature = "watch", target_os = "linux"))]
    pub(crate) fn inventory(&self) -> Option<&Inventory> {
        self.listing.tree.inventory.as_ref()
    }

    /// The pieces of `collection` that the listing has not passed over.
    fn pieces_to_compare(&self, collection: &Collection) -> Result<Vec<Piece>> {
        let (Some(unchanged), [root]) = (&self.listing.tree.unchanged, &self.listing.roots[..])
        else {
            return Ok(collection.pieces()?.to_vec());
        };
        collection
            .pieces_directly_in(unchanged.changed.iter().map(|it| label_under(&root.label, it)))
    }
}

/// Asks `judge` what an update would ask it. Files are read only where their stamps cannot tell.
fn differences(judge: &Judge, report: &mut AddReport) -> Result<Differences> {
    let Judge { pending, listing, .. } = *judge;
    let gone =
        listing.unlisted(pending).filter(|label| judge.decide_unlisted(label, || false).is_ok());
    let (mut changed, mut has_new_stamps) =
        (Vec::from_iter(gone.map(|it| (it, ChangeKind::Gone))), listing.tree.is_worth_a_commit());
    let mut to_read = &listing.to_read(Some(pending))[..];
    for files in listing.labels() {
        if let Some([None]) = to_read.split_off(..files.len()) {
            continue;
        }
        let label = &files[0].label;
        let kind = match judge.decide_files(files, true)? {
            Decision::Keep(stamp) => {
                has_new_stamps |= stamp.is_some();
                continue;
            }
            Decision::Hold(doubt) => {
                doubt.report(&pending.full_label(label), report);
                continue;
            }
            Decision::LeaveOut(_, None) => continue,
            Decision::LeaveOut(_, Some(_)) => Ok(ChangeKind::Gone),
            _ if pending.has_label(label) => Ok(ChangeKind::Changed),
            Decision::Read(reader, _) => read_through(*reader).map(|()| ChangeKind::New),
            Decision::Join(_) => Ok(ChangeKind::New),
            Decision::Unreadable(error) => Err(error),
        };
        match kind {
            Ok(kind) => changed.push((label, kind)),
            Err(error) => report.warn_unreadable(&error),
        }
    }
    changed.sort_by_key(|&(label, _)| label);
    let change = |(label, kind): (&Vec<u8>, _)| Change {
        collection: listing.name.clone(),
        label: pending.full_label(label),
        kind,
    };
    Ok(Differences { changes: changed.into_iter().map(change).collect(), has_new_stamps })
}

/// Reads a new file to see whether an update could parse it. The README beside a dataset's parts, say, would fail.
fn read_through(mut reader: Reader) -> Result<()> {
    // Plain lines hardly ever fail after the first, so one is enough.
    while reader.next_record()?.is_some() && reader.format() != Format::Lines {}
    Ok(())
}

/// Fails if `source` is missing, or if it is unclear which of two places it is in. `rival` is where it would be had it
/// moved with the store, if something else is there.
fn check_presence(
    source: &SavedSource,
    path: &Path,
    rival: Option<&Path>,
    name: &[u8],
) -> Result<()> {
    let fault = match fs::metadata(path) {
        Err(cause) if cause.kind() != std::io::ErrorKind::NotFound => {
            return Err(Error::io_in(path, cause));
        }
        Err(_) => Some("is missing"),
        Ok(found) if source.is_directory() && !found.is_dir() => Some("is no longer a directory"),
        Ok(found) if !source.is_directory() && !found.is_file() => Some("is no longer a file"),
        Ok(_) => source.is_unmounted().then_some(
            "is empty and on another file system than before, as if its disk were not mounted",
        ),
    };
    let add_with = |mode| message!(Setting::AddFiles, " with ", mode);
    let (kind, message): (_, Message) = match (fault, rival.map(Path::display)) {
        (None, None) => return Ok(()),
        (Some(fault), None) => (
            ErrorKind::NotFound,
            message!(
                "{fault}; bring it back, give its new path to ",
                add_with(Setting::UpdateMode),
                ", or use ",
                Setting::Remove
            ),
        ),
        (Some(fault), Some(rival)) => (
            ErrorKind::NotFound,
            message!(
                "{fault}, and {rival}, beside the store, does not have its files; bring it back, or give that to ",
                add_with(Setting::Replace)
            ),
        ),
        (None, Some(rival)) => (
            ErrorKind::InvalidArgument,
            message!(
                "was left behind by the store, and {rival}, in its place, does not have its files; give the source to ",
                add_with(Setting::UpdateMode),
                ", or the other with ",
                Setting::Replace
            ),
        ),
    };
    Err(Error::new(kind, message!("this source of ", quoted(name), " ", message)).in_file(path))
}

impl Snapshot {
    /// What [`Transaction::update`](crate::Transaction::update) would do to the collections `names`, or to
    /// all if none is given. It takes no lock and changes nothing.
    pub fn changes(&self, names: &[impl AsRef<[u8]>]) -> Result<Changes> {
        let (mut files, mut report) = (Vec::new(), AddReport::default());
        for name in self.named_or_all(names)? {
            for (survey, differences) in self.survey(&name, Purpose::Check, &mut report)? {
                survey.missing.into_iter().next().map_or(Ok(()), Err)?;
                files.extend(differences.changes);
            }
        }
        let Added { mut diagnostics, warnings, .. } = report.finish();
        diagnostics.retain(Diagnostic::is_warning);
        Ok(Changes { files, diagnostics, warnings })
    }

    /// For each store that has the collection `name`: its sources as they are now, and how they differ.
    pub(crate) fn survey(
        &self,
        name: &[u8],
        purpose: Purpose,
        report: &mut AddReport,
    ) -> Result<Vec<(Survey, Differences)>> {
        let mut found = Vec::new();
        for catalog in self.scope().catalogs() {
            let Some(collection) = catalog.collection(name)? else { continue };
            found.push(survey_of(catalog, &collection, purpose, report)?);
        }
        Ok(found)
    }
}

/// What a survey that takes no lock is for.
#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    Check,
    FreshAnswer,
    #[cfg(feature = "watch")]
    Watch {
        max_record_bytes: usize,
        inventoried_files: u64,
    },
}

pub(super) fn survey_of(
    catalog: &Catalog,
    collection: &Collection,
    purpose: Purpose,
    report: &mut AddReport,
) -> Result<(Survey, Differences)> {
    let (max_record_bytes, inventoried_files) = match purpose {
        Purpose::Check | Purpose::FreshAnswer => (usize::MAX, u64::MAX),
        #[cfg(feature = "watch")]
        Purpose::Watch { max_record_bytes, inventoried_files } => {
            (max_record_bytes, inventoried_files)
        }
    };
    let occasion = ListingContext {
        store: &catalog.place().resolved(),
        max_record_bytes,
        cancel: &Cancel::new(),
        windows: &Default::default(),
        is_update: true,
        inventoried_files,
        asks_watch: matches!(purpose, Purpose::FreshAnswer),
    };
    let name = &collection.name;
    let sources = Sources::read_without_stamps(catalog, name)?;
    let needs_all_labels = Inventory::overview(catalog, name)?.is_none();
    // An error in the labels is ignored here, since it comes again when they are needed.
    let (survey, _) = rayon::join(
        || Survey::new(name, sources, Some(catalog), occasion, report),
        || needs_all_labels.then(|| collection.pieces()),
    );
    let survey = survey?;
    if survey.listing.roots.is_empty() {
        return Ok((survey, Differences::default()));
    }
    let pieces = survey.pieces_to_compare(collection)?;
    let pending = PendingCollection::with_pieces(collection, catalog, &pieces)?;
    let segment_of = |piece: &Piece| Some(&**collection.segment(piece.segment));
    let judge = Judge { pending: &pending, listing: &survey.listing, segment_of: &segment_of };
    let differences = differences(&judge, report)?;
    Ok((survey, differences))
}
