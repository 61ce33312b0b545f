//! Parsers for the values of flags.

use std::ffi::OsStr;
use std::ops::Range;
use std::time::Duration;

use fmstore::{ErrorKind, Id, Selection, Snapshot};

/// Bytes, as in `4096`, `512M` or `1.5GiB`. Every unit is a power of 1024.
pub fn size(text: &str) -> Result<usize, &'static str> {
    const EXPECTED: &str = "expected a size such as 512M or 2G";
    let number = text.trim_end_matches(char::is_alphabetic);
    let power = match text[number.len()..].to_ascii_lowercase().as_str() {
        "" | "b" => 0,
        "k" | "kb" | "kib" => 1,
        "m" | "mb" | "mib" => 2,
        "g" | "gb" | "gib" => 3,
        "t" | "tb" | "tib" => 4,
        _ => return Err(EXPECTED),
    };
    let bytes = number.trim().parse::<f64>().map_err(|_| EXPECTED)? * 1024f64.powi(power);
    if bytes >= 1.0 { Ok(bytes as usize) } else { Err(EXPECTED) }
}

pub fn note(text: &str) -> Result<(String, String), &'static str> {
    let (key, value) = text.split_once('=').ok_or("expected KEY=VALUE")?;
    Ok((key.to_owned(), value.to_owned()))
}

pub fn seconds(text: &str) -> Result<Duration, &'static str> {
    match text.parse::<f64>() {
        // The cap, over a century, keeps a deadline from overflowing.
        Ok(seconds) if seconds >= 0.0 => Ok(Duration::from_secs_f64(seconds.min(u32::MAX.into()))),
        _ => Err("expected a number of seconds, such as 30 or 0.5"),
    }
}

/// One ASCII character, an escape such as `\0`, or two hexadecimal digits.
pub fn byte(text: &str) -> Result<u8, &'static str> {
    match text.as_bytes() {
        // A shell turns $'\0' into the empty string.
        b"" | br"\0" => Some(0),
        br"\t" => Some(b'\t'),
        br"\n" => Some(b'\n'),
        br"\r" => Some(b'\r'),
        &[byte] => Some(byte),
        [b'\\' | b'0', b'x', _, _] => u8::from_str_radix(&text[2..], 16).ok(),
        _ => None,
    }
    .ok_or(r"expected one byte, such as ';', '\0' or '\x1e'")
}

/// `START..END`, where either may be left out.
pub fn byte_range(text: &str) -> Result<Range<u64>, &'static str> {
    match bounds(text) {
        Some((start, end)) if start <= end => Ok(start..end),
        Some(_) => Err("START is past END"),
        None => Err("expected START..END, such as 100..200"),
    }
}

/// Parses an id, or `FIRST..LAST` with both ends included. If a record has all of `text` as its name, that wins.
pub fn selection<'a>(
    text: &'a OsStr,
    snapshot: &Snapshot,
    label: &[u8],
) -> fmstore::Result<Selection<'a>> {
    let name = Id::Name(text.as_encoded_bytes());
    let Some((first, last)) = text.to_str().filter(|&text| text != "..").and_then(bounds) else {
        return Ok(name.into());
    };
    match snapshot.extract(label, name, 0..0) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(Selection::Numbers(first..=last)),
        found => found.map(|_| name.into()),
    }
}

fn bounds(text: &str) -> Option<(u64, u64)> {
    let bound = |text: &str, open| if text.is_empty() { Some(open) } else { text.parse().ok() };
    let (low, high) = text.split_once("..")?;
    Some((bound(low, 0)?, bound(high, u64::MAX)?))
}
