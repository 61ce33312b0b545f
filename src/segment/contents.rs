//! An opened segment: its components, each on disk or in memory.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::components::boundaries::BoundaryLayout;
use super::components::copy::CopyLayout;
use super::components::copy::reader::TextCopy;
use super::components::list::{List, ListLayout};
use super::components::name_index::{LateIndex, NameIndex};
use super::entry::SegmentFormat;
use crate::Result;
use crate::fm::{Index, IndexLayout, Inverse, MarkKind};
use crate::storage::{Stream, Table, decode, encode};

/// The stream in the table `c_table`: the C table, and where all else lies in the other streams.
#[derive(Serialize, Deserialize)]
pub(super) struct SegmentHeader {
    pub index: IndexLayout,
    pub boundaries: BoundaryLayout,
    pub parts: ListLayout,
    pub ids: ListLayout,
    pub names: Option<NameIndex>,
    pub copy: CopyLayout,
    pub layouts: ListLayout,
    pub marks: MarkKind,
    /// How many parts there are in each chunk of the list of parts. Empty in format 1, which did not store this.
    pub part_counts: Vec<u32>,
    /// The lists of fields and of payloads have an entry only where the value changes. Each value applies to all the
    /// records up to the next entry.
    pub fields: ListLayout,
    pub payloads: ListLayout,
}

/// Which components of a segment to hold in memory.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Residency {
    pub index: bool,
    /// The most bytes for the table of short prefixes.
    pub prefix_bytes: usize,
    /// Whether to hold the record boundaries, parts, ids and fields.
    pub records: bool,
    pub copy: bool,
    /// Whether to build the table of pairs of bases, which speeds up searches of DNA.
    pub pairs: bool,
    /// Whether to build the flat Occ, which speeds up searches in other small alphabets.
    pub flat: bool,
}

#[derive(Clone)]
pub(crate) struct Contents {
    pub index: Index,
    pub(super) boundaries: BoundaryLayout,
    pub(crate) records: Stream,
    pub(super) parts: List,
    pub ids: List,
    pub(crate) names: Option<NameIndex>,
    pub(crate) late_names: Arc<LateIndex>,
    pub(crate) fields: List,
    pub(super) layouts: List,
    pub(super) payloads: List,
    pub(super) copy: Option<TextCopy>,
    pub(super) inverse: Option<Arc<Inverse>>,
}

impl Contents {
    pub(super) fn open(format: SegmentFormat, stream: impl Fn(Table) -> Stream) -> Result<Self> {
        let mut header = stream(Table::CTable).to_vec()?;
        if format == SegmentFormat::One {
            header.extend(encode(&(
                MarkKind::Regular,
                Vec::<u32>::new(),
                [ListLayout::default(); 2],
            )));
        }
        let header: SegmentHeader = decode(&header)?;
        let index =
            Index::new(header.index, header.marks, stream(Table::Occ), stream(Table::Samples));
        let (records, text) = (stream(Table::Records), stream(Table::Text));
        Ok(Contents {
            boundaries: header.boundaries,
            parts: List::new(header.parts, &records).with_counts(header.part_counts),
            ids: List::new(header.ids, &records),
            names: header.names,
            late_names: Arc::default(),
            fields: List::new(header.fields, &records),
            layouts: List::new(header.layouts, &text),
            payloads: List::new(header.payloads, &text),
            copy: TextCopy::new(header.copy, index.len(), text),
            inverse: None,
            records,
            index,
        })
    }

    pub(super) fn load(&mut self, residency: Residency) -> Result<()> {
        if residency.index {
            self.index = self.index.load()?;
            if self.index.prefix_bytes() == 0 {
                self.index.add_prefixes(residency.prefix_bytes)?;
            }
            if residency.pairs && !self.index.has_pairs() {
                self.index.add_pairs()?;
            }
            if residency.flat && !self.index.has_flat() {
                self.index.add_flat()?;
            }
        }
        if residency.records {
            self.records = self.records.load()?;
            self.parts.load()?;
            self.ids.load()?;
            self.fields.load()?;
        }
        if let (true, Some(copy)) = (residency.copy, &mut self.copy) {
            copy.stream = copy.stream.load_start(copy.stored_bytes())?;
        }
        Ok(())
    }

    /// Shares the components in `residency` that `other`, a segment with the same bytes, already holds in memory.
    /// Components that are on disk are not shared, since that would keep the file of `other` open.
    pub(super) fn borrow_memory(&mut self, other: &Contents, residency: Residency) {
        if residency.index
            && other.index.is_resident()
            && other.index.prefix_bytes() == residency.prefix_bytes
            && (residency.pairs || !other.index.has_pairs())
            && (residency.flat || !other.index.has_flat())
        {
            self.index = other.index.clone();
        }
        if residency.records && other.records.is_resident() {
            self.records = other.records.clone();
        }
        if residency.copy && other.copy.as_ref().is_some_and(|copy| copy.stream.is_resident()) {
            self.copy.clone_from(&other.copy);
        }
    }

    pub(super) fn resident_bytes(&self) -> usize {
        let has_copy = self.copy.as_ref().is_some_and(|copy| copy.stream.is_resident());
        usize::from(self.index.is_resident()) * self.index.stored_bytes()
            + self.index.prefix_bytes()
            + usize::from(self.index.has_pairs()) * self.index.pair_bytes()
            + usize::from(self.index.has_flat()) * self.index.flat_bytes()
            + usize::from(self.records.is_resident()) * self.resident_record_bytes()
            + usize::from(has_copy) * self.resident_copy_bytes()
    }

    /// The memory that [`Residency::records`] takes.
    pub(crate) fn resident_record_bytes(&self) -> usize {
        self.records.len()
            + self.parts.unpacked_bytes()
            + self.ids.unpacked_bytes()
            + self.fields.unpacked_bytes()
    }

    /// The memory that [`Residency::copy`] takes.
    pub(crate) fn resident_copy_bytes(&self) -> usize {
        self.copy.as_ref().map_or(0, TextCopy::stored_bytes)
    }

    pub(crate) fn part_count(&self) -> usize {
        self.parts.len()
    }

    pub(crate) fn layout_bytes(&self) -> usize {
        self.layouts.stored_bytes()
    }

    /// The unpacked size of the ids and layouts, as a measure of the cost of reading all of them.
    pub(crate) fn id_and_layout_bytes(&self) -> usize {
        self.ids.unpacked_bytes() + self.layouts.unpacked_bytes()
    }

    pub(crate) fn payload_bytes(&self) -> usize {
        self.payloads.stored_bytes()
    }

    /// Whether no record holds a newline, so that every `FILLER` in the text is a separator.
    pub(crate) fn has_single_line_records(&self) -> bool {
        self.index.symbol(crate::fm::FILLER).is_none()
    }
}
