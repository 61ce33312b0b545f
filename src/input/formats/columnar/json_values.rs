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
use encoding_rs::Encoding;

use super::faults::damaged;
use super::meaning::Meaning;
use super::times;
use crate::bits::word::position;
use crate::input::encoding::is_undecoded_text;
use crate::{Error, ErrorKind, Result};

/// What is needed to interpret an array's values, beyond the array's type.
#[derive(Clone, Copy)]
pub(super) struct Reading<'a> {
    pub meaning: &'a Meaning,
    /// The legacy encoding, if any, in which to decode text in binary columns.
    pub encoding: Option<&'static Encoding>,
}

impl Reading<'_> {
    fn child(self, index: usize) -> Self {
        Reading { meaning: self.meaning.child(index), ..self }
    }
}

pub(super) fn write_value(
    array: &dyn Array,
    row: usize,
    reading: Reading,
    out: &mut Vec<u8>,
) -> Result<()> {
    use DataType::*;
    match array.data_type() {
        kind if *kind == Null || array.is_null(row) => out.extend_from_slice(b"null"),
        Utf8 => write_string(array.as_string::<i32>().value(row).as_bytes(), out),
        LargeUtf8 => write_string(array.as_string::<i64>().value(row).as_bytes(), out),
        Utf8View => write_string(array.as_string_view().value(row).as_bytes(), out),
        Binary => write_binary(array.as_binary::<i32>().value(row), reading, out),
        LargeBinary => write_binary(array.as_binary::<i64>().value(row), reading, out),
        BinaryView => write_binary(array.as_binary_view().value(row), reading, out),
        FixedSizeBinary(_) => write_binary(array.as_fixed_size_binary().value(row), reading, out),
        Struct(fields) => write_each(*b"{}", 0..fields.len(), out, |column, out| {
            write_string(fields[column].name().as_bytes(), out);
            out.push(b':');
            write_value(array.as_struct().column(column), row, reading.child(column), out)
        })?,
        Map(..) => write_map(array, row, reading.child(0), out)?,
        List(_) => write_list::<i32>(array, row, reading, out)?,
        LargeList(_) => write_list::<i64>(array, row, reading, out)?,
        ListView(_) => write_items(&array.as_list_view::<i32>().value(row), None, reading, out)?,
        LargeListView(_) => {
            write_items(&array.as_list_view::<i64>().value(row), None, reading, out)?
        }
        FixedSizeList(..) => {
            write_items(&array.as_fixed_size_list().value(row), None, reading, out)?
        }
        Dictionary(..) => downcast_dictionary_array!(
            array => write_value(array.values(), array.key(row).unwrap_or(0), reading, out)?,
            kind => return Err(unread(kind))
        ),
        RunEndEncoded(..) => downcast_run_array!(
            array => write_value(array.values(), array.get_physical_index(row), reading.child(1), out)?,
            kind => return Err(unread(kind))
        ),
        Date32 | Date64 | Time32(_) | Time64(_) | Timestamp(..) => {
            let shown = time_of(array, row, reading.meaning);
            write_string(
                shown.ok_or_else(|| damaged("a time lies outside its day"))?.as_bytes(),
                out,
            );
        }
        _ => write_number(array, row, out)?,
    }
    Ok(())
}

fn write_binary(bytes: &[u8], reading: Reading, out: &mut Vec<u8>) {
    match (reading.meaning, <[u8; 16]>::try_from(bytes)) {
        (Meaning::Uuid, Ok(bytes)) => {
            let mut digits = format!("{:032x}", u128::from_be_bytes(bytes));
            [20, 16, 12, 8].into_iter().for_each(|at| digits.insert(at, '-'));
            write_string(digits.as_bytes(), out);
        }
        (Meaning::Int128 { is_signed: true }, Ok(bytes)) => {
            write_plain(i128::from_le_bytes(bytes), out)
        }
        (Meaning::Int128 { .. }, Ok(bytes)) => write_plain(u128::from_le_bytes(bytes), out),
        (Meaning::Int96, _)
            if let Some(shown) = times::of_int96(bytes).and_then(times::timestamp) =>
        {
            write_string(shown.as_bytes(), out);
        }
        _ => {
            let encoding = reading.encoding.filter(|_| is_undecoded_text(bytes));
            let text = encoding
                .and_then(|it| it.decode_without_bom_handling_and_without_replacement(bytes));
            write_string(text.as_deref().map_or(bytes, str::as_bytes), out);
        }
    }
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

fn write_items(
    items: &dyn Array,
    some: Option<Range<usize>>,
    list: Reading,
    out: &mut Vec<u8>,
) -> Result<()> {
    write_each(*b"[]", some.unwrap_or(0..items.len()), out, |item, out| {
        write_value(items, item, list.child(0), out)
    })
}

fn write_list<O: OffsetSizeTrait>(
    array: &dyn Array,
    row: usize,
    list: Reading,
    out: &mut Vec<u8>,
) -> Result<()> {
    let (items, offsets) = (array.as_list::<O>().values(), array.as_list::<O>().value_offsets());
    write_items(items, Some(offsets[row].as_usize()..offsets[row + 1].as_usize()), list, out)
}

fn write_map(array: &dyn Array, row: usize, entries: Reading, out: &mut Vec<u8>) -> Result<()> {
    let (map, offsets) = (array.as_map(), array.as_map().value_offsets());
    write_each(*b"{}", offsets[row] as usize..offsets[row + 1] as usize, out, |entry, out| {
        let start = out.len();
        write_value(map.keys(), entry, entries.child(0), out)?;
        if out[start] != b'"' {
            let key = out.split_off(start);
            write_string(&key, out);
        }
        out.push(b':');
        write_value(map.values(), entry, entries.child(1), out)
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
        // Durations are written as plain numbers. Parquet has no duration type, and gives them as numbers too.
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

/// The date or time at `row`, in ISO 8601. A timestamp that has a time zone is given in UTC.
fn time_of(array: &dyn Array, row: usize, meaning: &Meaning) -> Option<String> {
    use DataType::*;
    use TimeUnit::*;
    let count = match array.data_type() {
        Date32 => value::<Date32Type>(array, row).into(),
        Date64 => value::<Date64Type>(array, row),
        Time32(Second) => value::<Time32SecondType>(array, row).into(),
        Time32(_) => value::<Time32MillisecondType>(array, row).into(),
        Time64(Microsecond) => value::<Time64MicrosecondType>(array, row),
        Time64(_) => value::<Time64NanosecondType>(array, row),
        Timestamp(Second, _) => value::<TimestampSecondType>(array, row),
        Timestamp(Millisecond, _) => value::<TimestampMillisecondType>(array, row),
        Timestamp(Microsecond, _) => value::<TimestampMicrosecondType>(array, row),
        _ => value::<TimestampNanosecondType>(array, row),
    };
    match array.data_type() {
        Date32 => times::infinity(count, i32::MAX.into()).or_else(|| times::date(count.into())),
        Time32(unit) | Time64(unit) => times::time(times::nanoseconds(count, *unit)),
        Timestamp(unit, zone) => {
            let may_be_infinite =
                *unit != Nanosecond || matches!(meaning, Meaning::DuckDbTimestamp);
            let zone = if zone.is_some() { "Z" } else { "" };
            let finite = || Some(times::timestamp(times::nanoseconds(count, *unit))? + zone);
            times::infinity(count, i64::MAX).filter(|_| may_be_infinite).or_else(finite)
        }
        _ => times::date_of(times::nanoseconds(count, Millisecond)),
    }
}
