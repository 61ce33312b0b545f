//! Jobs that run in parallel and whose results are taken in order.

use std::collections::VecDeque;
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, Condvar, Mutex, MutexGuard};
use std::thread;

use crate::threads::poison::DespitePoison;

/// A queue of jobs whose results are taken in the order of pushing. The thread that takes the results also runs jobs,
/// so it never waits for a pool that is busy, or that it is itself part of. Dropping the queue drops the jobs that have
/// not started.
pub(super) struct Ordered<T>(Arc<Shared<T>>);

struct Shared<T> {
    state: Mutex<Queue<T>>,
    finished: Condvar,
}

struct Queue<T> {
    waiting: VecDeque<Box<dyn FnOnce() -> T + Send>>,
    /// A slot for each job whose result is not taken yet; the jobs in `waiting` have the last slots.
    results: VecDeque<Option<thread::Result<T>>>,
    taken: usize,
    helpers: usize,
}

impl<T> Shared<T> {
    fn lock(&self) -> MutexGuard<'_, Queue<T>> {
        self.state.lock().despite_poison()
    }

    /// Runs the first waiting job, if there is one, with the lock released meanwhile.
    fn run_one<'a>(&'a self, mut state: MutexGuard<'a, Queue<T>>) -> MutexGuard<'a, Queue<T>> {
        let number = state.taken + state.results.len() - state.waiting.len();
        let Some(job) = state.waiting.pop_front() else { return state };
        drop(state);
        let result = panic::catch_unwind(AssertUnwindSafe(job));
        let mut state = self.lock();
        let slot = number - state.taken;
        state.results[slot] = Some(result);
        self.finished.notify_one();
        state
    }
}

impl<T: Send + 'static> Ordered<T> {
    pub(super) fn new() -> Self {
        let state =
            Queue { waiting: VecDeque::new(), results: VecDeque::new(), taken: 0, helpers: 0 };
        Ordered(Arc::new(Shared { state: Mutex::new(state), finished: Condvar::new() }))
    }

    /// The number of jobs whose results have not been taken, finished or not.
    pub(super) fn len(&self) -> usize {
        self.0.lock().results.len()
    }

    /// Whether fewer than `per_thread` jobs for each thread are outstanding.
    pub(super) fn has_room(&self, per_thread: usize) -> bool {
        // Asking rayon for its number of threads starts them, so an empty queue does not ask. A query of one job then
        // starts no threads.
        let len = self.len();
        len == 0 || len < per_thread * rayon::current_num_threads()
    }

    pub(super) fn is_ready(&self) -> bool {
        matches!(self.0.lock().results.front(), Some(Some(_)))
    }

    pub(super) fn push(&self, job: impl FnOnce() -> T + Send + 'static) {
        let mut state = self.0.lock();
        state.waiting.push_back(Box::new(job));
        state.results.push_back(None);
        if state.results.len() > 1 && state.helpers + 1 < rayon::current_num_threads() {
            state.helpers += 1;
            drop(state);
            let shared = Arc::clone(&self.0);
            rayon::spawn(move || {
                let mut state = shared.lock();
                while !state.waiting.is_empty() {
                    state = shared.run_one(state);
                }
                state.helpers -= 1;
            });
        }
    }

    /// The result of the oldest job.
    pub(super) fn pop(&self) -> Option<T> {
        let mut state = self.0.lock();
        loop {
            if let Some(result) = state.results.front_mut()?.take() {
                state.results.pop_front();
                state.taken += 1;
                drop(state);
                return Some(result.unwrap_or_else(|payload| panic::resume_unwind(payload)));
            }
            state = if state.waiting.is_empty() {
                self.0.finished.wait(state).despite_poison()
            } else {
                self.0.run_one(state)
            };
        }
    }
}

impl<T> Drop for Ordered<T> {
    fn drop(&mut self) {
        self.0.lock().waiting.clear();
    }
}
