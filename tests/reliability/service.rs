//! The example service, killed again and again while its log grows.

#[path = "../../examples/service/answers.rs"]
mod answers;
#[path = "../../examples/service/intake.rs"]
mod intake;

use std::fs::File;
use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::thread;
use std::time::Duration;

use fastrand::Rng;
use fmstore::{Id, Store, WriteOptions};

use crate::workplace::{Workplace, is_apart, random_lines, scaled};

#[test]
fn a_killed_service_loses_and_doubles_no_line() {
    let options = WriteOptions::default();
    while is_apart() {
        intake::take_batch(&Store::open("events.fm").unwrap(), "log".as_ref(), &options).unwrap();
    }
    let (place, rng) = (Workplace::new(), &mut Rng::with_seed(0));
    let store = Store::create(place.path("events.fm")).unwrap();
    let latest = answers::Latest::of(&store).unwrap();
    let (mut log, mut advances) = (File::create(place.path("log")).unwrap(), 0);
    for _ in 0..scaled(15, 150) {
        let generation = store.generation().unwrap();
        let mut service = place
            .apart(":", "service::a_killed_service_loses_and_doubles_no_line")
            .spawn()
            .unwrap();
        // In pieces that end inside lines.
        for piece in random_lines(2000, rng).as_bytes().chunks(9001) {
            log.write_all(piece).unwrap();
            thread::sleep(Duration::from_millis(rng.u64(..10)));
        }
        // Each is killed at some moment after its first commit.
        while store.generation().unwrap() == generation && service.try_wait().unwrap().is_none() {
            thread::sleep(Duration::from_millis(1));
        }
        advances += usize::from(store.generation().unwrap() > generation);
        service.kill().unwrap();
        service.wait().unwrap();
    }
    assert_eq!(advances, scaled(15, 150));
    while intake::take_batch(&store, &place.path("log"), &options).unwrap() {}

    let mut indexed = Vec::new();
    for found in store.snapshot().unwrap().search("").unwrap().map(Result::unwrap) {
        assert_eq!(found.id(), Id::Number(indexed.len() as u64));
        indexed.extend([found.text(), b"\n"].concat());
    }
    assert!(indexed == place.read("log"));

    place.write("other", [&b"another "[..], &indexed].concat());
    assert!(intake::take_batch(&store, &place.path("other"), &options).is_err());

    latest.catch_up(&store).unwrap();
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let mut connection = TcpStream::connect(listener.local_addr().unwrap()).unwrap();
    thread::spawn(move || answers::serve(&listener, &latest));
    connection.write_all(b"GATTACA\n").unwrap();
    let reply = BufReader::new(connection).lines().next().unwrap().unwrap();
    let reply: serde_json::Value = serde_json::from_str(&reply).unwrap();
    assert_eq!(reply["count"], indexed.windows(7).filter(|it| it == b"GATTACA").count());
    assert!(reply["matches"][9]["text"].as_str().unwrap().contains("GATTACA"));
}
