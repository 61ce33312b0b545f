//! Which file or files a path stands for.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use super::frame::{SIGNATURE, read_up_to};
use crate::{Error, ErrorKind, Result};

/// The extensions of a run-length pair: the runs' bytes, then their starts.
const PAIR_EXTENSIONS: [[&str; 2]; 2] = [["s", "b"], ["S", "B"]];

/// The files that [`decode_file`](super::decode_file) reads for `path`: the path itself, or `X.s`
/// and then `X.b` for a run-length pair. The stem `X` means the pair unless a file has that name.
///
/// # Errors
///
/// [`ErrorKind::Io`] if there is no such file, and [`ErrorKind::BadInput`] for half a pair.
pub fn source_files(path: impl AsRef<Path>) -> Result<Vec<PathBuf>> {
    Ok(match BwtFiles::find(path.as_ref())? {
        BwtFiles::Single(path) => vec![path],
        BwtFiles::Pair { run_bytes, run_starts } => vec![run_bytes, run_starts],
    })
}

pub(super) enum BwtFiles {
    Single(PathBuf),
    Pair { run_bytes: PathBuf, run_starts: PathBuf },
}

impl BwtFiles {
    pub(super) fn find(path: &Path) -> Result<Self> {
        let cause = match fs::metadata(path) {
            Ok(metadata) if metadata.is_dir() => io::ErrorKind::IsADirectory.into(),
            Ok(_) => return BwtFiles::of_file(path),
            Err(cause) => cause,
        };
        let pair = (PAIR_EXTENSIONS.iter())
            .map(|pair| pair.map(|extension| path.with_added_extension(extension)))
            .find(|pair| pair.iter().any(|half| half.is_file()));
        pair.map_or_else(|| Err(Error::io_in(path, cause)), BwtFiles::of_pair)
    }

    pub(super) fn name_in(&self, error: Error) -> Error {
        match self {
            BwtFiles::Single(path) => error.in_file(path),
            BwtFiles::Pair { run_bytes, run_starts } => {
                error.at(format_args!("{} and {}", run_bytes.display(), run_starts.display()))
            }
        }
    }

    fn of_file(path: &Path) -> Result<Self> {
        let extension = path.extension().unwrap_or_default();
        match PAIR_EXTENSIONS.iter().find(|pair| pair.iter().any(|&half| half == extension)) {
            // A lone `.s` is never tried as a bare BWT: it can be the valid BWT of another text.
            Some(pair) if !is_framed(path) => {
                BwtFiles::of_pair(pair.map(|extension| path.with_extension(extension)))
            }
            _ => Ok(BwtFiles::Single(path.to_owned())),
        }
    }

    fn of_pair([run_bytes, run_starts]: [PathBuf; 2]) -> Result<Self> {
        for (half, other) in [(&run_bytes, &run_starts), (&run_starts, &run_bytes)] {
            if !other.exists() {
                let (half, other) = (half.display(), other.display());
                return Err(Error::new(
                    ErrorKind::BadInput,
                    format_args!("{half}: half of a run-length pair; {other} is missing"),
                ));
            }
        }
        Ok(BwtFiles::Pair { run_bytes, run_starts })
    }
}

fn is_framed(path: &Path) -> bool {
    // Looking into a pipe would use up its first bytes.
    path.is_file()
        && File::open(path).is_ok_and(|file| {
            read_up_to(file, SIGNATURE.len()).is_ok_and(|start| start == SIGNATURE)
        })
}
