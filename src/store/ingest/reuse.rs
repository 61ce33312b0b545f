//! Finds the records of a file that the store has already. It stores nothing.

use xxhash_rust::xxh3::xxh3_64;

use super::digester::Digester;
use super::indexer::Fault;
use super::input::Input;
use super::listing::{ListedFile, Listing};
use crate::Result;
use crate::collection::Piece;
use crate::input::Reader;
use crate::segment::{Fingerprint, Settings};
use crate::store::sources::{Removal, RemovalFinder};
use crate::store::write::building::workspace::Workspace;
use crate::store::write::pending::PendingCollection;
use crate::store::write::sharing::known_files::KnownFiles;

/// How many earlier files with the same first bytes are tried, to see whether a file has grown from one of them.
const TRIED_STARTS: usize = 2;

/// How a file is to get its records.
pub(super) enum Reuse {
    /// The store has an equal file, in these pieces. The new file has been read to its end.
    Share(Vec<Piece>, Fingerprint),
    /// The file starts with the records of these pieces, which may be none. The rest is still to be read.
    Extend(Vec<Piece>),
}

/// The files that a collection had at the start of an update.
#[derive(Default)]
pub(super) struct Earlier {
    /// The pieces of the files that are long enough to be extended, each with the hash of its file's first bytes, and
    /// sorted by that hash.
    starts: Vec<(u64, Piece)>,
    /// The files from which records were removed, and which have changed or gone. If one was renamed, its removals must
    /// follow it.
    with_removals: Vec<(Fingerprint, Vec<Removal>)>,
}

impl Earlier {
    /// Collects the files of `pending`. `to_read` has the files of `listing` that may have changed.
    pub(super) fn of(
        pending: &PendingCollection,
        listing: &Listing,
        to_read: &[Option<&ListedFile>],
    ) -> Self {
        let mut earlier = Earlier::default();
        for pieces in pending.by_label().filter(|_| to_read.iter().any(Option::is_some)) {
            let (label, Some(known)) = (&pieces[0].part.label, Piece::fingerprint_of(pieces))
            else {
                continue;
            };
            if Piece::digest_of(pieces).is_none() {
                // An unchanged file was not renamed, so a file like it is a copy and does not inherit its removals.
                let listed = listing.files.binary_search_by(|file| file.label.cmp(label));
                if listed.is_ok_and(|at| to_read[at].is_none()) || listing.spares(label) {
                    continue;
                }
                earlier.with_removals.push((known, pending.sources().removals(label).to_vec()));
            }
            if let Some(prefix) = known.digest.and_then(|digest| digest.prefix) {
                earlier.starts.extend(pieces.iter().map(|piece| (prefix.head, piece.clone())));
            }
        }
        earlier.starts.sort_by_key(|&(head, _)| head);
        earlier
    }

    /// The files that start as the one of `digester` does, with that of `label` first.
    fn alike(&self, digester: &Digester, label: &[u8]) -> Vec<Vec<Piece>> {
        let from = &self.starts[self.starts.partition_point(|&(head, _)| head < digester.head)..];
        let alike = from.iter().take_while(|it| it.0 == digester.head).map(|it| it.1.clone());
        let mut files = Vec::from_iter(Piece::by_label(&Vec::from_iter(alike)).map(<[_]>::to_vec));
        files.sort_by_key(|pieces| pieces[0].part.label != label);
        files.truncate(TRIED_STARTS);
        files
    }

    /// The removals of an earlier file that starts like the one in `reader`, and so may be that file before a rename.
    fn removals_of(&self, reader: &Reader, digester: &Digester) -> Option<&[Removal]> {
        let starts_alike = |known: &Fingerprint| match known.digest {
            Some(digest) if digest.prefix.is_none() => {
                let head = reader.head();
                xxh3_64(head.get(..digest.file_bytes as usize).unwrap_or(head)) == known.content
            }
            digest => digest.and_then(|it| it.prefix).is_some_and(|it| it.head == digester.head),
        };
        self.with_removals.iter().find(|(known, _)| starts_alike(known)).map(|(_, it)| &it[..])
    }
}

pub(super) struct Search<'a> {
    pub earlier: &'a Earlier,
    /// What was removed under the file's own label.
    pub removals: &'a [Removal],
    pub settings: Settings,
    /// Whether stored pages are shared without a check. An update is run often, and mostly finds the
    /// collection's own files.
    pub skips_page_check: bool,
    pub known_files: &'a mut KnownFiles,
    pub workspace: &'a mut Workspace,
}

impl Search<'_> {
    /// Tries to share an equal stored file, and then to extend one that `file` starts with. A failed attempt uses up
    /// the reader, so the file is opened again for the next.
    pub(super) fn run(
        mut self,
        file: &ListedFile,
        reader: Box<Reader<'static>>,
    ) -> Result<(Input<'static>, Reuse), Fault> {
        let mut input = self.start(file, reader);
        let Some(digester) = &input.digester else { return Ok((input, Reuse::Extend(Vec::new()))) };
        let starts = self.earlier.alike(digester, &file.label);
        if self.known_files.may_have(digester.hint)? {
            if let Some(shared) = self.share(file, &mut input)? {
                return Ok((input, shared));
            }
            input = self.start(file, file.open_records().map_err(Fault::Input)?);
        }
        for earlier in starts {
            if let Some(kept) = input.skip_earlier(&earlier, self.workspace)? {
                let kept = kept.iter().map(|piece| piece.relabelled(&file.label));
                return Ok((input, Reuse::Extend(kept.collect())));
            }
            input = self.start(file, file.open_records().map_err(Fault::Input)?);
        }
        Ok((input, Reuse::Extend(Vec::new())))
    }

    fn start(&self, file: &ListedFile, reader: Box<Reader<'static>>) -> Input<'static> {
        let mut input = Input::of_file(*reader, file);
        if file.can_reopen && file.bytes > 0 {
            let digester =
                Digester::new(&input.reader, file.bytes, self.workspace.tuning().hinted_bytes);
            let removals = self.earlier.removals_of(&input.reader, &digester);
            input.removals = RemovalFinder::new(removals.unwrap_or(self.removals));
            input.digester = Some(digester);
        }
        input
    }

    /// Reads a file through, and looks for one with the same records.
    fn share(&mut self, file: &ListedFile, input: &mut Input) -> Result<Option<Reuse>> {
        if !input.skip_to(u64::MAX, self.workspace)? {
            return Ok(None);
        }
        let Ok(fingerprint @ Fingerprint { digest: Some(digest), .. }) =
            input.fingerprint(&file.state())
        else {
            return Ok(None);
        };
        let key = (digest, self.settings);
        let found =
            self.known_files.find(key, &file.label, self.skips_page_check, self.workspace)?;
        Ok(found.map(|pieces| Reuse::Share(pieces, fingerprint)))
    }
}
