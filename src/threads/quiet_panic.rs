//! Catches the panics of other crates that are given damaged files.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

static IS_DECLINED: AtomicBool = AtomicBool::new(false);

thread_local! {
    static IS_CATCHING: Cell<bool> = const { Cell::new(false) };
}

/// Keeps this crate from wrapping the process's panic hook; see [the front page](crate#in-a-larger-program).
///
/// Damage still comes back as an error, but the hook may then be told of a panic first. If the hook has been
/// wrapped already, the wrapper passes everything on from now.
pub fn decline_panic_hook() {
    IS_DECLINED.store(true, Ordering::Relaxed);
}

/// Whether to hide the messages of caught panics. Under `panic = "abort"` a panic ends the process, so its message must
/// be printed.
fn keeps_quiet() -> bool {
    cfg!(panic = "unwind") && !IS_DECLINED.load(Ordering::Relaxed)
}

/// Runs `work` and catches its panics, without letting the panic hook print them. `work` must not run code from the
/// library's user, whose panics would be mistaken for a damaged file.
pub(crate) fn catch<T>(work: impl FnOnce() -> T) -> thread::Result<T> {
    static QUIET_HOOK: Once = Once::new();
    if keeps_quiet() && !thread::panicking() {
        QUIET_HOOK.call_once(|| {
            let outer_hook = panic::take_hook();
            panic::set_hook(Box::new(move |info| {
                if !(IS_CATCHING.get() && keeps_quiet()) {
                    outer_hook(info);
                }
            }));
        });
    }
    let was_catching = IS_CATCHING.replace(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(work));
    IS_CATCHING.set(was_catching);
    outcome
}
