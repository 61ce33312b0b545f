//! Lists a zip file from its central directory, and decodes its members.

use std::io::{self, BufReader, Read, Seek};

use zip::ZipArchive;
use zip::result::ZipError;

use super::{Bytes, Content, Member, fault};
use crate::ErrorKind::BadInput;
use crate::input::ReadOptions;
use crate::input::bytes::compression::{Compression, Decompressor};

#[derive(Clone, Copy)]
enum Method {
    Stored,
    Deflate,
    Other(Compression),
}

/// How a member is stored.
#[derive(Clone, Copy)]
pub(super) struct Packing {
    method: Method,
    pub checksum: u32,
}

impl Packing {
    pub(super) fn decoder(self, stored: Bytes, options: &ReadOptions) -> io::Result<Bytes> {
        Ok(match self.method {
            Method::Stored => stored,
            Method::Deflate => Box::new(flate2::read::DeflateDecoder::new(stored)),
            Method::Other(it) => {
                Box::new(Decompressor::new(it, BufReader::new(stored), options.hold_limit().bytes)?)
            }
        })
    }
}

/// The method with this number in PKWARE's APPNOTE.TXT, section 4.4.5.
fn method(number: u16) -> Option<Method> {
    Some(match number {
        0 => Method::Stored,
        8 => Method::Deflate,
        12 => Method::Other(Compression::Bzip2),
        93 => Method::Other(Compression::Zstd),
        95 => Method::Other(Compression::Xz),
        _ => return None,
    })
}

fn failure(error: ZipError) -> io::Error {
    match error {
        ZipError::Io(cause) => cause,
        error => fault(BadInput, format_args!("the archive is cut off or damaged ({error})")),
    }
}

pub(super) fn members(bytes: impl Read + Seek) -> io::Result<Vec<Member>> {
    let (mut archive, mut members) = (ZipArchive::new(bytes).map_err(failure)?, Vec::new());
    for number in 0..archive.len() {
        let file = archive.by_index_raw(number).map_err(failure)?;
        if file.encrypted() {
            return Err(fault(
                BadInput,
                "the archive is encrypted; unpack it and add the directory",
            ));
        }
        // Many programs write UTF-8 without the flag that says so, and some on Windows write backslashes.
        let name = str::from_utf8(file.name_raw())
            .map(Into::into)
            .or_else(|_| file.name())
            .map_err(failure)?;
        let name = name.replace('\\', "/");
        #[expect(deprecated, reason = "the crate names a method only if it is built to decode it")]
        let number = file.compression().to_u16();
        let content = match method(number).zip(file.data_start()) {
            _ if name.ends_with('/') => continue,
            _ if file.is_symlink() => Content::Link,
            Some((method, offset)) => {
                let packing = Some(Packing { method, checksum: file.crc32() });
                Content::At { offset, len: file.compressed_size(), packing }
            }
            None => Content::Unread(format!(
                "it is compressed with zip's method {number}, which is not read"
            )),
        };
        members.extend(Member::new(name.as_bytes(), file.size(), content));
    }
    Ok(members)
}
