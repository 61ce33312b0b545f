//! The reader: chooses a parser for a file and hands out its records.

use std::fmt;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::bytes::encoding_guess;
use super::bytes::line_ends::Splitting;
use super::bytes::raw_input::RawInput;
use super::bytes::text_stream::TextStream;
use super::encoding::{Charset, is_undecoded_text};
use super::formats::bad_rows::BadRows;
use super::formats::bracket::{self, BracketParser};
use super::formats::json::JsonlParser;
use super::formats::parsed_record::{AbsentKept, FieldNames, ParsedRecord};
use super::formats::sequence::SequenceParser;
use super::formats::table::TableParser;
use super::formats::table::sample::Hints;
use super::formats::{columnar, detect, lines, lookalike};
use super::origin::Origin;
use super::{Format, ReadOptions, layout_bytes};
use crate::diagnostics::{Message, Setting, message};
use crate::{Diagnostic, DiagnosticKind, Error, Id, Record, Result};

/// The longest pattern that is read from a list, and that a query will compile.
pub(crate) const MAX_PATTERN_BYTES: usize = 1 << 20;

enum Parser {
    Lines(Splitting),
    Files,
    Sequences(SequenceParser),
    Table(TableParser),
    Jsonl(JsonlParser),
    Brackets(BracketParser),
    Failed(Error),
}

/// Streams the records of a file or pipe, holding one at a time.
pub struct Reader<'a> {
    stream: TextStream<'a>,
    parser: Parser,
    parsed: ParsedRecord,
    origin: Origin,
    /// Whether a searched value of a binary column looks like text that is not UTF-8.
    has_undecoded_value: bool,
    missing_fields: u64,
    has_given_records: bool,
    bad_rows: BadRows,
    absent_kept: AbsentKept,
    /// A remark for the user about the file's first bytes.
    first_remark: Option<Message>,
}

impl Reader<'static> {
    /// Opens a file or a named pipe, and reads its first bytes.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::BadInput`](crate::ErrorKind::BadInput) if those bytes show a format that is not read, such as zip,
    /// unless the options give a format or [`ReadOptions::binary`].
    pub fn open(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Reader<'static>> {
        Reader::open_any(path.as_ref(), options)?.unless_foreign(options)
    }

    /// Like [`Reader::open`], for a file found by walking a directory. The inner error is the name of a format that is
    /// not read. A format in the options is meant for the directory's text files, so it does not let a binary file in.
    pub(crate) fn open_walked(
        path: &Path,
        options: &ReadOptions,
    ) -> Result<Result<Reader<'static>, &'static str>> {
        Ok(Reader::open_any(path, options)?.if_taken(options))
    }

    /// Like [`Reader::open_walked`], for a file that is not on disk. It may decompress to `most_bytes`.
    pub(crate) fn of_member(
        bytes: impl Read + Send + 'static,
        path: &Path,
        most_bytes: u64,
        options: &ReadOptions,
    ) -> Result<Result<Reader<'static>, &'static str>> {
        let mut source = RawInput::new(bytes, path, options.hold_limit())?;
        (source.bytes_left, source.is_file) = (most_bytes, true);
        Ok(Reader::of_raw(source, path, None, options)?.if_taken(options))
    }

    fn if_taken(self, options: &ReadOptions) -> Result<Self, &'static str> {
        let is_taken = options.binary || (options.format.is_some() && !self.is_binary());
        match self.stream.foreign {
            Some(foreign) if !is_taken => Err(foreign.name),
            _ => Ok(self),
        }
    }

    fn open_any(path: &Path, options: &ReadOptions) -> Result<Reader<'static>> {
        #[cfg(target_os = "linux")]
        if let Some(cancel) = &options.pipe_cancel {
            let pipe = super::bytes::pipe::Pipe::open(path, cancel);
            let pipe = pipe.map_err(|cause| Error::io_in(path, cause))?;
            return Reader::start(pipe, path, true, options);
        }
        let file = File::open(path).map_err(|cause| Error::io_in(path, cause))?;
        Reader::start(file, path, true, options)
    }
}

impl<'a> Reader<'a> {
    /// Reads from `source`. `name` is used in error messages, and its extension is treated as a file's would be. This
    /// refuses what [`Reader::open`] refuses.
    pub fn new(source: impl Read + Send + 'a, name: &str, options: &ReadOptions) -> Result<Self> {
        Reader::start(source, Path::new(name), false, options)?.unless_foreign(options)
    }

    /// Reads a list of patterns: FASTA or FASTQ if the name says so or the content clearly is,
    /// otherwise one pattern a line. Reading stops with [`ErrorKind::TooLarge`](crate::ErrorKind::TooLarge) at one over 1 MiB.
    pub fn patterns(source: impl Read + Send + 'a, name: &str) -> Result<Self> {
        let (options, name) = (ReadOptions::default(), Path::new(name));
        let source = RawInput::new(source, name, options.hold_limit())?;
        let options = options.max_record_bytes(MAX_PATTERN_BYTES);
        let stream = TextStream::of_patterns(source, &options)?;
        if let Some(foreign) = stream.foreign {
            return Err(foreign.refusal(name, "if it is a list, start it with an empty line"));
        }
        let format = match Format::from_path(name) {
            format if format.is_sequence() => format,
            _ => detect::pattern_format(stream.head()),
        };
        Ok(Reader::with_format(stream, format, FieldNames::of(&options, None), &options))
    }

    fn start(
        raw: impl Read + Send + 'a,
        path: &Path,
        is_on_disk: bool,
        options: &ReadOptions,
    ) -> Result<Self> {
        options.validate()?;
        let mut source = RawInput::new(raw, path, options.hold_limit())?;
        source.is_file = is_on_disk && path.is_file();
        Reader::of_raw(source, path, is_on_disk.then_some(path), options)
    }

    /// `file` is `path`, if that can be opened.
    fn of_raw(
        mut source: RawInput<'a>,
        path: &Path,
        file: Option<&Path>,
        options: &ReadOptions,
    ) -> Result<Self> {
        let format = options.format_by_name(path);
        if format == Some(Format::Bwt) {
            source = bracket::decode_transform(source, file, options.max_record_bytes)?;
        }
        let stream = TextStream::new(source, options)?;
        let (fields, field) =
            (FieldNames::of(options, file), options.fields.first().map_or("", String::as_str));
        // An export writes a table as JSON Lines under the table's old name, so the content overrules the extension.
        let is_misnamed = options.has_fields()
            && options.format.is_none()
            && !options.has_dialect()
            && field.parse::<usize>().is_err()
            && detect::starts_with_object(stream.head());
        let format = if is_misnamed { Some(Format::Jsonl) } else { format };
        if let Some(format) = columnar::format_of(&stream, format, options)? {
            let (rows, absent_kept) =
                columnar::as_json_lines(stream, format, file, &fields, options)?;
            // The JSON Lines need no decoding: binary values have been decoded already, and strings are UTF-8.
            let options = ReadOptions { encoding: None, ..options.clone() };
            let reader =
                Reader::with_format(TextStream::new(rows, &options)?, format, fields, &options);
            return Ok(Reader { absent_kept, ..reader });
        }
        let format = format.unwrap_or_else(|| detect::field_format(stream.head(), field));
        Ok(Reader::with_format(stream, format, fields, options))
    }

    fn unless_foreign(self, options: &ReadOptions) -> Result<Self> {
        match self.stream.foreign {
            Some(foreign) if !options.binary && options.format.is_none() => {
                let (raw, lines) = (Setting::RawBytes, Format::Lines.setting());
                let advice = message!("take its raw bytes with ", raw, " or ", lines);
                Err(foreign.refusal(self.stream.path(), advice))
            }
            _ => Ok(self),
        }
    }

    fn with_format(
        stream: TextStream<'a>,
        mut format: Format,
        fields: FieldNames,
        options: &ReadOptions,
    ) -> Self {
        let head = stream.head();
        if format.is_sequence() {
            format = detect::sequence_format(head).unwrap_or(format);
        }
        let splitting = Splitting::for_lines(head, options.delimiter);
        let has_several_fields = fields.are_several();
        let parser = match format {
            Format::Lines => Parser::Lines(splitting),
            Format::Files => Parser::Files,
            Format::Fasta | Format::Fastq => Parser::Sequences(SequenceParser::new(format)),
            Format::Csv => Parser::Table(TableParser::new(
                fields,
                Hints::new(&stream.path().to_string_lossy(), options),
            )),
            Format::Jsonl => Parser::Jsonl(JsonlParser::new(fields, head)),
            Format::Parquet | Format::Arrow => Parser::Jsonl(JsonlParser::of_columns(fields)),
            Format::Bracket | Format::Bwt => Parser::Brackets(BracketParser::default()),
        };
        let mut origin = Origin { format, has_several_fields, ..Origin::default() };
        // Records of fields are exported as JSON Lines, so their file's line ends and encoding need not be kept.
        if !format.has_fields() {
            origin.line_end = splitting.usual_end(head);
            origin.codec = stream.codec;
            origin.hole = stream.hole;
            if stream.has_mark {
                origin.preamble = stream.codec.byte_order_mark().to_vec();
            }
        }
        Reader {
            first_remark: first_remark(&stream, format, options),
            stream,
            parser,
            parsed: ParsedRecord::default(),
            origin,
            has_undecoded_value: false,
            missing_fields: 0,
            has_given_records: false,
            bad_rows: BadRows::new(options),
            absent_kept: Vec::new(),
        }
    }

    /// The next record, or `None` at the end.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::BadInput`](crate::ErrorKind::BadInput) if the file breaks the rules of its format, compression or
    /// encoding, and [`ErrorKind::TooLarge`](crate::ErrorKind::TooLarge) if it passes a limit; both name the file and the line.
    /// After an error, every call repeats it.
    #[inline]
    pub fn next_record(&mut self) -> Result<Option<Record<'_>>> {
        match self.advance() {
            Ok(true) => {
                self.has_given_records = true;
                Ok(Some(self.last_record()))
            }
            outcome => self.end(outcome.map(drop)).map(|()| None).map_err(|error| self.fail(error)),
        }
    }

    /// Finishes reading after the parser has stopped with `outcome`. Decides whether that is an error, which it is not
    /// at a tolerated break in the data, and checks that the wanted fields were seen.
    #[cold]
    fn end(&mut self, outcome: Result<()>) -> Result<()> {
        match (&self.parser, &self.stream.broken_off) {
            (Parser::Failed(error), _) => return Err(error.clone()),
            (_, Some(fault)) if !self.has_given_records => return Err(fault.clone()),
            _ if self.stream.is_at_break => drop(self.stream.consume(self.stream.window().len())),
            _ => outcome?,
        }
        let absent = match &self.parser {
            Parser::Table(parser) => parser.absent.clone(),
            Parser::Jsonl(parser) => parser.check_fields_exist(&self.stream)?,
            _ => Vec::new(),
        };
        // For Parquet and Arrow, the absent names were taken from the schema at the start, and are kept.
        if self.absent_kept.is_empty() {
            self.absent_kept = absent;
        }
        Ok(())
    }

    #[cold]
    fn fail(&mut self, mut error: Error) -> Error {
        if let Some(foreign) = self.stream.foreign.take() {
            error = error.adding(format_args!("the file's format is {}", foreign.name));
        }
        self.parser = Parser::Failed(error.clone());
        error
    }

    /// What [`Reader::next_record`] has just given.
    #[inline]
    pub(crate) fn last_record(&self) -> Record<'_> {
        let parsed = &self.parsed;
        let id =
            if parsed.name.is_empty() { Id::Number(parsed.number) } else { Id::Name(&parsed.name) };
        if let Some([field, text]) = parsed.values.get(parsed.current).cloned() {
            let (field, payload, repeats_payload) =
                (&parsed.fields[field], &parsed.payload, parsed.current > 0);
            return Record {
                field,
                payload,
                repeats_payload,
                ..Record::new(id, &parsed.text[text])
            };
        }
        let text = match parsed.text_in_stream.clone() {
            Some(range) => self.stream.consumed(range),
            None => &parsed.text,
        };
        Record { layout: &parsed.layout, ..Record::new(id, text) }
    }

    #[inline]
    fn advance(&mut self) -> Result<bool> {
        let Reader { stream, parsed, origin, bad_rows, .. } = self;
        if parsed.current + 1 < parsed.values.len() {
            parsed.current += 1;
            return Ok(true);
        }
        let first_line = stream.line;
        parsed.clear();
        let found = match &mut self.parser {
            Parser::Lines(splitting) => {
                lines::read_line(stream, *splitting, origin.line_end, parsed)
            }
            Parser::Files => lines::read_whole_file(stream, parsed),
            Parser::Sequences(parser) => parser.read(stream, parsed, &mut origin.preamble),
            Parser::Table(parser) => parser.read(stream, parsed, bad_rows),
            Parser::Jsonl(parser) => parser.read(stream, parsed, bad_rows).inspect(|_| {
                self.has_undecoded_value = self.has_undecoded_value
                    || (origin.format.is_columnar() && parsed.texts().any(is_undecoded_text));
            }),
            Parser::Brackets(parser) => parser.read(stream, parsed),
            Parser::Failed(error) => Err(error.clone()),
        };
        if !found? {
            return Ok(false);
        }
        if parsed.text_in_stream.as_ref().map_or(parsed.text.len(), |range| range.len())
            > stream.limit
        {
            return Err(stream.too_large(first_line));
        }
        self.missing_fields += u64::from(parsed.field_is_missing);
        if let Some(patches) = stream.take_patches()
            && !origin.format.has_fields()
            && !(patches.is_empty() && parsed.layout.is_empty())
        {
            let mut front = Vec::new();
            layout_bytes::put_bytes(&mut front, &patches);
            parsed.layout.splice(..0, front);
        }
        Ok(true)
    }

    /// The format being read. The content decides between FASTA and FASTQ.
    pub fn format(&self) -> Format {
        self.origin.format
    }

    /// What may make searches of these records miss, and guesses that were close, each with the
    /// file's name in front. The list is complete once [`Reader::next_record`] has given `None`.
    pub fn diagnostics(&self) -> Vec<Diagnostic> {
        let notice = |remark| Diagnostic::new(DiagnosticKind::Reading, remark);
        let notices =
            self.remarks().into_iter().map(|it| notice(it).at([self.stream.path().display()]));
        let warning = |fault| Diagnostic::of_error(DiagnosticKind::Unreadable, fault);
        self.broken_off().map(warning).into_iter().chain(notices).collect()
    }

    /// The text of the [`Reader::diagnostics`].
    pub fn notices(&self) -> Vec<String> {
        self.diagnostics().iter().map(Diagnostic::to_string).collect()
    }

    /// The notices among the [`Reader::diagnostics`], without the file's name.
    pub(crate) fn remarks(&self) -> Vec<Message> {
        let mut remarks = Vec::from_iter(self.first_remark.clone());
        remarks.extend(self.bad_rows.remark());
        match &self.parser {
            Parser::Table(parser) => remarks.extend(parser.remarks()),
            Parser::Jsonl(parser) => remarks.extend(parser.remarks()),
            _ => {}
        }
        if let Some(line) = self.stream.unfinished_line {
            remarks.push(message!(
                "line {line} is unfinished, so it is left out until it has its end"
            ));
        }
        if self.stream.lacks_end_block() && self.broken_off().is_none() {
            remarks
                .push("the bgzip end-of-file block is missing, so the file may be cut off".into());
        }
        if !self.is_valid_text() && !self.is_binary() && self.stream.foreign.is_none() {
            remarks.push(match self.stream.codec {
                Charset::Utf8 => message!(
                    "the text is not all UTF-8; the bytes are kept as they are, and ",
                    Setting::Encoding,
                    " would decode them"
                ),
                codec => message!(
                    "the text is not all ",
                    codec.name(),
                    "; what is broken is searched as U+FFFD"
                ),
            });
        }
        remarks
    }

    /// Rows that could not be parsed and were passed over; valid at the end.
    pub(crate) fn skipped_rows(&self) -> u64 {
        self.bad_rows.skipped()
    }

    /// The fault that has ended the records early, where the options allow that; valid at the end.
    pub(crate) fn broken_off(&self) -> Option<&Error> {
        self.stream.broken_off.as_ref()
    }

    /// The kept names that the file lacks, each with the error to report if its absence turns out to matter; valid at
    /// the end. A file with no header and no row lacks none.
    pub(crate) fn absent_kept(&self) -> Vec<(String, Error)> {
        self.absent_kept.clone()
    }

    /// The first 64 KiB of decoded text. Valid before the first record.
    pub(crate) fn head(&self) -> &[u8] {
        self.stream.head()
    }

    /// Whether the first 64 KiB of text hold a NUL that is neither in a hole nor the delimiter.
    pub(crate) fn is_binary(&self) -> bool {
        self.stream.is_binary
    }

    /// Whether the text is decoded on a guess, with no mark or option to name its encoding.
    pub(crate) fn is_encoding_guessed(&self) -> bool {
        self.stream.is_encoding_guessed
    }

    /// Bytes taken from the source so far.
    pub(crate) fn raw_bytes(&self) -> u64 {
        self.stream.source().progress.bytes()
    }

    /// Decompressed bytes up to the end of the last record returned; at the end, all of them.
    pub(crate) fn plain_bytes(&self) -> u64 {
        self.stream.plain_bytes
    }

    /// The XXH3 hash of the source's bytes, or for Parquet and Arrow of the JSON Lines made from them; valid at the
    /// end.
    pub(crate) fn content_hash(&self) -> u64 {
        self.stream.source().tally.hash()
    }

    /// What the restorer needs to know of the whole file; final after the first `next_record`.
    pub(crate) fn origin(&self) -> Vec<u8> {
        self.origin.to_bytes()
    }

    /// Records whose field was absent or null; valid at the end.
    pub(crate) fn missing_fields(&self) -> u64 {
        self.missing_fields
    }

    /// Whether all that was read is text of its encoding; valid at the end.
    pub(super) fn is_valid_text(&self) -> bool {
        // Columns have no encoding as a whole, and those that are only kept may hold anything.
        if self.format().is_columnar() {
            !self.has_undecoded_value
        } else {
            self.stream.is_valid_text()
        }
    }
}

/// A remark for the user, if the start of a file suggests that `format` is the wrong one.
fn first_remark(stream: &TextStream, format: Format, options: &ReadOptions) -> Option<Message> {
    let (head, is_binary) = (stream.head(), stream.is_binary);
    if let Some(foreign) = stream.foreign {
        foreign.remark()
    } else if is_binary && options.binary {
        let name = Charset::Utf16(encoding_guess::utf16_order(head)?).name();
        Some(message!(
            "the bytes look like {name} text, but ",
            Setting::RawBytes,
            " keeps them as they are; ",
            Setting::Encoding,
            " {name} would decode them"
        ))
    } else if is_binary && format != Format::Files {
        let remark =
            "the text holds NUL bytes, which are kept as they are; if it is text, name its ";
        Some(message!(remark, Setting::Encoding))
    } else if stream.is_encoding_guessed && memchr::memchr2(b'\n', b'\r', head).is_none() {
        let name = stream.codec.name();
        Some(message!(
            "the bytes are taken for {name} text; ",
            Setting::RawBytes,
            " would keep them as they are"
        ))
    } else if format == Format::Lines && options.format.is_none() && options.delimiter.is_none() {
        lookalike::remark(head)
    } else {
        None
    }
}

impl ReadOptions {
    /// The format to expect of `path`. [`Reader::format`] has the last word, since only the
    /// content tells FASTA from FASTQ, and a pipe cannot be looked into beforehand.
    pub(crate) fn format_for(&self, path: &Path) -> Format {
        self.format_by_name(path).unwrap_or_else(|| {
            let reader = path.is_file().then(|| Reader::open(path, self).ok()).flatten();
            reader.map_or(Format::Csv, |reader| reader.format())
        })
    }
}

impl fmt::Debug for Reader<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reader")
            .field("name", &self.stream.path())
            .field("format", &self.format())
            .field("line", &self.stream.line)
            .finish_non_exhaustive()
    }
}
