//! Reads files into one collection.

use std::collections::HashSet;

use super::appender::{Appender, Cuts};
use super::edit::Edit;
use super::fingerprint::FileState;
use super::listing::{Listing, Source};
use super::pipeline::Pipeline;
use super::{AddOptions, Added, Mode};
use crate::input::{Format, ReadOptions, Reader};
use crate::segment::Part;
use crate::{Error, ErrorKind, Id, Result};

/// `options`, with no larger a record than the memory allows.
pub(super) fn limited(options: &ReadOptions, pipeline: &Pipeline) -> ReadOptions {
    options.clone().within_memory(pipeline.max_record_bytes())
}

/// What to say of a named file or a stream that is about to be read as lines, and hardly is lines.
pub(super) fn format_notice(reader: &Reader, options: &ReadOptions, shown: &str) -> Option<String> {
    if reader.format() != Format::Lines {
        None
    } else if reader.is_tar_archive() {
        Some(format!(
            "{shown} is a tar archive, and archives are not unpacked; unpack it and add the directory"
        ))
    } else if reader.is_binary() {
        Some(format!(
            "{shown} holds NUL bytes, which are kept as they are; if it is text, name its --encoding"
        ))
    } else if options.explicit_format().is_none() {
        let format = reader.evident_sequence_format()?;
        Some(format!(
            "{shown} looks like sequences but is read as lines; --format {format} would read the sequences"
        ))
    } else {
        None
    }
}

pub(super) struct Adder<'a> {
    edit: &'a mut Edit,
    pipeline: &'a mut Pipeline,
    options: &'a AddOptions,
    added: &'a mut Added,
    not_utf8: &'a mut Vec<String>,
    cuts: Cuts,
}

impl<'a> Adder<'a> {
    pub(super) fn new(
        edit: &'a mut Edit,
        pipeline: &'a mut Pipeline,
        options: &'a AddOptions,
        added: &'a mut Added,
        not_utf8: &'a mut Vec<String>,
    ) -> Self {
        Adder { edit, pipeline, options, added, not_utf8, cuts: Cuts::default() }
    }

    pub(super) fn add_listing(&mut self, listing: &Listing, total_bytes: u64) -> Result<()> {
        self.added.collections += 1;
        let expected = listing.sources.iter().map(Source::expected_bytes).sum();
        self.cuts = Cuts {
            segment_bytes: self.pipeline.segment_bytes(expected, total_bytes),
            expected,
            ..Cuts::default()
        };
        if self.options.mode == Mode::Update {
            let present: HashSet<&[u8]> =
                listing.sources.iter().map(|source| &source.label[..]).collect();
            let is_gone =
                |label: &&Vec<u8>| !present.contains(&label[..]) && !listing.is_out_of_sight(label);
            for label in self.edit.labels.keys().filter(is_gone).cloned().collect::<Vec<_>>() {
                self.edit.remove_label(&label);
                self.added.dropped += 1;
            }
        }
        let mut sources: Vec<&Source> = listing.sources.iter().collect();
        sources.sort_by_key(|source| &source.label);
        let mut failures = Vec::new();
        for &source in &sources {
            self.pipeline.advance(0)?;
            match self.add_source(source)? {
                Err(error) if source.is_walked => failures.push(error),
                outcome => outcome?,
            }
        }
        // Options that suit none of a directory's files are a mistake, not some bad files.
        if failures.len() > 1 && failures.len() == sources.len() {
            return Err(failures.swap_remove(0));
        }
        self.added.unreadable += failures.len() as u64;
        self.added.warnings.extend(failures.iter().map(Error::to_string));
        Ok(())
    }

    /// The inner error is the file's, and leaves its label as it was; the outer is the store's.
    fn add_source(&mut self, source: &Source) -> Result<Result<()>> {
        let mut options = limited(&self.options.read, self.pipeline);
        if source.is_forced_to_lines {
            options = options.format(Format::Lines);
        }
        let state = match FileState::of(&source.path, &source.metadata, &options) {
            Ok(state) => state,
            Err(error) => return Ok(Err(error)),
        };
        let is_update = self.options.mode == Mode::Update;
        if is_update
            && self.edit.labels.get(&source.label).is_some_and(|pieces| state.is_indexed_as(pieces))
        {
            self.added.unchanged += 1;
            return self.pipeline.advance(source.metadata.len()).map(Ok);
        }
        let reader = match Reader::open(&source.path, &options) {
            Ok(reader) => reader,
            Err(error) => return Ok(Err(error)),
        };
        if source.is_walked && reader.is_binary() && !self.options.walk.takes_binary() {
            self.added.binary += 1;
            return self.pipeline.advance(source.metadata.len()).map(Ok);
        }
        let shown = source.path.to_string_lossy();
        if !source.is_walked {
            self.added.notices.extend(format_notice(&reader, &options, &shown));
        }
        self.add_input(reader, &source.label, &shown, Some(&state))
    }

    pub(super) fn add_input(
        &mut self,
        mut reader: Reader,
        label: &[u8],
        shown: &str,
        state: Option<&FileState>,
    ) -> Result<Result<()>> {
        let (earlier, replaces) = (self.edit.piece_count(label), self.options.mode == Mode::Update);
        let next_number = if replaces { 1 } else { self.edit.next_number(label) };
        let format = reader.format();
        let shift =
            if matches!(format, Format::Bracket | Format::Bwt) { 0 } else { next_number - 1 };
        let head =
            Part { label: label.to_vec(), starts_input: true, next_number, ..Part::default() };
        let mut appender =
            Appender::begin(self.edit, self.pipeline, self.cuts, format.is_sequence(), head)?;

        let (mut records, mut raw_bytes, mut plain_bytes) = (0, 0, 0);
        let outcome = loop {
            let has_ended = match reader.next_record() {
                Ok(Some(record)) => {
                    let id = if let Id::Number(number) = record.id {
                        Id::Number(number.wrapping_add(shift))
                    } else {
                        record.id
                    };
                    appender.push(id, record.text, record.layout)?;
                    false
                }
                Ok(None) => true,
                Err(error) => break Err(error),
            };
            if records == 0 {
                appender.part.origin = reader.origin();
            }
            appender.part.input_bytes +=
                reader.plain_bytes() - std::mem::replace(&mut plain_bytes, reader.plain_bytes());
            appender.pipeline.advance(
                reader.raw_bytes() - std::mem::replace(&mut raw_bytes, reader.raw_bytes()),
            )?;
            if has_ended {
                break state.map(|state| state.fingerprint(reader.content_hash())).transpose();
            }
            records += 1;
        };
        appender.part.fingerprint = outcome.as_ref().ok().copied().flatten();
        self.cuts = appender.finish();
        if let Err(error) = outcome {
            self.edit.remove_pieces(label, earlier..self.edit.piece_count(label));
            return if error.kind() == ErrorKind::Cancelled { Err(error) } else { Ok(Err(error)) };
        }
        if replaces {
            self.edit.remove_pieces(label, 0..earlier);
        }
        let notes = reader.notes();
        self.not_utf8.extend((notes.not_utf8 && !reader.is_binary()).then(|| shown.to_owned()));
        self.added.missing_fields += notes.missing_fields;
        self.added.files += 1;
        self.added.records += records;
        self.added.input_bytes += plain_bytes;
        Ok(Ok(()))
    }
}
