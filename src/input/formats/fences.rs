//! The lines that Markdown puts around a block, and that come along when a table or JSON is pasted.

use super::row_list::RowList;
use crate::diagnostics::{Message, message};

/// Whether `line` is a Markdown code fence, with or without the name of a language.
pub(super) fn is_fence(line: &[u8]) -> bool {
    let Some(rest) = line.trim_ascii().strip_prefix(b"```") else { return false };
    rest.iter().all(|&byte| byte == b'`' || byte.is_ascii_alphabetic())
}

pub(super) fn remark(fences: &RowList, are_left_out: bool) -> Option<Message> {
    (fences.count > 0).then(|| match are_left_out {
        true => message!("left out the Markdown fence on {fences}"),
        false => message!("what looks like a Markdown fence is a row, on {fences}"),
    })
}
