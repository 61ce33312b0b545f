//! Whether a sequence is DNA, RNA or a protein, going by its letters.

use std::fmt;
use std::str::FromStr;

use crate::Error;

/// The kind of a biological sequence. It decides whether there is a second strand, and how bases are complemented.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Molecule {
    /// DNA, in which A pairs with T.
    Dna,
    /// RNA, in which A pairs with U.
    Rna,
    /// A protein, which has no second strand.
    Protein,
}

impl fmt::Display for Molecule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Molecule::Dna => "dna",
            Molecule::Rna => "rna",
            Molecule::Protein => "protein",
        })
    }
}

impl FromStr for Molecule {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        match name.to_ascii_lowercase().as_str() {
            "dna" => Ok(Molecule::Dna),
            "rna" => Ok(Molecule::Rna),
            "protein" => Ok(Molecule::Protein),
            _ => Err(Error::invalid(format_args!(
                "unknown molecule '{name}'; the molecules are dna, rna and protein"
            ))),
        }
    }
}

/// How many letters of a sequence are looked at to decide its molecule.
pub(crate) const JUDGED_LETTERS: usize = 256;

/// How often each class of upper-case letter occurs. N, X, gaps and stops are `Silent`: they say nothing about the
/// molecule.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Composition([u64; Class::Silent as usize + 1]);

#[derive(Clone, Copy, PartialEq)]
enum Class {
    A,
    C,
    G,
    T,
    U,
    /// An IUPAC code for several bases, which is an amino acid too.
    Ambiguous,
    OnlyInProteins,
    Silent,
}

static CLASSES: [Class; 256] = {
    let (mut classes, mut letter) = ([Class::Silent; 256], b'A');
    while letter <= b'Z' {
        classes[letter as usize] = match letter {
            b'A' => Class::A,
            b'C' => Class::C,
            b'G' => Class::G,
            b'T' => Class::T,
            b'U' => Class::U,
            b'N' | b'X' => Class::Silent,
            b'E' | b'F' | b'I' | b'J' | b'L' | b'O' | b'P' | b'Q' | b'Z' => Class::OnlyInProteins,
            _ => Class::Ambiguous,
        };
        letter += 1;
    }
    classes
};

impl Composition {
    pub(crate) fn add(&mut self, letter: u8, count: u64) {
        self.0[CLASSES[usize::from(letter)] as usize] += count;
    }

    /// Counts the first `JUDGED_LETTERS` letters of `sequence` that are not `Silent`.
    pub(crate) fn add_sequence(&mut self, sequence: &[u8]) {
        let telling =
            sequence.iter().filter(|&&letter| CLASSES[usize::from(letter)] != Class::Silent);
        telling.take(JUDGED_LETTERS).for_each(|&letter| self.add(letter, 1));
    }

    fn count(&self, class: Class) -> u64 {
        self.0[class as usize]
    }

    fn bases(&self) -> &[u64] {
        &self.0[..=Class::U as usize]
    }

    fn letters(&self) -> u64 {
        self.0[..Class::Silent as usize].iter().sum()
    }

    fn has_bases(&self, percent: u64) -> bool {
        100 * self.bases().iter().sum::<u64>() >= percent * self.letters()
    }

    fn is_surely_protein(&self) -> bool {
        20 * self.count(Class::OnlyInProteins) > self.letters() && !self.has_bases(75)
    }

    /// Whether the letters are so typical of DNA or RNA that they are unlikely to be a peptide.
    fn is_surely_nucleotides(&self) -> bool {
        let different = self.bases().iter().filter(|&&count| count > 0).count();
        match self.letters() {
            ..7 => false,
            7..32 => different >= 3 && self.has_bases(100),
            _ => self.count(Class::OnlyInProteins) == 0 && self.has_bases(90),
        }
    }

    /// Whether the letters look like DNA alone or RNA alone: at least 90% bases, no letter that only proteins have, and
    /// not both T and U.
    pub(crate) fn is_one_nucleic_acid(&self) -> bool {
        self.count(Class::OnlyInProteins) == 0
            && self.count(Class::T).min(self.count(Class::U)) == 0
            && self.has_bases(90)
    }

    /// The likeliest molecule, for letters that come with no other evidence.
    pub(crate) fn guess(&self) -> Molecule {
        self.molecule_given_usual(if self.has_bases(50) {
            Molecule::Dna
        } else {
            Molecule::Protein
        })
    }

    /// Whether [`Composition::guess`] could well be wrong.
    pub(crate) fn is_doubtful(&self) -> bool {
        let (t, u) = (self.count(Class::T), self.count(Class::U));
        !self.is_surely_protein() && (!self.has_bases(90) || 10 * t.min(u) > t.max(u))
    }

    /// The molecule of one sequence in a file whose sequences are mostly `usual`. The answer is `usual` unless the
    /// letters contradict it.
    pub(crate) fn molecule_given_usual(&self, usual: Molecule) -> Molecule {
        if self.is_surely_protein() || (usual == Molecule::Protein && !self.is_surely_nucleotides())
        {
            return Molecule::Protein;
        }
        match self.count(Class::U).cmp(&self.count(Class::T)) {
            std::cmp::Ordering::Greater => Molecule::Rna,
            std::cmp::Ordering::Equal if usual == Molecule::Rna => Molecule::Rna,
            _ => Molecule::Dna,
        }
    }
}

impl Molecule {
    /// The molecule of `sequence`, in a file whose sequences are mostly `self`.
    pub(crate) fn classify_sequence(self, sequence: &[u8]) -> Molecule {
        let mut composition = Composition::default();
        composition.add_sequence(sequence);
        composition.molecule_given_usual(self)
    }
}

#[cfg(test)]
mod tests {
    use super::Molecule::*;
    use super::*;

    #[test]
    fn letters_decide_where_they_can_and_the_file_where_they_cannot() {
        let gap_first = "N".repeat(5000) + "ACGUACGUACGU";
        for (letters, alone, is_doubtful, among_dna_rna_protein) in [
            ("GATTACA", Dna, false, [Dna, Dna, Dna]),
            ("GGUUCUUCGG", Rna, false, [Rna, Rna, Rna]),
            (&gap_first, Rna, false, [Rna, Rna, Rna]),
            ("MKKTAYIAKQRQISFVKSH", Protein, false, [Protein; 3]),
            ("GGCCAA", Dna, false, [Dna, Rna, Protein]),
            ("GTGYCAGCMGCCGCGGTAA", Dna, true, [Dna, Dna, Protein]),
            ("ACGTACGIACGT", Dna, false, [Dna, Dna, Protein]),
            ("MKKSHVDA", Protein, true, [Dna, Rna, Protein]),
            ("", Dna, false, [Dna, Rna, Protein]),
        ] {
            let mut composition = Composition::default();
            composition.add_sequence(letters.as_bytes());
            assert_eq!(
                (composition.guess(), composition.is_doubtful()),
                (alone, is_doubtful),
                "{letters}"
            );
            let among =
                [Dna, Rna, Protein].map(|usual| usual.classify_sequence(letters.as_bytes()));
            assert_eq!(among, among_dna_rna_protein, "{letters}");
        }
    }
}
