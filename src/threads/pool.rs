//! The thread pool that a caller may give.

use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use rayon::ThreadPool;

/// The caller's rayon pool, if one was given. Without one, parallel work goes to the current pool. `AssertUnwindSafe`
/// is justified because a panic leaves a pool usable.
#[derive(Debug, Default)]
pub(crate) struct Pool(AssertUnwindSafe<Option<Arc<ThreadPool>>>);

impl Pool {
    pub(crate) fn of(pool: &Arc<ThreadPool>) -> Self {
        Pool(AssertUnwindSafe(Some(Arc::clone(pool))))
    }

    pub(crate) fn given(&self) -> Option<&Arc<ThreadPool>> {
        self.0.as_ref()
    }

    /// Runs `work` so that all it does in parallel is done by this pool.
    pub(crate) fn run<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        match self.given() {
            Some(pool) => pool.install(work),
            None => work(),
        }
    }
}

impl Clone for Pool {
    fn clone(&self) -> Self {
        self.given().map(Pool::of).unwrap_or_default()
    }
}
