//! Dotted paths into a row, such as `messages.*.content`.

/// The wildcard. Alone it stands for the whole row, and in a path for every item or key at its place.
pub(super) const ALL: &str = "*";

pub(super) fn has_wildcard(path: &str) -> bool {
    path.split('.').any(|step| step == ALL)
}

/// What is left of a path below one key.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Below<'p> {
    /// The path leads to the key's value.
    End,
    Rest(&'p [u8]),
}

/// What is left of `path` after `key`, or `None` if it does not lead through `key`. A key may itself hold dots, so it
/// is compared with the front of the path, and not with one step.
#[inline]
pub(super) fn follow<'p>(path: &'p [u8], key: &[u8]) -> Option<Below<'p>> {
    let below = |step: &[u8]| match path.strip_prefix(step)? {
        [] => Some(Below::End),
        [b'.', rest @ ..] => Some(Below::Rest(rest)),
        _ => None,
    };
    below(key).or_else(|| below(ALL.as_bytes()))
}

/// Whether the value at `field` is one that `path` leads to, or lies inside one.
pub(crate) fn leads_to(path: &[u8], field: &[u8]) -> bool {
    let mut keys = field.split(|&byte| byte == b'.');
    let is_passed =
        |step: &[u8]| keys.next().is_some_and(|key| step == key || step == ALL.as_bytes());
    !field.is_empty() && path.split(|&byte| byte == b'.').all(is_passed)
}
