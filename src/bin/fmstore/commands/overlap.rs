//! `fmstore overlap`

use std::io::{self, Read};
use std::num::NonZeroUsize;
use std::path::PathBuf;

use anyhow::Result;
use fmstore::input::{Format, Reader};
use fmstore::{Cancel, ErrorKind, Id, Overlap};
use rayon::prelude::*;
use serde::Serialize;

use super::Outcome;
use crate::args::{ExplainArgs, InputArgs, ReadArgs, ThreadArgs, is_stdin, open_input};
use crate::print::json::{RecordId, Text};
use crate::print::{Output, message};

const EXAMPLES: &str = "\
Examples:
  fmstore overlap training.fm test.jsonl --field question --min-length 50
  fmstore overlap genome.fm reads.fq";

/// A batch ends at either limit, which bounds the memory for a file of any size.
const BATCH_PROBES: usize = 1 << 14;
const BATCH_BYTES: usize = 1 << 20;

/// From this many bytes of probes on, loading the index is cheaper than reading it page by page.
const RESIDENT_BYTES: usize = 64 << 10;

#[derive(clap::Args)]
#[command(before_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    read: ReadArgs,
    /// The records to look for, in any format that add reads; FASTA and FASTQ are also told by
    /// their content; - is standard input
    file: PathBuf,
    /// Report only stretches of at least N bytes
    #[arg(long, value_name = "N", default_value = "20")]
    min_length: NonZeroUsize,
    #[command(flatten)]
    explain: ExplainArgs,
    #[command(flatten)]
    threads: ThreadArgs,
    /// Print JSON Lines
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    input: InputArgs,
}

/// A record that has outlived its reader's buffer.
struct Probe {
    number: Option<u64>,
    name: Vec<u8>,
    text: Vec<u8>,
}

#[derive(Serialize)]
struct JsonRow<'a> {
    id: RecordId<'a>,
    start: usize,
    end: usize,
    count: u64,
    text: Text<'a>,
}

pub fn run(args: &Args, out: &mut Output) -> Result<Outcome> {
    args.threads.apply()?;
    let mut snapshot = args.read.open()?;
    let mut reader = open_probes(args)?;
    let (cancel, mut is_resident, mut found) = (Cancel::new(), false, false);
    while let Some((probes, bytes)) = read_batch(&mut reader)? {
        if !is_resident && bytes >= RESIDENT_BYTES {
            snapshot = snapshot.resident(fmstore::available_memory() / 2)?;
            is_resident = true;
        }
        let answers = (probes.par_iter())
            .map(|probe| snapshot.overlap(&probe.text, args.min_length.get(), &cancel))
            .collect::<Result<Vec<_>, _>>()?;
        for (probe, overlaps) in probes.iter().zip(answers) {
            found |= !overlaps.is_empty();
            overlaps.iter().try_for_each(|overlap| print(out, probe, overlap, args.json))?;
        }
    }
    reader.notices().iter().for_each(message::note);
    args.explain.report(&snapshot);
    Ok(Outcome::found(found))
}

/// Reads FILE as `add` would, except that its content alone can make it FASTA or FASTQ.
fn open_probes(args: &Args) -> Result<Reader<'static>> {
    let mut options = args.input.options()?;
    let is_open_question =
        !args.input.decides_format() && Format::from_path(&args.file) == Format::Lines;
    if !is_open_question && !is_stdin(&args.file) {
        return Ok(Reader::open(&args.file, &options)?);
    }
    let (source, name) = open_input(&args.file)?;
    let mut peeked = Peeked { source, seen: Vec::new() };
    if is_open_question {
        match Reader::patterns(&mut peeked, &name).map(|reader| reader.format()) {
            Ok(format) if format.is_sequence() => options = options.format(format),
            Err(error) if error.kind() == ErrorKind::Io => return Err(error.into()),
            // The reader below meets any fault in the bytes again, and gives the advice that fits.
            _ => {}
        }
    }
    Ok(Reader::new(io::Cursor::new(peeked.seen).chain(peeked.source), &name, &options)?)
}

/// Keeps what is read from a source, since a pipe cannot be read again.
struct Peeked {
    source: Box<dyn Read + Send>,
    seen: Vec<u8>,
}

impl Read for Peeked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.source.read(buffer)?;
        self.seen.extend_from_slice(&buffer[..len]);
        // A terminal would wait for a second end of input.
        if len == 0 && !buffer.is_empty() {
            self.source = Box::new(io::empty());
        }
        Ok(len)
    }
}

/// The next probes and their total length, or `None` at the end.
fn read_batch(reader: &mut Reader) -> Result<Option<(Vec<Probe>, usize)>> {
    let (mut probes, mut bytes) = (Vec::new(), 0);
    while probes.len() < BATCH_PROBES
        && bytes < BATCH_BYTES
        && let Some(record) = reader.next_record()?
    {
        let (number, name) = match record.id {
            Id::Number(number) => (Some(number), Vec::new()),
            id => (None, id.to_bytes().into_owned()),
        };
        bytes += record.text.len();
        probes.push(Probe { number, name, text: record.text.to_vec() });
    }
    Ok((!probes.is_empty()).then_some((probes, bytes)))
}

fn print(out: &mut Output, probe: &Probe, overlap: &Overlap, json: bool) -> io::Result<()> {
    let id = probe.number.map_or(Id::Name(&probe.name), Id::Number);
    let (start, end, count) = (overlap.range.start, overlap.range.end, overlap.count);
    if json {
        let text = Text(&probe.text[start..end]);
        return out.json(&JsonRow { id: RecordId(id), start, end, count, text });
    }
    out.id_field(id).tab().number(start as u64).tab().number(end as u64);
    out.tab().number(count).end_line()
}
