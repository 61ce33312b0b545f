//! `remove`, `compact` and `merge`.

use serde_json::json;

use crate::sandbox::{Sandbox, random_text};

#[test]
fn remove_takes_records_files_or_collections() {
    let sandbox = Sandbox::new();
    sandbox.write("d/a", "x1\nx2\nx3\nx4\nx5\n").write("d/b", "x6\n").write("e", "x7\n");
    sandbox.run("add s.fm d e").succeeds();
    sandbox.run("remove s.fm d --label d/a --id 1 9").fails("9");
    sandbox.run("remove s.fm d --label d/c").fails("d/c");
    sandbox.run("remove s.fm d --label d/a --id 1 3..4").prints("").says("removed 3 records");
    sandbox.run("query s.fm x").prints("d/a:2:x2\nd/a:5:x5\nd/b:1:x6\ne:1:x7\n");
    sandbox.run("count s.fm x").prints("4\n");
    sandbox.run("remove s.fm d --label d/b").succeeds();
    assert_eq!(sandbox.run("remove s.fm e --json").json(), [json!({ "records": 1 })]);
    sandbox.run("query s.fm x").prints("d/a:2:x2\nd/a:5:x5\n");
    sandbox.run("remove s.fm d").succeeds();
    sandbox.run("list s.fm").prints("");
    sandbox.run("count s.fm x").finds_nothing("0\n");
}

#[test]
fn compact_gives_space_back_and_converts() {
    let text = random_text(&mut fastrand::Rng::with_seed(1), "abcdefghij\n", 300_000);
    let sandbox = Sandbox::with_store(&[("big", &*text), ("small", "x\n")]);
    sandbox.run("remove s.fm big").succeeds();
    sandbox.run("compact s.fm").prints("").says("compacted");
    assert!(sandbox.read("s.fm").len() < 150_000);
    for profile in ["compact", "default"] {
        sandbox.run(&format!("compact s.fm -q --profile {profile}")).succeeds();
        assert_eq!(sandbox.run("list s.fm --json").json()[0]["profile"], profile);
        sandbox.run("query s.fm x").prints("small:1:x\n");
    }
    assert_eq!(sandbox.entries(), ["big", "s.fm", "small"]);
}

#[test]
fn a_compacted_file_is_hardly_longer_than_its_contents() {
    let text = random_text(&mut fastrand::Rng::with_seed(1), "abcdefghij\n", 2_000_000);
    let sandbox = Sandbox::with_store(&[("a", text)]);
    let length = sandbox.run("compact s.fm --json").json()[0]["bytes_after"].as_f64().unwrap();
    let stored = sandbox.run("list s.fm --json").json()[0]["stored_bytes"].as_f64().unwrap();
    assert!(length < 1.15 * stored, "{length} bytes hold {stored}");
}

#[test]
fn merge_copies_collections() {
    let sandbox = Sandbox::with_store(&[("a", "x1\n"), ("b", "x2\n")]);
    sandbox.write("c", "x3\n").run("add t.fm c").succeeds();
    sandbox.run("merge all.fm s.fm t.fm --in a --in c").says("2 records in 2 collections");
    sandbox.run("query all.fm x").prints("a:1:x1\nc:1:x3\n");
    sandbox.run("merge all.fm s.fm").fails("--append");
    sandbox.run("merge all.fm s.fm --append").succeeds();
    sandbox.run("query all.fm x -N").prints("a:x1\na:x1\nb:x2\nc:x3\n");
    sandbox.run("merge all.fm s.fm --replace").succeeds();
    sandbox.run("query all.fm x").prints("a:1:x1\nb:1:x2\nc:1:x3\n");
    sandbox.run("merge all.fm all.fm").exits(2);
    sandbox.run("verify all.fm").prints("ok\n");
}

#[test]
fn a_store_is_never_merged_into_itself() {
    let sandbox = Sandbox::new();
    sandbox.write("d/a", "x\n").write("b", "x\n").run("add d/all.fm d/a").succeeds();
    sandbox.run("merge d/all.fm ./d/all.fm --append").fails("into itself");
    sandbox.run("merge d/all.fm d --append").fails("no other store");
    sandbox.run("add d/b.fm b").succeeds();
    sandbox.write("d/._b.fm", "a resource fork").write("d/folder.fm/file", "");
    sandbox.run("merge d/all.fm d").succeeds();
    sandbox.run("query d/all.fm x").prints("a:1:x\nb:1:x\n");
}

#[test]
fn ids_need_no_label_in_a_collection_of_one_file() {
    let sandbox = Sandbox::with_store(&[("a", "x\ny\n")]);
    sandbox.run("remove s.fm a --id 2").succeeds();
    sandbox.run("query s.fm ''").prints("a:1:x\n");
    sandbox.write("d/a", "x\n").run("add s.fm d").succeeds();
    sandbox.run("remove s.fm d --id 1").fails("--label");
}

#[test]
fn a_name_that_looks_like_a_range_is_a_name() {
    let sandbox = Sandbox::with_store(&[("s.fa", ">1..3\nTTTT\n>2\nACAC\n>4\nGG\n")]);
    sandbox.run("get s.fm s.fa 1..3 2..4").prints("TTTT\nACAC\nGG\n");
    sandbox.run("remove s.fm s.fa --id 1..3").succeeds();
    sandbox.run("export s.fm s.fa").prints(">2\nACAC\n>4\nGG\n");
}

#[test]
fn compact_names_the_memory_that_it_lacks() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut bases = |len| String::from_iter((0..len).map(|_| ['A', 'C', 'G', 'T'][rng.usize(..4)]));
    let one_long_record = format!(">a\n{}\n", bases(4_300_000));
    let one_large_index = format!(">a\n{}\n>b\n{}\n", bases(2_200_000), bases(2_200_000));
    for fasta in [one_long_record, one_large_index] {
        let sandbox = Sandbox::new();
        sandbox.write("s.fa", &fasta).run("add s.fm s.fa").succeeds();
        sandbox
            .run("compact s.fm --profile compact --memory 32M")
            .fails("'s.fa': building it again needs 4");
        assert_eq!(sandbox.entries(), ["s.fa", "s.fm"]);
        sandbox.run("compact s.fm --profile compact --memory 50M").succeeds();
        sandbox.run("export s.fm s.fa").prints(&fasta);
    }
}
