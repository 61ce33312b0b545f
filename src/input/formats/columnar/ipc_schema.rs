//! The schema of an Arrow IPC file or stream, with the types that the `arrow-ipc` crate lacks.

use arrow_ipc::convert::try_fb_to_schema;
use arrow_ipc::{Field, Int, Type};
use arrow_schema::Schema;

use super::faults::{damaged, guarded};
use super::meaning::Meaning;
use crate::{Error, ErrorKind, Result};

/// Finds the schema in the flatbuffer of a message or of a footer.
pub(super) type SchemaFinder = fn(&[u8]) -> Option<arrow_ipc::Schema<'_>>;

/// The schema that `find` finds in `bytes`, and the meaning of each of its columns.
pub(super) fn read(bytes: &[u8], find: SchemaFinder) -> Result<(Schema, Vec<Meaning>)> {
    let missing = || damaged("it has no schema");
    let schema = find(bytes).ok_or_else(missing)?;
    if !schema.endianness().equals_to_target_endianness() {
        return Err(Error::new(
            ErrorKind::BadInput,
            "its numbers have the other byte order, which is not read",
        ));
    }
    let mut mended = bytes.to_vec();
    let fields = schema.fields().into_iter().flatten();
    let meanings = fields.map(|field| meaning_of(field, &mut mended)).collect();
    let schema = find(&mended).ok_or_else(missing)?;
    Ok((guarded(|| try_fb_to_schema(schema))?, meanings))
}

/// The meaning of `field`. `mended` is a copy of the flatbuffer, in which this rewrites each 128-bit integer type as
/// sixteen plain bytes, so that the `arrow-ipc` crate accepts it.
fn meaning_of(field: Field, mended: &mut [u8]) -> Meaning {
    if let Some(int) = field.type_as_int().filter(|int| int.bitWidth() == 128) {
        // The flatbuffer tables of `Int` and `FixedSizeBinary` both have their width as their first member.
        let tag = field._tab.loc() + usize::from(field._tab.vtable().get(Field::VT_TYPE_TYPE));
        let width = int._tab.loc() + usize::from(int._tab.vtable().get(Int::VT_BITWIDTH));
        (mended[tag], mended[width]) = (Type::FixedSizeBinary.0, 16);
        return Meaning::Int128 { is_signed: int.is_signed() };
    }
    let mut metadata = field.custom_metadata().into_iter().flatten();
    if metadata
        .any(|it| it.key() == Some("ARROW:extension:name") && it.value() == Some("arrow.uuid"))
    {
        return Meaning::Uuid;
    }
    let children = field.children().into_iter().flatten();
    Meaning::Nested(children.map(|child| meaning_of(child, mended)).collect())
}
