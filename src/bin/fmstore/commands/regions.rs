//! `fmstore get --fasta` and `--regions`

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::path::Path;

use anyhow::{Context, Result, bail};
use fmstore::input::{Format, ReadOptions, Reader};
use fmstore::{Diagnostic, Id, Region, Snapshot};

use crate::args::open_input;
use crate::print::{Output, human, message};

const LINE_LETTERS: usize = 60;
/// A batch ends at this many letters. A region counts for at least `COUNTED_LETTERS[0]`, and one with no end for
/// `COUNTED_LETTERS[1]`.
const BATCH_LETTERS: u64 = 64 << 20;
const COUNTED_LETTERS: [u64; 2] = [256, 8 << 20];

struct Batch<'a> {
    snapshot: &'a Snapshot,
    label: &'a [u8],
    headers: Vec<Vec<u8>>,
    regions: Vec<Region>,
    letters: u64,
    /// How many regions so far reach past their sequence's end, and the header of the first.
    cut: Option<(u64, Vec<u8>)>,
    diagnostics: BTreeSet<Diagnostic>,
}

pub fn print(
    snapshot: &Snapshot,
    label: &[u8],
    named: &[OsString],
    file: Option<&Path>,
    out: &mut Output,
) -> Result<()> {
    let mut batch = Batch {
        snapshot,
        label,
        headers: Vec::new(),
        regions: Vec::new(),
        letters: 0,
        cut: None,
        diagnostics: BTreeSet::new(),
    };
    for text in named.iter().map(|text| text.as_encoded_bytes()) {
        batch.push(text.to_vec(), Region::parse(text), out)?;
    }
    if let Some((source, name)) = file.map(open_input).transpose()? {
        let mut lines = Reader::new(source, &name, &ReadOptions::default().format(Format::Lines))?;
        let is_id = |id: &[u8]| snapshot.extract(label, Id::Name(id), 0..0).is_ok();
        while let Some(line) = lines.next_record()? {
            if let Some((header, region)) =
                parse_line(line.text, is_id).with_context(|| format!("{name}: line {}", line.id))?
            {
                batch.push(header, region, out)?;
            }
        }
    }
    batch.print(out)?;
    batch.diagnostics.iter().for_each(message::diagnostic);
    if let Some((count, first)) = batch.cut {
        let (regions, first) = (human::count(count, "region"), String::from_utf8_lossy(&first));
        message::warn(format_args!("cut {regions} short at the end of a sequence, first {first}"));
    }
    Ok(())
}

/// Parses a line into a FASTA header and a region; `None` if it is blank or a comment. A line that starts with `#` is
/// no comment if `is_id` knows its first cell.
fn parse_line(line: &[u8], is_id: impl Fn(&[u8]) -> bool) -> Result<Option<(Vec<u8>, Region)>> {
    // A line with tabs is split only at tabs, so its names may hold spaces.
    let has_tabs = line.contains(&b'\t');
    let cells = line.trim_ascii().split(|&byte| byte == if has_tabs { b'\t' } else { b' ' });
    let cells =
        Vec::from_iter(cells.map(<[u8]>::trim_ascii).filter(|cell| has_tabs || !cell.is_empty()));
    let number = |cell: &[u8]| str::from_utf8(cell).ok()?.parse::<u64>().ok();
    let (id, start, end) = match cells[..] {
        [] | [[], ..] => return Ok(None),
        [first @ [b'#', ..], ..] if !is_id(first) => return Ok(None),
        [b"track" | b"browser", next, ..] if number(next).is_none() => return Ok(None),
        [text] => return Ok(Some((text.to_vec(), Region::parse(text)))),
        [id, start, end, ..] if let Some((start, end)) = number(start).zip(number(end)) => {
            (id, start, end)
        }
        _ => bail!(
            "expected a row of BED, with an id, a start and an end, or a region such as chr1:100-200"
        ),
    };
    if start > end {
        bail!("the start is past the end");
    }
    let mut region = Region::new(id, start..end);
    region.is_reverse = cells.get(5).is_some_and(|strand| strand == b"-");
    let bounds =
        format!(":{}-{end}{}", start.saturating_add(1), if region.is_reverse { "/rc" } else { "" });
    Ok(Some(([id, bounds.as_bytes()].concat(), region)))
}

fn bounded_len(region: &Region) -> Option<u64> {
    (region.range.end < u64::MAX).then(|| region.range.end.saturating_sub(region.range.start))
}

impl Batch<'_> {
    fn push(&mut self, header: Vec<u8>, region: Region, out: &mut Output) -> Result<()> {
        self.letters += bounded_len(&region)
            .unwrap_or(COUNTED_LETTERS[1])
            .clamp(COUNTED_LETTERS[0], BATCH_LETTERS);
        self.headers.push(header);
        self.regions.push(region);
        if self.letters >= BATCH_LETTERS { self.print(out) } else { Ok(()) }
    }

    fn print(&mut self, out: &mut Output) -> Result<()> {
        let (all, diagnostics) =
            self.snapshot.regions_with_diagnostics(self.label, &self.regions)?;
        self.diagnostics.extend(diagnostics);
        for ((header, region), letters) in
            self.headers.drain(..).zip(self.regions.drain(..)).zip(all)
        {
            out.raw(">").text(&header).end_line()?;
            letters.chunks(LINE_LETTERS).try_for_each(|line| out.text(line).end_line())?;
            if bounded_len(&region).is_some_and(|len| len > letters.len() as u64) {
                self.cut.get_or_insert((0, header)).0 += 1;
            }
        }
        self.letters = 0;
        Ok(())
    }
}
