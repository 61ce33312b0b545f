//! Keeps collections in line with their sources, for as long as it runs.

mod notifications;
#[cfg(target_os = "linux")]
mod reporter;
mod rounds;

use std::collections::{BTreeMap, BTreeSet};
use std::thread;
use std::time::{Duration, Instant};

use notifications::{Names, Notifications};
use rounds::PeriodicChecks;

use super::ingest::survey::{Purpose, Survey};
use super::write::report::AddReport;
use super::{Added, Store, WriteOptions};
use crate::bits::buffer::release_free_memory;
use crate::{Diagnostic, DiagnosticKind, ErrorKind, Result};

/// Changes come in bursts. An update starts after `QUIET` without an event, or after `LONGEST_BURST` at the latest.
const QUIET: Duration = Duration::from_millis(100);
const LONGEST_BURST: Duration = Duration::from_millis(600);

/// How often the cancel flag is checked while waiting for changes.
const TICK: Duration = Duration::from_millis(250);

/// The pause between two looks at sources that send no notifications.
const POLL: Duration = Duration::from_secs(1);

/// How [`Store::watch`] learns of changes.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct WatchOptions {
    polls: bool,
}

impl WatchOptions {
    /// Looks at the sources every second, and asks for no notifications. Network file systems need this,
    /// as they tell nothing of what other machines write.
    pub fn poll(self, yes: bool) -> Self {
        WatchOptions { polls: yes }
    }
}

struct Watch<'a> {
    store: &'a Store,
    write: &'a WriteOptions,
    max_record_bytes: usize,
    /// `None` if the caller asked for polling, or notifications have failed.
    notifications: Option<Notifications>,
    /// The collections to look at now, and those to look at every so often.
    dirty: Names,
    polled: Names,
    rounds: PeriodicChecks,
    /// The last diagnostics of each collection, so that they are not reported again.
    said: BTreeMap<Vec<u8>, BTreeSet<Diagnostic>>,
}

impl Store {
    /// Updates the collections `names`, or all that there are at the start, and then again whenever their
    /// sources change. On Linux it also tells [fresh](crate::Query::fresh) queries and `grep` what has changed in a
    /// large tree, on a local socket. It ends, with `Ok`, when it is [cancelled](WriteOptions::cancel).
    ///
    /// `on_update` is called with a collection's name after each commit to it, and when it has new warnings. A source
    /// that is missing or broken gives a warning and is tried again, as does a store that another writer keeps locked.
    pub fn watch(
        &self,
        names: &[impl AsRef<[u8]>],
        options: &WatchOptions,
        write: &WriteOptions,
        mut on_update: impl FnMut(&[u8], &Added),
    ) -> Result<()> {
        // A store that cannot be written is an error now, not at the first change.
        let max_record_bytes =
            self.transaction_with(write)?.workspace().budget().max_record_bytes();
        let names = self.snapshot()?.named_or_all(names)?;
        let target = self.place.resolved();
        let notifications = (!options.polls).then(|| Notifications::new(target).ok()).flatten();
        let (polled, rounds, said) = Default::default();
        let mut watch = Watch {
            store: self,
            write,
            max_record_bytes,
            notifications,
            dirty: names.clone(),
            polled,
            rounds,
            said,
        };
        let outcome = watch.run(&names, &mut on_update);
        outcome
            .or_else(|error| if error.kind() == ErrorKind::Cancelled { Ok(()) } else { Err(error) })
    }
}

impl Watch<'_> {
    fn run(&mut self, names: &Names, on_update: &mut impl FnMut(&[u8], &Added)) -> Result<()> {
        loop {
            for name in std::mem::take(&mut self.dirty) {
                self.write.cancel.check()?;
                let mut added = self.update(&name)?;
                let said = self.said.entry(name.clone()).or_default();
                let earlier = std::mem::replace(said, added.diagnostics.iter().cloned().collect());
                added.set_diagnostics(said.difference(&earlier).cloned().collect());
                if added.files + added.dropped > 0 || !added.diagnostics.is_empty() {
                    on_update(&name, &added);
                }
            }
            if self.notifications.is_none() {
                self.polled.clone_from(names);
            }
            release_free_memory();
            self.wait()?;
        }
    }

    /// Waits until some collection is to be looked at.
    fn wait(&mut self) -> Result<()> {
        let (began, mut burst, mut last_event) = (Instant::now(), None, Instant::now());
        loop {
            self.write.cancel.check()?;
            let limit = if self.dirty.is_empty() { TICK } else { QUIET };
            if let Some(notifications) = &mut self.notifications {
                last_event = if notifications.wait(limit, &mut self.dirty) {
                    Instant::now()
                } else {
                    last_event
                };
            } else {
                thread::sleep(limit);
            }
            if began.elapsed() >= POLL {
                self.dirty.append(&mut self.polled);
            }
            self.rounds.add_due(&mut self.dirty);
            if !self.dirty.is_empty()
                && (last_event.elapsed() >= QUIET
                    || burst.get_or_insert_with(Instant::now).elapsed() >= LONGEST_BURST)
            {
                return Ok(());
            }
        }
    }

    /// Updates the collection `name`. Fails only if the store does; what is wrong with the sources becomes a warning.
    fn update(&mut self, name: &[u8]) -> Result<Added> {
        let (mut report, began) = (AddReport::default(), Instant::now());
        // The snapshot is dropped before the commit, so that the commit can reuse the space that earlier ones freed.
        let (max_record_bytes, inventoried_files) =
            (self.max_record_bytes, self.write.tuning.inventoried_files);
        #[cfg(target_os = "linux")]
        let since = self.reporter().map(|it| it.now());
        let purpose = Purpose::Watch { max_record_bytes, inventoried_files };
        let surveyed =
            self.write.pool.run(|| self.store.snapshot()?.survey(name, purpose, &mut report))?;
        for (survey, differences) in surveyed {
            self.rounds.note_survey(name, survey.sources.paths(), began.elapsed());
            self.follow(&survey, &mut report);
            if !survey.missing.is_empty() {
                survey.missing.iter().for_each(|error| report.warn_unreadable(error));
                self.polled.insert(name.to_vec());
            }
            let is_current = differences.changes.is_empty() && !differences.has_new_stamps;
            match if is_current { Ok(()) } else { self.commit(&survey, &mut report) } {
                Err(error) if matches!(error.kind(), ErrorKind::Cancelled | ErrorKind::Damaged) => {
                    return Err(error);
                }
                Err(error) => {
                    report = AddReport::default();
                    report.warn_unreadable(&error);
                    if !matches!(error.kind(), ErrorKind::BadInput | ErrorKind::TooLarge) {
                        self.polled.insert(name.to_vec());
                    }
                }
                Ok(()) => {}
            }
            // If the collection is to be surveyed again, some of its directories were not watched yet.
            #[cfg(target_os = "linux")]
            if let Some(since) = since.filter(|_| !self.dirty.contains(name)) {
                let promise = self.promise_for(&survey, since)?;
                self.reporter().into_iter().for_each(|it| it.promise(name, promise.clone()));
            }
        }
        Ok(report.finish())
    }

    #[cfg(target_os = "linux")]
    fn reporter(&mut self) -> Option<&mut reporter::Reporter> {
        self.notifications.as_mut()?.reporter.as_mut()
    }

    /// What can be promised of the stored inventory after `survey`, which began when the journal had `since` events.
    #[cfg(target_os = "linux")]
    fn promise_for(&self, survey: &Survey, since: u64) -> Result<Option<reporter::Promise>> {
        let Some(seen) = survey.inventory() else { return Ok(None) };
        let snapshot = self.store.snapshot()?;
        let [catalog] = snapshot.scope().catalogs() else { return Ok(None) };
        let known = super::sources::KnownTree::of(catalog, survey.name(), &survey.sources)?;
        let Some(known) = known.filter(|it| it.overview.outer_rules == seen.outer_rules) else {
            return Ok(None);
        };
        let doubtful = seen.paths_to_check(&known.directories()?);
        Ok(Some(reporter::Promise {
            root: known.tree.root,
            inventory_id: known.overview.id,
            since,
            doubtful,
        }))
    }

    fn follow(&mut self, survey: &Survey, report: &mut AddReport) {
        match self.notifications.as_mut().map(|it| it.follow(survey.name(), survey.directories())) {
            // Changes made before a directory was watched sent no notification, so survey the collection once more.
            Some(Ok(true)) => _ = self.dirty.insert(survey.name().to_vec()),
            Some(Err(cause)) => {
                self.notifications = None;
                let remark =
                    format!("notifications have failed ({cause}), so the sources are polled");
                report.push(Diagnostic::new(DiagnosticKind::Stale, remark));
            }
            _ => {}
        }
    }

    fn commit(&mut self, survey: &Survey, report: &mut AddReport) -> Result<()> {
        let mut transaction = self.store.transaction_with(self.write)?;
        let name = survey.name();
        if !transaction.is_as_surveyed(survey)? {
            // Another writer has changed the collection since it was surveyed.
            self.dirty.insert(name.to_vec());
            return Ok(());
        }
        transaction.apply(std::slice::from_ref(survey), report)?;
        transaction.commit()
    }
}
