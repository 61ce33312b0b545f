//! Runs the `console` examples of the manual, and compares what they print.

use std::path::Path;
use std::{env, fs};

use crate::sandbox::{Ran, Sandbox};

fn run_examples(page: &str) {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let text = fs::read_to_string(root.join(page)).unwrap();
    let sandbox = Sandbox::new();
    for name in ["LICENSE-MIT", "LICENSE-APACHE"] {
        sandbox.write(name, fs::read(root.join(name)).unwrap());
    }
    let programs = Path::new(env!("CARGO_BIN_EXE_fmstore")).parent().unwrap();
    let path = format!("{}:{}", programs.display(), env::var("PATH").unwrap());
    let blocks = text.split("```console").skip(1).map(|rest| rest.split("\n```").next().unwrap());
    let examples: Vec<&str> = blocks.flat_map(|block| block.split("\n$ ").skip(1)).collect();
    assert!(!examples.is_empty(), "{page} has no example");
    for example in examples {
        let (command, printed) = example.split_once('\n').unwrap_or((example, ""));
        let expected: String = printed.lines().flat_map(|line| [line, "\n"]).collect();
        Ran::from(sandbox.program("sh").env("PATH", &path).args(["-c", command])).prints(expected);
    }
}

#[test]
fn the_readme_is_right() {
    run_examples("README.md");
}

#[test]
fn the_page_on_searching_is_right() {
    run_examples("docs/searching.md");
}

#[test]
fn the_page_on_grep_is_right() {
    run_examples("docs/grep.md");
}

#[test]
fn the_recipes_are_right() {
    run_examples("docs/recipes.md");
}

#[test]
fn the_page_on_datasets_is_right() {
    run_examples("docs/datasets.md");
}

#[test]
fn the_page_on_sequences_is_right() {
    run_examples("docs/sequences.md");
}
