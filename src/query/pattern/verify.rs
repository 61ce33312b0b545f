//! Reads the text at candidates from the index, to see what occurs there.

use std::ops::Range;

use super::form::{Finder, Form, Reach, widened};
use super::occurrence::Found;
use crate::Result;
use crate::segment::{RecordPlace, SegmentReader};

/// About how much text is read at once.
const READ_TOGETHER_BYTES: usize = 1 << 20;

/// Some positions of one record at which a form may start.
struct Site {
    form: usize,
    starts: Range<u32>,
    record: RecordPlace,
}

/// Reads the text around each of `candidates`, gives `sink` the occurrences there, and empties the list. A candidate is
/// a row and the number of its form. All of a form's candidates must come in one call, or an occurrence could be
/// reported twice.
pub(super) fn verify(
    forms: &[Form],
    reach: impl Fn(usize) -> Reach,
    reader: &mut SegmentReader,
    candidates: &mut Vec<(u32, usize)>,
    sink: &mut dyn FnMut(Found),
) -> Result<()> {
    let mut positions = Vec::from_iter(candidates.iter().map(|&(row, _)| row));
    reader.index.locate(&mut positions)?;
    candidates.iter_mut().zip(positions).for_each(|(candidate, position)| candidate.0 = position);
    candidates.sort_unstable();
    let mut sites = Vec::with_capacity(candidates.len());
    for (position, form) in candidates.drain(..) {
        let record = reader.record_at(position)?;
        sites.push(Site {
            form,
            starts: widened(&(position..position + 1), reach(form).starts, record),
            record,
        });
    }
    sites.retain(|site| !site.starts.is_empty());
    sites.sort_by_key(|site| site.form);
    sites.dedup_by(|next, kept| {
        let overlaps = next.form == kept.form && next.starts.start < kept.starts.end;
        kept.starts.end =
            if overlaps { kept.starts.end.max(next.starts.end) } else { kept.starts.end };
        overlaps
    });

    let (mut rest, mut text, mut finder) = (&sites[..], Vec::new(), None);
    while !rest.is_empty() {
        let (mut ranges, mut bytes) = (Vec::new(), 0);
        while bytes < READ_TOGETHER_BYTES
            && let Some(site) = rest.get(ranges.len())
        {
            ranges.push(widened(&site.starts, reach(site.form).text, site.record));
            bytes += ranges[ranges.len() - 1].len();
        }
        text.clear();
        reader.read_all(&ranges, &mut text)?;
        let mut unread = &text[..];
        for (site, range) in rest.iter().zip(&ranges) {
            finder.take_if(|(form, _)| *form != site.form);
            let (_, finder) =
                finder.get_or_insert_with(|| (site.form, Finder::new(&forms[site.form])));
            finder.find(&unread[..range.len()], range.start, &site.starts, &mut |found| {
                sink(Found::Placed(found))
            });
            unread = &unread[range.len()..];
        }
        rest = &rest[ranges.len()..];
    }
    Ok(())
}
