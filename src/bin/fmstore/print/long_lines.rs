//! What `--max-columns` prints for a long record, in ripgrep's words.

use std::ops::Range;

use bstr::ByteSlice;

#[derive(Clone, Copy)]
pub struct Longest {
    pub bytes: usize,
    pub has_preview: bool,
}

/// What is known of a long text.
pub struct LongText<'a> {
    pub text: &'a [u8],
    pub is_context: bool,
    /// Its matches, if the output needs them anyway and it has any.
    pub spans: &'a [Range<usize>],
    /// Whether the text is one match, and not a record with its line end.
    pub is_one_match: bool,
}

impl Longest {
    /// How much of a text to print and what to put after it, unless it is short enough.
    pub fn shorten(self, long: &LongText) -> Option<(usize, String)> {
        let LongText { text, is_context, spans, is_one_match } = *long;
        if text.len() + usize::from(!is_one_match) <= self.bytes {
            return None;
        }
        if !self.has_preview {
            let note = match spans.len() {
                count @ 1.. if !is_one_match => format!("[Omitted long line with {count} matches]"),
                _ if is_context => "[Omitted long context line]".into(),
                _ => "[Omitted long matching line]".into(),
            };
            return Some((0, note));
        }
        let shown = text.grapheme_indices().take(self.bytes).last().map_or(0, |(_, end, _)| end);
        let note = match spans.iter().filter(|span| span.start >= shown).count() {
            _ if spans.is_empty() => " [... omitted end of long line]".into(),
            1 => " [... 1 more match]".into(),
            left => format!(" [... {left} more matches]"),
        };
        Some((shown, note))
    }
}
