//! Files that are not stores.

use std::os::unix::fs::symlink;

use redb::{Database, TableDefinition};

use crate::workplace::Workplace;

#[test]
fn other_files_are_refused_and_left_as_they_are() {
    let place = Workplace::new();
    place.write("line", "word\n");
    place.run("add store.fm line").ok();

    let database = Database::create(place.path("closed")).unwrap();
    let transaction = database.begin_write().unwrap();
    let table = TableDefinition::<&str, u64>::new("catalog");
    transaction.open_table(table).unwrap().insert("answer", 42).unwrap();
    transaction.commit().unwrap();
    // redb would repair this one if it were opened for writing.
    place.write("crashed", place.read("closed"));
    drop(database);
    drop(Database::create(place.path("blank")).unwrap());
    place.write("text", "not a store\n".repeat(1000));
    place.write("zeros", [0; 8192]);
    place.write("empty", "");

    for name in ["closed", "crashed", "blank", "text", "zeros", "empty"] {
        let before = (place.read(name), place.entries(""));
        for command in [
            "count @ word",
            "verify @",
            "add @ line",
            "remove @ line",
            "compact @",
            "merge @ store.fm",
        ] {
            place.run(&command.replace('@', name)).fails_with("not an fmstore store");
        }
        assert!(before == (place.read(name), place.entries("")), "{name}");
    }
}

#[test]
fn a_link_at_the_staging_name_is_not_written_through() {
    let place = Workplace::new();
    place.write("precious", "word\n");
    symlink("precious", place.path(".store.fm.tmp")).unwrap();
    place.run("add store.fm precious").fails_with(".store.fm.tmp");
    assert_eq!(place.read("precious"), b"word\n");
}
