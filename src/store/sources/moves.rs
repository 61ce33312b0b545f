//! Where sources are after they, or their store, have been moved or copied.

use std::path::{Component, Path, PathBuf};

use super::landmarks::{identity, with_links_resolved};
use super::{FileState, FileSystem, SavedSource, Sources};
use crate::collection::Piece;
use crate::segment::Fingerprint;
use crate::values::path_bytes::path_of;

/// How many of a source's files are looked for in a new place.
const SAMPLED_FILES: usize = 32;

impl Sources {
    /// Moves the sources along with a store whose directory was `then` and is `now`. A source has come along only if
    /// its new place has its files. `pieces` gives the collection's pieces, and is lazy as they are seldom needed.
    pub(super) fn follow_store<'p>(
        &mut self,
        then: &Path,
        now: &Path,
        pieces: impl Fn() -> &'p [Piece],
    ) {
        let mut all = Vec::from_iter(self.all().map(|(label, it)| (label.to_vec(), it.clone())));
        all.sort_by(|a, b| a.1.path().cmp(&b.1.path()));
        let mut moves = Vec::<(&Path, PathBuf)>::new();
        for (label, source) in &all {
            let Some(path) = source.path() else { continue };
            // A source inside another one moves with it.
            let with_outer =
                |(old, new): &(&Path, PathBuf)| Some(new.join(path.strip_prefix(old).ok()?));
            if let Some(new) = moves.iter().find_map(with_outer) {
                moves.push((path, new.components().collect()));
                continue;
            }
            let resolved = match self.landmarks.get(path).map(|it| &it.resolved) {
                Some(resolved) if *resolved != Path::new("") => resolved.clone(),
                _ => with_links_resolved(path),
            };
            let mut places =
                Vec::from_iter([path, &resolved].into_iter().filter_map(|it| moved(it, then, now)));
            places.retain(|new| !super::is_same_path(new, path));
            let has_files = |new: &&PathBuf| {
                self.is_renamed(source, new)
                    || (new.exists()
                        && (has_files_at(label, source, new, Piece::by_label(pieces())))
                            .unwrap_or_else(|| !path.exists()))
            };
            match places.iter().find(has_files) {
                Some(new) => moves.push((path, new.clone())),
                None => {
                    let rival = places.into_iter().find(|it| it.exists());
                    self.landmarks.entry(path.to_owned()).or_default().rival = rival;
                }
            }
        }
        moves.into_iter().for_each(|(old, new)| self.move_source(old, &new));
        self.has_moved = self.landmarks.values().all(|it| it.rival.is_none());
    }

    /// The [`identity`] that the directory of `source` had when it was last listed.
    pub(crate) fn identity_of(&self, source: &SavedSource) -> Option<u64> {
        self.landmarks.get(source.path()?)?.identity
    }

    /// Whether `place` is `source` itself, in the very directory that it had, under another name.
    fn is_renamed(&self, source: &SavedSource, place: &Path) -> bool {
        let directory = if source.is_directory() { Some(place) } else { place.parent() };
        let known = self.identity_of(source);
        known.is_some() && known == directory.and_then(identity)
    }

    /// Whether `source`, whose labels start with `label`, has moved to `place`. `labels` has the pieces of each of the
    /// collection's labels.
    pub(crate) fn has_moved_to<'p>(
        &self,
        label: &[u8],
        source: &SavedSource,
        place: &Path,
        labels: impl Iterator<Item = &'p [Piece]>,
    ) -> bool {
        self.is_renamed(source, place) || has_files_at(label, source, place, labels).unwrap_or(true)
    }

    /// Where `source` would be if it had moved with the store, if something else is there.
    pub(crate) fn rival(&self, source: &SavedSource) -> Option<&Path> {
        self.landmarks.get(source.path()?)?.rival.as_deref()
    }
}

/// Whether half of a sample of the files of `source`, by number and by bytes, are at `place`, as they were or
/// grown. Names prove nothing, since all hosts call their logs the same, and nor do small files, since all
/// projects have the same licence. `None` if it gave no records.
fn has_files_at<'p>(
    label: &[u8],
    source: &SavedSource,
    place: &Path,
    labels: impl Iterator<Item = &'p [Piece]>,
) -> Option<bool> {
    let inside_of = |pieces: &'p [Piece]| {
        let rest = pieces[0].part.label.strip_prefix(label)?;
        let inside = if source.is_directory() { rest.strip_prefix(b"/")? } else { rest };
        let has_records = pieces.iter().any(|piece| !piece.records.is_empty());
        (has_records && source.is_directory() != inside.is_empty()).then_some((inside, pieces))
    };
    let files = Vec::from_iter(labels.filter_map(inside_of));
    let spread = files.iter().step_by(files.len().div_ceil(SAMPLED_FILES).max(1));
    let bytes_of = |known: &Fingerprint| known.digest.map_or(1, |digest| digest.file_bytes);
    let mut sample = Vec::from_iter(
        spread.filter_map(|(inside, it)| Some((inside, Piece::fingerprint_of(it)?))),
    );
    // Smallest first: if those make up half, the large files need not be read.
    sample.sort_by_key(|(_, known)| bytes_of(known));
    let options = source.flags()?.read();
    let is_there = |&&(inside, known): &&(&&[u8], _)| {
        let path = if inside.is_empty() { place.to_owned() } else { place.join(path_of(inside)) };
        FileSystem::file(&path, &options).is_ok_and(|file| {
            let state = FileState::new(&FileSystem, &file, &options);
            state.has_content_of(known) || state.starts_as(known)
        })
    };
    let all_bytes: u64 = sample.iter().map(|(_, known)| bytes_of(known)).sum();
    let (mut found, mut found_bytes) = (0, 0);
    let makes_half = |(_, known): &(_, Fingerprint)| {
        (found, found_bytes) = (found + 1, found_bytes + bytes_of(known));
        2 * found >= sample.len() && 2 * found_bytes >= all_bytes
    };
    (!files.is_empty()).then(|| sample.iter().filter(is_there).any(makes_half))
}

/// Where `path` is if it has moved along with a directory that was `then` and is `now`.
fn moved(path: &Path, then: &Path, now: &Path) -> Option<PathBuf> {
    let (old, new) =
        then.ancestors().zip(now.ancestors()).find(|(old, _)| path.starts_with(old))?;
    // Two paths that share only the root have nothing to do with each other.
    let is_named = old.components().any(|component| matches!(component, Component::Normal(_)));
    is_named.then(|| new.join(path.strip_prefix(old).unwrap_or(path)).components().collect())
}
