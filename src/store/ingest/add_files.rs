//! Adding files, directories and streams.

use std::collections::HashSet;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use super::file_indexer::{FileIndexer, Sizes};
use super::input::Input;
use super::listing::Listing;
use super::naming::name_suffixes;
use super::read_ahead::ReadAhead;
use super::update;
use crate::input::Reader;
use crate::store::flags::Flags;
use crate::store::sources::{Source, is_same_path};
use crate::store::write::report::AddReport;
use crate::store::{AddOptions, Added, Mode, Transaction, collection_names};
use crate::{Error, Result};

impl Transaction {
    /// Adds each of `paths` as a collection named by [`collection_names`], or all as one if the
    /// options give a name. A directory is walked as ripgrep walks it.
    ///
    /// In any mode but [`Mode::New`], a path goes to the collection that came from it, if that is
    /// named by another suffix of the path: `x/log` rather than a new `log`.
    ///
    /// A broken file among `paths` fails the call. One found in a directory is left out, with a
    /// warning in the result.
    pub fn add_files(&mut self, paths: &[impl AsRef<Path>], options: &AddOptions) -> Result<Added> {
        let mut names = collection_names(paths)?;
        if options.mode != Mode::New && options.name.is_none() {
            let mut taken: HashSet<Vec<u8>> = names.iter().cloned().collect();
            for (path, name) in paths.iter().zip(&mut names) {
                let existing = self.existing_name(path.as_ref(), name)?;
                if let Some(existing) = existing.filter(|existing| taken.insert(existing.clone())) {
                    *name = existing;
                }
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

    /// Chooses among the collections that are named by a suffix of `path`: the one that came from
    /// `path`, or else `name` if it exists, or else the one with the longest name.
    fn existing_name(&self, path: &Path, name: &[u8]) -> Result<Option<Vec<u8>>> {
        let mut existing = Vec::new();
        for suffix in name_suffixes(path)? {
            existing.extend(self.has(&suffix)?.then_some(suffix));
        }
        let came_from_it = |suffix: &&Vec<u8>| {
            let sources = self.sources_of(suffix);
            sources.of_label(&[]).iter().filter_map(Source::path).any(|it| is_same_path(it, path))
        };
        let by_name = || existing.iter().find(|suffix| *suffix == name);
        let longest = || existing.first().filter(|suffix| suffix.len() > name.len());
        Ok(existing.iter().find(came_from_it).or_else(by_name).or_else(longest).cloned())
    }

    fn add_named(
        &mut self,
        paths: &[impl AsRef<Path>],
        names: Vec<Vec<u8>>,
        options: &AddOptions,
    ) -> Result<Added> {
        options.read.validate()?;
        let (mut report, flags) = (AddReport::default(), Arc::new(Flags::of(options)));
        let mut listings: Vec<Listing> = Vec::new();
        listings.extend(options.name.clone().map(Listing::named));
        for (path, name) in paths.iter().zip(names) {
            let mut label = Vec::new();
            match options.name {
                Some(_) => label = [b"/", &name[..]].concat(),
                None => listings.push(Listing::named(name)),
            }
            let last = listings.len() - 1;
            let walk = flags.walk.for_directory(path.as_ref());
            let own = if walk == flags.walk {
                Arc::clone(&flags)
            } else {
                Arc::new(Flags::of(options).with_walk(walk))
            };
            let (path, pool) = (path.as_ref(), self.workspace().pool());
            let store = self.workspace().store();
            pool.run(|| listings[last].add(path, label, &own, store, &mut report))?;
        }
        let settings = listings
            .iter()
            .map(|listing| self.check_addition(&listing.name, options.mode, options));
        let settings = settings.collect::<Result<Vec<_>>>()?;
        listings.iter_mut().for_each(|listing| listing.files.sort_by(|a, b| a.label.cmp(&b.label)));
        // An update reads little of most files.
        for listing in listings.iter_mut().filter(|_| options.mode != Mode::Update) {
            listing.sample_fields(self.workspace().budget().max_record_bytes());
        }
        let mut to_read = Vec::new();
        for listing in &listings {
            let is_updated = options.mode == Mode::Update && self.open(&listing.name)?;
            let known = if is_updated { Some(&*self.opened(&listing.name)?.pending) } else { None };
            known.map_or(Ok(()), |pending| update::check(pending, listing, &options.read))?;
            to_read.extend(listing.to_read(known));
        }
        let files = || listings.iter().flat_map(|listing| &listing.files);
        let is_sized = files().all(|file| file.metadata.is_file());
        let sizes = Sizes::of(listings.iter(), self.workspace());

        self.change(|this| {
            this.workspace()
                .expect(is_sized.then(|| files().map(|file| file.metadata.len()).sum()));
            ReadAhead::during(&to_read, |ahead| {
                listings.iter().zip(settings).try_for_each(|(listing, settings)| {
                    this.open_for_adding(&listing.name, options.mode, settings)?;
                    let indexer =
                        FileIndexer::new(this.opened(&listing.name)?, options.mode, &mut report);
                    indexer.add_listing(listing, sizes, ahead)?;
                    if this.opened(&listing.name)?.pending.has_new_sources() {
                        this.mark_changed();
                    }
                    Ok::<_, Error>(())
                })
            })?;
            if report.added.files + report.added.dropped > 0 {
                this.mark_changed();
            }
            Ok(report.finish())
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
        let plan = self.check_stream(name, options)?;
        let shown = String::from_utf8_lossy(name);
        let read =
            Flags::of(options).read().within_memory(self.workspace().budget().max_record_bytes());
        let input = Input::new(Reader::new(source, &shown, &read)?, &shown, options.molecule);
        self.change(|this| {
            this.open_for_stream(name, plan)?;
            let mut report = AddReport::default();
            report.added.collections = 1;
            let mut indexer = FileIndexer::new(this.opened(name)?, options.mode, &mut report);
            indexer.add_input(input, &[], None, Vec::new())??;
            Ok(report.finish())
        })
    }
}
