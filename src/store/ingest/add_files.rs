//! Adding files, directories and streams.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::adoption;
use super::indexer::{Indexer, Missed, Sizes};
use super::input::Input;
use super::listing::{ListedFile, Listing, ListingContext};
use super::read_ahead::ReadAhead;
use crate::input::Reader;
use crate::store::sources::Flags;
use crate::store::write::report::AddReport;
use crate::store::write::transaction::Opened;
use crate::store::{AddOptions, Added, Mode, Transaction, collection_names};
use crate::values::path_bytes::path_of;
use crate::{Cancel, Error, Result};

/// The files that [`Transaction::add_files`] would open for the directory `path`, by their paths inside it.
pub fn files_under(path: impl AsRef<Path>, options: &AddOptions) -> Result<Vec<PathBuf>> {
    let (path, mut report) = (path.as_ref(), AddReport::default());
    let mut listing = Listing::new(collection_names(&[path])?.remove(0), true);
    let occasion = ListingContext {
        store: Path::new(""),
        max_record_bytes: usize::MAX,
        cancel: &Cancel::new(),
        windows: &Arc::default(),
        is_update: false,
        inventoried_files: u64::MAX,
        asks_watch: false,
    };
    listing.add(
        (path, &Arc::new(Flags::of(options)).for_path(path)),
        (&[], None),
        occasion,
        &mut report,
    )?;
    Ok(listing.files.iter().filter_map(|file| file.inside.as_deref()).map(path_of).collect())
}

impl Transaction {
    /// Adds each of `paths` as a collection named by [`collection_names`], or all as one if the
    /// options give a name. A directory is walked as ripgrep walks it, and the members of a tar or zip
    /// file are read as if it were one.
    ///
    /// In any mode but [`Mode::New`], a path goes to the collection that came from it, if that is
    /// named by another suffix of the path: `x/log` rather than a new `log`. In [`Mode::Update`], so does a
    /// directory that has been renamed.
    ///
    /// A broken file among `paths` fails the call. One found in a directory is left out, with a
    /// warning in the result.
    pub fn add_files(&mut self, paths: &[impl AsRef<Path>], options: &AddOptions) -> Result<Added> {
        let mut names = collection_names(paths)?;
        if options.mode != Mode::New && options.name.is_none() && options.revisions.is_empty() {
            self.find_existing(paths, &mut names, options.mode)?;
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
        let mut report = AddReport::default();
        let mut listings = self.list(paths, names, options, &mut report)?;
        let mut plans = Vec::new();
        for listing in &mut listings {
            let settings = self.check_addition(&listing.name, options.mode, options)?;
            let is_update = options.mode == Mode::Update && self.open(&listing.name)?;
            plans.push((settings, is_update));
            // An update skips most files, so sampling them would not pay.
            if !is_update {
                listing.sample_fields();
            }
        }
        let (mut to_read, mut has_earlier_files) = (Vec::new(), false);
        for (listing, &(_, is_update)) in listings.iter().zip(&plans) {
            has_earlier_files |= options.mode != Mode::Replace && self.has(&listing.name)?;
            let known = if is_update { Some(&*self.opened(&listing.name)?.pending) } else { None };
            known.map_or(Ok(()), |pending| adoption::check(pending, listing, &options.read))?;
            to_read.extend(listing.to_read(known));
        }
        let is_sized = listings.iter().flat_map(|it| &it.files).all(|file| file.can_reopen);
        let sizes = Sizes::of(listings.iter(), self.workspace());

        self.change(|this| {
            this.workspace().expect(is_sized.then(|| listings.iter().map(Listing::bytes).sum()));
            ReadAhead::during(&to_read, |ahead| {
                let mut rest = &to_read[..];
                for (listing, (settings, is_update)) in listings.iter().zip(plans) {
                    this.open_for_adding(&listing.name, options.mode, settings)?;
                    let own = rest.split_off(..listing.files.len()).filter(|_| is_update);
                    let missed = take_in(
                        this.opened(&listing.name)?,
                        listing,
                        own,
                        sizes,
                        ahead,
                        &mut report,
                    )?;
                    missed.warn_if_mostly_not_text(listing, &mut report);
                    if let Some(replaced) =
                        this.replaced(&listing.name).filter(|_| options.mode == Mode::Replace)
                    {
                        missed.check_none_is_lost(listing, replaced)?;
                    }
                    let Opened { pending, workspace, .. } = this.opened(&listing.name)?;
                    pending.set_inventory(listing.inventory_of(pending, workspace)?);
                    if pending.has_new_sources() {
                        this.mark_changed();
                    }
                }
                Ok::<_, Error>(())
            })?;
            if report.added.files + report.added.dropped > 0 {
                this.mark_changed();
            }
            if !has_earlier_files && !options.is_part {
                report.check_kept_was_found()?;
            }
            Ok(report.finish())
        })
    }

    /// A listing for each collection that `paths` go to.
    fn list(
        &mut self,
        paths: &[impl AsRef<Path>],
        names: Vec<Vec<u8>>,
        options: &AddOptions,
        report: &mut AddReport,
    ) -> Result<Vec<Listing>> {
        let (store, pool) = (self.workspace().store().to_owned(), self.workspace().pool());
        let (max_record_bytes, cancel) =
            (self.workspace().budget().max_record_bytes(), self.workspace().cancel().clone());
        let inventoried_files = self.workspace().tuning().inventoried_files;
        let (mut listings, windows) = (Vec::new(), Arc::default());
        for revision in
            options.revisions.iter().map(Some).chain(options.revisions.is_empty().then_some(None))
        {
            let flags = Arc::new(Flags::of(options).at_revision(revision));
            let listing = |name: &Vec<u8>| {
                let suffix = revision.map(|it| format!("@{it}")).unwrap_or_default();
                Listing::new([name, suffix.as_bytes()].concat(), false)
            };
            listings.extend(options.name.as_ref().map(listing));
            for (path, name) in paths.iter().map(AsRef::as_ref).zip(&names) {
                let mut label = Vec::new();
                match options.name {
                    Some(_) => label = [b"/", &name[..]].concat(),
                    None => listings.push(listing(name)),
                }
                let last = listings.len() - 1;
                let is_update = options.mode == Mode::Update && self.has(&listings[last].name)?;
                let occasion = ListingContext {
                    store: &store,
                    max_record_bytes,
                    cancel: &cancel,
                    windows: &windows,
                    is_update,
                    inventoried_files,
                    asks_watch: false,
                };
                pool.run(|| {
                    listings[last].add(
                        (path, &flags.for_path(path)),
                        (&label, None),
                        occasion,
                        report,
                    )
                })?;
            }
        }
        listings.iter_mut().for_each(Listing::sort);
        Ok(listings)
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
            Indexer::new(this.opened(name)?, &mut report).add_stream(input)?;
            Ok(report.finish())
        })
    }
}

/// Indexes the files of `listing` into the `opened` collection. `to_read` is `None` for a plain add; for an update it
/// has the files that may have changed.
fn take_in<'l>(
    mut opened: Opened,
    listing: &'l Listing,
    to_read: Option<&[Option<&ListedFile>]>,
    sizes: Sizes,
    ahead: &ReadAhead,
    report: &mut AddReport,
) -> Result<Missed<'l>> {
    let Some(to_read) = to_read else {
        adoption::append(opened.pending, listing, report);
        let missed = Indexer::new(opened, report).add(listing, sizes, ahead)?;
        return missed.check_some_was_read(listing).map(|()| missed);
    };
    let renamed = adoption::adopt(opened.pending, listing);
    let missed =
        Indexer::new(opened.reborrow(), report).update((listing, to_read), sizes, ahead)?;
    adoption::forget_renamed(opened.pending, renamed);
    Ok(missed)
}
