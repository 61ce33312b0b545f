//! What the flags of `fmstore grep` come to.

use std::ffi::OsStr;
use std::io::Read;
use std::str::FromStr;

use anyhow::{Context, Result, anyhow, bail, ensure};
use bstr::{ByteSlice, ByteVec};
use clap::ValueEnum;
use fmstore::grep::Files;
use fmstore::{Case, Query};
use grep_printer::{JSONBuilder, StandardBuilder, SummaryBuilder, UserColorSpec};
use grep_searcher::{Encoding, SearcherBuilder};

use super::flags::Flag;
use crate::args::{is_stdin, open_input, values};
use crate::print::ColorChoice;

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Mode {
    #[default]
    Lines,
    Json,
    Count,
    CountMatches,
    FilesWithMatches,
    FilesWithoutMatch,
    Files,
    Types,
    Version,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Binary {
    #[default]
    Skipped,
    Named,
    AsText,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum SortKey {
    None,
    Path,
    Modified,
    Accessed,
    Created,
}

/// The crates' own builders take the flags that nothing else depends on.
pub struct Builders {
    pub searcher: SearcherBuilder,
    pub lines: StandardBuilder,
    pub summary: SummaryBuilder,
    pub json: JSONBuilder,
}

impl Default for Builders {
    fn default() -> Self {
        let (searcher, json) = (SearcherBuilder::new(), JSONBuilder::new());
        Builders { searcher, lines: StandardBuilder::new(), summary: SummaryBuilder::new(), json }
    }
}

#[derive(Default)]
pub struct Settings {
    pub mode: Mode,
    pub files: Files,
    pub builders: Builders,
    /// `None` until a flag gives patterns, though it be an empty file.
    pub patterns: Option<Vec<Vec<u8>>>,
    query: Query,
    pub has_read_stdin: bool,
    pub binary: Binary,
    pub max_count: Option<u64>,
    pub limit: Option<u64>,
    /// The key, and whether the order is reversed.
    pub sort: Option<(SortKey, bool)>,
    pub color: Option<ColorChoice>,
    pub colors: Vec<UserColorSpec>,
    /// The lines of `-B`, `-A` and `-C`.
    context: [Option<usize>; 3],
    /// `Some(None)` if there is to be none.
    pub context_separator: Option<Option<Vec<u8>>>,
    pub path_separator: Option<u8>,
    /// The last use of each flag that has no effect of its own in [`Settings::apply`].
    switches: Vec<(&'static str, bool)>,
    unrestricted: u8,
}

fn text(value: &OsStr) -> Result<&str> {
    value.to_str().context("it is not UTF-8")
}

fn number<T: FromStr>(value: &OsStr) -> Result<T> {
    text(value)?.parse().ok().context("expected a number")
}

fn choice<T: ValueEnum>(value: &OsStr) -> Result<T> {
    let names = T::value_variants().iter().filter_map(T::to_possible_value);
    let expected = || {
        anyhow!(
            "expected one of {}",
            Vec::from_iter(names.map(|it| it.get_name().to_owned())).join(", ")
        )
    };
    T::from_str(text(value)?, false).ok().ok_or_else(expected)
}

fn unescaped(value: &OsStr) -> Result<Vec<u8>> {
    Ok(Vec::unescape_bytes(text(value)?))
}

impl Settings {
    pub fn of(flags: Vec<Flag>) -> Result<Self> {
        let mut settings = Settings::default();
        for flag in flags {
            settings
                .apply(&flag)
                .with_context(|| format!("--{} {}", flag.name, flag.value.display()))?;
        }
        if settings.is_on("glob-case-insensitive") {
            let globs = std::mem::take(&mut settings.files.glob);
            settings.files.iglob.splice(..0, globs);
        }
        if settings.is_on("no-ignore-files") {
            settings.files.ignore_file.clear();
        }
        settings.mode = match settings.mode {
            Mode::CountMatches if settings.is_on("invert-match") => Mode::Count,
            Mode::Count if settings.is_on("only-matching") && !settings.is_on("invert-match") => {
                Mode::CountMatches
            }
            mode => mode,
        };
        Ok(settings)
    }

    /// How the flag `name` was last given: itself, or its opposite.
    pub fn switch(&self, name: &str) -> Option<bool> {
        self.switches.iter().rfind(|it| it.0 == name).map(|it| it.1)
    }

    pub fn is_on(&self, name: &str) -> bool {
        self.switch(name) == Some(true)
    }

    /// The lines of context before and after a match.
    pub fn context(&self) -> [usize; 2] {
        [0, 1].map(|side| self.context[side].or(self.context[2]).unwrap_or(0))
    }

    /// The query for `patterns`.
    pub fn query(&self, patterns: &[Vec<u8>]) -> Query {
        let is_literal = ["fixed-strings", "edits", "mismatches"].iter().any(|it| self.is_on(it));
        let query = self
            .query
            .with_patterns(patterns)
            .regex(!is_literal)
            .invert(self.is_on("invert-match"));
        query.multiline(self.is_on("multiline")).multiline_dotall(self.is_on("multiline-dotall"))
    }

    fn apply(&mut self, flag: &Flag) -> Result<()> {
        self.switches.push((flag.name, flag.is_on));
        self.apply_to_query(flag)?;
        self.apply_to_files(flag)?;
        self.apply_to_output(flag)
    }

    fn apply_to_query(&mut self, Flag { name, is_on, value }: &Flag) -> Result<()> {
        let (query, bytes) = (std::mem::take(&mut self.query), value.as_encoded_bytes());
        self.query = match *name {
            "ignore-case" => query.case(Case::Insensitive),
            "smart-case" => query.case(Case::Smart),
            "case-sensitive" => query.case(Case::Sensitive),
            "word-regexp" => query.word(true).whole_record(false),
            "line-regexp" => query.word(false).whole_record(true),
            "and" => query.and(bytes),
            "not" => query.and_not(bytes),
            "edits" => query.edits(number(value)?),
            "mismatches" => query.mismatches(number(value)?),
            _ => query,
        };
        let searcher = &mut self.builders.searcher;
        match *name {
            "regexp" => self.patterns.get_or_insert_default().push(bytes.to_vec()),
            "file" => {
                let mut all = Vec::new();
                self.has_read_stdin |= is_stdin(value.as_ref());
                open_input(value.as_ref())?.0.read_to_end(&mut all)?;
                let lines = all.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&all).lines();
                self.patterns.get_or_insert_default().extend(lines.map(<[u8]>::to_vec));
            }
            "max-count" => self.max_count = Some(number(value)?),
            "limit" => self.limit = Some(number(value)?),
            "stop-on-nonmatch" => self.switches.push(("multiline", false)),
            "multiline" if *is_on => self.switches.push(("stop-on-nonmatch", false)),
            "encoding" => {
                let name = Some(text(value)?).filter(|it| *is_on && *it != "auto");
                let encoding = name.filter(|it| *it != "none").map(Encoding::new).transpose()?;
                searcher.encoding(encoding).bom_sniffing(name != Some("none"));
                self.switches.push(("encoding", name.is_some()));
            }
            "engine" => {
                ensure!(value == "default" || value == "auto", "only Rust's regex engine is there")
            }
            _ => {}
        }
        Ok(())
    }

    fn apply_to_files(&mut self, Flag { name, is_on, value }: &Flag) -> Result<()> {
        let (files, is_on) = (&mut self.files, *is_on);
        match *name {
            "store" => files.store = Some(value.into()),
            "threads" => files.threads = usize::from(number::<u16>(value)?).min(1024),
            "glob" => files.glob.push(text(value)?.into()),
            "iglob" => files.iglob.push(text(value)?.into()),
            "type" | "type-not" => files.types.push((text(value)?.into(), *name == "type")),
            "type-add" => files.type_add.push(text(value)?.into()),
            "type-clear" => {
                let prefix = format!("{}:", text(value)?);
                files.type_add.retain(|it| !it.starts_with(&prefix));
                files.type_clear.push(text(value)?.into());
            }
            "hidden" => files.hidden = is_on,
            "no-ignore" => files.set_no_ignore(is_on),
            "no-ignore-dot" => files.no_ignore_dot = is_on,
            "no-ignore-exclude" => files.no_ignore_exclude = is_on,
            "no-ignore-global" => files.no_ignore_global = is_on,
            "no-ignore-parent" => files.no_ignore_parent = is_on,
            "no-ignore-vcs" => files.no_ignore_vcs = is_on,
            "no-require-git" => files.no_require_git = is_on,
            "ignore-file" => files.ignore_file.push(value.into()),
            "ignore-file-case-insensitive" => files.ignore_file_case_insensitive = is_on,
            "follow" => files.follow = is_on,
            "one-file-system" => files.one_file_system = is_on,
            "max-depth" | "maxdepth" => files.max_depth = Some(number(value)?),
            "max-filesize" if value == "0" => files.max_filesize = Some(0),
            "max-filesize" => {
                files.max_filesize =
                    Some(values::size(text(value)?).map_err(|it| anyhow!(it))? as u64)
            }
            "binary" | "text" if !is_on => self.binary = Binary::Skipped,
            "binary" => self.binary = Binary::Named,
            "text" => self.binary = Binary::AsText,
            "unrestricted" => {
                self.unrestricted += 1;
                match self.unrestricted {
                    1 => files.set_no_ignore(true),
                    2 => files.hidden = true,
                    3 => self.binary = Binary::Named,
                    _ => bail!("it can be given only three times"),
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn apply_to_output(&mut self, Flag { name, is_on, value }: &Flag) -> Result<()> {
        let (Builders { lines, summary, json, .. }, is_on) = (&mut self.builders, *is_on);
        match *name {
            "files" => self.mode = Mode::Files,
            "type-list" => self.mode = Mode::Types,
            "version" => self.mode = Mode::Version,
            "json" if is_on => self.mode = Mode::Json,
            "json" if self.mode == Mode::Json => self.mode = Mode::Lines,
            "count" => self.mode = Mode::Count,
            "count-matches" => self.mode = Mode::CountMatches,
            "files-with-matches" => self.mode = Mode::FilesWithMatches,
            "files-without-match" => self.mode = Mode::FilesWithoutMatch,
            "no-line-number" => self.switches.push(("line-number", false)),
            "no-filename" => self.switches.push(("with-filename", false)),
            "before-context" | "after-context" | "context" => {
                let side = ["before-context", "after-context"].iter().position(|it| it == name);
                self.context[side.unwrap_or(2)] = Some(number(value)?);
                self.switches.push(("passthru", false));
            }
            "passthru" | "passthrough" => {
                self.context = [None; 3];
                self.switches.push(("passthru", true));
            }
            "context-separator" => {
                self.context_separator = Some(is_on.then(|| unescaped(value)).transpose()?)
            }
            "field-context-separator" => _ = lines.separator_field_context(unescaped(value)?),
            "field-match-separator" => _ = lines.separator_field_match(unescaped(value)?),
            "path-separator" => {
                let bytes = unescaped(value)?;
                ensure!(bytes.len() < 2, "expected one byte");
                self.path_separator = bytes.first().copied();
            }
            "replace" => {
                lines.replacement(Some(value.as_encoded_bytes().to_vec()));
                json.replacement(Some(value.as_encoded_bytes().to_vec()));
            }
            "max-columns" => _ = lines.max_columns(Some(number(value)?).filter(|&it| it > 0)),
            "max-columns-preview" => _ = lines.max_columns_preview(is_on),
            "byte-offset" => _ = lines.byte_offset(is_on),
            "trim" => _ = lines.trim_ascii(is_on),
            "only-matching" => _ = lines.only_matching(true),
            "include-zero" => _ = summary.exclude_zero(!is_on),
            "sort" | "sortr" => {
                self.sort =
                    Some((choice(value)?, *name == "sortr")).filter(|it| it.0 != SortKey::None)
            }
            "sort-files" => self.sort = is_on.then_some((SortKey::Path, false)),
            "color" => self.color = Some(choice(value)?),
            "colors" => self.colors.push(text(value)?.parse()?),
            "pretty" => {
                self.color = Some(ColorChoice::Always);
                self.switches.extend([("heading", true), ("line-number", true)]);
            }
            _ => {}
        }
        Ok(())
    }
}
