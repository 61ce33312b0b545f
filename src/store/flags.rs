//! The options that a source was added with, which an update goes by.

use serde::{Deserialize, Serialize};

use super::options::AddOptions;
use crate::Molecule;
use crate::input::{FileChoice, ReadOptions, SavedReadOptions};
use crate::segment::Kind;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Flags {
    read: SavedReadOptions,
    pub walk: FileChoice,
    molecule: Option<Kind>,
}

impl Flags {
    pub(super) fn of(options: &AddOptions) -> Self {
        let molecule = options.molecule.map(Kind::from);
        Flags { read: (&options.read).into(), walk: options.walk.0.clone(), molecule }
    }

    pub(super) fn with_walk(self, walk: FileChoice) -> Self {
        Flags { walk, ..self }
    }

    pub(super) fn read(&self) -> ReadOptions {
        let read = ReadOptions::from(&self.read);
        if self.walk.binary { read.binary(true) } else { read }
    }

    pub(super) fn molecule(&self) -> Option<Molecule> {
        let all = [Molecule::Dna, Molecule::Rna, Molecule::Protein];
        all.into_iter().find(|&molecule| Some(molecule.into()) == self.molecule)
    }

    /// Whether these take the place of `earlier`, rather than add other files or records.
    pub(super) fn supersede(&self, earlier: &Flags) -> bool {
        self.walk == earlier.walk && self.read().signature() == earlier.read().signature()
    }
}
