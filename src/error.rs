//! The crate's one error type.

use std::{fmt, io};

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
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    kind: ErrorKind,
    message: String,
    io_kind: Option<io::ErrorKind>,
    os_code: Option<i32>,
}

impl Error {
    #[cold]
    pub(crate) fn new(kind: ErrorKind, message: impl fmt::Display) -> Self {
        Error(Box::new(Details {
            kind,
            message: message.to_string(),
            io_kind: None,
            os_code: None,
        }))
    }

    /// `place` is what was being read or written, usually a path.
    #[cold]
    pub(crate) fn io(place: impl fmt::Display, cause: io::Error) -> Self {
        let mut error = Error::new(ErrorKind::Io, format_args!("{place}: {cause}"));
        (error.0.io_kind, error.0.os_code) = (Some(cause.kind()), cause.raw_os_error());
        error
    }

    #[cold]
    pub(crate) fn damaged(what: impl fmt::Display) -> Self {
        Error::new(ErrorKind::Damaged, format_args!("the store is damaged: {what}"))
    }

    #[cold]
    pub(crate) fn invalid(message: impl fmt::Display) -> Self {
        Error::new(ErrorKind::InvalidArgument, message)
    }

    /// Puts `place` in front of the message.
    #[cold]
    pub(crate) fn at(mut self, place: impl fmt::Display) -> Self {
        self.0.message = format!("{place}: {}", self.0.message);
        self
    }

    /// The message without its advice.
    pub(crate) fn cause(&self) -> &str {
        &self.0.message
    }

    /// What went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The operating system's reason, if the kind is [`ErrorKind::Io`].
    pub fn io_kind(&self) -> Option<io::ErrorKind> {
        self.0.io_kind
    }

    /// The operating system's number for that reason, if it gave one.
    pub fn raw_os_error(&self) -> Option<i32> {
        self.0.os_code
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.message)?;
        if self.0.kind == ErrorKind::Damaged {
            f.write_str("; run `fmstore verify` to see what is hurt")?;
        }
        Ok(())
    }
}

impl std::error::Error for Error {}

/// Makes damage `None`, where there is another way to go on.
pub(crate) fn unless_damaged<T>(outcome: Result<T>) -> Result<Option<T>> {
    match outcome {
        Err(error) if error.kind() == ErrorKind::Damaged => Ok(None),
        outcome => outcome.map(Some),
    }
}
