//! Values that must not cross a `fork`.

use std::{mem, process};

/// A value that only the process that made it may use or drop.
///
/// A forked child has none of the parent's threads, may find mutexes held for ever, and shares the
/// parent's file locks, which dropping a snapshot would release.
pub(super) struct ProcessLocal<T> {
    process: u32,
    value: Option<T>,
}

impl<T> ProcessLocal<T> {
    pub(super) fn new(value: T) -> Self {
        ProcessLocal { process: process::id(), value: Some(value) }
    }

    /// `None` in a forked child.
    pub(super) fn get(&self) -> Option<&T> {
        self.value.as_ref().filter(|_| self.process == process::id())
    }
}

impl<T> Drop for ProcessLocal<T> {
    fn drop(&mut self) {
        if self.get().is_none() {
            mem::forget(self.value.take());
        }
    }
}
