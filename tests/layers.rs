//! Holds the source to the order that `docs/architecture.md` gives: each part imports only from
//! itself and from the parts before it. Nor does the library know of the command line.

use std::fs;
use std::path::{Path, PathBuf};

use regex_automata::meta::Regex;

/// From the bottom up. A module that is not listed goes with the folder that it is in.
const ORDER: &[&str] = &[
    "threads",
    "values",
    "bits",
    "system",
    "storage::descriptors",
    "storage::faults",
    "storage::guard",
    "storage::redb_internals",
    "storage",
    "fm::alphabet",
    "fm::rows",
    "fm::occ",
    "fm",
    "fm::build",
    "fm::classic",
    "fm::tests",
    "segment::kind",
    "segment::settings",
    "segment::components",
    "counting::weights",
    "counting::holders",
    "segment",
    "segment::build",
    "collection",
    "counting",
    "catalog",
    "bwt",
    "input::layout_bytes",
    "input::encoding",
    "input::format",
    "input::paths",
    "input::options",
    "input::bytes",
    "input::formats",
    "input",
    "input::archive",
    "query::case",
    "query::trace",
    "query::question",
    "query::request",
    "query::corpus",
    "query::scope",
    "query::classify",
    "query::pattern",
    "query::matcher",
    "query::plan",
    "query::run",
    "query::candidate_labels",
    "query::label_filter",
    "query::narrowing",
    "query::run::count",
    "query::results",
    "query",
    "store",
    "store::read",
    "store::write",
    "store::ingest",
    "store::grep",
    "store::whole_store",
    "store::verify",
    "store::streaming",
    "store::watch",
    "json",
    "python",
];

fn rank(module: &str) -> Option<usize> {
    let holds = |part: &str| {
        module.strip_prefix(part).is_some_and(|rest| rest.is_empty() || rest.starts_with("::"))
    };
    (0..ORDER.len()).filter(|&at| holds(ORDER[at])).max_by_key(|&at| ORDER[at].len())
}

fn files_under(dir: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(dir).unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files_under(&path) } else { vec![path] }).collect()
}

/// The module that a line of `module` imports from, if it names one of this crate's.
fn imported(line: &str, module: &str) -> Option<String> {
    let path = line.strip_prefix("use ")?;
    let steps = path.split("::").take_while(|step| step.starts_with(char::is_lowercase));
    let mut resolved: Vec<&str> = module.split("::").collect();
    for (at, step) in steps.enumerate() {
        match step.trim_end_matches(';') {
            "crate" => resolved.clear(),
            "super" => _ = resolved.pop(),
            _ if at == 0 => return None,
            step => resolved.push(step),
        }
    }
    Some(resolved.join("::"))
}

#[test]
fn imports_point_one_way() {
    let (src, mut checked, mut upward) =
        (Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), 0, Vec::new());
    for file in files_under(&src) {
        let inside = file.strip_prefix(&src).unwrap().with_extension("");
        let module = inside.to_str().unwrap().replace("/mod", "").replace('/', "::");
        let Some(own) = rank(&module) else { continue };
        for line in fs::read_to_string(&file).unwrap().lines() {
            let Some(target) = imported(line, &module) else { continue };
            // What a layer exports could come from anywhere in it.
            let is_own_layer = module.split("::").next() == Some(&target);
            checked += 1;
            if !is_own_layer && rank(&target).is_some_and(|other| other > own) {
                upward.push(format!("{module}: {line}"));
            }
        }
    }
    assert!(checked > 500 && upward.is_empty(), "{checked} checked; {upward:#?}");
}

/// The lines of the library that are neither comments nor tests.
fn library_code(src: &Path) -> String {
    let is_apart = |file: &PathBuf| file.iter().any(|part| part == "bin" || part == "tests");
    let files = files_under(src)
        .into_iter()
        .filter(|file| !is_apart(&file.strip_prefix(src).unwrap().into()));
    let all: String = files.map(|file| fs::read_to_string(file).unwrap()).collect();
    all.split_inclusive('\n').filter(|line| !line.trim_start().starts_with("//")).collect()
}

#[test]
fn messages_name_flags_and_options_only_as_settings() {
    let src = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let code = library_code(&src);
    let found = |pattern| {
        Vec::from_iter(Regex::new(pattern).unwrap().find_iter(&code).map(|it| &code[it.range()]))
    };
    assert_eq!(found(r#"[ "`]--[a-z-]+|`fmstore "#), [""; 0]);

    assert_eq!(found(r"`[A-Z]\w+::\w+`"), [""; 0]);
}
