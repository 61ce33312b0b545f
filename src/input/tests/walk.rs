//! Which files of a directory are taken.

use std::fs;
use std::path::Path;

use tempfile::TempDir;

use crate::ErrorKind;
use crate::input::{WalkOptions, walk};

fn walked(
    dir: &Path,
    label: &[u8],
    options: &WalkOptions,
) -> crate::Result<crate::input::walk::Walked> {
    walk(dir, label, &options.0.for_directory(dir), true, None)
}

fn tree() -> TempDir {
    let dir = tempfile::tempdir().unwrap();
    for (name, content) in [
        (".git/HEAD", ""),
        (".gitignore", "build/\n"),
        (".rgignore", "*.tmp\n"),
        ("a/z.rs", ""),
        ("a.txt", ""),
        ("B.txt", ""),
        ("build/x", ""),
        ("build/y", ""),
        ("c.tmp", ""),
    ] {
        let path = dir.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }
    dir
}

/// The names taken, and the number skipped.
fn taken(dir: &Path, options: &WalkOptions) -> (String, u64) {
    let walk = walked(dir, b"repo", options).unwrap();
    assert!(walk.faults.is_empty());
    let names: Vec<_> =
        walk.files.iter().map(|file| file.relative.escape_ascii().to_string()).collect();
    (names.join(" "), (walk.ignored.len() + walk.links.len()) as u64)
}

#[test]
fn files_are_filtered_counted_and_sorted_as_bytes() {
    let (dir, all) = (tree(), WalkOptions::default);
    for (options, names, skipped) in [
        (all(), "B.txt a.txt a/z.rs", 5),
        (all().hidden(true), ".git/HEAD .gitignore .rgignore B.txt a.txt a/z.rs", 2),
        (all().no_ignore(true), "B.txt a.txt a/z.rs build/x build/y c.tmp", 3),
        (all().glob("*.rs"), "a/z.rs", 7),
        (all().glob("*.txt").glob("!B*"), "a.txt", 7),
    ] {
        assert_eq!(taken(dir.path(), &options), (names.into(), skipped), "{options:?}");
    }
}

#[test]
fn a_glob_may_start_with_the_label_or_the_given_path() {
    let dir = tree();
    let name = dir.path().file_name().unwrap().to_str().unwrap();
    for (globs, names) in [
        (&["!a/**"][..], "B.txt a.txt"),
        (&["!repo/a/**"], "B.txt a.txt"),
        (&["!repo/a"], "B.txt a.txt"),
        (&["!/repo/a/"], "B.txt a.txt"),
        (&["!*/a/**"], "B.txt a.txt"),
        (&[&format!("!**/{name}/a/**")], "B.txt a.txt"),
        (&[&format!("!{}/a/**", dir.path().display())], "B.txt a.txt"),
        (&["!{repo/a.txt,repo/B.txt}"], "a/z.rs"),
        (&["!other/a/**"], "B.txt a.txt a/z.rs"),
        (&["repo/**/*.rs"], "a/z.rs"),
        (&["repo/*.txt", "!B*"], "a.txt"),
        (&["!*.txt", "repo/a.txt"], "a.txt"),
        // This one has a meaning inside the directory, and keeps it.
        (&["!*/*"], "B.txt a.txt"),
    ] {
        let options = globs.iter().copied().fold(WalkOptions::default(), WalkOptions::glob);
        assert_eq!(taken(dir.path(), &options).0, names, "{globs:?}");
    }
    let inner = walked(dir.path(), b"a", &WalkOptions::default().glob("!a/**")).unwrap();
    assert_eq!(inner.files.len(), 2);
}

#[test]
fn a_bad_glob_or_a_missing_directory_is_an_error() {
    let (dir, options) = (tree(), WalkOptions::default());
    assert_eq!(walked(&dir.path().join("none"), b"", &options).unwrap_err().kind(), ErrorKind::Io);
    let error = walked(dir.path(), b"", &options.glob("[a")).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::InvalidArgument);
}

#[test]
#[cfg(target_os = "linux")]
fn links_are_skipped_and_names_need_not_be_utf8() {
    use std::os::unix::{ffi::OsStrExt, fs::symlink};
    let dir = tempfile::tempdir().unwrap();
    fs::write(dir.path().join(std::ffi::OsStr::from_bytes(b"caf\xe9")), "").unwrap();
    let link = dir.path().join("loop");
    symlink(dir.path(), &link).unwrap();
    for root in [dir.path(), &link] {
        assert_eq!(taken(root, &WalkOptions::default()), ("caf\\xe9".into(), 1));
    }
}
