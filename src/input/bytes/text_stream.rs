//! A window of decoded text that slides over a file, for the parsers to look into.

use std::ops::Range;
use std::path::Path;

use memchr::memchr;

use super::foreign::Foreign;
use super::line_ends::{Line, LineEnd, Splitting};
use super::raw_input::RawInput;
use super::{encoding_guess, hole};
use crate::diagnostics::{Message, Setting, message};
use crate::input::ReadOptions;
use crate::input::encoding::{Charset, Transcoder, Utf8Check};
use crate::{Error, ErrorKind, Result};

/// How much of a file decides its encoding, its line ends and whether it is binary.
pub(crate) const HEAD_BYTES: usize = 64 << 10;
const READ_BYTES: usize = 128 << 10;
/// Room beyond the record limit for a line end or a bracket id.
const FRAMING_BYTES: usize = 64;

pub(crate) struct TextStream<'a> {
    source: RawInput<'a>,
    source_ended: bool,
    /// Bytes that have been read but not yet decoded. Used only with a transcoder.
    undecoded: Vec<u8>,
    transcoder: Option<Box<Transcoder>>,
    utf8: Utf8Check,
    buffer: Vec<u8>,
    window: Range<usize>,
    pub(crate) codec: Charset,
    pub(crate) has_mark: bool,
    /// The number of NULs that were skipped as a hole at the start of the file.
    pub(crate) hole: u64,
    /// Whether the head has NULs that are neither holes nor delimiters.
    pub(crate) is_binary: bool,
    /// Whether NULs in the text are holes, and not data.
    pub(crate) skips_holes: bool,
    /// Whether `skips_holes` is set and the window may hold a NUL.
    pub(super) may_meet_hole: bool,
    /// Whether the text is decoded from an encoding that was guessed, with no byte-order mark or option to name it.
    pub(crate) is_encoding_guessed: bool,
    /// Set if the first bytes show a format that is not text, such as zip or Parquet.
    pub(crate) foreign: Option<Foreign>,
    /// The most bytes that a record may have.
    pub(crate) limit: usize,
    is_limited_by_memory: bool,
    /// For live input, the byte that ends a record. Looking ahead stops once the window has it.
    live_end: Option<u8>,
    /// The line on which the window starts; parsers keep it up to date.
    pub(crate) line: u64,
    /// Decompressed bytes before the window.
    pub(crate) plain_bytes: u64,
    pub(crate) may_be_unfinished: bool,
    /// The number of the last line, if it was left out as unfinished.
    pub(crate) unfinished_line: Option<u64>,
    allows_truncated_input: bool,
    /// The fault that ended the source early, if the options allow taking the text before it. Looking ahead stops
    /// there, and [`TextStream::grow`] fails.
    pub(crate) broken_off: Option<Error>,
    /// Whether a parser has asked for text beyond the fault in `broken_off`.
    pub(crate) is_at_break: bool,
}

impl<'a> TextStream<'a> {
    pub(crate) fn new(source: RawInput<'a>, options: &ReadOptions) -> Result<Self> {
        TextStream::start(source, options, true)
    }

    /// A stream for reading a list of patterns. A pattern may start with NULs, so leading NULs are kept as data.
    pub(crate) fn of_patterns(source: RawInput<'a>, options: &ReadOptions) -> Result<Self> {
        TextStream::start(source, options, false)
    }

    fn start(source: RawInput<'a>, options: &ReadOptions, may_have_hole: bool) -> Result<Self> {
        let mut stream = TextStream {
            source,
            source_ended: false,
            undecoded: Vec::new(),
            transcoder: None,
            utf8: Utf8Check::default(),
            buffer: Vec::new(),
            window: 0..0,
            codec: Charset::Utf8,
            has_mark: false,
            hole: 0,
            is_binary: false,
            skips_holes: false,
            may_meet_hole: false,
            is_encoding_guessed: false,
            foreign: None,
            limit: options.max_record_bytes,
            is_limited_by_memory: options.is_limited_by_memory,
            may_be_unfinished: options.may_be_unfinished,
            unfinished_line: None,
            allows_truncated_input: options.allows_truncated_input || options.skip_bad,
            broken_off: None,
            is_at_break: false,
            live_end: options.is_live.then(|| options.delimiter.unwrap_or(b'\n')),
            line: 1,
            plain_bytes: 0,
        };
        stream.fill_to(HEAD_BYTES)?;
        if let Some(fault) = stream.broken_off.as_ref().filter(|_| stream.window.is_empty()) {
            return Err(fault.clone());
        }
        stream.foreign = Foreign::of(stream.head())
            .filter(|_| !encoding_guess::is_delimited_text(stream.head(), options));
        if may_have_hole && stream.foreign.is_none() && hole::may_start(stream.head(), options) {
            stream.skip_leading_hole(options)?;
        }
        let is_columnar =
            options.has_fields() && stream.foreign.is_some_and(|it| it.columnar.is_some());
        if stream.foreign.is_none() || (options.encoding.is_some() && !is_columnar) {
            (stream.codec, stream.has_mark) =
                encoding_guess::encoding(stream.head(), options.codec()?, options);
        }
        if stream.has_mark {
            stream.consume(stream.codec.byte_order_mark().len());
        }
        if stream.codec != Charset::Utf8 {
            stream.is_encoding_guessed = !stream.has_mark && options.codec()? != Some(stream.codec);
            stream.undecoded = stream.window().to_vec();
            stream.window = 0..0;
            stream.transcoder = Some(Box::new(Transcoder::new(stream.codec)));
        }
        stream.fill_to(HEAD_BYTES)?;
        if options.delimiter != Some(0) {
            let is_text = may_have_hole && !options.binary && stream.foreign.is_none();
            stream.is_binary = memchr(0, stream.head()).is_some()
                && !(is_text && hole::is_text_with_holes(stream.head(), options));
            stream.skips_holes = is_text && !stream.is_binary;
            stream.look_for_holes(0);
        }
        Ok(stream)
    }

    /// Consumes the leading NULs, and puts back those that turn out to be data.
    fn skip_leading_hole(&mut self, options: &ReadOptions) -> Result<()> {
        let nuls = self.skip_nuls()?;
        self.fill_to(HEAD_BYTES)?;
        self.hole = hole::length(nuls, self.head(), options)?;
        if self.hole < nuls {
            self.source.put_back(nuls - self.hole, self.window().to_vec());
            (self.window, self.plain_bytes, self.utf8) = (0..0, self.hole, Utf8Check::default());
            (self.source_ended, self.broken_off) = (false, None);
            self.fill_to(HEAD_BYTES)?;
        }
        Ok(())
    }

    /// The text that has been read and not yet consumed.
    #[inline]
    pub(crate) fn window(&self) -> &[u8] {
        &self.buffer[self.window.clone()]
    }

    /// The first `HEAD_BYTES` of the window. The length is capped so that guesses made from it do not depend on how
    /// much each read returned.
    pub(crate) fn head(&self) -> &[u8] {
        &self.window()[..self.window.len().min(HEAD_BYTES)]
    }

    /// Whether the window reaches the end of the file.
    pub(crate) fn is_complete(&self) -> bool {
        self.source_ended && self.undecoded.is_empty() && self.broken_off.is_none()
    }

    /// Moves the window's start past `len` bytes, and returns their range in the buffer. Until more is read,
    /// [`TextStream::consumed`] gives the bytes of that range.
    #[inline]
    pub(crate) fn consume(&mut self, len: usize) -> Range<usize> {
        let range = self.window.start..self.window.start + len;
        self.window.start = range.end;
        self.plain_bytes += match &mut self.transcoder {
            None => len,
            Some(transcoder) => {
                transcoder.consume(&self.buffer[range.clone()]);
                transcoder.original.len()
            }
        } as u64;
        range
    }

    #[inline]
    pub(crate) fn consumed(&self, range: Range<usize>) -> &[u8] {
        &self.buffer[range]
    }

    #[inline]
    pub(crate) fn consume_line(&mut self, line: Line) -> Range<usize> {
        self.line += u64::from(line.end != LineEnd::Hole);
        self.consume(line.len + line.end.len())
    }

    /// Consumes a line that belongs to no record, and adds it to `out` as the file spelt it.
    pub(crate) fn set_line_aside(&mut self, line: Line, out: &mut Vec<u8>) {
        let range = self.consume_line(line);
        match &mut self.transcoder {
            None => out.extend_from_slice(&self.buffer[range]),
            Some(transcoder) => {
                transcoder.take_patches();
                out.extend_from_slice(&transcoder.original);
            }
        }
    }

    /// Brings the whole next line into the window.
    #[inline]
    pub(crate) fn peek_line(&mut self, splitting: Splitting) -> Result<Option<Line>> {
        let mut searched = 0;
        loop {
            if let Some(line) = splitting.find(self.window(), searched) {
                return Ok(Some(line));
            }
            // The last byte may be the first half of a CRLF.
            searched = self.window.len().saturating_sub(1);
            if !self.grow()? {
                return Ok(splitting.last_line(self.window()));
            }
        }
    }

    /// Reads more text for the record at the start of the window. Returns `false` at the end of the file, and fails if
    /// the record is past the limit.
    pub(crate) fn grow(&mut self) -> Result<bool> {
        match (self.fill_within_limit()?, &self.broken_off) {
            (false, Some(fault)) => {
                self.is_at_break = true;
                Err(fault.clone())
            }
            (has_grown, _) => Ok(has_grown),
        }
    }

    fn fill_within_limit(&mut self) -> Result<bool> {
        let patches = self.transcoder.as_ref().map_or(0, |transcoder| transcoder.pending_bytes());
        if self.is_past_limit() || patches > self.limit.max(16 << 20) {
            return Err(self.too_large(self.line));
        }
        self.fill()
    }

    /// Doubles the window, up to the record limit, so that parsing a long record again after each step takes linear
    /// time in all.
    pub(crate) fn grow_twofold(&mut self) -> Result<()> {
        let enough = (self.window.len() * 2).min(self.limit);
        self.grow()?;
        while self.window.len() < enough && self.live_end.is_none() && self.fill_within_limit()? {}
        Ok(())
    }

    /// Whether the window holds more than any record may.
    pub(crate) fn is_past_limit(&self) -> bool {
        self.window.len() > self.limit.saturating_add(FRAMING_BYTES)
    }

    /// Reads until the window has `len` bytes or the file ends, whatever the record limit.
    pub(crate) fn fill_to(&mut self, len: usize) -> Result<()> {
        while self.window.len() < len && !self.has_live_record() && self.fill()? {}
        Ok(())
    }

    fn has_live_record(&self) -> bool {
        self.live_end.is_some_and(|end| self.window().contains(&end))
    }

    fn fill(&mut self) -> Result<bool> {
        if self.window.start > 0 {
            self.buffer.copy_within(self.window.clone(), 0);
            self.window = 0..self.window.len();
            self.look_for_holes(0);
        }
        let old_end = self.window.end;
        let mut has_more = !self.is_complete();
        while self.window.end == old_end && has_more {
            let fresh = old_end..old_end + self.read_past_window()?;
            has_more = !self.source_ended;
            let Some(transcoder) = &mut self.transcoder else {
                self.utf8.feed(&self.buffer[fresh.clone()]);
                self.window.end = fresh.end;
                continue;
            };
            self.undecoded.extend_from_slice(&self.buffer[fresh]);
            let is_last = self.source_ended && self.broken_off.is_none();
            let Some(text) = transcoder.decode(&mut self.undecoded, is_last) else {
                let line = self.line + count_lines(self.window());
                let name = self.codec.name();
                return Err(self.bad(line, message!("not valid {name}; check ", Setting::Encoding)));
            };
            self.buffer.truncate(old_end);
            self.buffer.extend_from_slice(text);
            self.window.end = self.buffer.len();
        }
        self.look_for_holes(old_end);
        Ok(self.window.end > old_end)
    }

    /// Updates `may_meet_hole`. Searching each block for NULs once, as it is read, saves searching each line. The
    /// window's first `known` bytes have been searched already.
    fn look_for_holes(&mut self, known: usize) {
        self.may_meet_hole = (known > 0 && self.may_meet_hole)
            || (self.skips_holes && memchr(0, &self.window()[known..]).is_some());
    }

    fn read_past_window(&mut self) -> Result<usize> {
        if self.source_ended {
            return Ok(0);
        }
        // Growing in small steps leaves the spare capacity of a huge buffer untouched.
        let end = self.window.end;
        if self.buffer.len() < end + READ_BYTES / 2 {
            self.buffer.resize(end + READ_BYTES, 0);
        }
        let (window, spare) = self.buffer.split_at_mut(end);
        let room = spare.len().min(READ_BYTES);
        let outcome = self.source.read(&mut spare[..room], || self.line + count_lines(window));
        let len = outcome.or_else(|fault| self.break_off(fault).map(|()| 0))?;
        self.source_ended = len == 0;
        Ok(len)
    }

    /// Ends the text at a fault of the source, if the options allow that.
    #[cold]
    fn break_off(&mut self, fault: Error) -> Result<()> {
        if !self.source.may_break_off || fault.kind() != ErrorKind::BadInput {
            Err(fault)
        } else if self.allows_truncated_input {
            self.broken_off = Some(fault);
            self.source.tally_rest()
        } else if fault.line().is_some_and(|line| line > 1) {
            Err(fault.adding(message!(Setting::SkipBad, " takes the whole records before that")))
        } else {
            Err(fault)
        }
    }

    /// The encoding patches of the record just consumed, or `None` if the file is not transcoded.
    #[inline]
    pub(crate) fn take_patches(&mut self) -> Option<Vec<u8>> {
        self.transcoder.as_mut().map(|transcoder| transcoder.take_patches())
    }

    pub(crate) fn is_valid_text(&self) -> bool {
        let is_utf8 = self.utf8.is_valid(self.is_complete());
        self.transcoder.as_ref().map_or(is_utf8, |done| !done.replaced_units)
    }

    pub(crate) fn path(&self) -> &Path {
        &self.source.path
    }

    pub(crate) fn lacks_end_block(&self) -> bool {
        self.source.lacks_end_block()
    }

    pub(crate) fn source(&self) -> &RawInput<'a> {
        &self.source
    }

    /// Gives back the source, rewound to its start. The file must not be transcoded, and nothing may have been
    /// consumed.
    #[cfg(feature = "arrow")]
    pub(crate) fn into_source(mut self) -> RawInput<'a> {
        self.source.put_back(0, self.window().to_vec());
        self.source
    }

    #[cold]
    pub(crate) fn bad(&self, line: u64, fault: impl Into<Message>) -> Error {
        self.error(ErrorKind::BadInput, line, fault)
    }

    #[cold]
    pub(crate) fn too_large(&self, line: u64) -> Error {
        let advice = self
            .is_limited_by_memory
            .then(|| message!(", an eighth of the memory; raise ", Setting::Memory));
        let limit = self.limit;
        let fault = message!("a record is longer than the limit of {limit} bytes", advice);
        self.error(ErrorKind::TooLarge, line, fault)
    }

    #[cold]
    pub(crate) fn error(&self, kind: ErrorKind, line: u64, fault: impl Into<Message>) -> Error {
        Error::new(kind, fault).on_line(line).in_file(self.path())
    }
}

/// The number of LF, CRLF and CR line ends in `text`.
pub(crate) fn count_lines(text: &[u8]) -> u64 {
    let ends = memchr::memchr2_iter(b'\n', b'\r', text);
    ends.filter(|&at| !text[at..].starts_with(LineEnd::CrLf.bytes())).count() as u64
}
