//! Files that are not stores.

use std::os::unix::fs::symlink;

use fmstore::{ErrorKind, Store};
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

#[test]
fn another_layout_of_redb_is_named_and_left_as_it_is() {
    const FORMAT_AT: [usize; 2] = [64, 192];
    let place = Workplace::new();
    place.write("line", "word\n");
    place.run("add store.fm line").ok();
    let check = |change: &dyn Fn(&mut [u8]), kind, words| {
        let mut bytes = place.read("store.fm");
        change(&mut bytes);
        place.write("other.fm", &bytes);
        assert_eq!(Store::open(place.path("other.fm")).unwrap_err().kind(), kind, "{words}");
        for command in ["count @ word", "verify @", "add @ line --append", "compact @"] {
            place.run(&command.replace('@', "other.fm")).fails_with(words);
        }
        assert!(place.read("other.fm") == bytes);
    };
    let in_both =
        |format| move |bytes: &mut [u8]| FORMAT_AT.iter().for_each(|&at| bytes[at] = format);
    check(&in_both(4), ErrorKind::NewerFormat, "needs a newer fmstore");
    check(&in_both(2), ErrorKind::NotAStore, "older format 2");
    for at in FORMAT_AT {
        let commit_once = |bytes: &mut [u8]| {
            bytes[at] = 4;
            let checksum = xxhash_rust::xxh3::xxh3_128(&bytes[at..at + 112]);
            bytes[at + 112..at + 128].copy_from_slice(&checksum.to_le_bytes());
        };
        check(&commit_once, ErrorKind::NewerFormat, "redb's format 4");
        check(&|bytes| bytes[at] ^= 4, ErrorKind::Damaged, "damaged");
    }
    check(&|bytes| bytes[13] = 0x20, ErrorKind::NotAStore, "pages of 8192 bytes");
    check(&|bytes| bytes[13] ^= 0x20, ErrorKind::Damaged, "damaged");
}

#[test]
fn a_file_that_another_program_has_open_is_not_waited_for_or_changed() {
    let place = Workplace::new();
    place.write("line", "word\n");
    place.run("add store.fm line").ok();
    let refused = |commands: &[&str]| {
        let before = place.read("store.fm");
        for command in commands {
            place.run(command).fails_with("another program has locked");
        }
        assert!(place.read("store.fm") == before);
    };
    let alone = Database::open(place.path("store.fm")).unwrap();
    refused(&["count store.fm word", "add store.fm line --append"]);
    drop(alone);
    let mut builder = redb::Builder::new();
    builder.set_concurrency_mode(redb::ConcurrencyMode::SingleWriter);
    let _beside_readers = builder.open(place.path("store.fm")).unwrap();
    refused(&["add store.fm line --append"]);
}
