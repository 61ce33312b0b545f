//! What a segment's records are. All the records of one segment are of one kind.

use serde::{Deserialize, Serialize};

use super::collection::Piece;
use super::handle::Segment;
use crate::molecule::{Composition, JUDGED_LETTERS};
use crate::{Molecule, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Kind {
    Text,
    /// Sequences from format 1, which did not record their molecule and may mix several.
    Unclassified,
    Dna,
    Rna,
    Protein,
}

impl Kind {
    pub(crate) const ALL: [Kind; 5] =
        [Kind::Text, Kind::Unclassified, Kind::Dna, Kind::Rna, Kind::Protein];

    /// Sequences are stored in upper case, and so are the patterns that they are searched for.
    pub(crate) fn is_sequence(self) -> bool {
        self != Kind::Text
    }

    pub(crate) fn has_two_strands(self) -> bool {
        matches!(self, Kind::Dna | Kind::Rna)
    }
}

impl From<Molecule> for Kind {
    fn from(molecule: Molecule) -> Kind {
        match molecule {
            Molecule::Dna => Kind::Dna,
            Molecule::Rna => Kind::Rna,
            Molecule::Protein => Kind::Protein,
        }
    }
}

impl Segment {
    /// The usual molecule of `piece`, one of this unclassified segment's.
    pub(crate) fn guess_molecule(&self, piece: &Piece) -> Result<Molecule> {
        let mut whole = Composition::default();
        for (byte, rows) in self.open()?.index.first_column() {
            byte.inspect(|&letter| whole.add(letter, rows.len().into()));
        }
        if whole.is_one_nucleic_acid() || piece.part.record_count == self.entry.record_count {
            return Ok(whole.guess());
        }
        // The middle, since chromosomes start with a long run of N.
        let mut reader = self.reader()?;
        let positions = reader.positions(piece.part.records())?;
        let len = positions.len().min(JUDGED_LETTERS) as u32;
        let start = positions.start + (positions.len() as u32 - len) / 2;
        let mut sample = Composition::default();
        sample.add_sequence(&reader.read(start..start + len)?);
        Ok(sample.guess())
    }
}
