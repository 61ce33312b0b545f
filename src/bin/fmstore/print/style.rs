//! Colours, which are ripgrep's.

use std::env;

use super::Output;

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum ColorChoice {
    Auto,
    #[value(alias = "ansi")]
    Always,
    Never,
}

impl ColorChoice {
    pub fn is_on(self, out: &Output) -> bool {
        match self {
            ColorChoice::Always => true,
            ColorChoice::Never => false,
            ColorChoice::Auto => {
                out.is_terminal()
                    && env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
                    && env::var_os("TERM").is_none_or(|name| name != "dumb")
            }
        }
    }
}

#[derive(Clone, Copy)]
pub enum Style {
    Label,
    Id,
    Offset,
    Match,
}

impl Style {
    /// Prints what `print` prints, in this style if `color` is set.
    #[inline]
    pub fn paint(self, out: &mut Output, color: bool, print: impl Fn(&mut Output) -> &mut Output) {
        if !color {
            print(out);
            return;
        }
        let start = match self {
            Style::Label => "\x1b[0m\x1b[35m",
            Style::Id => "\x1b[0m\x1b[32m",
            Style::Offset => "\x1b[0m",
            Style::Match => "\x1b[0m\x1b[1m\x1b[31m",
        };
        print(out.raw(start)).raw("\x1b[0m");
    }
}
