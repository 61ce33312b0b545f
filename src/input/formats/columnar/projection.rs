//! Which parts of a schema the wanted paths lead to.

use std::collections::BTreeSet;

use arrow_schema::{DataType, FieldRef, Fields};

use crate::diagnostics::{Message, Setting, message};
use crate::input::formats::advice::list;
use crate::input::formats::parsed_record::{AbsentKept, FieldNames};
use crate::input::paths::{ALL, Below, follow};
use crate::{Error, ErrorKind, Result};

/// The columns to read, by their numbers at the top of the schema and among its leaves.
#[derive(Default)]
pub(super) struct Projection {
    pub roots: BTreeSet<usize>,
    pub leaves: BTreeSet<usize>,
    pub absent: AbsentKept,
}

impl Projection {
    pub(super) fn new(schema: &Fields, wanted: &FieldNames) -> Result<Self> {
        let refusal = |fault: Message| {
            let mut paths = Vec::new();
            schema
                .iter()
                .for_each(|field| list_paths(field.name().clone(), field.data_type(), &mut paths));
            let columns = list(paths.iter().map(String::as_str));
            Error::new(ErrorKind::BadInput, message!(fault, "; the columns are {columns}"))
        };
        if wanted.searched.is_empty() {
            return Err(refusal(message!("name the columns to search with ", Setting::Field)));
        }
        let mut projection = Projection::default();
        for path in wanted.all() {
            let mut taken = Vec::new();
            for (root, field) in schema.iter().enumerate() {
                let first = taken.len();
                mark(
                    field.data_type(),
                    follow(path.as_bytes(), field.name().as_bytes()),
                    &mut taken,
                );
                projection.roots.extend(taken[first..].contains(&true).then_some(root));
            }
            if !taken.contains(&true) && wanted.partition_key(path).is_none() {
                let error = refusal(message!("no column is named '{path}'"));
                if !wanted.may_be_absent(path) {
                    return Err(error);
                }
                projection.absent.push((path.to_owned(), error));
            }
            projection.leaves.extend((0..taken.len()).filter(|&leaf| taken[leaf]));
        }
        Ok(projection)
    }
}

fn items_of(kind: &DataType) -> Option<&FieldRef> {
    use DataType::*;
    match kind {
        List(item)
        | LargeList(item)
        | ListView(item)
        | LargeListView(item)
        | FixedSizeList(item, _) => Some(item),
        _ => None,
    }
}

/// Appends, for each leaf of `kind`, whether `path` needs it.
fn mark(kind: &DataType, path: Option<Below>, taken: &mut Vec<bool>) {
    let below = |key: &[u8]| match path? {
        Below::End => Some(Below::End),
        Below::Rest(rest) => follow(rest, key),
    };
    match (kind, items_of(kind)) {
        (_, Some(item)) => {
            let step = if let Some(Below::Rest(rest)) = path { rest } else { &[] };
            let index = &step[..step.iter().take_while(|byte| byte.is_ascii_digit()).count()];
            mark(
                item.data_type(),
                below(if index.is_empty() { ALL.as_bytes() } else { index }),
                taken,
            );
        }
        (DataType::Struct(fields), _) => {
            fields
                .iter()
                .for_each(|field| mark(field.data_type(), below(field.name().as_bytes()), taken));
        }
        // A map's keys are data and not in the schema, so any path that reaches the map needs all of it.
        (DataType::Map(entries, _), _) => {
            mark(entries.data_type(), path.map(|_| Below::End), taken)
        }
        (DataType::Dictionary(_, values), _) => mark(values, path, taken),
        (DataType::RunEndEncoded(_, values), _) => mark(values.data_type(), path, taken),
        _ => taken.push(path == Some(Below::End)),
    }
}

fn list_paths(path: String, kind: &DataType, paths: &mut Vec<String>) {
    match (kind, items_of(kind)) {
        (_, Some(item)) => list_paths(format!("{path}.{ALL}"), item.data_type(), paths),
        (DataType::Struct(fields), _) => {
            fields
                .iter()
                .for_each(|it| list_paths(format!("{path}.{}", it.name()), it.data_type(), paths));
        }
        _ => paths.push(path),
    }
}
