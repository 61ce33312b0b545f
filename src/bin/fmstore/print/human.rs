//! Numbers for people to read.

use indicatif::{HumanBytes, HumanCount};

/// Such as `1 record` or `12,345 records`.
pub fn count(number: u64, noun: &str) -> String {
    format!("{} {noun}{}", HumanCount(number), if number == 1 { "" } else { "s" })
}

/// Such as `12,345`.
pub fn number(number: u64) -> String {
    HumanCount(number).to_string()
}

/// Such as `1.50 MiB`.
pub fn size(bytes: u64) -> String {
    HumanBytes(bytes).to_string()
}
