//! `fmstore note`

use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use fmstore::Store;
use fmstore::json::Text;
use serde_json::json;

use super::Outcome;
use crate::args::{Writing, values};
use crate::print::{Output, message};

const EXAMPLES: &str = "\
Examples:
  fmstore add corpus.fm - --name app --append --note cursor=1700 < new.log
  fmstore note corpus.fm cursor
  fmstore note corpus.fm";

#[derive(clap::Args)]
#[command(before_help = EXAMPLES)]
pub struct Args {
    /// The store
    store: PathBuf,
    /// Print this note's value; without KEY, each note as KEY VALUE
    key: Option<OsString>,
    /// Set the note to this
    value: Option<OsString>,
    /// Remove the note
    #[arg(long, requires = "key", conflicts_with = "value")]
    remove: bool,
    /// Print JSON Lines
    #[arg(long)]
    json: bool,
    /// Wait this long for another writer
    #[arg(long, value_name = "SECONDS", value_parser = values::seconds, default_value = "60")]
    wait: Duration,
}

pub fn run(args: &Args, out: &mut Output) -> Result<Outcome> {
    let store = Store::open(&args.store)?;
    let Some(key) = args.key.as_ref().map(|key| key.as_encoded_bytes()) else {
        for (key, value) in store.snapshot()?.notes()? {
            match args.json {
                true => out.json(&json!({ "key": Text::new(&key), "value": Text::new(&value) }))?,
                false => out.field(&key).tab().field(&value).end_line()?,
            }
        }
        return Ok(Outcome::Done);
    };
    if args.value.is_none() && !args.remove {
        let Some(value) = store.snapshot()?.note(key)? else {
            if key.contains(&b'=') {
                message::say("no such note; to set one, give KEY and VALUE as two arguments");
            }
            return Ok(Outcome::NothingFound);
        };
        match args.json {
            true => out.json(&json!({ "key": Text::new(key), "value": Text::new(&value) }))?,
            false => out.lines(&value).end_line()?,
        }
        return Ok(Outcome::Done);
    }
    let writing = Writing::start(store.path(), args.wait, true)?;
    let mut transaction = store.transaction_with(&writing.options)?;
    let is_changed = match &args.value {
        Some(value) => transaction.set_note(key, value.as_encoded_bytes()).map(|()| true),
        None => transaction.remove_note(key),
    }?;
    transaction.commit()?;
    Ok(Outcome::found(is_changed))
}
