//! FASTA and FASTQ.

pub(crate) mod wrapping;

use std::io::{self, Write};
use std::ops::Range;

use super::parsed_record::ParsedRecord;
use crate::bits::word::position;
use crate::diagnostics::message;
use crate::input::bytes::line_ends::{Line, Splitting};
use crate::input::bytes::text_stream::TextStream;
use crate::input::encoding::UTF8_MARK;
use crate::input::{Format, layout_bytes};
use crate::{Id, Result};
use wrapping::Wrapping;

/// The most that a record's layout may take beyond the record limit.
const LAYOUT_ALLOWANCE: usize = 64 << 10;

pub(crate) struct SequenceParser {
    format: Format,
    wrapping: Wrapping,
    /// The header of the record being read, without its first character.
    title: Vec<u8>,
    qualities: Vec<u8>,
    first_line: u64,
}

impl SequenceParser {
    pub(crate) fn new(format: Format) -> Self {
        let wrapping = Wrapping::default();
        SequenceParser { format, wrapping, title: Vec::new(), qualities: Vec::new(), first_line: 1 }
    }

    /// Reads the next record into `parsed`, or returns `false` at the end. Comments and blank lines before the first
    /// record are added to `preamble`.
    pub(crate) fn read(
        &mut self,
        stream: &mut TextStream,
        parsed: &mut ParsedRecord,
        preamble: &mut Vec<u8>,
    ) -> Result<bool> {
        let header = loop {
            let Some(line) = stream.peek_line(Splitting::AnyEnd)? else { return Ok(false) };
            if !is_filler(text_of(stream, line)) {
                break line;
            }
            stream.set_line_aside(line, preamble);
            self.check_size(stream, 0, preamble.len())?;
        };
        self.read_header(stream, header, parsed)?;
        if self.format == Format::Fasta {
            self.read_letters(stream, parsed, b'>')?;
        } else {
            let plus_line = self.read_letters(stream, parsed, b'+')?;
            self.read_plus_line(stream, plus_line, parsed)?;
            self.read_qualities(stream, parsed)?;
        }
        Ok(true)
    }

    fn read_header(
        &mut self,
        stream: &mut TextStream,
        line: Line,
        parsed: &mut ParsedRecord,
    ) -> Result<()> {
        self.first_line = stream.line;
        let (marker, name) =
            if self.format == Format::Fasta { (b'>', "FASTA") } else { (b'@', "FASTQ") };
        let text = text_of(stream, line);
        let Some(title) = unindented(text).strip_prefix(&[marker]) else {
            let hint = (parsed.number == 1)
                .then(|| message!("; to search it as text, use ", Format::Lines.setting()));
            let marker = char::from(marker);
            let fault = message!("expected a {name} header, which starts with '{marker}'", hint);
            return Err(stream.bad(stream.line, fault));
        };
        self.title.clear();
        self.title.extend_from_slice(title);
        let from_id = title.trim_ascii_start();
        let id = from_id.split(u8::is_ascii_whitespace).next().unwrap_or_default();
        let id_start = text.len() - from_id.len();
        parsed.name.extend_from_slice(id);
        layout_bytes::put_bytes(&mut parsed.layout, &text[..id_start]);
        // This LF only marks the end of the description in the layout. The header's real line end is stored as the
        // first gap of the wrapping.
        parsed.layout.extend_from_slice(&from_id[id.len()..]);
        parsed.layout.push(b'\n');
        self.wrapping.add_gap(line.end.bytes());
        stream.consume_line(line);
        Ok(())
    }

    /// Reads up to the line that starts with `stop`, and returns that line unconsumed.
    fn read_letters(
        &mut self,
        stream: &mut TextStream,
        parsed: &mut ParsedRecord,
        stop: u8,
    ) -> Result<Option<Line>> {
        let stop_line = loop {
            let is_whole = |rest: &[u8]| stop == b'>' && rest.starts_with(b">");
            let Some(line) = peek_unless_broken(stream, is_whole)? else { break None };
            let text = text_of(stream, line);
            let is_bare = text.first().is_some_and(u8::is_ascii_alphabetic)
                && position(text, |byte| !is_letter(byte)).is_none();
            if is_bare {
                self.wrapping.add_letters(text.len());
                parsed.text.extend_from_slice(text);
            } else if unindented(text).first() == Some(&stop) {
                break Some(line);
            } else if let Err(byte) = self.add_untidy_line(text, &mut parsed.text) {
                return Err(stream.bad(stream.line, self.explain_stray(byte)));
            }
            self.wrapping.add_gap(line.end.bytes());
            stream.consume_line(line);
            self.check_size(stream, parsed.text.len(), self.wrapping.stored_bytes())?;
        };
        wrapping::fold_case(&mut parsed.text, &mut parsed.layout);
        self.wrapping.finish(&mut parsed.layout);
        Ok(stop_line)
    }

    /// Sorts a line into letters and gaps, or returns the byte that is neither.
    fn add_untidy_line(&mut self, text: &[u8], letters: &mut Vec<u8>) -> Result<(), u8> {
        if is_filler(text) {
            self.wrapping.add_gap(text);
            return Ok(());
        }
        // A number among letters is a position, as in a sequence copied from GenBank.
        let has_letters = text.iter().any(u8::is_ascii_alphabetic);
        for word in text.chunk_by(|&a, &b| is_blank(a) == is_blank(b)) {
            if is_blank(word[0]) || (has_letters && word.iter().all(u8::is_ascii_digit)) {
                self.wrapping.add_gap(word);
            } else if let Some(&stray) = word.iter().find(|&&byte| !is_letter(byte)) {
                return Err(stray);
            } else {
                self.wrapping.add_letters(word.len());
                letters.extend_from_slice(word);
            }
        }
        Ok(())
    }

    fn explain_stray(&self, byte: u8) -> String {
        match (self.format, byte) {
            (Format::Fastq, b'@') => "a header comes before the last read's '+' line".to_owned(),
            (Format::Fasta, b'>') => "'>' inside a sequence; a header must start a line".to_owned(),
            _ => format!("'{}' cannot be part of a sequence", byte.escape_ascii()),
        }
    }

    fn read_plus_line(
        &mut self,
        stream: &mut TextStream,
        line: Option<Line>,
        parsed: &mut ParsedRecord,
    ) -> Result<()> {
        let Some(line) = line else {
            return Err(stream.bad(self.first_line, "the file ends before this read's qualities"));
        };
        let text = text_of(stream, line);
        let repeated = unindented(text)[1..].trim_ascii();
        if ![b"", &parsed.name[..], self.title.trim_ascii()].contains(&repeated) {
            return Err(stream.bad(stream.line, "the '+' line names another read than the header"));
        }
        let repeats_header = text.strip_prefix(b"+") == Some(&self.title);
        layout_bytes::put_bytes(&mut parsed.layout, if repeats_header { b"" } else { text });
        self.wrapping.add_gap(line.end.bytes());
        stream.consume_line(line);
        Ok(())
    }

    /// Reads a FASTQ record's qualities into its layout. A line of qualities may start with any character, so only
    /// their number tells where they end.
    fn read_qualities(&mut self, stream: &mut TextStream, parsed: &mut ParsedRecord) -> Result<()> {
        let wanted = parsed.text.len();
        let miscounted = |stream: &TextStream, line, found: usize| {
            stream.bad(line, format_args!("the read has {wanted} letters but {found} qualities"))
        };
        self.qualities.clear();
        while let Some(line) = peek_unless_broken(stream, |_| self.qualities.len() == wanted)? {
            let text = text_of(stream, line);
            let found = self.qualities.len();
            if found == wanted {
                if !is_filler(text) {
                    break;
                }
                self.wrapping.add_gap(text);
            } else {
                let indent = text.len() - text.trim_ascii_start().len();
                let scores = text.trim_ascii();
                let stray = position(scores, |byte| !byte.is_ascii_graphic());
                let is_too_long = found + scores.len() > wanted;
                if found > 0 && scores.starts_with(b"@") && (is_too_long || stray.is_some()) {
                    return Err(miscounted(stream, stream.line - 1, found));
                } else if let Some(at) = stray {
                    let fault = format!("'{}' is not a quality", scores[at].escape_ascii());
                    return Err(stream.bad(stream.line, fault));
                } else if is_too_long {
                    return Err(miscounted(stream, stream.line, found + scores.len()));
                }
                self.wrapping.add_gap(&text[..indent]);
                self.wrapping.add_letters(scores.len());
                self.wrapping.add_gap(&text[indent + scores.len()..]);
                self.qualities.extend_from_slice(scores);
            }
            self.wrapping.add_gap(line.end.bytes());
            stream.consume_line(line);
            self.check_size(stream, 0, self.wrapping.stored_bytes())?;
        }
        if self.qualities.len() < wanted {
            return Err(miscounted(stream, stream.line - 1, self.qualities.len()));
        }
        parsed.layout.extend_from_slice(&self.qualities);
        self.wrapping.finish(&mut parsed.layout);
        Ok(())
    }

    #[inline]
    fn check_size(&self, stream: &TextStream, text: usize, layout: usize) -> Result<()> {
        if text > stream.limit || layout > stream.limit.saturating_add(LAYOUT_ALLOWANCE) {
            return Err(stream.too_large(self.first_line));
        }
        Ok(())
    }
}

fn text_of<'a>(stream: &'a TextStream, line: Line) -> &'a [u8] {
    &stream.window()[..line.len]
}

/// Whether `byte` can be part of a sequence. Alignment gaps, stops and colour-space digits can, but not the `>` and `@`
/// that start a header.
fn is_letter(byte: u8) -> bool {
    byte.is_ascii_graphic() & (byte != b'>') & (byte != b'@')
}

/// Whether `byte` is white space, or 0x1A, the end-of-file mark of DOS.
fn is_blank(byte: u8) -> bool {
    byte.is_ascii_whitespace() || byte == 0x1a
}

fn unindented(text: &[u8]) -> &[u8] {
    let text = text.strip_prefix(UTF8_MARK).unwrap_or(text);
    &text[text.iter().take_while(|&&byte| is_blank(byte)).count()..]
}

/// Whether a line is blank or a comment.
fn is_filler(text: &[u8]) -> bool {
    matches!(unindented(text), [] | [b';' | b'#', ..])
}

/// Removes the header from the front of `layout`, and returns its text before the id and its text after the id.
fn take_header<'a>(layout: &mut &'a [u8]) -> io::Result<[&'a [u8]; 2]> {
    let before_id = layout_bytes::take_bytes(layout)?;
    let len = memchr::memchr(b'\n', layout).ok_or_else(layout_bytes::malformed)?;
    Ok([before_id, &layout_bytes::take(layout, len + 1)?[..len]])
}

/// Where a record's letters were in lower case, in order.
pub(crate) fn lower_case(mut layout: &[u8]) -> io::Result<Vec<Range<usize>>> {
    take_header(&mut layout)?;
    wrapping::take_lower_case(&mut layout)
}

/// Writes a record as its file had it. Returns whether it stops in the middle of a line.
pub(crate) fn write(
    format: Format,
    id: Id,
    text: &[u8],
    mut layout: &[u8],
    out: &mut dyn Write,
) -> io::Result<bool> {
    let (layout, out) = (&mut layout, &mut LastByte { out, last: 0 });
    let [before_id, description] = take_header(layout)?;
    let name = if let Id::Name(name) = id { name } else { b"" };
    [before_id, name, description].iter().try_for_each(|part| out.write_all(part))?;
    wrapping::write_wrapped(&wrapping::unfold_case(text, layout)?, layout, out)?;
    if format == Format::Fastq {
        match layout_bytes::take_bytes(layout)? {
            b"" => {
                let after_marker =
                    before_id.rsplit(|&byte| byte == b'@').next().unwrap_or_default();
                let parts = [b"+", after_marker, name, description];
                parts.iter().try_for_each(|part| out.write_all(part))?;
            }
            plus_line => out.write_all(plus_line)?,
        }
        wrapping::write_wrapped(layout_bytes::take(layout, text.len())?, layout, out)?;
    }
    Ok(!matches!(out.last, b'\n' | b'\r'))
}

/// Remembers the last byte written.
struct LastByte<'a> {
    out: &'a mut dyn Write,
    last: u8,
}

impl Write for LastByte<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.out.write_all(bytes)?;
        self.last = *bytes.last().unwrap_or(&self.last);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

/// The next line, or `None` if the text breaks off in it and the record `is_whole` without it.
#[inline]
fn peek_unless_broken(
    stream: &mut TextStream,
    is_whole: impl Fn(&[u8]) -> bool,
) -> Result<Option<Line>> {
    match stream.peek_line(Splitting::AnyEnd) {
        Err(_) if stream.is_at_break && is_whole(stream.window()) => Ok(None),
        outcome => outcome,
    }
}
