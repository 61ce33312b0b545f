//! Works out the molecule of sequences in format 1 segments, which did not record it.

use std::ops::Range;

use super::components::part::Part;
use super::entry::Segment;
use super::kind::Kind;
use crate::values::molecule::{Composition, JUDGED_LETTERS};
use crate::{Molecule, Result};

/// In an unclassified segment of up to this many records, a query judges each record by itself.
const MOST_JUDGED_RECORDS: u32 = 4096;

impl Segment {
    fn composition(&self) -> Result<Composition> {
        let mut whole = Composition::default();
        for (byte, rows) in self.open()?.index.first_column() {
            byte.inspect(|&letter| whole.add(letter, rows.len().into()));
        }
        Ok(whole)
    }

    /// Whether [`Segment::molecules`] assumes one molecule for each file, because the segment may mix molecules and has
    /// too many records to judge one by one.
    pub(crate) fn is_judged_by_file(&self) -> Result<bool> {
        Ok(self.entry.kind == Kind::Unclassified
            && self.entry.record_count > MOST_JUDGED_RECORDS
            && !self.composition()?.is_one_nucleic_acid())
    }

    pub(crate) fn usual_molecule(&self, part: &Part) -> Result<Molecule> {
        let whole = self.composition()?;
        if whole.is_one_nucleic_acid() || part.record_count == self.entry.record_count {
            return Ok(whole.guess());
        }
        let (mut reader, mut sample) = (self.reader()?, Composition::default());
        let positions = reader.positions(part.records())?;
        sample.add_sequence(&reader.read(middle(positions))?);
        Ok(sample.guess())
    }

    /// Cuts `records`, which belong to `part`, into runs that each hold one kind of molecule.
    pub(crate) fn molecules(
        &self,
        part: &Part,
        records: Range<u32>,
    ) -> Result<Vec<(Range<u32>, Molecule)>> {
        let usual = self.usual_molecule(part)?;
        if records.is_empty()
            || self.is_judged_by_file()?
            || self.composition()?.is_one_nucleic_acid()
        {
            return Ok(vec![(records, usual)]);
        }
        let (mut reader, mut runs) = (self.reader()?, Vec::<(Range<u32>, Molecule)>::new());
        for record in records {
            let positions = reader.record(record)?.positions();
            let molecule = usual.classify_sequence(&reader.read(middle(positions))?);
            match runs.last_mut() {
                Some((run, last)) if *last == molecule => run.end += 1,
                _ => runs.push((record..record + 1, molecule)),
            }
        }
        Ok(runs)
    }
}

/// A sample of `positions` that is long enough to tell the molecule. It is taken from the middle,
/// because chromosomes start with a long run of N.
fn middle(positions: Range<u32>) -> Range<u32> {
    let len = positions.len().min(JUDGED_LETTERS) as u32;
    let start = positions.start + (positions.len() as u32 - len) / 2;
    start..start + len
}
