//! Matching records as lines of text, byte for byte as ripgrep prints them.

use std::io;
use std::ops::Range;

use fmstore::Match;

use super::{Group, Output, Printer, Style};

/// What a line of output holds.
#[derive(Clone, Copy)]
pub struct Layout {
    pub labels: bool,
    /// A label stands once above its records, not on each line.
    pub headings: bool,
    pub ids: bool,
    pub byte_offsets: bool,
    pub only_matching: bool,
    /// `--` stands between records that are not adjacent.
    pub separators: bool,
    pub color: bool,
}

pub struct TextPrinter {
    layout: Layout,
    /// Kept only under headings.
    group: Option<Group>,
}

impl Printer for TextPrinter {
    #[inline]
    fn print(&mut self, out: &mut Output, found: &Match) -> io::Result<()> {
        let layout = self.layout;
        if layout.headings && !self.group.as_ref().is_some_and(|group| group.holds(found)) {
            self.start_group(out, found)?;
        } else if layout.separators && found.follows_gap() && out.position() > 0 {
            out.raw("--").end_line()?;
        }
        if layout.only_matching && self.print_each_match(out, found)? {
            return Ok(());
        }
        self.prefix(out, found, 0);
        if layout.color {
            highlight(out, found.text(), found.spans());
        } else {
            out.text(found.text());
        }
        out.end_line()
    }
}

impl TextPrinter {
    pub fn new(layout: Layout) -> Self {
        TextPrinter { layout, group: None }
    }

    fn start_group(&mut self, out: &mut Output, found: &Match) -> io::Result<()> {
        if self.group.replace(Group::of(found)).is_some() {
            out.end_line()?;
        }
        if self.layout.labels {
            Style::Label.paint(out, self.layout.color, |out| out.text(found.label()));
            out.end_line()?;
        }
        Ok(())
    }

    /// Returns false if the record holds no match, as context and `-v` records may not.
    fn print_each_match(&self, out: &mut Output, found: &Match) -> io::Result<bool> {
        let mut has_match = false;
        for span in found.spans() {
            has_match = true;
            self.prefix(out, found, span.start);
            let text = &found.text()[span];
            Style::Match.paint(out, self.layout.color && !text.is_empty(), |out| out.text(text));
            out.end_line()?;
        }
        Ok(has_match)
    }

    /// What stands before the text, which is shown from `start` on.
    #[inline]
    fn prefix(&self, out: &mut Output, found: &Match, start: usize) {
        let layout = self.layout;
        let separator = if found.is_context() { b"-" } else { b":" };
        if layout.labels && !layout.headings {
            Style::Label.paint(out, layout.color, |out| out.text(found.label()));
            out.raw(separator);
        }
        if layout.ids {
            Style::Id.paint(out, layout.color, |out| out.id(found.id()));
            out.raw(separator);
        }
        if layout.byte_offsets {
            let offset = found.byte_offset().unwrap_or(0) + found.offset() + start as u64;
            Style::Offset.paint(out, layout.color, |out| out.number(offset));
            out.raw(separator);
        }
    }
}

/// Prints `text` with its `spans` in colour, those that touch as one.
fn highlight(out: &mut Output, text: &[u8], spans: impl Iterator<Item = Range<usize>>) {
    let mut spans = spans.filter(|span| !span.is_empty()).peekable();
    let mut printed = 0;
    while let Some(mut span) = spans.next() {
        while let Some(next) = spans.next_if(|next| next.start <= span.end) {
            span.end = span.end.max(next.end);
        }
        out.text(&text[printed..span.start]);
        Style::Match.paint(out, true, |out| out.text(&text[span.clone()]));
        printed = span.end;
    }
    out.text(&text[printed..]);
}
