//! The records of a segment that is not built yet.

use crate::bits::buffer::{HUGE_PAGE, roomy_vec};
use crate::bits::varint;
use crate::fm::{FILLER, is_like_a_log};
use crate::segment::components::list::ListBuilder;
use crate::segment::components::part::{Ids, NAME_TAG, NUMBER_TAG, Part};
use crate::segment::kind::Kind;
use crate::segment::settings::Tuning;
use crate::{Id, Record};

/// Layouts and payloads are read only on request, so their chunks can be larger and compress better.
const LARGE_CHUNK_FACTOR: usize = 32;

/// A search unpacks a chunk of parts for nearly every file that it names, and their hashes hardly compress.
const SMALL_CHUNK_DIVISOR: usize = 4;

pub(crate) struct Draft {
    pub(crate) kind: Kind,
    pub(super) tuning: Tuning,
    pub(super) text: Vec<u8>,
    pub(super) separators: Vec<u32>,
    pub(super) parts: ListBuilder,
    pub(super) ids: ListBuilder,
    pub(super) fields: ListBuilder,
    pub(super) layouts: ListBuilder,
    pub(super) payloads: ListBuilder,
    /// How long the text is likely to get.
    expected_bytes: usize,
    part_count: u32,
    last_number: u64,
    scratch: Vec<u8>,
}

impl Draft {
    pub(crate) fn new(kind: Kind, tuning: Tuning, expected_bytes: usize) -> Self {
        Draft {
            kind,
            tuning,
            text: Vec::new(),
            separators: Vec::new(),
            parts: ListBuilder::new(tuning.chunk_bytes / SMALL_CHUNK_DIVISOR),
            ids: ListBuilder::new(tuning.chunk_bytes),
            fields: ListBuilder::new(tuning.chunk_bytes),
            layouts: ListBuilder::new(tuning.chunk_bytes * LARGE_CHUNK_FACTOR),
            payloads: ListBuilder::new(tuning.chunk_bytes * LARGE_CHUNK_FACTOR),
            expected_bytes,
            part_count: 0,
            last_number: 0,
            scratch: Vec::new(),
        }
    }

    pub(crate) fn record_count(&self) -> u32 {
        self.separators.len() as u32
    }

    #[cold]
    pub(crate) fn is_like_a_log(&self) -> bool {
        self.kind == Kind::Text && is_like_a_log(&self.text, self.separators.len())
    }

    pub(crate) fn has_parts(&self) -> bool {
        self.part_count > 0
    }

    /// The draft's size for the memory budget. Building takes a fixed multiple of this many bytes.
    #[inline]
    pub(crate) fn weight(&self) -> usize {
        // With tiny records, the list of separators is larger than the text.
        self.text.len().max(size_of_val(&self.separators[..]))
            + self.parts.raw_bytes()
            + self.ids.raw_bytes()
            + self.layouts.raw_bytes()
            // Fields and payloads count half: they are only compressed, and would otherwise leave little room for text.
            + (self.fields.raw_bytes() + self.payloads.raw_bytes()) / 2
    }

    /// Adds a record to `part`, which must be the open part: the one after the last that was
    /// closed.
    #[inline]
    pub(crate) fn push(&mut self, part: &mut Part, new: Record) {
        let Record { id, text, layout, .. } = new;
        let record = self.record_count();
        if part.record_count == 0 {
            part.first_record = record;
            part.first_number = if let Id::Number(number) = id { number } else { 0 };
        }
        match id {
            Id::Number(number) => {
                part.next_number = part.next_number.max(number.saturating_add(1));
                let shift = number.wrapping_sub(part.counted_id(record));
                if part.record_count > 0 && number < self.last_number {
                    part.ids = Ids::Unordered;
                } else if shift != 0 && part.ids == Ids::Counted {
                    part.ids = Ids::Ascending;
                }
                self.last_number = number;
                if shift != 0 {
                    self.scratch.clear();
                    varint::push(&mut self.scratch, shift);
                    self.ids.push(record, &[&[NUMBER_TAG], &self.scratch]);
                }
            }
            Id::Name(name) => {
                part.next_number = part.next_number.saturating_add(1);
                self.ids.push(record, &[&[NAME_TAG], name]);
                part.ids = Ids::Unordered;
            }
        }
        if !layout.is_empty() {
            self.layouts.push(record, &[layout]);
        }
        self.fields.push_if_changed(record, new.field);
        if !new.repeats_payload || part.record_count == 0 {
            self.payloads.push_if_changed(record, new.payload);
        }
        self.push_text(text);
        part.record_count += 1;
        part.text_bytes += text.len() as u32 + 1;
    }

    /// Adds a record that belongs to no part, for an index that is used only for counting.
    #[inline]
    pub(crate) fn push_text(&mut self, text: &[u8]) {
        if self.text.capacity() - self.text.len() <= text.len() {
            self.grow(self.text.len() + text.len() + 1);
        }
        self.text.extend_from_slice(text);
        self.separators.push(self.text.len() as u32);
        self.text.push(FILLER);
    }

    /// Moves the text to a larger buffer. A long text gets huge pages, because suffix sorting reads this same buffer.
    #[cold]
    fn grow(&mut self, needed: usize) {
        let expected = if needed < HUGE_PAGE / 2 { 0 } else { self.expected_bytes };
        let mut text = roomy_vec(needed.max(expected).max(2 * self.text.len()));
        text.extend_from_slice(&self.text);
        self.text = text;
    }

    /// Ends `part`, and gives its number.
    pub(crate) fn close(&mut self, part: &mut Part) -> u32 {
        part.first_record = self.record_count() - part.record_count;
        self.parts.push(part.first_record, &[&part.to_bytes()]);
        self.part_count += 1;
        self.part_count - 1
    }
}
