//! `fmstore grep`

mod destination;
mod flags;
mod settings;
mod worker;

use std::cell::RefCell;
use std::collections::HashMap;
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use fmstore::grep::{Found, TextMatcher, Visited};
use grep_printer::{PathPrinterBuilder, Stats};

use super::Outcome;
use crate::print::{ColorChoice, Output, message};
use destination::{Destination, OutputFailure, Style};
pub use flags::Args;
use settings::{Binary, Mode, Settings, SortKey};
use worker::Worker;

/// `--files` prints this many paths with one write.
const PATHS_AT_ONCE: usize = 512;

thread_local!(static WORKER: RefCell<Option<Worker>> = const { RefCell::new(None) });

#[derive(Default)]
struct Totals {
    has_match: bool,
    has_failed: bool,
    stats: Stats,
    output_failure: Option<io::Error>,
}

struct Run<'a> {
    settings: &'a Settings,
    totals: Mutex<Totals>,
}

pub fn run(args: &Args, out: &mut Output) -> Result<Outcome> {
    let (began, mut settings) = (Instant::now(), Settings::of(args.all_flags()?)?);
    let has_color = settings.color.unwrap_or(ColorChoice::Auto).is_on(out)
        && !(settings.color.is_none() && settings.is_on("vimgrep"));
    let mut words = args.words.iter();
    match settings.mode {
        Mode::Version => out.raw(concat!("fmstore ", env!("CARGO_PKG_VERSION"))).end_line()?,
        Mode::Types => {
            for (name, globs) in settings.files.type_list()? {
                out.text(format!("{name}: {}", globs.join(", ")).as_bytes()).end_line()?;
            }
        }
        Mode::Files => {
            settings.files.paths = words.map(PathBuf::from).collect();
            return list_files(&mut settings, has_color);
        }
        _ => {
            let first = || Some(vec![words.next()?.as_encoded_bytes().to_vec()]);
            let patterns = settings.patterns.take().or_else(first);
            let patterns = patterns.context("no PATTERN is given\nsee `fmstore grep --help`")?;
            settings.files.paths = words.map(PathBuf::from).collect();
            return search(settings, &patterns, has_color, began);
        }
    }
    Ok(Outcome::Done)
}

/// Whether standard input is a pipe or a file, and not a terminal or `/dev/null`.
fn has_input() -> bool {
    #[cfg(unix)]
    {
        use rustix::fs::FileType::{self, Fifo, RegularFile, Socket};
        let kind = rustix::fs::fstat(io::stdin()).map(|it| FileType::from_raw_mode(it.st_mode));
        matches!(kind, Ok(Fifo | RegularFile | Socket))
    }
    #[cfg(not(unix))]
    !io::stdin().is_terminal()
}

fn search(
    mut settings: Settings,
    patterns: &[Vec<u8>],
    has_color: bool,
    began: Instant,
) -> Result<Outcome> {
    let matcher = TextMatcher::new(&settings.query(patterns), settings.is_on("crlf"))?;
    ensure!(
        settings.binary == Binary::AsText || !matcher.asks_for_nul(),
        r"the pattern holds \0, which matches only with -a"
    );
    if settings.files.paths.is_empty() && !settings.has_read_stdin && has_input() {
        settings.files.paths.push("-".into());
    }
    if settings.max_count == Some(0) || settings.limit == Some(0) {
        return Ok(Outcome::NothingFound);
    }
    let style = worker::settle(&mut settings, &matcher, has_color);
    if settings.files.threads > 0 {
        rayon::ThreadPoolBuilder::new().num_threads(settings.files.threads).build_global()?;
    }
    // These print something of a file that has no match, or match other bytes than the index has.
    let reads_all = settings.mode == Mode::FilesWithoutMatch
        || ["passthru", "include-zero", "encoding"].iter().any(|it| settings.is_on(it));
    let ends_at_match =
        settings.is_on("quiet") && !settings.is_on("stats") && settings.mode != Mode::Json;
    let (run, left) =
        (Run { settings: &settings, totals: Mutex::default() }, Mutex::new(settings.limit));
    let visited = run.each_file(Some(&matcher).filter(|_| !reads_all), &|path, is_named| {
        let mut left = settings.limit.and_then(|_| left.lock().ok());
        let searched = WORKER.with_borrow_mut(|worker| {
            let worker = worker.get_or_insert_with(|| Worker::new(&settings, &style));
            left.as_deref().copied().flatten().inspect(|&lines| worker.limit_to(lines, &settings));
            worker.search(&matcher, path, is_named, settings.binary)
        });
        let Some(searched) = run.unless_failed(searched, path) else {
            return run.totals().output_failure.is_none();
        };
        if searched.has_match || searched.stats.is_some() {
            let mut totals = run.totals();
            totals.has_match |= searched.has_match;
            searched.stats.inspect(|stats| totals.stats += stats);
        }
        let left = left.as_mut().and_then(|it| it.as_mut()).map(|lines| {
            *lines = lines.saturating_sub(searched.results);
            *lines
        });
        !(ends_at_match && searched.has_match) && left != Some(0)
    })?;
    if settings.files.paths.is_empty() && !visited.has_files {
        run.fail("no files were searched, as the globs, types or ignore files leave out all; --files lists what is taken");
    }
    if settings.is_on("stats") || settings.mode == Mode::Json {
        let printed = print_stats(&run.totals().stats, settings.mode, began.elapsed());
        run.totals().output_failure = printed.err();
    }
    run.outcome()
}

fn list_files(settings: &mut Settings, has_color: bool) -> Result<Outcome> {
    let style = Style {
        is_terminal: io::stdout().is_terminal(),
        has_color,
        is_line_buffered: false,
        separator: None,
    };
    let (run, paths) = (Run { settings, totals: Mutex::default() }, Mutex::new(Vec::new()));
    let mut builder = PathPrinterBuilder::new();
    builder.color_specs(worker::colors(settings)).separator(settings.path_separator);
    builder.terminator(if settings.is_on("null") { 0 } else { b'\n' });
    let print = |paths: &mut Vec<PathBuf>| {
        let mut out = Destination::new(style.clone());
        let mut printer = builder.build(&mut out);
        let printed = paths.drain(..).try_for_each(|path| printer.write(&path));
        run.unless_failed(printed.and(out.end_file()), "".as_ref()).is_some()
    };
    run.each_file(None, &|path, is_named| {
        if is_named && run.unless_failed(path.metadata(), path).is_none() {
            return true;
        }
        run.totals().has_match = true;
        let mut paths = paths.lock().unwrap_or_else(PoisonError::into_inner);
        paths.extend((!settings.is_on("quiet")).then(|| path.to_owned()));
        !paths.is_empty() && (paths.len() < PATHS_AT_ONCE || print(&mut paths))
    })?;
    print(&mut paths.into_inner().unwrap_or_else(PoisonError::into_inner));
    run.outcome()
}

impl Run<'_> {
    fn totals(&self) -> MutexGuard<'_, Totals> {
        self.totals.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn fail(&self, text: impl std::fmt::Display) {
        self.totals().has_failed = true;
        if !self.settings.is_on("no-messages") {
            message::say(text);
        }
    }

    fn unless_failed<T>(&self, outcome: io::Result<T>, path: &Path) -> Option<T> {
        match outcome.map_err(io::Error::downcast::<OutputFailure>) {
            Ok(value) => return Some(value),
            Err(Ok(OutputFailure(cause))) => self.totals().output_failure = Some(cause),
            Err(Err(cause)) => self.fail(format_args!("{}: {cause}", path.display())),
        }
        None
    }

    /// Calls `take` with each file that has to be read, and whether it was named, while it returns true.
    fn each_file(
        &self,
        matcher: Option<&TextMatcher>,
        take: &(dyn Fn(&Path, bool) -> bool + Sync),
    ) -> Result<Visited> {
        let Settings { files, sort, limit, .. } = self.settings;
        let (sort, held) = (sort.or(limit.map(|_| (SortKey::Path, false))), Mutex::new(Vec::new()));
        let visited = files.visit(matcher, &|found| {
            match found {
                Found::File { path, is_named, .. } if sort.is_none() => {
                    return take(path, is_named);
                }
                Found::File { path, is_named, .. } => {
                    held.lock()
                        .unwrap_or_else(PoisonError::into_inner)
                        .push((path.to_owned(), is_named));
                }
                Found::Error(error) => self.fail(error),
                Found::Warning(_)
                    if self.settings.is_on("no-messages")
                        || self.settings.is_on("no-ignore-messages") => {}
                Found::Warning(warning) => message::diagnostic(&warning),
                _ => {}
            }
            true
        })?;
        if let Some((key, is_reversed)) = sort {
            let mut held = held.into_inner().unwrap_or_else(PoisonError::into_inner);
            // In the plain order of paths, those that were given keep their own.
            let keeps_given = key == SortKey::Path && !is_reversed;
            let places = files.paths.iter().map(PathBuf::as_path).zip(0..).filter(|_| keeps_given);
            let places = HashMap::<&Path, usize>::from_iter(places);
            let given = |path: &Path| path.ancestors().find_map(|it| places.get(it).copied());
            held.sort_by_cached_key(|(path, _)| (time_of(path, key), given(path), path.clone()));
            if is_reversed {
                held.reverse();
            }
            _ = held.iter().all(|(path, is_named)| take(path, *is_named));
        }
        visited.plans.iter().filter(|_| self.settings.is_on("explain")).for_each(message::line);
        Ok(visited)
    }

    fn outcome(&self) -> Result<Outcome> {
        let Totals { has_match, has_failed, output_failure, .. } =
            std::mem::take(&mut *self.totals());
        output_failure.map_or(Ok(()), Err)?;
        let is_settled = has_match && self.settings.is_on("quiet");
        Ok(if has_failed && !is_settled { Outcome::Failed } else { Outcome::found(has_match) })
    }
}

fn time_of(path: &Path, key: SortKey) -> Option<std::time::SystemTime> {
    match key {
        SortKey::Modified => path.metadata().ok()?.modified().ok(),
        SortKey::Accessed => path.metadata().ok()?.accessed().ok(),
        SortKey::Created => path.metadata().ok()?.created().ok(),
        SortKey::Path | SortKey::None => None,
    }
}

fn print_stats(stats: &Stats, mode: Mode, elapsed: Duration) -> io::Result<()> {
    let (mut out, seconds) = (io::stdout().lock(), elapsed.as_secs_f64());
    if mode == Mode::Json {
        let (secs, nanos, human) =
            (elapsed.as_secs(), elapsed.subsec_nanos(), format!("{seconds:.6}s"));
        let elapsed = serde_json::json!({ "secs": secs, "nanos": nanos, "human": human });
        let data = serde_json::json!({ "stats": stats, "elapsed_total": elapsed });
        return writeln!(out, "{}", serde_json::json!({ "type": "summary", "data": data }));
    }
    writeln!(out, "\n{} matches\n{} matched lines", stats.matches(), stats.matched_lines())?;
    writeln!(
        out,
        "{} files contained matches\n{} files searched",
        stats.searches_with_match(),
        stats.searches()
    )?;
    writeln!(
        out,
        "{} bytes printed\n{} bytes searched",
        stats.bytes_printed(),
        stats.bytes_searched()
    )?;
    writeln!(
        out,
        "{:.6} seconds spent searching\n{seconds:.6} seconds total",
        stats.elapsed().as_secs_f64()
    )
}
