//! Aligned columns for people to read.

use std::io;

use super::{Output, escape};

/// Any bytes as a cell.
pub fn cell(bytes: &[u8]) -> String {
    let mut escaped = Vec::new();
    escape::for_field(&mut escaped, bytes, true);
    String::from_utf8_lossy(&escaped).into_owned()
}

/// Prints `rows` under `header`: the first column to the left, the others to the right.
pub fn print(
    out: &mut Output,
    indent: &str,
    header: &[impl ToString],
    rows: impl IntoIterator<Item = Vec<String>>,
) -> io::Result<()> {
    let mut table = vec![header.iter().map(ToString::to_string).collect::<Vec<_>>()];
    table.extend(rows);
    let width = |column: usize| table.iter().map(|row| row[column].chars().count()).max();
    let widths: Vec<usize> = (0..header.len()).filter_map(width).collect();
    for row in &table {
        out.raw(indent);
        for (column, (cell, &width)) in row.iter().zip(&widths).enumerate() {
            let padding = " ".repeat(width - cell.chars().count());
            match column {
                0 => out.raw(cell).raw(padding),
                _ => out.raw("  ").raw(padding).raw(cell),
            };
        }
        out.end_line()?;
    }
    Ok(())
}
