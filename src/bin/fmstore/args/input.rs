//! How an input file is opened and cut into records.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use anyhow::{Context, Result};
use fmstore::input::{Format, ReadOptions};

use super::values;

#[derive(clap::Args)]
#[command(next_help_heading = "Input")]
pub struct InputArgs {
    /// lines, files, fasta, fastq, csv, jsonl, bracket or bwt [default: by extension, else lines]
    #[arg(long)]
    format: Option<Format>,
    /// Take each record from this CSV column or dotted JSON path
    #[arg(long, value_name = "NAME")]
    field: Option<String>,
    /// Name each record by this column or path, not by its line number
    #[arg(long, value_name = "NAME")]
    id_field: Option<String>,
    /// End records with this byte, such as ';', '\0' or '\x1e', not with a newline
    #[arg(long, value_name = "BYTE", value_parser = values::byte)]
    delimiter: Option<u8>,
    /// The encoding of files that are not UTF-8 and have no byte-order mark, such as latin1
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
}

impl InputArgs {
    /// Whether the flags leave no room to guess a sequence format.
    pub fn decides_format(&self) -> bool {
        self.format.is_some() || self.field.is_some() || self.delimiter.is_some()
    }

    pub fn options(&self) -> ReadOptions {
        let mut options = ReadOptions::default();
        if let Some(format) = self.format {
            options = options.format(format);
        }
        if let Some(name) = &self.field {
            options = options.field(name);
        }
        if let Some(name) = &self.id_field {
            options = options.id_field(name);
        }
        if let Some(byte) = self.delimiter {
            options = options.delimiter(byte);
        }
        if let Some(name) = &self.encoding {
            options = options.encoding(name);
        }
        options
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
