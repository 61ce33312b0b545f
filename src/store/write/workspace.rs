//! A transaction's file, with the segments that it builds, copies and discards there.

use std::path::Path;
use std::sync::Arc;

use super::budget::MemoryBudget;
use super::builders::{BuildOrder, Builders};
use super::garbage::Garbage;
use super::progress::ProgressMeter;
use super::registry::SegmentRegistry;
use crate::Result;
use crate::collection::StoredSources;
use crate::segment::{Draft, Kind, Segment, SegmentEntry, Settings};
use crate::storage::{FileWriter, PageSource, StreamId, Table};
use crate::store::options::WriteOptions;

pub(crate) struct Workspace {
    writer: Arc<FileWriter>,
    options: WriteOptions,
    budget: MemoryBudget,
    builders: Builders,
    registry: SegmentRegistry,
    garbage: Garbage,
    progress: ProgressMeter,
}

impl Workspace {
    pub(super) fn new(writer: FileWriter, options: &WriteOptions) -> Self {
        let budget = MemoryBudget::new(options);
        Workspace {
            writer: Arc::new(writer),
            options: options.clone(),
            budget,
            builders: Builders::new(budget.threads()),
            registry: SegmentRegistry::default(),
            garbage: Garbage::default(),
            progress: ProgressMeter::new(options),
        }
    }

    pub(crate) fn budget(&self) -> MemoryBudget {
        self.budget
    }

    pub(super) fn make_room_for_reading(&mut self) {
        self.budget = self.budget.with_room_for_reading();
    }

    /// Whether `path` is the store or the file that it is being built in.
    pub(crate) fn is_own_file(&self, path: &Path) -> bool {
        self.writer.is_own_file(path)
    }

    /// From here on, everything goes into a new, empty file that will replace the store.
    pub(super) fn start_afresh(&self) -> Result<()> {
        self.writer.start_afresh(&self.options.wait_policy())?;
        self.writer.prepare()
    }

    pub(super) fn new_segment_id(&self) -> u64 {
        self.writer.new_id()
    }

    pub(super) fn new_draft(&self, kind: Kind, expected_bytes: usize) -> Draft {
        Draft::new(kind, self.options.grain, expected_bytes)
    }

    /// Starts building `draft` as soon as a thread and the memory are free.
    pub(super) fn submit(
        &mut self,
        draft: Draft,
        settings: Settings,
        segment_id: u64,
    ) -> Result<()> {
        let (budget, weight) = (self.budget, draft.weight());
        self.writer.prepare()?;
        self.wait_until(|builders| {
            let together = builders.running_weight() + weight;
            budget.has_thread(builders.running(), together) && budget.has_room(together, 0)
        })?;
        let input_bytes = self.progress.note_submitted();
        self.builders
            .start(BuildOrder { draft, settings, segment_id, input_bytes }, &self.writer)?;
        // A huge record leaves no room for the next draft to be filled beside it.
        self.wait_until(|builders| budget.has_room(builders.running_weight(), weight))
    }

    pub(super) fn wait_for_all(&mut self) -> Result<()> {
        self.wait_until(|_| false)
    }

    /// Takes in finished segments until `is_ready`, or none is being built.
    fn wait_until(&mut self, is_ready: impl Fn(&Builders) -> bool) -> Result<()> {
        while self.builders.running() > 0 && !is_ready(&self.builders) {
            let built = self.builders.wait_for_one(&self.options.cancel)?;
            self.progress.note_built(built.input_bytes);
            self.adopt_written(built.entry);
        }
        Ok(())
    }

    fn adopt_written(&mut self, entry: SegmentEntry) -> u64 {
        let source: Arc<dyn PageSource> = self.writer.clone();
        self.registry.insert(Segment::new(entry, &source))
    }

    /// Makes a segment of the store known by its id, which it returns.
    pub(super) fn adopt(&mut self, segment: &Arc<Segment>) -> u64 {
        self.registry.insert(Arc::clone(segment))
    }

    /// Writes the pages of a segment of another file into this one, and gives its id here.
    pub(super) fn copy(&mut self, segment: &Segment) -> Result<u64> {
        self.options.cancel.check()?;
        let entry = segment.copy_to(&self.writer)?;
        Ok(self.adopt_written(entry))
    }

    /// A segment that is adopted, or built and waited for.
    pub(super) fn segment(&self, id: u64) -> &Arc<Segment> {
        self.registry.get(id)
    }

    pub(super) fn discard(&mut self, id: u64) {
        self.garbage.add_segment(id);
    }

    pub(super) fn put_sources(&self, bytes: &[u8], store: &Path) -> Result<StoredSources> {
        let (table, owner) = (Table::Catalog, self.writer.new_id());
        let stored = self.writer.put(table, owner, bytes, self.options.grain.page_bytes)?;
        Ok(StoredSources {
            pages: self.writer.clone(),
            id: StreamId { table, owner, stored },
            store: store.into(),
        })
    }

    pub(super) fn discard_sources(&mut self, sources: Option<StoredSources>) {
        sources.into_iter().for_each(|sources| self.garbage.add_sources(sources));
    }

    /// Announces more input, of unknown size if `bytes` is `None`.
    pub(crate) fn expect(&mut self, bytes: Option<u64>) {
        self.progress.expect(bytes);
    }

    /// Counts input as read. Fails if the transaction is cancelled.
    #[inline]
    pub(crate) fn advance(&mut self, bytes: u64) -> Result<()> {
        self.progress.note_read(bytes);
        self.options.cancel.check()
    }

    /// Deletes what was discarded, and publishes `catalog`.
    pub(super) fn commit(&self, catalog: &[u8]) -> Result<()> {
        self.garbage.delete(&self.registry, &self.writer, &self.options.cancel)?;
        self.options.cancel.check()?;
        self.writer.commit(catalog)
    }
}

impl Drop for Workspace {
    fn drop(&mut self) {
        // Builds that are still running share the writer, and must not keep the store locked.
        self.writer.close();
    }
}
