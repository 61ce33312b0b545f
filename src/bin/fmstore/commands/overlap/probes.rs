//! The records that `overlap` looks for, in batches.

use std::io::{self, Read};
use std::path::Path;

use anyhow::Result;
use fmstore::input::{Format, Reader};
use fmstore::{ErrorKind, Id, OwnedId};

use crate::args::{InputArgs, is_stdin, open_input};
use crate::print::message;

/// A batch ends at either limit, which bounds the memory for a file of any size.
const BATCH_PROBES: usize = 1 << 14;
const BATCH_BYTES: usize = 1 << 20;

/// One record to look for, copied out of its reader's buffer.
pub struct Probe {
    id: OwnedId,
    /// Empty unless a row can give several probes.
    pub field: Vec<u8>,
    pub text: Vec<u8>,
}

impl Probe {
    pub fn id(&self) -> Id<'_> {
        Id::from(&self.id)
    }
}

/// Reads FILE as `add` would, except that its content alone can make it FASTA or FASTQ.
pub fn open(file: &Path, input: &InputArgs, is_binary: bool) -> Result<Reader<'static>> {
    let mut options = input.options()?.binary(is_binary);
    let is_open_question = !input.decides_format() && Format::from_path(file) == Format::Lines;
    if !is_open_question && !is_stdin(file) {
        return Ok(Reader::open(file, &options)?);
    }
    let (source, name) = open_input(file)?;
    if is_open_question && [".json", ".ndjson", ".csv", ".tsv"].iter().any(|it| name.contains(it)) {
        message::say(format_args!(
            "{name}: each line is looked for as it is written; --field takes the values"
        ));
    }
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
        // Do not read the source again after its end: a terminal would wait for a second end of input.
        if len == 0 && !buffer.is_empty() {
            self.source = Box::new(io::empty());
        }
        Ok(len)
    }
}

/// The next probes, or `None` at the end.
pub fn read_batch(reader: &mut Reader, input: &InputArgs) -> Result<Option<Vec<Probe>>> {
    let (mut probes, mut bytes) = (Vec::new(), 0);
    while probes.len() < BATCH_PROBES
        && bytes < BATCH_BYTES
        && let Some(record) = reader.next_record()?
    {
        bytes += record.text.len();
        let field = if input.has_several_fields() { record.field.to_vec() } else { Vec::new() };
        probes.push(Probe { id: record.id.into(), field, text: record.text.to_vec() });
    }
    Ok((!probes.is_empty()).then_some(probes))
}
