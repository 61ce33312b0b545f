//! Tells which collections may have changed, from the system's notifications about their directories.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use notify::event::ModifyKind;
use notify::{Config, Event, EventKind, EventKindMask, RecommendedWatcher, RecursiveMode, Watcher};

#[cfg(target_os = "linux")]
use super::reporter::Reporter;
use crate::storage::is_file_of_store;
use crate::store::sources::identity;

pub(super) type Names = BTreeSet<Vec<u8>>;

/// Each directory is watched by itself, so that those that are ignored cost nothing.
pub(super) struct Notifications {
    watcher: RecommendedWatcher,
    events: Receiver<notify::Result<Event>>,
    watched: BTreeMap<PathBuf, Watched>,
    store: PathBuf,
    #[cfg(target_os = "linux")]
    pub reporter: Option<Reporter>,
}

struct Watched {
    /// The collections that have files in the directory.
    names: Names,
    /// The directory's identity. A watch follows its directory, so a new one at the same path needs a new watch.
    identity: Option<u64>,
}

impl Notifications {
    pub(super) fn new(store: PathBuf) -> notify::Result<Self> {
        let (sender, events) = channel();
        #[cfg(target_os = "linux")]
        let reporter = Reporter::new(&store);
        #[cfg(target_os = "linux")]
        let journal = reporter.as_ref().map(|it| std::sync::Arc::clone(&it.journal));
        let on_event = move |event| {
            #[cfg(target_os = "linux")]
            if journal.as_ref().is_some_and(|it| !it.note(&event)) {
                return;
            }
            _ = sender.send(event);
        };
        // Reading the sources must not count as a change to them. Writes through a mapping show only at the close.
        let kinds = EventKindMask::CORE | EventKindMask::ACCESS_CLOSE;
        #[cfg_attr(not(target_os = "linux"), expect(unused_mut))]
        let mut watcher =
            RecommendedWatcher::new(on_event, Config::default().with_event_kinds(kinds))?;
        Ok(Notifications {
            #[cfg(target_os = "linux")]
            reporter: reporter
                .filter(|it| watcher.watch(&it.journal.marks, RecursiveMode::NonRecursive).is_ok()),
            watcher,
            events,
            watched: BTreeMap::new(),
            store,
        })
    }

    /// Makes `directories` those of the collection `name`, and says whether any is newly watched.
    pub(super) fn follow(&mut self, name: &[u8], directories: &[PathBuf]) -> notify::Result<bool> {
        // The system has one watch for a directory, by however many paths it is reached.
        let wanted =
            BTreeSet::from_iter(directories.iter().filter_map(|it| it.canonicalize().ok()));
        let is_unused = |directory: &PathBuf, Watched { names, .. }: &mut Watched| {
            !wanted.contains(directory) && names.remove(name) && names.is_empty()
        };
        for (directory, _) in self.watched.extract_if(.., is_unused) {
            // A directory that is gone has taken its watch with it.
            let _ = self.watcher.unwatch(&directory);
        }
        let mut has_new = false;
        for directory in wanted {
            let identity = identity(&directory);
            if self.watched.get(&directory).is_none_or(|it| it.identity != identity) {
                let _ = self.watcher.unwatch(&directory);
                match self.watcher.watch(&directory, RecursiveMode::NonRecursive) {
                    Err(_) if std::fs::read_dir(&directory).is_err() => continue,
                    watched => watched?,
                }
                has_new = true;
            }
            let watched =
                self.watched.entry(directory).or_insert(Watched { names: Names::new(), identity });
            watched.identity = identity;
            watched.names.insert(name.to_vec());
        }
        Ok(has_new)
    }

    /// Waits up to `limit` for one event, and adds the collections that it touches to `dirty`. Says
    /// whether there was any.
    pub(super) fn wait(&mut self, limit: Duration, dirty: &mut Names) -> bool {
        let Ok(event) = self.events.recv_timeout(limit) else { return false };
        let Some(event) = event.ok().filter(|event| !event.need_rescan()) else {
            // Events were lost, and may have told of replaced directories, so every watch is set up again.
            self.forget_under(Path::new(""), dirty);
            return true;
        };
        let mut is_relevant = false;
        for path in event
            .paths
            .iter()
            .filter(|path| !is_file_of_store(path, &self.store))
            .cloned()
            .collect::<Vec<_>>()
        {
            is_relevant = true;
            let places = [Some(&*path), path.parent()].into_iter().flatten();
            dirty.extend(
                places
                    .filter_map(|place| self.watched.get(place))
                    .flat_map(|it| &it.names)
                    .cloned(),
            );
            if matches!(event.kind, EventKind::Remove(_) | EventKind::Modify(ModifyKind::Name(_))) {
                self.forget_under(&path, dirty);
            }
        }
        is_relevant
    }

    /// Stops watching the directories under `path`, and marks their collections dirty. Another directory may take the
    /// place of one, and will need a watch of its own.
    fn forget_under(&mut self, path: &Path, dirty: &mut Names) {
        let from = self.watched.range(path.to_owned()..).map(|(directory, _)| directory);
        for directory in Vec::from_iter(from.take_while(|it| it.starts_with(path)).cloned()) {
            dirty.extend(self.watched.remove(&directory).into_iter().flat_map(|it| it.names));
            let _ = self.watcher.unwatch(&directory);
        }
    }
}
