//! Indexes the new lines of a log that only grows, and forgets the oldest.

use std::error::Error;
use std::fs::File;
use std::io::{BufRead, BufReader, Read, Seek, SeekFrom};
use std::path::Path;

use fmstore::{AddOptions, Mode, Store, WriteOptions};

/// The note that says how many bytes of the log have been indexed.
const READ_UP_TO: &str = "read up to";

/// The note that tells this log from another that has taken its place.
const STARTS_WITH: &str = "starts with";
const START_BYTES: u64 = 256;

const BATCH_BYTES: u64 = 64 << 10;

/// Each stretch of the log is a collection, so that an old one can be dropped without sorting anything.
const STRETCH_BYTES: u64 = 2 << 20;
const KEPT_STRETCHES: u64 = 8;

fn offset_in(note: Option<Vec<u8>>) -> Result<u64, Box<dyn Error>> {
    Ok(note.map_or(Ok("0".into()), String::from_utf8)?.parse()?)
}

fn name_of(stretch: u64) -> String {
    format!("log-{stretch:08}")
}

/// Commits some whole lines, each under its offset in the log. Says whether there were any.
pub fn take_batch(
    store: &Store,
    log: &Path,
    options: &WriteOptions,
) -> Result<bool, Box<dyn Error>> {
    let mut transaction = store.transaction_with(options)?;
    // Read under the writers' lock, so that not even a second instance can take the same lines.
    let start = offset_in(transaction.note(READ_UP_TO)?)?;
    let (mut log, stretch) = (BufReader::new(File::open(log)?), start / STRETCH_BYTES);
    let (mut head, known_head) = (Vec::new(), transaction.note(STARTS_WITH)?.unwrap_or_default());
    log.by_ref().take(START_BYTES).read_to_end(&mut head)?;
    if log.get_ref().metadata()?.len() < start || !head.starts_with(&known_head) {
        return Err("it is not the log that the store has read so far".into());
    }
    log.seek(SeekFrom::Start(start))?;

    let mut writer =
        transaction.writer(name_of(stretch), &AddOptions::default().mode(Mode::Append))?;
    let (mut offset, mut line) = (start, Vec::new());
    while offset - start < BATCH_BYTES && log.read_until(b'\n', &mut line)? > 0 {
        let Some(text) = line.strip_suffix(b"\n") else { break };
        writer.push_with_id(offset, text)?;
        offset += line.len() as u64;
        line.clear();
    }
    if writer.finish()?.records == 0 {
        return Ok(false);
    }

    transaction.set_note(READ_UP_TO, offset.to_string())?;
    transaction.set_note(STARTS_WITH, head)?;
    let oldest_kept = name_of((stretch + 1).saturating_sub(KEPT_STRETCHES));
    for collection in store.snapshot()?.list()? {
        if (name_of(0).as_bytes()..oldest_kept.as_bytes()).contains(&&collection.name[..]) {
            transaction.remove(collection.name)?;
        }
    }
    transaction.commit()?;
    Ok(true)
}
