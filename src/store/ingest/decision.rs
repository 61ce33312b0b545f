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
    /// The label has its files as they are. If it took reading them to tell, this spares the next reading.
    Keep(Option<NewStamp>),
    /// Its records stay, whatever its files hold.
    Hold(Doubt),
    /// Its one file is to be read, and has been opened. The file follows the label's records, unless it is
    /// known to be their only source.
    Read(Box<Reader<'static>>, Option<NoOtherSource>),
    /// Its several files are to be read, one after another.
    Join(NoOtherSource),
    /// Its file has this format, which is not text. With evidence, its records go.
    LeaveOut(&'static str, Option<Evidence>),
    Unreadable(Error),
}

/// Compares a collection with a listing of its sources.
pub(super) struct Judge<'a> {
    pub pending: &'a PendingCollection,
    pub listing: &'a Listing,
    /// `None` for a segment that is still to be built.
    pub segment_of: &'a dyn Fn(&Piece) -> Option<&'a Segment>,
}

impl Judge<'_> {
    /// For the `files` of one label, which are to take the place of its records. Unless the caller `may_keep`
    /// those, the files are read even if they have not changed.
    pub(super) fn of_files(&self, files: &[ListedFile], may_keep: bool) -> Result<Decision> {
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
        if let Some(doubt) = evidence::takes_bytes(self.pending, file) {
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

    /// `Some` if the label has `files` as they are, with their new stamp if they have one.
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

    /// The labels that the listing has no file for.
    pub(super) fn unlisted(&self) -> impl Iterator<Item = &Vec<u8>> {
        let mut listed = self.listing.files.iter().map(|file| &file.label).peekable();
        self.pending.labels().filter(move |label| {
            while listed.next_if(|listed| listed < label).is_some() {}
            listed.next_if_eq(label).is_none()
        })
    }

    /// For one of those. Its doubt is `None` if nothing suggests that the label is out of date.
    pub(super) fn of_unlisted(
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
    /// For a file that takes the place of no records.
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
