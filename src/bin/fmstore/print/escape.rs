//! Making bytes safe for a terminal or for a tab-separated field.

use std::io::Write;

/// Appends `bytes`, with control characters other than those in `kept`, and whatever is not
/// UTF-8, written as escapes. Stored text then cannot drive the terminal.
pub fn for_terminal(out: &mut Vec<u8>, bytes: &[u8], kept: &[char]) {
    for chunk in bytes.utf8_chunks() {
        for character in chunk.valid().chars() {
            let mut buffer = [0; 4];
            let encoded = character.encode_utf8(&mut buffer).as_bytes();
            if character.is_control() && !kept.contains(&character) {
                escape_all(out, encoded);
            } else {
                out.extend_from_slice(encoded);
            }
        }
        escape_all(out, chunk.invalid());
    }
}

fn escape_all(out: &mut Vec<u8>, bytes: &[u8]) {
    write!(out, "{}", bytes.escape_ascii()).expect("a Vec takes any write");
}

/// Appends `bytes`, with tabs, newlines and backslashes escaped.
pub fn for_field(out: &mut Vec<u8>, mut bytes: &[u8], is_terminal: bool) {
    loop {
        let special = memchr::memchr3(b'\t', b'\n', b'\\', bytes);
        let plain = &bytes[..special.unwrap_or(bytes.len())];
        if is_terminal {
            for_terminal(out, plain, &[]);
        } else {
            out.extend_from_slice(plain);
        }
        let Some(at) = special else { return };
        escape_all(out, &bytes[at..=at]);
        bytes = &bytes[at + 1..];
    }
}
