//! What every match of an expression must hold, in a form that the index can look up.

use regex_syntax::hir::{Class, Hir, HirKind};

use super::spellings::{Spellings, Unit};
use crate::Result;
use crate::fm::{IndexReader, Rows};
use crate::segment::{Sketch, Trigrams};

/// The most strings that a part of an expression is expanded into, to make one `Unit`.
const WIDEST_UNIT: usize = 16;
/// A unit of at most this many strings is *narrow*, and so cheap to look up. The case variants of one character always
/// fit.
const NARROW_UNIT: usize = 4;
const LONGEST_REPEAT: u32 = 32;
/// The most units in a required literal. One of this length is rare enough that more would gain little.
const LONGEST_LITERAL: usize = 16;
const MOST_BRANCHES: usize = 512;

/// With no more candidate rows than this, looking for a rarer term costs more than it can save.
const FEW_ROWS: u64 = 8;

#[derive(Clone, Debug)]
pub(crate) enum Prefilter {
    Anything,
    Holds(Spellings, Trigrams),
    All(Vec<Prefilter>),
    Any(Vec<Prefilter>),
}

impl Prefilter {
    pub(crate) fn holds(spellings: Spellings) -> Prefilter {
        if spellings.units.iter().all(|unit| unit.iter().any(Vec::is_empty)) {
            return Prefilter::Anything;
        }
        let trigrams = spellings.trigrams();
        Prefilter::Holds(spellings, trigrams)
    }

    pub(crate) fn all(filters: impl IntoIterator<Item = Prefilter>) -> Prefilter {
        let mut all = Vec::new();
        for filter in filters {
            match filter {
                Prefilter::Anything => {}
                Prefilter::All(inner) => all.extend(inner),
                filter => all.push(filter),
            }
        }
        all.sort_by_cached_key(|filter| std::cmp::Reverse(filter.promise()));
        if all.len() > 1 { Prefilter::All(all) } else { all.pop().unwrap_or(Prefilter::Anything) }
    }

    pub(crate) fn any(filters: impl IntoIterator<Item = Prefilter>) -> Prefilter {
        let any: Vec<Prefilter> = filters.into_iter().collect();
        if any.iter().any(|filter| matches!(filter, Prefilter::Anything)) {
            Prefilter::Anything
        } else {
            Prefilter::Any(any)
        }
    }

    pub(crate) fn of(tree: &Hir) -> Prefilter {
        let mut gathered = Gathered::default();
        gathered.add(tree);
        gathered.end_run();
        Prefilter::all(gathered.filters)
    }

    /// Turns a filter for the bytes of a file into one for its records, which are cut at line ends and NULs. Each
    /// string of the result lies in one record, but several may lie in different ones.
    pub(crate) fn within_records(&self) -> Prefilter {
        let is_cut = |byte: &u8| matches!(byte, b'\n' | b'\r' | 0);
        let units = match self {
            Prefilter::Anything => return Prefilter::Anything,
            Prefilter::All(all) => {
                return Prefilter::all(all.iter().map(Prefilter::within_records));
            }
            Prefilter::Any(any) => {
                return Prefilter::any(any.iter().map(Prefilter::within_records));
            }
            Prefilter::Holds(spellings, _) => &spellings.units,
        };
        let mut gathered = Gathered::default();
        for unit in units {
            match &unit[..] {
                _ if !unit.iter().flatten().any(is_cut) => gathered.run.push(unit.clone()),
                [only] => {
                    for (at, piece) in only.split(is_cut).enumerate() {
                        if at > 0 {
                            gathered.end_run();
                        }
                        gathered.run.extend((!piece.is_empty()).then(|| vec![piece.to_vec()]));
                    }
                }
                several => {
                    let each = several
                        .iter()
                        .map(|it| Prefilter::holds(Spellings::exact(it)).within_records());
                    gathered.add_apart(Prefilter::any(each));
                }
            }
        }
        gathered.end_run();
        Prefilter::all(gathered.filters)
    }

    /// A score for how rare the filter is and how cheap to look up. The best is tried first.
    fn promise(&self) -> usize {
        match self {
            Prefilter::Holds(spellings, _)
                if spellings.units.iter().all(|unit| unit.len() <= NARROW_UNIT) =>
            {
                spellings.longest()
            }
            Prefilter::All(all) => all[0].promise(),
            Prefilter::Any(any) => {
                any.iter().map(Prefilter::promise).min().unwrap_or(usize::MAX) / 2
            }
            _ => 0,
        }
    }

    /// Roughly the steps of backward search that [`Prefilter::rows`] takes.
    pub(crate) fn steps(&self) -> usize {
        match self {
            Prefilter::Anything => 0,
            Prefilter::Holds(spellings, _) => spellings.longest().min(32),
            Prefilter::All(filters) | Prefilter::Any(filters) => {
                filters.iter().map(Prefilter::steps).sum()
            }
        }
    }

    /// A few strings such that every match holds one of them, ignoring ASCII case. `None` if there
    /// is no such set.
    pub(crate) fn literals(&self) -> Option<Vec<Vec<u8>>> {
        let shortest = |strings: &Vec<Vec<u8>>| strings.iter().map(Vec::len).min();
        match self {
            Prefilter::Anything => None,
            Prefilter::Holds(spellings, _) => {
                let from_each_unit = (0..spellings.units.len().min(LONGEST_LITERAL))
                    .map(|start| spellings.spellings_from(start, WIDEST_UNIT, LONGEST_LITERAL));
                from_each_unit.max_by_key(shortest).filter(|strings| shortest(strings) > Some(0))
            }
            Prefilter::All(all) => all.iter().filter_map(Prefilter::literals).max_by_key(shortest),
            Prefilter::Any(any) => {
                Some(any.iter().map(Prefilter::literals).collect::<Option<Vec<_>>>()?.concat())
            }
        }
    }

    pub(crate) fn may_match(&self, sketch: &Sketch) -> bool {
        match self {
            Prefilter::Anything => true,
            Prefilter::Holds(_, trigrams) => sketch.may_hold(trigrams),
            Prefilter::All(all) => all.iter().all(|filter| filter.may_match(sketch)),
            Prefilter::Any(any) => any.iter().any(|filter| filter.may_match(sketch)),
        }
    }

    /// Ranges of rows such that every matching record holds at least one of the rows. Of several required terms, the
    /// one with the fewest rows is used.
    pub(crate) fn rows(&self, index: &mut IndexReader) -> Result<Vec<Rows>> {
        let count = |rows: &[Rows]| rows.iter().map(|rows| u64::from(rows.len())).sum::<u64>();
        let mut found = Vec::new();
        match self {
            Prefilter::Anything => found.push(index.index.all_rows()),
            Prefilter::Holds(spellings, _) => {
                found.extend(
                    spellings.find(index, MOST_BRANCHES)?.into_iter().map(|(rows, _)| rows),
                );
            }
            Prefilter::Any(any) => {
                for filter in any {
                    found.extend(filter.rows(index)?);
                }
            }
            Prefilter::All(all) => {
                found = all[0].rows(index)?;
                for filter in &all[1..] {
                    // A filter with wide units is slow to look up, so it is tried only if the best so far has many
                    // rows.
                    if count(&found) <= if filter.promise() == 0 { 32 * FEW_ROWS } else { FEW_ROWS }
                    {
                        break;
                    }
                    found = std::cmp::min_by_key(found, filter.rows(index)?, |rows| count(rows));
                }
            }
        }
        Ok(found)
    }
}

/// The filters of the parts of a concatenation.
#[derive(Default)]
struct Gathered {
    filters: Vec<Prefilter>,
    /// The units gathered since the last part of the expression that could not be spelt out.
    run: Vec<Unit>,
}

impl Gathered {
    fn add(&mut self, tree: &Hir) {
        match tree.kind() {
            HirKind::Empty | HirKind::Look(_) => {}
            HirKind::Capture(capture) => self.add(&capture.sub),
            HirKind::Concat(parts) => parts.iter().for_each(|part| self.add(part)),
            HirKind::Repetition(repeat) if repeat.min > 0 => match spell_out(&repeat.sub) {
                Some(unit) => {
                    let least = std::iter::repeat_n(unit, repeat.min.min(LONGEST_REPEAT) as usize);
                    self.run.extend(least.clone());
                    if repeat.max != Some(repeat.min) || repeat.min > LONGEST_REPEAT {
                        self.end_run();
                        self.run.extend(least);
                    }
                }
                None => self.add_apart(Prefilter::of(&repeat.sub)),
            },
            kind => match (spell_out(tree), kind) {
                (Some(unit), _) => self.run.push(unit),
                (None, HirKind::Alternation(choices)) => {
                    self.add_apart(Prefilter::any(choices.iter().map(Prefilter::of)))
                }
                (None, _) => self.end_run(),
            },
        }
    }

    fn add_apart(&mut self, filter: Prefilter) {
        self.end_run();
        self.filters.push(filter);
    }

    fn end_run(&mut self) {
        let units = std::mem::take(&mut self.run);
        let is_wide = |unit: &Unit| unit.len() > NARROW_UNIT;
        if units.iter().any(is_wide) {
            let narrow = units.split(is_wide).map(|units| Spellings { units: units.to_vec() });
            self.filters.extend(narrow.map(Prefilter::holds));
        }
        self.filters.push(Prefilter::holds(Spellings { units }));
    }
}

/// Every string that `tree` can match, assertions aside, if they are few.
fn spell_out(tree: &Hir) -> Option<Unit> {
    let mut strings: Unit = match tree.kind() {
        HirKind::Empty | HirKind::Look(_) => vec![Vec::new()],
        HirKind::Literal(literal) => vec![literal.0.to_vec()],
        HirKind::Capture(capture) => spell_out(&capture.sub)?,
        HirKind::Class(Class::Bytes(class)) => class
            .iter()
            .flat_map(|range| range.start()..=range.end())
            .map(|byte| vec![byte])
            .collect(),
        HirKind::Class(Class::Unicode(class)) => {
            let members = class.iter().flat_map(|range| range.start()..=range.end());
            members.take(WIDEST_UNIT + 1).map(|member| member.to_string().into_bytes()).collect()
        }
        HirKind::Repetition(repeat) if (repeat.min, repeat.max) == (0, Some(1)) => {
            [vec![Vec::new()], spell_out(&repeat.sub)?].concat()
        }
        HirKind::Repetition(_) => return None,
        HirKind::Alternation(choices) if choices.len() > WIDEST_UNIT => return None,
        HirKind::Alternation(choices) => {
            choices.iter().map(spell_out).collect::<Option<Vec<_>>>()?.concat()
        }
        HirKind::Concat(parts) => {
            parts.iter().try_fold(vec![Vec::new()], |starts: Unit, part| {
                let ends =
                    spell_out(part).filter(|ends| starts.len() * ends.len() <= WIDEST_UNIT)?;
                Some(
                    starts
                        .iter()
                        .flat_map(|start| ends.iter().map(move |end| [&start[..], end].concat()))
                        .collect(),
                )
            })?
        }
    };
    strings.sort_unstable();
    strings.dedup();
    (strings.len() <= WIDEST_UNIT).then_some(strings)
}
