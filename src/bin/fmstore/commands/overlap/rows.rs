//! What `overlap` prints: a row for each stretch or for each probe, and again for each place.

use std::io;

use fmstore::Hit;
use fmstore::json::Figures;

use super::probes::Probe;
use crate::print::Output;

fn strand(hit: &Hit) -> &'static str {
    if hit.is_reverse() { "-" } else { "+" }
}

/// Prints one tab-separated row. With `has_places`, a row without a `place` gets empty columns for it.
pub fn print_columns(
    out: &mut Output,
    probe: &Probe,
    figures: &Figures,
    place: Option<&Hit>,
    has_places: bool,
) -> io::Result<()> {
    out.id_field(probe.id());
    figures.numbers().into_iter().for_each(|number| _ = out.tab().number(number));
    match place {
        Some(hit) => out
            .tab()
            .field(hit.label())
            .tab()
            .id_field(hit.id())
            .tab()
            .number(hit.range().start)
            .tab()
            .raw(strand(hit)),
        None => out.raw(if has_places { "\t\t\t\t" } else { "" }),
    }
    .end_line()
}
