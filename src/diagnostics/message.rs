//! Message text that refers to settings, whose names each front end fills in.

use std::fmt;

use super::Setting;

/// Text with settings embedded as values. It does not implement `Display`, so that formatting cannot turn the settings
/// into plain text by accident.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Message {
    text: String,
    /// The byte offset in `text` at which each setting is inserted, and the setting.
    settings: Vec<(usize, Setting)>,
}

/// Joins format strings, settings and other messages: `message!("{name} exists; use ", Setting::Replace)`.
macro_rules! message {
    (@add $whole:ident,) => {};
    (@add $whole:ident, $text:literal $(, $($rest:tt)*)?) => {
        $whole.push(format_args!($text));
        $crate::diagnostics::message!(@add $whole, $($($rest)*)?);
    };
    (@add $whole:ident, $part:expr $(, $($rest:tt)*)?) => {
        $whole.push($part);
        $crate::diagnostics::message!(@add $whole, $($($rest)*)?);
    };
    ($($parts:tt)*) => {{
        let mut whole = $crate::diagnostics::Message::default();
        $crate::diagnostics::message!(@add whole, $($parts)*);
        whole
    }};
}
pub(crate) use message;

impl Message {
    pub(crate) fn push(&mut self, more: impl Into<Message>) {
        let (more, start) = (more.into(), self.text.len());
        self.settings.extend(more.settings.into_iter().map(|(at, setting)| (start + at, setting)));
        self.text += &more.text;
    }

    pub(crate) fn settings(&self) -> impl Iterator<Item = Setting> {
        self.settings.iter().map(|&(_, setting)| setting)
    }

    pub(crate) fn spelt(&self, spell: impl Fn(Setting) -> String) -> String {
        let (mut spelt, mut start) = (String::new(), 0);
        for &(at, setting) in &self.settings {
            spelt += &self.text[start..at];
            spelt += &spell(setting);
            start = at;
        }
        spelt + &self.text[start..]
    }

    /// The text, with each setting under its name in the Rust API.
    pub(crate) fn in_rust(&self) -> String {
        self.spelt(|setting| setting.to_string())
    }
}

impl From<String> for Message {
    fn from(text: String) -> Self {
        Message { text, settings: Vec::new() }
    }
}

impl From<&str> for Message {
    fn from(text: &str) -> Self {
        text.to_owned().into()
    }
}

impl From<fmt::Arguments<'_>> for Message {
    fn from(text: fmt::Arguments) -> Self {
        text.to_string().into()
    }
}

impl From<Setting> for Message {
    fn from(setting: Setting) -> Self {
        Message { text: String::new(), settings: vec![(0, setting)] }
    }
}

/// `None` becomes an empty message, so that `message!` can take optional parts.
impl From<Option<Message>> for Message {
    fn from(part: Option<Message>) -> Self {
        part.unwrap_or_default()
    }
}
