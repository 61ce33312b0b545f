//! Ctrl-C. Only commands that write handle it; the others have nothing to undo and just end.

use std::io::{self, Cursor, Read};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{LazyLock, Mutex, Once, PoisonError};
use std::time::Duration;
use std::{process, thread};

use anyhow::{Context, Result};
use fmstore::Cancel;

use crate::print::message;

/// What shells report for a program that Ctrl-C ended.
pub const STATUS: u8 = 130;

/// How long work is given to stop after a signal, before the program ends anyway. A suffix sort or a read from a silent
/// named pipe never checks the cancel flag. Ending is safe, since a store survives a kill at any point.
const GRACE: Duration = Duration::from_secs(2);

/// How often a wait for input looks for Ctrl-C.
const POLL: Duration = Duration::from_millis(50);
const CHUNK_BYTES: usize = 64 << 10;

static HAS_HAPPENED: AtomicBool = AtomicBool::new(false);
static CANCEL: LazyLock<Cancel> = LazyLock::new(Cancel::new);
static REMARK: Mutex<String> = Mutex::new(String::new());

/// Whether Ctrl-C has set a [`cancel_flag`].
pub fn has_happened() -> bool {
    HAS_HAPPENED.load(Relaxed)
}

/// A flag that Ctrl-C sets.
pub fn cancel_flag() -> Result<Cancel> {
    exit_after(|| {
        happen();
        thread::sleep(GRACE);
    })?;
    Ok(CANCEL.clone())
}

/// Records an interruption and sets the cancel flag, as Ctrl-C does, but does not end the program.
pub fn happen() {
    HAS_HAPPENED.store(true, Relaxed);
    stop();
}

/// Sets the [`cancel_flag`] without recording an interruption, for an orderly stop.
pub fn stop() {
    CANCEL.cancel();
}

/// Makes SIGTERM call `wind_down`. It is for commands that run until they are stopped.
#[cfg_attr(not(unix), expect(unused_variables))]
pub fn on_terminate(wind_down: fn()) -> Result<()> {
    #[cfg(unix)]
    {
        use signal_hook::{consts::SIGTERM, iterator::Signals, low_level};

        let mut signals = Signals::new([SIGTERM]).context("cannot watch for SIGTERM")?;
        let handler = move || {
            signals.forever().next();
            wind_down();
            thread::sleep(GRACE);
            low_level::emulate_default_handler(SIGTERM)
        };
        thread::Builder::new().spawn(handler).context("cannot start a thread")?;
    }
    Ok(())
}

/// Sets what is said after "interrupted".
pub fn set_remark(remark: String) {
    *REMARK.lock().unwrap_or_else(PoisonError::into_inner) = format!("; {remark}");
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

/// Prints "interrupted" once, though the handler and the main thread may both get here.
pub fn announce() {
    static ANNOUNCED: Once = Once::new();
    ANNOUNCED.call_once(|| {
        message::say(format_args!(
            "interrupted{}",
            REMARK.lock().unwrap_or_else(PoisonError::into_inner)
        ))
    });
}

/// A stream whose reads fail after Ctrl-C even if it is silent, so that its reader can clean up.
pub struct Interruptible {
    chunks: Receiver<io::Result<Vec<u8>>>,
    chunk: Cursor<Vec<u8>>,
}

impl Interruptible {
    pub fn new(mut source: impl Read + Send + 'static) -> Result<Self> {
        let (sender, chunks) = mpsc::sync_channel(4);
        let pump = move || {
            let mut buffer = vec![0; CHUNK_BYTES];
            loop {
                let chunk = match source.read(&mut buffer) {
                    Ok(0) => return,
                    Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                    read => read.map(|len| buffer[..len].to_vec()),
                };
                let has_failed = chunk.is_err();
                if sender.send(chunk).is_err() || has_failed {
                    return;
                }
            }
        };
        thread::Builder::new().spawn(pump).context("cannot start a thread")?;
        Ok(Interruptible { chunks, chunk: Cursor::default() })
    }
}

impl Read for Interruptible {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.chunk.position() == self.chunk.get_ref().len() as u64 {
            match self.chunks.recv_timeout(POLL) {
                _ if has_happened() => return Err(io::Error::other("interrupted")),
                Ok(chunk) => self.chunk = Cursor::new(chunk?),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => break,
            }
        }
        self.chunk.read(buffer)
    }
}
