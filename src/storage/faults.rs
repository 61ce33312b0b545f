//! A test's hook into every read, write, resize and sync of the stores that its thread opens.

use std::cell::RefCell;
use std::fs::File;
use std::sync::Arc;
use std::{fmt, io};

/// A call that is about to be made on a file.
pub(crate) enum Call<'a> {
    /// A read of this many bytes.
    Read(usize),
    Write(u64, &'a [u8]),
    SetLen(u64),
    Sync,
    SyncDirectory,
}

type Hook = Arc<dyn Fn(&File, Call) -> io::Result<()> + Send + Sync>;

thread_local! {
    static HOOK: RefCell<Option<Hook>> = const { RefCell::new(None) };
}

/// Runs `work`; `hook` sees each call on a file opened meanwhile by this thread, and may fail it.
pub(crate) fn with_hook<T>(
    hook: impl Fn(&File, Call) -> io::Result<()> + Send + Sync + 'static,
    work: impl FnOnce() -> T,
) -> T {
    HOOK.set(Some(Arc::new(hook)));
    let result = work();
    HOOK.set(None);
    result
}

#[derive(Default)]
pub(super) struct Injector(Option<(Hook, File)>);

impl Injector {
    pub(super) fn current(file: &File) -> Self {
        Injector(HOOK.with_borrow(|hook| Some((hook.clone()?, file.try_clone().unwrap()))))
    }

    pub(super) fn before(&self, call: Call) -> io::Result<()> {
        self.0.as_ref().map_or(Ok(()), |(hook, file)| hook(file, call))
    }
}

impl fmt::Debug for Injector {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Injector")
    }
}
