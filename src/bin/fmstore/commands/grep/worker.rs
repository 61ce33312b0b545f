//! Reads one file after another and prints its results.

use std::io::{self, IsTerminal};
use std::path::Path;

use fmstore::grep::TextMatcher;
use grep_matcher::LineTerminator;
use grep_printer::{ColorSpecs, JSON, Standard, Stats, Summary, SummaryKind};
use grep_searcher::{BinaryDetection, MmapChoice, Searcher, Sink};

use super::destination::{Destination, Style};
use super::settings::{Binary, Mode, Settings};
use crate::args::is_stdin;

/// Ripgrep maps the files into memory if no more than these are named, and no directory is.
const MOST_MAPPED: usize = 10;

enum Printer {
    Lines(Standard<Destination>),
    Summary(Summary<Destination>),
    Json(JSON<Destination>),
}

pub struct Worker {
    searcher: Searcher,
    printer: Printer,
}

/// What a file has given.
pub struct Searched {
    pub has_match: bool,
    /// What counts against `--limit`.
    pub results: u64,
    pub stats: Option<Stats>,
}

pub fn colors(settings: &Settings) -> ColorSpecs {
    ColorSpecs::new(&[&grep_printer::default_color_specs()[..], &settings.colors].concat())
}

/// Gives the builders of `settings` the defaults that depend on several flags, and on where the output goes.
pub fn settle(settings: &mut Settings, matcher: &TextMatcher, has_color: bool) -> Style {
    let (is_terminal, paths, mode) =
        (io::stdout().is_terminal(), &settings.files.paths, settings.mode);
    let on = |name| settings.is_on(name);
    let is_one_file = matches!(&paths[..], [only] if is_stdin(only) || !only.is_dir());
    let is_only_stdin = is_one_file && is_stdin(&paths[0]);
    let has_paths = settings.switch("with-filename").unwrap_or(on("vimgrep") || !is_one_file);
    let has_column = settings.switch("column").unwrap_or(on("vimgrep"));
    let has_heading = !on("vimgrep") && settings.switch("heading").unwrap_or(is_terminal);
    let is_numbered = mode == Mode::Json
        || (mode == Mode::Lines
            && ((is_terminal && !is_only_stdin) || has_column || on("vimgrep")));
    let is_numbered = !on("quiet") && settings.switch("line-number").unwrap_or(is_numbered);
    let is_mapped = (1..=MOST_MAPPED).contains(&paths.len()) && paths.iter().all(|it| it.is_file());
    let ([before, after], colors) = (settings.context(), colors(settings));
    let context_separator = settings.context_separator.clone().unwrap_or(Some(b"--".to_vec()));
    let separator = if has_heading {
        Some(Vec::new())
    } else {
        context_separator.clone().filter(|_| before.max(after) > 0)
    };
    let terminator = if on("crlf") { LineTerminator::crlf() } else { LineTerminator::byte(b'\n') };
    let separator =
        separator.filter(|_| mode == Mode::Lines).map(|it| [&it, terminator.as_bytes()].concat());
    let is_line_buffered = settings.switch("line-buffered").unwrap_or(is_terminal && is_one_file);
    let kind = match mode {
        Mode::FilesWithoutMatch if on("quiet") => SummaryKind::QuietWithoutMatch,
        _ if on("quiet") => SummaryKind::QuietWithMatch,
        Mode::CountMatches => SummaryKind::CountMatches,
        Mode::FilesWithMatches => SummaryKind::PathWithMatch,
        Mode::FilesWithoutMatch => SummaryKind::PathWithoutMatch,
        _ => SummaryKind::Count,
    };
    let (has_stats, path_end) = (on("stats") || mode == Mode::Json, on("null").then_some(0));

    let mut searcher = settings.builders.searcher.clone();
    searcher
        .line_terminator(terminator)
        .line_number(is_numbered)
        .invert_match(matcher.is_inverse());
    searcher
        .multi_line(on("multiline"))
        .stop_on_nonmatch(on("stop-on-nonmatch"))
        .max_matches(settings.max_count);
    searcher.before_context(before).after_context(after).passthru(on("passthru"));
    if settings.switch("mmap").unwrap_or(is_mapped) {
        #[allow(unsafe_code)]
        // SAFETY: a file that is cut short while it is mapped ends the process, which writes nothing but its output.
        searcher.memory_map(unsafe { MmapChoice::auto() });
    }
    let is_vimgrep = on("vimgrep");
    let builders = &mut settings.builders;
    builders.searcher = searcher;
    builders
        .lines
        .color_specs(colors.clone())
        .path(has_paths)
        .heading(has_heading)
        .column(has_column);
    builders
        .lines
        .per_match(is_vimgrep)
        .per_match_one_line(true)
        .separator_context(context_separator);
    builders
        .lines
        .stats(has_stats)
        .path_terminator(path_end)
        .separator_path(settings.path_separator);
    builders.summary.color_specs(colors).path(has_paths).kind(kind);
    builders
        .summary
        .stats(has_stats)
        .path_terminator(path_end)
        .separator_path(settings.path_separator);
    Style { is_terminal, has_color, is_line_buffered, separator }
}

impl Worker {
    pub fn new(settings: &Settings, style: &Style) -> Self {
        let (builders, out) = (&settings.builders, Destination::new(style.clone()));
        let printer = match settings.mode {
            Mode::Lines if !settings.is_on("quiet") => Printer::Lines(builders.lines.build(out)),
            Mode::Json if !settings.is_on("quiet") => Printer::Json(builders.json.build(out)),
            _ => Printer::Summary(builders.summary.build(out)),
        };
        Worker { searcher: builders.searcher.build(), printer }
    }

    /// Makes the next search end after `lines` matching lines at most, where lines are what is printed.
    pub fn limit_to(&mut self, lines: u64, settings: &Settings) {
        if !matches!(self.printer, Printer::Summary(_)) {
            let most = lines.min(settings.max_count.unwrap_or(u64::MAX));
            self.searcher = settings.builders.searcher.clone().max_matches(Some(most)).build();
        }
    }

    pub fn search(
        &mut self,
        matcher: &TextMatcher,
        path: &Path,
        is_named: bool,
        binary: Binary,
    ) -> io::Result<Searched> {
        fn run(
            searcher: &mut Searcher,
            matcher: &TextMatcher,
            file: Option<&Path>,
            sink: impl Sink<Error = io::Error>,
        ) -> io::Result<()> {
            match file {
                Some(path) => searcher.search_path(matcher, path, sink),
                None => searcher.search_reader(matcher, io::stdin().lock(), sink),
            }
        }
        self.searcher.set_binary_detection(match binary {
            Binary::AsText => BinaryDetection::none(),
            Binary::Skipped if !is_named => BinaryDetection::quit(0),
            _ => BinaryDetection::convert(0),
        });
        let file = Some(path).filter(|it| !(is_named && is_stdin(it)));
        let (searcher, shown) = (&mut self.searcher, file.unwrap_or("<stdin>".as_ref()));
        let (outcome, has_match, results, stats, out) = match &mut self.printer {
            Printer::Lines(printer) => {
                let mut sink = printer.sink_with_path(matcher, shown);
                let outcome = run(searcher, matcher, file, &mut sink);
                (
                    outcome,
                    sink.has_match(),
                    sink.match_count(),
                    sink.stats().cloned(),
                    printer.get_mut(),
                )
            }
            Printer::Summary(printer) => {
                let mut sink = printer.sink_with_path(matcher, shown);
                let outcome = run(searcher, matcher, file, &mut sink);
                (
                    outcome,
                    sink.has_match(),
                    sink.has_match().into(),
                    sink.stats().cloned(),
                    printer.get_mut(),
                )
            }
            Printer::Json(printer) => {
                let mut sink = printer.sink_with_path(matcher, shown);
                let outcome = run(searcher, matcher, file, &mut sink);
                (
                    outcome,
                    sink.has_match(),
                    sink.match_count(),
                    Some(sink.stats().clone()),
                    printer.get_mut(),
                )
            }
        };
        out.end_file().and(outcome).map(|()| Searched { has_match, results, stats })
    }
}
