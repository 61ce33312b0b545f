//! The revisions of a repository, made by the real `git`.

use crate::sandbox::Sandbox;

const GIT: &str = "git() { command git -C r -c user.name=test -c user.email=test@localhost -c commit.gpgsign=false \"$@\"; }";

fn repository() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("r/a", "one\n").write("r/s/b", "two\n").write("r/.c", "hidden\n");
    sandbox.shell(&format!(
        "{GIT}; git init -qb main; ln -s a r/link; git add .; git commit -qm 1; git tag -am v1 v1
        echo three > r/a; git mv s/b s/moved; git commit -qam 2; echo uncommitted > r/a"
    ));
    sandbox
}

#[test]
#[ignore = "needs git"]
fn revisions_are_collections_and_an_update_follows_a_branch() {
    let sandbox = repository();
    sandbox.run("add s.fm r --rev v1 --rev main").succeeds();
    let v1 = "r@v1/.c:1:hidden\nr@v1/a:1:one\nr@v1/s/b:1:two\n";
    sandbox
        .run("query s.fm ''")
        .prints(format!("r@main/.c:1:hidden\nr@main/a:1:three\nr@main/s/moved:1:two\n{v1}"));
    sandbox.run("query s.fm --paths -e one -e two r/a").prints("r@v1/a:1:one\n");
    sandbox.run("update s.fm --check").succeeds();
    sandbox.shell(&format!("{GIT}; git rm -q --cached .c; git add a; git commit -qm 3; git gc -q"));
    let now = format!("r@main/a:1:uncommitted\nr@main/s/moved:1:two\n{v1}");
    sandbox.run("query s.fm '' --fresh").prints(&now);
    sandbox.run("update s.fm").succeeds();
    sandbox.run("query s.fm ''").prints(&now);

    sandbox.shell(&format!("{GIT}; git tag -d v1"));
    sandbox.run("update s.fm").fails("no revision 'v1'");
    sandbox.run("query s.fm ''").prints(&now);
    sandbox.run("add t.fm r/s --rev HEAD~2").succeeds();
    sandbox.run("query t.fm ''").prints("s@HEAD~2/b:1:two\n");
    sandbox.run("add t.fm r --rev nowhere").fails("no revision 'nowhere'");
}

#[test]
#[ignore = "needs git"]
fn a_blob_that_the_store_has_is_not_read_again() {
    let sandbox = repository();
    sandbox.run("add s.fm r --rev v1").succeeds();
    sandbox.shell(&format!(
        "{GIT}; id=$(git rev-parse v1:s/b); rm -f r/.git/objects/$(echo $id | sed 's,..,&/,')"
    ));
    sandbox.run("add s.fm r --rev main").succeeds();
    sandbox.run("query s.fm two").prints("r@main/s/moved:1:two\nr@v1/s/b:1:two\n");
    sandbox.run("add t.fm r --rev main").succeeds().says("its blob cannot be read");
    sandbox.run("verify s.fm").succeeds();
}
