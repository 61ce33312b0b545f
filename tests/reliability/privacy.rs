//! What is made from a private file is private too.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use fmstore::{Mode, Snapshot, Store, Transaction, WriteOptions};

use crate::workplace::Workplace;

fn mode(place: &Workplace, name: &str) -> u32 {
    fs::metadata(place.path(name)).unwrap().permissions().mode() & 0o777
}

fn set_mode(place: &Workplace, name: &str, mode: u32) {
    fs::set_permissions(place.path(name), PermissionsExt::from_mode(mode)).unwrap();
}

/// Stores that are named for their modes.
fn with_stores() -> Workplace {
    let place = Workplace::new();
    for mode in [0o600, 0o604, 0o640, 0o644] {
        place.write(&format!("{mode:o}"), "secret\n");
        place.run(&format!("add {mode:o}.fm {mode:o}")).ok();
        set_mode(&place, &format!("{mode:o}.fm"), mode);
    }
    place
}

#[test]
fn a_merged_store_is_no_more_readable_than_its_sources() {
    let place = with_stores();
    for (sources, expected) in
        [("644.fm", 0o644), ("644.fm 640.fm", 0o640), ("600.fm 644.fm", 0o600), ("604.fm", 0o600)]
    {
        place.run_under("umask 022", &format!("merge new.fm {sources}")).ok();
        assert_eq!(mode(&place, "new.fm"), expected, "{sources}");
        fs::remove_file(place.path("new.fm")).unwrap();
    }
    assert!(!place.run("merge 640.fm 644.fm").err.contains("warning"));
    assert!(place.run("merge 644.fm 600.fm").err.contains("users who cannot read 600.fm"));
    assert_eq!(mode(&place, "644.fm"), 0o644);
}

#[test]
fn the_staging_file_is_narrowed_before_the_commit() {
    let place = with_stores();
    let mut transaction =
        Transaction::begin(place.path("new.fm"), &WriteOptions::default()).unwrap();
    set_mode(&place, ".new.fm.tmp", 0o644);
    transaction.merge(&Snapshot::open(place.path("600.fm")).unwrap(), Mode::New).unwrap();
    assert_eq!(mode(&place, ".new.fm.tmp"), 0o600);
}

#[test]
fn a_killed_writers_staging_file_does_not_decide_the_mode() {
    let place = with_stores();
    for left in [0o600, 0o666] {
        place.write(".new.fm.tmp", "left behind");
        set_mode(&place, ".new.fm.tmp", left);
        place.run_under("umask 022", "merge new.fm 644.fm").ok();
        assert_eq!(mode(&place, "new.fm"), 0o644);
        fs::remove_file(place.path("new.fm")).unwrap();
    }
}

#[test]
fn a_saved_store_is_no_more_readable_than_what_went_into_it() {
    let place = with_stores();
    let (private, in_memory) =
        (Store::open(place.path("600.fm")).unwrap(), Store::in_memory().unwrap());
    let mut transaction = in_memory.transaction().unwrap();
    transaction.merge(&private.snapshot().unwrap(), Mode::New).unwrap();
    transaction.commit().unwrap();
    for (store, name) in [(&private, "new.fm"), (&private, "644.fm"), (&in_memory, "640.fm")] {
        store.save(place.path(name)).unwrap();
        assert_eq!(mode(&place, name), 0o600, "{name}");
    }
}

#[test]
fn a_new_bwt_is_no_more_readable_than_its_text() {
    let place = Workplace::new();
    place.write("text", "[1]secret");
    for own in [0o600, 0o640, 0o644] {
        set_mode(&place, "text", own);
        place.run_under("umask 022", &format!("bwt encode text {own:o}.bwt")).ok();
        assert_eq!(mode(&place, &format!("{own:o}.bwt")), own);
    }
}
