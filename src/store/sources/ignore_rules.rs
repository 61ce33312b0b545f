//! Stamps of the files that decide what a walk ignores.

use std::fs::{self, Metadata};
use std::path::{Path, PathBuf};

use xxhash_rust::xxh3::xxh3_64;

use super::stamps::stamp;
use super::{Flags, combine, identity};
use crate::storage::encode;

const RULE_FILES: [&str; 3] = [".gitignore", ".ignore", ".rgignore"];

/// Git's rules hold only inside a repository, which one of these marks.
const REPOSITORY_MARKS: [&str; 2] = [".git", ".jj"];

pub(super) fn bears_on_rules(name: &[u8]) -> bool {
    name.starts_with(b".")
        && RULE_FILES.iter().chain(&REPOSITORY_MARKS).any(|it| it.as_bytes() == name)
}

/// The exclude file of the repository in `directory`. In a worktree, `.git` is a file that leads to the main one.
fn exclude_file(directory: &Path) -> PathBuf {
    let mut git = directory.join(".git");
    if let Some(line) = git.is_file().then(|| fs::read_to_string(&git).ok()).flatten() {
        git = directory.join(line.trim().trim_start_matches("gitdir: "));
        git.extend(fs::read_to_string(git.join("commondir")).as_deref().map(str::trim));
    }
    git.join("info/exclude")
}

fn stamp_or_absence(path: &Path, stamp: impl Fn(&Metadata) -> Option<u64>) -> Option<u64> {
    fs::metadata(path).ok().filter(Metadata::is_file).map_or(Some(0), |it| stamp(&it))
}

/// A hash of the rules that `directory` gives to all that is under it. `None` if `stamp` gives none for one of its files.
pub(super) fn rules_in(directory: &Path, stamp: impl Fn(&Metadata) -> Option<u64>) -> Option<u64> {
    let marks = REPOSITORY_MARKS.map(|name| directory.join(name).exists());
    let files = RULE_FILES.iter().map(|name| directory.join(name));
    let files = files.chain(marks[0].then(|| exclude_file(directory)));
    let stamps = files.map(|path| stamp_or_absence(&path, &stamp));
    Some(combine(&stamps.chain(marks.map(|it| Some(it.into()))).collect::<Option<Vec<u64>>>()?))
}

/// A hash of all that decides which files are taken from `root`, apart from what is in the directories under it: the
/// flags, which directory it is, and the rules from it upwards. `root` has its links resolved.
pub(super) fn outer_rules(root: &Path, flags: &Flags) -> Option<u64> {
    let place = root.as_os_str().as_encoded_bytes();
    let mut numbers = vec![xxh3_64(&encode(&(flags, place))), identity(root)?];
    if !flags.walk.no_ignore {
        for directory in root.ancestors() {
            numbers.push(rules_in(directory, stamp)?);
        }
        let global = ignore::gitignore::gitconfig_excludes_path();
        numbers.push(global.map_or(Some(0), |path| stamp_or_absence(&path, stamp))?);
    }
    Some(combine(&numbers))
}
