//! Raises the process's limit on open files as more stores are opened.
//!
//! A store stays open while it is read, since its locks are what keeps writers off its pages. A
//! directory may hold more stores than the usual soft limit of 1,024 or 256 open files.

use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;

use rustix::io::Errno;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

/// File descriptors that are left free for the rest of the program.
const SPARE: u64 = 128;

/// Opens a file, and raises the soft limit if it is near. Child processes inherit the limit, so
/// it goes no higher than is needed.
pub(super) fn open_with_room(open: impl Fn() -> io::Result<File>) -> io::Result<File> {
    let file = match open() {
        Err(cause) if is_exhausted(&cause) => {
            make_room(getrlimit(Resource::Nofile).current.unwrap_or(0));
            open()?
        }
        opened => opened?,
    };
    // A new descriptor has the lowest free number, so all below it are in use.
    make_room(file.as_raw_fd() as u64);
    Ok(file)
}

fn make_room(in_use: u64) {
    let limit = getrlimit(Resource::Nofile);
    if limit.current.is_some_and(|soft| soft < in_use + SPARE) {
        let soft = (in_use + 2 * SPARE).min(limit.maximum.unwrap_or(u64::MAX));
        // If this is refused, the open that runs out says so.
        let _ = setrlimit(Resource::Nofile, Rlimit { current: Some(soft), ..limit });
    }
}

fn is_exhausted(cause: &io::Error) -> bool {
    Errno::from_io_error(cause) == Some(Errno::MFILE)
}

/// Advice for the user, if `cause` is that the process can open no more files.
pub(super) fn advice(cause: &io::Error) -> Option<String> {
    let limit = is_exhausted(cause).then(|| getrlimit(Resource::Nofile).current)??;
    Some(format!(
        "each store that is read stays open, and this process may not open more than {limit} \
         files; raise the hard limit (`ulimit -Hn`), or merge the stores a few at a time"
    ))
}
