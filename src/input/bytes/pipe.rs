//! Reads a pipe or a terminal in a way that can be cancelled while it waits for input.

use std::fs::File;
use std::io::{self, Read};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use rustix::event::{PollFd, PollFlags, Timespec, poll};

use crate::Cancel;

/// How often a wait for input looks at the cancel flag.
const POLL: Timespec = Timespec { tv_sec: 0, tv_nsec: 50_000_000 };

pub(crate) struct Pipe {
    file: File,
    cancel: Cancel,
}

impl Pipe {
    /// Opens `path` without blocking until a writer connects. On Linux, the `poll` in `read` waits for the writer
    /// instead, and that wait can be cancelled.
    pub(crate) fn open(path: &Path, cancel: &Cancel) -> io::Result<Self> {
        let file = File::options().read(true).custom_flags(libc::O_NONBLOCK).open(path)?;
        Ok(Pipe { file, cancel: cancel.clone() })
    }
}

impl Read for Pipe {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            self.cancel.check().map_err(io::Error::other)?;
            if poll(&mut [PollFd::new(&self.file, PollFlags::IN)], Some(&POLL))? > 0 {
                match self.file.read(buffer) {
                    Err(error) if error.kind() == io::ErrorKind::WouldBlock => {}
                    outcome => return outcome,
                }
            }
        }
    }
}
