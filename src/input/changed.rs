//! The directories of a tree that a walk has to look into, when the others are known to be as they were.

use std::collections::HashSet;

use super::walk::Inside;

/// The directory that `inside` is in, and its name there. The walked directory itself is the empty path.
pub(crate) fn parent_and_name(inside: &[u8]) -> (&[u8], &[u8]) {
    memchr::memrchr(b'/', inside).map_or((&[], inside), |at| (&inside[..at], &inside[at + 1..]))
}

/// The path of `name` in the directory `inside`.
pub(crate) fn joined(inside: &[u8], name: &[u8]) -> Inside {
    if inside.is_empty() { name.to_vec() } else { [inside, b"/", name].concat() }
}

/// The label of the path `inside` of a source that has the label `source`. The empty path is the source itself.
pub(crate) fn label_under(source: &[u8], inside: &[u8]) -> Vec<u8> {
    if inside.is_empty() { source.to_vec() } else { [source, b"/", inside].concat() }
}

/// Divides the directories that a tree is known to have. Any other is new, and is walked if its parent has changed.
#[derive(Debug, Default)]
pub(crate) struct ChangedDirectories {
    changed: HashSet<Inside>,
    unchanged: HashSet<Inside>,
    /// The changed directories, and all those above them.
    on_the_way: HashSet<Inside>,
}

impl ChangedDirectories {
    /// Takes each known directory with whether it has changed.
    pub(crate) fn new<'a>(directories: impl IntoIterator<Item = (&'a Inside, bool)>) -> Self {
        let mut all = ChangedDirectories::default();
        for (inside, has_changed) in directories {
            if has_changed { &mut all.changed } else { &mut all.unchanged }.insert(inside.clone());
            let mut above = &inside[..];
            while has_changed && all.on_the_way.insert(above.to_vec()) {
                above = parent_and_name(above).0;
            }
        }
        all
    }

    pub(crate) fn iter(&self) -> impl ExactSizeIterator<Item = &Inside> {
        self.changed.iter()
    }

    #[cfg(feature = "grep")]
    pub(crate) fn has(&self, directory: &[u8]) -> bool {
        self.changed.contains(directory)
    }

    pub(crate) fn is_unchanged(&self, directory: &[u8]) -> bool {
        self.unchanged.contains(directory)
    }

    /// Whether a walk has to take the entry at `inside`.
    pub(crate) fn admits(&self, inside: &[u8], is_directory: bool) -> bool {
        let is_spared = self.is_unchanged(parent_and_name(inside).0);
        match is_directory {
            true => self.on_the_way.contains(inside) || !(is_spared || self.is_unchanged(inside)),
            false => !is_spared,
        }
    }
}
