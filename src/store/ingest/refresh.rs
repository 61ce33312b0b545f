//! Brings collections in line with the sources that they remember.

use super::file_indexer::{FileIndexer, Sizes};
use super::listing::ListedFile;
use super::read_ahead::ReadAhead;
use super::survey::{Survey, joint_stamp};
use crate::Result;
use crate::store::write::report::AddReport;
use crate::store::write::transaction::Opened;
use crate::store::{Added, Mode, Transaction};

impl Transaction {
    /// Brings the collections `names`, or all if none is given, in line with their sources. Each then has
    /// what adding those again with the same options would give, except that records which were removed
    /// from an unchanged file stay removed. Of a file that has grown, only the new records are indexed.
    ///
    /// A collection with no sources is passed over with a warning. A source that is missing altogether
    /// fails the call with [`NotFound`](crate::ErrorKind::NotFound), and nothing is changed.
    pub fn update(&mut self, names: &[impl AsRef<[u8]>]) -> Result<Added> {
        self.check_usable()?;
        let named = names.iter().map(|name| name.as_ref().to_vec()).collect();
        let (mut report, mut surveys) = (AddReport::default(), Vec::new());
        for name in if names.is_empty() { self.names()? } else { named } {
            if !self.has(&name)? {
                return Err(self.missing("collection", &name));
            }
            let sources = self.read_sources(&name)?;
            let (store, pool) = (self.workspace().store().to_owned(), self.workspace().pool());
            let mut survey = self.reading_labels_during(&name, || {
                pool.run(|| Survey::new(&name, sources, &store, &mut report))
            })?;
            survey.missing.drain(..).next().map_or(Ok(()), Err)?;
            surveys.push(survey);
        }
        self.apply(&surveys, &mut report)?;
        Ok(report.finish())
    }

    /// `surveys` are of the sources that their collections have now.
    pub(crate) fn apply(&mut self, surveys: &[Survey], report: &mut AddReport) -> Result<()> {
        let surveys = || surveys.iter().filter(|survey| !survey.listing.roots.is_empty());
        let sizes = Sizes::of(surveys().map(|survey| &survey.listing), self.workspace());
        let files = surveys().flat_map(|survey| &survey.listing.files);
        self.workspace().expect(Some(files.map(|file| file.metadata.len()).sum()));
        self.change(|this| {
            surveys().try_for_each(|it| {
                this.with_existing(it.name(), |opened| refresh(opened, it, sizes, report))
            })
        })
    }
}

/// Says whether the collection has changed.
fn refresh(opened: Opened, survey: &Survey, sizes: Sizes, report: &mut AddReport) -> Result<bool> {
    let to_read = survey.listing.to_read(Some(opened.pending));
    let mut are_current = to_read.iter().map(Option::is_none);
    let changes_before = report.added.files + report.added.dropped;
    let mut indexer = FileIndexer::new(opened, Mode::Update, report);
    indexer.is_following = true;
    indexer.expect(&survey.listing, sizes);
    ReadAhead::during(&to_read, |ahead| {
        survey.labels().try_for_each(|files| {
            files.iter().for_each(|_| ahead.note_file_done());
            let current =
                are_current.by_ref().take(files.len()).filter(|&is_current| is_current).count();
            match files {
                [file] if current == 1 => indexer.keep_unchanged(file),
                _ if survey.must_keep(&files[0].label) => {
                    let remark = "its label has records from elsewhere too, so it is left as it is";
                    indexer.report.remark(
                        crate::DiagnosticKind::Stale,
                        files[0].path.display(),
                        remark,
                    );
                    Ok(())
                }
                [file] => indexer.add_or_pass_over(file).map(drop),
                _ => join(&mut indexer, files),
            }
        })
    })?;
    let FileIndexer { pending, report, .. } = indexer;
    for label in survey.gone(pending) {
        pending.remove_label(&label);
        report.added.dropped += 1;
    }
    report.added.collections += 1;
    Ok(report.added.files + report.added.dropped > changes_before || pending.has_new_sources())
}

/// For a label that several files were appended to. If any has changed, all are read again.
fn join(indexer: &mut FileIndexer, files: &[ListedFile]) -> Result<()> {
    let (label, stamp) = (&files[0].label, joint_stamp(files));
    if stamp.is_some_and(|stamp| indexer.pending.sources().has_joint_stamp(label, stamp)) {
        indexer.report.added.unchanged += files.len() as u64;
        return Ok(());
    }
    let earlier = indexer.pending.pieces_of(label).to_vec();
    indexer.pending.remove_label(label);
    indexer.mode = Mode::Append;
    let failures =
        files.iter().map(|file| indexer.add_or_pass_over(file)).collect::<Result<Vec<_>>>()?;
    indexer.mode = Mode::Update;
    if failures.iter().any(Option::is_some) {
        indexer.pending.remove_label(label);
        indexer.pending.extend(earlier);
    } else if let Some(stamp) = stamp {
        indexer.pending.sources_mut().set_stamp(label, stamp, stamp);
    }
    Ok(())
}
