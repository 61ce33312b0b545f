//! The main job, from a new crate that depends on the packaged library.

use fmstore::{AddOptions, Store};

fn main() -> fmstore::Result<()> {
    let store = Store::create("corpus.fm")?;
    let mut transaction = store.transaction()?;
    transaction.add("app.log", ["started", "connection reset"], &AddOptions::default())?;
    transaction.commit()?;

    for found in store.snapshot()?.search("reset")? {
        let found = found?;
        let [label, text] = [found.label(), found.text()].map(String::from_utf8_lossy);
        println!("{label}:{}:{text}", found.id());
    }
    Ok(())
}
