//! Records go only on evidence that their own source no longer has them.

use crate::sandbox::Sandbox;

fn rows(numbers: std::ops::Range<u32>) -> String {
    numbers.map(|number| format!("{{\"m\":\"event {number} has happened\"}}\n")).collect()
}

#[test]
fn a_copy_of_the_store_does_not_take_its_new_directory_for_its_source() {
    let sandbox = Sandbox::new();
    sandbox.write("proj/a", "ours\n").write("dl/a", "theirs\n").write("dl/b", "theirs\n");
    sandbox.shell("cd proj; fmstore add .code.fm .; cp .code.fm ../dl");
    sandbox.run("update dl/.code.fm").fails("proj: this source").says("dl, in its place");
    assert_eq!(sandbox.run("query dl/.code.fm s --paths").prints("proj/a:1:ours\n").stderr, "");
    sandbox.run("add dl/.code.fm proj --update").succeeds();
    sandbox.write("proj/a", "ours again\n").run("update dl/.code.fm").succeeds();
    sandbox.run("query dl/.code.fm s").prints("proj/a:1:ours again\n");
}

#[test]
fn a_directory_of_the_same_name_beside_the_copy_is_refused() {
    for other in ["mkdir B/logs", "mkdir B/logs; echo theirs >B/logs/app.log"] {
        for original in ["", "mv A/logs away"] {
            let sandbox = Sandbox::new();
            sandbox.write("A/logs/app.log", "ours\n").run("add A/s.fm A/logs").succeeds();
            sandbox.shell(&format!("mkdir B; cp A/s.fm B; {other}; {original}"));
            for line in ["update B/s.fm", "update B/s.fm --check", "add B/s.fm B/logs --update"] {
                sandbox.run(line).fails("A/logs").says("B/logs");
            }
            assert!(sandbox.read("B/s.fm") == sandbox.read("A/s.fm"));
            sandbox.run("add B/s.fm B/logs --replace").succeeds();
        }
    }
}

#[test]
fn a_copy_of_both_goes_its_own_way() {
    let sandbox = Sandbox::new();
    sandbox.write("A/logs/a", "one\n").write("A/logs/b", "two\n").write("A/f", "file\n");
    sandbox
        .shell("fmstore add A/s.fm A/logs A/f; cp -r A B; echo more >>B/logs/a; echo grown >>B/f");
    sandbox.write("B/logs/b", "other\n").run("update B/s.fm").succeeds();
    sandbox.shell("echo new >B/logs/a; echo new >B/logs/b; echo new >B/f; fmstore update B/s.fm");
    sandbox.run("query B/s.fm '' -I").prints("1:new\n1:new\n1:new\n");
}

#[test]
fn a_renamed_project_stays_one_collection() {
    for store in [".code.fm", "../outside.fm"] {
        let sandbox = Sandbox::new();
        sandbox.write("proj/a", "old\n").shell(&format!("cd proj; fmstore add {store} ."));
        sandbox.shell(&format!(
            "mv proj proj2; cd proj2; echo new >a; fmstore add {store} . --update"
        ));
        sandbox.run(&format!("query proj2/{store} '' --paths")).prints("proj2/a:1:new\n");
    }
}

#[test]
fn a_source_that_was_added_through_a_link_is_followed() {
    for link in ["", "rm lnk"] {
        let sandbox = Sandbox::new();
        sandbox
            .write("real/p/d/a", "old\n")
            .shell("ln -s real lnk; fmstore add lnk/p/s.fm lnk/p/d");
        sandbox.shell(&format!("mv real/p q; echo new >q/d/a; {link}"));
        sandbox.run("update q/s.fm").succeeds();
        sandbox.run("query q/s.fm ''").prints("d/a:1:new\n");
    }
}

#[test]
fn replacing_drops_nothing_that_could_not_be_read() {
    let sandbox = Sandbox::new();
    sandbox
        .write("hive/_SUCCESS", "")
        .write("hive/empty.jsonl", "")
        .write("hive/a.jsonl", rows(0..2));
    sandbox.run("add t.fm hive --field txet").fails("txet");
    sandbox.run("add s.fm hive --field m").succeeds();
    let before = sandbox.read("s.fm");
    sandbox.run("add s.fm hive --replace --field txet").fails("txet");
    sandbox.write("hive/b.jsonl", "{\"txet\":1}\n");
    sandbox.run("add s.fm hive --replace --field txet").fails("would drop its records");
    sandbox.run("count s.fm event").prints("2\n");
    assert_eq!(sandbox.read("s.fm").len(), before.len());
}

#[test]
fn a_bad_row_of_a_log_keeps_no_other_out() {
    for count in [3, 1000] {
        let sandbox = Sandbox::new();
        sandbox.write("logs/app.log", rows(0..count)).run("add s.fm logs --field m").succeeds();
        sandbox.write("logs/app.log", rows(0..count) + "panic: boom\n" + &rows(count..count + 2));
        sandbox.run("update s.fm").succeeds().says(&format!("line {}", count + 1));
        sandbox.run("query s.fm boom").prints(format!("logs/app.log:{}:panic: boom\n", count + 1));
        sandbox.shell("mv logs/app.log logs/app.log.1");
        sandbox.write("logs/app.log", rows(0..1)).run("update s.fm").succeeds();
        sandbox.run("count s.fm event").prints(format!("{}\n", count + 3));
        sandbox.run("count s.fm boom").prints("1\n");
        sandbox.run("update s.fm --check").prints("");
    }
}

#[test]
fn a_file_that_cannot_be_parsed_keeps_its_records_through_a_rotation() {
    let sandbox = Sandbox::new();
    sandbox.write("d/a.fq", "@r1\nGATTACA\n+\nIIIIIII\n").run("add s.fm d").succeeds();
    sandbox.shell("printf '@r2\\nAC\\n+\\nI\\n@r3\\n' >>d/a.fq; mv d/a.fq d/old.fq");
    sandbox
        .write("d/a.fq", "@r9\nTTTT\n+\nIIII\n")
        .run("update s.fm")
        .succeeds()
        .says("old text stays");
    sandbox.run("query s.fm T -l").prints("d/a.fq\nd/old.fq\n");
}

#[test]
fn a_file_that_is_cut_off_or_malformed_replaces_nothing() {
    let sandbox = Sandbox::new();
    let noisy = String::from_iter(
        (0..4000u64).map(|n| format!("{{\"m\":\"{}\"}}\n", n.wrapping_mul(0x9e3779b97f4a7c15))),
    );
    sandbox.write("d/a.jsonl", &noisy).write("d/b.jsonl", rows(0..3)).shell("gzip d/a.jsonl");
    sandbox.run("add s.fm d --field m --skip-bad").succeeds();
    sandbox
        .write("d/a.jsonl.gz", &sandbox.read("d/a.jsonl.gz")[..9000])
        .write("d/b.jsonl", "<html>\n");
    sandbox.run("update s.fm").succeeds().says("cut off").says("none of its rows");
    sandbox.run("query s.fm '' -c").prints("d/a.jsonl.gz:4000\nd/b.jsonl:3\n");
}

#[test]
fn a_log_that_a_crash_has_spoilt_stays_and_is_read_on() {
    for damage in ["\0".repeat(5000), "\0\x01\0\0\x02\0\x7f".repeat(1000)] {
        let sandbox = Sandbox::new();
        sandbox.write("logs/a", "first\nsecond\n").run("add s.fm logs").succeeds();
        sandbox.write("logs/a", format!("first\nsecond\n{damage}\nthird\n"));
        sandbox.run("update s.fm --check").exits(1).has_stdout("changed\tlogs/a\n");
        sandbox.run("update s.fm").succeeds();
        sandbox.run("query s.fm -E '^[a-z]+$' -I -N").prints("first\nsecond\nthird\n");
    }
}

#[test]
fn junk_that_looks_like_another_encoding_does_not_garble_what_is_stored() {
    let sandbox = Sandbox::new();
    sandbox.write("logs/a", "first\nsecond\n").run("add s.fm logs").succeeds();
    sandbox.write("logs/a", format!("first\nsecond\n{}\n", "\0\x01\x02\x03\x7f".repeat(1000)));
    sandbox.run("update s.fm").succeeds();
    sandbox.run("query s.fm s -I -N").prints("first\nsecond\n");
}

#[test]
fn a_removed_row_stays_removed() {
    for (count, compact) in
        [(4, ""), (4, "fmstore compact s.fm"), (1000, ""), (1000, "fmstore compact s.fm")]
    {
        let sandbox = Sandbox::new();
        sandbox.write("d/a.jsonl", rows(0..count)).run("add s.fm d --field m").succeeds();
        sandbox.shell(&format!("fmstore remove s.fm d --label d/a.jsonl --id 2; {compact}"));
        let holds = |total: u32, removed: u32| {
            sandbox.run("update s.fm").succeeds();
            sandbox.run("count s.fm 'event 1 '").has_stdout(format!("{removed}\n"));
            sandbox.run("count s.fm event").prints(format!("{total}\n"));
            sandbox.run("update s.fm --check").prints("");
        };
        sandbox.shell("touch d/a.jsonl");
        holds(count - 1, 0);
        sandbox.write("d/a.jsonl", rows(0..count + 1));
        holds(count, 0);
        sandbox.write("d/a.jsonl", rows(0..3) + &rows(4..count + 1));
        holds(count - 1, 0);
        sandbox.shell("mv d/a.jsonl d/b.jsonl; gzip d/b.jsonl");
        holds(count - 1, 0);
        // A copy was never asked to lose it, and another record in its place is not it.
        sandbox.shell("gzip -dc d/b.jsonl.gz >d/copy.jsonl");
        holds(2 * count - 1, 1);
        sandbox.shell("gzip -dc d/b.jsonl.gz | sed '2s/has/had/' | gzip >new; mv new d/b.jsonl.gz");
        holds(2 * count, 2);
    }
}

#[test]
fn a_source_that_is_a_partition_gets_its_new_key_when_it_is_renamed() {
    for command in ["update .s.fm", "add .s.fm . --update --field m --keep year"] {
        let sandbox = Sandbox::new();
        sandbox
            .write("year=2020/a.jsonl", rows(0..1))
            .shell("cd year=2020; fmstore add .s.fm . --field m --keep year");
        sandbox.shell(&format!("mv year=2020 year=2021; cd year=2021; fmstore {command}"));
        assert_eq!(
            sandbox.run("locate year=2021/.s.fm event --json").json()[0]["kept"]["year"],
            2021
        );
    }
}

#[test]
fn a_link_that_leads_nowhere_is_no_evidence() {
    let sandbox = Sandbox::new();
    sandbox.write("disk/a", "far\n").write("d/b", "near\n").shell("ln -s ../disk d/link");
    sandbox.shell("fmstore add s.fm d -L; mv disk away");
    sandbox.run("update s.fm").succeeds().says("d/link cannot be reached");
    sandbox.run("add s.fm d -L --replace").fails("would drop its records");
    sandbox.run("count s.fm far").prints("1\n");
    sandbox.shell("rm d/link; fmstore update s.fm");
    sandbox.run("count s.fm far").exits(1);
}

#[test]
fn a_joined_label_stays_while_one_of_its_files_is_out_of_reach() {
    let sandbox = Sandbox::new();
    sandbox.write("h1/logs/sub/a", "one\n").write("disk/a", "two\n").write("h2/logs/b", "b\n");
    sandbox.shell("ln -s ../../disk h2/logs/sub; fmstore add s.fm h1/logs; fmstore add s.fm h2/logs -L --append");
    sandbox.shell("mv disk away; fmstore update s.fm");
    sandbox.run("query s.fm o -I").prints("1:one\n2:two\n");
}

#[test]
#[ignore = "needs the right to mount"]
fn a_disk_that_is_not_mounted_is_no_evidence() {
    let sandbox = Sandbox::new();
    let script =
        "mkdir -p d/disk; mount -t tmpfs none d/disk; echo far >d/disk/a; \"$0\" add s.fm d;
                  \"$0\" add s.fm d/disk/a --name f";
    let mut mounted = sandbox.program("unshare");
    mounted.args([
        "--map-root-user",
        "--mount",
        "sh",
        "-ec",
        script,
        env!("CARGO_BIN_EXE_fmstore"),
    ]);
    assert!(mounted.status().unwrap().success());
    for _ in 0..2 {
        sandbox.run("update s.fm d").succeeds().says("d/disk cannot be reached");
    }
    sandbox.write("other", "x\n").run("add s.fm other --name f --update").says("cannot be reached");
    sandbox.run("count s.fm far").prints("2\n");
}

#[test]
fn files_that_every_project_has_do_not_show_that_one_has_moved() {
    let sandbox = Sandbox::new();
    for directory in ["proj", "dl"] {
        sandbox
            .write(format!("{directory}/LICENSE"), "MIT\n")
            .write(format!("{directory}/Makefile"), "all:\n");
    }
    sandbox
        .write("proj/main.rs", rows(0..50))
        .write("proj/lib.rs", rows(50..90))
        .write("dl/main.rs", "other\n");
    sandbox.shell("cd proj; fmstore add .code.fm .; cp .code.fm ../dl");
    sandbox.run("update dl/.code.fm").fails("dl, in its place");
    sandbox.run("count dl/.code.fm event").prints("90\n");
}

#[test]
fn a_log_with_binary_junk_keeps_its_lines_through_a_rotation() {
    for (rotation, label) in [
        ("mv l/a l/a.1", "l/a.1"),
        ("gzip l/a", "l/a.gz"),
        ("mv l/a l/a.1; echo new >l/a", "l/a.1"),
    ] {
        for between in ["fmstore update s.fm", "true"] {
            let sandbox = Sandbox::new();
            sandbox.write("l/a", rows(0..100)).write("l/image", b"\x01\0\n".repeat(99));
            sandbox.run("add s.fm l").succeeds();
            sandbox.write("l/a", rows(0..100) + &"x\0y\n".repeat(600));
            sandbox.shell(&format!("{between}; {rotation}"));
            for _ in 0..2 {
                assert_eq!(sandbox.run("update s.fm --json").succeeds().json()[0]["binary"], 1);
                sandbox.run("query s.fm event -c").prints(format!("{label}:100\n"));
            }
        }
    }
}

#[test]
fn a_file_that_is_cut_off_keeps_its_records_through_a_rotation() {
    for (before, change) in [
        ("gzip l/a", "truncate -s 3000 l/a.gz; fmstore update s.fm; mv l/a.gz l/a.2.gz"),
        ("true", "gzip l/a; truncate -s 3000 l/a.gz; mv l/a.gz l/a.2.gz"),
        ("gzip l/a; seq 9 | gzip >l/a.2.gz", "truncate -s 3000 l/a.gz; mv l/a.gz l/a.2.gz"),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write("l/a", rows(0..5000)).write("l/other", "other\n");
        sandbox.shell(&format!("{before}; fmstore add s.fm l; {change}"));
        for _ in 0..2 {
            sandbox.run("update s.fm").says("its old text stays");
            sandbox.run("query s.fm event -c").prints("l/a.2.gz:5000\n");
        }
    }
}

#[test]
fn a_glob_that_takes_nothing_replaces_nothing() {
    let sandbox = Sandbox::new();
    sandbox.write("d/a.txt", "one\n").run("add s.fm d").succeeds();
    sandbox.run("add s.fm d --replace -g '*.txet'").fails("these options take no file at all");
    sandbox.run("count s.fm one").prints("1\n");
    sandbox.shell("rm d/a.txt");
    sandbox.run("add s.fm d --replace").succeeds();
}

#[test]
fn damaged_logs_are_told_apart_when_they_are_rotated() {
    const LINES: &str = r#"g() { seq -f "$1 line %g" $2; }; junk() { printf 'x\0\1y\n%.0s' $(seq 600); }; mkdir l; cd l"#;
    const ROTATE: &str = "mv a.2 a.3; mv a.1 a.2";
    for (before, change, counts) in [
        ("g A 50 >a.1; g B 50 >a.2", r"printf '\0\1\2' | tee -a a.1 >>a.2", "l/a.2:50\nl/a.3:50\n"),
        (
            "g A 5000 | gzip >a.1; g B 6000 | gzip >a.2",
            "truncate -s 6000 a.1 a.2",
            "l/a.2:5000\nl/a.3:6000\n",
        ),
        (
            "(seq 8; g A 50) >a.1; (seq 8; g B 60) >a.2",
            "junk | tee -a a.1 >>a.2",
            "l/a.2:50\nl/a.3:60\n",
        ),
        (
            "(seq 8; g A 5000) | gzip >a.1; (seq 8; g B 6000) | gzip >a.2",
            "truncate -s 6000 a.1; echo gone >a.2",
            "l/a.2:5000\n",
        ),
        (
            r"printf 'A line\nhalf' >a.1; printf 'B line' >a.2",
            "junk | tee -a a.1 >>a.2",
            "l/a.2:1\nl/a.3:1\n",
        ),
    ] {
        let sandbox = Sandbox::new();
        sandbox.shell(&format!(
            "{LINES}; echo other >b; {before}; fmstore add ../s.fm ../l; {change}; {ROTATE}"
        ));
        for _ in 0..2 {
            sandbox.run("update s.fm").succeeds();
            assert_eq!(sandbox.run("query s.fm line -c").text(), counts, "{before}");
        }
    }
}

#[test]
#[ignore = "needs zstd and bzip2"]
fn a_rotated_file_that_gives_no_record_is_known_by_its_name_or_size() {
    for (spoil, label) in [
        ("zstd -q --rm l/a.log; truncate -s 3000 l/a.log.zst", "l/a.log.zst"),
        (
            "bzip2 l/a.log; truncate -s 3000 l/a.log.bz2; mv l/a.log.bz2 l/a-2.log.bz2",
            "l/a-2.log.bz2",
        ),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write("l/a.log", rows(0..50_000)).write("l/b.log", "other\n");
        sandbox.shell(&format!("fmstore add s.fm l; {spoil}; echo new >l/a.log; rm l/b.log"));
        sandbox.run("update s.fm").succeeds().says("its old text stays");
        sandbox.run("query s.fm -c ''").prints(match label < "l/a.log" {
            true => format!("{label}:50000\nl/a.log:1\n"),
            false => format!("l/a.log:1\n{label}:50000\n"),
        });
    }
}

#[test]
fn rows_that_were_rotated_away_from_an_unreadable_file_are_there_once() {
    let sandbox = Sandbox::new();
    sandbox.write("l/a.log", rows(0..3)).run("add s.fm l --field m").succeeds();
    sandbox.shell("mv l/a.log l/a.log.1; echo 'panic: boom' >l/a.log");
    sandbox.run("update s.fm").succeeds().says("l/a.log");
    sandbox.run("query s.fm -l 'event 1'").prints("l/a.log.1\n");
    sandbox.run("update s.fm --check").succeeds();
}

#[test]
fn an_empty_file_does_not_let_options_that_take_nothing_replace_a_collection() {
    let sandbox = Sandbox::new();
    sandbox.write("d/a", "text\n").write("d/empty", "").run("add s.fm d").succeeds();
    sandbox.run("add s.fm d --replace --max-filesize 1").fails("would drop its records");
    sandbox.write("d/a", "").run("add s.fm d --replace").succeeds();
}
