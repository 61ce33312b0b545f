//! Tells other processes what has changed since a collection's inventory, so that they need not look for themselves.
//!
//! The system delivers notifications in order. So the reporter makes a file of its own, and once it has been told of
//! that, it has been told of every change that came before the question.

use std::collections::{BTreeMap, HashMap};
use std::io::Write;
use std::os::linux::net::SocketAddrExt;
use std::os::unix::fs::DirBuilderExt;
use std::os::unix::net::{SocketAddr, UnixListener, UnixStream};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Condvar, Mutex};
use std::time::{Duration, SystemTime};
use std::{env, fs, process, thread};

use notify::Event;

use crate::input::{Inside, inside_of};
use crate::storage::{encode, is_file_of_store};
use crate::store::sources::local_disk::is_local;
use crate::store::sources::watch_report::{Report, is_trusted, socket_name};
use crate::threads::poison::DespitePoison;

/// With more touched paths than this, looking at every directory costs little more than looking at theirs.
const MOST_TOUCHED: usize = 4096;
const PATIENCE: Duration = Duration::from_millis(50);

/// A promise that a tree agreed with an inventory when the journal had `since` events, except around `doubtful`.
#[derive(Clone)]
pub(super) struct Promise {
    pub root: PathBuf,
    pub inventory_id: u64,
    pub since: u64,
    pub doubtful: Vec<Inside>,
}

#[derive(Default)]
struct State {
    events: u64,
    /// The number of the last event about each path.
    touched: HashMap<PathBuf, u64>,
    /// Some events up to this number are not in `touched`.
    lost_until: u64,
    /// The number of marks that have been made, and the greatest that has been notified.
    marks_made: u64,
    mark_seen: u64,
    promises: BTreeMap<Vec<u8>, Promise>,
}

pub(super) struct Journal {
    state: Mutex<State>,
    has_seen_mark: Condvar,
    store: PathBuf,
    /// The directory in which marks are made. It has to be watched.
    pub marks: PathBuf,
}

impl Journal {
    /// Notes `event`, and says whether it is about anything but a mark.
    pub(super) fn note(&self, event: &notify::Result<Event>) -> bool {
        let mut state = self.state.lock().despite_poison();
        let paths = event.as_ref().ok().filter(|it| !it.need_rescan()).map(|it| &it.paths[..]);
        if let Some([path]) = paths
            && let Ok(name) = path.strip_prefix(&self.marks)
        {
            state.mark_seen = state.mark_seen.max(name.to_string_lossy().parse().unwrap_or(0));
            self.has_seen_mark.notify_all();
            return false;
        }
        state.events += 1;
        let number = state.events;
        let own = paths.unwrap_or_default().iter().filter(|it| !is_file_of_store(it, &self.store));
        state.touched.extend(own.map(|path| (path.clone(), number)));
        if paths.is_none() || state.touched.len() > MOST_TOUCHED {
            (state.touched, state.lost_until) = (HashMap::new(), number);
        }
        true
    }

    fn report(&self, name: &[u8]) -> Option<Report> {
        let mut state = self.state.lock().despite_poison();
        state.promises.get(name)?;
        state.marks_made += 1;
        let (mark, path) = (state.marks_made, self.marks.join(state.marks_made.to_string()));
        fs::write(&path, "").and_then(|()| fs::remove_file(&path)).ok()?;
        let (state, _) = self
            .has_seen_mark
            .wait_timeout_while(state, PATIENCE, |it| it.mark_seen < mark)
            .ok()?;
        let Promise { root, inventory_id, since, doubtful } = state.promises.get(name)?;
        if state.mark_seen < mark || state.lost_until > *since {
            return None;
        }
        let touched =
            state.touched.iter().filter(|(path, number)| *number > since && path.starts_with(root));
        let touched =
            touched.map(|(path, _)| inside_of(root, path)).chain(doubtful.iter().cloned());
        Some(Report { inventory_id: *inventory_id, touched: touched.collect() })
    }
}

pub(super) struct Reporter {
    pub journal: Arc<Journal>,
    /// The sockets, by collection. Each has a thread that answers on it until it is shut down.
    sockets: BTreeMap<Vec<u8>, Arc<UnixListener>>,
}

impl Reporter {
    /// `None` if there is nowhere to make marks.
    pub(super) fn new(store: &Path) -> Option<Self> {
        let nanoseconds = SystemTime::UNIX_EPOCH.elapsed().ok()?.as_nanos();
        let marks = env::temp_dir()
            .canonicalize()
            .ok()?
            .join(format!("fmstore-watch-{}-{nanoseconds}", process::id()));
        fs::DirBuilder::new().mode(0o700).create(&marks).ok()?;
        let (state, has_seen_mark) = Default::default();
        let journal = Arc::new(Journal { state, has_seen_mark, store: store.to_owned(), marks });
        Some(Reporter { journal, sockets: BTreeMap::new() })
    }

    /// The number of events so far.
    pub(super) fn now(&self) -> u64 {
        self.journal.state.lock().despite_poison().events
    }

    /// Replaces the promise for the collection `name`.
    pub(super) fn promise(&mut self, name: &[u8], promise: Option<Promise>) {
        let mut state = self.journal.state.lock().despite_poison();
        let Some(promise) = promise.filter(|it| is_local(&it.root)) else {
            return drop(state.promises.remove(name));
        };
        state.promises.insert(name.to_vec(), promise);
        let oldest = state.promises.values().map(|it| it.since).min();
        state.touched.retain(|_, number| Some(*number) > oldest);
        // A promise from before that would lack the events that have just been forgotten.
        state.lost_until = state.lost_until.max(oldest.unwrap_or(0));
        drop(state);
        if !self.sockets.contains_key(name) {
            self.sockets.extend(self.listen(name).map(|socket| (name.to_vec(), socket)));
        }
    }

    /// `None` if another watch answers for the collection already.
    fn listen(&self, name: &[u8]) -> Option<Arc<UnixListener>> {
        let address =
            SocketAddr::from_abstract_name(socket_name(&self.journal.store, name)).ok()?;
        let socket = Arc::new(UnixListener::bind_addr(&address).ok()?);
        let (listener, journal, name) =
            (Arc::clone(&socket), Arc::clone(&self.journal), name.to_vec());
        let answer = move |mut asker: UnixStream| {
            let report = is_trusted(&asker).then(|| journal.report(&name))??;
            asker
                .set_write_timeout(Some(PATIENCE))
                .and_then(|()| asker.write_all(&encode(&report)))
                .ok()
        };
        let serve =
            move || listener.incoming().map_while(Result::ok).for_each(|asker| _ = answer(asker));
        thread::Builder::new().spawn(serve).ok().map(|_| socket)
    }
}

impl Drop for Reporter {
    fn drop(&mut self) {
        self.journal.state.lock().despite_poison().promises.clear();
        self.sockets
            .values()
            .for_each(|it| _ = rustix::net::shutdown(&**it, rustix::net::Shutdown::Both));
        _ = fs::remove_dir_all(&self.journal.marks);
    }
}
