//! Columns that come from the names of directories.

use std::fs;

use super::*;

/// The last of `paths`, which are all written with `text`.
fn read_part(paths: &[&str], text: &str, options: &ReadOptions) -> Result<Outcome> {
    let root = tempfile::tempdir().unwrap();
    for path in paths.iter().map(|path| root.path().join(path)) {
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    Outcome::of(Reader::open(root.path().join(paths[paths.len() - 1]), options)?)
}

const PARTS: [&str; 2] = ["a,own\nx,real\n", "{\"a\":\"x\",\"own\":\"real\"}\n"];

#[test]
fn keys_are_typed_columns_unless_the_file_has_its_own() {
    let path =
        ["far=1/t/month=01/own=no/the%20city=S%C3%A3o%2FP/none=__HIVE_DEFAULT_PARTITION__/p"];
    for text in PARTS {
        let part = |options| read_part(&path, text, &options).unwrap();
        let named = part(field("a").keep(["far", "month", "own", "none"]).id_field("the city"));
        assert_eq!(named.payloads, [r#"{"far":1,"month":1,"own":"real","none":null}"#]);
        assert_eq!(named.ids(), ["São/P"]);
        let all = part(field("*").keep(["*"]));
        assert_eq!(all.texts(), ["x", "real", "1", "São/P"]);
        let row = r#"{"a":"x","own":"real","month":1,"the city":"São/P","none":null}"#;
        assert_eq!(all.payloads[0], row);
        assert_eq!(part(field("month")).texts(), ["1"]);
        assert!(read_part(&path, text, &field("a").keep(["year"])).is_err());
    }
    let headless = read_part(&["y=2/p.csv"], "1,x\n2,z\n", &field("2").keep(["y"])).unwrap();
    assert_eq!((headless.ids(), &headless.payloads[0][..]), (vec!["1", "2"], r#"{"y":2}"#));
    let empty_row = read_part(&["y=2/p.jsonl"], "{ }\n", &field("y")).unwrap();
    assert_eq!(empty_row.texts(), ["2"]);
}

#[test]
fn a_key_is_a_number_only_if_those_beside_it_are() {
    for (paths, kept) in [
        (&["k=8/p", "k=__HIVE_DEFAULT_PARTITION__/p", "k=007/p"][..], r#"{"k":7}"#),
        (&["k=A1/p", "k=007/p"], r#"{"k":"007"}"#),
        (&["k=3000000000/p"], r#"{"k":"3000000000"}"#),
        (&["k=1/k=2/p"], r#"{"k":2}"#),
        (&["k=1/k=2/../p"], r#"{"k":1}"#),
    ] {
        let outcome = read_part(paths, PARTS[1], &field("a").keep(["k"])).unwrap();
        assert_eq!(outcome.payloads, [kept]);
    }
}

#[test]
fn a_files_signature_follows_only_the_keys_that_are_asked_for() {
    let at = |options: &ReadOptions, path: &str| options.signature_at(path.as_ref());
    for options in [plain(), field("a").keep(["month"])] {
        assert_eq!(at(&options, "/year=2020/p"), options.signature());
    }
    let options = field("a").keep(["year"]);
    assert_ne!(at(&options, "/year=2020/p"), at(&options, "/year=2021/p"));
    assert_eq!(at(&options, "/year=2020/p"), at(&options, "/moved/year=2020/q"));
}
