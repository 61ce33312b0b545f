//! How far a transaction has come, in bytes of its input.

use std::sync::Arc;

use crate::store::options::WriteOptions;

const REPORTED_EVERY_BYTES: u64 = 1 << 20;

pub(in crate::store::write) struct ProgressMeter {
    on_progress: Arc<dyn Fn(u64, Option<u64>) + Send + Sync>,
    /// The bytes of input expected; `None` once some input is of unknown size.
    total: Option<u64>,
    read: u64,
    /// The part of `read` that has been built, or needs no building.
    built: u64,
    read_when_reported: u64,
}

impl ProgressMeter {
    pub(in crate::store::write) fn new(options: &WriteOptions) -> Self {
        let on_progress = Arc::clone(&options.on_progress);
        ProgressMeter { on_progress, total: Some(0), read: 0, built: 0, read_when_reported: 0 }
    }

    pub(in crate::store::write) fn expect(&mut self, bytes: Option<u64>) {
        self.total = self.total.zip(bytes).map(|(total, more)| total + more);
    }

    #[inline]
    pub(in crate::store::write) fn note_read(&mut self, bytes: u64) {
        self.read += bytes;
        if self.read - self.read_when_reported >= REPORTED_EVERY_BYTES {
            self.report();
        }
    }

    pub(in crate::store::write) fn note_passed(&mut self, bytes: u64) {
        self.built += bytes;
        self.note_read(bytes);
    }

    pub(in crate::store::write) fn note_built(&mut self, bytes: u64) {
        self.built += bytes;
        self.report();
    }

    fn report(&mut self) {
        self.read_when_reported = self.read;
        // Reading is about a quarter of the work.
        let done = self.built + (self.read - self.built) / 4;
        (self.on_progress)(done, self.total.map(|total| total.max(done)));
    }
}
