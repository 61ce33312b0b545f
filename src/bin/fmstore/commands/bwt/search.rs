//! `fmstore bwt search`

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result};
use fmstore::input::{Format, ReadOptions};
use fmstore::{AddOptions, ErrorKind, Mode, Profile, Query, Snapshot, Store, Transaction, bwt};
use serde::Serialize;
use serde_json::json;

use crate::args::Writing;
use crate::commands::Outcome;
use crate::commands::compact::file_bytes;
use crate::print::Output;
use crate::print::json::{RecordId, Text};

const EXAMPLES: &str = "\
Examples:
  fmstore bwt search records.bwt records.idx banana
  fmstore bwt search -n records.bwt records.idx ana";

/// One fixed name, so that an index keeps no trace of the BWTs that it served before, and a store
/// with other collections loses none.
const COLLECTION: &str = "bwt-search";

/// The store's name in an INDEX that is a directory.
const STORE_IN_DIRECTORY: &str = "bwt.fm";

/// Another search may be building the same index, which takes minutes for the largest BWT.
const WAIT: Duration = Duration::from_secs(600);

/// Below this, a store's fixed cost outweighs the BWT in any profile.
const SMALL_BWT_BYTES: u64 = 1 << 20;

#[derive(clap::Args)]
#[command(before_help = EXAMPLES)]
pub struct Args {
    /// The BWT of a record file, in any form
    bwt: PathBuf,
    /// A store, or a directory for one; built on first use and whenever BWT has changed
    index: PathBuf,
    /// The bytes to look for in the records' texts
    #[arg(allow_hyphen_values = true)]
    pattern: OsString,
    /// Print the number of occurrences
    #[arg(short = 'n', long, group = "answer")]
    occurrences: bool,
    /// Print the number of matching records
    #[arg(short, long, group = "answer")]
    records: bool,
    /// Print the ids of the matching records, ascending, as [id]
    #[arg(short = 'a', long, group = "answer")]
    ids: bool,
    /// Print JSON Lines
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Row<'a> {
    id: RecordId<'a>,
    #[serde(skip_serializing_if = "Option::is_none")]
    text: Option<Text<'a>>,
}

pub fn run(args: &Args, out: &mut Output) -> Result<Outcome> {
    let snapshot = open_index(&args.bwt, &args.index)?;
    let query = Query::new(args.pattern.as_encoded_bytes());
    let count = if args.occurrences {
        snapshot.count(query)?
    } else if args.records {
        snapshot
            .search(query.ids_only(true))?
            .try_fold(0, |count, found| found.map(|_| count + 1))?
    } else {
        return print_records(args, &snapshot, query, out);
    };
    if args.json {
        out.json(&json!({ "count": count }))?;
    } else {
        out.number(count).end_line()?;
    }
    Ok(Outcome::found(count > 0))
}

fn print_records(
    args: &Args,
    snapshot: &Snapshot,
    query: Query,
    out: &mut Output,
) -> Result<Outcome> {
    let mut is_any = false;
    for found in snapshot.search(query.ids_only(args.ids))? {
        let found = found?;
        let text = (!args.ids).then(|| found.text());
        if args.json {
            out.json(&Row { id: RecordId(found.id()), text: text.map(Text) })?;
        } else {
            out.raw("[").id(found.id()).raw("]").text(text.unwrap_or_default()).end_line()?;
        }
        is_any = true;
    }
    Ok(Outcome::found(is_any))
}

/// The records of `bwt` as it is now, from `index`, which is built first if need be.
fn open_index(bwt: &Path, index: &Path) -> Result<Snapshot> {
    let source = bwt::source_files(bwt)?.swap_remove(0);
    let store = if index.is_dir() { index.join(STORE_IN_DIRECTORY) } else { index.to_owned() };
    let read = ReadOptions::default().format(Format::Bwt);
    // Scripts make their index with mktemp, which leaves an empty file.
    if fs::metadata(&store).is_ok_and(|file| file.is_file() && file.len() == 0) {
        fs::remove_file(&store).with_context(|| store.display().to_string())?;
    }
    let open = || Snapshot::open(&store)?.select(&[COLLECTION]);
    match open() {
        Ok(snapshot) => {
            let name = fmstore::collection_names(&[&source])?.swap_remove(0);
            let label = [COLLECTION.as_bytes(), &name].join(&b'/');
            if snapshot.is_current(label, &source, &read)? {
                return Ok(snapshot);
            }
        }
        Err(error) if error.kind() == ErrorKind::NotFound => {}
        Err(error) => return Err(error.into()),
    }
    build_index(&source, &store, read)?;
    Ok(open()?)
}

fn build_index(source: &Path, path: &Path, read: ReadOptions) -> Result<()> {
    let writing = Writing::start(path, WAIT, false)?;
    let options = AddOptions::default().name(COLLECTION).mode(Mode::Replace).read(read);
    let build = |profile: Profile| -> Result<u64> {
        let mut transaction = Transaction::begin(path, &writing.options)?;
        let added = transaction.add_files(&[source], &options.clone().profile(profile))?;
        transaction.commit()?;
        Store::open(path)?.compact(&writing.options, None)?;
        Ok(added.input_bytes)
    };
    // An index may be no larger than its BWT. Text that hardly compresses needs the slower profile.
    let bwt_bytes = build(Profile::Default)?;
    if bwt_bytes >= SMALL_BWT_BYTES && file_bytes(path)? > bwt_bytes {
        build(Profile::Compact)?;
    }
    Ok(())
}
