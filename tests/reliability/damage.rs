//! Flipped bits, zeroed and misplaced pages, and files cut short.

use std::collections::BTreeMap;

use fastrand::Rng;

use crate::workplace::{Run, Workplace, random_lines, scaled};

const PAGE: usize = 4096;

/// A hang or a huge allocation ends the program with a signal.
const LIMITS: &str = "ulimit -t 60; ulimit -d 200000";

const COLLECTIONS: [&str; 4] = ["dense", "log", "seq.fa", "tiny"];
const QUESTIONS: [&str; 4] = [
    "list store.fm",
    "count store.fm GATT --by-collection",
    "query store.fm GATTA",
    "locate store.fm CATTAG",
];

/// A store with some history, and what it answers while it is healthy.
struct Victim {
    place: Workplace,
    bytes: Vec<u8>,
    answers: [String; 4],
    exports: [String; 4],
}

/// An error that names the damage, after nothing but right output.
#[track_caller]
fn assert_right_or_refused(run: &Run, expected: &str) {
    if run.status == Some(0) {
        assert!(run.out == expected && run.err.is_empty(), "a wrong answer: {}", run.err);
    } else {
        assert_names_damage(run);
        assert!(expected.starts_with(&run.out), "wrong output before {}", run.err);
    }
}

#[track_caller]
fn assert_names_damage(run: &Run) {
    let advice = ["fmstore verify", "fmstore export", "restore a backup"];
    let has_advice = advice.iter().any(|advice| run.err.contains(advice));
    let is_named =
        (run.err.contains("damaged") && has_advice) || run.err.contains("not an fmstore");
    let is_short = run.err.lines().count() == 1;
    assert!(run.status == Some(2) && is_named && is_short, "{:?}: {}", run.status, run.err);
}

impl Victim {
    fn new() -> Self {
        let (place, rng) = (Workplace::new(), &mut Rng::with_seed(0));
        place.write("dense", random_lines(1000, rng));
        place.write("log", random_lines(1200, rng));
        place.write("seq.fa", format!(">one\n{}>two\nGATTACA\n", random_lines(800, rng)));
        place.write("tiny", "GATTACA\n");
        // `tiny` shares a segment with `log`.
        place.run("add store.fm log seq.fa tiny").ok();
        place.run("add store.fm dense --profile compact").ok();
        place.run("compact store.fm").ok();
        place.write("log", random_lines(50, rng));
        place.run("add store.fm log --append").ok();
        place.run("remove store.fm log --label log --id 1210").ok();
        Victim {
            bytes: place.read("store.fm"),
            answers: QUESTIONS.map(|question| place.run(question).ok()),
            exports: COLLECTIONS.map(|name| place.run(&format!("export store.fm {name}")).ok()),
            place,
        }
    }

    /// The start of a page that is not all zeros.
    fn written_page(&self, rng: &mut Rng) -> usize {
        let starts = std::iter::repeat_with(|| PAGE * rng.usize(..self.bytes.len() / PAGE));
        { starts }.find(|&start| self.bytes[start..start + PAGE] != [0; PAGE]).unwrap()
    }

    fn damaged(&self, rng: &mut Rng) -> (Vec<u8>, String) {
        let (mut bytes, page) = (self.bytes.clone(), self.written_page(rng));
        let mut flip = |at: usize, bit: u8| {
            bytes[at] ^= 1 << bit;
            format!("bit {bit} of byte {at} flipped")
        };
        let what = match rng.u8(..12) {
            0..3 => flip(page + rng.usize(..PAGE), rng.u8(..8)),
            // redb's header, and the starts of its pages, where lengths and pointers are.
            3 => flip(rng.usize(..320), rng.u8(..8)),
            4 | 5 => flip(page + rng.usize(..24), rng.u8(..8)),
            6 | 7 => flip(page + rng.usize(..600), rng.u8(..8)),
            8 => {
                bytes[page..page + PAGE].fill(0);
                format!("the page at {page} zeroed")
            }
            9 => {
                let start = page + 512 * rng.usize(..8);
                rng.fill(&mut bytes[start..start + 512]);
                format!("noise in the sector at {start}")
            }
            10 => {
                let source = self.written_page(rng);
                bytes.copy_within(source..source + PAGE, page);
                format!("the page at {source} written at {page}")
            }
            _ => {
                bytes.truncate(page + if rng.bool() { 0 } else { rng.usize(..PAGE) });
                format!("cut off at {}", bytes.len())
            }
        };
        (bytes, what)
    }

    fn run(&self, arguments: &str) -> Run {
        self.place.run_under(LIMITS, arguments)
    }

    /// Exports every collection, and gives those that cannot be.
    fn lost_collections(&self) -> Vec<&'static str> {
        let is_lost = |(name, expected): &(&str, &String)| {
            let run = self.run(&format!("export store.fm {name}"));
            assert_right_or_refused(&run, expected);
            run.status != Some(0)
        };
        COLLECTIONS.into_iter().zip(&self.exports).filter(is_lost).map(|(name, _)| name).collect()
    }

    /// Reads and writes a store of `bytes`, and says how far the damage reaches.
    fn examine(&self, bytes: &[u8]) -> &'static str {
        self.place.write("store.fm", bytes);
        let verdict = self.run("verify store.fm");
        let is_sound = verdict.status == Some(0);
        if !is_sound {
            assert_names_damage(&verdict);
        }
        let mut can_be_listed = true;
        for (question, expected) in QUESTIONS.iter().zip(&self.answers) {
            let run = self.run(question);
            assert_right_or_refused(&run, expected);
            assert!(run.status == Some(0) || !is_sound, "verify missed it: {}", run.err);
            can_be_listed &= run.status == Some(0) || !question.starts_with("list");
        }
        let named =
            Vec::from_iter(verdict.out.lines().filter_map(|row| Some(row.split_once('\t')?.0)));
        let lost = self.lost_collections();
        assert!(!can_be_listed || lost.iter().all(|name| named.contains(name)), "{verdict:?}");

        // A write may be refused, but it must not spread the damage.
        let written = self.run("add store.fm log --name more --memory 64M -q");
        if written.status != Some(0) {
            assert!(!is_sound, "verify missed it: {}", written.err);
            assert_names_damage(&written);
        }
        assert!(self.lost_collections().iter().all(|name| lost.contains(name)), "it spread");

        let hurt = COLLECTIONS.iter().filter(|name| named.contains(name)).count();
        match hurt {
            _ if is_sound => "nothing in use",
            _ if !can_be_listed || hurt == COLLECTIONS.len() => "every collection",
            0 => "redb's bookkeeping only",
            1 => "one collection",
            _ => "several collections",
        }
    }
}

#[test]
fn random_damage_gives_the_right_answer_or_an_error_that_names_it() {
    let (victim, mut reach) = (Victim::new(), BTreeMap::new());
    for seed in 0..scaled(30, 20_000) {
        let (bytes, what) = victim.damaged(&mut Rng::with_seed(seed as u64));
        println!("seed {seed}: {what}");
        *reach.entry(victim.examine(&bytes)).or_insert(0) += 1;
    }
    println!("in a store of {} bytes, the damage hurt: {reach:?}", victim.bytes.len());
    assert!(reach.contains_key("one collection") && reach.contains_key("several collections"));
}

#[test]
fn so_does_each_bit_of_the_header_that_has_no_checksum() {
    let victim = Victim::new();
    for bit in (8 * 9..8 * 32).step_by(scaled(29, 1)) {
        println!("bit {bit}");
        let mut bytes = victim.bytes.clone();
        bytes[bit / 8] ^= 1 << (bit % 8);
        victim.examine(&bytes);
    }
}

#[test]
fn every_writing_command_refuses_a_file_that_is_cut_off() {
    let victim = Victim::new();
    victim.place.write("whole.fm", &victim.bytes);
    for cut in [1, PAGE, 2 * PAGE] {
        let left = &victim.bytes[..victim.bytes.len() - cut];
        victim.place.write("store.fm", left);
        for command in [
            "add store.fm tiny --name more",
            "add store.fm log --append",
            "add store.fm log --replace",
            "add store.fm tiny --update",
            "remove store.fm tiny",
            "merge store.fm whole.fm --append",
            "compact store.fm",
        ] {
            victim.run(command).fails_with("cut off");
        }
        assert_names_damage(&victim.run("verify store.fm"));
        assert!(victim.place.read("store.fm") == left);
    }
}

/// The places where `needle` is in the file, in pages that are in use or not.
fn places(bytes: &[u8], needle: &[u8]) -> Vec<usize> {
    memchr::memmem::find_iter(bytes, needle).collect()
}

#[test]
fn a_table_whose_root_claims_a_gigabyte_is_not_believed() {
    let victim = Victim::new();
    let mut bytes = victim.bytes.clone();
    // A table's definition has the size of its root page 47 bytes before the name of its key type.
    for at in places(&bytes, b"\x01u64\x01&[u8]") {
        bytes[at - 47] |= 18 << 3;
    }
    assert_eq!(victim.examine(&bytes), "every collection");
}

#[test]
fn a_hurt_collection_can_be_removed() {
    let victim = Victim::new();
    let mut cured = 0;
    for page in (0..victim.bytes.len()).step_by(PAGE) {
        let mut bytes = victim.bytes.clone();
        bytes[page..page + PAGE].fill(0);
        victim.place.write("store.fm", bytes);
        let verdict = victim.run("verify store.fm").out;
        let hurt = Vec::from_iter(
            COLLECTIONS.iter().filter(|name| verdict.contains(&format!("{name}\t"))),
        );
        for name in &hurt {
            victim.run(&format!("remove store.fm {name}")).ok();
        }
        if !hurt.is_empty() {
            victim.run("compact store.fm").ok();
            victim.run("verify store.fm").ok();
            cured += 1;
        }
    }
    assert!(cured > 0);
}

#[test]
fn one_failed_read_does_not_spoil_a_snapshot() {
    let victim = Victim::new();
    let snapshot = fmstore::Snapshot::open(victim.place.path("store.fm")).unwrap();
    let export = |name| snapshot.export(name, &mut Vec::new()).map_err(|error| error.kind());
    victim.place.write("store.fm", &victim.bytes[..PAGE]);
    assert_eq!(COLLECTIONS.map(export), [Err(fmstore::ErrorKind::Damaged); 4]);
    victim.place.write("store.fm", &victim.bytes);
    assert_eq!(COLLECTIONS.map(export), [Ok(()); 4]);
}

#[test]
fn a_damaged_map_of_free_pages_is_found_and_compaction_cures_it() {
    let victim = Victim::new();
    let mut cured = 0;
    for at in places(&victim.bytes, b"allocator_state") {
        let mut bytes = victim.bytes.clone();
        bytes[at] ^= 1;
        if victim.examine(&bytes) == "redb's bookkeeping only" {
            victim.run("compact store.fm").ok();
            victim.run("verify store.fm").ok();
            cured += 1;
        }
    }
    assert_eq!(cured, 1);
}
