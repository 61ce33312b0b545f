//! Bracket files, `[id]text[id]text...`, and their Burrows-Wheeler transforms.

use std::io::{self, Write};
use std::path::Path;

use memchr::memchr2;

use super::parsed_record::ParsedRecord;
use crate::input::bytes::raw_input::RawInput;
use crate::input::bytes::text_stream::{TextStream, count_lines};
use crate::input::layout_bytes;
use crate::{Error, ErrorKind, Id, Result, bwt};

/// The most digits that an id may have, leading zeros included.
const MOST_DIGITS: usize = 40;

#[derive(Default)]
pub(crate) struct BracketParser {
    last_id: Option<u64>,
}

impl BracketParser {
    pub(crate) fn read(
        &mut self,
        stream: &mut TextStream,
        parsed: &mut ParsedRecord,
    ) -> Result<bool> {
        while stream.window().len() < MOST_DIGITS + 2
            && !stream.window().contains(&b']')
            && stream.grow()?
        {}
        if stream.window().is_empty() {
            return Ok(false);
        }
        let Some((id, digits)) = parse_id(stream.window()) else {
            let found = stream.window()[..stream.window().len().min(24)].escape_ascii();
            let fault = format!("expected a decimal id in square brackets, found \"{found}\"");
            return Err(stream.bad(stream.line, fault));
        };
        if let Some(last) = self.last_id.replace(id).filter(|&last| last >= id) {
            let fault = format!("id {id} follows id {last}, but ids must increase");
            return Err(stream.bad(stream.line, fault));
        }

        let text_start = digits + 2;
        let mut searched = text_start;
        let end = loop {
            if let Some(at) = memchr2(b'[', b']', &stream.window()[searched..]) {
                break searched + at;
            }
            searched = stream.window().len();
            if !stream.grow()? {
                break searched;
            }
        };
        stream.line += count_lines(&stream.window()[..end]);
        if stream.window().get(end) == Some(&b']') {
            return Err(stream.bad(stream.line, format_args!("the text of record {id} holds ']'")));
        }
        let record = stream.consume(end);
        parsed.number = id;
        parsed.text_in_stream = Some(record.start + text_start..record.end);
        if digits > itoa::Buffer::new().format(id).len() {
            parsed.layout.push(digits as u8);
        }
        Ok(true)
    }
}

/// The id at the start of `text`, and the number of its digits.
fn parse_id(text: &[u8]) -> Option<(u64, usize)> {
    let text = text.strip_prefix(b"[")?;
    let digits = text.iter().take(MOST_DIGITS).take_while(|byte| byte.is_ascii_digit()).count();
    let id = str::from_utf8(&text[..digits]).ok()?.parse().ok()?;
    (text.get(digits) == Some(&b']')).then_some((id, digits))
}

pub(crate) fn write(id: Id, text: &[u8], layout: &[u8], out: &mut dyn Write) -> io::Result<()> {
    let Id::Number(id) = id else { return Err(layout_bytes::malformed()) };
    let digits = usize::from(*layout.first().unwrap_or(&0));
    write!(out, "[{id:0digits$}]")?;
    out.write_all(text)
}

/// Decodes the Burrows-Wheeler transform in `source`, and returns an input that yields its bracket text. A transform
/// cannot be decoded in pieces, so `limit` applies to the whole of it. `file` is the transform's path, if it is on
/// disk.
pub(crate) fn decode_transform<'a>(
    mut source: RawInput<'a>,
    file: Option<&Path>,
    limit: usize,
) -> Result<RawInput<'a>> {
    let too_large = |source: &RawInput| {
        let fault = format!("the transform is longer than the limit of {limit} bytes");
        Error::new(ErrorKind::TooLarge, fault).in_file(&source.path)
    };
    // A file that is decoded by its path is read here as well, to be counted and hashed.
    let mut bytes = Vec::new();
    let mut block = vec![0; 64 << 10];
    while let len @ 1.. = source.read(&mut block, || 1)? {
        if bytes.len() + len > limit {
            return Err(too_large(&source));
        }
        bytes.extend_from_slice(&block[..len]);
    }
    // Only reading by path can find the other file of a `.s` and `.b` pair, and know the decoded size beforehand.
    let text = match file.filter(|file| file.is_file() && !source.is_compressed()) {
        Some(file) => {
            drop(bytes);
            bwt::read_record_file(file, limit)?
        }
        None => bwt::decode_within(&bytes, limit).map_err(|error| error.in_file(&source.path))?,
    };
    Ok(source.replaced_by(text))
}
