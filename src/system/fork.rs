//! Opens files so that a forked child does not keep them open.
//!
//! A file lock belongs to the open file, which a forked child shares until it calls `exec`. The workers of a process
//! pool never call `exec`, so they would hold the locks of a killed parent for as long as they live.

use std::cell::Cell;
use std::fs::File;
use std::io;
use std::mem::ManuallyDrop;
use std::os::fd::{AsRawFd, RawFd};
use std::sync::{Mutex, MutexGuard, OnceLock};

use crate::threads::poison::DespitePoison;

type Descriptors = MutexGuard<'static, Vec<RawFd>>;

static PARENT_ONLY: Mutex<Vec<RawFd>> = Mutex::new(Vec::new());

thread_local! {
    static HELD_ACROSS_FORK: Cell<Option<ManuallyDrop<Descriptors>>> = const { Cell::new(None) };
}

fn descriptors() -> Descriptors {
    PARENT_ONLY.lock().despite_poison()
}

/// A guard for an open file: while the guard lives, any forked child gives up its copy of the descriptor. Drop the
/// guard before closing the file.
#[derive(Debug)]
pub(crate) struct ParentOnly(RawFd);

impl ParentOnly {
    /// Opens a file with `open`, and registers it. Forks are blocked meanwhile, so no child inherits the file before it
    /// is registered.
    pub(crate) fn open(open: impl FnOnce() -> io::Result<File>) -> io::Result<(File, Self)> {
        static STATUS: OnceLock<i32> = OnceLock::new();
        // SAFETY: the handlers do not unwind, and the child's makes only async-signal-safe calls.
        let install = || unsafe { libc::pthread_atfork(Some(hold), Some(release), Some(disown)) };
        match *STATUS.get_or_init(install) {
            0 => {}
            code => return Err(io::Error::from_raw_os_error(code)),
        }
        let mut descriptors = descriptors();
        let file = open()?;
        let descriptor = file.as_raw_fd();
        descriptors.push(descriptor);
        Ok((file, ParentOnly(descriptor)))
    }
}

impl Drop for ParentOnly {
    fn drop(&mut self) {
        descriptors().retain(|&descriptor| descriptor != self.0);
    }
}

extern "C" fn hold() {
    HELD_ACROSS_FORK.set(Some(ManuallyDrop::new(descriptors())));
}

extern "C" fn release() {
    drop(HELD_ACROSS_FORK.take().map(ManuallyDrop::into_inner));
}

/// The fork handler that runs in the child, and closes the registered files there. The child's copy of each `File`
/// still owns its descriptor number, so the number is reopened on the root directory, where reads and writes fail.
extern "C" fn disown() {
    let Some(descriptors) = HELD_ACROSS_FORK.take() else { return };
    for descriptor in ManuallyDrop::into_inner(descriptors).drain(..) {
        // SAFETY: a registered descriptor is open, and the child has no other thread that could take its number while
        // it is free. Closing it first means that `open` cannot fail for lack of a free descriptor.
        unsafe {
            libc::close(descriptor);
            let root = libc::open(c"/".as_ptr(), libc::O_RDONLY | libc::O_CLOEXEC);
            if root != descriptor {
                libc::fcntl(root, libc::F_DUPFD_CLOEXEC, descriptor);
                libc::close(root);
            }
        }
    }
}
