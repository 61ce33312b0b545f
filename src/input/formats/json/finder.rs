//! Follows several paths at once while a value is scanned, and notes where they lead.

use std::ops::Range;

use crate::input::paths::{ALL, Below, follow};

/// A value that a path leads to.
pub(super) struct FoundValue {
    pub path: usize,
    /// The value's byte range in the row.
    pub value: Range<usize>,
    /// The range in `names` of the value's own path, which has no wildcard. [`PathFinder::name_of`] reads it.
    name: Range<usize>,
}

/// Collects the values that some paths lead to, while a `Scanner` goes over a row. Its buffers are reused for each row.
#[derive(Default)]
pub(crate) struct PathFinder {
    paths: Vec<String>,
    /// A stack of the paths that lead into the values being scanned. Each entry is a path's number, and how many of its
    /// bytes have been matched, or `None` if the path ends at that value.
    alive: Vec<(usize, Option<usize>)>,
    /// The keys down to the value being scanned, each followed by a dot.
    trail: Vec<u8>,
    names: Vec<u8>,
    pub(super) found: Vec<FoundValue>,
}

/// Where the stacks of a [`PathFinder`] stood before a value.
#[derive(Clone, Copy, Default)]
pub(super) struct Level {
    alive: usize,
    trail: usize,
}

impl PathFinder {
    pub(crate) fn new<'a>(paths: impl IntoIterator<Item = &'a str>) -> Self {
        PathFinder { paths: paths.into_iter().map(str::to_owned).collect(), ..Self::default() }
    }

    pub(super) fn start_row(&mut self) -> Level {
        self.alive.clear();
        self.alive.extend((0..self.paths.len()).map(|path| (path, Some(0))));
        self.trail.clear();
        self.names.clear();
        self.found.clear();
        Level::default()
    }

    /// Whether any path leads into the value of `level`, which is the innermost.
    #[inline]
    pub(super) fn looks_into(&self, level: Level) -> bool {
        self.alive[level.alive..].iter().any(|(_, passed)| passed.is_some())
    }

    /// Goes down to the value of `key` inside that of `parent`.
    pub(super) fn enter(&mut self, parent: Level, key: &[u8]) -> Level {
        let level = Level { alive: self.alive.len(), trail: self.trail.len() };
        for at in parent.alive..level.alive {
            let (number, Some(passed)) = self.alive[at] else { continue };
            let path = self.paths[number].as_bytes();
            self.alive.extend(match follow(&path[passed..], key) {
                _ if path == ALL.as_bytes() => Some((number, Some(0))),
                Some(Below::Rest(rest)) => Some((number, Some(path.len() - rest.len()))),
                below => below.map(|_| (number, None)),
            });
        }
        if self.alive.len() > level.alive {
            self.trail.extend_from_slice(key);
            self.trail.push(b'.');
        }
        level
    }

    /// Comes back from the value of `level`, and records it for each path that ends there. A lone `*` ends at every
    /// leaf: a value that is neither an object nor an array.
    pub(super) fn leave(&mut self, level: Level, value: Range<usize>, is_leaf: bool) {
        for (path, passed) in self.alive.drain(level.alive..) {
            if passed.is_none() || (is_leaf && self.paths[path] == ALL) {
                let start = self.names.len();
                self.names.extend_from_slice(&self.trail[..self.trail.len() - 1]);
                self.found.push(FoundValue {
                    path,
                    value: value.clone(),
                    name: start..self.names.len(),
                });
            }
        }
        self.trail.truncate(level.trail);
    }

    pub(crate) fn has_found(&self) -> bool {
        !self.found.is_empty()
    }

    pub(super) fn name_of(&self, found: &FoundValue) -> &[u8] {
        &self.names[found.name.clone()]
    }

    /// The values that path number `path` has led to, in the order of the row. If a key is repeated, a path with no
    /// wildcard gives only the last value.
    pub(super) fn values_of(&self, path: usize) -> impl Iterator<Item = &FoundValue> {
        let own = self.found.iter().filter(move |found| found.path == path);
        let only = own
            .clone()
            .next_back()
            .filter(|last| self.name_of(last) == self.paths[path].as_bytes());
        only.into_iter().chain(own.filter(move |_| only.is_none()))
    }
}
