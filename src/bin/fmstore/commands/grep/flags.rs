//! Ripgrep's flags, kept in the order given, since a later one overrules an earlier.

use std::ffi::OsString;
use std::path::Path;

use anyhow::{Context, Result, anyhow};
use bstr::ByteSlice;
use clap::{Arg, ArgAction, ArgMatches, Command, FromArgMatches, ValueHint, value_parser};

const USAGE: &str =
    "fmstore grep [OPTIONS] <PATTERN | -e PATTERN... | -f FILE... | --files> [PATH]...";
const EXAMPLES: &str = "\
Examples:
  fmstore grep 'fn \\w+_lock' -t rust
  fmstore grep -U 'struct page \\{\\n.*flags' include/
It has ripgrep's defaults and output. `fmstore add .fmstore .` makes it fast; the answer is always that of a scan.";

/// Each line is `SHORT LONG VALUE OPPOSITE | HELP`, with `-` for what a flag lacks. A flag with no help is hidden, and
/// a line that starts with `#` is a heading.
const FLAGS: &str = "\
# Patterns
e regexp PATTERN - | A pattern (repeats)
f file FILE - | Patterns from FILE, one a line; - is standard input (repeats)
F fixed-strings - no-fixed-strings | Patterns are literal text
i ignore-case - - | Ignore case
S smart-case - - | Ignore case unless a pattern has a capital letter
s case-sensitive - - | Heed case (the default)
w word-regexp - - | Match whole words only
x line-regexp - - | Match whole lines only
v invert-match - no-invert-match | Select the lines that do not match
U multiline - no-multiline | Let a match run over several lines
- multiline-dotall - no-multiline-dotall | With -U, let . match a line end
- crlf - no-crlf | Let $ match before \\r\\n
- and PATTERN - | A line must also hold PATTERN (repeats)
- not PATTERN - | A line must not hold PATTERN (repeats)
- edits K - | Allow up to K inserted, deleted or substituted characters in literal text
- mismatches K - | Allow up to K substitutions in literal text
m max-count N - | Stop after N matching lines of each file
- limit N - | Stop after N matching lines in all, taking the files in the order of their paths
- stop-on-nonmatch - - | Stop in each file at the first other line after a match
E encoding NAME no-encoding | Decode the files from this encoding
# Files
- store STORE - | The store to use [default: the nearest .fmstore in or above each directory]
g glob GLOB - | Only files that match GLOB, or with !GLOB that do not (repeats)
- iglob GLOB - | As --glob, whatever the case of the letters (repeats)
- glob-case-insensitive - no-glob-case-insensitive |
t type TYPE - | Only files of this type, such as rust or py (repeats)
T type-not TYPE - | Leave out the files of TYPE (repeats)
- type-add NAME:GLOB - | Add a glob to a type (repeats)
- type-clear TYPE - |
- type-list - - | Print the types and their globs
. hidden - no-hidden | Search hidden files and directories too
- no-ignore - ignore | Disregard .gitignore, .ignore and the like
- no-ignore-dot - ignore-dot |
- no-ignore-exclude - ignore-exclude |
- no-ignore-files - ignore-files |
- no-ignore-global - ignore-global |
- no-ignore-parent - ignore-parent |
- no-ignore-vcs - ignore-vcs |
- no-require-git - require-git |
- ignore-file FILE - | Take more ignore rules from FILE (repeats)
- ignore-file-case-insensitive - no-ignore-file-case-insensitive |
u unrestricted - - | Once for --no-ignore, twice for --hidden too, and three times for --binary too
- binary - no-binary | Say if a binary file matches
a text - no-text | Search binary files as text
L follow - no-follow | Follow symbolic links
d max-depth N - | Go at most N directories down
- maxdepth N - |
- max-filesize SIZE - | Leave out files larger than SIZE, such as 500K or 2M
- one-file-system - no-one-file-system |
- files - - | Print the paths of the files that would be searched
# Output
n line-number - - | Print line numbers (the default on a terminal)
N no-line-number - - | Leave line numbers out
H with-filename - - | Print paths, even for one file
I no-filename - - | Leave paths out
- heading - no-heading | Print each path once, above its lines (the default on a terminal)
- column - no-column | Print the column of each line's first match
b byte-offset - no-byte-offset | Print the byte offset of each line, or with -o of each match
- vimgrep - - | Print each match as PATH:LINE:COLUMN:TEXT
o only-matching - - | Print only the parts that match
r replace TEXT - | Print TEXT in place of each match; $1 is its first group
A after-context N - | Print N lines after each match
B before-context N - | Print N lines before each match
C context N - | Print N lines before and after each match
- passthru - - | Print all the other lines too
- passthrough - - |
- context-separator TEXT no-context-separator |
- field-context-separator TEXT - |
- field-match-separator TEXT - |
- path-separator BYTE - |
M max-columns N - | Leave out lines of more than N bytes
- max-columns-preview - no-max-columns-preview | With -M, print the start of such lines
- trim - no-trim | Leave out the white space at the start of each line
0 null - - | End each path with a NUL
l files-with-matches - - | Print only the paths of files that match
- files-without-match - - | Print only the paths of files that do not
c count - - | Print the number of matching lines of each file
- count-matches - - | Print the number of matches of each file
- include-zero - no-include-zero | With -c, print the files with none too
q quiet - - | Print nothing, and stop at the first match
- json - no-json | Print ripgrep's JSON Lines messages
- stats - no-stats | Print totals at the end
- sort KEY - | Sort by path, modified, accessed or created
- sortr KEY - | As --sort, in reverse
- sort-files - no-sort-files |
- color WHEN - | never, auto or always
- colors SPEC - | A colour, such as match:fg:blue (repeats)
p pretty - - | As --color always --heading -n
- line-buffered - no-line-buffered | Write each line at once
- no-messages - messages | Say nothing of files that cannot be read
- no-ignore-messages - ignore-messages |
# Running
j threads N - | Use N threads [default: one for each core]
- explain - - | Print on standard error what the store has spared the search
- no-config - - | Do not read the flags in the file that RIPGREP_CONFIG_PATH names
V version - - | Print the version
- mmap - no-mmap |
- engine NAME - |
- auto-hybrid-regex - no-auto-hybrid-regex |
- block-buffered - no-block-buffered |
- dfa-size-limit SIZE - |
- regex-size-limit SIZE - |
- no-pcre2 - - |
- no-pre - - |
- no-search-zip - - |
- unicode - - |";

/// The columns of a line of `FLAGS`, and its help.
fn columns(line: &'static str) -> Option<([Option<&'static str>; 4], &'static str)> {
    let (names, help) = line.split_once('|')?;
    let mut names = names.split(' ').map(|name| Some(name).filter(|it| *it != "-"));
    Some((std::array::from_fn(|_| names.next().flatten()), help.trim_start()))
}

/// One use of a flag.
#[derive(Clone)]
pub struct Flag {
    pub name: &'static str,
    /// False if its opposite was given.
    pub is_on: bool,
    pub value: OsString,
}

pub struct Args {
    flags: Vec<Flag>,
    /// The pattern, unless a flag gives some, and then the paths.
    pub words: Vec<OsString>,
}

impl clap::Args for Args {
    fn augment_args(mut command: Command) -> Command {
        let switch = |name: &'static str| {
            let arg = Arg::new(name)
                .long(name)
                .action(ArgAction::Append)
                .value_parser(value_parser!(OsString));
            arg.num_args(0).default_missing_value("").hide(true)
        };
        let words =
            Arg::new("words").value_name("PATTERN | PATH").value_parser(value_parser!(OsString));
        let words = words.action(ArgAction::Append).value_hint(ValueHint::AnyPath);
        command = command.override_usage(USAGE).before_help(EXAMPLES);
        command = command
            .arg(words.help(
                "A regular expression, and the files and directories to search [default: .]",
            ));
        for line in FLAGS.lines() {
            let Some(([short, Some(long), value, opposite], help)) = columns(line) else {
                command = command.next_help_heading(&line[2..]);
                continue;
            };
            let mut arg = switch(long)
                .short(short.and_then(|it| it.chars().next()))
                .help(help)
                .hide(help.is_empty());
            if let Some(value) = value {
                arg = arg.num_args(1).value_name(value).allow_hyphen_values(true);
            }
            command = command.arg(arg).args(opposite.map(switch));
        }
        command
    }

    fn augment_args_for_update(command: Command) -> Command {
        Args::augment_args(command)
    }
}

impl FromArgMatches for Args {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let values = |id| matches.get_many::<OsString>(id).into_iter().flatten().cloned();
        let mut placed = Vec::new();
        for ([_, long, _, opposite], _) in FLAGS.lines().filter_map(columns) {
            let name = long.unwrap_or_default();
            for (id, is_on) in
                [(long, true), (opposite, false)].into_iter().filter_map(|(id, on)| Some((id?, on)))
            {
                let flags = values(id).map(|value| Flag { name, is_on, value });
                placed.extend(matches.indices_of(id).into_iter().flatten().zip(flags));
            }
        }
        placed.sort_by_key(|(place, _)| *place);
        Ok(Args {
            flags: placed.into_iter().map(|(_, flag)| flag).collect(),
            words: values("words").collect(),
        })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        *self = Args::from_arg_matches(matches)?;
        Ok(())
    }
}

impl Args {
    /// The flags of ripgrep's configuration file, and then those of the command line.
    pub fn all_flags(&self) -> Result<Vec<Flag>> {
        let path = std::env::var_os("RIPGREP_CONFIG_PATH").filter(|it| !it.is_empty());
        let path = path.filter(|_| !self.flags.iter().any(|flag| flag.name == "no-config"));
        let read = |path: &Path| {
            configured(path)
                .with_context(|| format!("{}, which RIPGREP_CONFIG_PATH names", path.display()))
        };
        let configured = path.map(|it| read(it.as_ref())).transpose()?.unwrap_or_default();
        Ok([configured, self.flags.clone()].concat())
    }
}

fn configured(path: &Path) -> Result<Vec<Flag>> {
    let text = match std::fs::read(path) {
        Err(cause) if cause.kind() == std::io::ErrorKind::NotFound => {
            crate::print::message::warn(format_args!(
                "{}, which RIPGREP_CONFIG_PATH names, is missing",
                path.display()
            ));
            return Ok(Vec::new());
        }
        text => text?,
    };
    let lines =
        text.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&text).lines().map(<[u8]>::trim_ascii);
    let words = lines
        .filter(|it| !it.is_empty() && !it.starts_with(b"#"))
        .map(|it| it.to_os_str_lossy().into_owned());
    let command = <Args as clap::Args>::augment_args(Command::new("grep").no_binary_name(true));
    let matches = command.try_get_matches_from(words).map_err(|error| {
        anyhow!(
            "{}",
            error.to_string().lines().next().unwrap_or_default().trim_start_matches("error: ")
        )
    })?;
    Ok(Args::from_arg_matches(&matches)?.flags)
}
