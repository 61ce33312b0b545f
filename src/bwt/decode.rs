//! Decodes BWT files in all three forms: bare, framed and run-length pair.

use std::fs::File;
use std::io::{BufReader, Read, Write};
use std::path::Path;

use rayon::prelude::*;

use super::compressed_block::{FrameBlock, MAX_COMPRESSED_TEXT};
use super::files::BwtFiles;
use super::frame::{FrameReader, SIGNATURE, blocks_per_batch, output_error, read_up_to};
use super::{MAX_TRANSFORM_BYTES, bare, run_length, too_large};
use crate::{Error, ErrorKind, Result};

/// The bytes that [`encode`](super::encode()) or [`compress`](super::compress) turned into `bytes`.
///
/// The whole result is held in memory; [`decode_file`] streams a compressed file instead.
///
/// # Errors
///
/// [`ErrorKind::BadInput`] if `bytes` is no valid BWT, and [`ErrorKind::TooLarge`] for a bare BWT
/// of 2 GiB or more, or a result for which there is no memory.
pub fn decode(bytes: &[u8]) -> Result<Vec<u8>> {
    decode_within(bytes, usize::MAX)
}

/// Like `decode`, but fails if the result would exceed `max_bytes`, before decoding that much.
pub(crate) fn decode_within(bytes: &[u8], max_bytes: usize) -> Result<Vec<u8>> {
    let max_rows = max_bytes.min(MAX_TRANSFORM_BYTES);
    match bytes.strip_prefix(SIGNATURE) {
        Some(rest) => collect_blocks(FrameReader::start(rest)?, max_bytes),
        None if bytes.len() > max_rows => Err(too_large(max_rows)),
        None => bare::decode(bytes),
    }
}

/// Writes the original bytes of the BWT at `path` to `output`, and flushes it.
///
/// `path` is a bare or framed file, or a run-length pair named as `X.s`, `X.b` or `X`. Blocks are
/// written once they are verified, so sound ones may precede an error about a later one.
///
/// # Errors
///
/// Those of [`decode`] and [`source_files`](super::source_files), and [`ErrorKind::Io`], whose
/// [`io_kind`](Error::io_kind) tells a closed pipe from other failures.
pub fn decode_file(path: impl AsRef<Path>, mut output: impl Write) -> Result<()> {
    let source = BwtFiles::find(path.as_ref())?;
    let named = |error: Error| source.name_in(error);
    match open(&source, usize::MAX).map_err(named)? {
        Opened::Column(column) => {
            output.write_all(&bare::decode(&column).map_err(named)?).map_err(output_error)?;
        }
        Opened::Framed(mut reader) => {
            while let Some(texts) = decode_batch(&mut reader).map_err(named)? {
                texts.iter().try_for_each(|text| output.write_all(text)).map_err(output_error)?;
            }
        }
    }
    output.flush().map_err(output_error)
}

/// The original bytes of the BWT at `path`, in any form. More than `max_bytes` of them are refused
/// before anything is decoded. A framed file may hold any bytes, so the caller checks the records.
pub(crate) fn read_record_file(path: &Path, max_bytes: usize) -> Result<Vec<u8>> {
    let source = BwtFiles::find(path)?;
    let text = open(&source, max_bytes).and_then(|opened| match opened {
        Opened::Column(column) => bare::decode(&column),
        Opened::Framed(reader) => collect_blocks(reader, max_bytes),
    });
    text.map_err(|error| source.name_in(error))
}

enum Opened {
    /// The last column of a record file, within the size limit given to `open`.
    Column(Vec<u8>),
    Framed(FrameReader<BufReader<File>>),
}

fn open(source: &BwtFiles, max_bytes: usize) -> Result<Opened> {
    let max_rows = max_bytes.min(MAX_TRANSFORM_BYTES);
    let open_file = |path| File::open(path).map_err(|cause| Error::io("cannot open", cause));
    let column = match source {
        BwtFiles::Single(path) => {
            let file = open_file(path)?;
            let start = read_up_to(&file, SIGNATURE.len())?;
            if start == SIGNATURE {
                return FrameReader::start(BufReader::new(file)).map(Opened::Framed);
            }
            read_within(&start, &file, max_rows)?
        }
        BwtFiles::Pair { run_bytes, run_starts } => {
            let run_starts = read_within(&[], &open_file(run_starts)?, max_rows.div_ceil(8))?;
            let run_bytes = read_within(&[], &open_file(run_bytes)?, max_rows)?;
            (run_bytes.zip(run_starts))
                .map(|(run_bytes, run_starts)| run_length::expand(&run_bytes, &run_starts))
                .transpose()?
        }
    };
    let column = column.filter(|column| column.len() <= max_rows);
    column.map(Opened::Column).ok_or_else(|| too_large(max_rows))
}

/// Reads the rest of `file` and returns it after `start`, the bytes already read. `None` if the total exceeds
/// `max_bytes`.
fn read_within(start: &[u8], file: &File, max_bytes: usize) -> Result<Option<Vec<u8>>> {
    if file.metadata().is_ok_and(|metadata| metadata.len() > max_bytes as u64) {
        return Ok(None);
    }
    // A pipe does not report its length, so the read itself is limited too.
    let bytes = read_up_to(start.chain(file), max_bytes + 1)?;
    Ok((bytes.len() <= max_bytes).then_some(bytes))
}

/// The texts of the next few blocks, or `None` after the last.
fn decode_batch(reader: &mut FrameReader<impl Read>) -> Result<Option<Vec<Vec<u8>>>> {
    let mut blocks: Vec<FrameBlock> = Vec::new();
    // A plain block can be far larger than a compressed one, and then ends its batch.
    while blocks.len() < blocks_per_batch()
        && blocks.last().is_none_or(|block| block.text_len <= MAX_COMPRESSED_TEXT)
        && let Some(block) = reader.next_block(|_| Ok(()))?
    {
        blocks.push(block);
    }
    if blocks.is_empty() { Ok(None) } else { decode_blocks(blocks).map(Some) }
}

fn decode_blocks(blocks: Vec<FrameBlock>) -> Result<Vec<Vec<u8>>> {
    blocks.into_par_iter().map(FrameBlock::into_text).collect()
}

/// Reads every block before decoding one, so that an overlong or damaged file costs little.
fn collect_blocks(mut reader: FrameReader<impl Read>, max_bytes: usize) -> Result<Vec<u8>> {
    let mut room = max_bytes;
    let mut admit = |text_len| {
        room = room.checked_sub(text_len).ok_or_else(|| too_large(max_bytes))?;
        Ok(())
    };
    let mut blocks = Vec::new();
    while let Some(block) = reader.next_block(&mut admit)? {
        blocks.push(block);
    }
    if blocks.len() == 1 {
        return blocks.remove(0).into_text();
    }

    let total = max_bytes - room;
    let mut whole = Vec::new();
    whole.try_reserve_exact(total).map_err(|_| {
        let message = format!("it decodes to {total} bytes, for which there is no memory");
        Error::new(ErrorKind::TooLarge, message)
    })?;
    let mut blocks = blocks.into_iter();
    while blocks.len() > 0 {
        for text in decode_blocks(blocks.by_ref().take(blocks_per_batch()).collect())? {
            whole.extend_from_slice(&text);
        }
    }
    Ok(whole)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bwt::{compress, encode};

    #[test]
    fn the_limit_on_output_is_exact_in_every_form() {
        let text = b"[1]aaaaaaaaaa";
        let mut compressed = Vec::new();
        compress(&text[..], &mut compressed).unwrap();
        let dir = tempfile::tempdir().unwrap();
        let files = [
            ("bare", encode(text).unwrap()),
            ("compressed", compressed),
            ("pair.s", b"[a1a]".to_vec()),
            ("pair.b", vec![0b1111_0000, 0b0000_1111]),
        ];
        for (name, bytes) in &files {
            std::fs::write(dir.path().join(name), bytes).unwrap();
        }
        for (name, _) in files {
            let path = dir.path().join(name);
            assert_eq!(read_record_file(&path, text.len()).unwrap(), text, "{name}");
            for max_bytes in 0..text.len() {
                let error = read_record_file(&path, max_bytes).unwrap_err();
                assert_eq!(error.kind(), ErrorKind::TooLarge, "{name}");
            }
        }
    }
}
