//! `fmstore grep` against the real ripgrep, on random trees that are edited all the while.

use std::fs;

use fastrand::Rng;

use crate::grep::{await_watch, large_tree};
use crate::sandbox::{Ran, Sandbox, random_text, words};
use crate::watch::Running;

/// Flags whose meaning is the same from ripgrep 13 on.
const FLAGS: &str = "-i|-S|-w|-x|-F|-n|-c|-l|-o|-b|-I|-v -c|-m 1|-C 1|-A 2|--heading -n|--column|--vimgrep|--count-matches|\
    --files-without-match|--trim|-r [$0]|-M 12|-0|--hidden|-u|-uu|-L|--max-depth 2|--max-filesize 90|-g *.rs|-g !d1|-g *|\
    --iglob *.TXT|-t rust|-T c|--no-ignore-vcs|--color always|-q|--crlf -n|-a|--files";
const PIECES: [&str; 12] =
    ["ab", "cd", "bad", "Ca", "dd", "é", "a c", "b+", r"\w", "(ab|dc)", "[^ac]", "d.a"];
const NAMES: [&str; 8] = ["d1", "d2", "e1", "a.rs", "b.txt", "c", ".h", "g h"];

fn random_path(rng: &mut Rng) -> String {
    Vec::from_iter((0..rng.usize(1..4)).map(|_| rng.choice(NAMES).unwrap())).join("/")
}

fn random_content(rng: &mut Rng) -> Vec<u8> {
    let len = rng.usize(..200);
    let text = random_text(rng, "aabbccddC é\n", len);
    match rng.u8(..12) {
        0 => text.replace('\n', "\r\n").into(),
        1 => format!("\u{feff}{text}").into(),
        2 => format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        3 => format!("\0{text}").into(),
        4 => text.replace('\n', "\r").into(),
        _ => text.into(),
    }
}

fn edit(rng: &mut Rng, sandbox: &Sandbox) {
    let [path, other] = [(); 2].map(|()| sandbox.path(random_path(rng)));
    _ = match rng.u8(..10) {
        0 => fs::remove_file(path),
        1 => fs::rename(path, other),
        2 => fs::write(
            path.with_file_name(rng.choice([".ignore", ".gitignore"]).unwrap()),
            rng.choice(["c\n", "*.rs\n", "e1/\n", ""]).unwrap(),
        ),
        3 if rng.u8(..3) == 0 && other.is_file() => std::os::unix::fs::symlink(other, path),
        _ => fs::create_dir_all(path.parent().unwrap())
            .and_then(|()| fs::write(path, random_content(rng))),
    };
}

fn compare(rng: &mut Rng, sandbox: &Sandbox, context: &str) {
    let (mut flags, mut pattern) =
        (Vec::new(), String::from_iter((0..rng.usize(1..4)).map(|_| rng.choice(PIECES).unwrap())));
    let chosen = rng.choice(Vec::from_iter(FLAGS.split('|'))).unwrap();
    if rng.u8(..5) == 0 && chosen != "-w" {
        pattern = if rng.bool() { format!("^{pattern}") } else { format!("{pattern}$") };
    }
    match rng.u8(..8) {
        0 => {
            (flags, pattern) =
                (vec!["-U", "-n"], format!(r"{pattern}\s*\n{}", rng.choice(PIECES).unwrap()))
        }
        1 => {}
        _ => flags.extend(words(chosen)),
    }
    let directory =
        rng.choice(["", "", "d1", "d2"]).map(|it| sandbox.path(it)).filter(|it| it.is_dir());
    let path = rng.choice([None, None, Some("."), Some("e1")]).unwrap();
    let is_sorted =
        rng.bool() || flags.iter().any(|it| ["-C", "-A", "--heading", "-0"].contains(it));
    flags.extend(
        ["-g", "!*.fmstore*"].iter().filter(|_| ["--hidden", "-uu", "-g *"].contains(&chosen)),
    );
    flags.extend(["--sort", "path"].iter().filter(|_| is_sorted));
    flags.extend(
        ["-e", &pattern].into_iter().filter(|_| !flags.contains(&"--files")).collect::<Vec<_>>(),
    );
    flags.extend(path);
    let [ours, theirs] = [sandbox.command("grep"), sandbox.program("rg")].map(|mut command| {
        let ran = Ran::from(
            command.args(&flags).current_dir(directory.clone().unwrap_or(sandbox.path(""))),
        );
        let mut lines = Vec::from_iter(
            ran.stdout.split(|&byte| byte == b'\n').map(|it| it.escape_ascii().to_string()),
        );
        if !is_sorted {
            lines.sort();
        }
        (ran.status, lines)
    });
    assert_eq!(ours, theirs, "{context}: {flags:?} in {directory:?}");
}

#[test]
#[ignore = "needs rg"]
fn grep_prints_what_ripgrep_prints_whatever_the_stores_age() {
    for seed in 0..if std::env::var_os("FMSTORE_FULL").is_some() { 60 } else { 6 } {
        let (rng, is_large) = (&mut Rng::with_seed(seed), seed % 3 > 0);
        let sandbox = if is_large { large_tree() } else { Sandbox::new() };
        sandbox.write(".git/HEAD", "").write("top", "v1_\n");
        (0..150).for_each(|_| edit(rng, &sandbox));
        (0..10).for_each(|_| compare(rng, &sandbox, &format!("seed {seed}, no store")));
        sandbox.run("add .fmstore .").succeeds();
        let is_watched = cfg!(target_os = "linux") && seed % 3 == 2;
        let _watch = is_watched
            .then(|| Running::start(&sandbox, "update .fmstore --watch -q"))
            .inspect(|_| await_watch(&sandbox));
        for round in 0..25 {
            (0..rng.usize(..4)).for_each(|_| edit(rng, &sandbox));
            (0..4).for_each(|_| compare(rng, &sandbox, &format!("seed {seed}, round {round}")));
            if !is_watched && rng.u8(..4) == 0 {
                sandbox.run("update .fmstore").succeeds();
            }
        }
    }
}
