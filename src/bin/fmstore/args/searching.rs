//! The flags that say what the patterns stand for.

use std::ops::Range;

use fmstore::{Case, Plan, Query, Snapshot, Trace};

use super::values;
use crate::print::message;

#[derive(clap::Args)]
pub struct SearchArgs {
    #[command(flatten)]
    case: CaseArgs,
    /// Patterns are regular expressions, in the syntax of Rust's regex crate
    #[arg(short = 'E', long, overrides_with = "fixed_strings")]
    pub regex: bool,

    /// Patterns are literal bytes (the default)
    #[arg(short = 'F', long)]
    fixed_strings: bool,

    /// In sequences, IUPAC codes such as N and R stand for their sets, and U equals T
    #[arg(short, long)]
    degenerate: bool,

    /// Allow up to K substitutions
    #[arg(long, value_name = "K")]
    mismatches: Option<u8>,
    /// Allow up to K inserted, deleted or substituted characters
    #[arg(long, value_name = "K")]
    edits: Option<u8>,

    /// Allow no mismatch or edit in this part of a pattern, such as a PAM: from 0, END excluded
    #[arg(long, value_name = "START..END", value_parser = values::byte_range)]
    exact: Option<Range<u64>>,

    /// In DNA and RNA, search the reverse complement too
    #[arg(long)]
    both_strands: bool,
    /// Force a plan, to test that all give the same answer
    #[arg(long, hide = true, default_value = "auto")]
    plan: PlanChoice,
    #[command(flatten)]
    pub explain: ExplainArgs,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum PlanChoice {
    Auto,
    Index,
    Scan,
}

impl SearchArgs {
    /// Whether the case of each pattern depends on all the others.
    pub fn is_smart_case(&self) -> bool {
        self.case.case() == Case::Smart
    }

    pub fn apply(&self, query: Query) -> Query {
        let plan = match self.plan {
            PlanChoice::Auto => Plan::Auto,
            PlanChoice::Index => Plan::Index,
            PlanChoice::Scan => Plan::Scan,
        };
        let exact = self.exact.clone().unwrap_or_default();
        let [start, end] = [exact.start, exact.end].map(|at| at.try_into().unwrap_or(usize::MAX));
        (self.explain.apply(query).case(self.case.case()))
            .regex(self.regex)
            .degenerate(self.degenerate)
            .edits(self.edits.unwrap_or(0))
            .exact(start..end)
            .mismatches(self.mismatches.unwrap_or(0))
            .both_strands(self.both_strands)
            .plan(plan)
    }
}

#[derive(clap::Args)]
struct CaseArgs {
    /// Ignore case
    #[arg(short, long, overrides_with_all = ["smart_case", "case_sensitive"])]
    ignore_case: bool,
    /// Ignore case unless a pattern has a capital letter
    #[arg(short = 'S', long, overrides_with = "case_sensitive")]
    smart_case: bool,
    /// Heed case (the default)
    #[arg(short = 's', long)]
    case_sensitive: bool,
}

impl CaseArgs {
    fn case(&self) -> Case {
        match (self.ignore_case, self.smart_case) {
            (true, _) => Case::Insensitive,
            (_, true) => Case::Smart,
            _ => Case::Sensitive,
        }
    }
}

#[derive(clap::Args)]
pub struct ExplainArgs {
    /// Print the plan and what it read on standard error
    #[arg(long)]
    explain: bool,
    #[arg(skip)]
    trace: Trace,
}

impl ExplainArgs {
    pub fn apply(&self, query: Query) -> Query {
        if self.explain { query.trace(&self.trace) } else { query }
    }

    pub fn report(&self, snapshot: &Snapshot) {
        if self.explain {
            self.trace.to_string().lines().for_each(message::line);
            message::line(format_args!("pages read: {}", snapshot.pages_read()));
        }
    }
}
