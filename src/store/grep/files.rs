//! Which files a search takes, by ripgrep's rules.

use std::path::{Path, PathBuf};

use ignore::WalkBuilder;
use ignore::types::TypesBuilder;

use crate::input::NameFilter;
use crate::{Error, Result};

/// The files to search. A field that has no comment is ripgrep's flag of that name.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
#[expect(missing_docs)]
pub struct Files {
    /// Files and directories. With none, it is the working directory, and paths have nothing in front.
    pub paths: Vec<PathBuf>,
    /// The store to use. By default it is the nearest file `.fmstore` in or above each directory.
    pub store: Option<PathBuf>,
    /// The threads that walk; 0 for one on each core. With 1, the paths are visited in their order.
    pub threads: usize,
    pub hidden: bool,
    pub follow: bool,
    pub one_file_system: bool,
    pub max_depth: Option<usize>,
    pub max_filesize: Option<u64>,
    pub no_ignore_dot: bool,
    pub no_ignore_exclude: bool,
    pub no_ignore_global: bool,
    pub no_ignore_parent: bool,
    pub no_ignore_vcs: bool,
    pub no_require_git: bool,
    pub ignore_file: Vec<PathBuf>,
    pub ignore_file_case_insensitive: bool,
    pub glob: Vec<String>,
    pub iglob: Vec<String>,
    /// The names of file types, each with `true` to take its files or `false` to leave them out.
    pub types: Vec<(String, bool)>,
    pub type_add: Vec<String>,
    /// The types that lose their own globs, before `type_add` is applied.
    pub type_clear: Vec<String>,
}

impl Files {
    /// Sets the five fields that ripgrep's `--no-ignore` stands for.
    pub fn set_no_ignore(&mut self, yes: bool) {
        [
            self.no_ignore_dot,
            self.no_ignore_exclude,
            self.no_ignore_global,
            self.no_ignore_parent,
            self.no_ignore_vcs,
        ] = [yes; 5];
    }

    /// Each file type's name with its globs, sorted.
    pub fn type_list(&self) -> Result<Vec<(String, Vec<String>)>> {
        let definitions = self.type_builder()?.definitions();
        Ok(definitions.iter().map(|it| (it.name().to_owned(), it.globs().to_vec())).collect())
    }

    fn type_builder(&self) -> Result<TypesBuilder> {
        let mut builder = TypesBuilder::new();
        builder.add_defaults();
        self.type_clear.iter().for_each(|name| _ = builder.clear(name));
        self.type_add.iter().try_for_each(|it| builder.add_def(it)).map_err(Error::refused)?;
        Ok(builder)
    }

    pub(super) fn goes_by_names(&self) -> bool {
        !(self.glob.is_empty() && self.iglob.is_empty() && self.types.is_empty())
    }

    pub(super) fn name_filter(&self, working_directory: &Path) -> Result<NameFilter> {
        let has_types = !(self.types.is_empty() && self.type_add.is_empty());
        let mut types = if has_types { self.type_builder()? } else { TypesBuilder::new() };
        for (name, is_taken) in &self.types {
            _ = if *is_taken { types.select(name) } else { types.negate(name) };
        }
        let names = types
            .build()
            .and_then(|it| NameFilter::new(working_directory, [&self.glob, &self.iglob], it));
        names.map_err(Error::refused)
    }

    /// Whether the same ignore files count as for a directory that was added with or without `no_ignore`.
    pub(super) fn ignores_as(&self, no_ignore: bool) -> bool {
        let own = [
            self.no_ignore_dot,
            self.no_ignore_exclude,
            self.no_ignore_global,
            self.no_ignore_parent,
            self.no_ignore_vcs,
        ];
        own == [no_ignore; 5]
            && !(self.no_require_git || self.ignore_file_case_insensitive)
            && self.ignore_file.is_empty()
    }

    /// A walker over `directory`, and the faults in the files of `ignore_file`.
    pub(super) fn walker(
        &self,
        directory: &Path,
        names: &NameFilter,
        working_directory: &Path,
    ) -> (WalkBuilder, Vec<ignore::Error>) {
        let mut walker = WalkBuilder::new(directory);
        walker.current_dir(working_directory).threads(self.threads).skip_stdout(true);
        let faults = self.ignore_file.iter().filter_map(|path| walker.add_ignore(path)).collect();
        walker.max_depth(self.max_depth).max_filesize(self.max_filesize);
        walker.follow_links(self.follow).same_file_system(self.one_file_system);
        walker.overrides(names.globs.clone()).types(names.types.clone()).hidden(!self.hidden);
        walker
            .parents(!self.no_ignore_parent)
            .ignore(!self.no_ignore_dot)
            .git_ignore(!self.no_ignore_vcs);
        walker.git_global(!(self.no_ignore_vcs || self.no_ignore_global));
        walker.git_exclude(!(self.no_ignore_vcs || self.no_ignore_exclude));
        walker
            .require_git(!self.no_require_git)
            .ignore_case_insensitive(self.ignore_file_case_insensitive);
        if !self.no_ignore_dot {
            walker.add_custom_ignore_filename(".rgignore");
        }
        (walker, faults)
    }
}
