//! Tar and zip files as sources, made by the real `tar` and `zip`.

use crate::sandbox::Sandbox;

fn with_tree() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("t/b.txt", "two\n").write("t/a/.c", "one\n").write("t/bin", "x\0y");
    sandbox.shell("echo three | gzip > t/z.gz; ln t/b.txt t/hard; ln -s b.txt t/soft");
    sandbox
}

fn lines_of(name: &str) -> String {
    ["a/.c:1:one", "b.txt:1:two", "hard:1:two", "z.gz:1:three"]
        .map(|it| format!("{name}/t/{it}\n"))
        .concat()
}

#[test]
#[ignore = "needs tar, zip and the compressors"]
fn members_are_files_in_every_compression() {
    let sandbox = with_tree();
    sandbox.shell("for end in '' .gz .bz2 .xz .zst; do tar caf a.tar$end ./t; done; zip -qry a.zip t; zip -qry -Z bzip2 b.zip t; gzip -k a.zip");
    for name in
        ["a.tar", "a.tar.gz", "a.tar.bz2", "a.tar.xz", "a.tar.zst", "a.zip", "b.zip", "a.zip.gz"]
    {
        sandbox.run(&format!("add s.fm {name}")).succeeds();
        sandbox.run(&format!("query s.fm '' --in {name}")).prints(lines_of(name));
    }
    sandbox.run("update s.fm --check").succeeds();
    sandbox.shell("rm t/hard; echo new > t/b.txt; tar czf a.tar.gz t");
    let changed = "a.tar.gz/t/a/.c:1:one\na.tar.gz/t/b.txt:1:new\na.tar.gz/t/z.gz:1:three\n";
    sandbox.run("query s.fm '' --in a.tar.gz --fresh").prints(changed);
    sandbox.run("update s.fm").succeeds();
    sandbox.run("query s.fm '' --in a.tar.gz").prints(changed);
    sandbox.run("query s.fm '' a.zip/t/a --paths").prints("a.zip/t/a/.c:1:one\n");
    sandbox.shell("tar cf none.tar -T /dev/null; fmstore add e.fm none.tar");
    sandbox.run("query e.fm ''").exits(1);
    sandbox.run("add g.fm a.zip -g *.txt").succeeds();
    sandbox.run("query g.fm ''").prints("a.zip/t/b.txt:1:two\n");
}

#[test]
#[ignore = "needs tar and zip"]
fn inner_archives_are_opened_on_request_and_to_a_limit() {
    let sandbox = with_tree();
    sandbox.shell(
        "mkdir d; zip -qry 1.zip t; tar czf 2.tgz 1.zip; zip -q d/3.zip 2.tgz; echo plain > d/p",
    );
    sandbox.run("add s.fm d").succeeds();
    sandbox.run("query s.fm ''").prints("d/p:1:plain\n");
    sandbox.run("add t.fm d --archives").succeeds();
    let expected = lines_of("d/3.zip/2.tgz/1.zip") + "d/p:1:plain\n";
    sandbox.run("query t.fm ''").prints(&expected);
    sandbox
        .shell("tar cf 4.tar d/3.zip; fmstore add u.fm 4.tar d/p --archives")
        .says("nested more than 3 deep");

    // An archive that cannot be listed any more keeps its records, and one that is gone loses them.
    sandbox.shell("truncate -s 100 d/3.zip; fmstore update t.fm").says("cut off");
    sandbox.run("query t.fm ''").prints(&expected);
    sandbox.shell("mv d/3.zip d/4.zip; fmstore update t.fm").says("cannot be listed");
    sandbox.run("query t.fm ''").prints(&expected);
    sandbox.shell("rm d/4.zip; fmstore update t.fm");
    sandbox.run("query t.fm ''").prints("d/p:1:plain\n");
}

#[test]
#[ignore = "needs tar and zip"]
fn a_broken_archive_is_named_as_that() {
    let sandbox = with_tree();
    sandbox.shell("seq 90000 > t/n; tar cf a.tar t/b.txt t/n; tar czf a.tgz t; zip -q0 a.zip t/n t/b.txt; zip -qr -P word e.zip t");
    for (name, len) in
        [("a.tar", 1024), ("a.tar", 1100), ("a.tar", 9000), ("a.tgz", 9000), ("a.zip", 9000)]
    {
        sandbox.write("cut", &sandbox.read(name)[..len]).run("add s.fm cut").fails("cut off");
    }
    sandbox.run("add s.fm e.zip").fails("encrypted");
    sandbox.shell("truncate -s 200M zeros; tar c zeros | zstd -q > z.tar.zst; zip -q z.zip zeros");
    for name in ["z.tar.zst", "z.zip"] {
        sandbox.run(&format!("add s.fm {name}")).fails("500 times");
    }
    let mut zip = sandbox.read("a.zip");
    zip[100_000] ^= 1;
    sandbox
        .write("flipped.zip", zip)
        .run("add s.fm flipped.zip")
        .succeeds()
        .says("t/n")
        .says("checksum");
    sandbox.run("query s.fm ''").prints("flipped.zip/t/b.txt:1:two\n");
}

#[test]
#[ignore = "needs tar"]
fn an_export_stays_in_its_folder() {
    let sandbox = with_tree();
    sandbox.shell("tar cPf a.tar --transform 's,^t/b.txt,../../out,;s,^t/a/.c,/top,' t/b.txt t/a/.c; mkdir -p x/y");
    sandbox.shell("fmstore add s.fm a.tar; fmstore export s.fm a.tar -o x/y/e");
    sandbox
        .shell("find x -type f | sort")
        .has_stdout("x/y/e/a.tar/%2E%2E/%2E%2E/out\nx/y/e/a.tar/top\n");
}

#[test]
#[ignore = "needs tar"]
fn members_in_any_order_come_through_a_small_window() {
    let sandbox = Sandbox::new();
    let mut rng = fastrand::Rng::with_seed(1);
    for number in 0..40 {
        let lines = (0..if number == 7 { 70_000 } else { 12_000 })
            .map(|_| format!("{:032x}\n", rng.u128(..)));
        sandbox.write(format!("t/{number:02}"), String::from_iter(lines));
    }
    sandbox.shell("ls -r t/* | tar caf a.tar.zst -T -; fmstore add s.fm a.tar.zst --memory 48M --profile compact");
    sandbox.shell("fmstore export s.fm a.tar.zst -o out; diff -r t out/a.tar.zst/t");
}
