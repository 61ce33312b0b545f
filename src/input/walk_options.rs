//! Which files of a directory to take.

use std::path::Path;

use ignore::WalkBuilder;
use serde::{Deserialize, Serialize};

use super::globs::{self, NameFilter};

/// Which files of a directory to take. The default leaves out hidden, ignored and binary ones.
#[derive(Clone, Debug, Default)]
pub struct WalkOptions(pub(crate) FileChoice);

/// What [`WalkOptions`] say, in the form that a store remembers.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct FileChoice {
    pub hidden: bool,
    pub no_ignore: bool,
    pub binary: bool,
    pub follows_links: bool,
    pub max_file_bytes: Option<u64>,
    globs: Vec<String>,
    caseless_globs: Vec<String>,
    /// The names of ripgrep's file types, each with `true` to take its files or `false` to leave them out.
    types: Vec<(String, bool)>,
    /// The directory's path as it was given, which globs may start with.
    given_path: String,
}

impl WalkOptions {
    /// Takes hidden files and directories too.
    #[must_use]
    pub fn hidden(mut self, yes: bool) -> Self {
        self.0.hidden = yes;
        self
    }

    /// Disregards `.gitignore`, `.ignore`, `.rgignore` and Git's exclude files.
    #[must_use]
    pub fn no_ignore(mut self, yes: bool) -> Self {
        self.0.no_ignore = yes;
        self
    }

    /// Takes files with a NUL in their first 64 KiB too.
    #[must_use]
    pub fn binary(mut self, yes: bool) -> Self {
        self.0.binary = yes;
        self
    }

    /// Takes only files that match one of the globs; a glob that starts with `!` leaves files out.
    /// Globs are written as in a `.gitignore` in the walked directory, and later ones win. They may
    /// also start with the directory's path as it was given, or with its label.
    #[must_use]
    pub fn glob(mut self, glob: impl Into<String>) -> Self {
        self.0.globs.push(glob.into());
        self
    }

    /// As [`WalkOptions::glob`], but ignoring case. These globs are applied after the case-sensitive ones, and so win
    /// over them.
    #[must_use]
    pub fn iglob(mut self, glob: impl Into<String>) -> Self {
        self.0.caseless_globs.push(glob.into());
        self
    }

    /// Takes only files of this ripgrep file type, such as `rust`. Call it again to allow more types.
    #[must_use]
    pub fn file_type(mut self, name: impl Into<String>) -> Self {
        self.0.types.push((name.into(), true));
        self
    }

    /// Leaves out the files of this ripgrep file type.
    #[must_use]
    pub fn not_file_type(mut self, name: impl Into<String>) -> Self {
        self.0.types.push((name.into(), false));
        self
    }

    /// Follows symbolic links. A loop or a broken link gets a warning.
    #[must_use]
    pub fn follow_links(mut self, yes: bool) -> Self {
        self.0.follows_links = yes;
        self
    }

    /// Leaves out files of more bytes than this.
    #[must_use]
    pub fn max_file_bytes(mut self, bytes: u64) -> Self {
        self.0.max_file_bytes = Some(bytes);
        self
    }
}

impl FileChoice {
    /// A copy that records how globs spell `dir`, so that they keep their meaning from another working directory.
    pub(crate) fn for_directory(&self, dir: &Path) -> Self {
        let has_globs = !(self.globs.is_empty() && self.caseless_globs.is_empty());
        FileChoice {
            given_path: if has_globs { globs::given_path(dir) } else { String::new() },
            ..self.clone()
        }
    }

    /// Whether globs or types choose among the files.
    #[cfg(feature = "grep")]
    pub(crate) fn goes_by_names(&self) -> bool {
        !(self.globs.is_empty() && self.caseless_globs.is_empty() && self.types.is_empty())
    }

    /// The globs and types, for files that are listed and not walked.
    pub(crate) fn name_filter(&self) -> Result<NameFilter, ignore::Error> {
        let types = globs::file_types(&self.types)?;
        NameFilter::new(".".as_ref(), [&self.globs, &self.caseless_globs], types)
    }

    /// A walker over `dir` with these choices. `dir` must have its links resolved. Globs may start with `label`.
    pub(super) fn walker(&self, dir: &Path, label: &[u8]) -> Result<WalkBuilder, ignore::Error> {
        let prefixes = [self.given_path.clone(), String::from_utf8_lossy(label).into_owned()];
        let globs = globs::overrides([&self.globs, &self.caseless_globs], dir, &prefixes)?;
        let mut builder = WalkBuilder::new(dir);
        builder.standard_filters(!self.no_ignore).hidden(!self.hidden).overrides(globs);
        builder.types(globs::file_types(&self.types)?).max_filesize(self.max_file_bytes);
        builder.follow_links(self.follows_links);
        // Git matches its global ignore file from the top of the repository, wherever it is run.
        builder.current_dir(dir.ancestors().find(|it| it.join(".git").exists()).unwrap_or(dir));
        if !self.no_ignore {
            builder.add_custom_ignore_filename(".rgignore");
        }
        Ok(builder)
    }
}
