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
    /// A warning: the store is out of date with its source files, or cannot be kept up to date with them.
    Stale,
    /// A warning: files that the caller may expect to find were left out.
    LeftOut,
    /// A warning: some records or ids occur twice.
    Repeated,
    /// A warning: the store is readable by users who may not read one of the files indexed in it.
    Exposed,
    /// An input was read, but perhaps not as the caller meant.
    Reading,
    /// No selected collection has something that the query asks for. If a query is run on several stores, the notice
    /// applies only if every store reports it.
    NotInCollections,
    /// The query was answered as written, but may miss matches that the caller meant to find.
    MayMiss,
    /// A likely reason why a pattern has found nothing.
    NoMatch,
}

/// A warning or a notice. `Display` writes the settings that it advises under their names in the Rust API.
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

    /// Turns an error into a diagnostic, for when the work goes on despite the error.
    pub(crate) fn of_error(kind: DiagnosticKind, error: &Error) -> Self {
        let (place, message) = error.place_and_message();
        Diagnostic { kind, message, places: Vec::from_iter(place) }
    }

    pub(crate) fn at(mut self, places: impl IntoIterator<Item: fmt::Display>) -> Self {
        self.places.extend(places.into_iter().map(|place| place.to_string()));
        self
    }

    /// The kind of problem that the diagnostic reports.
    pub fn kind(&self) -> DiagnosticKind {
        self.kind
    }

    /// Whether the diagnostic is a warning rather than a notice.
    pub fn is_warning(&self) -> bool {
        use DiagnosticKind::{Exposed, LeftOut, Repeated, Stale, Unreadable};
        matches!(self.kind, Unreadable | Stale | LeftOut | Repeated | Exposed)
    }

    /// All the files, labels or collections that the diagnostic is about. Its text names only the first few.
    pub fn places(&self) -> &[String] {
        &self.places
    }

    /// The settings that the message advises the caller to use.
    pub fn settings(&self) -> impl Iterator<Item = Setting> {
        self.message.settings()
    }

    /// The diagnostic's text, with `spell` supplying the name of each setting, such as a command-line flag.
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
