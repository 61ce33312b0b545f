//! Which files of a directory `add` and `update` take, and what they say of the others.

use std::os::unix::fs::PermissionsExt;

use serde_json::json;

use crate::sandbox::{Ran, Sandbox};

#[test]
fn what_is_skipped_is_listed_by_name() {
    let sandbox = Sandbox::new();
    sandbox.write("d/a", "text\n").write("d/.hidden/x", "").write("d/sub/b.bin", "\x01\0\x02\x03");
    sandbox.write("d/c.gz", b"\x1f\x8b\x08\0").shell("ln -s a d/link");
    sandbox.run("add t.fm d").succeeds().says("skipped 1 binary file: d/sub/b.bin");
    let skipped = [
        ("d/.hidden", "ignored"),
        ("d/link", "link"),
        ("d/c.gz", "unreadable"),
        ("d/sub/b.bin", "binary"),
    ];
    let skipped = skipped.map(|(path, reason)| json!({"path": path, "reason": reason}));
    assert_eq!(sandbox.run("add s.fm d --json").json()[0]["skipped"], json!(skipped));
}

#[test]
fn a_folder_of_links_gets_the_flag_that_follows_them() {
    let sandbox = Sandbox::new();
    sandbox.write("blobs/1", "text\n").shell("mkdir d; ln -s ../blobs/1 d/a; ln -s ../blobs/1 d/b");
    sandbox.run("add s.fm d -q").succeeds().says("-L");
    sandbox.write("d/README", "one file\n").run("add s.fm d -q --replace").succeeds().says("-L");
}

#[test]
fn compressed_logs_that_are_being_written_give_their_whole_lines() {
    for (tool, name) in [("gzip", "a.log.gz"), ("zstd", "a.log.zst")] {
        let sandbox = Sandbox::new();
        let lines =
            (0..30_000u64).map(|n| format!("line {}\n", n.wrapping_mul(0x9e3779b97f4a7c15)));
        sandbox.write("a.log", String::from_iter(lines)).shell(&format!("{tool} <a.log >whole"));
        let (whole, path) = (sandbox.read("whole"), format!("d/{name}"));
        sandbox.write(&path, &whole[..whole.len() / 2]);
        sandbox.run(&format!("add named.fm {path}")).fails("cut off");
        sandbox.run(&format!("add named.fm {path} --skip-bad -q")).succeeds().says("cut off");
        sandbox.run("add s.fm d -q").succeeds().says("cut off");
        let mut lengths = Vec::new();
        for end in [whole.len() / 2, whole.len() * 9 / 10, whole.len()] {
            sandbox.write(&path, &whole[..end]).run("update s.fm").succeeds();
            let stored = sandbox.run("export s.fm d").stdout;
            assert!(stored.ends_with(b"\n") && sandbox.read("a.log").starts_with(&stored));
            lengths.push(stored.len());
        }
        assert!(lengths.is_sorted_by(|a, b| a < b) && lengths[2] == sandbox.read("a.log").len());
    }
}

#[test]
fn a_kept_key_is_an_error_only_if_no_file_has_it() {
    let sandbox = Sandbox::new();
    sandbox.write("d/a.jsonl", "{\"t\":\"one\"}\n").write("d/b.jsonl", "{\"t\":\"two\",\"k\":2}\n");
    for paths in ["d", "d/a.jsonl d/b.jsonl"] {
        sandbox.run(&format!("add s.fm {paths} --field t --keep kk")).fails("'kk'");
        sandbox.run(&format!("add s.fm {paths} --field t --keep k")).succeeds();
    }
    sandbox.write("d/c.jsonl", "{\"t\":\"no\"}\n").run("update s.fm").succeeds();
    let found = sandbox.run("locate s.fm o --in d --json").json();
    assert_eq!(
        Vec::from_iter(found.iter().map(|it| &it["kept"]["k"])),
        [&json!(null), &json!(2), &json!(null)]
    );
}

#[test]
fn the_work_files_of_a_dataset_are_left_out() {
    let sandbox = Sandbox::new();
    for name in ["_id=1/part.json", "_notes.json", "_temporary/0/part.json", "_committed_1"] {
        sandbox.write(format!("d/{name}"), "{\"t\":\"row\"}\n");
    }
    sandbox.run("add s.fm d --field t").succeeds();
    sandbox.run("list s.fm d").prints("d/_id=1/part.json\nd/_notes.json\n");
    for flags in ["", "--field t --hidden"] {
        sandbox.run(&format!("add s.fm d --replace {flags}")).succeeds();
        sandbox.run("count s.fm row").prints("4\n");
    }
}

#[test]
fn the_global_ignore_file_means_the_same_from_any_directory() {
    let sandbox = Sandbox::new();
    sandbox.write("home/.config/git/ignore", "config/local.yml\n").write("repo/.git/HEAD", "");
    sandbox.write("repo/config/local.yml", "secret\n").write("repo/config/app.yml", "open\n");
    let run_in = |directory: &str, line: &str| {
        let mut command = sandbox.command(line);
        command.env("HOME", sandbox.path("home")).env_remove("XDG_CONFIG_HOME");
        Ran::from(command.current_dir(sandbox.path(directory))).succeeds().text().to_owned()
    };
    run_in("repo", "add ../s.fm .");
    run_in("home", "add ../s.fm ../repo/config");
    run_in("", "update s.fm");
    assert_eq!(run_in("", "query s.fm e -l"), "config/app.yml\nrepo/config/app.yml\n");
}

#[test]
fn a_file_that_an_update_would_not_take_is_no_change() {
    let sandbox = Sandbox::new();
    sandbox.write("d/data/a.jsonl", "{\"t\":\"row\"}\n").write("d/README.md", "# A dataset\n");
    sandbox.write("d/info.json", "{\"other\":1}\n").run("add s.fm d --field t").succeeds();
    sandbox.run("update s.fm --check").prints("").says("README.md");
    sandbox.write("d/data/b.jsonl", "{\"t\":\"row\"}\n");
    sandbox.run("update s.fm --check").exits(1).has_stdout("new\td/data/b.jsonl\n");
}

#[test]
fn an_id_that_a_fasta_file_has_twice_is_warned_of() {
    let sandbox = Sandbox::new();
    sandbox.write("a.fa", ">s\nAC\n>t\nGG\n>s\nTT\n").write("b.fa", ">s\nAC\n>t\nGG\n");
    sandbox.run("add s.fm a.fa -q").succeeds().says("warning: a.fa: the id 's' is there twice");
    assert_eq!(sandbox.run("add s.fm b.fa -q").succeeds().stderr, "");
}

#[test]
fn a_new_store_is_as_private_as_what_it_holds() {
    let sandbox = Sandbox::new();
    sandbox.write("open", "a\n").write("d/secret", "b\n").write("shut/inner/c", "c\n");
    sandbox.shell("chmod -R a+rX open d shut; chmod 600 d/secret; chmod 700 shut");
    let stores = [
        ("1.fm", "open", 0o644),
        ("2.fm", "open d", 0o600),
        ("3.fm", "shut/inner", 0o600),
        ("shut/4.fm", "shut/inner", 0o644),
    ];
    for (store, paths, mode) in stores {
        sandbox.shell(&format!("umask 022; fmstore add {store} {paths}"));
        assert_eq!(
            sandbox.path(store).metadata().unwrap().permissions().mode() & 0o777,
            mode,
            "{store}"
        );
    }
    sandbox.shell("umask 022; fmstore export 2.fm d -o out");
    assert_eq!(
        sandbox.path("out/d/secret").metadata().unwrap().permissions().mode() & 0o777,
        0o600
    );
    sandbox.run("add 1.fm d -q").succeeds().says("d/secret: the store can be read by some");
    sandbox.shell("umask 022; mkdir -m 700 own; echo a | fmstore add own/s.fm - --name a");
    assert_eq!(sandbox.run("add own/s.fm d -q").succeeds().stderr, "");
}
