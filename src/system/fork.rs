//! Files that a forked child does not keep.
//!
//! A lock belongs to an open file, which a child shares until it calls `exec`. The workers of a
//! process pool never do, and would hold the locks of a killed parent for as long as they live.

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

/// While this lives, a forked child loses the file. Drop it before the file is closed.
#[derive(Debug)]
pub(crate) struct ParentOnly(RawFd);

impl ParentOnly {
    /// Forks wait while `open` runs, so that none sees the file before it is listed.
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

/// Runs in the child, and takes the listed files from it. The child's copy of a `File` still owns
/// its descriptor, so that is not left closed but reopened on the root directory, on which reads
/// and writes fail.
extern "C" fn disown() {
    let Some(descriptors) = HELD_ACROSS_FORK.take() else { return };
    for descriptor in ManuallyDrop::into_inner(descriptors).drain(..) {
        // SAFETY: a listed descriptor is open, and the child has no other thread that could take
        // its number while it is free. Closing it first makes room for the one that is opened.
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
