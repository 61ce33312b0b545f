//! Finds how to count in what each holder has of one segment, and builds the tallies that it takes.

use std::ops::Range;
use std::sync::Arc;

use super::accounts::Account;
use crate::Result;
use crate::counting::{Formula, Weights};
use crate::counting::{nearest_formula, tallies_for};
use crate::diagnostics::unless_damaged;
use crate::query::for_each_text;
use crate::segment::{Draft, Segment};
use crate::store::write::building::budget::USUAL_SEGMENT_BYTES;
use crate::store::write::building::slots::Provenance;
use crate::store::write::building::workspace::Workspace;
use crate::store::write::upkeep::merge_policy::is_same_tier;

/// How many formulas of other holders are tried as a starting point. With one, the next version of a tree needs a tally
/// only of what differs from the last.
const TRIED_FORMULAS: usize = 4;

/// Gives the holders in `account` their formulas.
pub(in crate::store::write) fn settle(
    slot: u32,
    account: &mut Account,
    may_build: bool,
    workspace: &mut Workspace,
) -> Result<()> {
    let segment = Arc::clone(workspace.slots.segment(slot));
    let Account { before, after, holders, removed, .. } = account;
    let is_stored = workspace.slots[slot].provenance == Provenance::Stored;
    let stored = segment.holders.formulas().filter(|_| is_stored).cloned();
    let mut known = Vec::from_iter(before.named.values().chain([&before.pool]).zip(stored));
    let own_before = |name: Option<&Vec<u8>>| match name {
        Some(name) => before.named.get(name).zip(segment.holders.formula_of(name)),
        None => is_stored.then_some((&before.pool, &segment.holders.pool)),
    };
    let named = holders.named.iter_mut().zip(after.named.values());
    let named = named.map(|(holder, weights)| (Some(&holder.name), &mut holder.formula, weights));
    for (name, formula, weights) in named.chain([(None, &mut holders.pool, &after.pool)]) {
        let own = own_before(name);
        *formula = match own {
            Some((old, formula)) if old == weights => formula.clone(),
            _ => {
                let others = known.iter().rev().filter(|(weights, _)| !weights.is_zero());
                let others =
                    others.take(TRIED_FORMULAS).map(|(weights, formula)| (*weights, formula));
                let mut formula = nearest_formula(&segment, weights, own.into_iter().chain(others));
                let mergeable = own.map_or(&[][..], |(_, formula)| &formula.tallies);
                if may_build {
                    formula = with_tallies(slot, formula, removed, mergeable, workspace)?;
                }
                known.push((weights, formula.clone()));
                formula
            }
        };
    }
    Ok(())
}

/// Builds tallies for the formula's `rest`, the records whose hits must otherwise be located or scanned for. The
/// `removed` ones are always tallied, and the others if they are scattered or short. A new tally absorbs the
/// `mergeable` ones of about its size.
fn with_tallies(
    slot: u32,
    formula: Formula,
    removed: &Weights,
    mergeable: &[(u64, i64)],
    workspace: &mut Workspace,
) -> Result<Formula> {
    let segment = Arc::clone(workspace.slots.segment(slot));
    let mut size_of = segment.sizer();
    let mut loose = formula.rest.minus(&formula.rest.within(removed));
    if loose.runs().count() > workspace.tuning().most_loose_runs
        || loose.runs().map(|(run, _)| size_of(run)).sum::<u64>() < workspace.tuning().tallied_bytes
    {
        loose = Weights::default();
    }
    let mut settled = Formula { rest: loose, ..formula.clone() };
    for (weight, runs) in
        tallies_for(&segment, &formula.rest.minus(&settled.rest), workspace.tuning().repeated_bytes)
    {
        let mut bytes: u64 = runs.iter().cloned().map(&mut size_of).sum();
        let mut sources = vec![(&segment, runs)];
        while let Some(at) =
            settled.tallies.iter().rposition(|it| it.1 == weight && mergeable.contains(it))
            && let Some(earlier) = segment.tally(settled.tallies[at].0)
            && is_same_tier(earlier.record_bytes(), bytes)
        {
            sources.push((earlier, Vec::from_iter(std::iter::once(0..earlier.entry.record_count))));
            bytes += earlier.record_bytes();
            settled.tallies.remove(at);
        }
        match unless_damaged(build(sources, workspace))? {
            Some(ids) => settled.tallies.extend(ids.into_iter().map(|id| (id, weight))),
            // Damage keeps the tallies from being built. The original formula is still right, only slower.
            None => return Ok(formula),
        }
    }
    Ok(settled)
}

/// Starts building tallies of some records of some segments, and gives their ids.
fn build(
    sources: Vec<(&Arc<Segment>, Vec<Range<u32>>)>,
    workspace: &mut Workspace,
) -> Result<Vec<u64>> {
    let (budget, tuning, kind) = (workspace.budget(), workspace.tuning(), sources[0].0.entry.kind);
    let (mut draft, mut ids) = (Draft::new(kind, tuning, 0), Vec::new());
    let largest = budget.largest_segment(USUAL_SEGMENT_BYTES);
    for (segment, runs) in sources {
        for_each_text(segment, runs, budget.reading_memory(), |text| {
            if draft.record_count() > 0 && draft.weight() + text.len() >= largest {
                ids.push(
                    workspace
                        .submit_tally(std::mem::replace(&mut draft, Draft::new(kind, tuning, 0)))?,
                );
            }
            draft.push_text(text);
            workspace.check_cancel()
        })?;
    }
    ids.push(workspace.submit_tally(draft)?);
    Ok(ids)
}
