//! The options and calls that an error or a diagnostic can advise the caller to use.

use std::fmt;

macro_rules! settings {
    ($($variant:ident => $name:literal,)*) => {
        /// An option or a call that an [`Error`](crate::Error) or a [`Diagnostic`](crate::Diagnostic) advises.
        /// It prints as the library names it, between backticks.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        #[non_exhaustive]
        pub enum Setting {
            $(#[doc = concat!("`", $name, "`")] $variant,)*
            /// `ReadOptions::format`, with the format of this name, such as `lines`.
            FormatNamed(&'static str),
        }

        impl Setting {
            /// Every variant that carries no value, so that a front end can test that it has a name for each.
            pub const ALL: &[Setting] = &[$(Setting::$variant),*];
        }

        impl fmt::Display for Setting {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                match self {
                    $(Setting::$variant => write!(f, "`{}`", $name),)*
                    Setting::FormatNamed(name) => {
                        let (initial, rest) = name.split_at_checked(1).unwrap_or((name, ""));
                        write!(f, "`Format::{}{rest}`", initial.to_uppercase())
                    }
                }
            }
        }
    };
}

settings! {
    AddFiles => "Transaction::add_files",
    Append => "Mode::Append",
    BackslashEscape => r"ReadOptions::escape(b'\\')",
    BinaryFiles => "WalkOptions::binary",
    Degenerate => "Query::degenerate",
    Delimiter => "ReadOptions::delimiter",
    Encoding => "ReadOptions::encoding",
    Escape => "ReadOptions::escape",
    ExportLabel => "Snapshot::export_label",
    ExportTo => "Snapshot::export_to",
    Field => "ReadOptions::field",
    FollowLinks => "WalkOptions::follow_links",
    Format => "ReadOptions::format",
    Glob => "WalkOptions::glob",
    GlobsMatchPaths => "Query::globs_match_paths",
    IdField => "ReadOptions::id_field",
    Keep => "ReadOptions::keep",
    ListCollections => "Snapshot::list",
    ListLabels => "Snapshot::labels",
    ListSources => "Snapshot::sources",
    Memory => "WriteOptions::memory",
    MinLength => "min_length",
    Molecule => "AddOptions::molecule",
    Name => "AddOptions::name",
    NoQuote => "ReadOptions::quote(None)",
    Overwrite => "overwrite",
    Quote => "ReadOptions::quote",
    RawBytes => "ReadOptions::binary",
    Remove => "Transaction::remove",
    RemoveLabel => "Transaction::remove_label",
    Replace => "Mode::Replace",
    Separator => "ReadOptions::separator",
    SingleQuote => r"ReadOptions::quote(Some(b'\''))",
    SkipBad => "ReadOptions::skip_bad",
    Update => "Transaction::update",
    UpdateMode => "Mode::Update",
    Verify => "Store::verify",
    Wait => "WriteOptions::wait",
}
