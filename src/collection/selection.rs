//! Finding the records of a label by their ids.

use std::collections::{BTreeMap, HashMap};
use std::fmt;
use std::ops::{Range, RangeInclusive};

use xxhash_rust::xxh3::xxh3_64;

use super::Piece;
use super::labels::bisect;
use crate::segment::{Ids, Segment, SegmentReader};
use crate::values::path_bytes::quoted;
use crate::{Error, ErrorKind, Id, Result};

/// Most steps of a bisection unpack a chunk of ids, so a bisection costs about as much as reading
/// the ids of this many chunks in order.
const CHUNKS_PER_BISECTION: usize = 3;

/// Some of the records under a label.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Selection<'a> {
    /// Every record with this id. Ids are compared as they are printed, so the name `12` finds
    /// line 12.
    Id(Id<'a>),
    /// Every record whose id is a number in this range.
    Numbers(RangeInclusive<u64>),
}

impl<'a, T: Into<Id<'a>>> From<T> for Selection<'a> {
    fn from(id: T) -> Self {
        Selection::Id(id.into())
    }
}

impl fmt::Display for Selection<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Selection::Id(id) => id.fmt(f),
            Selection::Numbers(range) => write!(f, "{}..{}", range.start(), range.end()),
        }
    }
}

/// The number that prints exactly as `id` does, if any. Names such as `007` and `+7` are not numbers.
fn number_of(id: Id) -> Option<u64> {
    match id {
        Id::Number(number) => Some(number),
        Id::Name([b'0', _, ..] | [b'+', ..]) => None,
        Id::Name(name) => str::from_utf8(name).ok()?.parse().ok(),
    }
}

/// Sorts `ranges`, drops the empty ones, and merges those that touch or overlap.
fn joined(mut ranges: Vec<Range<u32>>) -> Vec<Range<u32>> {
    ranges.retain(|records| !records.is_empty());
    ranges.sort_unstable_by_key(|records| records.start);
    ranges.dedup_by(|next, kept| {
        let touches = next.start <= kept.end;
        if touches {
            kept.end = kept.end.max(next.end);
        }
        touches
    });
    ranges
}

/// Looks for several selections in one pass, and remembers which it has not found.
pub(crate) struct Selector<'a> {
    selections: &'a [Selection<'a>],
    names: HashMap<&'a [u8], bool>,
    /// Single numbers, and whether each was found.
    numbers: BTreeMap<u64, bool>,
    ranges: Vec<(RangeInclusive<u64>, bool)>,
}

impl<'a> Selector<'a> {
    pub(crate) fn new(selections: &'a [Selection<'a>]) -> Self {
        let (mut names, mut numbers, mut ranges) = (HashMap::new(), BTreeMap::new(), Vec::new());
        for selection in selections {
            match *selection {
                Selection::Numbers(ref range) => ranges.push((range.clone(), false)),
                Selection::Id(id) => match (number_of(id), id) {
                    (Some(number), _) | (_, Id::Number(number)) => {
                        _ = numbers.insert(number, false)
                    }
                    (None, Id::Name(name)) => _ = names.insert(name, false),
                },
            }
        }
        Selector { selections, names, numbers, ranges }
    }

    /// The selected records of `piece`, which lies in `segment`: ascending, and none adjacent.
    pub(crate) fn find(&mut self, piece: &Piece, segment: &Segment) -> Result<Vec<Range<u32>>> {
        let mut found: Vec<Range<u32>> = Vec::new();
        if piece.records.is_empty() {
            return Ok(found);
        }
        if piece.part.ids != Ids::Counted {
            let mut reader = segment.reader()?;
            let candidates = match piece.part.ids {
                Ids::Ascending => self.bisect(&piece.records, &mut reader)?,
                _ => self.look_up(&piece.records, segment, &mut reader)?,
            };
            for record in joined(candidates).into_iter().flatten() {
                if self.takes(reader.id(record)?) {
                    found.push(record..record + 1);
                }
            }
        } else {
            let first = piece.part.counted_id(piece.records.start);
            let last = piece.part.counted_id(piece.records.end - 1);
            let numbers = self
                .numbers
                .range_mut(first..=last.max(first))
                .map(|(&number, seen)| (number..=number, seen));
            let ranges = self.ranges.iter_mut().map(|(range, seen)| (range.clone(), seen));
            for (wanted, seen) in numbers.chain(ranges) {
                let (from, to) = (first.max(*wanted.start()), last.min(*wanted.end()));
                if from <= to {
                    let record = |number: u64| piece.records.start + (number - first) as u32;
                    found.push(record(from)..record(to) + 1);
                    *seen = true;
                }
            }
        }
        Ok(joined(found))
    }

    /// Narrows `records`, whose ids are ascending numbers, to those that have to be read.
    fn bisect(&self, records: &Range<u32>, reader: &mut SegmentReader) -> Result<Vec<Range<u32>>> {
        let ids_per_bisection = CHUNKS_PER_BISECTION * reader.contents.ids.values_per_chunk();
        let mut number = |record| Ok::<_, Error>(number_of(reader.id(record)?).unwrap_or(0));
        let (first, last) = (number(records.start)?, number(records.end - 1)?);
        let singles =
            self.numbers.range(first..=last.max(first)).map(|(&number, _)| number..=number);
        let wanted: Vec<_> =
            singles.chain(self.ranges.iter().map(|(range, _)| range.clone())).collect();
        if wanted.len() * ids_per_bisection > records.len() {
            return Ok(vec![records.clone()]);
        }
        let mut first_not = |is_before: &dyn Fn(u64) -> bool| {
            let (low, high) = (records.start as usize, records.end as usize);
            bisect(low, high, |at| Ok(is_before(number(at as u32)?))).map(|at| at as u32)
        };
        let find = |range: RangeInclusive<u64>| {
            Ok(first_not(&|number| number < *range.start())?..first_not(&|number| {
                number <= *range.end()
            })?)
        };
        wanted.into_iter().map(find).collect()
    }

    /// Narrows `records`, whose ids are in no order, to those that have to be read.
    fn look_up(
        &self,
        records: &Range<u32>,
        segment: &Segment,
        reader: &mut SegmentReader,
    ) -> Result<Vec<Range<u32>>> {
        let (wanted, contents) = (self.names.len() + self.numbers.len(), reader.contents);
        let index = match contents.names {
            _ if !self.ranges.is_empty() => None,
            Some(names) => Some((names, &contents.records)),
            None => {
                let late = contents.late_names.get(
                    |record| Ok(xxh3_64(&reader.id(record)?.to_bytes())),
                    segment.entry.record_count,
                    records.len(),
                )?;
                late.map(|(names, stream)| (*names, stream))
            }
        };
        let Some((names, stream)) =
            index.filter(|(names, _)| wanted < records.len() >> names.shift)
        else {
            return Ok(vec![records.clone()]);
        };
        let numbers = self.numbers.keys().map(|&number| Id::Number(number));
        let mut groups = Vec::new();
        for id in numbers.chain(self.names.keys().map(|name| Id::Name(name))) {
            let within =
                |group: Range<u32>| group.start.max(records.start)..group.end.min(records.end);
            groups.extend(names.candidates(stream, &id.to_bytes())?.into_iter().map(within));
        }
        Ok(groups)
    }

    fn takes(&mut self, id: Id) -> bool {
        let mut is_taken = false;
        let mut take = |seen: &mut bool| (*seen, is_taken) = (true, true);
        match (number_of(id), id) {
            (Some(number), _) | (_, Id::Number(number)) => {
                self.numbers.get_mut(&number).map(&mut take);
                let holding = self.ranges.iter_mut().filter(|(range, _)| range.contains(&number));
                holding.for_each(|(_, seen)| take(seen));
            }
            (None, Id::Name(name)) => _ = self.names.get_mut(name).map(take),
        }
        is_taken
    }

    /// Fails if some selection has found no record.
    pub(crate) fn finish(&self, label: &[u8]) -> Result<()> {
        let mut ranges = self.ranges.iter();
        let mut is_found = |selection: &&Selection| match **selection {
            Selection::Numbers(_) => ranges.next().is_some_and(|&(_, is_seen)| is_seen),
            Selection::Id(id) => match number_of(id) {
                Some(number) => self.numbers[&number],
                None => self.names[&*id.to_bytes()],
            },
        };
        match self.selections.iter().find(|selection| !is_found(selection)) {
            None => Ok(()),
            Some(missing) => Err(Error::new(
                ErrorKind::NotFound,
                format_args!("no record with id {missing} under {}", quoted(label)),
            )),
        }
    }
}
