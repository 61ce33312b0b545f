//! Has the system fetch files from the disk before their turn, many at a time.

use std::sync::{Condvar, Mutex, MutexGuard};
use std::thread;

use super::listing::ListedFile;
use crate::threads::poison::DespitePoison;

/// The read-ahead threads mostly wait for the disk, so there may be more of them than cores.
const THREADS: usize = 4;

/// The threads take this many files at a time, and stay at most so many batches ahead. That bounds
/// what they put in the system's cache.
const BATCH_FILES: usize = 32;
const BATCHES_AHEAD: usize = 64;

#[derive(Default)]
pub(super) struct ReadAhead {
    state: Mutex<State>,
    has_moved: Condvar,
}

#[derive(Default)]
struct State {
    next_batch: usize,
    files_done: usize,
    has_ended: bool,
}

/// Stops the threads, even if the work panics.
struct Ending<'a>(&'a ReadAhead);

impl Drop for Ending<'_> {
    fn drop(&mut self) {
        self.0.state().has_ended = true;
        self.0.has_moved.notify_all();
    }
}

impl ReadAhead {
    /// Runs `work`, which goes through `files` in order. Those that are `None` will not be read.
    pub(super) fn during<T>(
        files: &[Option<&ListedFile>],
        work: impl FnOnce(&ReadAhead) -> T,
    ) -> T {
        let ahead = ReadAhead::default();
        thread::scope(|scope| {
            for _ in 0..THREADS.min(files.iter().flatten().count() / BATCH_FILES) {
                // If the thread cannot start, only the read-ahead is lost.
                let _ = thread::Builder::new().spawn_scoped(scope, || ahead.fetch(files));
            }
            let _ending = Ending(&ahead);
            work(&ahead)
        })
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().despite_poison()
    }

    pub(super) fn note_files_done(&self, count: usize) {
        let mut state = self.state();
        state.files_done += count;
        if state.files_done % BATCH_FILES < count {
            self.has_moved.notify_one();
        }
    }

    fn next_batch(&self) -> Option<usize> {
        let is_far_ahead = |state: &mut State| {
            !state.has_ended && state.next_batch > state.files_done / BATCH_FILES + BATCHES_AHEAD
        };
        let mut state = self.has_moved.wait_while(self.state(), is_far_ahead).ok()?;
        let batch = state.next_batch.max(state.files_done / BATCH_FILES);
        state.next_batch = batch + 1;
        (!state.has_ended).then_some(batch)
    }

    fn fetch(&self, files: &[Option<&ListedFile>]) {
        while let Some(batch) = self.next_batch().and_then(|at| files.chunks(BATCH_FILES).nth(at)) {
            batch.iter().flatten().for_each(|file| file.root.source.fetch_ahead(file));
        }
    }
}
