//! Finds the changes that no notification tells of.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::notifications::Names;
use crate::store::sources::identity;

/// The least pauses between two looks at where the sources' paths lead, and between two sweeps of everything.
const PATH_PAUSE: Duration = Duration::from_millis(500);
const SWEEP_PAUSE: Duration = Duration::from_secs(5);

/// A pause is at least this many times as long as the work that follows it.
const IDLENESS: u32 = 50;

/// Schedules periodic checks for changes that send no notification. A source's path may come to lead elsewhere, when a
/// link is changed or a directory above it is renamed, and a file may be written through a hard link or a mapping.
#[derive(Default)]
pub(super) struct PeriodicChecks {
    /// For each collection, its sources' paths with what they led to.
    paths: BTreeMap<Vec<u8>, Vec<(PathBuf, Option<u64>)>>,
    /// How long each collection's last survey took.
    costs: BTreeMap<Vec<u8>, Duration>,
    next_look: Option<Instant>,
    next_sweep: Option<Instant>,
}

impl PeriodicChecks {
    pub(super) fn note_survey<'a>(
        &mut self,
        name: &[u8],
        paths: impl Iterator<Item = &'a Path>,
        cost: Duration,
    ) {
        self.paths.insert(name.to_vec(), paths.map(|it| (it.to_owned(), identity(it))).collect());
        self.costs.insert(name.to_vec(), cost);
    }

    /// Adds to `dirty` the collections that are to be surveyed now.
    pub(super) fn add_due(&mut self, dirty: &mut Names) {
        let now = Instant::now();
        if self.next_look.is_none_or(|due| due <= now) {
            let has_moved =
                |paths: &Vec<(PathBuf, _)>| paths.iter().any(|(it, then)| identity(it) != *then);
            dirty.extend(self.paths.iter().filter(|it| has_moved(it.1)).map(|it| it.0.clone()));
            self.next_look = Some(now + PATH_PAUSE.max(IDLENESS * now.elapsed()));
        }
        if self.next_sweep.is_none_or(|due| due <= now) {
            dirty.extend(self.costs.keys().filter(|_| self.next_sweep.is_some()).cloned());
            self.next_sweep =
                Some(now + SWEEP_PAUSE.max(IDLENESS * self.costs.values().sum::<Duration>()));
        }
    }
}
