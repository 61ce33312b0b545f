//! Globs that name a walked directory's files from outside it.
//!
//! The walker matches paths inside the directory. Users also write globs for the path that they gave, as with ripgrep,
//! and for labels, as with `query`. Such a glob is rewritten to be relative to the directory.

use std::path::{Component, Path};

use globset::GlobBuilder;
use ignore::WalkBuilder;
use ignore::overrides::{Override, OverrideBuilder};
use ignore::types::{Types, TypesBuilder};

/// The matcher for some of ripgrep's types of file, each of which is taken or left out.
pub(crate) fn file_types(types: &[(String, bool)]) -> Result<Types, ignore::Error> {
    let mut builder = TypesBuilder::new();
    if !types.is_empty() {
        builder.add_defaults();
    }
    for (name, is_taken) in types {
        if *is_taken {
            builder.select(name)
        } else {
            builder.negate(name)
        };
    }
    builder.build()
}

/// Globs and types, applied to a path as a walk that came to it would apply them.
#[derive(Clone)]
pub(crate) struct NameFilter {
    pub globs: Override,
    pub types: Types,
}

impl NameFilter {
    /// The globs are relative to `root`, and the `caseless` ones come last.
    pub(crate) fn new(
        root: &Path,
        [exact, caseless]: [&[String]; 2],
        types: Types,
    ) -> Result<Self, ignore::Error> {
        let mut builder = OverrideBuilder::new(root);
        for (at, glob) in exact.iter().chain(caseless).enumerate() {
            builder.case_insensitive(at >= exact.len())?.add(glob)?;
        }
        Ok(NameFilter { globs: builder.build()?, types })
    }

    /// Whether a walk that started `depth` levels above the file `path` would take it. Excluding a directory excludes
    /// all that is in it, and a glob that takes a file overrules the types.
    pub(crate) fn allows(&self, path: &Path, depth: usize) -> bool {
        let mut directories =
            path.ancestors().take(depth).skip(1).filter(|it| it.file_name().is_some());
        let by_glob = self.globs.matched(path, false);
        !by_glob.is_ignore()
            && (by_glob.is_whitelist() || !self.types.matched(path, false).is_ignore())
            && !directories.any(|directory| self.globs.matched(directory, true).is_ignore())
    }
}

/// `dir` as a glob would spell it: from the working directory, if it lies there.
pub(super) fn given_path(dir: &Path) -> String {
    let working_dir = std::env::current_dir().unwrap_or_default();
    let given = dir.strip_prefix(working_dir).unwrap_or(dir).components();
    let given = given.filter(|part| matches!(part, Component::Normal(_) | Component::ParentDir));
    Vec::from_iter(given.map(|part| part.as_os_str().to_string_lossy())).join("/")
}

/// The walker's filter for the case-sensitive globs `exact` and for the `caseless` ones. A glob may start with one of
/// the `prefixes`, which are names for `dir`.
pub(super) fn overrides(
    [exact, caseless]: [&[String]; 2],
    dir: &Path,
    prefixes: &[String],
) -> Result<Override, ignore::Error> {
    let mut builder = OverrideBuilder::new(dir);
    for (at, glob) in exact.iter().chain(caseless).enumerate() {
        builder.case_insensitive(at >= exact.len())?;
        builder.add(glob)?;
        let (sign, pattern) = glob.split_at(usize::from(glob.starts_with('!')));
        let alternatives = expand_braces(pattern.trim_start_matches('/'));
        for Split { front, rest } in alternatives.iter().flat_map(|pattern| splits(pattern)) {
            // `*/x` or `app/**` may well be meant relative to the directory. Such a glob is rewritten only if it
            // matches nothing in there as it stands.
            let is_ambiguous = is_wildcards(front) || rest.chars().all(|c| "*/".contains(c));
            if prefixes.iter().any(|prefix| matches(front, prefix))
                && !(is_ambiguous && matches_inside(pattern, dir)?)
            {
                let any_depth = if front.ends_with("**") && rest != "**" { "**/" } else { "" };
                builder.add(&format!("{sign}/{any_depth}{rest}"))?;
            }
        }
    }
    builder.build()
}

/// A glob cut into the part for the directory and the part for what is in it.
struct Split<'a> {
    front: &'a str,
    rest: &'a str,
}

fn splits(pattern: &str) -> impl Iterator<Item = Split<'_>> {
    let at_slashes = pattern
        .match_indices('/')
        .map(|(at, _)| Split { front: &pattern[..at], rest: &pattern[at + 1..] });
    // A trailing `**` can stand for both the end of the directory's path and the files in it.
    let in_last = pattern.ends_with("/**").then_some(Split { front: pattern, rest: "**" });
    at_slashes.chain(in_last).filter(|split| split.front != "**" && !split.rest.is_empty())
}

/// Expands braces whose alternatives hold a slash, such as `{a/b,c}`, since a glob cannot be split inside braces.
fn expand_braces(pattern: &str) -> Vec<String> {
    let group = pattern.match_indices('{').find_map(|(open, _)| {
        let (choices, after) = pattern[open + 1..].split_once('}')?;
        let is_wanted = choices.contains('/') && !choices.contains('{');
        is_wanted.then(|| (&pattern[..open], choices, after))
    });
    let Some((before, choices, after)) = group else { return vec![pattern.to_owned()] };
    choices.split(',').flat_map(|choice| expand_braces(&[before, choice, after].concat())).collect()
}

fn is_wildcards(pattern: &str) -> bool {
    pattern.chars().all(|c| "*?/".contains(c))
}

fn matches(pattern: &str, path: &str) -> bool {
    let glob = GlobBuilder::new(pattern).literal_separator(true).backslash_escape(true).build();
    !path.is_empty() && glob.is_ok_and(|glob| glob.compile_matcher().is_match(path))
}

fn matches_inside(pattern: &str, dir: &Path) -> Result<bool, ignore::Error> {
    let glob = OverrideBuilder::new(dir).add(pattern)?.build()?;
    let mut entries = WalkBuilder::new(dir).standard_filters(false).build().flatten().skip(1);
    Ok(entries.any(|entry| {
        let is_dir = entry.file_type().is_some_and(|kind| kind.is_dir());
        glob.matched(entry.path(), is_dir).is_whitelist()
    }))
}
