//! The revisions of a Git repository as sources, read from its objects.

use std::collections::HashMap;
use std::fmt::Display;
use std::io::{Cursor, Read};
use std::path::Path;
use std::sync::Arc;

use gix::{ObjectId, Repository, ThreadSafeRepository};
use rayon::prelude::*;
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::archive::MemberChoice;
use super::file_system::narrow_readers;
use super::{
    Content, ListRequest, Listed, SavedSource, SkipReason, Skipped, Source, SourceFile, resolve,
};
use crate::input::{Format, ReadOptions, Reader, joined};
use crate::storage::{Readers, encode};
use crate::values::path_bytes::path_of;
use crate::{Error, ErrorKind, Result};

struct Revision {
    repository: ThreadSafeRepository,
    /// The blob of each path.
    blobs: HashMap<Vec<u8>, ObjectId>,
}

fn failure(kind: ErrorKind, path: &Path, what: impl Display, cause: impl Display) -> Error {
    Error::new(kind, format!("{what} ({cause})")).in_file(path)
}

impl Revision {
    fn blob(&self, file: &SourceFile) -> Result<Cursor<Vec<u8>>> {
        let id = self.blobs[file.inside.as_deref().unwrap_or_default()];
        let blob = self.repository.to_thread_local().find_blob(id).map(|mut it| it.take_data());
        blob.map(Cursor::new)
            .map_err(|it| failure(ErrorKind::BadInput, &file.path, "its blob cannot be read", it))
    }
}

impl Source for Revision {
    fn open(&self, file: &SourceFile, options: &ReadOptions) -> Result<Content> {
        Reader::of_member(self.blob(file)?, &file.path, u64::MAX, options).map(Content::of)
    }

    fn bytes(&self, file: &SourceFile) -> Result<Box<dyn Read>> {
        Ok(Box::new(self.blob(file)?))
    }

    fn stamps_content(&self) -> bool {
        true
    }
}

/// The tree that `revision` has for the directory `path`, which may be below the repository's top.
fn tree_of(repository: &Repository, path: &Path, revision: &str) -> Result<ObjectId> {
    let missing = |cause: &dyn Display| {
        failure(ErrorKind::NotFound, path, format_args!("no revision '{revision}'"), cause)
    };
    let object = repository.rev_parse_single(revision).map_err(|it| missing(&it))?.object();
    let tree = object.map_err(|it| missing(&it))?.peel_to_tree().map_err(|it| missing(&it))?;
    let below = || {
        let (path, top) = (path.canonicalize().ok()?, repository.workdir()?.canonicalize().ok()?);
        let below = path.strip_prefix(top).ok()?.to_owned();
        below.iter().next().is_some_and(|first| first != ".git").then_some(below)
    };
    let Some(below) = below() else { return Ok(tree.id) };
    let entry = tree.lookup_entry_by_path(below).map_err(|it| missing(&it))?;
    let entry = entry.filter(|it| it.mode().is_tree()).map(|it| it.object_id());
    entry.ok_or_else(|| {
        Error::new(ErrorKind::NotFound, format!("'{revision}' has no such directory")).in_file(path)
    })
}

pub(super) fn list(request: &ListRequest, revision: &str) -> Result<(Listed, Box<dyn Source>)> {
    let ListRequest { path, flags, .. } = *request;
    let absolute = resolve(path)?;
    let metadata = std::fs::metadata(path).map_err(|cause| Error::io_in(path, cause))?;
    let repository = gix::discover(&absolute)
        .map_err(|it| failure(ErrorKind::BadInput, path, "it is not in a Git repository", it))?;
    let damaged =
        |cause: &dyn Display| failure(ErrorKind::BadInput, path, "a tree cannot be read", cause);
    let (mut trees, mut blobs, mut skipped) =
        (vec![(Vec::new(), tree_of(&repository, path, revision)?)], Vec::new(), Vec::new());
    while let Some((directory, id)) = trees.pop() {
        for entry in repository.find_tree(id).map_err(|it| damaged(&it))?.iter() {
            let entry = entry.map_err(|it| damaged(&it))?;
            let (inside, mode) = (joined(&directory, entry.filename()), entry.mode());
            if matches!(&**entry.filename(), b"" | b"." | b"..") || entry.filename().contains(&b'/')
            {
                return Err(damaged(&"a name in it is no file's name"));
            } else if mode.is_tree() {
                trees.push((inside, entry.object_id()));
            } else if mode.is_blob() {
                blobs.push((inside, entry.object_id()));
            } else {
                let reason = if mode.is_link() { SkipReason::Link } else { SkipReason::Ignored };
                skipped.push(Skipped { path: path.join(path_of(&inside)), reason });
            }
        }
    }
    blobs.sort_unstable();

    // A branch moves by a new file in `refs`, or in the directory itself.
    let refs = ignore::WalkBuilder::new(repository.common_dir().join("refs"))
        .standard_filters(false)
        .build();
    let mut directories =
        Vec::from_iter(refs.flatten().map(|it| it.into_path()).filter(|it| it.is_dir()));
    directories.extend([repository.git_dir(), repository.common_dir()].map(Path::to_owned));
    let directories = directories.iter().filter_map(|it| it.canonicalize().ok()).collect();

    let objects = std::fs::metadata(repository.common_dir()).map(|it| Readers::of(&it));
    let readers = Readers::of(&metadata).and(objects.unwrap_or_default());
    let (repository, seed) = (
        repository.into_sync(),
        xxh3_64(&encode(&(flags.molecule().map(|it| it.to_string()), flags.walk.binary))),
    );
    let file = |repository: &mut Repository, (inside, id): &(Vec<u8>, ObjectId)| {
        let path = path.join(path_of(inside));
        // The same bytes give other records under the name of another format.
        let stamp = xxh3_64_with_seed(
            &[id.as_bytes(), Format::from_path(&path).to_string().as_bytes()].concat(),
            seed,
        );
        // A missing blob gets its error when it is opened.
        let bytes = repository.find_header(*id).map_or(0, |header| header.size());
        SourceFile {
            path,
            inside: Some(inside.clone()),
            bytes,
            stamp: Some(stamp),
            can_reopen: true,
            readers,
            partner: None,
        }
    };
    let mut files: Vec<SourceFile> =
        blobs.par_iter().map_init(|| repository.to_thread_local(), file).collect();
    let choice = MemberChoice::of(flags)?;
    let left_out = files.extract_if(.., |file| !choice.takes(file));
    skipped.extend(left_out.map(|file| Skipped { path: file.path, reason: SkipReason::Ignored }));

    let saved = SavedSource::Repository { path: absolute, flags: Arc::clone(flags) };
    let mut listed = Listed { skipped, ..Listed::new(saved, files, directories) };
    if request.is_thorough {
        narrow_readers(&mut listed, request.store);
    }
    Ok((listed, Box::new(Revision { repository, blobs: blobs.into_iter().collect() })))
}
