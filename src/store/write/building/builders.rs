//! The threads that build drafts into segments.

use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Duration;

use rayon::{ThreadPool, ThreadPoolBuilder, Yield};

use crate::fm::Workshop;
use crate::segment::{Draft, SegmentEntry, Settings};
use crate::storage::FileWriter;
use crate::threads::pool::Pool;
use crate::{Cancel, Error, Result};

/// A draft, and all that is needed to build it.
pub(in crate::store::write) struct BuildOrder {
    pub draft: Draft,
    pub settings: Settings,
    pub segment_id: u64,
    /// The bytes that the draft's records took in the input, before decompression.
    pub input_bytes: u64,
}

pub(in crate::store::write) struct Built {
    pub entry: SegmentEntry,
    pub input_bytes: u64,
}

struct Finished {
    outcome: std::thread::Result<Result<Built>>,
    weight: usize,
}

pub(in crate::store::write) struct Builders {
    threads: usize,
    /// The caller's pool, or else one that is started for the first draft, since many transactions build nothing.
    pool: Option<Arc<ThreadPool>>,
    workshop: Arc<Workshop>,
    sender: Sender<Finished>,
    receiver: Receiver<Finished>,
    running: usize,
    running_weight: usize,
}

impl Builders {
    pub(in crate::store::write) fn new(threads: usize, pool: &Pool) -> Self {
        let (sender, receiver) = channel();
        // Builds start spare threads outside the pool, which a caller who gives a pool does not expect, so it gets
        // none.
        let pool = pool.given().cloned();
        let workshop = Arc::new(Workshop::new(if pool.is_some() { 0 } else { threads }));
        Builders { threads, pool, workshop, sender, receiver, running: 0, running_weight: 0 }
    }

    pub(in crate::store::write) fn running(&self) -> usize {
        self.running
    }

    /// The weight of the drafts that are being built.
    pub(in crate::store::write) fn running_weight(&self) -> usize {
        self.running_weight
    }

    pub(in crate::store::write) fn start(
        &mut self,
        order: BuildOrder,
        writer: &Arc<FileWriter>,
    ) -> Result<()> {
        let pool = match self.pool.take() {
            Some(pool) => pool,
            None => ThreadPoolBuilder::new()
                .num_threads(self.threads)
                .build()
                .map(Arc::new)
                .map_err(|cause| Error::io("starting threads", std::io::Error::other(cause)))?,
        };
        let BuildOrder { draft, settings, segment_id, input_bytes } = order;
        let (writer, sender, weight) = (Arc::clone(writer), self.sender.clone(), draft.weight());
        #[cfg(test)]
        crate::tests::BYTES_SORTED.with(|sorted| sorted.set(sorted.get() + weight as u64));
        let workshop = Arc::clone(&self.workshop);
        self.pool.insert(pool).spawn_fifo(move || {
            let outcome = panic::catch_unwind(AssertUnwindSafe(|| {
                let _at_work = workshop.threads.start_work();
                let mut store = |table, bytes: Vec<u8>, page_bytes| {
                    writer.put(table, segment_id, &bytes, page_bytes)
                };
                let entry =
                    draft.build(settings, input_bytes, segment_id, &mut store, &workshop)?;
                Ok(Built { entry, input_bytes })
            }));
            let _ = sender.send(Finished { outcome, weight });
        });
        self.running += 1;
        self.running_weight += weight;
        Ok(())
    }

    /// Waits for one of the running builds, and lends the calling thread's core to them meanwhile.
    pub(in crate::store::write) fn wait_for_one(&mut self, cancel: &Cancel) -> Result<Built> {
        let _resting = self.workshop.threads.rest();
        let finished = loop {
            cancel.check()?;
            // If this thread belongs to the pool, it may be the only one that can run the build, so it takes on pool
            // work.
            let has_worked =
                self.pool.as_ref().and_then(|it| it.yield_now()) == Some(Yield::Executed);
            let patience = if has_worked { Duration::ZERO } else { Duration::from_millis(20) };
            if let Ok(finished) = self.receiver.recv_timeout(patience) {
                break finished;
            }
        };
        self.running -= 1;
        self.running_weight -= finished.weight;
        if self.running == 0 {
            self.workshop.free_arrays();
        }
        finished.outcome.unwrap_or_else(|payload| panic::resume_unwind(payload))
    }
}
