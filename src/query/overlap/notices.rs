//! Notices about probes whose overlaps may mislead the user.

use super::Coverage;
use crate::diagnostics::DiagnosticKind::MayMiss;
use crate::diagnostics::{Setting, message};
use crate::query::question::written::letters;
use crate::query::scope::Scope;
use crate::query::sequence_checks::kinds_in;
use crate::segment::Kind;
use crate::{Diagnostic, Result};

/// A run of this many N is taken for a gap in the sequence, rather than a few bases that could not be called.
const GAP: [u8; 10] = [b'N'; 10];

/// Counts the probes whose [`Coverage`] may mislead, over any number of batches; see
/// [`Snapshot::probe_check`](crate::Snapshot::probe_check).
#[derive(Clone, Debug)]
pub struct ProbeCheck {
    min_length: usize,
    may_have_gaps: bool,
    has_only_sequences: bool,
    short: u64,
    in_gaps: u64,
    adorned: u64,
}

impl ProbeCheck {
    pub(crate) fn new(scope: &Scope, min_length: usize) -> Result<Self> {
        let kinds = kinds_in(scope)?;
        Ok(ProbeCheck {
            min_length,
            may_have_gaps: kinds.iter().any(|&it| it.has_two_strands() || it == Kind::Unclassified),
            has_only_sequences: !kinds.is_empty() && !kinds.contains(&Kind::Text),
            short: 0,
            in_gaps: 0,
            adorned: 0,
        })
    }

    /// Checks one probe and the coverage that was found for it.
    pub fn add(&mut self, probe: &[u8], coverage: &Coverage) {
        let is_gap = |stretch: &[u8]| {
            let run = &GAP[..GAP.len().min(stretch.len()).max(1)];
            stretch.windows(run.len()).any(|window| window.eq_ignore_ascii_case(run))
        };
        let mut stretches = coverage.overlaps.iter().filter_map(|it| probe.get(it.range.clone()));
        self.short += u64::from((1..self.min_length).contains(&probe.len()));
        self.in_gaps += u64::from(self.may_have_gaps && stretches.any(is_gap));
        let inside = probe.trim_ascii();
        self.adorned += u64::from(self.has_only_sequences && *letters(inside) != *inside);
    }

    /// The notices about all the probes that have been added.
    pub fn diagnostics(&self) -> Vec<Diagnostic> {
        let min_length = self.min_length;
        let too_short = message!(
            "shorter than {min_length} bytes, and so without an overlap even if stored whole (see ",
            Setting::MinLength,
            ")"
        );
        let remarks = [
            (self.short, too_short),
            (self.in_gaps, "overlapping in a run of N, which stands for unknown bases".into()),
            (self.adorned, "with spaces or primes, at which a stretch of a sequence ends".into()),
        ];
        let notice = |(count, remark)| {
            let items = if count == 1 { "item" } else { "items" };
            (count > 0).then(|| Diagnostic::new(MayMiss, message!("{count} {items} ", remark)))
        };
        remarks.into_iter().filter_map(notice).collect()
    }
}
