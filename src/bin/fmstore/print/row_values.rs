//! What `--show` and `--show-field` print between a record's id and its text.

use fmstore::Match;
use fmstore::input::kept_value;

use super::{Output, message};

pub struct RowValues {
    shows_field: bool,
    /// Each name given to `--show`, and whether some result has had a value for it.
    kept: Vec<(String, bool)>,
}

impl RowValues {
    pub fn new(shows_field: bool, kept: &[String]) -> Self {
        RowValues { shows_field, kept: kept.iter().map(|name| (name.clone(), false)).collect() }
    }

    #[inline]
    pub(super) fn print(&mut self, out: &mut Output, found: &Match, separator: &[u8]) {
        if self.shows_field {
            out.text(found.field()).raw(separator);
        }
        for (name, was_seen) in &mut self.kept {
            let value = found.payload().and_then(|payload| kept_value(payload, name));
            *was_seen |= value.is_some();
            out.text(&value.unwrap_or_default()).raw(separator);
        }
    }

    /// Warns of the `--show` names that no result had. Call it only if some results were printed.
    pub(super) fn warn(&self) {
        for (name, _) in self.kept.iter().filter(|(_, was_seen)| !was_seen) {
            message::warn(format_args!(
                "no result has a kept value '{name}'; `fmstore add --keep` stores them"
            ));
        }
    }
}
