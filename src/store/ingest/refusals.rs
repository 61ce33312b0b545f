//! Errors and warnings for a whole addition, when too many of its files gave no records.

use std::collections::BTreeSet;

use super::indexer::Missed;
use super::listing::Listing;
use crate::DiagnosticKind::LeftOut;
use crate::collection::Collection;
use crate::diagnostics::{Message, Setting, message, unless_damaged};
use crate::store::write::report::AddReport;
use crate::values::path_bytes::{path_of, quoted};
use crate::{Error, ErrorKind, Result};

fn is_columnar(format: &str) -> bool {
    format.contains("Parquet") || format.contains("Arrow")
}

impl Missed<'_> {
    /// Fails if no file of the listing could be parsed, since the options are then more likely wrong than the files.
    pub(super) fn check_some_was_read(&self, listing: &Listing) -> Result<()> {
        let filled = listing.files.iter().filter(|file| file.bytes > 0).count();
        let failed = self.unreadable.iter().filter(|(file, _)| file.bytes > 0).count();
        match self.unreadable.first() {
            Some((_, error)) if failed + self.not_text.len() >= filled => Err(error.clone()),
            _ => Ok(()),
        }
    }

    /// Refuses to put `listing` in the place of `replaced` if that has a file which could not be read now.
    pub(super) fn check_none_is_lost(
        &self,
        listing: &Listing,
        replaced: &Collection,
    ) -> Result<()> {
        let is_all_read = self.unreadable.is_empty() && self.not_text.is_empty();
        let takes_nothing = listing.files.iter().all(|file| file.bytes == 0 && file.can_reopen);
        if is_all_read && listing.blind_spots.is_empty() && !takes_nothing {
            return Ok(());
        }
        // Damage is ignored here, since replacing is how a damaged collection is mended.
        let pieces = unless_damaged(replaced.pieces())?.unwrap_or_default();
        let filled = || pieces.iter().filter(|piece| !piece.records.is_empty());
        let labels = BTreeSet::from_iter(filled().map(|piece| &piece.part.label));
        let would_drop = || {
            let name = quoted(&listing.name);
            message!(
                "replacing {name} would drop its records; use ",
                Setting::Remove,
                " first if that is meant"
            )
        };
        if let Some((_, error)) =
            self.unreadable.iter().find(|(file, _)| labels.contains(&file.label))
        {
            return Err(error.clone().adding(would_drop()));
        }
        let is_all = self.not_text.len() >= listing.files.iter().filter(|it| it.bytes > 0).count();
        for (file, format) in
            self.not_text.iter().filter(|(_, format)| is_all || is_columnar(format))
        {
            if labels.contains(&file.label) {
                let fault =
                    message!("it is not text ({format}); ", advice([*format]), "; ", would_drop());
                return Err(Error::new(ErrorKind::BadInput, fault).in_file(&file.path));
            }
        }
        let paths = filled().flat_map(|piece| {
            listing.roots.iter().filter_map(|root| {
                let inside = piece.part.label.strip_prefix(&root.label[..])?.strip_prefix(b"/")?;
                Some(root.saved.path()?.join(path_of(inside)))
            })
        });
        for path in paths {
            let (fault, path) = match listing.blind_spot_over(&path) {
                Some(spot) => ("it cannot be read; ", spot),
                None if takes_nothing
                    && path.metadata().is_ok_and(|it| it.is_file() && it.len() > 0) =>
                {
                    ("it is still there, but these options take no file at all; ", &*path)
                }
                None => continue,
            };
            return Err(
                Error::new(ErrorKind::BadInput, message!(fault, would_drop())).in_file(path)
            );
        }
        Ok(())
    }

    pub(super) fn warn_if_mostly_not_text(&self, listing: &Listing, report: &mut AddReport) {
        if 2 * self.not_text.iter().map(|(file, _)| file.bytes).sum::<u64>() > listing.bytes() {
            let formats = Vec::from_iter(BTreeSet::from_iter(self.not_text.iter().map(|it| it.1)));
            let names = formats.join(", ");
            let remark =
                message!("most of it is left out, as it is not text ({names}); ", advice(formats));
            report.remark(LeftOut, String::from_utf8_lossy(&listing.name), remark);
        }
    }
}

/// Advice on the options that would read files of these `formats`.
fn advice<'a>(formats: impl IntoIterator<Item = &'a str>) -> Message {
    let columns = formats
        .into_iter()
        .any(is_columnar)
        .then(|| message!(Setting::Field, " reads columns, and "));
    message!(columns, Setting::BinaryFiles, " takes the bytes")
}
