//! Adds a stream that may never end, in a commit now and then.

use std::io::{self, Read};
use std::ops::Range;
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, Condvar, Mutex, MutexGuard};
use std::thread;
use std::time::{Duration, Instant};

use super::ingest::input::{Input, shifted};
use super::sources::Flags;
use super::write::building::draft_filler::DraftFiller;
use super::write::report::AddReport;
use super::write::transaction::Opened;
use super::{AddOptions, Added, Mode, Store, WriteOptions};
use crate::bits::buffer::release_free_memory;
use crate::input::{ReadOptions, Reader};
use crate::segment::{Kind, Part};
use crate::threads::poison::DespitePoison;
use crate::{Error, Id, Molecule, Record, Result};

/// How often the cancel flag is checked while waiting for a batch.
const POLL: Duration = Duration::from_millis(100);

/// A stream that comes faster than it is committed waits once this much is held.
const LARGEST_BATCH_BYTES: usize = 64 << 20;

/// The records that have come since the last commit.
#[derive(Default)]
struct Batch {
    bytes: Vec<u8>,
    records: Vec<HeldRecord>,
    input_bytes: u64,
    /// When the first record of the batch came.
    since: Option<Instant>,
    origin: Vec<u8>,
    counts_lines: bool,
    /// Set once the stream has ended, or has failed after these records.
    end: Option<Result<Added>>,
}

struct HeldRecord {
    kind: Kind,
    number: Option<u64>,
    /// The ranges in `Batch::bytes` of the record's name (empty if it has a number), text, field, layout and payload.
    places: [Range<usize>; 5],
    repeats_payload: bool,
}

/// Passes batches from the thread that reads to the one that commits.
struct Inbox {
    /// `None` once nobody takes batches any more.
    batch: Mutex<Option<Batch>>,
    has_changed: Condvar,
    /// The reader waits while a batch takes more than this.
    most_bytes: usize,
}

impl Batch {
    fn weight(&self) -> usize {
        self.bytes.len() + size_of_val(&self.records[..])
    }

    fn push(&mut self, input: &Input) {
        let record = input.reader.last_record();
        let (number, name) = match record.id {
            Id::Number(number) => (Some(number), &[][..]),
            Id::Name(name) => (None, name),
        };
        let shared = self
            .records
            .last()
            .filter(|_| record.repeats_payload)
            .map(|last| last.places[4].clone());
        let payload = if shared.is_some() { &[] } else { record.payload };
        let mut places = [name, record.text, record.field, record.layout, payload].map(|bytes| {
            self.bytes.extend_from_slice(bytes);
            self.bytes.len() - bytes.len()..self.bytes.len()
        });
        let repeats_payload = shared.map(|shared| places[4] = shared).is_some();
        self.records.push(HeldRecord { kind: input.kind, number, places, repeats_payload });
        if self.since.is_none() {
            (self.since, self.origin) = (Some(Instant::now()), input.reader.origin());
            self.counts_lines = input.counts_lines();
        }
    }

    /// The highest record number after this batch, given the `earlier` one. As in a draft, a named record adds one.
    fn last_number(&self, earlier: u64) -> u64 {
        self.records
            .iter()
            .fold(earlier, |last, it| it.number.map_or(last + 1, |number| number.max(last)))
    }

    /// Adds the batch to the `opened` collection. `earlier` is the stream's last number before it, or `None` for the
    /// first batch.
    fn write(&self, opened: Opened, earlier: Option<u64>) -> Result<()> {
        let Opened { pending, workspace, .. } = opened;
        let (next_number, origin) = (pending.next_number(&[]), self.origin.clone());
        let shift = if self.counts_lines {
            (next_number - 1).wrapping_sub(earlier.unwrap_or(0))
        } else {
            0
        };
        let head = Part { starts_input: earlier.is_none(), next_number, origin, ..Part::default() };
        let cuts = pending.cuts(workspace);
        let kind = self.records.first().map_or(Kind::Text, |record| record.kind);
        let mut filler = DraftFiller::begin(workspace, cuts, kind, head)?;
        for &HeldRecord { kind, number, ref places, repeats_payload } in &self.records {
            let [name, text, field, layout, payload] =
                places.clone().map(|place| &self.bytes[place]);
            filler.set_kind(kind)?;
            let id = shifted(number.map_or(Id::Name(name), Id::Number), shift);
            filler.push(Record { id, text, field, payload, repeats_payload, layout })?;
            filler.advance(text.len() as u64 + 1)?;
        }
        filler.add_input_bytes(self.input_bytes);
        pending.extend(filler.finish(None).0);
        Ok(())
    }
}

impl Inbox {
    fn lock(&self) -> MutexGuard<'_, Option<Batch>> {
        self.batch.lock().despite_poison()
    }

    fn read(
        &self,
        source: impl Read + Send,
        name: &str,
        read: &ReadOptions,
        molecule: Option<Molecule>,
    ) -> Result<Added> {
        let (mut input, mut counted) =
            (Input::new(Reader::new(source, name, read)?, name, molecule), 0);
        while input.advance()? {
            let is_full = |batch: &mut Option<Batch>| {
                batch.as_ref().is_some_and(|it| it.weight() > self.most_bytes)
            };
            let mut held = self.has_changed.wait_while(self.lock(), is_full).despite_poison();
            let Some(batch) = held.as_mut() else { break };
            batch.push(&input);
            batch.input_bytes += input.reader.plain_bytes()
                - std::mem::replace(&mut counted, input.reader.plain_bytes());
            if batch.records.len() == 1 || batch.weight() > self.most_bytes {
                self.has_changed.notify_all();
            }
        }
        let mut report = AddReport::default();
        input.report(&mut report);
        Ok(report.finish())
    }

    /// Waits until a batch is `every` old, is full or is the last.
    fn take(&self, every: Duration, options: &WriteOptions) -> Result<Batch> {
        let mut held = self.lock();
        loop {
            options.cancel.check()?;
            let batch = held.get_or_insert_default();
            let left = batch.since.map_or(POLL, |since| every.saturating_sub(since.elapsed()));
            if left.is_zero() || batch.end.is_some() || batch.weight() > self.most_bytes {
                self.has_changed.notify_all();
                return Ok(std::mem::take(batch));
            }
            held = self.has_changed.wait_timeout(held, left.min(POLL)).despite_poison().0;
        }
    }
}

/// When dropped, lets the reading thread end at its next record.
struct Closing(Arc<Inbox>);

impl Drop for Closing {
    fn drop(&mut self) {
        *self.0.lock() = None;
        self.0.has_changed.notify_all();
    }
}

impl Store {
    /// Adds what `source` gives to the collection `name`, as it comes and as
    /// [`Transaction::add_reader`](super::Transaction::add_reader) would. A record is committed within about `every`, and the writers'
    /// lock is held only for each commit. `on_commit` is given the number of records committed so far.
    ///
    /// If the source fails, the records before the fault are committed too. If the call is cancelled, what
    /// was committed stays, and the thread that reads lives on until the source gives more or ends.
    pub fn add_stream(
        &self,
        name: impl AsRef<[u8]>,
        source: impl Read + Send + 'static,
        every: Duration,
        add: &AddOptions,
        write: &WriteOptions,
        mut on_commit: impl FnMut(u64),
    ) -> Result<Added> {
        let (name, mut add) = (name.as_ref(), add.clone());
        let mut trial = self.transaction_with(write)?;
        trial.check_stream(name, &add)?;
        let most_bytes = trial.workspace().budget().max_record_bytes();
        drop(trial);

        let (shown, molecule) = (String::from_utf8_lossy(name).into_owned(), add.molecule);
        let mut read = Flags::of(&add).read().within_memory(most_bytes);
        read.is_live = true;
        let batch = Mutex::new(Some(Batch::default()));
        let inbox = Closing(Arc::new(Inbox {
            batch,
            has_changed: Condvar::new(),
            most_bytes: (most_bytes / 2).min(LARGEST_BATCH_BYTES),
        }));
        let shared = Arc::clone(&inbox.0);
        let reading = move || {
            let read = AssertUnwindSafe(|| shared.read(source, &shown, &read, molecule));
            let panicked = |_| Err(Error::io_in(&shown, io::Error::other("reading it panicked")));
            let end = panic::catch_unwind(read).unwrap_or_else(panicked);
            shared.lock().iter_mut().for_each(|batch| batch.end = Some(end.clone()));
            shared.has_changed.notify_all();
        };
        thread::Builder::new()
            .spawn(reading)
            .map_err(|cause| Error::io("starting a thread", cause))?;

        let (mut committed, mut last_number) = (0, None);
        loop {
            let batch = inbox.0.take(every, write)?;
            // A stream that ends well makes its collection even if it is empty.
            if !batch.records.is_empty() || (committed == 0 && matches!(batch.end, Some(Ok(_)))) {
                let mut transaction = self.transaction_with(write)?;
                let plan = transaction.check_stream(name, &add)?;
                transaction.open_for_stream(name, plan)?;
                batch.write(transaction.opened(name)?, last_number)?;
                transaction.commit()?;
                add = add.mode(Mode::Append);
                committed += batch.records.len() as u64;
                last_number = Some(batch.last_number(last_number.unwrap_or(0)));
                on_commit(committed);
                release_free_memory();
            }
            if let Some(end) = batch.end {
                return end.map(|added| Added { collections: 1, ..added });
            }
        }
    }
}
