//! Runs library calls on other threads, while the calling thread releases the GIL and watches for Ctrl-C.

use std::panic::{self, AssertUnwindSafe};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use pyo3::exceptions::{PyOSError, PyRuntimeError};
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use super::convert::raise;
use super::process::ProcessLocal;
use crate::{Cancel, Result};

/// How long to spin before sleeping. Most calls end sooner than this, and sooner than a sleeping thread would wake.
const SPIN: Duration = Duration::from_micros(100);
const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);

/// Starts a pool of `threads` threads, or for 0, of one for each core.
pub(super) fn new_pool(threads: usize) -> PyResult<ThreadPool> {
    let builder = ThreadPoolBuilder::new().num_threads(threads);
    let pool = builder.thread_name(|number| format!("fmstore-{number}")).build();
    pool.map_err(|cause| PyOSError::new_err(format!("cannot start threads: {cause}")))
}

/// The pool that readers share, made anew in a forked child. Rayon's global pool cannot be, and would hang there.
/// Holding the GIL keeps a fork from copying the mutex while it is locked.
fn shared_pool(_: Python) -> PyResult<Arc<ThreadPool>> {
    static POOL: Mutex<Option<ProcessLocal<Arc<ThreadPool>>>> = Mutex::new(None);
    let mut slot = POOL.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(pool) = slot.as_ref().and_then(ProcessLocal::get) {
        return Ok(Arc::clone(pool));
    }
    let pool = Arc::new(new_pool(0)?);
    *slot = Some(ProcessLocal::new(Arc::clone(&pool)));
    Ok(pool)
}

/// Runs `work` on the pool that readers share. If a signal handler raises, sets `cancel` and
/// waits for `work` to stop.
pub(super) fn run<T: Send>(
    py: Python,
    cancel: &Cancel,
    work: impl FnOnce() -> Result<T> + Send,
) -> PyResult<T> {
    run_on(py, &*shared_pool(py)?, cancel, |_| work(), |_| Ok(()))
}

/// Like [`run`], but returns as soon as a signal handler raises, and leaves `work` to end by itself.
/// It is for work that only reads, which may not heed `cancel`, or may be queued behind a long query.
pub(super) fn run_unattended<T: Send + 'static>(
    py: Python,
    cancel: &Cancel,
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> PyResult<T> {
    let (sender, events) = mpsc::channel();
    // The panic is caught and passed on, since rayon would abort the process.
    shared_pool(py)?.spawn(move || {
        drop(sender.send(Event::Done(panic::catch_unwind(AssertUnwindSafe(work)))));
    });
    let outcome = py.detach(move || wait(&events, |_| Ok(())).inspect_err(|_| cancel.cancel()))?;
    outcome.unwrap_or_else(|panic| panic::resume_unwind(panic)).map_err(|error| raise(py, error))
}

enum Event<T> {
    Request,
    Done(T),
}

/// Like [`run`]. Whenever `work` calls its argument, `serve` runs on the caller's thread. On a
/// failure `serve` is dropped before `work` is waited for.
pub(super) fn run_on<T: Send>(
    py: Python,
    pool: &ThreadPool,
    cancel: &Cancel,
    work: impl FnOnce(&dyn Fn()) -> Result<T> + Send,
    serve: impl FnMut(Python) -> PyResult<()> + Send,
) -> PyResult<T> {
    let outcome = py.detach(|| {
        let (sender, events) = mpsc::channel();
        pool.in_place_scope(|scope| {
            scope.spawn(move |_| {
                let result = work(&|| drop(sender.send(Event::Request)));
                drop(sender.send(Event::Done(result)));
            });
            wait(&events, serve).inspect_err(|_| cancel.cancel())
        })
    });
    outcome?.map_err(|error| raise(py, error))
}

fn wait<T>(
    events: &Receiver<Event<T>>,
    mut serve: impl FnMut(Python) -> PyResult<()>,
) -> PyResult<T> {
    let start = Instant::now();
    loop {
        let is_spinning = start.elapsed() < SPIN;
        match events.recv_timeout(if is_spinning { Duration::ZERO } else { SIGNAL_INTERVAL }) {
            Ok(Event::Done(result)) => return Ok(result),
            Ok(Event::Request) => Python::attach(|py| py.check_signals().and_then(|()| serve(py)))?,
            Err(RecvTimeoutError::Timeout) if is_spinning => thread::yield_now(),
            Err(RecvTimeoutError::Timeout) => Python::attach(|py| py.check_signals())?,
            // `work` has panicked. The scope resumes that panic, so this error is never seen.
            Err(RecvTimeoutError::Disconnected) => return Err(PyRuntimeError::new_err("a panic")),
        }
    }
}
