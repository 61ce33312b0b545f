//! Checks every page of a segment, and that its components agree with each other.

use super::entry::Segment;
use crate::fm::FILLER;
use crate::{Cancel, Error, Result};

const WINDOW_BYTES: usize = 1 << 20;

impl Segment {
    pub(crate) fn check(&self, cancel: &Cancel) -> Result<()> {
        self.check_pages()?;
        let loaded = self.load_index()?;
        let mut reader = loaded.reader()?;
        let text = reader.index.decode_checked(cancel)?;
        if text.len() != self.len() as usize {
            return Err(Error::damaged("an index is not as long as the catalogue says"));
        }
        for (start, window) in (0..).step_by(WINDOW_BYTES).zip(text.chunks(WINDOW_BYTES)) {
            cancel.check()?;
            if reader.read(start..start + window.len() as u32)? != window {
                return Err(Error::damaged("an index does not spell its text"));
            }
        }
        let mut next_start = 0;
        for number in 0..self.entry.record_count {
            let record = reader.record(number)?;
            if record.start != next_start || text.get(record.end as usize) != Some(&FILLER) {
                return Err(Error::damaged("a record's boundary is not at a separator"));
            }
            next_start = record.end + 1;
        }
        let contents = reader.contents;
        let ids = contents.ids.unpack_all()?;
        let (ids, records) = (ids.iter().map(|(_, id)| id), self.entry.record_count as usize);
        if let Some(names) = contents.names
            && !names.agrees_with(ids, records, &contents.records)?
        {
            return Err(Error::damaged("the index of names does not match the names"));
        }
        for list in [&contents.fields, &contents.layouts, &contents.payloads] {
            list.any_within(0..u32::MAX, |_, _| Ok(false))?;
        }
        self.tallies.iter().try_for_each(|tally| tally.check(cancel))
    }
}
