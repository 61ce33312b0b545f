//! Collections back to the files that they came from.

use std::collections::{BTreeMap, HashSet};
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Component, Path, PathBuf};

use crate::collection::{Collection, Piece};
use crate::diagnostics::{Setting, message};
use crate::input::{Restorer, conversion_remark, write_json_record};
use crate::query::RecordStream;
use crate::storage::Readers;
use crate::store::Snapshot;
use crate::values::path_bytes::{path_of, quoted};
use crate::{Diagnostic, DiagnosticKind, Error, ErrorKind, Result};

const BUFFER_BYTES: usize = 256 << 10;

impl Snapshot {
    /// Writes a collection of one label as it came in, after decompression.
    ///
    /// Fields of tables come out as JSON Lines of ids and values. Records that a program added come
    /// out as lines, or as JSON Lines if any has an id of its own, a payload or a newline.
    pub fn export(&self, name: impl AsRef<[u8]>, out: &mut dyn Write) -> Result<()> {
        let collection = self.collection(name.as_ref())?;
        let pieces = collection.pieces()?;
        if pieces.iter().any(|piece| piece.part.label != pieces[0].part.label) {
            return Err(Error::invalid(message!(
                quoted(&collection.name),
                " holds several files; export it to a directory with ",
                Setting::ExportTo,
                ", or one of them with ",
                Setting::ExportLabel
            )));
        }
        restore(pieces, &mut stream(&collection, pieces), out, None)
    }

    /// Writes one file of a collection, as [`Snapshot::export`] does.
    pub fn export_label(&self, label: impl AsRef<[u8]>, out: &mut dyn Write) -> Result<()> {
        let holders = self.with_label(label.as_ref())?;
        let (collection, pieces) =
            holders.first().ok_or_else(|| self.missing("label", label.as_ref()))?;
        restore(pieces, &mut stream(collection, pieces), out, None)
    }

    /// Writes each label of a collection as a file of that path under `dir`, and gives their
    /// number.
    ///
    /// It writes nothing if a label would lead outside `dir` or through a link, or, unless
    /// `overwrite` is set, if a file is in the way.
    pub fn export_to(
        &self,
        name: impl AsRef<[u8]>,
        dir: impl AsRef<Path>,
        overwrite: bool,
    ) -> Result<u64> {
        let collection = self.collection(name.as_ref())?;
        let all = collection.pieces()?;
        let labels: Vec<&[Piece]> = Piece::by_label(all).collect();
        let target = |pieces: &&[Piece]| {
            self.target(dir.as_ref(), &collection.full_label(&pieces[0].part), overwrite)
        };
        let targets = labels.iter().map(target).collect::<Result<Vec<PathBuf>>>()?;
        let files = HashSet::<&Path>::from_iter(targets.iter().map(PathBuf::as_path));
        if let Some(file) =
            files.iter().flat_map(|it| it.ancestors().skip(1)).find(|it| files.contains(it))
        {
            let fault = message!(
                "it is one label, and the directory of another; export them with ",
                Setting::ExportLabel
            );
            return Err(Error::invalid(fault).in_file(file));
        }
        let mut records = stream(&collection, all);
        let stores = self.scope.catalogs().iter().map(|catalog| catalog.place().readers());
        let readers = stores.fold(Readers::default(), Readers::and);
        for (pieces, path) in labels.iter().zip(&targets) {
            let mut file =
                create(path, overwrite, readers).map_err(|cause| Error::io_in(path, cause))?;
            restore(pieces, &mut records, &mut file, Some(path)).inspect_err(|_| {
                // Half a file could be taken for a whole one.
                let _ = fs::remove_file(path);
            })?;
        }
        Ok(targets.len() as u64)
    }

    /// Notices about the files that [`Snapshot::export_to`] writes in another format than they had, such as
    /// Parquet as JSON Lines.
    pub fn export_diagnostics(&self, name: impl AsRef<[u8]>) -> Result<Vec<Diagnostic>> {
        let collection = self.collection(name.as_ref())?;
        let mut labels = BTreeMap::<_, Vec<String>>::new();
        for part in Piece::by_label(collection.pieces()?).map(|pieces| &pieces[0].part) {
            if let Some(remark) = conversion_remark(&part.origin) {
                let label = String::from_utf8_lossy(&collection.full_label(part)).into_owned();
                labels.entry(remark).or_default().push(label);
            }
        }
        let notice = |(remark, labels)| Diagnostic::new(DiagnosticKind::Reading, remark).at(labels);
        Ok(labels.into_iter().map(notice).collect())
    }

    fn target(&self, dir: &Path, label: &[u8], overwrite: bool) -> Result<PathBuf> {
        let (inside, mut path) = (path_of(label), dir.to_owned());
        for component in inside.components() {
            if !matches!(component, Component::Normal(_)) {
                let label = quoted(label);
                return Err(Error::invalid(message!(
                    "the label {label} is no path inside a directory; export it with ",
                    Setting::ExportLabel
                )));
            }
            path.push(component);
            if path.is_symlink() {
                return Err(
                    Error::invalid("a symbolic link is in the way of the export").in_file(&path)
                );
            }
        }
        if !path.exists() || (overwrite && !self.is_own_file(&path)) {
            return Ok(path);
        }
        let message = if overwrite {
            "it is the store itself".into()
        } else {
            message!("it exists; ", Setting::Overwrite, " would overwrite it")
        };
        Err(Error::new(ErrorKind::AlreadyExists, message).in_file(&path))
    }
}

/// Creates the file and its directories, with permissions narrowed to `readers`.
fn create(path: &Path, overwrite: bool, readers: Readers) -> io::Result<File> {
    path.parent().map_or(Ok(()), fs::create_dir_all)?;
    // Removing the old file first leaves any other hard link to it unchanged.
    if overwrite && path.exists() {
        fs::remove_file(path)?;
    }
    let file = File::create_new(path)?;
    readers.narrow(&file).map(|_| file)
}

fn stream(collection: &Collection, pieces: &[Piece]) -> RecordStream {
    RecordStream::new(Collection::of_pieces(&[], collection.segments.clone(), pieces), usize::MAX)
}

/// Writes the pieces of one label, whose records are the next of `records`.
fn restore(
    pieces: &[Piece],
    records: &mut RecordStream,
    out: &mut dyn Write,
    path: Option<&Path>,
) -> Result<()> {
    let failed = |cause| match path {
        Some(path) => Error::io_in(path, cause),
        None => Error::io("writing the export", cause),
    };
    let bytes = pieces.iter().map(|piece| piece.part.text_bytes as usize).sum::<usize>();
    let mut out = BufWriter::with_capacity(BUFFER_BYTES.min(bytes + 1024), out);
    let as_json = pieces.iter().any(|piece| piece.part.exports_as_json);
    let mut restorer = Restorer::new();
    for (at, piece) in pieces.iter().enumerate() {
        if !as_json && piece.part.starts_input && !(at > 0 && pieces[at - 1].is_same_part(piece)) {
            restorer.begin(&piece.part.origin, &mut out).map_err(failed)?;
        }
        for _ in piece.records.clone() {
            let record = records.take()?;
            let written = if as_json {
                write_json_record(record, &mut out)
            } else {
                restorer.record(record, &mut out)
            };
            written.map_err(failed)?;
        }
    }
    out.flush().map_err(failed)
}
