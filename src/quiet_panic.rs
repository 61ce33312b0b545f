//! Catches the panics of other crates that are given damaged files.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;
use std::thread;

thread_local! {
    static IS_CATCHING: Cell<bool> = const { Cell::new(false) };
}

/// Runs `work`, and keeps the panic hook from printing its panics. So it must run no code of the
/// caller's, whose panics would pass for damage.
pub(crate) fn catch<T>(work: impl FnOnce() -> T) -> thread::Result<T> {
    static QUIET_HOOK: Once = Once::new();
    if !thread::panicking() {
        QUIET_HOOK.call_once(|| {
            let outer_hook = panic::take_hook();
            panic::set_hook(Box::new(move |info| {
                if !IS_CATCHING.get() {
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
