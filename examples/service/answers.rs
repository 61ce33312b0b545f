//! Answers each line of a connection with a line of JSON: the count of that text, and its first matches.

use std::error::Error;
use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use fmstore::{OwnedMatch, Query, Snapshot, Store};
use serde_json::{Value, json};

const SHOWN: u64 = 10;
const LONGEST_SILENCE: Duration = Duration::from_secs(10);

/// The snapshot that new queries get. Those under way keep theirs, and nobody waits for the writer.
pub struct Latest(Mutex<Snapshot>);

impl Latest {
    pub fn of(store: &Store) -> fmstore::Result<Self> {
        Ok(Latest(Mutex::new(store.snapshot()?)))
    }

    fn lock(&self) -> MutexGuard<'_, Snapshot> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Letting go of the old snapshot also lets the writer use again the space that it has freed.
    pub fn catch_up(&self, store: &Store) -> fmstore::Result<()> {
        let mut snapshot = self.lock().clone();
        if snapshot.generation() != store.generation()? {
            snapshot.refresh()?;
            std::mem::swap(&mut *self.lock(), &mut snapshot);
        }
        Ok(())
    }
}

pub fn serve(listener: &TcpListener, latest: &Latest) {
    for connection in listener.incoming() {
        if let Err(error) = connection.map_err(Into::into).and_then(|it| converse(&it, latest)) {
            eprintln!("{error}");
        }
    }
}

fn converse(mut connection: &TcpStream, latest: &Latest) -> Result<(), Box<dyn Error>> {
    connection.set_read_timeout(Some(LONGEST_SILENCE))?;
    for pattern in BufReader::new(connection).split(b'\n') {
        let (pattern, snapshot) = (pattern?, latest.lock().clone());
        let reply = answer(&snapshot, pattern.strip_suffix(b"\r").unwrap_or(&pattern))
            .unwrap_or_else(|error| json!({ "error": error.to_string() }));
        connection.write_all(format!("{reply}\n").as_bytes())?;
    }
    Ok(())
}

fn answer(snapshot: &Snapshot, pattern: &[u8]) -> fmstore::Result<Value> {
    let matches = snapshot.search(Query::new(pattern).limit(SHOWN))?;
    let matches: Vec<_> =
        matches.map(|found| Ok(OwnedMatch::from(&found?))).collect::<fmstore::Result<_>>()?;
    Ok(json!({ "count": snapshot.count(pattern)?, "matches": matches }))
}
