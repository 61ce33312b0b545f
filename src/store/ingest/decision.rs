//! What to do with a label, given its files. Deciding changes nothing.

use super::evidence::{self, Doubt, Evidence, NoOtherSource};
use super::listing::{ListedFile, Listing};
use crate::collection::Piece;
use crate::input::Reader;
use crate::segment::Segment;
use crate::store::sources::{Content, FileSystem, NewStamp, combine};
use crate::store::write::pending::PendingCollection;
use crate::{Error, Result};

/// The format of a file that is not text, and none that is known.
pub(super) const BINARY: &str = "binary";

pub(super) enum Decision {
    /// The stored records are up to date. If the file had to be read to tell, the new stamp is saved so that the next
    /// update need not read it.
    Keep(Option<NewStamp>),
    /// The label's records stay, whatever its files hold now.
    Hold(Doubt),
    /// The label has one file, which has been opened and is to be read. With `NoOtherSource` its records replace the
    /// label's; without, they are appended.
    Read(Box<Reader<'static>>, Option<NoOtherSource>),
    /// The label has several files, which are to be read one after another.
    Join(NoOtherSource),
    /// The file is not text, but of the named format. With `Evidence`, the label's stored records are dropped.
    LeaveOut(&'static str, Option<Evidence>),
    Unreadable(Error),
}

/// Compares a collection with a listing of its sources.
pub(super) struct Judge<'a> {
    pub pending: &'a PendingCollection,
    pub listing: &'a Listing,
    /// Finds the segment of a piece. It returns `None` for a segment that is still to be built.
    pub segment_of: &'a dyn Fn(&Piece) -> Option<&'a Segment>,
}

impl Judge<'_> {
    /// Decides about the `files` of one label, which are to replace its records. If `may_keep` is false, the files are
    /// read even if they have not changed.
    pub(super) fn decide_files(&self, files: &[ListedFile], may_keep: bool) -> Result<Decision> {
        let (file, label) = (&files[0], &files[0].label);
        if let Some(stamp) = self.unchanged(files).filter(|_| may_keep) {
            return Ok(Decision::Keep(stamp));
        }
        if !self.pending.has_label(label) && files.len() == 1 {
            return Ok(Decision::of_new(file));
        }
        let alone = match evidence::of_other_sources(self.pending, self.listing, label, files) {
            Ok(alone) => alone,
            Err(doubt) => return Ok(Decision::Hold(doubt)),
        };
        if files.len() > 1 {
            return Ok(Decision::Join(alone));
        }
        let (format, mut reader) = match file.open() {
            Err(error) => return Ok(Decision::Unreadable(error)),
            Ok(Content::Records(reader)) if file.is_taken(&reader) => {
                return Ok(Decision::Read(reader, Some(alone)));
            }
            Ok(Content::Records(reader)) => (BINARY, Some(reader)),
            Ok(Content::Foreign(format)) => (format, None),
        };
        if let Some(doubt) = evidence::doubt_if_source_takes_binary(self.pending, file) {
            return Ok(Decision::Hold(doubt));
        }
        let pieces = self.pending.pieces_of(label).iter();
        let stored = pieces.filter_map(|piece| Some((piece, (self.segment_of)(piece)?)));
        Ok(match evidence::of_other_content(&alone, reader.as_deref_mut(), stored)? {
            Some(evidence) => Decision::LeaveOut(format, Some(evidence)),
            None => match file.open_records() {
                Ok(reader) => Decision::Read(reader, Some(alone)),
                Err(error) => Decision::Unreadable(error),
            },
        })
    }

    /// `Some` if `files` have not changed since they were indexed. The inner value is a new stamp to save, if any.
    fn unchanged(&self, files: &[ListedFile]) -> Option<Option<NewStamp>> {
        let [file] = files else {
            let noted = self.pending.sources().new_stamp(&files[0].label)?;
            return (joint_stamp(files) == Some(noted)).then_some(None);
        };
        let (known, state) = (self.pending.fingerprint(&file.label)?, file.state());
        let new_stamp = file.stamp.filter(|&stamp| Some(stamp) != known.stamp);
        (state.is_read_as(known) && state.has_content_of(known))
            .then(|| new_stamp.map(|stamp| NewStamp { content: known.content, stamp }))
    }

    /// Decides whether to drop a label that the listing has no file for. `Err` means that its records stay, and carries
    /// a doubt only if the user should be warned that they may be out of date.
    pub(super) fn decide_unlisted(
        &self,
        label: &[u8],
        is_elsewhere: impl FnOnce() -> bool,
    ) -> Result<Evidence, Option<Doubt>> {
        let is_worth_telling = |doubt: &Doubt| match doubt {
            Doubt::Stream => false,
            Doubt::NoSource => !self.listing.has_all_sources,
            Doubt::Unreachable(_) => true,
            Doubt::PassedOver(path) => !self.pending.fingerprint(label).is_some_and(|known| {
                let claims = self.pending.sources().claims(label);
                let mut flags = claims.filter_map(|claim| claim.source.flags());
                flags.any(|flags| FileSystem::has_content(path, &flags.read(), known))
            }),
        };
        evidence::of_absence(self.pending, self.listing, label, is_elsewhere)
            .map_err(|doubt| Some(doubt).filter(is_worth_telling))
    }
}

impl Decision {
    /// Decides about a file that replaces no stored records.
    pub(super) fn of_new(file: &ListedFile) -> Decision {
        match file.open() {
            Err(error) => Decision::Unreadable(error),
            Ok(Content::Foreign(format)) => Decision::LeaveOut(format, None),
            Ok(Content::Records(reader)) if file.is_taken(&reader) => Decision::Read(reader, None),
            Ok(Content::Records(_)) => Decision::LeaveOut(BINARY, None),
        }
    }
}

/// The stamp of a label of several files, if each has one.
pub(super) fn joint_stamp(files: &[ListedFile]) -> Option<NewStamp> {
    let stamp = combine(&files.iter().map(|file| file.stamp).collect::<Option<Vec<u64>>>()?);
    Some(NewStamp { content: stamp, stamp })
}
