//! A table's first rows as each separator cuts them, and which separator is the likeliest.

use std::cmp::Reverse;

use super::row::{Cell, Dialect, RowFault, parse_row};
use crate::input::ReadOptions;
use crate::input::bytes::line_ends::Splitting;
use crate::input::format::content_extension;
use crate::input::formats::fences::is_fence;

const SEPARATORS: [u8; 4] = *b",;\t|";
/// How many filled rows are looked at.
pub(super) const SAMPLE_ROWS: usize = 64;
/// A separator fits if it gives this percentage of rows the same number of cells.
const FITTING_PERCENT: usize = 90;

/// What is known of a table before it is read.
pub(crate) struct Hints {
    pub(super) separator: Option<u8>,
    /// The separator that the file's extension stands for.
    pub(super) expected: Option<u8>,
    quote: Option<u8>,
    pub(super) is_quote_given: bool,
    escape: Option<u8>,
    pub(super) skips_bad: bool,
}

impl Hints {
    pub(crate) fn new(name: &str, options: &ReadOptions) -> Self {
        let quote = options.quote.unwrap_or(Some(b'"'));
        Hints {
            separator: options.separator,
            expected: match &*content_extension(name.as_ref()) {
                "csv" => Some(b','),
                "tsv" | "tab" => Some(b'\t'),
                "psv" => Some(b'|'),
                _ => None,
            },
            quote,
            is_quote_given: options.quote.is_some(),
            // A quote that escapes itself is a doubled quote, which is always understood.
            escape: options.escape.filter(|&escape| Some(escape) != quote),
            skips_bad: options.skip_bad,
        }
    }

    fn dialect(&self, separator: u8) -> Dialect {
        Dialect {
            separator: Some(separator),
            quote: self.quote,
            escape: self.escape,
            // Most writers of tab-separated files never quote.
            allows_stray_quotes: separator == b'\t',
        }
    }
}

pub(super) struct SampledRow {
    pub(super) start: usize,
    pub(super) end: usize,
    pub(super) width: usize,
    pub(super) filled: usize,
    pub(super) is_spaced: bool,
    /// Whether every separator in the row stands between two digits, as a decimal comma does.
    cuts_numbers: bool,
    pub(super) precedes_blank: bool,
}

/// The first filled rows, as one separator cuts them.
pub(super) struct Sample<'a> {
    pub(super) text: &'a [u8],
    /// Where the rows start, after any `sep=` line.
    pub(super) start: usize,
    pub(super) separator: u8,
    /// Whether the caller or the file names the separator.
    pub(super) is_settled: bool,
    pub(super) dialect: Dialect,
    pub(super) rows: Vec<SampledRow>,
    /// Where the rows that could not be parsed start.
    pub(super) broken: Vec<usize>,
    /// Whether a Markdown fence stands above the rows.
    pub(super) is_fenced: bool,
    /// The commonest number of cells in a row.
    pub(super) width: usize,
}

/// A sample for each separator that `text` may have, the likeliest first.
pub(super) fn ranked<'a>(text: &'a [u8], is_complete: bool, hints: &Hints) -> Vec<Sample<'a>> {
    let declared = declared_separator(text);
    let start = declared.map_or(0, |(_, len)| len);
    let sample = |separator| Sample::new(text, start, separator, is_complete, hints);
    if let Some(separator) = hints.separator.or(declared.map(|(separator, _)| separator)) {
        return vec![Sample { is_settled: true, ..sample(separator) }];
    }
    let mut samples = Vec::from(SEPARATORS.map(sample));
    samples.sort_by_key(|sample| {
        let cuts = sample.width > 1;
        let is_expected = Some(sample.separator) == hints.expected;
        let is_excused =
            (is_expected || hints.skips_bad) && sample.broken.len() < sample.rows.len();
        let is_sound = sample.broken.is_empty() || is_excused || !cuts;
        let fit = (cuts, is_sound, sample.regular_percent().min(FITTING_PERCENT));
        // Of two separators that fit, the one that is rarer in ordinary text is the likelier.
        let is_rare = cuts && matches!(sample.separator, b'\t' | b';');
        let rest = (sample.regular_percent(), is_rare, sample.width, sample.separator == b',');
        Reverse((fit, !sample.is_punctuation(), is_expected, rest))
    });
    samples
}

/// The separator of a first line such as `sep=;`, and that line's length.
fn declared_separator(text: &[u8]) -> Option<(u8, usize)> {
    let line = Splitting::AnyEnd.find(text, 0)?;
    let declaration = &text[..line.len];
    let (key, rest) = declaration.strip_prefix(b"\"").unwrap_or(declaration).split_at_checked(4)?;
    let (&separator, padding) = rest.split_first()?;
    let is_declaration = key.eq_ignore_ascii_case(b"sep=")
        && separator.is_ascii()
        && padding.iter().all(|byte| *byte == separator || b"\", ".contains(byte));
    is_declaration.then_some((separator, line.len + line.end.len()))
}

impl<'a> Sample<'a> {
    fn new(text: &'a [u8], start: usize, separator: u8, is_complete: bool, hints: &Hints) -> Self {
        let dialect = hints.dialect(separator);
        let (mut rows, mut broken, mut cells) = (Vec::<SampledRow>::new(), Vec::new(), Vec::new());
        let (mut at, mut is_fenced) = (start, false);
        while at < text.len() && rows.len() + broken.len() < SAMPLE_ROWS {
            let rest = &text[at..];
            let len = match parse_row(rest, &dialect, is_complete, &mut cells) {
                Ok(len) => len,
                Err(RowFault::Incomplete) if !rows.is_empty() => break,
                Err(fault) => {
                    broken.push(at);
                    // A broken first row ends the sample, unless bad rows are skipped. Otherwise the second row would
                    // pass for the header.
                    let goes_on = hints.skips_bad || !rows.is_empty();
                    let Some(len) = fault.bad_row_len(rest).filter(|_| goes_on) else { break };
                    at += len;
                    continue;
                }
            };
            let filled = cells.iter().filter(|cell| !cell.is_blank(rest)).count();
            is_fenced |= rows.is_empty() && is_fence(&rest[..len]);
            if filled > 0 && !is_fence(&rest[..len]) {
                let is_digit = |byte: Option<&u8>| byte.is_some_and(u8::is_ascii_digit);
                let is_in_number = |pair: &[Cell]| {
                    is_digit(pair[0].raw(rest).last()) && is_digit(pair[1].raw(rest).first())
                };
                rows.push(SampledRow {
                    start: at,
                    end: at + len,
                    width: cells.len(),
                    filled,
                    is_spaced: cells[1..].iter().all(|cell| cell.is_spaced(rest)),
                    cuts_numbers: cells.windows(2).all(is_in_number),
                    precedes_blank: false,
                });
            } else if let Some(last) = rows.last_mut() {
                last.precedes_blank = true;
            }
            at += len;
        }
        let frequency = |width| rows.iter().filter(|row| row.width == width).count();
        let width = rows.iter().map(|row| row.width).max_by_key(|&w| (frequency(w), w));
        let width = width.unwrap_or(0);
        Sample {
            text,
            start,
            separator,
            is_settled: false,
            dialect,
            rows,
            broken,
            is_fenced,
            width,
        }
    }

    fn regular_percent(&self) -> usize {
        let regular = self.rows.iter().filter(|row| row.width == self.width).count();
        100 * regular / self.rows.len().max(1)
    }

    /// Whether the separator cuts nearly all rows into the same number of cells.
    pub(super) fn fits(&self) -> bool {
        self.width > 1 && self.broken.is_empty() && self.regular_percent() >= FITTING_PERCENT
    }

    /// Whether the separator looks like ordinary punctuation in every row: it stands before a space, or as in `1,5`.
    fn is_punctuation(&self) -> bool {
        let is_comma = self.separator == b',';
        let is_text = |row: &SampledRow| row.is_spaced || (is_comma && row.cuts_numbers);
        self.width > 1 && (is_comma || self.separator == b';') && self.rows.iter().all(is_text)
    }

    pub(super) fn values(&self, row: &SampledRow) -> Vec<String> {
        // Parse with the text after the row too, since that decides whether a quote in a tab-separated cell is plain
        // text.
        let (text, mut cells) = (&self.text[row.start..], Vec::new());
        let parsed = parse_row(text, &self.dialect, true, &mut cells);
        debug_assert!(parsed.is_ok(), "the row was parsed before");
        let decoded = cells.iter().map(|cell| {
            let mut value = Vec::new();
            cell.decode(text, &self.dialect, &mut value);
            String::from_utf8_lossy(&value).into_owned()
        });
        decoded.collect()
    }
}
