//! The crate's one error type.

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fmt, io};

use super::{Message, Setting, message};

/// The result of any fallible call in this crate.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong, for programs to act on. The [`Error`]'s message is for people.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The operating system refused a read or a write; see [`Error::io_kind`].
    Io,
    /// The file is not an fmstore store.
    NotAStore,
    /// The store has a newer format than this version reads.
    NewerFormat,
    /// The store fails a checksum or an invariant.
    Damaged,
    /// Another writer held the store for longer than the caller would wait.
    Busy,
    /// No such store, collection, label or record.
    NotFound,
    /// A collection of that name exists, or an export would overwrite a file.
    AlreadyExists,
    /// An input file breaks the rules of its format or its encoding.
    BadInput,
    /// A pattern, glob or option is invalid, or options contradict each other.
    InvalidArgument,
    /// A record, pattern or expression is past a stated limit.
    TooLarge,
    /// The caller cancelled the work.
    Cancelled,
}

/// An error whose message names the file, the cause and, where there is one, the way out.
///
/// The message is complete: it includes that of the [`source`](std::error::Error::source), which is the
/// [`io::Error`] if there was one.
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    kind: ErrorKind,
    /// The prefixes of the message, outermost first: files, a line number, or the action that failed.
    places: Vec<String>,
    message: Message,
    source: Option<Arc<io::Error>>,
    path: Option<PathBuf>,
    line: Option<u64>,
    /// Advice that is appended to the message. Only `Damaged` errors have it.
    remedy: Option<Message>,
}

impl Error {
    #[cold]
    pub(crate) fn new(kind: ErrorKind, message: impl Into<Message>) -> Self {
        let remedy = (kind == ErrorKind::Damaged)
            .then(|| message!("run ", Setting::Verify, " to see what is hurt"));
        let (places, message) = (Vec::new(), message.into());
        Error(Box::new(Details {
            kind,
            places,
            message,
            source: None,
            path: None,
            line: None,
            remedy,
        }))
    }

    /// An I/O error with no file to name. `action` says what was being done, and goes in front of the message.
    #[cold]
    pub(crate) fn io(action: impl fmt::Display, cause: io::Error) -> Self {
        Error::of_system(cause).at(action)
    }

    #[cold]
    pub(crate) fn io_in(path: impl AsRef<Path>, cause: io::Error) -> Self {
        Error::of_system(cause).in_file(path)
    }

    fn of_system(cause: io::Error) -> Self {
        let mut error = Error::new(ErrorKind::Io, cause.to_string());
        error.0.source = Some(Arc::new(cause));
        error
    }

    #[cold]
    pub(crate) fn damaged(what: impl fmt::Display) -> Self {
        Error::new(ErrorKind::Damaged, format_args!("the store is damaged: {what}"))
    }

    #[cold]
    pub(crate) fn invalid(message: impl Into<Message>) -> Self {
        Error::new(ErrorKind::InvalidArgument, message)
    }

    /// An `InvalidArgument` error with the message of another crate that has rejected the argument.
    #[cold]
    pub(crate) fn refused(cause: impl std::error::Error) -> Self {
        Error::invalid(cause.to_string())
    }

    /// Puts `place` in front of the message.
    #[cold]
    pub(crate) fn at(mut self, place: impl fmt::Display) -> Self {
        self.0.places.insert(0, place.to_string());
        self
    }

    /// Puts `path` in front of the message, and records it for `Error::path` unless a path is recorded already.
    #[cold]
    pub(crate) fn in_file(self, path: impl AsRef<Path>) -> Self {
        let mut error = self.at(path.as_ref().display());
        error.0.path.get_or_insert_with(|| path.as_ref().to_owned());
        error
    }

    #[cold]
    pub(crate) fn on_line(mut self, line: u64) -> Self {
        self.0.line = Some(line);
        self.at(format_args!("line {line}"))
    }

    #[cold]
    pub(crate) fn adding(mut self, remark: impl Into<Message>) -> Self {
        self.0.message.push(message!("; ", remark));
        self
    }

    /// For damage that keeps a store from opening: advises restoring a backup instead of verifying, which would fail in
    /// the same way.
    #[cold]
    pub(crate) fn at_opening(mut self) -> Self {
        self.0.remedy = self
            .0
            .remedy
            .take()
            .map(|_| "nothing in it can be reached, so restore a backup".into());
        self
    }

    /// The message without the advice on what to do about damage.
    pub(crate) fn cause(&self) -> String {
        message!(in_front(&self.0.places), self.0.message.clone()).in_rust()
    }

    /// The outermost place, and all the rest of the message.
    pub(super) fn place_and_message(&self) -> (Option<String>, Message) {
        let Details { places, message, remedy, .. } = &*self.0;
        let remedy = remedy.clone().map(|remedy| message!("; ", remedy));
        let inner = in_front(places.get(1..).unwrap_or_default());
        (places.first().cloned(), message!(inner, message.clone(), remedy))
    }

    /// The message, with `spell` supplying the name of each setting that it advises, such as a command-line flag.
    pub fn spelt(&self, spell: impl Fn(Setting) -> String) -> String {
        let (place, message) = self.place_and_message();
        in_front(place.as_slice()) + &message.spelt(spell)
    }

    /// What went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The operating system's reason, if the kind is [`ErrorKind::Io`].
    pub fn io_kind(&self) -> Option<io::ErrorKind> {
        self.0.source.as_deref().map(io::Error::kind)
    }

    /// The operating system's error code (`errno`), if the error came with one.
    pub fn raw_os_error(&self) -> Option<i32> {
        self.0.source.as_deref()?.raw_os_error()
    }

    /// The path of the store or input that the message names. For a stream, this is the name that the caller gave it.
    pub fn path(&self) -> Option<&Path> {
        self.0.path.as_deref()
    }

    /// The line number in the input, counted from 1, if the message names one.
    pub fn line(&self) -> Option<u64> {
        self.0.line
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.spelt(|setting| setting.to_string()))
    }
}

fn in_front(places: &[String]) -> String {
    places.iter().flat_map(|place| [place, ": "]).collect()
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        Some(self.0.source.as_deref()?)
    }
}

// `io::Error` is not unwind-safe by itself, but an `Error` never changes the one that it holds.
impl UnwindSafe for Error {}
impl RefUnwindSafe for Error {}

/// Turns a `Damaged` error into `Ok(None)`, for callers that have a fallback. Other errors pass through.
pub(crate) fn unless_damaged<T>(outcome: Result<T>) -> Result<Option<T>> {
    match outcome {
        Err(error) if error.kind() == ErrorKind::Damaged => Ok(None),
        outcome => outcome.map(Some),
    }
}
