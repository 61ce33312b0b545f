//! Matching records as lines of text, byte for byte as ripgrep prints them.

use std::ops::Range;
use std::{io, slice};

use fmstore::Match;

use super::long_lines::{LongText, Longest};
use super::{Group, Output, Printer, RowValues, Style};

/// What a line of output holds.
#[derive(Clone, Copy)]
pub struct Layout {
    pub labels: bool,
    /// A label stands once above its records, not on each line.
    pub headings: bool,
    pub ids: bool,
    pub columns: bool,
    pub byte_offsets: bool,
    /// A record is printed once for each of its matches.
    pub is_per_match: bool,
    pub ends_labels_with_nul: bool,
    pub longest: Option<Longest>,
    pub only_matching: bool,
    /// `--` stands between records that are not adjacent.
    pub separators: bool,
    pub color: bool,
}

pub struct TextPrinter {
    layout: Layout,
    values: RowValues,
    /// The label whose heading was printed last; `None` without headings.
    group: Option<Group>,
    /// The matches in the record at hand, if the layout needs them.
    spans: Vec<Range<usize>>,
}

impl Printer for TextPrinter {
    #[inline]
    fn print(&mut self, out: &mut Output, found: &Match, name: &[u8]) -> io::Result<()> {
        let layout = self.layout;
        if layout.headings && !self.group.as_ref().is_some_and(|group| group.holds(found)) {
            self.start_group(out, found, name)?;
        } else if layout.separators && found.follows_gap() && out.position() > 0 {
            out.raw("--").end_line()?;
        }
        if layout.color || layout.columns || layout.only_matching {
            self.spans.clear();
            self.spans.extend(found.spans());
        }
        // Context and `-v` records may hold no match.
        if self.spans.is_empty() || !(layout.only_matching || layout.is_per_match) {
            self.prefix(out, found, name, self.spans.first().map(|span| span.start), 0);
            return self.text(out, found, found.text(), &self.spans, false);
        }
        for at in 0..self.spans.len() {
            let span = &self.spans[at].clone();
            self.prefix(out, found, name, Some(span.start), span.start);
            if layout.only_matching {
                self.text(
                    out,
                    found,
                    &found.text()[span.clone()],
                    slice::from_ref(&(0..span.len())),
                    true,
                )?;
            } else {
                self.text(out, found, found.text(), slice::from_ref(span), false)?;
            }
        }
        Ok(())
    }

    fn finish(&mut self, out: &mut Output) -> io::Result<()> {
        if out.position() > 0 {
            out.flush()?;
            self.values.warn();
        }
        Ok(())
    }
}

impl TextPrinter {
    pub fn new(layout: Layout, values: RowValues) -> Self {
        TextPrinter { layout, values, group: None, spans: Vec::new() }
    }

    fn start_group(&mut self, out: &mut Output, found: &Match, name: &[u8]) -> io::Result<()> {
        if self.group.replace(Group::of(found, name)).is_some() {
            out.end_line()?;
        }
        if self.layout.labels {
            Style::Label.paint(out, self.layout.color, |out| out.text(name));
            out.raw(if self.layout.ends_labels_with_nul { "\0" } else { "\n" });
        }
        Ok(())
    }

    /// Prints what stands before the text. `column` is where a match starts, and `offset` is the position in the text
    /// that `-b` reports.
    #[inline]
    fn prefix(
        &mut self,
        out: &mut Output,
        found: &Match,
        name: &[u8],
        column: Option<usize>,
        offset: usize,
    ) {
        let layout = self.layout;
        let separator = if found.is_context() { b"-" } else { b":" };
        if layout.labels && !layout.headings {
            Style::Label.paint(out, layout.color, |out| out.text(name));
            out.raw(if layout.ends_labels_with_nul { b"\0" } else { separator });
        }
        if layout.ids {
            Style::Id.paint(out, layout.color, |out| out.id(found.id()));
            out.raw(separator);
        }
        let column = column.filter(|_| layout.columns).map(|start| start as u64 + 1);
        let offset = layout.byte_offsets.then(|| found.byte_offset().unwrap_or(0) + offset as u64);
        for number in column.into_iter().chain(offset) {
            Style::Offset.paint(out, layout.color, |out| out.number(found.offset() + number));
            out.raw(separator);
        }
        self.values.print(out, found, separator);
    }

    /// Prints `text`, whose `spans` match, and ends the line.
    #[inline]
    fn text(
        &self,
        out: &mut Output,
        found: &Match,
        text: &[u8],
        spans: &[Range<usize>],
        is_one_match: bool,
    ) -> io::Result<()> {
        let counted = if self.layout.is_per_match { &self.spans } else { spans };
        let long = LongText { text, is_context: found.is_context(), spans: counted, is_one_match };
        let cut = self.layout.longest.and_then(|longest| longest.shorten(&long));
        let shown = cut.as_ref().map_or(text.len(), |&(shown, _)| shown);
        if self.layout.color {
            highlight(
                out,
                &text[..shown],
                spans.iter().map(|span| span.start.min(shown)..span.end.min(shown)),
            );
        } else {
            out.text(&text[..shown]);
        }
        cut.into_iter().for_each(|(_, note)| _ = out.raw(note));
        out.end_line()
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
