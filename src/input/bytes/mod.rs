//! From a file's bytes to UTF-8 text: decompression, the guess of the encoding, and line ends.

pub(crate) mod compression;
pub(crate) mod encoding_guess;
pub(crate) mod foreign;
pub(crate) mod hole;
pub(crate) mod line_ends;
#[cfg(target_os = "linux")]
pub(crate) mod pipe;
pub(crate) mod raw_input;
pub(crate) mod text_stream;
