//! One line for each label with a match: `query -c` and `query -l`.

use std::io;

use fmstore::Match;
use fmstore::json::Text;
use serde::Serialize;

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

    pub fn print_row(
        &self,
        out: &mut Output,
        collection: &[u8],
        name: &[u8],
        count: Option<u64>,
    ) -> io::Result<()> {
        let Layout { labels, color, ends_labels_with_nul, .. } = self.layout;
        if self.json {
            return out.json(&JsonRow {
                collection: Text::new(collection),
                label: Text::new(name),
                count,
            });
        }
        if labels || count.is_none() {
            Style::Label.paint(out, color, |out| out.text(name));
            out.raw(if ends_labels_with_nul {
                "\0"
            } else if count.is_some() {
                ":"
            } else {
                "\n"
            });
        }
        match count {
            Some(count) => out.number(count).end_line(),
            None => out.flush_if_due(),
        }
    }
}

impl Printer for TallyPrinter {
    #[inline]
    fn print(&mut self, out: &mut Output, found: &Match, name: &[u8]) -> io::Result<()> {
        let more = if self.tally == Tally::Matches {
            found.spans().count() as u64 - u64::from(found.continues_match())
        } else {
            1
        };
        match &mut self.current {
            Some((group, count)) if group.holds(found) => *count += more,
            _ => {
                self.finish(out)?;
                self.current = Some((Group::of(found, name), more));
            }
        }
        Ok(())
    }

    fn finish(&mut self, out: &mut Output) -> io::Result<()> {
        let Some((group, count)) = self.current.take() else { return Ok(()) };
        self.print_row(
            out,
            &group.collection,
            &group.name,
            (self.tally != Tally::Nothing).then_some(count),
        )
    }
}
