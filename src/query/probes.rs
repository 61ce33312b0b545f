//! Literal patterns, and their occurrences: from the index, or from text.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use memchr::memmem;

use super::hamming::{Hamming, Seed, rare_len};
use super::needle::Needle;
use super::strand::reverse_complement;
use super::trace::Counter;
use super::{Plan, Query, cost};
use crate::Result;
use crate::fm::Rows;
use crate::segment::{Kind, Segment, SegmentReader, Trigrams};

/// Seeds' rows that are located and verified together.
const VERIFIED_TOGETHER: usize = 1 << 14;

/// With more probes than this, some would pass any segment's sketch.
pub(super) const MOST_SKETCHED_PROBES: usize = 16;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Occurrence {
    pub position: u32,
    pub pattern: u32,
    pub is_reverse: bool,
    pub mismatches: u8,
    pub len: u32,
}

/// Some occurrences that the index has found.
#[derive(Clone, Copy)]
pub(super) enum Found {
    /// One like this in each of these rows; its position is not known yet.
    InRows(Rows, Occurrence),
    Placed(Occurrence),
}

impl Found {
    pub(super) fn count(self) -> u64 {
        match self {
            Found::InRows(rows, _) => rows.len().into(),
            Found::Placed(_) => 1,
        }
    }

    pub(super) fn pattern(self) -> usize {
        let (Found::InRows(_, occurrence) | Found::Placed(occurrence)) = self;
        occurrence.pattern as usize
    }
}

/// One pattern on one strand.
struct Probe {
    bytes: Range<usize>,
    pattern: u32,
    is_reverse: bool,
    ignores_case: bool,
    /// Set if case is ignored and no mismatch is allowed.
    folded: Option<Box<Needle>>,
}

/// Some patterns of a query, made ready for one kind of segment.
pub(super) struct Probes {
    bytes: Vec<u8>,
    probes: Vec<Probe>,
    mismatches: u8,
    trigrams: OnceLock<Vec<Trigrams>>,
}

/// [`Probes`] for each kind of segment, each made when it is first needed.
pub(super) struct ProbesByKind {
    patterns: Range<usize>,
    made: [OnceLock<Probes>; Kind::ALL.len()],
}

impl ProbesByKind {
    pub(super) fn new(patterns: Range<usize>) -> Self {
        ProbesByKind { patterns, made: Default::default() }
    }

    pub(super) fn of(&self, query: &Query, segment: &Segment) -> &Probes {
        let kind = segment.entry.kind;
        self.made[kind as usize].get_or_init(|| Probes::new(query, self.patterns.clone(), kind))
    }
}

impl Probes {
    fn new(query: &Query, patterns: Range<usize>, kind: Kind) -> Self {
        let (mut bytes, mut probes) = (Vec::new(), Vec::with_capacity(patterns.len()));
        let (mut reverse, ignores_case) = (Vec::new(), !kind.is_sequence() && query.ignores_case());
        for number in patterns {
            let (pattern, start) = (query.pattern(number), bytes.len());
            let probe = |start: usize, is_reverse| Probe {
                bytes: start..start + pattern.len(),
                pattern: number as u32,
                is_reverse,
                ignores_case,
                folded: (ignores_case && query.mismatches == 0)
                    .then(|| Needle::folded(pattern).into()),
            };
            bytes.extend_from_slice(pattern);
            probes.push(probe(start, false));
            if kind.is_sequence() {
                bytes[start..].make_ascii_uppercase();
            }
            if query.searches_reverse_strand(kind) {
                reverse.extend(reverse_complement(&bytes[start..], kind));
                probes.push(probe(bytes.len(), true));
                bytes.append(&mut reverse);
            }
        }
        Probes { bytes, probes, mismatches: query.mismatches, trigrams: OnceLock::new() }
    }

    pub(super) fn len(&self) -> usize {
        self.probes.len()
    }

    pub(super) fn pattern_of(&self, probe: usize) -> usize {
        self.probes[probe].pattern as usize
    }

    fn bytes(&self, probe: &Probe) -> &[u8] {
        &self.bytes[probe.bytes.clone()]
    }

    fn hamming<'a>(&'a self, probe: &Probe) -> Hamming<'a> {
        Hamming {
            pattern: self.bytes(probe),
            most: self.mismatches,
            ignores_case: probe.ignores_case,
        }
    }

    fn occurrence(probe: &Probe, position: u32, len: usize, mismatches: u8) -> Occurrence {
        let Probe { pattern, is_reverse, .. } = *probe;
        Occurrence { position, pattern, is_reverse, mismatches, len: len as u32 }
    }

    /// Whether the sketch of `segment` shows that no probe occurs.
    fn is_ruled_out(&self, segment: &Segment) -> Result<bool> {
        if self.mismatches > 0 || self.len() > MOST_SKETCHED_PROBES {
            return Ok(false);
        }
        let Some(sketch) = segment.sketch()? else { return Ok(false) };
        let of_probe = |probe: &Probe| match &probe.folded {
            Some(needle) => needle.trigrams(),
            None => Needle::exact(self.bytes(probe)).trigrams(),
        };
        let all = self.trigrams.get_or_init(|| self.probes.iter().map(of_probe).collect());
        Ok(!all.iter().any(|trigrams| sketch.may_hold(trigrams)))
    }

    /// Gives `sink` the occurrences in `segment`. Returns the probes that it left out because a
    /// scan would find theirs sooner.
    pub(super) fn find(
        &self,
        query: &Query,
        segment: &Arc<Segment>,
        sink: &mut impl FnMut(Found),
    ) -> Result<Vec<usize>> {
        query.check_cancel()?;
        if query.plan == Plan::Scan {
            return Ok((0..self.len()).collect());
        }
        if self.is_ruled_out(segment)? {
            return Ok(Vec::new());
        }
        if self.mismatches == 0 {
            return self.find_exactly(query, segment, sink).map(|()| Vec::new());
        }
        let costly = self.find_nearly(query, segment, (0..self.len()).collect(), sink)?;
        if costly.is_empty() || segment.is_resident() {
            return Ok(costly);
        }
        query.note(Counter::Loaded, 1);
        let loaded = segment.load_index()?;
        self.find_nearly(query, &loaded, costly, sink)
    }

    fn find_exactly(
        &self,
        query: &Query,
        segment: &Segment,
        sink: &mut impl FnMut(Found),
    ) -> Result<()> {
        let mut index = segment.open()?.index.reader();
        let mut report = |probe: &Probe, rows: Rows, len| {
            if !rows.is_empty() {
                sink(Found::InRows(rows, Probes::occurrence(probe, 0, len, 0)));
            }
        };
        if self.len() > 1 && self.probes.iter().all(|probe| probe.folded.is_none()) {
            let patterns: Vec<&[u8]> = self.probes.iter().map(|probe| self.bytes(probe)).collect();
            return index.find_many(&patterns, &mut |at, rows| {
                report(&self.probes[at], rows, patterns[at].len())
            });
        }
        for probe in &self.probes {
            let Some(needle) = &probe.folded else {
                report(probe, index.find(self.bytes(probe))?, probe.bytes.len());
                continue;
            };
            query.check_cancel()?;
            for (rows, len) in needle.find(&mut index, usize::MAX)? {
                report(probe, rows, len as usize);
            }
        }
        Ok(())
    }

    fn find_nearly(
        &self,
        query: &Query,
        segment: &Segment,
        probes: Vec<usize>,
        sink: &mut dyn FnMut(Found),
    ) -> Result<Vec<usize>> {
        let mut reader = segment.reader()?;
        let contents = reader.contents;
        let rare_len = rare_len(&contents.index);
        let budget =
            if query.plan == Plan::Index { u64::MAX } else { cost::search_budget(contents) };
        let (mut costly, mut seeds, mut unverified) = (Vec::new(), Vec::new(), Vec::new());
        for number in probes {
            query.check_cancel()?;
            let probe = &self.probes[number];
            let (len, mut steps) = (probe.bytes.len(), budget);
            seeds.clear();
            let is_done =
                self.hamming(probe).seeds(&mut reader.index, rare_len, &mut steps, &mut seeds)?;
            let is_short = |seed: &&Seed| (seed.len as usize) < len;
            let rows: u64 =
                seeds.iter().filter(is_short).map(|seed| u64::from(seed.rows.len())).sum();
            // Walks prefetch for each other, so their steps cost a third of a search's.
            let each =
                cost::locate_steps(contents) + cost::extract_steps(contents, len as u64).max(64);
            if !is_done || rows * each / 3 > steps {
                costly.push(number);
                continue;
            }
            for seed in &seeds {
                if !is_short(&seed) {
                    sink(Found::InRows(
                        seed.rows,
                        Probes::occurrence(probe, 0, len, seed.mismatches),
                    ));
                    continue;
                }
                for row in seed.rows.start..seed.rows.end {
                    unverified.push((row, number));
                    if unverified.len() * len.max(64) >= 64 * VERIFIED_TOGETHER {
                        self.verify(&mut reader, &mut unverified, sink)?;
                    }
                }
            }
        }
        self.verify(&mut reader, &mut unverified, sink)?;
        Ok(costly)
    }

    /// Drains `seeds`, each a row and its probe, by comparing the probe with the text there.
    fn verify(
        &self,
        reader: &mut SegmentReader,
        seeds: &mut Vec<(u32, usize)>,
        sink: &mut dyn FnMut(Found),
    ) -> Result<()> {
        let mut positions: Vec<u32> = seeds.iter().map(|&(row, _)| row).collect();
        reader.index.locate(&mut positions)?;
        seeds.iter_mut().zip(positions).for_each(|(seed, position)| seed.0 = position);
        seeds.sort_unstable();
        let (mut ranges, mut probes) = (Vec::new(), Vec::new());
        for (position, number) in seeds.drain(..) {
            let probe = &self.probes[number];
            let end = position + probe.bytes.len() as u32;
            if end <= reader.record_at(position)?.end {
                ranges.push(position..end);
                probes.push(probe);
            }
        }
        let mut text = Vec::new();
        reader.read_all(&ranges, &mut text)?;
        let mut rest = &text[..];
        for (range, probe) in ranges.into_iter().zip(probes) {
            if let Some(mismatches) = self.hamming(probe).distance(rest) {
                sink(Found::Placed(Probes::occurrence(
                    probe,
                    range.start,
                    range.len(),
                    mismatches,
                )));
            }
            rest = &rest[range.len()..];
        }
        Ok(())
    }

    /// Gives `sink` the occurrences of `probes` that start in `window`, probe by probe.
    pub(super) fn scan(
        &self,
        query: &Query,
        reader: &mut SegmentReader,
        window: Range<u32>,
        probes: impl Iterator<Item = usize> + Clone,
        sink: &mut dyn FnMut(Occurrence),
    ) -> Result<()> {
        let probes = probes.map(|number| &self.probes[number]);
        let longest =
            |probe: &Probe| probe.folded.as_ref().map_or(probe.bytes.len(), |n| n.longest());
        let reach = probes.clone().map(longest).max().unwrap_or(0) as u32;
        let text =
            reader.read(window.start..(window.end + reach).min(reader.contents.index.len()))?;
        query.note(Counter::ScannedBytes, window.len() as u64);
        for probe in probes {
            query.check_cancel()?;
            let mut report = |at: usize, len: usize, mismatches| {
                let position = window.start + at as u32;
                if position + len as u32 <= reader.record_at(position)?.end {
                    sink(Probes::occurrence(probe, position, len, mismatches));
                }
                Ok(())
            };
            let len = probe.bytes.len();
            if let Some(needle) = &probe.folded {
                let mut can_start = [false; 256];
                needle.units[0].iter().for_each(|bytes| can_start[usize::from(bytes[0])] = true);
                let starts = (0..window.len()).filter(|&at| can_start[usize::from(text[at])]);
                let mut found = starts.filter_map(|at| Some((at, needle.length_at(&text[at..])?)));
                found.try_for_each(|(at, len)| report(at, len, 0))?;
            } else if self.mismatches > 0 {
                let hamming = self.hamming(probe);
                let mut found =
                    (0..window.len()).filter_map(|at| Some((at, hamming.distance(&text[at..])?)));
                found.try_for_each(|(at, mismatches)| report(at, len, mismatches))?;
            } else {
                let (finder, mut from) = (memmem::Finder::new(self.bytes(probe)), 0);
                while let Some(at) =
                    finder.find(&text[from..]).filter(|at| from + at < window.len())
                {
                    report(from + at, len, 0)?;
                    from += at + 1;
                }
            }
        }
        Ok(())
    }
}

/// The positions of all of `found`, in ascending order.
pub(super) fn place(query: &Query, segment: &Segment, found: &[Found]) -> Result<Vec<Occurrence>> {
    /// Rows that are located between two looks at the cancel flag.
    const LOCATED_TOGETHER: usize = 1 << 16;
    let mut rows = Vec::new();
    let mut occurrences = Vec::new();
    for found in found {
        if let Found::InRows(range, like) = *found {
            rows.extend(range.start..range.end);
            occurrences.resize(rows.len(), like);
        }
    }
    let mut index = segment.open()?.index.reader();
    for rows in rows.chunks_mut(LOCATED_TOGETHER) {
        query.check_cancel()?;
        index.locate(rows)?;
    }
    occurrences
        .iter_mut()
        .zip(rows)
        .for_each(|(occurrence, position)| occurrence.position = position);
    occurrences.extend(found.iter().filter_map(|found| match *found {
        Found::Placed(occurrence) => Some(occurrence),
        Found::InRows(..) => None,
    }));
    occurrences.sort_unstable();
    query.note(Counter::Located, 1);
    query.note(Counter::Candidates, occurrences.len() as u64);
    Ok(occurrences)
}
