//! Tells the kind of each record of one input.

use std::path::Path;

use crate::Molecule;
use crate::diagnostics::{Message, Setting, message};
use crate::input::{ReadOptions, Reader};
use crate::segment::Kind;
use crate::values::molecule::Composition;

pub(super) struct Classifier {
    /// The molecule that most of the input's sequences are; `None` for text.
    usual: Option<Molecule>,
    /// Whether a record's own letters can overrule `usual`.
    is_guessed: bool,
    is_doubtful: bool,
    has_proteins: bool,
    has_nucleotides: bool,
}

impl Classifier {
    /// Guesses from the first records of `reader`, unless the caller has `told` the molecule.
    /// Nothing may have been read from `reader` yet.
    pub(super) fn new(reader: &Reader, name: &str, told: Option<Molecule>) -> Self {
        let is_sequence = reader.format().is_sequence();
        let mut classifier = Classifier {
            usual: told.filter(|_| is_sequence),
            is_guessed: is_sequence && told.is_none(),
            is_doubtful: false,
            has_proteins: false,
            has_nucleotides: false,
        };
        if classifier.is_guessed {
            let letters = first_letters(reader);
            let mut extensions = Path::new(name)
                .file_name()
                .and_then(|name| name.to_str())
                .unwrap_or(name)
                .split('.')
                .skip(1);
            let is_named_protein =
                extensions.any(|extension| extension.eq_ignore_ascii_case("faa"));
            let usual = if is_named_protein {
                letters.molecule_given_usual(Molecule::Protein)
            } else {
                letters.guess()
            };
            classifier.usual = Some(usual);
            classifier.is_doubtful = letters.is_doubtful() && !is_named_protein;
        }
        classifier
    }

    pub(super) fn usual_kind(&self) -> Kind {
        self.usual.map_or(Kind::Text, Kind::from)
    }

    #[inline]
    pub(super) fn kind_of(&mut self, record: &[u8]) -> Kind {
        let Some(usual) = self.usual.filter(|_| self.is_guessed) else { return self.usual_kind() };
        let molecule = usual.classify_sequence(record);
        self.has_proteins |= molecule == Molecule::Protein;
        self.has_nucleotides |= molecule != Molecule::Protein;
        molecule.into()
    }

    /// A remark for the user, if the guess of the molecule was close. Call it after the last record.
    pub(super) fn remark(&self) -> Option<Message> {
        let guess = if self.has_proteins && self.has_nucleotides {
            "some sequences are taken for proteins and others for nucleotides".into()
        } else {
            format!("the sequences are taken for {}", self.usual.filter(|_| self.is_doubtful)?)
        };
        Some(message!(
            "{guess}, which decides their other strand; ",
            Setting::Molecule,
            " settles it"
        ))
    }
}

fn first_letters(reader: &Reader) -> Composition {
    let (mut letters, options) =
        (Composition::default(), ReadOptions::default().format(reader.format()));
    if let Ok(mut head) = Reader::new(reader.head(), "", &options) {
        // The last record of the head may be cut off, and is then an error.
        while let Ok(Some(record)) = head.next_record() {
            letters.add_sequence(record.text);
        }
    }
    letters
}
