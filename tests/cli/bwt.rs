//! `bwt encode`, `bwt decode` and `bwt search`.

use std::fs;
use std::os::unix::fs::symlink;
use std::path::PathBuf;

use serde_json::json;

use crate::sandbox::{Sandbox, random_text};

fn encoded(records: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("in", records).run("bwt encode in r.bwt").prints("");
    sandbox
}

#[test]
fn every_form_decodes() {
    let sandbox = encoded("[2]banana");
    assert_eq!(sandbox.read("r.bwt"), b"[a2nnb]aa");
    sandbox.write("p.s", "[a2nb]a").write("p.b", [0b1111_0111, 0b0111_1111]);
    sandbox.run("bwt encode --compress in packed").succeeds();
    for name in ["r.bwt", "p.s", "p.b", "p", "packed"] {
        sandbox.run(&format!("bwt decode {name}")).prints("[2]banana");
        sandbox.run(&format!("bwt search {name} index nan")).prints("[2]banana\n");
    }
    let piped = sandbox.feed("bwt encode - -", b"any \0\xff bytes").stdout;
    sandbox.feed("bwt decode -", piped).prints(b"any \0\xff bytes");
    sandbox.run("bwt decode in").fails("not a valid BWT").has_stdout("");
}

#[test]
fn encode_destroys_nothing() {
    let sandbox = encoded("[2]banana");
    symlink("in", sandbox.path("link")).unwrap();
    fs::create_dir(sandbox.path("dir")).unwrap();
    sandbox.run("bwt encode in ./in").fails("same file");
    sandbox.run("bwt encode in link").fails("same file");
    sandbox.run("bwt encode absent r.bwt").fails("absent");
    sandbox.run("bwt encode dir r.bwt").fails("dir");
    sandbox.run("bwt encode --compress dir r.bwt").fails("dir");
    sandbox.run("bwt encode in dir").fails("dir");
    sandbox.run("bwt encode in nowhere/out").fails("nowhere/out");
    assert_eq!(sandbox.read("in"), b"[2]banana");
    assert_eq!(sandbox.read("r.bwt"), b"[a2nnb]aa");
    assert_eq!(sandbox.entries(), ["dir", "in", "link", "r.bwt"]);
}

#[test]
fn search_answers_in_four_ways() {
    let sandbox = encoded("[3]ban -x[20]banana[100]cab");
    sandbox.run("bwt search -n r.bwt index an").prints("3\n");
    sandbox.run("bwt search -r r.bwt index an").prints("2\n");
    sandbox.run("bwt search -a r.bwt index b").prints("[3]\n[20]\n[100]\n");
    sandbox.run("bwt search r.bwt index -x").prints("[3]ban -x\n");
    sandbox.run("bwt search -n r.bwt index 20").finds_nothing("0\n");
    sandbox.run("bwt search -a r.bwt index zebra").finds_nothing("");
    let rows = sandbox.run("bwt search r.bwt index cab --json").json();
    assert_eq!(rows, [json!({ "id": 100, "text": "cab" })]);
}

#[test]
fn the_index_is_built_again_only_when_the_bwt_changes() {
    let sandbox = encoded("[1]old");
    sandbox.run("bwt search r.bwt index old").prints("[1]old\n");
    let index = sandbox.read("index");
    sandbox.run("bwt search r.bwt index old").prints("[1]old\n");
    assert!(sandbox.read("index") == index);
    sandbox.write("in", "[1]new").run("bwt encode in r.bwt").succeeds();
    sandbox.run("bwt search r.bwt index ''").prints("[1]new\n");
}

#[test]
fn the_index_may_be_an_empty_file_a_directory_or_any_store() {
    let sandbox = encoded("[1]x");
    sandbox.write("empty", "").write("dir/other", "").run("add s.fm in").succeeds();
    for index in ["empty", "dir", "s.fm"] {
        sandbox.run(&format!("bwt search -n r.bwt {index} x")).prints("1\n");
    }
    assert!(sandbox.path("dir/bwt.fm").is_file());
    sandbox.run("export s.fm in").prints("[1]x");
    sandbox.run("bwt search r.bwt in x").fails("in");
    assert_eq!(sandbox.read("in"), b"[1]x");
    sandbox.run("bwt search in index x").fails("not a valid BWT");
    sandbox.run("bwt search absent index x").fails("absent");
    assert!(!sandbox.path("index").exists());
}

#[test]
#[ignore = "slow"]
fn the_index_is_no_larger_than_a_bwt_that_hardly_compresses() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut text = || random_text(&mut rng, "abcdefghijklmnopqrstuvwxyz0123456789 ", 50);
    let sandbox = encoded(&(0..90_000).map(|id| format!("[{id}]{}", text())).collect::<String>());
    sandbox.run("bwt search -r r.bwt index ''").prints("90000\n");
    assert!(sandbox.read("index").len() <= sandbox.read("r.bwt").len());
}

#[test]
#[ignore = "needs the sample files under FMSTORE_TEST_DATA"]
fn the_sample_cases_give_their_answers() {
    let data =
        std::env::var_os("FMSTORE_TEST_DATA").expect("FMSTORE_TEST_DATA names the data folder");
    let data = std::path::absolute(PathBuf::from(data).join("bwtsearch")).unwrap();
    let sandbox = Sandbox::new();
    for table in ["cases.tsv", "inline-cases.tsv"] {
        let cases = fs::read_to_string(data.join(table)).unwrap();
        assert!(cases.lines().count() > 1);
        for case in cases.lines().skip(1) {
            let [input, operation, query, answer] = case.split('\t').collect::<Vec<_>>()[..] else {
                panic!("{table}: {case}");
            };
            let expected = match table {
                "cases.tsv" => fs::read(data.join(answer)).unwrap(),
                _ => answer.replace("\\n", "\n").into_bytes(),
            };
            let (bwt, index) = (data.join(input), input.replace('/', "-"));
            let search = |flag: &str| {
                let line = format!("bwt search {flag}");
                sandbox.run_with(&line, [bwt.as_os_str(), index.as_ref(), query.as_ref()])
            };
            let ran = match operation {
                "count" => search("-n"),
                "count-records" => search("-r"),
                "ids" => search("-a"),
                "records" => search(""),
                "get" => {
                    search("-n");
                    let label = sandbox.run(&format!("list {index} bwt-search"));
                    sandbox.run(&format!("get {index} {} {query}", label.text()))
                }
                _ => panic!("{table}: {case}"),
            };
            // One case asks for an id that no record has.
            let status = if operation == "get" && expected.is_empty() { 2 } else { 0 };
            ran.exits(status).has_stdout(expected);
        }
    }
}
