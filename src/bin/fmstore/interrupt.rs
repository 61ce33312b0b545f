//! Ctrl-C. Only commands that write handle it; the others have nothing to undo and just end.

use std::sync::Once;
use std::time::Duration;
use std::{process, thread};

use anyhow::{Context, Result};
use fmstore::Cancel;

use crate::print::message;

/// What shells report for a program that Ctrl-C ended.
pub const STATUS: u8 = 130;

/// A suffix sort or a read from a silent pipe never looks at the flag. Ending without them is
/// safe, since a store survives a kill at any point.
const GRACE: Duration = Duration::from_secs(2);

/// A flag that Ctrl-C sets.
pub fn cancel_flag() -> Result<Cancel> {
    let cancel = Cancel::new();
    let flag = cancel.clone();
    exit_after(move || {
        flag.cancel();
        thread::sleep(GRACE);
    })?;
    Ok(cancel)
}

/// Makes Ctrl-C run `clean_up` and then end the program.
pub fn exit_after(clean_up: impl Fn() + Send + 'static) -> Result<()> {
    let handler = move || {
        clean_up();
        announce();
        process::exit(STATUS.into());
    };
    ctrlc::set_handler(handler).context("cannot watch for Ctrl-C")
}

/// Says so once, though the handler and the main thread may both get here.
pub fn announce() {
    static ANNOUNCED: Once = Once::new();
    ANNOUNCED.call_once(|| message::note("interrupted"));
}
