//! Asks a running watch what has changed. `store/watch/reporter.rs` is the other end.
//!
//! Anything short of a whole answer, from the same user and in time, is no answer: the caller then looks for itself.

use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::input::Inside;

#[derive(Serialize, Deserialize)]
pub(crate) struct Report {
    /// The inventory that the report is relative to.
    pub inventory_id: u64,
    /// The paths that were written, made, moved or removed since, up to the moment of asking.
    pub touched: Vec<Inside>,
}

/// The socket of the watch on the collection `name`. It is in Linux's abstract namespace, so it goes with its process.
#[cfg(target_os = "linux")]
pub(crate) fn socket_name(store: &Path, name: &[u8]) -> String {
    let place = crate::storage::encode(&(store.as_os_str().as_encoded_bytes(), name));
    format!("fmstore-watch-{:032x}", xxhash_rust::xxh3::xxh3_128(&place))
}

/// Whether the other end of `socket` is this user or the superuser. Anyone can bind or connect to an abstract name.
#[cfg(target_os = "linux")]
pub(crate) fn is_trusted(socket: &std::os::unix::net::UnixStream) -> bool {
    let peer = rustix::net::sockopt::socket_peercred(socket);
    peer.is_ok_and(|peer| peer.uid.is_root() || peer.uid == rustix::process::geteuid())
}

#[cfg(target_os = "linux")]
pub(super) fn ask(store: &Path, name: &[u8]) -> Option<Report> {
    use std::io::Read;

    use rustix::net::{
        AddressFamily, SocketAddrUnix, SocketFlags, SocketType, connect, socket_with,
    };

    /// What a watch that has been stopped costs.
    const PATIENCE: std::time::Duration = std::time::Duration::from_millis(50);

    // A blocking connect would wait for ever once the queue of a stopped watch is full.
    let flags = SocketFlags::NONBLOCK | SocketFlags::CLOEXEC;
    let socket = socket_with(AddressFamily::UNIX, SocketType::STREAM, flags, None).ok()?;
    connect(&socket, &SocketAddrUnix::new_abstract_name(socket_name(store, name).as_bytes()).ok()?)
        .ok()?;
    let (mut socket, mut bytes) = (Some(socket.into()).filter(is_trusted)?, Vec::new());
    socket.set_nonblocking(false).and_then(|()| socket.set_read_timeout(Some(PATIENCE))).ok()?;
    socket.read_to_end(&mut bytes).ok()?;
    crate::storage::decode(&bytes).ok()
}

/// Other systems do not promise to deliver notifications in order.
#[cfg(not(target_os = "linux"))]
pub(super) fn ask(_store: &Path, _name: &[u8]) -> Option<Report> {
    None
}
