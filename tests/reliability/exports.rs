//! A store from elsewhere may have any labels. Exporting it writes only inside the directory given.

use std::fs;
use std::os::unix::fs::symlink;

use fmstore::{AddOptions, Store};

use crate::workplace::{PROGRAM, Run, Workplace};

fn with_collections(place: &Workplace, names: &[&str]) {
    let mut transaction = Store::create(place.path("store.fm")).unwrap().transaction().unwrap();
    for name in names {
        transaction.add(name, ["exported"], &AddOptions::default()).unwrap();
    }
    transaction.commit().unwrap();
}

#[test]
fn labels_that_lead_outside_are_refused() {
    let place = Workplace::new();
    let absolute = place.path("escaped").display().to_string();
    let names = ["../escaped", "a/../../escaped", "..", ".", &absolute];
    with_collections(&place, &names);
    for name in names {
        let mut command = place.command(PROGRAM);
        command.args(["export", "store.fm", name, "-o", "out", "--force"]);
        Run::from(command.output().unwrap()).fails_with("no path inside");
    }
    assert_eq!(place.entries(""), ["store.fm"]);
}

#[test]
fn links_are_not_written_through_and_the_store_is_not_overwritten() {
    let place = Workplace::new();
    with_collections(&place, &["dir/file", "soft", "dangling", "hard", "store.fm"]);
    place.write("outside/file", "precious\n");
    fs::create_dir(place.path("out")).unwrap();
    symlink("../outside", place.path("out/dir")).unwrap();
    symlink("../outside/file", place.path("out/soft")).unwrap();
    symlink("../outside/new", place.path("out/dangling")).unwrap();
    fs::hard_link(place.path("outside/file"), place.path("out/hard")).unwrap();

    for name in ["dir/file", "soft", "dangling"] {
        place.run(&format!("export store.fm {name} -o out --force")).fails_with("symbolic link");
    }
    place.run("export store.fm store.fm -o . --force").fails_with("the store itself");
    place.run("export store.fm hard -o out --force").ok();
    assert_eq!(place.read("out/hard"), b"exported\n");
    assert_eq!(place.read("outside/file"), b"precious\n");
    assert_eq!(place.entries("outside"), ["file"]);
}
