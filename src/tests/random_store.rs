//! Random stores, each with a plain list of what it holds.

use std::fs;

use fastrand::Rng;
use tempfile::TempDir;

use crate::query::Thresholds;
use crate::segment::{Codec, Kind, Tuning};
use crate::{
    AddOptions, Mode, Plan, Profile, Query, Selection, Snapshot, Store, Transaction, WriteOptions,
};

#[derive(Clone, Debug)]
pub(super) struct Record {
    pub label: String,
    pub id: u64,
    pub text: Vec<u8>,
    pub kind: Kind,
}

pub(super) struct Corpus {
    /// In the fixed order.
    pub records: Vec<Record>,
    pub snapshot: Snapshot,
    _dir: TempDir,
}

/// Options under which a few hundred bytes fill several segments, pages and blocks.
pub(super) fn tiny_options(rng: &mut Rng) -> WriteOptions {
    let mut options = WriteOptions::default().threads(2).memory(256 << 20);
    if rng.u8(..4) > 0 {
        options = options.segment_bytes(rng.usize(100..3000));
        options.tuning = Tuning {
            page_bytes: rng.u32(40..400),
            block_shift: Some(rng.u8(3..9)),
            zstd_shift: rng.u8(4..9),
            token_shift: rng.u8(2..9),
            codec: rng.bool().then(|| Codec::Tokens([8, 10, 12, 14][rng.usize(..4)])),
            marked_words: match rng.u8(..9) {
                0 => crate::fm::MarkedWords::OfALog,
                shortest @ 1..5 => crate::fm::MarkedWords::From(shortest),
                _ => crate::fm::MarkedWords::None,
            },
            boundary_shift: rng.u8(2..8),
            chunk_bytes: rng.usize(1..60),
            name_shift: rng.u8(..3),
            pooled_bytes: [0, 300, 2000, 1 << 20][rng.usize(..4)],
            tallied_bytes: [0, 0, 100, 1 << 20][rng.usize(..4)],
            most_loose_runs: 2,
            repeated_bytes: 200,
            hinted_bytes: 16,
            inventoried_files: 0,
        };
    }
    options
}

pub(super) fn random_settings(rng: &mut Rng) -> AddOptions {
    let options =
        AddOptions::default().profile(if rng.bool() { Profile::Default } else { Profile::Compact });
    if rng.u8(..8) > 0 { options.sample_rate(rng.u32(1..12)) } else { options }
}

pub(super) fn random_plan(rng: &mut Rng) -> Plan {
    [Plan::Auto, Plan::Index, Plan::Scan][rng.usize(..3)]
}

impl Query {
    /// With a random plan, and mostly with thresholds that a small store can cross.
    pub(super) fn varied(mut self, rng: &mut Rng) -> Query {
        let plan = random_plan(rng);
        // A generator of its own, so that what is drawn after it does not depend on this.
        let rng = &mut rng.clone().fork();
        if rng.u8(..4) > 0 {
            self.running.thresholds = Thresholds {
                few_labels: rng.u64(..3),
                labels_per_candidate: [0.01, 1.0, 8.0][rng.usize(..3)],
                patterns_per_pass: rng.usize(1..6),
                indexed_bytes_per_pattern: rng.u64(1..40),
                hits_per_task: rng.u64(1..64),
            };
        }
        self.plan(plan)
    }
}

const TEXT: [&str; 16] =
    ["a", "a", "b", "b", "A", "B", "k", "K", "\u{212a}", "é", "É", "語", " ", " ", "-", "0"];
const BASES: [&str; 13] = ["A", "A", "A", "C", "C", "C", "G", "G", "G", "T", "T", "T", "N"];

fn random_text(rng: &mut Rng, tokens: &[&str], longest: usize) -> Vec<u8> {
    (0..rng.usize(..longest)).flat_map(|_| tokens[rng.usize(..tokens.len())].bytes()).collect()
}

/// Its start leaves no doubt of what it is.
fn random_sequence(rng: &mut Rng, longest: usize) -> (Kind, Vec<u8>) {
    let dna = [b"GATTACA", &random_text(rng, &BASES, longest)[..]].concat();
    match rng.u8(..4) {
        0 => (Kind::Rna, dna.iter().map(|&base| if base == b'T' { b'U' } else { base }).collect()),
        1 => (Kind::Protein, dna.chunks(2).flat_map(|pair| [pair, b"E"].concat()).collect()),
        _ => (Kind::Dna, dna),
    }
}

impl Corpus {
    /// A collection of any bytes, a directory of line files and a FASTA file of every molecule;
    /// added to in two transactions, with copies of some files, and with some records removed. One seed in ten is large enough
    /// for several tasks in one segment.
    pub(super) fn random(rng: &mut Rng) -> Corpus {
        let dir = tempfile::tempdir().unwrap();
        let (store, tree) = (dir.path().join("store.fm"), dir.path().join("dir"));
        let (fasta, most) = (dir.path().join("seq.fa"), if rng.u8(..10) == 0 { 300 } else { 20 });
        fs::create_dir(&tree).unwrap();
        let mut records: Vec<Record> = Vec::new();
        let mut note = |label: &str, text: &[u8], kind| {
            let id = records.iter().filter(|record| record.label == label).count() as u64 + 1;
            records.push(Record { label: label.into(), id, text: text.into(), kind });
            id
        };
        let settings = [0; 3].map(|_| random_settings(rng).mode(Mode::Append));
        for _ in 0..2 {
            let mut transaction = Transaction::begin(&store, &tiny_options(rng)).unwrap();
            let mut texts: Vec<Vec<u8>> =
                (0..rng.usize(..most)).map(|_| random_text(rng, &TEXT, 25)).collect();
            for text in texts.iter_mut() {
                if rng.u8(..5) == 0 {
                    text.insert(rng.usize(..=text.len()), [b'\n', 0, 0xff, 0xc3][rng.usize(..4)]);
                }
                note("bytes", text, Kind::Text);
            }
            transaction.add("bytes", texts, &settings[0]).unwrap();
            for file in ["a.txt", "b.log", "c.txt"] {
                let mut content = Vec::new();
                for _ in 0..rng.usize(..most) {
                    let line = random_text(rng, &TEXT, 25);
                    note(&format!("dir/{file}"), &line, Kind::Text);
                    content.extend([&line[..], b"\n"].concat());
                }
                fs::write(tree.join(file), content).unwrap();
            }
            transaction.add_files(&[&tree], &settings[1]).unwrap();
            let mut content = Vec::new();
            for _ in 0..rng.usize(1..5) {
                let (kind, sequence) = random_sequence(rng, 10 * most);
                content.extend(format!(">{}\n", note("seq.fa", &sequence, kind)).bytes());
                content.extend(sequence.to_ascii_lowercase().into_iter().chain(*b"\n"));
            }
            fs::write(&fasta, content).unwrap();
            transaction.add_files(&[&fasta], &settings[2]).unwrap();
            transaction.commit().unwrap();
        }
        // Copies of files, which share records: in one collection, in two, and from commit to commit.
        let originals = ["a.txt", "b.log", "c.txt"];
        for name in ["twin1", "twin2", "twin3"].into_iter().take(rng.usize(..4)) {
            let twin = dir.path().join(name);
            fs::create_dir(&twin).unwrap();
            for copy in ["a.txt", "b.log", "c.txt", "d.txt"].into_iter().take(rng.usize(1..5)) {
                let content = fs::read(tree.join(originals[rng.usize(..3)])).unwrap();
                for line in content.split_inclusive(|&byte| byte == b'\n') {
                    note(&format!("{name}/{copy}"), &line[..line.len() - 1], Kind::Text);
                }
                fs::write(twin.join(copy), content).unwrap();
            }
            let mut transaction = Transaction::begin(&store, &tiny_options(rng)).unwrap();
            transaction.add_files(&[twin], &settings[1]).unwrap();
            transaction.commit().unwrap();
        }
        for _ in 0..rng.usize(..3) {
            let mut transaction = Transaction::begin(&store, &tiny_options(rng)).unwrap();
            for _ in 0..rng.usize(..5).min(records.len()) {
                let Record { label, id, .. } = records.remove(rng.usize(..records.len()));
                let name = label.split('/').next().unwrap();
                assert_eq!(
                    transaction.remove_records(name, &label, &[Selection::from(id)]).unwrap(),
                    1
                );
            }
            transaction.commit().unwrap();
        }
        records.sort_by(|a, b| a.label.cmp(&b.label));
        let store = Store::open(store).unwrap();
        assert_eq!(store.verify(&Default::default()).unwrap(), []);
        let mut snapshot = store.snapshot().unwrap();
        if rng.u8(..3) == 0 {
            let mut names = Vec::from_iter(snapshot.list().unwrap().into_iter().map(|it| it.name));
            names.retain(|name| name == b"seq.fa" || rng.bool());
            let is_selected =
                |record: &Record| names.iter().any(|it| record.label.as_bytes().starts_with(it));
            if records.iter().any(is_selected) {
                records.retain(is_selected);
                snapshot = snapshot.select(&names).unwrap();
            }
        }
        if rng.u8(..3) == 0 {
            let budget = if rng.bool() { rng.usize(..8000) } else { usize::MAX };
            snapshot = snapshot.resident(budget).unwrap();
            assert!(snapshot.resident_bytes() <= budget);
        }
        Corpus { records, snapshot, _dir: dir }
    }

    /// How many queries to try, so that a large corpus takes no longer than a small one.
    pub(super) fn rounds(&self) -> usize {
        if self.records.len() < 200 { 14 } else { 3 }
    }

    /// Cut from a record, and sometimes changed. It is never empty, and may split a character.
    pub(super) fn pattern(&self, rng: &mut Rng, longest: usize) -> Vec<u8> {
        let text = &self.records[rng.usize(..self.records.len())].text;
        let start = rng.usize(..=text.len());
        let mut pattern = text[start..text.len().min(start + rng.usize(1..=longest))].to_vec();
        if pattern.is_empty() || rng.u8(..4) == 0 {
            pattern.insert(rng.usize(..=pattern.len()), b"abAC\n"[rng.usize(..5)]);
        }
        pattern
    }

    /// As [`Corpus::pattern`], but UTF-8.
    pub(super) fn word(&self, rng: &mut Rng, longest: usize) -> String {
        let pattern = self.pattern(rng, longest);
        let word: String = pattern.utf8_chunks().map(|chunk| chunk.valid()).collect();
        if word.is_empty() { "a".into() } else { word }
    }
}
