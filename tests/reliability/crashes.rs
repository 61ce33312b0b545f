//! Writers that are killed, interrupted or out of room.

use std::fs;
use std::process::Child;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use fastrand::Rng;

use crate::workplace::{Run, Workplace, random_lines, scaled};

/// Every writing command, in an order in which each makes sense. `@` is the store.
const CYCLE: [&str; 12] = [
    "add @ tree log marker",
    "add @ log --append",
    "add @ tree --update",
    "remove @ log --label log --id 7 100..200",
    // Large enough to spill from redb's cache before the commit.
    "merge @ big.fm",
    "add @ tree --replace --profile compact",
    "remove @ big",
    "remove @ tree --label tree/b",
    "compact @",
    "add @ log --replace",
    "compact @ --profile default",
    "remove @ tree",
];

const QUESTIONS: [&str; 2] = ["count @ A --by-collection", "query @ GATTACAG"];

/// `None` if there is no store.
fn ask(place: &Workplace, question: &str, store: &str) -> Option<String> {
    let run = place.run(&question.replace('@', store));
    assert!(matches!(run.status, Some(0 | 1)) || run.err.contains("no such store"), "{run:?}");
    (run.status != Some(2)).then_some(run.out)
}

/// Stops `rounds` writers with `stop`. A twin store, left in peace, shows what each would have
/// done and for how long.
fn stop_writers(rounds: usize, stop: impl Fn(&mut Child)) {
    let (place, rng) = (Workplace::new(), &mut Rng::with_seed(0));
    let (store, twin) = ("stores/store.fm", "stores/twin.fm");
    place.make_big_store("big.fm", 5 << 20);
    place.write("marker", "A\n");
    place.write("tree/b", random_lines(500, rng));
    let answers = |store| QUESTIONS.map(|question| ask(&place, question, store));
    let (mut stopped, mut undone, mut reads) = (0, 0, 0);
    for (step, command) in CYCLE.iter().enumerate().cycle() {
        if stopped == rounds {
            break;
        }
        if step == 0 {
            let _ = fs::remove_dir_all(place.path("stores"));
            fs::create_dir(place.path("stores")).unwrap();
        }
        place.write("log", random_lines(1500, rng));
        place.write("tree/a", random_lines(1000, rng));
        let (before, started) = (answers(twin), Instant::now());
        place.run(&command.replace('@', twin)).ok();
        let (duration, after) = (started.elapsed(), answers(twin));

        let (has_readers, is_over) = (rng.u8(..4) > 0, AtomicBool::new(false));
        let read = |which: usize| {
            let mut count = 0;
            while has_readers && !is_over.load(Ordering::Relaxed) {
                let answer = ask(&place, QUESTIONS[which], store);
                assert!(answer == before[which] || answer == after[which], "{command}: {answer:?}");
                count += 1;
            }
            count
        };
        let run = thread::scope(|scope| {
            let readers = [0, 1].map(|which| scope.spawn(move || read(which)));
            let mut writer = place.spawn(&command.replace('@', store));
            // Readers slow the writer down.
            thread::sleep(duration.mul_f64(rng.f64() * if has_readers { 2.0 } else { 1.1 }));
            stop(&mut writer);
            let run = Run::of(writer);
            thread::sleep(Duration::from_millis(5));
            is_over.store(true, Ordering::Relaxed);
            reads += readers.map(|reader| reader.join().unwrap()).iter().sum::<u64>();
            run
        });
        assert!(matches!(run.status, None | Some(0 | 130)), "{command}: {run:?}");
        stopped += usize::from(run.status != Some(0));
        if !has_readers && step > 0 {
            // Here it is a writer that meets the wreck first.
            place.run(&format!("add {store} marker --replace --wait 0")).ok();
        }
        let found = answers(store);
        if found != after || (command.starts_with("compact") && run.status != Some(0)) {
            assert!(run.status != Some(0) && found == before, "{command}: {found:?}");
            place.run(&command.replace('@', store)).ok();
            assert_eq!(answers(store), after, "{command}");
            undone += usize::from(before != after);
        }
        assert_eq!(place.entries("stores"), ["store.fm", "twin.fm"]);
        if !after[0].as_ref().unwrap().contains("big") {
            place.run(&format!("verify {store}")).ok();
        }
    }
    println!(
        "{stopped} writers stopped, {undone} before a visible change; {reads} reads meanwhile"
    );
}

#[test]
fn a_killed_writer_leaves_the_store_as_before_or_as_after() {
    stop_writers(scaled(10, 2000), |writer| writer.kill().unwrap());
}

#[test]
fn so_does_an_interrupted_one() {
    stop_writers(scaled(4, 50), |writer| {
        let mut shell = std::process::Command::new("sh");
        shell.arg("-c").arg(format!("kill -INT {}", writer.id())).status().unwrap();
    });
}

#[test]
fn so_does_one_whose_file_cannot_grow() {
    let place = Workplace::new();
    place.make_big_store("big.fm", 2 << 20);
    place.write("log", "one\n");
    place.run("add store.fm log").ok();
    // The limit is in blocks of 512 or 1,024 bytes.
    let limits = "trap '' XFSZ; ulimit -f 1500";
    for command in ["merge store.fm big.fm", "merge new.fm big.fm", "compact big.fm"] {
        place.run_under(limits, command).fails_with("File too large");
    }
    assert_eq!(place.entries(""), ["big", "big.fm", "log", "store.fm"]);
    assert_eq!(place.run("count store.fm one --by-collection").ok(), "log\t1\n");
    place.run("merge store.fm big.fm").ok();
}

#[test]
fn a_writer_outwaits_the_last_lock_of_a_dying_one() {
    let place = Workplace::new();
    place.write("log", "one\n");
    place.run("add store.fm log").ok();
    let mut builder = redb::Builder::new();
    builder.set_concurrency_mode(redb::ConcurrencyMode::SingleWriter);
    let dying = builder.open(place.path("store.fm")).unwrap();
    let next = place.spawn("add store.fm log --append");
    thread::sleep(Duration::from_millis(100));
    drop(dying);
    Run::of(next).ok();
}
