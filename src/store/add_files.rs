//! Adding files, directories and streams.

use std::collections::HashSet;
use std::fs::{self, Metadata};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use super::appender::{Appender, Cuts};
use super::edit::Edit;
use super::fingerprint::{FileState, metadata};
use super::pipeline::Pipeline;
use super::transaction::spoilt;
use super::{AddOptions, Mode, Transaction, collection_names};
use crate::input::{Format, ReadOptions, Reader, walk};
use crate::path_bytes::path_of;
use crate::segment::Part;
use crate::{Error, ErrorKind, Id, Result, bwt};

/// How much larger than a compressed file its text is taken to be, when planning segments.
const ASSUMED_EXPANSION: u64 = 4;

/// What one addition did.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Added {
    /// Collections created or changed, or found to be up to date.
    pub collections: u64,
    /// Files and streams indexed.
    pub files: u64,
    /// Records indexed.
    pub records: u64,
    /// Their bytes in the input, after decompression.
    pub input_bytes: u64,
    /// Entries of walked directories that are hidden, ignored, excluded, links or special files.
    pub ignored: u64,
    /// Files of walked directories left out as binary.
    pub binary: u64,
    /// Entries of walked directories that could not be read; each has a warning.
    pub unreadable: u64,
    /// Files that an update found as they were.
    pub unchanged: u64,
    /// Files that an update dropped.
    pub dropped: u64,
    /// Records that are empty because their field is absent or null.
    pub missing_fields: u64,
    /// What could not be read, and why.
    pub warnings: Vec<String>,
    /// What was read, but perhaps not as the user meant.
    pub notices: Vec<String>,
}

struct Source {
    path: PathBuf,
    /// The label less the collection's name.
    label: Vec<u8>,
    metadata: Metadata,
    /// Found in a directory, and so skipped if it is binary or broken.
    is_walked: bool,
    /// A sequence file in a directory of other things.
    is_forced_to_lines: bool,
}

impl Source {
    fn expected_bytes(&self) -> u64 {
        let extension = self.path.extension().unwrap_or_default().to_ascii_lowercase();
        let is_compressed =
            ["gz", "bgz", "bz2", "xz", "zst"].iter().any(|known| extension == *known);
        self.metadata.len() * if is_compressed { ASSUMED_EXPANSION } else { 1 }
    }
}

/// What goes into one collection.
#[derive(Default)]
struct Listing {
    name: Vec<u8>,
    sources: Vec<Source>,
    /// The walked directories, each with the start of its files' labels.
    directories: Vec<(PathBuf, Vec<u8>)>,
}

impl Listing {
    /// Whether `label` names a file that may still be there, in a directory that cannot be read.
    fn is_out_of_sight(&self, label: &[u8]) -> bool {
        self.directories.iter().any(|(directory, start)| {
            let Some([b'/', inside @ ..]) = label.strip_prefix(&start[..]) else { return false };
            let path = directory.join(path_of(inside));
            let is_denied = |error: io::Error| error.kind() == io::ErrorKind::PermissionDenied;
            path.ancestors()
                .skip(1)
                .take_while(|up| up.starts_with(directory))
                .any(|up| fs::read_dir(up).is_err_and(is_denied))
        })
    }
}

impl Transaction {
    /// Adds each of `paths` as a collection named by [`collection_names`], or all as one if the
    /// options give a name. A directory is walked as ripgrep walks it.
    ///
    /// A broken file among `paths` fails the call. One found in a directory is left out, with a
    /// warning in the result.
    pub fn add_files(&mut self, paths: &[impl AsRef<Path>], options: &AddOptions) -> Result<Added> {
        self.add_named(paths, collection_names(paths)?, options)
    }

    /// Adds one file or directory as [`Transaction::add_files`] would if it were called `name`.
    /// Stores that each hold some of many paths can so use the [`collection_names`] of them all.
    pub fn add_file_as(
        &mut self,
        name: impl AsRef<[u8]>,
        path: impl AsRef<Path>,
        options: &AddOptions,
    ) -> Result<Added> {
        self.add_named(&[path], vec![name.as_ref().to_vec()], options)
    }

    fn add_named(
        &mut self,
        paths: &[impl AsRef<Path>],
        names: Vec<Vec<u8>>,
        options: &AddOptions,
    ) -> Result<Added> {
        options.read.validate()?;
        let mut added = Added::default();
        let mut listings: Vec<Listing> = Vec::new();
        listings.extend(options.name.clone().map(|name| Listing { name, ..Listing::default() }));
        for (path, name) in paths.iter().zip(names) {
            let mut label = Vec::new();
            match options.name {
                Some(_) => label = [b"/", &name[..]].concat(),
                None => listings.push(Listing { name, ..Listing::default() }),
            }
            let last = listings.len() - 1;
            self.list(path.as_ref(), label, options, &mut listings[last], &mut added)?;
        }
        let settings = listings
            .iter()
            .map(|listing| self.check_addition(&listing.name, options.mode, options));
        let settings = settings.collect::<Result<Vec<_>>>()?;
        let sources = || listings.iter().flat_map(|listing| &listing.sources);
        let total = sources().map(Source::expected_bytes).sum();
        let is_sized = sources().all(|source| source.metadata.is_file());

        self.change(|this| {
            this.pipeline
                .expect(is_sized.then(|| sources().map(|source| source.metadata.len()).sum()));
            let mut not_utf8 = Vec::new();
            for (listing, settings) in listings.iter().zip(settings) {
                this.open_for_adding(&listing.name, options.mode, settings)?;
                let edit = this.edits.get_mut(&listing.name).ok_or_else(spoilt)?;
                let mut adder =
                    Adder::new(edit, &mut this.pipeline, options, &mut added, &mut not_utf8);
                adder.add_listing(listing, total)?;
            }
            if added.files + added.dropped > 0 {
                this.mark_changed();
            }
            note_encodings(&not_utf8, &mut added);
            Ok(added)
        })
    }

    /// Adds what `source` holds as the collection `name`, whose extension counts as a file's.
    pub fn add_reader(
        &mut self,
        name: impl AsRef<[u8]>,
        source: impl Read + Send,
        options: &AddOptions,
    ) -> Result<Added> {
        let name = name.as_ref();
        let mode = if options.mode == Mode::Update { Mode::Replace } else { options.mode };
        let settings = self.check_addition(name, mode, options)?;
        let shown = String::from_utf8_lossy(name);
        let reader = Reader::new(source, &shown, &limited(&options.read, &self.pipeline))?;
        self.change(|this| {
            this.open_for_adding(name, mode, settings)?;
            this.pipeline.expect(None);
            let (mut added, mut not_utf8) =
                (Added { collections: 1, ..Added::default() }, Vec::new());
            let edit = this.edits.get_mut(name).ok_or_else(spoilt)?;
            Adder::new(edit, &mut this.pipeline, options, &mut added, &mut not_utf8).add_input(
                reader,
                &[],
                &shown,
                None,
            )??;
            note_encodings(&not_utf8, &mut added);
            Ok(added)
        })
    }

    fn list(
        &self,
        path: &Path,
        label: Vec<u8>,
        options: &AddOptions,
        listing: &mut Listing,
        added: &mut Added,
    ) -> Result<()> {
        let mut path = path.to_owned();
        if options.read.explicit_format() == Some(Format::Bwt) && !path.exists() {
            path = bwt::source_files(&path)?.swap_remove(0);
        }
        let metadata = metadata(&path)?;
        if !metadata.is_dir() {
            if self.pipeline.writer.is_own_file(&path) {
                return Err(Error::invalid("a store cannot be added to itself").at(path.display()));
            }
            listing.sources.push(Source {
                path,
                label,
                metadata,
                is_walked: false,
                is_forced_to_lines: false,
            });
            return Ok(());
        }
        let mut found = walk(&path, &options.walk)?;
        let count = found.files.len();
        // The `.s` of a run-length pair stands for both halves.
        let is_second_half = |path: &Path| {
            path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("b"))
                && options.read.format_for(path) == Format::Bwt
        };
        found.files.retain(|file| {
            !self.pipeline.writer.is_own_file(&file.path) && !is_second_half(&file.path)
        });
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
        listing.sources.extend(found.files.into_iter().map(|file| Source {
            label: [&label[..], b"/", &file.relative].concat(),
            is_forced_to_lines: is_mixed && is_sequence(&file.path),
            path: file.path,
            metadata: file.metadata,
            is_walked: true,
        }));
        listing.directories.push((path, label));
        Ok(())
    }
}

fn limited(options: &ReadOptions, pipeline: &Pipeline) -> ReadOptions {
    options.clone().max_record_bytes(options.record_limit().min(pipeline.max_record_bytes()))
}

fn note_encodings(not_utf8: &[String], added: &mut Added) {
    let files = match not_utf8 {
        [] => return,
        [only] => format!("{only} is"),
        [first, others @ ..] => format!("{first} and {} more are", others.len()),
    };
    added.notices.push(format!(
        "{files} not all UTF-8; the bytes are kept as they are, and --encoding would decode them"
    ));
}

struct Adder<'a> {
    edit: &'a mut Edit,
    pipeline: &'a mut Pipeline,
    options: &'a AddOptions,
    added: &'a mut Added,
    not_utf8: &'a mut Vec<String>,
    cuts: Cuts,
}

impl<'a> Adder<'a> {
    fn new(
        edit: &'a mut Edit,
        pipeline: &'a mut Pipeline,
        options: &'a AddOptions,
        added: &'a mut Added,
        not_utf8: &'a mut Vec<String>,
    ) -> Self {
        Adder { edit, pipeline, options, added, not_utf8, cuts: Cuts::default() }
    }

    fn add_listing(&mut self, listing: &Listing, total_bytes: u64) -> Result<()> {
        self.added.collections += 1;
        let expected = listing.sources.iter().map(Source::expected_bytes).sum();
        self.cuts = Cuts {
            segment_bytes: self.pipeline.segment_bytes(expected, total_bytes),
            expected,
            ..Cuts::default()
        };
        if self.options.mode == Mode::Update {
            let present: HashSet<&[u8]> =
                listing.sources.iter().map(|source| &source.label[..]).collect();
            let is_gone =
                |label: &&Vec<u8>| !present.contains(&label[..]) && !listing.is_out_of_sight(label);
            for label in self.edit.labels.keys().filter(is_gone).cloned().collect::<Vec<_>>() {
                self.edit.remove_label(&label);
                self.added.dropped += 1;
            }
        }
        let mut sources: Vec<&Source> = listing.sources.iter().collect();
        sources.sort_by_key(|source| &source.label);
        let mut failures = Vec::new();
        for &source in &sources {
            self.pipeline.advance(0)?;
            match self.add_source(source)? {
                Err(error) if source.is_walked => failures.push(error),
                outcome => outcome?,
            }
        }
        // Options that suit none of a directory's files are a mistake, not some bad files.
        if failures.len() > 1 && failures.len() == sources.len() {
            return Err(failures.swap_remove(0));
        }
        self.added.unreadable += failures.len() as u64;
        self.added.warnings.extend(failures.iter().map(Error::to_string));
        Ok(())
    }

    /// The inner error is the file's, and leaves its label as it was; the outer is the store's.
    fn add_source(&mut self, source: &Source) -> Result<Result<()>> {
        let mut options = limited(&self.options.read, self.pipeline);
        if source.is_forced_to_lines {
            options = options.format(Format::Lines);
        }
        let state = match FileState::of(&source.path, &source.metadata, &options) {
            Ok(state) => state,
            Err(error) => return Ok(Err(error)),
        };
        let is_update = self.options.mode == Mode::Update;
        if is_update
            && self.edit.labels.get(&source.label).is_some_and(|pieces| state.is_indexed_as(pieces))
        {
            self.added.unchanged += 1;
            return self.pipeline.advance(source.metadata.len()).map(Ok);
        }
        let reader = match Reader::open(&source.path, &options) {
            Ok(reader) => reader,
            Err(error) => return Ok(Err(error)),
        };
        if source.is_walked && reader.is_binary() && !self.options.walk.takes_binary() {
            self.added.binary += 1;
            if is_update && self.edit.piece_count(&source.label) > 0 {
                self.edit.remove_label(&source.label);
                self.added.dropped += 1;
            }
            return self.pipeline.advance(source.metadata.len()).map(Ok);
        }
        if !source.is_walked && reader.is_binary() && reader.format() == Format::Lines {
            self.added.notices.push(format!(
                "{} holds NUL bytes, which are kept as they are; if it is text, name its --encoding",
                source.path.display()
            ));
        }
        self.add_input(reader, &source.label, &source.path.to_string_lossy(), Some(&state))
    }

    fn add_input(
        &mut self,
        mut reader: Reader,
        label: &[u8],
        shown: &str,
        state: Option<&FileState>,
    ) -> Result<Result<()>> {
        let (earlier, replaces) = (self.edit.piece_count(label), self.options.mode == Mode::Update);
        let next_number = if replaces { 1 } else { self.edit.next_number(label) };
        let format = reader.format();
        let shift =
            if matches!(format, Format::Bracket | Format::Bwt) { 0 } else { next_number - 1 };
        let head =
            Part { label: label.to_vec(), starts_input: true, next_number, ..Part::default() };
        let mut appender =
            Appender::begin(self.edit, self.pipeline, self.cuts, format.is_sequence(), head)?;

        let (mut records, mut raw_bytes, mut plain_bytes) = (0, 0, 0);
        let outcome = loop {
            let has_ended = match reader.next_record() {
                Ok(Some(record)) => {
                    let id = if let Id::Number(number) = record.id {
                        Id::Number(number.wrapping_add(shift))
                    } else {
                        record.id
                    };
                    appender.push(id, record.text, record.layout)?;
                    false
                }
                Ok(None) => true,
                Err(error) => break Err(error),
            };
            if records == 0 {
                appender.part.origin = reader.origin();
            }
            appender.part.input_bytes +=
                reader.plain_bytes() - std::mem::replace(&mut plain_bytes, reader.plain_bytes());
            appender.pipeline.advance(
                reader.raw_bytes() - std::mem::replace(&mut raw_bytes, reader.raw_bytes()),
            )?;
            if has_ended {
                break state.map(|state| state.fingerprint(reader.content_hash())).transpose();
            }
            records += 1;
        };
        appender.part.fingerprint = outcome.as_ref().ok().copied().flatten();
        self.cuts = appender.finish();
        if let Err(error) = outcome {
            self.edit.remove_pieces(label, earlier..self.edit.piece_count(label));
            return if error.kind() == ErrorKind::Cancelled { Err(error) } else { Ok(Err(error)) };
        }
        if replaces {
            self.edit.remove_pieces(label, 0..earlier);
        }
        let notes = reader.notes();
        self.not_utf8.extend((notes.not_utf8 && !reader.is_binary()).then(|| shown.to_owned()));
        self.added.missing_fields += notes.missing_fields;
        self.added.files += 1;
        self.added.records += records;
        self.added.input_bytes += plain_bytes;
        Ok(Ok(()))
    }
}
