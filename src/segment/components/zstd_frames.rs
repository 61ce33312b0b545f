//! zstd frames, one for each small block.

use std::cell::RefCell;

use zstd::bulk::Compressor;
use zstd::zstd_safe::{CParameter, DCtx, DDict};

use crate::{Error, Result};

pub(super) const LEVEL: i32 = 3;

pub(crate) struct FrameWriter {
    compressor: Compressor<'static>,
    frame: Vec<u8>,
}

impl FrameWriter {
    /// `dictionary` may be empty.
    pub(crate) fn new(dictionary: &[u8]) -> Result<Self> {
        let mut compressor = Compressor::with_dictionary(LEVEL, dictionary).map_err(failed)?;
        compressor.set_parameter(CParameter::DictIdFlag(false)).map_err(failed)?;
        Ok(FrameWriter { compressor, frame: Vec::new() })
    }

    /// Appends the frame of `raw` to `out`.
    pub(super) fn pack(&mut self, raw: &[u8], out: &mut Vec<u8>) -> Result<()> {
        self.frame.clear();
        self.frame.reserve(zstd::zstd_safe::compress_bound(raw.len()));
        self.compressor.compress_to_buffer(raw, &mut self.frame).map_err(failed)?;
        out.extend_from_slice(&self.frame);
        Ok(())
    }
}

fn failed(cause: std::io::Error) -> Error {
    Error::io("compressing", cause)
}

/// Appends the `len` bytes of `frame` to `out`.
pub(super) fn unpack(
    frame: &[u8],
    len: usize,
    dictionary: Option<&DDict>,
    out: &mut Vec<u8>,
) -> Result<()> {
    thread_local! {
        static CONTEXT: RefCell<DCtx<'static>> = RefCell::new(DCtx::create());
    }
    let start = out.len();
    // Spare capacity lets zstd stay in its fast loop up to the end of the frame.
    out.reserve(len + 64);
    let mut end = std::io::Cursor::new(out);
    end.set_position(start as u64);
    let written = CONTEXT.with_borrow_mut(|context| match dictionary {
        Some(dictionary) => context.decompress_using_ddict(&mut end, frame, dictionary),
        None => context.decompress(&mut end, frame),
    });
    if written == Ok(len) { Ok(()) } else { Err(Error::damaged("a zstd block does not decode")) }
}
