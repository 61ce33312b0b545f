//! One line for each label with a match: `query -c` and `query -l`.

use std::io;

use fmstore::Match;
use serde::Serialize;

use super::json::Text;
use super::{Group, Layout, Output, Printer, Style};

/// What is counted under each label.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Tally {
    Nothing,
    Records,
    Matches,
}

pub struct TallyPrinter {
    tally: Tally,
    layout: Layout,
    json: bool,
    current: Option<(Group, u64)>,
}

#[derive(Serialize)]
struct JsonRow<'a> {
    collection: Text<'a>,
    label: Text<'a>,
    #[serde(skip_serializing_if = "Option::is_none")]
    count: Option<u64>,
}

impl TallyPrinter {
    pub fn new(tally: Tally, layout: Layout, json: bool) -> Self {
        TallyPrinter { tally, layout, json, current: None }
    }
}

impl Printer for TallyPrinter {
    #[inline]
    fn print(&mut self, out: &mut Output, found: &Match) -> io::Result<()> {
        let more = if self.tally == Tally::Matches { found.spans().count() as u64 } else { 1 };
        match &mut self.current {
            Some((group, count)) if group.holds(found) => *count += more,
            _ => {
                self.finish(out)?;
                self.current = Some((Group::of(found), more));
            }
        }
        Ok(())
    }

    fn finish(&mut self, out: &mut Output) -> io::Result<()> {
        let Some((group, count)) = self.current.take() else { return Ok(()) };
        let count = (self.tally != Tally::Nothing).then_some(count);
        if self.json {
            let (collection, label) = (Text(&group.collection), Text(&group.label));
            return out.json(&JsonRow { collection, label, count });
        }
        if self.layout.labels || count.is_none() {
            Style::Label.paint(out, self.layout.color, |out| out.text(&group.label));
        }
        if let Some(count) = count {
            out.raw(if self.layout.labels { ":" } else { "" }).number(count);
        }
        out.end_line()
    }
}
