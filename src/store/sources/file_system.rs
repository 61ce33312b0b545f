//! The file system as a source.

use std::collections::HashMap;
use std::fs::{self, File, Metadata};
use std::io::Read;
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use super::ignore_rules::outer_rules;
use super::inventory::{Inventory, Tree};
use super::landmarks::device;
use super::stamps::{stamp, wait_until_settled};
use super::{
    Content, FileState, Landmarks, ListRequest, Listed, SavedSource, SkipReason, Skipped, Source,
    SourceFile, combine,
};
use crate::DiagnosticKind::Unreadable;
use crate::input::{Format, ReadOptions, Reader, walk};
use crate::segment::Fingerprint;
use crate::storage::{Readers, is_file_of_store};
use crate::values::path_bytes::path_of;
use crate::{Diagnostic, Error, Result, bwt};

/// How much of each file is fetched ahead. In a longer file the system goes on reading ahead by itself.
const FETCHED_BYTES: usize = 256 << 10;

pub(crate) struct FileSystem;

impl FileSystem {
    pub(super) fn list(request: &ListRequest) -> Result<Listed> {
        let options = request.flags.read();
        let path = file_named(request.path, &options)?;
        let (metadata, absolute) = (metadata(&path)?, resolve(&path)?);
        let mut listed = if metadata.is_dir() {
            list_directory(request, absolute, &metadata)?
        } else if is_file_of_store(&path, request.store) {
            return Err(Error::invalid("a store cannot be added to itself").in_file(&path));
        } else {
            list_file(request, absolute, source_file(path, None, &metadata, &options))
        };
        if request.is_thorough {
            narrow_readers(&mut listed, request.store);
        }
        Ok(listed)
    }
}

impl Source for FileSystem {
    fn open(&self, file: &SourceFile, options: &ReadOptions) -> Result<Content> {
        let opened = match file.inside {
            None => Ok(Reader::open(&file.path, options)?),
            Some(_) => Reader::open_walked(&file.path, options)?,
        };
        Ok(Content::of(opened))
    }

    fn bytes(&self, file: &SourceFile) -> Result<Box<dyn Read>> {
        Ok(Box::new(File::open(&file.path).map_err(|cause| Error::io_in(&file.path, cause))?))
    }

    fn fetch_ahead(&self, file: &SourceFile) {
        // Opening a pipe could block, or take its data.
        if file.can_reopen
            && let Ok(file) = File::open(&file.path)
        {
            #[cfg(target_os = "linux")]
            crate::system::readahead::fetch(
                std::os::fd::AsRawFd::as_raw_fd(&file),
                0,
                FETCHED_BYTES,
            );
            #[cfg(not(target_os = "linux"))]
            let _ = std::io::copy(&mut file.take(FETCHED_BYTES as u64), &mut std::io::sink());
        }
    }
}

impl FileSystem {
    /// The one file that `path` names.
    pub(crate) fn file(path: &Path, options: &ReadOptions) -> Result<SourceFile> {
        let path = file_named(path, options)?;
        let metadata = metadata(&path)?;
        Ok(source_file(path, None, &metadata, options))
    }

    /// Whether the file at `path`, read with `options`, has the content that `known` was taken from.
    pub(crate) fn has_content(path: &Path, options: &ReadOptions, known: Fingerprint) -> bool {
        FileSystem::file(path, options)
            .is_ok_and(|file| FileState::new(&FileSystem, &file, options).has_content_of(known))
    }
}

fn list_file(request: &ListRequest, absolute: PathBuf, mut file: SourceFile) -> Listed {
    let target = absolute.is_symlink().then(|| absolute.canonicalize().ok()).flatten();
    let places = [Some(&absolute), target.as_ref()].into_iter().flatten();
    let directories = Vec::from_iter(places.filter_map(|it| Some(it.parent()?.to_owned())));
    // These paths name a different file in each process, so they are saved as streams.
    let is_descriptor =
        ["/dev/stdin", "/dev/fd", "/proc/self/fd"].iter().any(|it| absolute.starts_with(it));
    if !file.can_reopen {
        // The permissions of a pipe say nothing of what goes through it.
        file.readers = Readers::default();
    }
    let saved = match file.can_reopen && !is_descriptor {
        true => SavedSource::File { path: absolute, flags: Arc::clone(request.flags) },
        false => SavedSource::Stream,
    };
    Listed::new(saved, vec![file], directories)
}

fn list_directory(request: &ListRequest, absolute: PathBuf, metadata: &Metadata) -> Result<Listed> {
    let ListRequest { path, flags, label, store, is_thorough, unchanged, inventoried_files } =
        *request;
    let root = path.canonicalize().map_err(|cause| Error::io_in(path, cause))?;
    // Where sizes and the targets of links choose the files, their directories do not show every change.
    let takes_inventory = inventoried_files < u64::MAX
        && !(flags.walk.follows_links
            || flags.walk.max_file_bytes.is_some()
            || flags.later.archives);
    let rules = takes_inventory.then(|| outer_rules(&root, flags)).flatten();
    if takes_inventory && store.starts_with(&root) {
        // A writer has only just made its files there.
        store
            .parent()
            .and_then(|it| fs::metadata(it).ok())
            .inspect(|it| _ = wait_until_settled(it));
    }
    let (began, options) = (SystemTime::now(), flags.read());
    let found = walk(path, label, &flags.walk, is_thorough, unchanged.map(|it| &it.changed))?;
    let kept = unchanged.map_or(&[][..], |it| &it.directories);
    let mut directories = Vec::from_iter(kept.iter().map(|it| root.join(path_of(&it.inside))));
    let is_worth_it = found.files.len() as u64 + kept.iter().map(|it| it.files).sum::<u64>()
        >= inventoried_files
        && found.files.iter().all(|file| device(&file.metadata) == device(metadata));
    let inventory = rules.filter(|_| is_worth_it).map(|outer_rules| Inventory {
        outer_rules,
        has_sequences: found.files.iter().any(|file| Format::from_path(&file.path).is_sequence()),
        directories: Tree { root, store: store.to_owned() }.describe(&found, began, kept.to_vec()),
    });
    let skip = |inside: &[u8], reason| Skipped { path: path.join(path_of(inside)), reason };
    let mut skipped = Vec::from_iter(found.ignored.iter().map(|it| skip(it, SkipReason::Ignored)));
    skipped.extend(found.links.iter().map(|it| skip(it, SkipReason::Link)));
    let (mut blind_spots, mut diagnostics) = (Vec::new(), Vec::new());
    for fault in found.faults {
        skipped.push(skip(&fault.inside, SkipReason::Unreadable));
        blind_spots.extend(fault.hides_files.then(|| absolute.join(path_of(&fault.inside))));
        diagnostics.push(Diagnostic::new(Unreadable, fault.message));
    }

    let is_dataset = options.has_fields() && !flags.walk.hidden;
    let (mut files, mut elsewhere) = (Vec::with_capacity(found.files.len()), Vec::new());
    for file in found.files {
        // The `.s` of a run-length pair stands for both halves.
        let is_second_half =
            has_suffix(&file.relative, ".b") && options.format_for(&file.path) == Format::Bwt;
        if is_second_half
            || is_file_of_store(&file.path, store)
            || (is_dataset && is_work_file(&file.relative))
        {
            skipped.push(Skipped { path: file.path, reason: SkipReason::Ignored });
            continue;
        }
        if device(&file.metadata) != device(metadata) {
            elsewhere.push(path_of(&file.relative));
        }
        files.push(source_file(file.path, Some(file.relative), &file.metadata, &options));
    }

    directories.extend(found.directories);
    directories.extend(absolute.ancestors().map(|it| it.join(".git/info")).find(|it| it.is_dir()));
    let (flags, device) = (Arc::clone(flags), device(metadata));
    let saved = SavedSource::Directory { path: absolute, flags, device };
    let landmarks = Landmarks::of(&saved, elsewhere);
    Ok(Listed {
        saved,
        landmarks,
        files,
        skipped,
        blind_spots,
        diagnostics,
        directories,
        inventory,
    })
}

/// Whether the file at `inside` is one that Spark and its like keep beside a dataset's parts. Their names,
/// or their directories', start with `_`. So may those of ordinary JSON and CSV files, which are taken.
fn is_work_file(inside: &[u8]) -> bool {
    let names = || inside.split(|&byte| byte == b'/');
    let is_marked = |name: &[u8]| name.starts_with(b"_") && !name.contains(&b'=');
    let is_columnar = [".parquet", ".arrow", ".feather"].iter().any(|it| has_suffix(inside, it));
    names().any(|name| matches!(name, b"_temporary" | b"_delta_log" | b"_spark_metadata"))
        || (is_columnar && names().any(is_marked))
        || names().next_back().is_some_and(|name| is_marked(name) && !name.contains(&b'.'))
}

/// Whether `path` ends with `suffix`, ignoring ASCII case.
fn has_suffix(path: &[u8], suffix: &str) -> bool {
    path[path.len().saturating_sub(suffix.len())..].eq_ignore_ascii_case(suffix.as_bytes())
}

/// Narrows each file's readers by the permissions of the directories above it. Directories that are above the store too
/// are skipped, since they protect the store just as well.
pub(super) fn narrow_readers(listed: &mut Listed, store: &Path) {
    let Some(root) = listed.saved.path().and_then(|path| path.canonicalize().ok()) else { return };
    let store = store.parent().and_then(|it| it.canonicalize().ok()).unwrap_or_default();
    let mut known = HashMap::<PathBuf, Readers>::new();
    let mut of_directory = |directory: &Path| {
        *known.entry(directory.to_owned()).or_insert_with(|| {
            let apart = directory.ancestors().take_while(|it| !store.starts_with(it));
            let each = apart.filter_map(|it| fs::metadata(it).ok()).map(|it| Readers::of(&it));
            each.fold(Readers::default(), Readers::and)
        })
    };
    fn parent_of(file: &SourceFile) -> Option<&[u8]> {
        let inside = file.inside.as_ref()?;
        Some(&inside[..memchr::memrchr(b'/', inside).unwrap_or(0)])
    }
    for files in listed.files.chunk_by_mut(|a, b| parent_of(a) == parent_of(b)) {
        let readers = match parent_of(&files[0]) {
            Some(parent) => of_directory(&root.join(path_of(parent))),
            None => of_directory(root.parent().unwrap_or(&root)),
        };
        files.iter_mut().for_each(|file| file.readers = file.readers.and(readers));
    }
}

fn source_file(
    path: PathBuf,
    inside: Option<Vec<u8>>,
    metadata: &Metadata,
    options: &ReadOptions,
) -> SourceFile {
    let file = plain_file(path, inside, metadata);
    if options.explicit_format().unwrap_or_else(|| Format::from_path(&file.path)) != Format::Bwt {
        return file;
    }
    // A missing or broken half of a run-length pair is reported later, when the file is opened.
    let half = |path: PathBuf| fs::metadata(&path).ok().map(|it| plain_file(path, None, &it));
    let halves = bwt::source_files(&file.path).unwrap_or_default();
    let mut halves = Vec::from_iter(halves.into_iter().filter_map(half));
    let stamps = halves.iter().map(|half| half.stamp).collect::<Option<Vec<u64>>>();
    let stamp = stamps.filter(|all| !all.is_empty()).map(|all| combine(&all));
    let partner = (halves.len() == 2).then(|| halves.pop().map(Box::new)).flatten();
    let path = halves.pop().filter(|_| partner.is_some()).map_or(file.path, |first| first.path);
    SourceFile { path, stamp, partner, ..file }
}

fn plain_file(path: PathBuf, inside: Option<Vec<u8>>, metadata: &Metadata) -> SourceFile {
    SourceFile {
        path,
        inside,
        bytes: metadata.len(),
        stamp: stamp(metadata),
        can_reopen: metadata.is_file(),
        readers: Readers::of(metadata),
        partner: None,
    }
}

/// The file that `path` names. The stem of a run-length pair names its first half.
fn file_named(path: &Path, options: &ReadOptions) -> Result<PathBuf> {
    if options.explicit_format() == Some(Format::Bwt) && !path.exists() {
        return Ok(bwt::source_files(path)?.swap_remove(0));
    }
    Ok(path.to_owned())
}

fn metadata(path: &Path) -> Result<Metadata> {
    fs::metadata(path).map_err(|cause| Error::io_in(path, cause))
}

/// `path` without `.` or `..`. Links are followed only where `..` makes that necessary.
pub(crate) fn resolve(path: &Path) -> Result<PathBuf> {
    let resolved = std::path::absolute(path).and_then(|absolute| {
        let mut resolved = PathBuf::new();
        for component in absolute.components() {
            resolved.push(component);
            if component == Component::ParentDir {
                resolved = resolved.canonicalize()?;
            }
        }
        Ok(resolved)
    });
    resolved.map_err(|cause| Error::io_in(path, cause))
}
