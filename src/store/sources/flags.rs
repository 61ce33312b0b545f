//! The options that a source was added with, which an update goes by.

use std::path::Path;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::Molecule;
use crate::input::{FileChoice, ReadOptions, SavedReadOptions};
use crate::segment::Kind;
use crate::store::options::AddOptions;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Flags {
    read: SavedReadOptions,
    pub walk: FileChoice,
    molecule: Option<Kind>,
    #[serde(skip)]
    pub later: LaterFlags,
}

/// The flags that format 2 lacked. They are stored apart, so that its rows read as they are.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct LaterFlags {
    /// Whether archives inside a directory or another archive are opened.
    pub archives: bool,
    pub revision: Option<String>,
}

impl Flags {
    pub(crate) fn of(options: &AddOptions) -> Self {
        let molecule = options.molecule.map(Kind::from);
        let later = LaterFlags { archives: options.opens_archives, revision: None };
        Flags { read: (&options.read).into(), walk: options.walk.0.clone(), molecule, later }
    }

    pub(crate) fn at_revision(&self, revision: Option<&String>) -> Self {
        Flags { later: LaterFlags { revision: revision.cloned(), ..self.later }, ..self.clone() }
    }

    /// The flags for the source at `path`, in a form that no longer depends on the working directory.
    pub(crate) fn for_path(self: &Arc<Self>, path: &Path) -> Arc<Self> {
        let walk = self.walk.for_directory(path);
        if walk == self.walk {
            Arc::clone(self)
        } else {
            Arc::new(Flags { walk, ..Flags::clone(self) })
        }
    }

    pub(crate) fn read(&self) -> ReadOptions {
        let read = ReadOptions::from(&self.read);
        if self.walk.binary { read.binary(true) } else { read }
    }

    pub(crate) fn molecule(&self) -> Option<Molecule> {
        let all = [Molecule::Dna, Molecule::Rna, Molecule::Protein];
        all.into_iter().find(|&molecule| Some(molecule.into()) == self.molecule)
    }

    /// Whether these flags choose the same files and read them the same way as `earlier`, and so replace them.
    pub(crate) fn supersede(&self, earlier: &Flags) -> bool {
        self.walk == earlier.walk && self.read().signature() == earlier.read().signature()
    }
}
