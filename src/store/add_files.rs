//! Adding files, directories and streams.

use std::io::Read;
use std::path::Path;

use super::adder::{Adder, format_notice, limited};
use super::listing::{Listing, Source};
use super::naming::existing_name;
use super::transaction::spoilt;
use super::{AddOptions, Mode, Transaction, collection_names};
use crate::Result;
use crate::input::Reader;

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

impl Transaction {
    /// Adds each of `paths` as a collection named by [`collection_names`], or all as one if the
    /// options give a name. A directory is walked as ripgrep walks it.
    ///
    /// In any mode but [`Mode::New`], a path whose name is not in the store goes to the collection
    /// that is named by a longer suffix of it, if there is one: `x/log` rather than a new `log`.
    ///
    /// A broken file among `paths` fails the call. One found in a directory is left out, with a
    /// warning in the result.
    pub fn add_files(&mut self, paths: &[impl AsRef<Path>], options: &AddOptions) -> Result<Added> {
        let mut names = collection_names(paths)?;
        if options.mode != Mode::New && options.name.is_none() {
            for (path, name) in paths.iter().zip(&mut names) {
                *name = existing_name(path.as_ref(), std::mem::take(name), |name| self.has(name))?;
            }
        }
        self.add_named(paths, names, options)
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
        listings.extend(options.name.clone().map(Listing::named));
        for (path, name) in paths.iter().zip(names) {
            let mut label = Vec::new();
            match options.name {
                Some(_) => label = [b"/", &name[..]].concat(),
                None => listings.push(Listing::named(name)),
            }
            let last = listings.len() - 1;
            listings[last].add(path.as_ref(), label, options, &self.pipeline.writer, &mut added)?;
        }
        let settings = listings
            .iter()
            .map(|listing| self.check_addition(&listing.name, options.mode, options));
        let settings = settings.collect::<Result<Vec<_>>>()?;
        for listing in &listings {
            if options.mode == Mode::Update && self.open(&listing.name)? {
                listing.check_read_options(&self.edits[&listing.name], &options.read)?;
            }
        }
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
        let mode = options.mode.without_files();
        let settings = self.check_addition(name, mode, options)?;
        let shown = String::from_utf8_lossy(name);
        let reader = Reader::new(source, &shown, &limited(&options.read, &self.pipeline))?;
        self.change(|this| {
            this.open_for_adding(name, mode, settings)?;
            this.pipeline.expect(None);
            let (mut added, mut not_utf8) =
                (Added { collections: 1, ..Added::default() }, Vec::new());
            added.notices.extend(format_notice(&reader, &options.read, &shown));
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
