//! Located occurrences, as the caller sees them.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use super::batch::{Names, Tag};
use super::locate::Locate;
use super::locate_many::ByPattern;
use super::probes::Occurrence;
use super::walk::Walk;
use super::{Corpus, Query, label_globs};
use crate::segment::{Collection, SegmentReader};
use crate::{Id, Result};

/// Occurrences whose records are looked up at once.
const PLACED_TOGETHER: usize = 64;

#[derive(Default)]
pub(super) struct HitBatch {
    names: Names,
    /// Positions here count from the record's start.
    hits: Vec<(Tag, Occurrence)>,
}

impl HitBatch {
    /// Adds those of a segment's `occurrences` whose record `is_live`, which is asked once for each.
    pub(super) fn add(
        &mut self,
        collection: &Collection,
        reader: &mut SegmentReader,
        occurrences: &[Occurrence],
        mut is_live: impl FnMut(u32) -> bool,
    ) -> Result<()> {
        self.names.leave_segment();
        self.hits.reserve(occurrences.len());
        let (mut last, mut records) = (None, Vec::new());
        for occurrences in occurrences.chunks(PLACED_TOGETHER) {
            reader.records_at(occurrences.iter().map(|one| one.position), &mut records)?;
            for (&occurrence, record) in occurrences.iter().zip(&records) {
                if !is_live(record.number) {
                    continue;
                }
                let tag = match last {
                    Some((number, tag)) if number == record.number => tag,
                    _ => self.names.tag(collection, reader, record.number)?,
                };
                last = Some((record.number, tag));
                let position = occurrence.position - record.start;
                self.hits.push((tag, Occurrence { position, ..occurrence }));
            }
        }
        Ok(())
    }

    /// `records` has, for each hit, a key that puts its record in order.
    pub(super) fn sort_by_pattern(&mut self, records: &[(usize, u64)]) {
        let mut order: Vec<(u32, (usize, u64), u32)> = (self.hits.iter().zip(records).zip(0..))
            .map(|((hit, &record), at)| (hit.1.pattern, record, at))
            .collect();
        order.sort_unstable();
        self.hits = order.into_iter().map(|(_, _, at)| self.hits[at as usize]).collect();
    }

    /// Once sorted by pattern, how many hits those before `pattern` have.
    pub(super) fn hits_before(&self, pattern: usize) -> usize {
        self.hits.partition_point(|(_, occurrence)| (occurrence.pattern as usize) < pattern)
    }

    pub(super) fn whole(self) -> (Arc<HitBatch>, Range<usize>) {
        let all = 0..self.hits.len();
        (Arc::new(self), all)
    }
}

/// One occurrence of a pattern.
#[derive(Clone)]
pub struct Hit {
    batch: Arc<HitBatch>,
    number: usize,
}

impl Hit {
    fn tag(&self) -> Tag {
        self.batch.hits[self.number].0
    }

    fn occurrence(&self) -> Occurrence {
        self.batch.hits[self.number].1
    }

    /// The name of its collection.
    pub fn collection(&self) -> &[u8] {
        self.batch.names.collection(self.tag())
    }

    /// Where its record came from: the collection's name, and for a directory the path inside.
    pub fn label(&self) -> &[u8] {
        self.batch.names.label(self.tag())
    }

    /// The id of its record.
    pub fn id(&self) -> Id<'_> {
        self.batch.names.id(self.tag())
    }

    /// Its bytes within the record.
    pub fn range(&self) -> Range<u64> {
        let Occurrence { position, len, .. } = self.occurrence();
        position.into()..(position + len).into()
    }

    /// Which of the query's patterns it is, from 0.
    pub fn pattern(&self) -> usize {
        self.occurrence().pattern as usize
    }

    /// Whether it is the pattern's reverse complement.
    pub fn is_reverse(&self) -> bool {
        self.occurrence().is_reverse
    }

    /// How many of its bytes differ from the pattern's.
    pub fn mismatches(&self) -> u8 {
        self.occurrence().mismatches
    }
}

impl fmt::Debug for Hit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Hit")
            .field("label", &String::from_utf8_lossy(self.label()))
            .field("id", &format_args!("{}", self.id()))
            .field("range", &self.range())
            .finish_non_exhaustive()
    }
}

enum Order {
    Fixed(Walk<Locate>),
    ByPattern(ByPattern),
}

/// The hits of a query, found in parallel a little ahead of being asked for. It ends after an error.
#[must_use = "nothing is located until the iterator is advanced"]
pub struct Hits {
    order: Box<Order>,
    batch: Arc<HitBatch>,
    numbers: Range<usize>,
    left: u64,
}

impl Hits {
    pub(crate) fn new(corpus: &Corpus, query: Query, by_pattern: bool) -> Result<Self> {
        query.validate_for_locate()?;
        let corpus = label_globs::restrict(corpus, &query.globs)?;
        let (left, query) = (query.limit.unwrap_or(u64::MAX), Arc::new(query));
        let order = if by_pattern && query.pattern_count() > 1 {
            Order::ByPattern(ByPattern::new(corpus, query))
        } else {
            Order::Fixed(Walk::new(corpus, Arc::new(Locate::new(&query, 0..query.pattern_count()))))
        };
        Ok(Hits { order: Box::new(order), batch: Arc::default(), numbers: 0..0, left })
    }
}

impl Iterator for Hits {
    type Item = Result<Hit>;

    #[inline]
    fn next(&mut self) -> Option<Result<Hit>> {
        self.left = self.left.checked_sub(1)?;
        loop {
            if let Some(number) = self.numbers.next() {
                return Some(Ok(Hit { batch: Arc::clone(&self.batch), number }));
            }
            let next = match &mut *self.order {
                Order::Fixed(walk) => walk.next().map(|batch| batch.map(HitBatch::whole)),
                Order::ByPattern(by_pattern) => by_pattern.next(),
            };
            match next.transpose()? {
                Ok(next) => (self.batch, self.numbers) = next,
                Err(error) => {
                    self.left = 0;
                    return Some(Err(error));
                }
            }
        }
    }
}

impl fmt::Debug for Hits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Hits").finish_non_exhaustive()
    }
}
