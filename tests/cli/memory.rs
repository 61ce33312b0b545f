//! Under `ulimit -v` a command works, or says what it lacks. It never aborts.

use std::fs;

use crate::sandbox::{Ran, Sandbox, random_text, words};

/// Runs `line` with so many MiB of address space beside the program's own file.
fn within(sandbox: &Sandbox, mebibytes: u64, line: &str) -> Ran {
    let program = env!("CARGO_BIN_EXE_fmstore");
    let limit = (mebibytes << 10) + (fs::metadata(program).unwrap().len() >> 10);
    let script = format!("ulimit -v {limit} && exec \"$@\"");
    Ran::from(sandbox.program("sh").args(["-c", &script, "sh", program]).args(words(line)))
}

#[test]
fn threads_and_patterns_fit_into_a_limit() {
    let rng = &mut fastrand::Rng::with_seed(0);
    let lines =
        Vec::from_iter((0..16_000).map(|_| random_text(rng, "0123456789abcdef", 12) + "\n"));
    let sandbox = Sandbox::new();
    sandbox.write("a", lines.concat()).run("add s.fm a --segment-size 100K").succeeds();
    within(&sandbox, 60, "query s.fm -c -f a -j 8 --plan scan").prints("a:16000\n");
    within(&sandbox, 150, "compact s.fm --memory 64M").succeeds();
}

#[test]
fn a_long_line_is_held_twice_and_lack_of_memory_is_an_error() {
    let line = "a long line ".repeat(1 << 20) + "\n";
    let sandbox = Sandbox::with_store(&[("a", &line)]);
    within(&sandbox, 40, "query s.fm -NI line --plan scan").prints(&line);
    let patterns = "x".repeat(1000) + "\n";
    sandbox.write("patterns", patterns.repeat(100_000));
    within(&sandbox, 40, "query s.fm -f patterns").fails("out of memory").says("ulimit -v");
}
