//! Tar and zip files as sources.

use std::io::Read;
use std::path::PathBuf;
use std::sync::Arc;

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::{Content, Flags, Listed, SavedSource, SkipReason, Skipped, Source, SourceFile};
use crate::DiagnosticKind::Unreadable;
use crate::input::archive::{Archive, Place, Surroundings, has_archive_name, wants_raw_bytes};
use crate::input::{NameFilter, ReadOptions, joined};
use crate::values::path_bytes::path_of;
use crate::{Diagnostic, Error, ErrorKind, Result};

/// Some files, and the source that opens them.
type Group = (Arc<dyn Source>, Vec<SourceFile>);

struct Members {
    archive: Arc<Archive>,
    /// The length of what a member's path inside the source has before its path in the archive.
    prefix: usize,
}

impl Members {
    fn number(&self, file: &SourceFile) -> usize {
        let path = &file.inside.as_deref().unwrap_or_default()[self.prefix..];
        self.archive.members.partition_point(|member| &member.path[..] < path)
    }
}

impl Source for Members {
    fn open(&self, file: &SourceFile, options: &ReadOptions) -> Result<Content> {
        self.archive.read(self.number(file), options).map(Content::of)
    }

    fn bytes(&self, file: &SourceFile) -> Result<Box<dyn Read>> {
        Ok(self.archive.bytes_of(self.number(file))?)
    }
}

/// Puts the members of the archives in a list of files in their place.
pub(crate) struct Archives<'a> {
    flags: &'a Arc<Flags>,
    surroundings: Surroundings,
    groups: Vec<Group>,
    /// The paths of the archives that have been opened.
    pub opened: Vec<PathBuf>,
}

impl<'a> Archives<'a> {
    pub(crate) fn new(flags: &'a Arc<Flags>, surroundings: Surroundings) -> Self {
        Archives { flags, surroundings, groups: Vec::new(), opened: Vec::new() }
    }

    /// Takes the archives out of `listed`, and gives their members. A file that the store remembers as `earlier` stays
    /// what it was taken for.
    pub(crate) fn open_in(
        &mut self,
        listed: &mut Listed,
        source: &dyn Source,
        earlier: Option<&SavedSource>,
    ) -> Result<Vec<Group>> {
        let opens_all = self.flags.later.archives;
        if let (SavedSource::File { path, .. }, [file]) = (&listed.saved, &listed.files[..]) {
            let is_wanted = opens_all
                || !(self.flags.walk.binary || wants_raw_bytes(&self.surroundings.options));
            let was_archive = earlier.map(SavedSource::has_members);
            let place = Place::File(file.path.clone());
            let open = || Archive::open(&file.path, place, file.bytes, &self.surroundings);
            match was_archive.unwrap_or(is_wanted).then(open).transpose()?.flatten() {
                Some(archive) => {
                    listed.saved =
                        SavedSource::Archive { path: path.clone(), flags: Arc::clone(self.flags) };
                    let file = listed.files.swap_remove(0);
                    self.take_members(archive, &file, listed)?;
                }
                None if was_archive == Some(true) => {
                    return Err(Error::new(ErrorKind::BadInput, "it is no longer an archive")
                        .in_file(&file.path));
                }
                None => {}
            }
        } else if opens_all && listed.saved.has_members() {
            for file in std::mem::take(&mut listed.files) {
                if !self.open_walked(&file, || place_of(&file, source), listed)? {
                    listed.files.push(file);
                }
            }
        }
        Ok(std::mem::take(&mut self.groups))
    }

    /// Returns whether `file` is an archive. One that cannot be listed gets a warning, and what the store has of it
    /// stays.
    fn open_walked(
        &mut self,
        file: &SourceFile,
        place: impl FnOnce() -> Result<Place>,
        listed: &mut Listed,
    ) -> Result<bool> {
        if !(self.flags.later.archives && has_archive_name(&file.path)) {
            return Ok(false);
        }
        match place().and_then(|it| Archive::open(&file.path, it, file.bytes, &self.surroundings)) {
            Ok(None) => return Ok(false),
            Ok(Some(archive)) => self.take_members(archive, file, listed)?,
            Err(error) if error.kind() == ErrorKind::Cancelled => return Err(error),
            Err(error) => {
                let inside = path_of(file.inside.as_deref().unwrap_or_default());
                listed.blind_spots.extend(listed.saved.path().map(|root| root.join(inside)));
                listed
                    .skipped
                    .push(Skipped { path: file.path.clone(), reason: SkipReason::Unreadable });
                listed.diagnostics.push(Diagnostic::of_error(Unreadable, &error));
            }
        }
        Ok(true)
    }

    fn take_members(
        &mut self,
        archive: Archive,
        whole: &SourceFile,
        listed: &mut Listed,
    ) -> Result<()> {
        let (archive, outer) = (Arc::new(archive), whole.inside.as_deref().unwrap_or_default());
        let (choice, mut files) = (MemberChoice::of(self.flags)?, Vec::new());
        for (number, member) in archive.members.iter().enumerate() {
            let file = SourceFile {
                path: whole.path.join(path_of(&member.path)),
                inside: Some(joined(outer, &member.path)),
                bytes: member.bytes,
                stamp: whole.stamp.map(|stamp| xxh3_64_with_seed(&member.path, stamp)),
                can_reopen: true,
                readers: whole.readers,
                partner: None,
            };
            if member.is_link() {
                listed.skipped.push(Skipped { path: file.path, reason: SkipReason::Link });
            } else if !choice.takes(&file) {
                listed.skipped.push(Skipped { path: file.path, reason: SkipReason::Ignored });
            } else if !self.open_walked(
                &file,
                || Ok(Place::Member(Arc::clone(&archive), number)),
                listed,
            )? {
                files.push(file);
            }
        }
        self.opened.push(whole.path.clone());
        self.groups.push((Arc::new(Members { archive, prefix: joined(outer, b"").len() }), files));
        Ok(())
    }
}

fn place_of(file: &SourceFile, source: &dyn Source) -> Result<Place> {
    if !source.stamps_content() {
        return Ok(Place::File(file.path.clone()));
    }
    let mut bytes = Vec::new();
    source.bytes(file)?.read_to_end(&mut bytes).map_err(|cause| Error::io_in(&file.path, cause))?;
    Ok(Place::Memory(bytes.into()))
}

/// Which files of an archive or a revision are taken. Being hidden or ignored does not count there.
pub(super) struct MemberChoice {
    names: NameFilter,
    most_bytes: u64,
}

impl MemberChoice {
    pub(super) fn of(flags: &Flags) -> Result<Self> {
        let names = flags.walk.name_filter().map_err(Error::refused)?;
        Ok(MemberChoice { names, most_bytes: flags.walk.max_file_bytes.unwrap_or(u64::MAX) })
    }

    pub(super) fn takes(&self, file: &SourceFile) -> bool {
        let inside = path_of(file.inside.as_deref().unwrap_or_default());
        file.bytes <= self.most_bytes && self.names.allows(&inside, usize::MAX)
    }
}
