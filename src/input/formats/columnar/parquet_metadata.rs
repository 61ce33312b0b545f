//! A Parquet file's footer, put right where the `parquet` crate would misread the file.

use std::sync::Arc;

use arrow_schema::DataType;
use parquet::basic::{LogicalType, Type as PhysicalType};
use parquet::errors::Result;
use parquet::file::FOOTER_SIZE;
use parquet::file::metadata::{FileMetaData, ParquetMetaData, ParquetMetaDataReader};
use parquet::file::reader::{ChunkReader, Length};
use parquet::schema::types::{SchemaDescriptor, Type, TypePtr};

use super::meaning::Meaning;
use super::parquet_thrift::without_statistics;
use super::seekable::Seekable;

pub(super) fn read_footer(file: &Seekable) -> Result<ParquetMetaData> {
    let try_again = || {
        let end = file.len().checked_sub(FOOTER_SIZE as u64)?;
        let len = u32::from_le_bytes(
            file.get_bytes(end, FOOTER_SIZE).ok()?.strip_suffix(b"PAR1")?.try_into().ok()?,
        );
        let footer = file.get_bytes(end.checked_sub(len.into())?, len as usize).ok()?;
        ParquetMetaDataReader::decode_metadata(&without_statistics(&footer)?).ok()
    };
    ParquetMetaDataReader::new().parse_and_finish(file).or_else(|fault| try_again().ok_or(fault))
}

/// What each leaf of the schema means.
pub(super) fn leaf_meanings(file: &FileMetaData) -> Vec<Meaning> {
    let is_from_duckdb = file.created_by().is_some_and(|writer| writer.starts_with("DuckDB"));
    let columns = file.schema_descr().columns().iter();
    Vec::from_iter(columns.map(|column| match column.logical_type_ref() {
        _ if column.physical_type() == PhysicalType::INT96 => Meaning::Int96,
        Some(LogicalType::Uuid) => Meaning::Uuid,
        Some(LogicalType::Timestamp { .. }) if is_from_duckdb => Meaning::DuckDbTimestamp,
        _ => Meaning::Plain,
    }))
}

/// Builds the `Meaning` of the possibly nested type `kind`, taking one meaning from `leaves` for each of its leaves.
pub(super) fn meaning_of(kind: &DataType, leaves: &mut std::slice::Iter<Meaning>) -> Meaning {
    let children = match kind {
        DataType::Struct(fields) => &fields[..],
        DataType::List(child) | DataType::Map(child, _) => std::slice::from_ref(child),
        _ => return leaves.next().cloned().unwrap_or_default(),
    };
    Meaning::Nested(children.iter().map(|child| meaning_of(child.data_type(), leaves)).collect())
}

pub(super) fn mended(metadata: ParquetMetaData) -> Result<ParquetMetaData> {
    let file = metadata.file_metadata();
    let (version, writer) = (file.version(), file.created_by().map(str::to_owned));
    let schema = SchemaDescriptor::new(with_raw_int96(&file.schema_descr().root_schema_ptr()));
    let mut groups = metadata.into_builder().take_row_groups();
    for chunk in groups.iter_mut().flat_map(|group| group.columns_mut()) {
        // Some writers use an offset of 0 to mean that there is no dictionary.
        if chunk.dictionary_page_offset() == Some(0) {
            *chunk = chunk.clone().into_builder().set_dictionary_page_offset(None).build()?;
        }
    }
    // Some writers leave the file's row count at zero, so it is summed from the row groups.
    let rows = groups.iter().map(|group| group.num_rows()).fold(0, i64::saturating_add);
    let file = FileMetaData::new(version, rows, writer, None, Arc::new(schema), None);
    Ok(ParquetMetaData::new(file, groups))
}

/// `node` with each INT96 column retyped as twelve plain bytes, which are stored in the same way. No Arrow timestamp
/// has both the range and the precision of an INT96.
fn with_raw_int96(node: &TypePtr) -> TypePtr {
    Arc::new(match &**node {
        Type::GroupType { basic_info, fields } => Type::GroupType {
            basic_info: basic_info.clone(),
            fields: fields.iter().map(with_raw_int96).collect(),
        },
        Type::PrimitiveType { basic_info, physical_type: PhysicalType::INT96, .. } => {
            Type::PrimitiveType {
                basic_info: basic_info.clone(),
                physical_type: PhysicalType::FIXED_LEN_BYTE_ARRAY,
                type_length: 12,
                scale: -1,
                precision: -1,
            }
        }
        Type::PrimitiveType { .. } => return Arc::clone(node),
    })
}
