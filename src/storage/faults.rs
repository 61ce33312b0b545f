//! A test's hook into every write, resize and sync of the stores that its thread opens.

use std::cell::RefCell;
use std::fs::File;
use std::sync::Arc;
use std::{fmt, io};

/// A call that is about to change a file.
pub(crate) enum Call<'a> {
    Write(u64, &'a [u8]),
    SetLen(u64),
    Sync,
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

pub(super) struct Injector(Hook, File);

impl Injector {
    pub(super) fn current(file: &File) -> Option<Self> {
        HOOK.with_borrow(|hook| Some(Injector(hook.clone()?, file.try_clone().unwrap())))
    }
}

impl fmt::Debug for Injector {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Injector")
    }
}

pub(super) fn before(injector: &Option<Injector>, call: Call) -> io::Result<()> {
    injector.as_ref().map_or(Ok(()), |Injector(hook, file)| hook(file, call))
}
