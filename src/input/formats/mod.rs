//! TODO

pub(crate) mod bracket;
pub(crate) mod detect;
pub(crate) mod json;
pub(crate) mod lines;
pub(crate) mod lookalike;
pub(crate) mod parsed_record;
pub(crate) mod row_list;
pub(crate) mod sequence;
pub(crate) mod table;
