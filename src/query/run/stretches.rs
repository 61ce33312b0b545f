//! Reads many stretches of a segment's text together.

use std::ops::Range;

use crate::Result;
use crate::segment::SegmentReader;

/// About how many bytes of text are held in memory at a time.
const READ_TOGETHER_BYTES: usize = 1 << 20;

/// Gives `take` the number and the text of each of `ranges`, which are in the order of their starts.
pub(crate) fn for_each_stretch(
    reader: &mut SegmentReader,
    ranges: &[Range<u32>],
    mut take: impl FnMut(usize, &[u8]),
) -> Result<()> {
    let (mut text, mut done) = (Vec::new(), 0);
    while done < ranges.len() {
        let mut bytes = 0;
        let has_room = |range: &&Range<u32>| {
            bytes += range.len();
            bytes - range.len() < READ_TOGETHER_BYTES
        };
        let group = &ranges[done..][..ranges[done..].iter().take_while(has_room).count()];
        text.clear();
        for (range, start) in group.iter().zip(read_joined(reader, group, &mut text)?) {
            take(done, &text[start..][..range.len()]);
            done += 1;
        }
    }
    Ok(())
}

/// Appends the text of `ranges` to `out`, and gives where each starts. Ranges that overlap, or have only a separator
/// between them, are read as one: without a copy of the text, each reading costs steps from the nearest anchor.
pub(super) fn read_joined(
    reader: &mut SegmentReader,
    ranges: &[Range<u32>],
    out: &mut Vec<u8>,
) -> Result<Vec<usize>> {
    let (mut joined, mut starts) = (Vec::<Range<u32>>::new(), Vec::with_capacity(ranges.len()));
    // Where the last of the joined ranges starts in `out`.
    let mut last_start = out.len();
    for range in ranges {
        match joined.last_mut() {
            Some(last) if (last.start..=last.end + 1).contains(&range.start) => {
                last.end = last.end.max(range.end)
            }
            last => {
                last_start += last.map_or(0, |last| last.len());
                joined.push(range.clone());
            }
        }
        starts.push(last_start + (range.start - joined[joined.len() - 1].start) as usize);
    }
    joined.retain(|range| !range.is_empty());
    reader.read_all(&joined, out)?;
    Ok(starts)
}
