//! Warnings and notices.

use std::fmt;

use super::{Error, Message, Setting};

/// The text of a diagnostic names this many of its places, and counts the rest.
const NAMED_PLACES: usize = 5;

/// What a [`Diagnostic`] is about, for programs to act on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub enum DiagnosticKind {
    /// A warning: an input could not be read, or not to its end.
    Unreadable,
    /// A warning: the store is not as its files are, or cannot follow them as it should.
    Stale,
    /// A warning: files that the caller may expect to find were left out.
    LeftOut,
    /// A warning: records or ids are there twice.
    Repeated,
    /// A warning: the store can be read by some who cannot read a file that is in it.
    Exposed,
    /// An input was read, but perhaps not as the caller meant.
    Reading,
    /// No selected collection has something that the query asks for. Where a query goes to several
    /// stores, this holds only if each of them says so.
    NotInCollections,
    /// The answer is to the query as it stands, which may not be what the caller meant.
    MayMiss,
    /// A likely reason why a pattern has found nothing.
    NoMatch,
}

/// A warning or a notice. It prints with its settings as the library names them.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Diagnostic {
    kind: DiagnosticKind,
    message: Message,
    places: Vec<String>,
}

impl Diagnostic {
    pub(crate) fn new(kind: DiagnosticKind, message: impl Into<Message>) -> Self {
        Diagnostic { kind, message: message.into(), places: Vec::new() }
    }

    /// For an error that does not end the work.
    pub(crate) fn of_error(kind: DiagnosticKind, error: &Error) -> Self {
        let (place, message) = error.place_and_message();
        Diagnostic { kind, message, places: Vec::from_iter(place) }
    }

    pub(crate) fn at(mut self, places: impl IntoIterator<Item: fmt::Display>) -> Self {
        self.places.extend(places.into_iter().map(|place| place.to_string()));
        self
    }

    /// What it is about.
    pub fn kind(&self) -> DiagnosticKind {
        self.kind
    }

    /// Whether it is a warning, and not only a notice.
    pub fn is_warning(&self) -> bool {
        use DiagnosticKind::{Exposed, LeftOut, Repeated, Stale, Unreadable};
        matches!(self.kind, Unreadable | Stale | LeftOut | Repeated | Exposed)
    }

    /// All the files, labels or collections that it is about.
    pub fn places(&self) -> &[String] {
        &self.places
    }

    /// What it advises.
    pub fn settings(&self) -> impl Iterator<Item = Setting> {
        self.message.settings()
    }

    /// Its text, with each setting as `spell` gives it.
    pub fn spelt(&self, spell: impl Fn(Setting) -> String) -> String {
        let (named, others) = self.places.split_at(self.places.len().min(NAMED_PLACES));
        let (named, message) = (named.join(", "), self.message.spelt(spell));
        match (self.places.len(), others.len()) {
            (0, _) => message,
            (_, 0) => format!("{named}: {message}"),
            (_, others) => format!("{named} and {others} more: {message}"),
        }
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.spelt(|setting| setting.to_string()))
    }
}
