//! How an input file is opened and cut into records.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use anyhow::{Context, Result, ensure};
use fmstore::input::{Format, ReadOptions};

use super::values;

#[derive(clap::Args)]
#[command(next_help_heading = "Input")]
pub struct InputArgs {
    /// lines, files, fasta, fastq, csv, jsonl, parquet, arrow, bracket or bwt [default: by extension, else lines]
    #[arg(long)]
    format: Option<Format>,
    /// Take records from this column or dotted path, in which * is every item or key (repeats)
    #[arg(long, value_name = "NAME")]
    field: Vec<String>,
    /// Name each record by this column or path, not by its line number
    #[arg(long, value_name = "NAME")]
    id_field: Vec<String>,
    /// What lies between a table's cells, such as ';' or '\t' [default: worked out]
    #[arg(long, value_name = "CHAR", value_parser = values::byte)]
    separator: Option<u8>,
    /// What encloses a table's values, or none if quotes are plain text [default: "]
    #[arg(long, value_name = "CHAR|none", value_parser = quote)]
    quote: Option<Quote>,
    /// What makes plain text of the next quote or separator in a table, such as '\'
    #[arg(long, value_name = "CHAR", value_parser = values::byte)]
    escape: Option<u8>,
    /// Pass over rows that cannot be parsed, and take the whole records of a compressed file that is cut off
    #[arg(long)]
    skip_bad: bool,
    /// End records with this byte, such as ';', '\0' or '\x1e', not with a newline
    #[arg(long, value_name = "BYTE", value_parser = values::byte)]
    delimiter: Option<u8>,
    /// The encoding of files that are not UTF-8 and have no byte-order mark, such as latin1
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
}

#[derive(Clone, Copy)]
struct Quote(Option<u8>);

fn quote(text: &str) -> Result<Quote, &'static str> {
    if text.is_empty() || text.eq_ignore_ascii_case("none") {
        return Ok(Quote(None));
    }
    values::byte(text).map(|byte| Quote(Some(byte))).or(Err("expected one character, or none"))
}

impl InputArgs {
    /// Whether the flags leave no room to guess a sequence format.
    pub fn decides_format(&self) -> bool {
        self.format.is_some() || !self.field.is_empty() || self.delimiter.is_some()
    }

    pub fn has_several_fields(&self) -> bool {
        self.field.len() > 1 || self.field.iter().any(|path| path.contains('*'))
    }

    pub fn options(&self) -> Result<ReadOptions> {
        let mut options = ReadOptions::default().skip_bad(self.skip_bad).fields(&self.field);
        if let Some(format) = self.format {
            options = options.format(format);
        }
        // A repeated flag usually overrides itself, but here that would quietly ignore a name.
        ensure!(self.id_field.len() < 2, "--id-field can be given only once, as a row has one id");
        if let Some(name) = self.id_field.first() {
            options = options.id_field(name);
        }
        if let Some(byte) = self.separator {
            options = options.separator(byte);
        }
        if let Some(Quote(byte)) = self.quote {
            options = options.quote(byte);
        }
        if let Some(byte) = self.escape {
            options = options.escape(byte);
        }
        if let Some(byte) = self.delimiter {
            options = options.delimiter(byte);
        }
        if let Some(name) = &self.encoding {
            options = options.encoding(name);
        }
        Ok(options)
    }
}

pub fn is_stdin(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// The file, or standard input for `-`, and its name for messages.
pub fn open_input(path: &Path) -> Result<(Box<dyn Read + Send>, String)> {
    if is_stdin(path) {
        return Ok((Box::new(io::stdin()), "standard input".into()));
    }
    let name = path.display().to_string();
    Ok((Box::new(File::open(path).with_context(|| name.clone())?), name))
}
