//! The bare form: a record file's last column. With no row number and no checksum, the records'
//! own structure says where the text starts and whether the column is valid.

use memchr::{memchr, memchr_iter};

use super::{invalid_bwt, invert};
use crate::Result;

/// A decimal id of any length, without leading zeros. Comparing the digit count first gives numeric order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct DecimalId<'a> {
    digit_count: usize,
    digits: &'a [u8],
}

impl<'a> DecimalId<'a> {
    /// Reads the `id]text` that lies between one `[` and the next.
    fn of_record(record: &'a [u8]) -> Result<Self, &'static str> {
        let id_len = record.iter().take_while(|byte| byte.is_ascii_digit()).count();
        if id_len == 0 || record.get(id_len) != Some(&b']') {
            return Err("a `[` is not followed by a decimal id and `]`");
        }
        if memchr(b']', &record[id_len + 1..]).is_some() {
            return Err("a record's text holds a `]`");
        }
        let zeros = record.iter().take_while(|&&digit| digit == b'0').count();
        Ok(DecimalId { digit_count: id_len - zeros, digits: &record[zeros..id_len] })
    }
}

/// Each record of `text` as the offset of its `[` and its id.
fn records(text: &[u8]) -> impl Iterator<Item = Result<(usize, DecimalId<'_>), &'static str>> {
    let ends = memchr_iter(b'[', text).skip(1).chain([text.len()]);
    memchr_iter(b'[', text)
        .zip(ends)
        .map(|(start, end)| Ok((start, DecimalId::of_record(&text[start + 1..end])?)))
}

/// Whether `text` is one or more records whose ids increase. Increasing ids make a text aperiodic
/// and mark its start, so [`decode`] gives back exactly the texts that pass.
pub(super) fn is_record_file(text: &[u8]) -> bool {
    let mut previous = None;
    text.starts_with(b"[")
        && records(text)
            .all(|record| record.is_ok_and(|(_, id)| previous.replace(id).is_none_or(|p| p < id)))
}

/// The record file whose last column is `column`.
pub(super) fn decode(column: &[u8]) -> Result<Vec<u8>> {
    restore(column).map_err(|cause| {
        if is_record_file(column) {
            invalid_bwt("it is a record file, not the BWT of one; `bwt encode` makes that")
        } else {
            invalid_bwt(cause)
        }
    })
}

fn restore(column: &[u8]) -> Result<Vec<u8>, &'static str> {
    if column.is_empty() {
        return Err("it is empty");
    }
    // Most files that are something else stop here, before the costly part.
    let opening = memchr_iter(b'[', column).count();
    if opening == 0 || opening != memchr_iter(b']', column).count() {
        return Err("it has no header, and its square brackets are not those of `[id]` records");
    }
    let first_bracket_row = column.iter().filter(|&&byte| byte < b'[').count();
    let mut text = invert::cycle_from(column, first_bracket_row);
    if text.len() != column.len() {
        return Err("its rows form several cycles; bytes have been changed, lost or added");
    }

    let mut smallest = None;
    for record in records(&text) {
        let (start, id) = record?;
        if smallest.is_none_or(|(_, smallest_id)| id < smallest_id) {
            smallest = Some((start, id));
        }
    }
    let start = smallest.map_or(0, |(start, _)| start);
    text.rotate_left(start);
    if is_record_file(&text) { Ok(text) } else { Err("its ids do not increase") }
}
