//! The batches of a Parquet file.

use std::sync::Arc;

use arrow_array::{Array, StructArray};
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{
    ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReader,
    ParquetRecordBatchReaderBuilder,
};
use parquet::file::reader::Length;

use super::faults::{damaged, guarded};
use super::meaning::Meaning;
use super::parquet_metadata::{leaf_meanings, meaning_of, mended, read_footer};
use super::projection::Projection;
use super::seekable::Seekable;
use crate::Result;
use crate::input::bytes::raw_input::RawTally;
use crate::input::formats::parsed_record::{AbsentKept, FieldNames};

/// A batch has about `BATCH_BYTES`, going by the mean size of a row. It also has at most `BATCH_ROWS` rows, in case a
/// few are far larger than the mean.
const BATCH_BYTES: u64 = 1 << 20;
const BATCH_ROWS: u64 = 256;

pub(super) struct ParquetBatches {
    file: Seekable,
    metadata: ArrowReaderMetadata,
    columns: ProjectionMask,
    /// The meaning of each leaf column that `columns` selects.
    meanings: Vec<Meaning>,
    next_group: usize,
    /// The reader of the current row group, and the number of rows that it has yet to give.
    group: Option<(ParquetRecordBatchReader, i64)>,
    rows_done: u64,
    progress: Arc<RawTally>,
    pub(super) absent: AbsentKept,
}

impl ParquetBatches {
    pub(super) fn new(
        file: Seekable,
        wanted: &FieldNames,
        progress: Arc<RawTally>,
    ) -> Result<Self> {
        // Without the stored Arrow schema, dictionaries, views and large strings are all read as plain strings.
        let options = ArrowReaderOptions::new().with_skip_arrow_metadata(true);
        let footer = guarded(|| read_footer(&file))?;
        let meanings = leaf_meanings(footer.file_metadata());
        let metadata =
            guarded(|| ArrowReaderMetadata::try_new(Arc::new(mended(footer)?), options))?;
        let Projection { leaves, absent, .. } =
            Projection::new(metadata.schema().fields(), wanted)?;
        let schema = metadata.parquet_schema();
        if leaves.last().is_some_and(|&last| last >= schema.num_columns()) {
            return Err(damaged("its schema has a group with no column"));
        }
        let meanings = leaves.iter().map(|&leaf| meanings[leaf].clone()).collect();
        let columns = ProjectionMask::leaves(schema, leaves);
        Ok(ParquetBatches {
            file,
            metadata,
            columns,
            meanings,
            next_group: 0,
            group: None,
            rows_done: 0,
            progress,
            absent,
        })
    }

    pub(super) fn next(&mut self) -> Result<Option<(StructArray, Meaning)>> {
        loop {
            if let Some((reader, rows_left)) = &mut self.group {
                if let Some(batch) = guarded(|| reader.next().transpose())? {
                    *rows_left -= batch.num_rows() as i64;
                    self.rows_done += batch.num_rows() as u64;
                    let share = self.rows_done as f64
                        / self.metadata.metadata().file_metadata().num_rows() as f64;
                    self.progress.reach((share.min(1.0) * self.file.len() as f64) as u64);
                    let rows = StructArray::from(batch);
                    let meaning = meaning_of(rows.data_type(), &mut self.meanings.iter());
                    return Ok(Some((rows, meaning)));
                } else if *rows_left != 0 {
                    return Err(damaged("a row group does not have the rows that it should"));
                }
            }
            let Some(group) = self.metadata.metadata().row_groups().get(self.next_group) else {
                self.progress.reach(self.file.len());
                return Ok(None);
            };
            let chunks = group
                .columns()
                .iter()
                .enumerate()
                .filter(|(leaf, _)| self.columns.leaf_included(*leaf));
            let sizes = chunks.map(|(_, it)| {
                it.uncompressed_size().max(it.unencoded_byte_array_data_bytes().unwrap_or(0))
            });
            let row_bytes =
                sizes.fold(0, i64::saturating_add) as u64 / group.num_rows().max(1) as u64;
            let builder = ParquetRecordBatchReaderBuilder::new_with_metadata(
                self.file.clone(),
                self.metadata.clone(),
            )
            .with_projection(self.columns.clone())
            .with_row_groups(vec![self.next_group])
            .with_batch_size((BATCH_BYTES / row_bytes.max(1)).clamp(1, BATCH_ROWS) as usize);
            // A dataset's `_metadata` file lists row groups that lie in other files. Such groups are skipped.
            let is_here =
                group.columns().iter().all(|chunk| chunk.file_path().is_none_or(str::is_empty));
            self.group = is_here
                .then(|| guarded(|| builder.build()))
                .transpose()?
                .map(|it| (it, group.num_rows()));
            self.next_group += 1;
        }
    }
}
