//! Searching files on disk as ripgrep does, with a store to rule out those that cannot match.
//!
//! [`Files`] gives the files that have to be read, and [`TextMatcher`] matches their bytes for the `grep-searcher`
//! crate. Nothing that is printed comes from the store, so the answer is that of a scan.
//!
//! ```
//! use fmstore::Query;
//! use fmstore::grep::{Files, Found, TextMatcher};
//!
//! let mut files = Files::default();
//! files.paths.push("src".into());
//! let matcher = TextMatcher::new(&Query::new("fn main"), false)?;
//! files.visit(Some(&matcher), &|found| {
//!     if let Found::File { path, .. } = found {
//!         println!("{} may match", path.display());
//!     }
//!     true
//! })?;
//! # Ok::<(), fmstore::Error>(())
//! ```

mod files;
mod index;
mod visit;

pub use crate::query::{Groups, TextMatcher};
pub use files::Files;
pub use visit::{Found, Visited};
