//! Parts of sequences, as `samtools faidx` gives them.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use crate::collection::Selector;
use crate::diagnostics::DiagnosticKind::Repeated;
use crate::input::lower_case;
use crate::query::{complement, repays_loading};
use crate::segment::{Kind, Segment};
use crate::store::Snapshot;
use crate::values::path_bytes::quoted;
use crate::{Diagnostic, Error, ErrorKind, Id, Result, Selection};

/// Regions are cut into stretches of at most `LONGEST_STRETCH` letters, and each task reads this many.
const STRETCHES_PER_TASK: usize = 128;
const LONGEST_STRETCH: u32 = 1 << 14;

/// Part of a sequence; see [`Snapshot::regions`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Region {
    /// The sequence's id.
    pub id: Vec<u8>,
    /// The positions, from 0 and with the end excluded, on the stored strand. It may reach past the sequence's end.
    pub range: Range<u64>,
    /// Whether the reverse complement is wanted.
    pub is_reverse: bool,
    /// The text that the region was parsed from. All of it may turn out to be a sequence's id.
    written: Option<Vec<u8>>,
}

impl Region {
    /// A region on the stored strand.
    pub fn new(id: impl AsRef<[u8]>, range: Range<u64>) -> Self {
        Region { id: id.as_ref().to_vec(), range, is_reverse: false, written: None }
    }

    /// Reads samtools' notation: `ID`, `ID:FIRST` or `ID:FIRST-LAST`, which count from 1 and include both ends.
    /// All of `text` may be an id too. If both are, reading it is an error, and `{ID}:FIRST-LAST` leaves no doubt.
    pub fn parse(text: impl AsRef<[u8]>) -> Self {
        let text = text.as_ref();
        let split = memchr::memrchr(b':', text)
            .and_then(|at| Some((&text[..at], bounds(&text[at + 1..])?)));
        let (id, range) = split.unwrap_or((text, 0..u64::MAX));
        let id = id.strip_prefix(b"{").and_then(|id| id.strip_suffix(b"}")).unwrap_or(id);
        Region { written: (id != text).then(|| text.to_vec()), ..Region::new(id, range) }
    }

    /// The text that the region was parsed from, unless the caller has changed the id or the range since.
    fn written(&self) -> Option<&Vec<u8>> {
        let is_same = |parsed: Region| parsed.id == self.id && parsed.range == self.range;
        self.written.as_ref().filter(|text| is_same(Region::parse(text)))
    }
}

/// Parses `FIRST-LAST` into a range from 0. A bound that is left out or 0 is open.
fn bounds(text: &[u8]) -> Option<Range<u64>> {
    let text = str::from_utf8(text).ok()?.replace(',', "").to_lowercase();
    let dash = text.match_indices('-').map(|(at, _)| at).find(|&at| !text[..at].ends_with('e'));
    let (first, last) = dash.map_or((&text[..], ""), |at| (&text[..at], &text[at + 1..]));
    let end = Some(number(last)?).filter(|&last| last > 0).unwrap_or(u64::MAX);
    Some(number(first)?.saturating_sub(1)..end)
}

/// A decimal number with an exponent or a unit, as `1e3` or `1.5k`. What is left of a fraction is dropped.
fn number(text: &str) -> Option<u64> {
    let text = text.trim_start();
    let (decimal, power) = match text.find(['e', 'k', 'm', 'g']).map(|at| text.split_at(at)) {
        None if text.is_empty() => return Some(0),
        None => (text, 0),
        Some((decimal, "k")) => (decimal, 3),
        Some((decimal, "m")) => (decimal, 6),
        Some((decimal, "g")) => (decimal, 9),
        Some((decimal, exponent)) => (decimal, exponent.strip_prefix('e')?.parse::<i16>().ok()?),
    };
    let (whole, fraction) = decimal.split_once('.').unwrap_or((decimal, ""));
    let digits: u128 = [whole, fraction].concat().parse().ok()?;
    let power = i64::from(power) - fraction.len() as i64;
    let scale = 10u128.saturating_pow(power.unsigned_abs() as u32);
    let value = if power < 0 { digits / scale } else { digits.saturating_mul(scale) };
    Some(value.try_into().unwrap_or(u64::MAX))
}

fn repeat_warning<'a>(label: &[u8], ids: impl Iterator<Item = &'a [u8]>) -> Option<Diagnostic> {
    let ids = BTreeSet::from_iter(ids.map(String::from_utf8_lossy));
    let remark = format!(
        "several sequences of {} have this id, and a region is of the first",
        quoted(label)
    );
    (!ids.is_empty()).then(|| Diagnostic::new(Repeated, remark).at(ids))
}

struct Sequence {
    segment: Arc<Segment>,
    positions: Range<u32>,
    lower_case: Vec<Range<usize>>,
    /// Whether a later sequence has the same id.
    is_repeated: bool,
}

impl Snapshot {
    /// The letters of each region of the sequences under `label`, in the case that they had in the file. Of several
    /// with one id, the first counts. They are read on all threads, and many are much quicker than one at a time.
    pub fn regions(&self, label: impl AsRef<[u8]>, regions: &[Region]) -> Result<Vec<Vec<u8>>> {
        Ok(self.regions_with_diagnostics(label, regions)?.0)
    }

    /// As [`Snapshot::regions`], with a warning that names the ids which several sequences have.
    pub fn regions_with_diagnostics(
        &self,
        label: impl AsRef<[u8]>,
        regions: &[Region],
    ) -> Result<(Vec<Vec<u8>>, Vec<Diagnostic>)> {
        let written = Vec::from_iter(regions.iter().map(Region::written));
        let ids = HashSet::<&Vec<u8>>::from_iter(
            regions.iter().map(|it| &it.id).chain(written.iter().copied().flatten()),
        );
        let sequences = self
            .sequences(label.as_ref(), ids.into_iter().map(|id| Id::Name(id).into()).collect())?;
        let mut by_segment = BTreeMap::<usize, Vec<(usize, &Sequence, Range<u32>)>>::new();
        for (number, (region, written)) in regions.iter().zip(written).enumerate() {
            let whole = written.and_then(|id| Some((sequences.get(id)?, 0..u64::MAX)));
            if let Some(written) =
                written.filter(|_| whole.is_some() && sequences.contains_key(&region.id))
            {
                return Err(Error::invalid(format_args!(
                    "{} is both an id and a part of {}; put the id in braces",
                    quoted(written),
                    quoted(&region.id)
                )));
            }
            let Some((sequence, range)) =
                whole.or_else(|| Some((sequences.get(&region.id)?, region.range.clone())))
            else {
                let (id, label) = (quoted(&region.id), quoted(label.as_ref()));
                return Err(Error::new(
                    ErrorKind::NotFound,
                    format_args!("no sequence with id {id} under {label}"),
                ));
            };
            // A row of BED may be empty, but a written region includes both its ends.
            if range.start > range.end || (range.is_empty() && written.is_some()) {
                return Err(Error::invalid(format_args!(
                    "a region of {} ends before it starts",
                    quoted(&region.id)
                )));
            }
            let [start, end] =
                [range.start, range.end].map(|at| at.min(sequence.positions.len() as u64) as u32);
            by_segment.entry(sequence.segment.address()).or_default().push((
                number,
                sequence,
                start..end,
            ));
        }

        let mut all = vec![Vec::new(); regions.len()];
        for wanted in by_segment.into_values() {
            let positions = wanted.iter().map(|(_, it, range)| {
                it.positions.start + range.start..it.positions.start + range.end
            });
            let text = read(&wanted[0].1.segment, positions)?;
            let mut unread = &text[..];
            for (number, sequence, range) in wanted {
                all[number] = unread[..range.len()].to_vec();
                unread = &unread[range.len()..];
                restore_case(&mut all[number], range.start as usize, &sequence.lower_case);
                if regions[number].is_reverse {
                    reverse_complement(&mut all[number]);
                }
            }
        }
        let repeated = sequences.iter().filter(|(_, it)| it.is_repeated).map(|(id, _)| &id[..]);
        Ok((all, Vec::from_iter(repeat_warning(label.as_ref(), repeated))))
    }

    /// A warning, if several sequences under `label` have `id`.
    pub fn diagnose_id<'i>(
        &self,
        label: impl AsRef<[u8]>,
        id: impl Into<Id<'i>>,
    ) -> Result<Option<Diagnostic>> {
        let sequences = self.sequences(label.as_ref(), vec![id.into().into()])?;
        let repeated = sequences
            .iter()
            .filter(|(_, it)| it.is_repeated && it.segment.entry.kind.is_sequence());
        Ok(repeat_warning(label.as_ref(), repeated.map(|(id, _)| &id[..])))
    }

    /// Finds the sequences under `label` that have one of `ids`. Ids that are not there are left out.
    fn sequences(&self, label: &[u8], ids: Vec<Selection>) -> Result<HashMap<Vec<u8>, Sequence>> {
        let (holders, mut selector, mut sequences) =
            (self.with_label(label)?, Selector::new(&ids), HashMap::new());
        if holders.is_empty() {
            return Err(self.missing("label", label));
        }
        for (collection, pieces) in holders {
            for piece in pieces {
                let segment = collection.segment(piece.segment);
                let mut reader = segment.reader()?;
                for record in selector.find(&piece, segment)?.into_iter().flatten() {
                    let lower_case = lower_case(&piece.part.origin, reader.layout(record)?)
                        .map_err(Error::damaged)?;
                    let sequence = Sequence {
                        segment: Arc::clone(segment),
                        positions: reader.record(record)?.positions(),
                        lower_case,
                        is_repeated: false,
                    };
                    sequences
                        .entry(reader.id(record)?.to_bytes().into_owned())
                        .and_modify(|first: &mut Sequence| first.is_repeated = true)
                        .or_insert(sequence);
                }
            }
        }
        Ok(sequences)
    }
}

/// The text of `ranges`, end to end.
fn read(segment: &Arc<Segment>, ranges: impl Iterator<Item = Range<u32>>) -> Result<Vec<u8>> {
    let cut = |range: Range<u32>| {
        range
            .clone()
            .step_by(LONGEST_STRETCH as usize)
            .map(move |at| at..range.end.min(at + LONGEST_STRETCH))
    };
    let (stretches, facts) = (Vec::from_iter(ranges.flat_map(cut)), segment.facts()?);
    let steps = stretches.iter().map(|it| it.len() + facts.anchor_spacing as usize / 2).sum();
    let is_loaded = facts.copy.is_none() && repays_loading(segment.index_bytes(), steps);
    let source = if is_loaded { segment.load_index()? } else { Arc::clone(segment) };
    let task = |stretches: &[Range<u32>]| {
        let mut text = Vec::new();
        source.reader()?.read_all(stretches, &mut text).map(|()| text)
    };
    if stretches.len() <= STRETCHES_PER_TASK {
        return task(&stretches);
    }
    Ok(stretches.par_chunks(STRETCHES_PER_TASK).map(task).collect::<Result<Vec<_>>>()?.concat())
}

/// Puts the `lower_case` stretches of a sequence back into `letters`, which start at `offset` in it.
fn restore_case(letters: &mut [u8], offset: usize, lower_case: &[Range<usize>]) {
    let end = offset + letters.len();
    let from = &lower_case[lower_case.partition_point(|stretch| stretch.end <= offset)..];
    for stretch in from.iter().take_while(|stretch| stretch.start < end) {
        letters[stretch.start.saturating_sub(offset)..stretch.end.min(end) - offset]
            .make_ascii_lowercase();
    }
}

/// As in samtools, A pairs with T even in RNA.
fn reverse_complement(letters: &mut [u8]) {
    letters.reverse();
    for letter in letters {
        *letter = complement(
            *letter,
            if letter.eq_ignore_ascii_case(&b'U') { Kind::Rna } else { Kind::Dna },
        );
    }
}
