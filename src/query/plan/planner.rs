//! Asks a segment's index how many candidates it has, and chooses the plan from that.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard};

use super::choice::{Demand, Reading, SegmentPlan, choose};
use super::cost;
use super::probe::facts_for;
use crate::Result;
use crate::query::pattern::forms::{Forms, FormsByKind, StepAllowance};
use crate::query::pattern::occurrence::{Found, Occurrence};
use crate::query::pattern::prefilter::Prefilter;
use crate::query::question::Plan;
use crate::query::question::Question;
use crate::query::trace::Counter;
use crate::segment::Segment;
use crate::threads::poison::DespitePoison;

/// With at most this many candidates, looking for a smaller set, as by a search with errors, would cost more than it
/// saves.
const FEW_CANDIDATES: u64 = 64;

/// A plan, with the candidates that were found on the way to it.
pub(crate) struct Planned {
    pub plan: SegmentPlan,
    pub found: Vec<Found>,
}

/// What the index says of a segment, before a plan is chosen.
pub(crate) struct Candidates {
    /// The candidates: every result holds at least one. `None` if the index cannot narrow them down.
    pub found: Option<Vec<Found>>,
    reading: Reading,
    passes: usize,
}

impl Candidates {
    pub(crate) fn count(&self) -> u64 {
        self.found.as_deref().map_or(u64::MAX, count)
    }
}

/// Chooses each segment's plan, for a range of a query's patterns.
pub(crate) struct Planner {
    question: Arc<Question>,
    forms: FormsByKind,
    /// Candidates that were found ahead of their plans, by the address of their segment.
    kept: Mutex<HashMap<usize, Candidates>>,
}

fn count(found: &[Found]) -> u64 {
    found.iter().map(|found| found.count()).sum()
}

impl Planner {
    pub(crate) fn new(question: &Arc<Question>, patterns: Range<usize>) -> Self {
        Planner {
            question: Arc::clone(question),
            forms: FormsByKind::new(patterns),
            kept: Mutex::default(),
        }
    }

    pub(crate) fn forms(&self, segment: &Segment) -> Result<&Forms> {
        self.forms.of(&self.question, segment)
    }

    fn kept(&self) -> MutexGuard<'_, HashMap<usize, Candidates>> {
        self.kept.lock().despite_poison()
    }

    /// Stores `candidates`, so that they need not be looked up again when `segment` is planned.
    pub(crate) fn keep(&self, segment: &Arc<Segment>, candidates: Candidates) {
        self.kept().insert(segment.address(), candidates);
    }

    /// Chooses the plan for `segment`, of which the query covers the fraction `share`. `find` looks up the candidates,
    /// and is called only if none were kept.
    pub(crate) fn plan(
        &self,
        segment: &Arc<Segment>,
        share: f64,
        find: impl FnOnce() -> Result<Candidates>,
    ) -> Result<Planned> {
        let kept = self.kept().remove(&segment.address());
        let Candidates { found, reading, passes } = kept.map_or_else(find, Ok)?;
        let limit = self.question.output.limit.filter(|_| self.question.is_about_occurrences());
        self.choose(
            &Demand {
                forced: self.question.running.plan,
                reading,
                limit,
                passes,
                is_approximate: self.question.pattern.is_approximate(),
                share,
            },
            segment,
            found,
        )
    }

    /// The candidates for every occurrence of the patterns.
    pub(crate) fn for_hits(&self, segment: &Arc<Segment>, reading: Reading) -> Result<Candidates> {
        let passes = self.forms(segment)?.len();
        Ok(Candidates { found: self.occurrences(segment, u64::MAX)?, reading, passes })
    }

    /// As [`Planner::for_hits`], where only hits in records that pass `prefilter` count. If those records are fewer
    /// than the hits, they become the candidates, and each is scanned for hits.
    pub(crate) fn for_hits_within(
        &self,
        segment: &Arc<Segment>,
        prefilter: &Prefilter,
    ) -> Result<Candidates> {
        let hits =
            self.for_hits(segment, Reading::Excerpts(segment.facts()?.mean_record_bytes()))?;
        let records =
            if hits.count() > FEW_CANDIDATES { self.passing(segment, prefilter)? } else { None };
        let are_fewer =
            |records: &Vec<Found>| count(records).saturating_mul(hits.passes as u64) < hits.count();
        Ok(match records.filter(are_fewer) {
            Some(records) => Candidates { found: Some(records), reading: Reading::Records, ..hits },
            None => hits,
        })
    }

    /// The candidates for the records that match, all of which pass `prefilter`.
    pub(crate) fn for_records(
        &self,
        segment: &Arc<Segment>,
        prefilter: &Prefilter,
    ) -> Result<Candidates> {
        let question = &*self.question;
        question.running.check_cancel()?;
        if self.goes_by_hits(segment) {
            let reading = if question.output.ids_only {
                Reading::Positions
            } else {
                Reading::Excerpts(
                    3 * u64::from(question.output.flank(segment.entry.kind).unwrap_or(0)),
                )
            };
            return self.for_hits(segment, reading);
        }
        let is_exact = question.is_about_occurrences()
            && !question.pattern.ignores_case
            && !question.pattern.is_approximate();
        let reading = if question.output.ids_only && is_exact {
            Reading::RecordIds
        } else {
            Reading::Records
        };
        let passing = self.passing(segment, prefilter)?;
        let rows = passing.as_deref().map_or(u64::MAX, count);
        if rows > FEW_CANDIDATES
            && question.pattern.is_approximate()
            && question.needs_occurrence()
            && !self.forms(segment)?.are_literals
        {
            let (passes, facts) = (self.forms(segment)?.len(), segment.facts()?);
            let ceiling =
                if passing.is_some() { cost::confirming(&facts, rows, passes) } else { u64::MAX };
            if let Some(near) =
                self.occurrences(segment, ceiling)?.filter(|near| count(near) < rows)
            {
                return Ok(Candidates { found: Some(near), reading, passes });
            }
        }
        Ok(Candidates { found: passing, reading, passes: 1 })
    }

    /// Whether a search of `segment` is answered from hits alone, so that no record is read
    /// whole.
    pub(crate) fn goes_by_hits(&self, segment: &Segment) -> bool {
        self.question.is_about_occurrences()
            && self.question.output.flank(segment.entry.kind).is_some()
    }

    /// A plan that locates `found` and never scans, however many they are. A batch of patterns is located this way.
    pub(crate) fn for_found(&self, segment: &Segment, found: Vec<Found>) -> Result<Planned> {
        let demand = Demand {
            forced: Plan::Index,
            reading: Reading::Positions,
            limit: None,
            passes: 1,
            is_approximate: false,
            share: 1.0,
        };
        self.choose(&demand, segment, Some(found))
    }

    fn choose(
        &self,
        demand: &Demand,
        segment: &Segment,
        found: Option<Vec<Found>>,
    ) -> Result<Planned> {
        let (plan, counter) = match found.as_deref().map(count) {
            // With no candidates, the segment's facts are not read: that would cost the page that the sketch has just
            // saved.
            Some(0) => (SegmentPlan::Skip, Counter::RuledOut),
            rows => match choose(demand, &facts_for(demand, segment, found.as_deref())?, rows) {
                plan @ SegmentPlan::Scan { .. } => (plan, Counter::Scanned),
                plan => (plan, Counter::Located),
            },
        };
        self.question.running.add_to_trace(counter, 1);
        self.question.running.trace_plan(segment, plan);
        Ok(Planned { plan, found: found.unwrap_or_default() })
    }

    /// All the occurrences in `segment`; `None` if they have to be found by a scan.
    fn occurrences(&self, segment: &Arc<Segment>, ceiling: u64) -> Result<Option<Vec<Found>>> {
        let mut found = Vec::new();
        let left_to_scan =
            look_up(&self.question, self.forms(segment)?, segment, ceiling, &mut |some| {
                found.push(some)
            })?;
        Ok(left_to_scan.is_empty().then_some(found))
    }

    /// Rows such that every record that passes `prefilter` holds one; `None` if all records pass.
    fn passing(&self, segment: &Arc<Segment>, prefilter: &Prefilter) -> Result<Option<Vec<Found>>> {
        if self.question.running.plan == Plan::Scan || matches!(prefilter, Prefilter::Anything) {
            return Ok(None);
        }
        if segment.sketch()?.is_some_and(|sketch| !prefilter.may_match(&sketch)) {
            return Ok(Some(Vec::new()));
        }
        let is_long = cost::repays_loading(segment.index_bytes(), prefilter.steps());
        self.question.running.add_to_trace(Counter::Loaded, is_long.into());
        let source = if is_long { segment.load_index()? } else { Arc::clone(segment) };
        let rows = prefilter.rows(&mut source.open()?.index.reader())?;
        Ok(Some(rows.into_iter().map(|rows| Found::InRows(rows, Occurrence::default())).collect()))
    }
}

/// Gives `sink` the occurrences of `forms` in `segment`. Returns the forms that it gave up on, because looking
/// them up would cost more than a scan or than `ceiling`.
pub(crate) fn look_up(
    question: &Question,
    forms: &Forms,
    segment: &Arc<Segment>,
    ceiling: u64,
    sink: &mut impl FnMut(Found),
) -> Result<Vec<usize>> {
    question.running.check_cancel()?;
    let all = || (0..forms.len()).collect();
    if question.running.plan == Plan::Scan {
        return Ok(all());
    }
    if forms.is_ruled_out(segment)? {
        return Ok(Vec::new());
    }
    if forms.are_literals {
        return forms.find_exactly(question, segment, sink).map(|()| Vec::new());
    }
    let each = ceiling / forms.len().max(1) as u64;
    let costly =
        forms.find_by_seeds(question, segment, all(), allowance(question, segment, each)?, sink)?;
    if costly.is_empty()
        || segment.is_resident()
        || cost::load(segment.index_bytes() as u64) > ceiling
    {
        return Ok(costly);
    }
    question.running.add_to_trace(Counter::Loaded, 1);
    let loaded = segment.load_index()?;
    forms.find_by_seeds(question, &loaded, costly, allowance(question, &loaded, each)?, sink)
}

fn allowance(question: &Question, segment: &Segment, ceiling: u64) -> Result<StepAllowance> {
    let facts = segment.facts()?;
    Ok(StepAllowance {
        steps: if question.running.plan == Plan::Index {
            u64::MAX
        } else {
            cost::search_budget(&facts, ceiling)
        },
        // If one form runs out of steps on disk, the index is loaded. The remaining forms are left until then, since
        // they are quicker in memory too.
        gives_up_all: !facts.is_resident,
        locate_steps: facts.walk.steps as u64,
        run_up_steps: facts.copy.is_none().then(|| cost::extract_steps(&facts, 0)),
    })
}
