//! A store as a plain map, and the check that a snapshot says the same.

use std::collections::BTreeMap;

use fastrand::Rng;

use crate::{ErrorKind, Match, Profile, Query, Snapshot};

pub(super) type Plain = BTreeMap<&'static str, PlainCollection>;

/// The collection whose records have ids of their own, and so export as JSON Lines.
pub(super) const KEYED: &str = "keyed";
pub(super) const FASTA: &str = "seq.fa";

#[derive(Clone, Debug, Default)]
pub(super) struct PlainCollection {
    pub profile: Profile,
    pub labels: BTreeMap<String, Label>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Label {
    /// Ids and texts.
    pub records: Vec<(String, String)>,
    pub last_number: usize,
    /// The lines of the file, while the label has had no other input.
    pub source: Option<Vec<String>>,
}

impl PlainCollection {
    pub(super) fn record_count(&self) -> u64 {
        self.labels.values().map(|label| label.records.len() as u64).sum()
    }

    /// Appends the records of `other`, which keep their ids.
    pub(super) fn absorb(&mut self, other: &PlainCollection) {
        for (name, more) in &other.labels {
            let extend = |label: &mut Label| {
                label.records.extend(more.records.iter().cloned());
                label.last_number = label.last_number.max(more.last_number);
                label.source = None;
            };
            self.labels.entry(name.clone()).and_modify(extend).or_insert_with(|| more.clone());
        }
    }
}

/// `first` and `second` read as one store.
pub(super) fn joined(first: &Plain, second: &Plain) -> Plain {
    let mut both = first.clone();
    for (name, more) in second {
        both.entry(name).and_modify(|own| own.absorb(more)).or_insert_with(|| more.clone());
    }
    both
}

pub(super) fn random_text(rng: &mut Rng, longest: usize) -> String {
    (0..rng.usize(..longest)).map(|_| ['A', 'A', 'C', 'G', 'T'][rng.usize(..5)]).collect()
}

fn string(bytes: &[u8]) -> String {
    String::from_utf8(bytes.to_vec()).unwrap()
}

/// Asks `snapshot` every kind of question, and compares the answers with `plain`.
pub(super) fn check(snapshot: &Snapshot, plain: &Plain, rng: &mut Rng) {
    let listed = snapshot.collections().into_iter();
    assert_eq!(
        Vec::from_iter(listed.map(|info| (string(&info.name), info.records, info.profile))),
        Vec::from_iter(plain.iter().map(|(name, c)| (
            name.to_string(),
            c.record_count(),
            c.profile
        ))),
    );
    for (name, collection) in plain {
        let labels = snapshot.labels(name).unwrap();
        assert!(labels.iter().eq(collection.labels.keys().map(String::as_bytes)), "{labels:?}");
        for (label, contents) in &collection.labels {
            check_label(snapshot, label, contents, rng);
        }
    }
    check_search(snapshot, plain, "", rng);
    for longest in [1, 3, 6] {
        check_search(snapshot, plain, &format!("A{}", random_text(rng, longest)), rng);
    }
}

fn check_label(snapshot: &Snapshot, label: &str, contents: &Label, rng: &mut Rng) {
    let as_written = |(id, text): &(String, String)| match label {
        KEYED => format!("{{\"id\":\"{id}\",\"value\":\"{text}\"}}\n"),
        FASTA => format!(">{id}\n{text}\n"),
        _ => format!("{text}\n"),
    };
    let mut exported = Vec::new();
    snapshot.export_label(label, &mut exported).unwrap();
    assert_eq!(string(&exported), String::from_iter(contents.records.iter().map(as_written)));

    let present = rng.choice(&contents.records).map(|(id, _)| id.clone());
    for id in present.into_iter().chain([rng.usize(..contents.last_number + 2).to_string()]) {
        let expected = contents.records.iter().find(|record| record.0 == id);
        assert_eq!(
            snapshot
                .get(label, id.as_str())
                .map(|text| string(&text))
                .map_err(|error| error.kind()),
            expected.map(|record| record.1.clone()).ok_or(ErrorKind::NotFound),
            "{label}:{id}"
        );
    }
}

fn check_search(snapshot: &Snapshot, plain: &Plain, pattern: &str, rng: &mut Rng) {
    let (mut records, mut hits) = (Vec::new(), Vec::new());
    for (label, contents) in plain.values().flat_map(|collection| &collection.labels) {
        for (id, text) in contents.records.iter().filter(|(_, text)| text.contains(pattern)) {
            records.push(format!("{label}:{id}"));
            let starts = (0..text.len()).filter(|&start| text[start..].starts_with(pattern));
            hits.extend(starts.map(|start| format!("{label}:{id}:{start}")));
        }
    }
    let query = Query::new(pattern).varied(rng);
    let place = |found: Match| format!("{}:{}", string(found.label()), found.id());
    let found = snapshot.search(query.clone().ids_only(true)).unwrap();
    assert_eq!(Vec::from_iter(found.map(|found| place(found.unwrap()))), records, "{query:?}");
    if !pattern.is_empty() {
        assert_eq!(snapshot.count(&query).unwrap(), hits.len() as u64, "{query:?}");
        let located = snapshot.locate(&query).unwrap().map(Result::unwrap);
        let located = located
            .map(|hit| format!("{}:{}:{}", string(hit.label()), hit.id(), hit.range().start));
        assert_eq!(Vec::from_iter(located), hits, "{query:?}");
    }
}
