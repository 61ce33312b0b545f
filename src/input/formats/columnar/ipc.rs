//! The batches of an Arrow IPC file or stream.
//!
//! Messages are framed here because the crate's readers allocate whatever size a message claims.

use std::collections::HashMap;
use std::sync::Arc;
use std::vec;

use arrow_array::{ArrayRef, StructArray};
use arrow_buffer::Buffer;
use arrow_ipc::reader::{read_dictionary, read_footer_length, read_record_batch};
use arrow_ipc::{Block, root_as_footer, root_as_message};
use arrow_schema::SchemaRef;
use parquet::file::reader::{ChunkReader, Length};

use super::faults::{check_size, damaged, guarded};
use super::ipc_schema::{self, SchemaFinder};
use super::meaning::Meaning;
use super::projection::Projection;
use super::seekable::Seekable;
use crate::Result;
use crate::diagnostics::{Setting, message};
use crate::input::bytes::raw_input::{RawInput, RawTally};
use crate::input::formats::parsed_record::{AbsentKept, FieldNames};
use crate::input::options::HoldLimit;

const CONTINUATION: [u8; 4] = [0xff; 4];
const TRAILER_BYTES: usize = 10;
const IN_MESSAGE: SchemaFinder = |bytes| root_as_message(bytes).ok()?.header_as_schema();
const IN_FOOTER: SchemaFinder = |bytes| root_as_footer(bytes).ok()?.schema();

enum Messages<'a> {
    File {
        file: Seekable,
        blocks: vec::IntoIter<Block>,
        at: u64,
        progress: Arc<RawTally>,
    },
    /// `may_end` is set right after an end-of-stream marker. If `is_lenient`, the stream may also end without one.
    Stream {
        source: RawInput<'a>,
        may_end: bool,
        is_lenient: bool,
    },
}

impl Messages<'_> {
    fn take(&mut self, len: usize) -> Result<Buffer> {
        match self {
            Messages::File { file, at, progress, .. } => {
                let bytes = file.get_bytes(*at, len).map_err(damaged)?;
                *at += len as u64;
                progress.reach(*at);
                Ok(bytes.into())
            }
            Messages::Stream { source, .. } => {
                let mut bytes = Vec::new();
                source.read_up_to(len, &mut bytes)?;
                (bytes.len() == len)
                    .then(|| Buffer::from_vec(bytes))
                    .ok_or_else(|| damaged("it ends inside a message"))
            }
        }
    }

    /// Moves to the next message, and returns the length of its header, which the next `take` reads. `None` at the end.
    fn header_len(&mut self) -> Result<Option<u32>> {
        loop {
            let mut word = match self {
                Messages::File { file, blocks, at, progress } => {
                    let Some(block) = blocks.next() else {
                        progress.reach(file.len());
                        return Ok(None);
                    };
                    *at = block.offset() as u64;
                    self.take(4)?.to_vec()
                }
                Messages::Stream { source, may_end, is_lenient } => {
                    let mut word = Vec::new();
                    source.read_up_to(4, &mut word)?;
                    if word.is_empty() && (*may_end || *is_lenient) {
                        return Ok(None);
                    } else if word.is_empty() {
                        let advice = message!(Setting::SkipBad, " takes the rows that are there");
                        return Err(damaged("it has no mark of its end").adding(advice));
                    }
                    word
                }
            };
            // Before Arrow 0.15, the length came without the continuation marker.
            if word == CONTINUATION {
                word = self.take(4)?.to_vec();
            }
            let len = u32::from_le_bytes(
                word.try_into().map_err(|_| damaged("it ends inside a message"))?,
            );
            if let Messages::Stream { may_end, .. } = self {
                *may_end = len == 0;
                // Another stream may follow.
                if *may_end {
                    continue;
                }
            }
            return Ok(Some(len));
        }
    }
}

pub(super) struct IpcBatches<'a> {
    messages: Messages<'a>,
    wanted: FieldNames,
    limit: HoldLimit,
    /// The schema, the numbers of the columns to decode, and the `Meaning` of those columns.
    schema: Option<(SchemaRef, Vec<usize>, Meaning)>,
    dictionaries: HashMap<i64, ArrayRef>,
    pub(super) absent: AbsentKept,
}

impl<'a> IpcBatches<'a> {
    fn new(messages: Messages<'a>, wanted: FieldNames, limit: HoldLimit) -> Self {
        let (dictionaries, absent) = Default::default();
        IpcBatches { messages, wanted, limit, schema: None, dictionaries, absent }
    }

    pub(super) fn of_stream(
        source: RawInput<'a>,
        is_lenient: bool,
        wanted: FieldNames,
        limit: HoldLimit,
    ) -> Result<Self> {
        let messages = Messages::Stream { source, may_end: false, is_lenient };
        let mut batches = IpcBatches::new(messages, wanted, limit);
        let header = batches.next_header()?.unwrap_or_default();
        batches.set_schema(&header, IN_MESSAGE)?;
        Ok(batches)
    }

    pub(super) fn of_file(
        file: Seekable,
        progress: Arc<RawTally>,
        wanted: FieldNames,
        limit: HoldLimit,
    ) -> Result<Self> {
        let before_end = |back: usize, len| {
            file.get_bytes(file.len().wrapping_sub(back as u64), len).map_err(damaged)
        };
        let trailer = before_end(TRAILER_BYTES, TRAILER_BYTES)?[..].try_into().map_err(damaged)?;
        let len = read_footer_length(trailer).map_err(damaged)?;
        let bytes = before_end(len + TRAILER_BYTES, len)?;
        let footer = root_as_footer(&bytes).map_err(|_| damaged("its footer does not decode"))?;
        let blocks =
            [footer.dictionaries(), footer.recordBatches()].into_iter().flatten().flatten();
        let blocks = Vec::from_iter(blocks.copied()).into_iter();
        let mut batches =
            IpcBatches::new(Messages::File { file, blocks, at: 0, progress }, wanted, limit);
        batches.set_schema(&bytes, IN_FOOTER)?;
        Ok(batches)
    }

    fn set_schema(&mut self, bytes: &[u8], find: SchemaFinder) -> Result<()> {
        let (schema, meanings) = ipc_schema::read(bytes, find)?;
        let Projection { roots, absent, .. } = Projection::new(schema.fields(), &self.wanted)?;
        let meaning = Meaning::Nested(
            roots.iter().map(|&root| meanings.get(root).cloned().unwrap_or_default()).collect(),
        );
        self.schema = Some((Arc::new(schema), Vec::from_iter(roots), meaning));
        self.absent = absent;
        Ok(())
    }

    fn next_header(&mut self) -> Result<Option<Buffer>> {
        let Some(len) = self.messages.header_len()? else { return Ok(None) };
        self.messages.take(check_size("a header", len.into(), self.limit)?).map(Some)
    }

    pub(super) fn next(&mut self) -> Result<Option<(StructArray, Meaning)>> {
        while let Some(header) = self.next_header()? {
            let message =
                root_as_message(&header).map_err(|_| damaged("a header does not decode"))?;
            let body = self.messages.take(check_size(
                "a batch",
                message.bodyLength() as u64,
                self.limit,
            )?)?;
            if message.header_as_schema().is_some() {
                self.set_schema(&header, IN_MESSAGE)?;
                continue;
            }
            let dictionary = message.header_as_dictionary_batch();
            let batch = message.header_as_record_batch().or(dictionary.and_then(|it| it.data()));
            let (Some((schema, columns, meaning)), Some(batch)) = (&self.schema, batch) else {
                return Err(damaged("a message is no batch"));
            };
            check_size("a batch", decompressed_bytes(batch, &body), self.limit)?;
            let (known, version) = (&mut self.dictionaries, &message.version());
            let Some(dictionary) = dictionary else {
                return guarded(|| {
                    read_record_batch(
                        &body,
                        batch,
                        Arc::clone(schema),
                        known,
                        Some(columns),
                        version,
                    )
                })
                .map(|batch| Some((batch.into(), meaning.clone())));
            };
            guarded(|| read_dictionary(&body, dictionary, schema, known, version))?;
        }
        Ok(None)
    }
}

/// The size of a batch's compressed buffers once they are decompressed. Each starts with its true length, or with -1 if
/// it is stored as it is.
fn decompressed_bytes(batch: arrow_ipc::RecordBatch, body: &[u8]) -> u64 {
    let buffers = batch.compression().and(batch.buffers()).into_iter().flatten();
    let starts = buffers
        .filter(|it| it.length() >= 8)
        .filter_map(|it| body.get(it.offset() as usize..)?.first_chunk());
    starts.map(|&start| i64::from_le_bytes(start).max(0) as u64).fold(0, u64::saturating_add)
}
