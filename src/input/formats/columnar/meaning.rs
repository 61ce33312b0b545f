//! What values mean, where the type of their Arrow array does not say it.

/// How to interpret the values of an array. For a nested type, meanings are nested in the same way.
#[derive(Clone, Default)]
pub(super) enum Meaning {
    #[default]
    Plain,
    /// The meanings of a struct's fields, of a list's items, or of a map's entries.
    Nested(Vec<Meaning>),
    Uuid,
    /// Parquet's old timestamp, as its twelve bytes.
    Int96,
    /// A 128-bit integer, as its sixteen bytes. Polars writes these, though Arrow has no such type.
    Int128 {
        is_signed: bool,
    },
    /// A timestamp written by DuckDB, whose extreme values mean infinity even in nanoseconds. In other files those
    /// values are ordinary dates, as they are to pandas.
    DuckDbTimestamp,
}

impl Meaning {
    pub(super) fn child(&self, index: usize) -> &Meaning {
        match self {
            Meaning::Nested(children) => children.get(index).unwrap_or(&Meaning::Plain),
            _ => &Meaning::Plain,
        }
    }
}
