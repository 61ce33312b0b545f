//! Lets a build borrow the threads that no other build is using.
//!
//! Work stealing is not used, because a thread that waits for a stolen task may start a whole other build, and could
//! not finish its own build until that one returned.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicIsize, AtomicUsize};
use std::thread;

use crate::Result;
use crate::threads::poison::DespitePoison;

/// The threads that the builds of one transaction may use.
pub(crate) struct SpareThreads {
    /// How many threads are idle. Negative when a new build has started and a borrowed thread has not stopped yet.
    spare: AtomicIsize,
}

/// A guard for a change to the count of idle threads. Dropping it undoes the change.
pub(crate) struct ThreadLoan<'a> {
    threads: &'a SpareThreads,
    change: isize,
}

impl Drop for ThreadLoan<'_> {
    fn drop(&mut self) {
        self.threads.spare.fetch_sub(self.change, Relaxed);
    }
}

/// Passes the results of tasks to `collect` in task order, holding back any that finish early.
struct WorkList<R, C> {
    waiting: BTreeMap<usize, R>,
    next: usize,
    collect: C,
    outcome: Result<()>,
}

impl<R, C: FnMut(R)> WorkList<R, C> {
    fn deliver(&mut self, task: usize, result: Result<R>) {
        match result {
            Ok(result) => _ = self.waiting.insert(task, result),
            Err(error) => self.outcome = Err(error),
        }
        while let Some(result) = self.waiting.remove(&self.next) {
            (self.collect)(result);
            self.next += 1;
        }
    }
}

impl SpareThreads {
    /// The calling thread counts as one of `threads`, and as being at work.
    pub(crate) fn new(threads: usize) -> Self {
        SpareThreads { spare: AtomicIsize::new(threads as isize - 1) }
    }

    /// Counts one more thread as busy, until the guard is dropped.
    pub(crate) fn start_work(&self) -> ThreadLoan<'_> {
        self.spare.fetch_sub(1, Relaxed);
        ThreadLoan { threads: self, change: -1 }
    }

    /// Counts the calling thread as idle until the guard is dropped, so that builds can use its core while it waits.
    pub(crate) fn rest(&self) -> ThreadLoan<'_> {
        self.spare.fetch_add(1, Relaxed);
        ThreadLoan { threads: self, change: 1 }
    }

    pub(crate) fn has_spare_thread(&self) -> bool {
        self.spare.load(Relaxed) > 0
    }

    fn recruit(&self) -> Option<ThreadLoan<'_>> {
        let take = |spare: isize| (spare > 0).then(|| spare - 1);
        self.spare
            .fetch_update(Relaxed, Relaxed, take)
            .ok()
            .map(|_| ThreadLoan { threads: self, change: -1 })
    }

    /// Does `work` for each of `0..tasks`, and gives `collect` the results in that order. Other
    /// threads join in as they fall idle.
    pub(crate) fn in_order<R: Send>(
        &self,
        tasks: usize,
        work: impl Fn(usize) -> Result<R> + Sync,
        collect: impl FnMut(R) + Send,
    ) -> Result<()> {
        /// More helpers than this would only wait for their turn at `collect`.
        const MOST_HELPERS: usize = 3;
        let started = AtomicUsize::new(0);
        let queue =
            Mutex::new(WorkList { waiting: BTreeMap::new(), next: 0, collect, outcome: Ok(()) });
        let do_one = || {
            let task = started.fetch_add(1, Relaxed);
            task < tasks && {
                let result = work(task);
                let mut queue = queue.lock().despite_poison();
                queue.deliver(task, result);
                queue.outcome.is_ok()
            }
        };
        let help = |_loan: ThreadLoan| while self.spare.load(Relaxed) >= 0 && do_one() {};
        thread::scope(|scope| {
            let mut helpers = Vec::new();
            loop {
                helpers.retain(|helper: &thread::ScopedJoinHandle<()>| !helper.is_finished());
                if helpers.len() < MOST_HELPERS
                    && started.load(Relaxed) + 1 < tasks
                    && let Some(loan) = self.recruit()
                {
                    // If spawning fails, the calling thread goes on without this helper.
                    helpers.extend(thread::Builder::new().spawn_scoped(scope, || help(loan)));
                }
                if !do_one() {
                    break;
                }
            }
        });
        queue.into_inner().despite_poison().outcome
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Barrier;

    use super::*;
    use crate::Error;

    #[test]
    fn results_come_in_order_and_the_threads_come_back() {
        for threads in 1..6 {
            let (spare_threads, mut seen) = (SpareThreads::new(threads), Vec::new());
            let work = |task: usize| {
                (0..task % 7).for_each(|_| thread::yield_now());
                Ok(task)
            };
            spare_threads.in_order(500, work, |task| seen.push(task)).unwrap();
            assert_eq!(seen, Vec::from_iter(0..500));
            assert_eq!(spare_threads.spare.load(Relaxed), threads as isize - 1);
        }
    }

    #[test]
    fn only_a_spare_thread_helps() {
        let spare_threads = SpareThreads::new(2);
        let (both, mut workers) = (Barrier::new(2), Vec::new());
        let meet = |_| Ok((both.wait(), thread::current().id()).1);
        spare_threads.in_order(2, meet, |id| workers.push(id)).unwrap();
        assert_ne!(workers[0], workers[1]);

        let (_other, this) = (spare_threads.start_work(), thread::current().id());
        spare_threads
            .in_order(50, |_| Ok(thread::current().id()), |id| assert_eq!(id, this))
            .unwrap();
    }

    #[test]
    fn nothing_after_a_failure_is_collected() {
        let mut seen = Vec::new();
        let work = |task| if task == 40 { Err(Error::invalid("no")) } else { Ok(task) };
        assert!(SpareThreads::new(3).in_order(100, work, |task| seen.push(task)).is_err());
        assert_eq!(seen, Vec::from_iter(0..40));
    }
}
