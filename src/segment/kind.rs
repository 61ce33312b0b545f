//! What a segment's records are. All the records of one segment are of one kind.

use serde::{Deserialize, Serialize};

use crate::Molecule;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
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
