//! The JSON form of each result, which serde reads and writes. The command line prints these with `--json`.
//! The request is a [`Query`](crate::Query).
//!
//! ```
//! use fmstore::json::{Count, Text};
//!
//! let json = serde_json::to_string(&Count::new(b"\xff", 3)).unwrap();
//! assert_eq!(json, r#"{"count":3,"pattern":{"bytes":"/w=="}}"#);
//! assert_eq!(serde_json::from_str::<Count>(&json).unwrap().pattern, Text::new(b"\xff"));
//! ```

mod answers;
mod reports;
mod values;

pub use answers::{Count, Figures, Hit, Match, Neighbour, Overlap, OverlapSite, Record};
pub use reports::{Added, Change, Collection, Damage, Skipped, Verdict};
pub use values::{RecordId, Row};

pub use crate::values::text::Text;
