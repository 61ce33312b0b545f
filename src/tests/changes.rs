//! Random changes, each made both to a transaction and to a plain map.

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;

use fastrand::Rng;

use super::plain::{FASTA, KEYED, Label, Plain, PlainCollection, random_text};
use crate::{AddOptions, ErrorKind, Mode, Profile, Result, Selection, Snapshot, Transaction};

const TREE: &str = "tree";
const TWIN: &str = "twin";
const LOG: &str = "log";
const NAMES: [&str; 8] = [KEYED, "lines", LOG, FASTA, TREE, TREE, TWIN, TWIN];

pub(super) fn random_profile(rng: &mut Rng) -> Profile {
    if rng.u8(..4) > 0 { Profile::Default } else { Profile::Compact }
}

fn random_mode(rng: &mut Rng) -> Mode {
    use Mode::*;
    [New, Replace, Update, Update, Append, Append, Append, Append][rng.usize(..8)]
}

fn random_lines(rng: &mut Rng) -> Vec<String> {
    let most = [1, 5, 20, 150][rng.usize(..4)];
    (0..rng.usize(..most)).map(|_| random_text(rng, 30)).collect()
}

/// The files that collections are made from.
pub(super) struct Inputs {
    dir: PathBuf,
    /// The lines of each file, by its label.
    files: BTreeMap<String, Vec<String>>,
    /// What files have held, so that others can be given the same.
    contents: Vec<Vec<String>>,
}

impl Inputs {
    pub(super) fn new(dir: PathBuf) -> Self {
        fs::create_dir_all(dir.join("tree/sub")).unwrap();
        fs::create_dir_all(dir.join("twin/sub")).unwrap();
        Inputs { dir, files: BTreeMap::new(), contents: Vec::new() }
    }

    /// Changes some files of the collection `name`, and gives all that it then has.
    fn stir(&mut self, name: &str, rng: &mut Rng) -> BTreeMap<String, Vec<String>> {
        let labels = [
            "tree/a",
            "tree/b",
            "tree/sub/c",
            "tree/z",
            "twin/a",
            "twin/sub/b",
            "twin/y",
            LOG,
            FASTA,
        ];
        for label in labels.into_iter().filter(|label| label.starts_with(name)) {
            let (path, exists) = (self.dir.join(label), self.files.contains_key(label));
            if exists && matches!(name, TREE | TWIN) && rng.u8(..8) == 0 {
                fs::remove_file(path).unwrap();
                self.files.remove(label);
            } else if !exists || rng.u8(..3) == 0 {
                let recent =
                    self.contents.iter().rev().nth(rng.usize(..8)).filter(|_| rng.u8(..3) > 0);
                let mut lines = recent.cloned().unwrap_or_else(|| random_lines(rng));
                if rng.bool() {
                    // It grows as a log does, and its last line may have been unfinished.
                    lines = self.files.get(label).filter(|_| rng.bool()).cloned().unwrap_or(lines);
                    lines
                        .last_mut()
                        .into_iter()
                        .filter(|_| rng.bool())
                        .for_each(|last| last.push('C'));
                    lines.extend(random_lines(rng));
                }
                self.contents.push(lines.clone());
                let mut content = String::new();
                for (number, line) in (1..).zip(&mut lines) {
                    if name == FASTA {
                        line.push('A');
                        content += &format!(">s{number}\n");
                    }
                    content += &format!("{line}\n");
                }
                fs::write(path, content).unwrap();
                self.files.insert(label.into(), lines);
            }
        }
        self.files.clone().into_iter().filter(|(label, _)| label.starts_with(name)).collect()
    }
}

pub(super) struct Changer<'a> {
    pub transaction: &'a mut Transaction,
    pub plain: &'a mut Plain,
    pub inputs: &'a mut Inputs,
    pub rng: &'a mut Rng,
}

fn kind<T>(outcome: Result<T>) -> Result<T, ErrorKind> {
    outcome.map_err(|error| error.kind())
}

impl Changer<'_> {
    /// `other` is a store to merge from.
    pub(super) fn change(&mut self, other: &(Snapshot, Plain)) {
        let name = NAMES[self.rng.usize(..NAMES.len())];
        match self.rng.u8(..20) {
            0 => {
                let expected = self.plain.remove(name).map(|gone| gone.record_count());
                println!("  remove {name}");
                assert_eq!(
                    kind(self.transaction.remove(name)),
                    expected.ok_or(ErrorKind::NotFound)
                );
            }
            1 => self.remove_label(name),
            2..8 => self.remove_records(name),
            8 | 9 => self.merge(name, other),
            _ => self.add(name),
        }
    }

    fn add(&mut self, name: &'static str) {
        let (mode, rng) = (random_mode(self.rng), &mut *self.rng);
        println!("  add {name} {mode:?}");
        let is_files = matches!(name, TREE | TWIN | LOG | FASTA);
        let inputs = match is_files {
            true => self.inputs.stir(name, rng),
            false => [(name.to_owned(), random_lines(rng))].into(),
        };
        let is_refused = mode == Mode::New && self.plain.contains_key(name);
        // What stays removed when a file changes is for `histories.rs`.
        for (label, held) in self.plain.get(name).into_iter().flat_map(|it| &it.labels) {
            let has_removals = held.last_number != held.records.len() || held.source.is_none();
            if mode == Mode::Update
                && is_files
                && has_removals
                && held.source.as_ref() != inputs.get(label)
            {
                self.transaction.remove_label(name, label).unwrap();
            }
        }
        if mode == Mode::Replace || (mode == Mode::Update && !is_files) {
            self.plain.remove(name);
        }
        let has_sources = matches!(name, TREE | TWIN) && self.plain.contains_key(name);
        let new = PlainCollection { profile: random_profile(rng), labels: BTreeMap::new() };
        let collection = self.plain.entry(name).or_insert(new);
        let options = AddOptions::default().mode(mode).profile(collection.profile);
        let added = match name {
            _ if has_sources && mode == Mode::Update && rng.bool() => {
                self.transaction.update(&[name])
            }
            _ if is_files => self.transaction.add_files(&[self.inputs.dir.join(name)], &options),
            KEYED => self.transaction.writer(name, &options).and_then(|mut writer| {
                for (number, text) in (1..).zip(&inputs[name]) {
                    writer.push_with_id(format!("s{number}").as_str(), text)?;
                }
                writer.finish()
            }),
            _ => self.transaction.add(name, &inputs[name], &options),
        };
        if is_refused {
            return assert_eq!(kind(added), Err(ErrorKind::AlreadyExists));
        }
        let is_current = |name: &String, label: &Label| {
            label.source.is_some() && label.source.as_ref() == inputs.get(name)
        };
        if mode == Mode::Update {
            collection.labels.retain(|name, label| is_current(name, label));
        }
        for (label_name, lines) in &inputs {
            let is_new = !collection.labels.contains_key(label_name);
            if mode == Mode::Update && !is_new {
                continue;
            }
            let label = collection.labels.entry(label_name.clone()).or_default();
            for (number, text) in (1..).zip(lines) {
                label.last_number += 1;
                let id = match name {
                    KEYED | FASTA => format!("s{number}"),
                    _ => label.last_number.to_string(),
                };
                label.records.push((id, text.clone()));
            }
            label.source = is_new.then(|| lines.clone());
        }
        added.unwrap();
    }

    fn remove_label(&mut self, name: &str) {
        let Some(collection) = self.plain.get_mut(name) else { return };
        let label = self.rng.choice(collection.labels.keys()).map_or(name.into(), String::clone);
        println!("  remove {label}");
        let expected = collection.labels.remove(&label).map(|gone| gone.records.len() as u64);
        let removed = self.transaction.remove_label(name, label);
        assert_eq!(kind(removed), expected.ok_or(ErrorKind::NotFound));
    }

    fn remove_records(&mut self, name: &str) {
        let rng = &mut *self.rng;
        let labels = self.plain.get_mut(name).map(|collection| &mut collection.labels);
        let Some((label, Label { records, .. })) = labels.and_then(|all| rng.choice(all)) else {
            return;
        };
        let mut ids = Vec::from_iter((0..rng.usize(1..5)).filter_map(|_| rng.choice(&*records)));
        let absent = ("0".to_owned(), String::new());
        let is_refused = ids.is_empty() || rng.u8(..10) == 0;
        ids.extend(is_refused.then_some(&absent));
        let ids = Vec::from_iter(ids.into_iter().map(|record| record.0.clone()));
        let mut selections = Vec::from_iter(ids.iter().map(|id| Selection::from(id.as_str())));
        let first = ids[0].parse::<u64>().ok().filter(|_| rng.u8(..3) == 0);
        let range = first.map(|first| first..=first + rng.u64(..40));
        selections.extend(range.clone().map(Selection::Numbers));
        println!("  remove from {label}: {ids:?} {range:?}");

        let removed = kind(self.transaction.remove_records(name, label, &selections));
        if is_refused {
            return assert_eq!(removed, Err(ErrorKind::NotFound));
        }
        let is_selected = |(id, _): &mut (String, String)| {
            ids.contains(id) || range.as_ref().is_some_and(|r| r.contains(&id.parse().unwrap()))
        };
        assert_eq!(removed, Ok(records.extract_if(.., is_selected).count() as u64));
    }

    fn merge(&mut self, name: &'static str, (snapshot, other): &(Snapshot, Plain)) {
        let (mode, mut snapshot, mut other) =
            (random_mode(self.rng), snapshot.clone(), other.clone());
        if other.contains_key(name) {
            snapshot = snapshot.select(&[name]).unwrap();
            other.retain(|key, _| *key == name);
        }
        println!("  merge {:?} {mode:?}", other.keys());
        let merged = self.transaction.merge(&snapshot, mode);
        if mode == Mode::New && other.keys().any(|name| self.plain.contains_key(name)) {
            return assert_eq!(kind(merged), Err(ErrorKind::AlreadyExists));
        }
        merged.unwrap();
        for (name, collection) in other {
            match self.plain.get_mut(name).filter(|_| mode == Mode::Append) {
                Some(own) => own.absorb(&collection),
                None => drop(self.plain.insert(name, collection)),
            }
        }
    }
}
