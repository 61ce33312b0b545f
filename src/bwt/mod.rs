//! BWT record files and whole-file BWT compression.
//!
//! A *record file* is `[id]text[id]text…`, with decimal ids that increase and no square bracket in
//! any text. The functions here deal with three forms of file:
//!
//! | form | holds | written by |
//! |---|---|---|
//! | bare | the last column of a record file's sorted rotations, and nothing else | [`encode`] |
//! | framed | any bytes, as checksummed blocks | [`encode`], [`compress`] |
//! | run-length pair | a bare BWT as two files, `X.s` and `X.b` | other programs |
//!
//! ```
//! use fmstore::bwt;
//!
//! assert_eq!(bwt::encode(b"[2]banana")?, b"[a2nnb]aa");
//! assert_eq!(bwt::decode(b"[a2nnb]aa")?, b"[2]banana");
//!
//! let mut packed = Vec::new();
//! bwt::compress(&b"any bytes at all"[..], &mut packed)?;
//! assert_eq!(bwt::decode(&packed)?, b"any bytes at all");
//! # Ok::<(), fmstore::Error>(())
//! ```

mod bare;
mod bit_stream;
mod compressed_block;
mod decode;
mod encode;
mod files;
mod frame;
mod huffman;
mod invert;
mod move_to_front;
mod run_length;
mod transform;

pub use decode::{decode, decode_file};
pub(crate) use decode::{decode_within, read_record_file};
pub use encode::{compress, encode};
pub use files::source_files;

use std::fmt::Display;

use crate::{Error, ErrorKind};

/// The most bytes in one transform: suffixes are sorted as 32-bit signed numbers.
const MAX_TRANSFORM_BYTES: usize = i32::MAX as usize;

#[cold]
fn invalid_bwt(cause: impl Display) -> Error {
    Error::new(ErrorKind::BadInput, format_args!("not a valid BWT file: {cause}"))
}

#[cold]
fn too_large(max_bytes: usize) -> Error {
    Error::new(
        ErrorKind::TooLarge,
        format_args!("it decodes to more than the limit of {max_bytes} bytes"),
    )
}
