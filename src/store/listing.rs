//! The files that go into one collection.

use std::fs::{self, Metadata};
use std::io;
use std::path::{Path, PathBuf};

use super::edit::Edit;
use super::fingerprint::{file_named, metadata};
use super::{AddOptions, Added};
use crate::input::{Format, ReadOptions, walk};
use crate::path_bytes::path_of;
use crate::storage::FileWriter;
use crate::{Error, Result};

/// How much larger than a compressed file its text is taken to be, when planning segments.
const ASSUMED_EXPANSION: u64 = 4;

pub(super) struct Source {
    pub path: PathBuf,
    /// The label less the collection's name.
    pub label: Vec<u8>,
    pub metadata: Metadata,
    /// Found in a directory, and so skipped if it is binary or broken.
    pub is_walked: bool,
    /// A sequence file in a directory of other things.
    pub is_forced_to_lines: bool,
}

impl Source {
    pub(super) fn expected_bytes(&self) -> u64 {
        let extension = self.path.extension().unwrap_or_default().to_ascii_lowercase();
        let is_compressed =
            ["gz", "bgz", "bz2", "xz", "zst"].iter().any(|known| extension == *known);
        self.metadata.len() * if is_compressed { ASSUMED_EXPANSION } else { 1 }
    }
}

/// What goes into one collection.
#[derive(Default)]
pub(super) struct Listing {
    pub name: Vec<u8>,
    pub sources: Vec<Source>,
    /// The walked directories, each with the start of its files' labels.
    directories: Vec<(PathBuf, Vec<u8>)>,
}

impl Listing {
    pub(super) fn named(name: Vec<u8>) -> Self {
        Listing { name, ..Listing::default() }
    }

    /// Adds the file at `path`, or the files under it, with labels that start with `label`.
    pub(super) fn add(
        &mut self,
        path: &Path,
        label: Vec<u8>,
        options: &AddOptions,
        store: &FileWriter,
        added: &mut Added,
    ) -> Result<()> {
        let path = file_named(path, &options.read)?;
        let metadata = metadata(&path)?;
        if !metadata.is_dir() {
            if store.is_own_file(&path) {
                return Err(Error::invalid("a store cannot be added to itself").at(path.display()));
            }
            self.sources.push(Source {
                path,
                label,
                metadata,
                is_walked: false,
                is_forced_to_lines: false,
            });
            return Ok(());
        }
        let mut found = walk(&path, &[&self.name[..], &label].concat(), &options.walk)?;
        let count = found.files.len();
        // The `.s` of a run-length pair stands for both halves.
        let is_second_half = |path: &Path| {
            path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("b"))
                && options.read.format_for(path) == Format::Bwt
        };
        found.files.retain(|file| !store.is_own_file(&file.path) && !is_second_half(&file.path));
        added.ignored += found.skipped + (count - found.files.len()) as u64;
        added.unreadable += found.warnings.len() as u64;
        added.warnings.append(&mut found.warnings);

        let is_guessed = options.read.explicit_format().is_none();
        let is_sequence = |path: &Path| {
            is_guessed
                && Format::from_path(path).is_sequence()
                && options.read.format_for(path).is_sequence()
        };
        let sequences = found.files.iter().filter(|file| is_sequence(&file.path)).count();
        let is_mixed = sequences > 0 && sequences < found.files.len();
        if is_mixed {
            added.notices.push(format!(
                "{} mixes sequence files with others, so the {sequences} sequence file(s) are read as lines; \
                 choose them with -g, or name them",
                path.display()
            ));
        }
        self.sources.extend(found.files.into_iter().map(|file| Source {
            label: [&label[..], b"/", &file.relative].concat(),
            is_forced_to_lines: is_mixed && is_sequence(&file.path),
            path: file.path,
            metadata: file.metadata,
            is_walked: true,
        }));
        self.directories.push((path, label));
        Ok(())
    }

    /// Whether `label` names a file that a walk passed over, and that is or may be still there.
    pub(super) fn is_out_of_sight(&self, label: &[u8]) -> bool {
        use io::ErrorKind::{NotADirectory, NotFound};
        self.directories.iter().any(|(directory, start)| {
            let Some([b'/', inside @ ..]) = label.strip_prefix(&start[..]) else { return false };
            match fs::symlink_metadata(directory.join(path_of(inside))) {
                Ok(metadata) => metadata.is_file(),
                Err(error) => !matches!(error.kind(), NotFound | NotADirectory),
            }
        })
    }

    /// Refuses to update `edit` if that would read one of its files with other options than before.
    pub(super) fn check_read_options(&self, edit: &Edit, read: &ReadOptions) -> Result<()> {
        let (as_given, as_lines) =
            (read.signature(), read.clone().format(Format::Lines).signature());
        for source in &self.sources {
            let last = edit.labels.get(&source.label).and_then(|pieces| pieces.last());
            let Some(known) = last.and_then(|piece| piece.part.fingerprint) else { continue };
            // Such a file is lines for as long as its directory is mixed.
            let follows_directory = || {
                source.is_walked
                    && read.explicit_format().is_none()
                    && Format::from_path(&source.path).is_sequence()
            };
            if known.options != as_given && !(known.options == as_lines && follows_directory()) {
                return Err(Error::invalid(
                    "it was added with another --format, --field, --id-field, --delimiter or \
                     --encoding; repeat those options, or use --replace",
                )
                .at(source.path.display()));
            }
        }
        Ok(())
    }
}
