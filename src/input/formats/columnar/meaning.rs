//! What values mean, where the type of their Arrow array does not say it.

/// It has the shape of the type that it goes with.
#[derive(Clone, Default)]
pub(super) enum Meaning {
    #[default]
    Plain,
    /// Those of a struct's fields, of a list's items, or of a map's entries.
    Nested(Vec<Meaning>),
    Uuid,
    /// Parquet's old timestamp, as its twelve bytes.
    Int96,
    /// As its sixteen bytes. Polars writes these, though Arrow has no such type.
    Int128 {
        is_signed: bool,
    },
    /// A timestamp whose extremes are infinite even in nanoseconds, where they are ordinary dates to pandas.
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
