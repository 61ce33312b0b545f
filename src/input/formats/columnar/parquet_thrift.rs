//! Cuts the statistics and filters out of a Parquet footer, which is in Thrift's compact protocol.
//!
//! Some writers, such as Dremio, put fields of their own under numbers that the format has since assigned to other
//! fields. Thrift passes over a field of an unexpected type, but the `parquet` crate fails on it.

use std::ops::Range;

use crate::bits::varint;

/// The numbers of the fields that lead from the file to its row groups, their chunks, and a chunk's metadata.
const CHUNK_METADATA: &[u64] = &[4, 1, 3];
/// From this field number on, a chunk's metadata holds only statistics and filters.
const FIRST_NEEDLESS_FIELD: u64 = 12;
const MOST_DEPTH: usize = 32;

const TRUE: u8 = 1;
const FALSE: u8 = 2;
const BYTE: u8 = 3;
const I16: u8 = 4;
const I64: u8 = 6;
const DOUBLE: u8 = 7;
const BINARY: u8 = 8;
const LIST: u8 = 9;
const SET: u8 = 10;
const STRUCT: u8 = 12;

/// A copy of `footer` without the chunks' statistics and filters. `None` if `footer` is damaged.
pub(super) fn without_statistics(footer: &[u8]) -> Option<Vec<u8>> {
    let mut walk = Walk { rest: footer, len: footer.len(), cuts: Vec::new() };
    walk.fields(Some(CHUNK_METADATA), 0)?;
    let (mut kept, mut start) = (Vec::new(), 0);
    for cut in walk.cuts {
        kept.extend_from_slice(&footer[start..cut.start]);
        start = cut.end;
    }
    kept.extend_from_slice(&footer[start..]);
    Some(kept)
}

struct Walk<'a> {
    rest: &'a [u8],
    len: usize,
    cuts: Vec<Range<usize>>,
}

impl Walk<'_> {
    /// Passes over a struct, and notes the fields to cut. `path` has the field numbers that still lead from here to a
    /// chunk's metadata, or is `None` if this struct is not on the way there.
    fn fields(&mut self, path: Option<&[u64]>, depth: usize) -> Option<()> {
        let (mut number, mut cut_start) = (0_u64, None);
        loop {
            let (at, header) = (self.len - self.rest.len(), *self.rest.split_off_first()?);
            if header == 0 {
                self.cuts.extend(cut_start.map(|start| start..at));
                return Some(());
            }
            number = match header >> 4 {
                0 => varint::take(&mut self.rest)? >> 1,
                step => number.checked_add(step.into())?,
            };
            if path == Some(&[]) && number >= FIRST_NEEDLESS_FIELD {
                cut_start.get_or_insert(at);
            }
            // A field's header holds a boolean's value too.
            if !matches!(header & 0xf, TRUE | FALSE) {
                self.value(
                    header & 0xf,
                    path.and_then(|it| it.strip_prefix(&[number])),
                    depth + 1,
                )?;
            }
        }
    }

    fn value(&mut self, kind: u8, path: Option<&[u64]>, depth: usize) -> Option<()> {
        let len = match kind {
            _ if depth > MOST_DEPTH => return None,
            TRUE | FALSE | BYTE => 1,
            I16..=I64 => return varint::take(&mut self.rest).map(drop),
            DOUBLE => 8,
            BINARY => varint::take(&mut self.rest)?.try_into().ok()?,
            LIST | SET => {
                let header = *self.rest.split_off_first()?;
                let count = if header >> 4 == 0xf {
                    varint::take(&mut self.rest)?
                } else {
                    (header >> 4).into()
                };
                return (0..count).try_for_each(|_| self.value(header & 0xf, path, depth + 1));
            }
            STRUCT => return self.fields(path, depth),
            _ => return None,
        };
        self.rest.split_off(..len).map(drop)
    }
}
