//! Directories of stores.

use std::fs;
use std::os::unix::fs::symlink;

use fastrand::Rng;
use fmstore::{Cancel, Snapshot, Store};

use crate::workplace::{Run, Workplace, is_apart, random_lines};

const STORES: u64 = 1100;

#[test]
fn more_stores_than_the_soft_limit_on_open_files_are_read_as_one() {
    if is_apart() {
        let store = Store::open("many").unwrap();
        assert_eq!(store.verify(&Cancel::new()).unwrap(), []);
        let mut snapshot = store.snapshot().unwrap();
        snapshot.refresh().unwrap();
        // The program can still open files of its own.
        let _own = Vec::from_iter((0..50).map(|_| fs::File::open("line").unwrap()));
        return println!("counted {}", snapshot.count("word").unwrap());
    }
    let place = Workplace::new();
    place.write("line", "word\n");
    place.run("add one.fm line").ok();
    fs::create_dir(place.path("many")).unwrap();
    for number in 0..STORES {
        fs::hard_link(place.path("one.fm"), place.path(&format!("many/{number}.fm"))).unwrap();
    }
    let soft = "ulimit -Sn 1024";
    assert_eq!(place.run_under(soft, "count many word").ok(), format!("{STORES}\n"));
    assert_eq!(place.run_under(soft, "query many word").ok().lines().count() as u64, STORES);
    place.run_under(soft, "verify many").ok();
    place.run_under(soft, "merge all.fm many").ok();
    assert_eq!(place.run("count all.fm word").ok(), format!("{STORES}\n"));

    let test = "directories::more_stores_than_the_soft_limit_on_open_files_are_read_as_one";
    let said = Run::from(place.apart(soft, test).output().unwrap()).ok();
    assert!(said.contains(&format!("counted {STORES}\n")), "{said}");

    let refused = place.run_under("ulimit -n 1024", "count many word");
    refused.fails_with("more than 1024 files; raise the hard limit");
}

#[test]
fn what_is_surely_no_store_is_passed_over_and_what_may_be_a_broken_one_is_not() {
    let place = Workplace::new();
    place.write("line", "word\n");
    place.write("stores/._a.fm", b"\0\x05\x16\x07\0\x02\0\0Mac OS X        ");
    place.write("stores/._empty.fm", "");
    place.write("stores/~$a.fm", "owner");
    place.write("stores/folder.fm/notes", "word\n");
    symlink("user@host.1", place.path("stores/.#a.fm")).unwrap();
    assert!(place.command("mkfifo").arg("stores/pipe.fm").status().unwrap().success());
    place.run("count stores word").fails_with("no *.fm store");

    place.run("add stores/a.fm line").ok();
    place.run("add stores/.hidden.fm line").ok();
    assert_eq!(place.run("count stores word").ok(), "2\n");
    place.run("verify stores").ok();
    place.run("merge all.fm stores").ok();

    let refuses = |name: &str| {
        place.run("count stores word").fails_with(name);
        fs::remove_file(place.path(name)).unwrap();
    };
    place.write("stores/b.fm", "");
    refuses("stores/b.fm");
    symlink("unmounted/c.fm", place.path("stores/c.fm")).unwrap();
    refuses("stores/c.fm");
    place.write("stores/.d.fm", &place.read("stores/a.fm")[..4096]);
    refuses("stores/.d.fm");
}

#[test]
fn a_refresh_loads_no_shard_again() {
    let (place, rng) = (Workplace::new(), &mut Rng::with_seed(0));
    fs::create_dir(place.path("shards")).unwrap();
    for shard in 0..4 {
        place.write("lines", random_lines(10_000, rng));
        place.run(&format!("add shards/{shard}.fm lines")).ok();
    }
    let mut snapshot = Snapshot::open(place.path("shards")).unwrap().resident(1 << 30).unwrap();
    let (to_load, count) = (snapshot.pages_read(), snapshot.count("GATTACA").unwrap());
    snapshot.refresh().unwrap();
    let to_refresh = snapshot.pages_read();
    assert!(to_refresh < to_load / 8, "{to_refresh} pages after {to_load}");
    assert_eq!(snapshot.count("GATTACA").unwrap(), count);
}
