//! How a sequence was written: its wrapping and its lower-case stretches.

use std::borrow::Cow;
use std::io::{self, Write};
use std::mem;
use std::ops::Range;

use crate::bits::word::position;
use crate::input::layout_bytes;

const END_OF_RUNS: usize = 0;
/// Stored in place of the last run's count, to mean "repeat while more than one piece is left".
/// Regularly wrapped records then all have the same layout, whatever their lengths.
const AS_OFTEN_AS_FITS: usize = 1;

/// One piece of a sequence as it was written: a number of letters, and then a gap of line ends, spaces or comments.
#[derive(Default, PartialEq)]
struct WrappedRun {
    letters: usize,
    gap: Vec<u8>,
}

/// Collects letters and gaps as runs of equal pieces.
#[derive(Default)]
pub(super) struct Wrapping {
    closed_runs: Vec<u8>,
    repeated: WrappedRun,
    repeats: usize,
    current: WrappedRun,
}

impl Wrapping {
    #[inline]
    pub(super) fn add_letters(&mut self, count: usize) {
        if count > 0 && !self.current.gap.is_empty() {
            if self.repeats == 0 || self.current != self.repeated {
                self.close_run(self.repeats + 1);
                mem::swap(&mut self.current, &mut self.repeated);
            }
            self.repeats += 1;
            self.current.letters = 0;
            self.current.gap.clear();
        }
        self.current.letters += count;
    }

    #[inline]
    pub(super) fn add_gap(&mut self, bytes: &[u8]) {
        self.current.gap.extend_from_slice(bytes);
    }

    pub(super) fn stored_bytes(&self) -> usize {
        self.closed_runs.len() + self.current.gap.len()
    }

    /// Appends the wrapping to `layout`, and starts afresh.
    pub(super) fn finish(&mut self, layout: &mut Vec<u8>) {
        let is_regular = (1..=self.repeated.letters).contains(&self.current.letters);
        self.close_run(if is_regular { AS_OFTEN_AS_FITS } else { self.repeats + 1 });
        layout.append(&mut self.closed_runs);
        layout_bytes::put_number(layout, END_OF_RUNS);
        layout_bytes::put_bytes(layout, &self.current.gap);
        self.current.letters = 0;
        self.current.gap.clear();
    }

    fn close_run(&mut self, code: usize) {
        if mem::take(&mut self.repeats) > 0 {
            layout_bytes::put_number(&mut self.closed_runs, code);
            layout_bytes::put_number(&mut self.closed_runs, self.repeated.letters);
            layout_bytes::put_bytes(&mut self.closed_runs, &self.repeated.gap);
        }
    }
}

/// Writes `letters` with the wrapping at the front of `layout`.
pub(super) fn write_wrapped(
    mut letters: &[u8],
    layout: &mut &[u8],
    out: &mut impl Write,
) -> io::Result<()> {
    loop {
        let code = layout_bytes::take_number(layout)?;
        if code == END_OF_RUNS {
            out.write_all(letters)?;
            return out.write_all(layout_bytes::take_bytes(layout)?);
        }
        let (width, gap) = (layout_bytes::take_number(layout)?, layout_bytes::take_bytes(layout)?);
        let repeats = match (code, width) {
            // A piece with no letters is a gap before the first letter, so it occurs only once.
            (_, 0) => 1,
            (AS_OFTEN_AS_FITS, _) => letters.len().saturating_sub(1) / width,
            _ => code - 1,
        };
        for _ in 0..repeats {
            out.write_all(layout_bytes::take(&mut letters, width)?)?;
            out.write_all(gap)?;
        }
    }
}

/// Puts `letters` in upper case, and appends to `layout` where they were not.
pub(super) fn fold_case(letters: &mut [u8], layout: &mut Vec<u8>) {
    let mut rest = letters;
    while let Some(start) = position(rest, |byte| byte.is_ascii_lowercase()) {
        let len = position(&rest[start..], |byte| byte.is_ascii_uppercase());
        let len = len.unwrap_or(rest.len() - start);
        layout_bytes::put_number(layout, len);
        layout_bytes::put_number(layout, start);
        rest[start..start + len].make_ascii_uppercase();
        rest = &mut rest[start + len..];
    }
    layout_bytes::put_number(layout, END_OF_RUNS);
}

/// Takes the stretches that [`fold_case`] wrote off the front of `layout`.
pub(super) fn take_lower_case(layout: &mut &[u8]) -> io::Result<Vec<Range<usize>>> {
    let (mut stretches, mut end) = (Vec::new(), 0_usize);
    loop {
        let len = layout_bytes::take_number(layout)?;
        if len == END_OF_RUNS {
            return Ok(stretches);
        }
        let start = end.saturating_add(layout_bytes::take_number(layout)?);
        end = start.saturating_add(len);
        stretches.push(start..end);
    }
}

/// Undoes [`fold_case`] with the stretches at the front of `layout`.
pub(super) fn unfold_case<'a>(letters: &'a [u8], layout: &mut &[u8]) -> io::Result<Cow<'a, [u8]>> {
    let mut letters = Cow::Borrowed(letters);
    for stretch in take_lower_case(layout)? {
        letters
            .to_mut()
            .get_mut(stretch)
            .ok_or_else(layout_bytes::malformed)?
            .make_ascii_lowercase();
    }
    Ok(letters)
}
