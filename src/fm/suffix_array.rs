//! Suffix sorting, by libsais.

use libsais::{IsValidOutputFor, SmallAlphabet, SuffixArrayConstruction};

use crate::bits::buffer::Buffer;
use crate::{Error, Result};

/// The start of each suffix of `text`, in sorted order. A suffix sorts before those it is a prefix of.
pub(super) fn suffix_array<S: SmallAlphabet>(text: &[S]) -> Result<Buffer<i32>>
where
    i32: IsValidOutputFor<S>,
{
    let mut starts = Buffer::zeroed(text.len())?;
    SuffixArrayConstruction::for_text(text)
        .in_borrowed_buffer(&mut starts[..])
        .single_threaded()
        .run()
        .map_err(|cause| {
            Error::io("sorting suffixes", std::io::Error::other(format!("{cause:?}")))
        })?;
    Ok(starts)
}
