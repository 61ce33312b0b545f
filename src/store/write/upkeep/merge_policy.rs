//! Which segments to keep, build again or drop. It sees only their sizes, and changes nothing.

/// Building a segment of this size again costs about as little as any other way of removing.
const CHEAP_SEGMENT_BYTES: u64 = 256 << 10;

/// Every query reads every span, so their number is limited: one for each this many bytes of text,
/// and a few more. Past that, the segment is built again. Spread over the removals that cut it up,
/// this costs no more than building this many bytes for each.
const BYTES_PER_SPAN: u64 = 2 << 10;
const FREE_SPANS: u64 = 64;

/// A segment is built again once it has fewer live bytes than this for each removed one. Removed records
/// take their room twice, since they are also in a tally, and so add up to two fifths to a store.
const LIVE_PER_REMOVED_BYTE: u64 = 3;

/// A family may have this many segments of middling size before a replacement merges them. A build on that many cores
/// leaves as many.
const FREE_MIDDLING_SEGMENTS: usize = 12;

/// All that the policy knows of a segment. Only those of one family are judged together.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::store::write) struct SegmentUsage {
    pub live_bytes: u64,
    pub removed_bytes: u64,
    /// Whether any collection still has a part of the segment.
    pub is_held: bool,
    /// The runs of removed records, each of which cuts a span.
    pub holes: u64,
    /// Built from this transaction's input.
    pub is_new: bool,
    /// Whether this transaction removed some of the segment's records.
    pub has_new_removals: bool,
    /// The live bytes that it had before this transaction and has no longer.
    pub lost_bytes: u64,
    /// Whether the segment's layout or settings differ from those that a new one would get.
    pub is_outdated: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::store::write) enum Fate {
    Keep,
    /// Its live records go into new segments, together with those of other rewritten segments.
    Rewrite,
    Drop,
}

/// Whether a segment of `older` bytes is merged into newer ones of `newer`. Sizes then fall
/// geometrically, so there are few segments, and each record is built again only a few times.
pub(in crate::store::write) fn is_same_tier(older: u64, newer: u64) -> bool {
    2 * older <= 3 * newer
}

fn cheap_bytes(largest: u64) -> u64 {
    CHEAP_SEGMENT_BYTES.min(largest / 16)
}

/// What a commit does with each of `segments`, if it may build ones of up to `largest` bytes.
pub(in crate::store::write) fn at_commit(segments: &[SegmentUsage], largest: u64) -> Vec<Fate> {
    let fate = |segment: &SegmentUsage| match segment.is_held {
        false => Fate::Drop,
        _ if is_worn(segment, largest) => Fate::Rewrite,
        _ => Fate::Keep,
    };
    let mut fates: Vec<Fate> = segments.iter().map(fate).collect();
    let kept = (0..segments.len()).filter(|&at| fates[at] == Fate::Keep).collect();
    newest_tier(segments, kept, largest).into_iter().for_each(|at| fates[at] = Fate::Rewrite);
    fates
}

/// Whether removals have left a segment largely dead, tiny, or cut into too many spans.
fn is_worn(segment: &SegmentUsage, largest: u64) -> bool {
    let SegmentUsage { live_bytes, removed_bytes, holes, .. } = *segment;
    segment.has_new_removals
        && (LIVE_PER_REMOVED_BYTE * removed_bytes > live_bytes
            || live_bytes < cheap_bytes(largest)
            || holes >= FREE_SPANS + live_bytes / BYTES_PER_SPAN)
}

/// Those of `candidates` to merge: the new segments, and the older ones that are small enough to
/// join them. Empty if merging would gain nothing.
fn newest_tier(segments: &[SegmentUsage], candidates: Vec<usize>, largest: u64) -> Vec<usize> {
    let (mut tier, mut older): (Vec<usize>, Vec<usize>) =
        candidates.into_iter().partition(|&at| segments[at].is_new);
    let new_count = tier.len() as u64;
    let mut bytes: u64 = tier.iter().map(|&at| segments[at].live_bytes).sum();
    // Records that replace others are likely to be replaced in turn, as when a tree goes from one branch to another and
    // back. If they keep a segment of their own, it can then be dropped without building the rest again.
    let is_replacement = 2 * segments.iter().map(|it| it.lost_bytes).sum::<u64>() > bytes;
    let is_small = |at: &usize| segments[*at].live_bytes < largest / 32;
    let middling =
        older.iter().filter(|&at| !is_small(at) && segments[*at].live_bytes <= largest / 2);
    if is_replacement && middling.count() <= FREE_MIDDLING_SEGMENTS {
        older.retain(is_small);
    }
    older.sort_by_key(|&at| segments[at].live_bytes);
    for at in older {
        let more = segments[at].live_bytes;
        // Tiny segments all count as one tier, so that empty ones do not pile up.
        if new_count == 0 || !is_same_tier(more, bytes.max(largest >> 16)) || bytes + more > largest
        {
            break;
        }
        tier.push(at);
        bytes += more;
    }
    let are_splinters = new_count > 1 && bytes / new_count < cheap_bytes(largest);
    if tier.len() as u64 > new_count || are_splinters { tier } else { Vec::new() }
}

/// What compaction does with each of `segments`: it keeps only those that could not be improved.
pub(in crate::store::write) fn at_compaction(segments: &[SegmentUsage], largest: u64) -> Vec<Fate> {
    let is_clean = |segment: &SegmentUsage| !segment.is_outdated && segment.removed_bytes == 0;
    let is_full = |segment: &SegmentUsage| is_clean(segment) && segment.live_bytes > largest / 2;
    let unfinished = segments.iter().filter(|segment| segment.is_held && !is_full(segment)).count();
    let fate = |segment: &SegmentUsage| match segment.is_held {
        false => Fate::Drop,
        _ if is_full(segment) || (is_clean(segment) && unfinished == 1) => Fate::Keep,
        _ => Fate::Rewrite,
    };
    segments.iter().map(fate).collect()
}

#[cfg(test)]
mod tests {
    use super::Fate::*;
    use super::*;

    const MIB: u64 = 1 << 20;
    const LARGEST: u64 = 64 * MIB;

    fn old(mebibytes: u64) -> SegmentUsage {
        SegmentUsage { live_bytes: mebibytes * MIB, is_held: true, ..SegmentUsage::default() }
    }

    fn new(mebibytes: u64) -> SegmentUsage {
        SegmentUsage { is_new: true, ..old(mebibytes) }
    }

    fn cut(live: u64, removed: u64, spans: u64) -> SegmentUsage {
        SegmentUsage {
            removed_bytes: removed * MIB,
            is_held: spans > 0,
            holes: spans,
            has_new_removals: true,
            ..old(live)
        }
    }

    #[test]
    fn a_new_segment_absorbs_older_ones_of_about_its_size() {
        assert_eq!(
            at_commit(&[old(20), old(4), old(2), new(2)], LARGEST),
            [Keep, Rewrite, Rewrite, Rewrite]
        );
        assert_eq!(at_commit(&[old(4), new(2)], LARGEST), [Keep, Keep]);
        assert_eq!(at_commit(&[old(40), new(40)], LARGEST), [Keep, Keep]);
        assert_eq!(at_commit(&[old(2), old(2)], LARGEST), [Keep, Keep]);
    }

    #[test]
    fn removals_rewrite_only_a_segment_that_they_have_worn() {
        let segments = [cut(30, 1, 200), cut(10, 20, 2), cut(1, 0, 5000), cut(0, 9, 0)];
        assert_eq!(at_commit(&segments, LARGEST), [Keep, Rewrite, Rewrite, Drop]);
    }

    #[test]
    fn a_replacement_leaves_what_stayed_alone_until_there_are_many_segments() {
        let gone = SegmentUsage { lost_bytes: 6 * MIB, ..cut(0, 6, 0) };
        assert_eq!(at_commit(&[old(4), old(4), gone, new(6)], LARGEST), [Keep, Keep, Drop, Keep]);
        let many = [&[old(4); FREE_MIDDLING_SEGMENTS + 1][..], &[gone, new(6)]].concat();
        assert!(!at_commit(&many, LARGEST).contains(&Keep));
    }

    #[test]
    fn appends_leave_few_segments_and_rewrite_each_byte_a_few_times() {
        let (mut segments, mut rewritten) = (Vec::new(), 0);
        for appends in 1..=1000u64 {
            segments.push(SegmentUsage { live_bytes: 10_000, ..new(0) });
            let mut fates = at_commit(&segments, LARGEST).into_iter();
            let merged: u64 = segments
                .extract_if(.., |_| fates.next() == Some(Rewrite))
                .map(|it| it.live_bytes)
                .sum();
            segments.extend((merged > 0).then_some(SegmentUsage { live_bytes: merged, ..old(0) }));
            segments.iter_mut().for_each(|segment| segment.is_new = false);
            rewritten += merged;
            assert!(segments.len() as u32 <= 2 + appends.ilog2());
        }
        assert!(rewritten <= 10 * 1000 * 10_000);
    }

    #[test]
    fn compaction_keeps_what_is_full_or_alone() {
        let outdated = SegmentUsage { is_outdated: true, ..old(60) };
        assert_eq!(at_compaction(&[old(60), old(5)], LARGEST), [Keep, Keep]);
        assert_eq!(at_compaction(&[old(60), old(5), old(5)], LARGEST), [Keep, Rewrite, Rewrite]);
        assert_eq!(at_compaction(&[cut(60, 1, 2), outdated], LARGEST), [Rewrite, Rewrite]);
    }
}
