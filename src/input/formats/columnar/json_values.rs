//! Arrow's values as JSON that our scanner reads. Strings may hold any bytes, and numbers may be `NaN`.

use std::fmt::Display;
use std::io::Write;
use std::ops::Range;

use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::{
    Array, ArrowPrimitiveType, OffsetSizeTrait, downcast_dictionary_array, downcast_integer_array,
    downcast_run_array,
};
use arrow_schema::{DataType, TimeUnit};

use crate::bits::word::position;
use crate::{Error, ErrorKind, Result};

pub(super) fn write_value(array: &dyn Array, row: usize, out: &mut Vec<u8>) -> Result<()> {
    use DataType::*;
    match array.data_type() {
        kind if *kind == Null || array.is_null(row) => out.extend_from_slice(b"null"),
        Utf8 => write_string(array.as_string::<i32>().value(row).as_bytes(), out),
        LargeUtf8 => write_string(array.as_string::<i64>().value(row).as_bytes(), out),
        Utf8View => write_string(array.as_string_view().value(row).as_bytes(), out),
        Binary => write_string(array.as_binary::<i32>().value(row), out),
        LargeBinary => write_string(array.as_binary::<i64>().value(row), out),
        BinaryView => write_string(array.as_binary_view().value(row), out),
        FixedSizeBinary(_) => write_string(array.as_fixed_size_binary().value(row), out),
        Struct(fields) => write_each(*b"{}", 0..fields.len(), out, |column, out| {
            write_string(fields[column].name().as_bytes(), out);
            out.push(b':');
            write_value(array.as_struct().column(column), row, out)
        })?,
        Map(..) => write_map(array, row, out)?,
        List(_) => write_list::<i32>(array, row, out)?,
        LargeList(_) => write_list::<i64>(array, row, out)?,
        ListView(_) => write_items(&array.as_list_view::<i32>().value(row), None, out)?,
        LargeListView(_) => write_items(&array.as_list_view::<i64>().value(row), None, out)?,
        FixedSizeList(..) => write_items(&array.as_fixed_size_list().value(row), None, out)?,
        Dictionary(..) => downcast_dictionary_array!(
            array => write_value(array.values(), array.key(row).unwrap_or(0), out)?,
            kind => return Err(unread(kind))
        ),
        RunEndEncoded(..) => downcast_run_array!(
            array => write_value(array.values(), array.get_physical_index(row), out)?,
            kind => return Err(unread(kind))
        ),
        Date32 | Date64 | Time32(_) | Time64(_) | Timestamp(..) => {
            write_string(
                time_of(array, row).ok_or_else(|| unread(array.data_type()))?.as_bytes(),
                out,
            );
        }
        _ => write_number(array, row, out)?,
    }
    Ok(())
}

#[cold]
fn unread(kind: &DataType) -> Error {
    Error::new(
        ErrorKind::BadInput,
        format_args!("a value of the type {kind} cannot be read; leave its column out"),
    )
}

fn write_string(mut text: &[u8], out: &mut Vec<u8>) {
    out.push(b'"');
    while let Some(at) = position(text, |byte| (byte < b' ') | (byte == b'"') | (byte == b'\\')) {
        out.extend_from_slice(&text[..at]);
        match text[at] {
            b'\n' => out.extend_from_slice(br"\n"),
            b'\t' => out.extend_from_slice(br"\t"),
            byte @ (b'"' | b'\\') => out.extend([b'\\', byte]),
            byte => write_plain(format_args!(r"\u{byte:04x}"), out),
        }
        text = &text[at + 1..];
    }
    out.extend_from_slice(text);
    out.push(b'"');
}

fn write_plain(value: impl Display, out: &mut Vec<u8>) {
    write!(out, "{value}").expect("a Vec takes any write");
}

fn write_each(
    [open, close]: [u8; 2],
    items: Range<usize>,
    out: &mut Vec<u8>,
    write: impl Fn(usize, &mut Vec<u8>) -> Result<()>,
) -> Result<()> {
    out.push(open);
    for item in items.clone() {
        out.extend((item > items.start).then_some(b','));
        write(item, out)?;
    }
    out.push(close);
    Ok(())
}

fn write_items(items: &dyn Array, some: Option<Range<usize>>, out: &mut Vec<u8>) -> Result<()> {
    write_each(*b"[]", some.unwrap_or(0..items.len()), out, |item, out| {
        write_value(items, item, out)
    })
}

fn write_list<O: OffsetSizeTrait>(array: &dyn Array, row: usize, out: &mut Vec<u8>) -> Result<()> {
    let (items, offsets) = (array.as_list::<O>().values(), array.as_list::<O>().value_offsets());
    write_items(items, Some(offsets[row].as_usize()..offsets[row + 1].as_usize()), out)
}

fn write_map(array: &dyn Array, row: usize, out: &mut Vec<u8>) -> Result<()> {
    let (map, offsets) = (array.as_map(), array.as_map().value_offsets());
    write_each(*b"{}", offsets[row] as usize..offsets[row + 1] as usize, out, |entry, out| {
        let start = out.len();
        write_value(map.keys(), entry, out)?;
        if out[start] != b'"' {
            let key = out.split_off(start);
            write_string(&key, out);
        }
        out.push(b':');
        write_value(map.values(), entry, out)
    })
}

fn write_number(array: &dyn Array, row: usize, out: &mut Vec<u8>) -> Result<()> {
    fn decimal<T: DecimalType>(array: &dyn Array, row: usize) -> String {
        array.as_primitive::<T>().value_as_string(row)
    }
    let float = |shortest: String| shortest.replace("inf", "Infinity");
    let written = match array.data_type() {
        DataType::Boolean => array.as_boolean().value(row).to_string(),
        DataType::Float16 => float(format!("{:?}", value::<Float16Type>(array, row).to_f32())),
        DataType::Float32 => float(format!("{:?}", value::<Float32Type>(array, row))),
        DataType::Float64 => float(format!("{:?}", value::<Float64Type>(array, row))),
        DataType::Decimal32(..) => decimal::<Decimal32Type>(array, row),
        DataType::Decimal64(..) => decimal::<Decimal64Type>(array, row),
        DataType::Decimal128(..) => decimal::<Decimal128Type>(array, row),
        DataType::Decimal256(..) => decimal::<Decimal256Type>(array, row),
        // Parquet has no such type, and gives these as numbers too.
        DataType::Duration(TimeUnit::Second) => value::<DurationSecondType>(array, row).to_string(),
        DataType::Duration(TimeUnit::Millisecond) => {
            value::<DurationMillisecondType>(array, row).to_string()
        }
        DataType::Duration(TimeUnit::Microsecond) => {
            value::<DurationMicrosecondType>(array, row).to_string()
        }
        DataType::Duration(TimeUnit::Nanosecond) => {
            value::<DurationNanosecondType>(array, row).to_string()
        }
        _ => downcast_integer_array!(
            array => array.value(row).to_string(),
            kind => return Err(unread(kind))
        ),
    };
    out.extend_from_slice(written.as_bytes());
    Ok(())
}

fn value<T: ArrowPrimitiveType>(array: &dyn Array, row: usize) -> T::Native {
    array.as_primitive::<T>().value(row)
}

/// In ISO 8601, and in UTC if it has a zone.
fn time_of(array: &dyn Array, row: usize) -> Option<String> {
    use DataType::*;
    use TimeUnit::*;
    macro_rules! shown {
        ($kind:ty, $method:ident) => {
            format!("{:?}", array.as_primitive::<$kind>().$method(row)?)
        };
    }
    let zone = if matches!(array.data_type(), Timestamp(_, Some(_))) { "Z" } else { "" };
    let shown = match array.data_type() {
        Date32 => shown!(Date32Type, value_as_date),
        Date64 => shown!(Date64Type, value_as_date),
        Time32(Second) => shown!(Time32SecondType, value_as_time),
        Time32(_) => shown!(Time32MillisecondType, value_as_time),
        Time64(Microsecond) => shown!(Time64MicrosecondType, value_as_time),
        Time64(_) => shown!(Time64NanosecondType, value_as_time),
        Timestamp(Second, _) => shown!(TimestampSecondType, value_as_datetime),
        Timestamp(Millisecond, _) => shown!(TimestampMillisecondType, value_as_datetime),
        Timestamp(Microsecond, _) => shown!(TimestampMicrosecondType, value_as_datetime),
        Timestamp(Nanosecond, _) => shown!(TimestampNanosecondType, value_as_datetime),
        _ => return None,
    };
    Some(shown + zone)
}
