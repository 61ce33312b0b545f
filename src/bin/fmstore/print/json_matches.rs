//! Matching records as ripgrep's JSON Lines messages.

use std::io;
use std::time::{Duration, Instant};

use fmstore::json::{RecordId, Row};
use fmstore::{Id, Match};
use serde::{Serialize, Serializer};

use super::json::Tagged;
use super::{Group, Output, Printer};

#[derive(Serialize)]
#[serde(tag = "type", content = "data", rename_all = "lowercase")]
enum Message<'a> {
    Begin { path: Tagged<'a>, collection: Tagged<'a> },
    Match(RecordJson<'a>),
    Context(RecordJson<'a>),
    End { path: Tagged<'a>, binary_offset: Option<u64>, stats: Stats, collection: Tagged<'a> },
    Summary { elapsed_total: Elapsed, stats: Stats },
}

#[derive(Serialize)]
struct RecordJson<'a> {
    path: Tagged<'a>,
    lines: Tagged<'a>,
    line_number: Option<u64>,
    absolute_offset: u64,
    submatches: Vec<Submatch<'a>>,
    collection: Tagged<'a>,
    id: RecordId<'a>,
    /// Where `lines` starts in the record, if it is an excerpt.
    #[serde(skip_serializing_if = "Option::is_none")]
    record_offset: Option<u64>,
    #[serde(flatten)]
    row: Row<'a>,
}

#[derive(Serialize)]
struct Submatch<'a> {
    #[serde(rename = "match")]
    text: Tagged<'a>,
    start: usize,
    end: usize,
}

#[derive(Clone, Copy, Default, Serialize)]
struct Stats {
    elapsed: Elapsed,
    searches: u64,
    searches_with_match: u64,
    /// The index is searched and not the text, so this counts the records that were printed.
    bytes_searched: u64,
    bytes_printed: u64,
    matched_lines: u64,
    matches: u64,
}

impl Stats {
    fn add(&mut self, other: Stats) {
        self.elapsed.0 += other.elapsed.0;
        self.searches += other.searches;
        self.searches_with_match += other.searches_with_match;
        self.bytes_searched += other.bytes_searched;
        self.bytes_printed += other.bytes_printed;
        self.matched_lines += other.matched_lines;
        self.matches += other.matches;
    }
}

#[derive(Clone, Copy, Default)]
struct Elapsed(Duration);

impl Serialize for Elapsed {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct MessageFields {
            secs: u64,
            nanos: u32,
            human: String,
        }
        let human = format!("{:.6}s", self.0.as_secs_f64());
        MessageFields { secs: self.0.as_secs(), nanos: self.0.subsec_nanos(), human }
            .serialize(serializer)
    }
}

/// A label between its `begin` and `end` messages.
struct Open {
    group: Group,
    began: Instant,
    position: u64,
    stats: Stats,
}

pub struct JsonPrinter {
    line_numbers: bool,
    has_snippets: bool,
    began: Instant,
    open: Option<Open>,
    totals: Stats,
    line: Vec<u8>,
}

impl JsonPrinter {
    pub fn new(line_numbers: bool, has_snippets: bool) -> Self {
        JsonPrinter {
            line_numbers,
            has_snippets,
            began: Instant::now(),
            open: None,
            totals: Stats::default(),
            line: Vec::new(),
        }
    }

    fn begin(out: &mut Output, found: &Match, name: &[u8]) -> io::Result<Open> {
        let position = out.position();
        let (path, collection) = (Tagged(name), Tagged(found.collection()));
        out.json(&Message::Begin { path, collection })?;
        let stats = Stats { searches: 1, searches_with_match: 1, ..Stats::default() };
        Ok(Open { group: Group::of(found, name), began: Instant::now(), position, stats })
    }

    fn end(&mut self, out: &mut Output) -> io::Result<()> {
        let Some(Open { group, began, position, mut stats }) = self.open.take() else {
            return Ok(());
        };
        stats.elapsed = Elapsed(began.elapsed());
        stats.bytes_printed = out.position() - position;
        self.totals.add(stats);
        let (path, collection) = (Tagged(&group.name), Tagged(&group.collection));
        out.json(&Message::End { path, binary_offset: None, stats, collection })
    }
}

impl Printer for JsonPrinter {
    fn print(&mut self, out: &mut Output, found: &Match, name: &[u8]) -> io::Result<()> {
        let open = match &mut self.open {
            Some(open) if open.group.holds(found) => open,
            _ => {
                self.end(out)?;
                self.open.insert(JsonPrinter::begin(out, found, name)?)
            }
        };
        // Programs that read ripgrep's messages expect each line to have its end.
        self.line.clear();
        self.line.extend_from_slice(found.text());
        self.line.push(b'\n');
        let submatches = found.spans().map(|span| Submatch {
            start: span.start,
            end: span.end,
            text: Tagged(&found.text()[span]),
        });
        let record = RecordJson {
            path: Tagged(name),
            lines: Tagged(&self.line),
            line_number: match found.id() {
                Id::Number(number) if self.line_numbers => Some(number),
                _ => None,
            },
            absolute_offset: found.file_offset().unwrap_or(0) + found.offset(),
            submatches: submatches.collect(),
            collection: Tagged(found.collection()),
            id: RecordId::from(found.id()),
            record_offset: (found.is_sequence() || self.has_snippets).then(|| found.offset()),
            row: Row::new(found.field(), found.payload().unwrap_or_default()),
        };
        open.stats.bytes_searched += self.line.len() as u64;
        if found.is_context() {
            return out.json(&Message::Context(record));
        }
        open.stats.matched_lines += 1;
        open.stats.matches += record.submatches.len() as u64;
        out.json(&Message::Match(record))
    }

    fn finish(&mut self, out: &mut Output) -> io::Result<()> {
        self.end(out)?;
        let elapsed_total = Elapsed(self.began.elapsed());
        out.json(&Message::Summary { elapsed_total, stats: self.totals })
    }
}
