//! Fields, payloads and snippets in stores, against plain lists.

use fastrand::Rng;
use serde_json::json;

use super::plain::random_text;
use super::random_store::{Corpus, random_settings, tiny_options};
use super::{naive, scaled, scratch};
use crate::input::ReadOptions;
use crate::{AddOptions, Case, Id, Mode, Query, Selection, Snapshot, Store, Transaction};

/// An id, a field, a text and a payload.
type Row = [String; 4];

fn row(id: Id, parts: [&[u8]; 3]) -> Row {
    let [field, text, payload] = parts.map(|bytes| String::from_utf8(bytes.to_vec()).unwrap());
    [id.to_string(), field, text, payload]
}

fn check(snapshot: &Snapshot, rows: &[Row], rng: &mut Rng) {
    let (pattern, field) =
        (format!("A{}", random_text(rng, 3)), ["*", "title", "tags", "tags.1"][rng.usize(..4)]);
    let is_wanted =
        |row: &&Row| row[2].contains(&pattern) && (field == "*" || row[1].starts_with(field));
    let expected = Vec::from_iter(rows.iter().filter(is_wanted).cloned());
    let query = Query::new(&pattern).field(field).payloads(true).varied(rng);
    let found = snapshot.search(&query).unwrap().map(Result::unwrap);
    assert_eq!(
        Vec::from_iter(
            found.map(|it| row(it.id(), [it.field(), it.text(), it.payload().unwrap()]))
        ),
        expected
    );
    let ids = snapshot.search(query.clone().ids_only(true).max_per_label(3)).unwrap();
    assert_eq!(ids.count(), expected.len().min(3));

    let hits = snapshot.locate(&query).unwrap().map(Result::unwrap);
    let mut holders =
        Vec::from_iter(hits.map(|it| row(it.id(), [it.field(), b"", it.payload().unwrap()])));
    holders.dedup();
    assert!(
        holders
            .iter()
            .map(|it| (&it[..2], &it[3]))
            .eq(expected.iter().map(|it| (&it[..2], &it[3])))
    );

    for [id, ..] in rng.choice(rows).into_iter() {
        let mut read = Vec::new();
        snapshot
            .read_records("t", &Selection::from(&id[..]), 0..u64::MAX, |it| {
                read.push(row(it.id, [it.field, it.text, it.payload]));
                Ok(())
            })
            .unwrap();
        assert!(read.iter().eq(rows.iter().filter(|row| row[0] == *id)));
    }
}

#[test]
fn fields_and_payloads_survive_every_change() {
    for seed in 0..scaled(8, 200) {
        let (dir, rng) = (scratch(), &mut Rng::with_seed(seed));
        let (mut store, mut rows, mut next_id) = (dir.path().join("s.fm"), Vec::<Row>::new(), 0);
        let read = ReadOptions::default().fields(["title", "tags.*"]).id_field("id").keep(["url"]);
        let options = random_settings(rng).read(read).mode(Mode::Append);
        for step in 0..10 {
            let (write, choice) =
                (tiny_options(rng), if rows.is_empty() { 0 } else { rng.u8(..5) });
            if choice == 4 {
                Store::open(&store).unwrap().compact(&write, None).unwrap();
                continue;
            }
            let other = (choice == 3)
                .then(|| std::mem::replace(&mut store, dir.path().join(format!("{step}.fm"))));
            let mut transaction = Transaction::begin(&store, &write).unwrap();
            if let Some(other) = other {
                transaction.merge(&Snapshot::open(other).unwrap(), Mode::New).unwrap();
            } else if choice == 2 {
                let id = rng.choice(&rows).unwrap()[0].clone();
                transaction.remove_records("t", "t", &[Selection::from(&id[..])]).unwrap();
                rows.retain(|row| row[0] != id);
            } else {
                let mut lines = String::new();
                for _ in 0..rng.usize(1..30) {
                    next_id += 1;
                    let (id, url, title) =
                        (format!("k{next_id}"), random_text(rng, 3), random_text(rng, 20));
                    let tags = Vec::from_iter(
                        (0..rng.usize(usize::from(lines.is_empty())..4))
                            .map(|_| random_text(rng, 20)),
                    );
                    lines += &format!(
                        "{}\n",
                        json!({"id": id, "url": url, "title": title, "tags": tags})
                    );
                    let values = (0..).zip(tags).map(|(at, tag)| (format!("tags.{at}"), tag));
                    let row =
                        |(field, text)| [id.clone(), field, text, json!({"url": url}).to_string()];
                    rows.extend([("title".to_owned(), title)].into_iter().chain(values).map(row));
                }
                transaction.add_reader("t", lines.as_bytes(), &options).unwrap();
            }
            transaction.commit().unwrap();
            check(
                &Snapshot::open(&store).unwrap().resident(rng.usize(..2) << 20).unwrap(),
                &rows,
                rng,
            );
        }
        assert_eq!(Store::open(store).unwrap().verify(&Default::default()).unwrap(), []);
    }
}

#[test]
fn only_what_is_asked_for_is_read() {
    let (dir, rng) = (scratch(), &mut Rng::with_seed(0));
    let (store, long) = (
        dir.path().join("s.fm"),
        String::from_iter((0..100_000).map(|_| random_text(rng, 20) + " ")),
    );
    let payload = Vec::from_iter((0..1 << 20).map(|_| rng.u8(..)));
    let mut transaction = Transaction::begin(&store, &Default::default()).unwrap();
    let mut writer = transaction.writer("t", &AddOptions::default()).unwrap();
    writer.push_with_payload(None, format!("{long}needle{long}"), &payload).unwrap();
    writer.finish().unwrap();
    transaction.commit().unwrap();

    let snapshot = Snapshot::open(&store).unwrap();
    let first = |query: Query| snapshot.search(query.snippet(3)).unwrap().next().unwrap().unwrap();
    assert_eq!(
        (first(Query::new("needle")).text().len(), first(Query::new("needle")).payload()),
        (12, None)
    );
    assert!(snapshot.pages_read() < 100, "{}", snapshot.pages_read());
    assert_eq!(first(Query::new("needle").payloads(true)).payload(), Some(&payload[..]));
    let resident = snapshot.resident(usize::MAX).unwrap();
    let pages_before = resident.pages_read();
    let found = resident.search(Query::new("needle").snippet(3).payloads(true)).unwrap().next();
    assert_eq!(found.unwrap().unwrap().payload(), Some(&payload[..]));
    assert!(resident.pages_read() - pages_before > 200, "the payload is in memory");
}

#[test]
fn snippets_are_the_spans_with_whole_characters_around_them() {
    for seed in 0..scaled(15, 200) {
        let rng = &mut Rng::with_seed(seed);
        let corpus = Corpus::random(rng);
        for _ in 0..corpus.rounds() {
            let (patterns, flank) = ([0; 2].map(|_| corpus.word(rng, 4)), rng.usize(..6));
            let case = [Case::Sensitive, Case::Insensitive][rng.usize(..2)];
            let query =
                Query::any(patterns).case(case).word(rng.u8(..4) == 0).glob("*.txt").varied(rng);
            let mut expected = Vec::new();
            for found in corpus.snapshot.search(&query).unwrap().map(Result::unwrap) {
                for span in found.spans() {
                    let [before, after] = [&found.text()[..span.start], &found.text()[span.end..]]
                        .map(naive::characters);
                    let before = before[before.len().saturating_sub(flank)..].concat();
                    let text = [
                        &before[..],
                        &found.text()[span.clone()],
                        &after[..flank.min(after.len())].concat(),
                    ]
                    .concat();
                    expected.push((
                        found.id().to_string(),
                        (span.start - before.len()) as u64,
                        text,
                        before.len(),
                    ));
                }
            }
            let found = corpus
                .snapshot
                .search(query.clone().snippet(flank as u32))
                .unwrap()
                .map(Result::unwrap);
            let found = found.map(|it| {
                (
                    it.id().to_string(),
                    it.offset(),
                    it.text().to_vec(),
                    it.spans().next().unwrap().start,
                )
            });
            assert_eq!(Vec::from_iter(found), expected, "seed {seed}, {query:?}");
        }
    }
}
