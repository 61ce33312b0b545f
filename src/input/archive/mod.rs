//! The members of tar and zip files, read without being written anywhere.

mod tar_directory;
mod window;
mod zip_directory;

use std::fs::File;
use std::io::{self, BufReader, Cursor, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use super::bytes::compression::{Compression, MOST_EXPANSION, expands_too_far};
use super::bytes::foreign::Foreign;
use super::bytes::raw_input::RawInput;
use super::{Format, ReadOptions, Reader};
use crate::values::path_bytes::path_of;
use crate::{Cancel, Error, ErrorKind, Result};
pub(crate) use window::Windows;
use zip_directory::Packing;

/// The most archives that may lie one inside another, the outermost included.
const MOST_NESTED: usize = 3;

/// An archive may unpack to this size, or to `MOST_EXPANSION` times its own if that is more.
const ANY_ARCHIVE_BYTES: u64 = 64 << 20;

/// A compressed member may unpack to this size, whatever its share of the archive's allowance.
const ANY_MEMBER_BYTES: u64 = 1 << 20;

const EXTENSIONS: [&str; 11] =
    ["tar", "tgz", "tbz", "tbz2", "txz", "tzst", "zip", "jar", "war", "whl", "crate"];

type Bytes = Box<dyn Read + Send>;

/// Whether `path` is named as an archive, which may be compressed.
pub(crate) fn has_archive_name(path: &Path) -> bool {
    let is_listed = |path: &Path, all: &[&str]| {
        path.extension().is_some_and(|own| all.iter().any(|it| own.eq_ignore_ascii_case(it)))
    };
    is_listed(path, &EXTENSIONS)
        || (is_listed(path, &super::COMPRESSION_EXTENSIONS)
            && is_listed(&path.with_extension(""), &["tar"]))
}

/// Whether `options` ask for a file's own bytes, even if it is an archive.
pub(crate) fn wants_raw_bytes(options: &ReadOptions) -> bool {
    options.binary || matches!(options.format, Some(Format::Lines | Format::Files))
}

/// Where the bytes of an archive are.
#[derive(Clone)]
pub(crate) enum Place {
    File(PathBuf),
    Member(Arc<Archive>, usize),
    Memory(Arc<[u8]>),
}

#[derive(Clone)]
pub(crate) struct Member {
    /// A relative path with no `.` or `..` in it.
    pub path: Vec<u8>,
    pub bytes: u64,
    content: Content,
}

#[derive(Clone)]
enum Content {
    /// `len` bytes from `offset` on, in the decompressed archive.
    At {
        offset: u64,
        len: u64,
        packing: Option<Packing>,
    },
    Link,
    /// The reason why it cannot be read.
    Unread(String),
}

impl Member {
    /// `None` if `name` is only that of the archive's top.
    fn new(name: &[u8], bytes: u64, content: Content) -> Option<Self> {
        let steps = name.split(|&byte| byte == b'/').filter(|step| !matches!(*step, b"" | b"."));
        let safe = |step: &[u8]| match step {
            b".." => b"%2E%2E".to_vec(),
            // No other name may come out as that one does.
            [b'%', rest @ ..] if rest.ends_with(b"2E%2E") => [b"%25", rest].concat(),
            _ => Vec::from_iter(step.split(|&byte| byte == 0)).join(&b"%00"[..]),
        };
        let path = Vec::from_iter(steps.map(safe)).join(&b'/');
        (!path.is_empty()).then_some(Member { path, bytes, content })
    }

    pub(crate) fn is_link(&self) -> bool {
        matches!(self.content, Content::Link)
    }
}

/// What the archives of one addition share.
#[derive(Clone)]
pub(crate) struct Surroundings {
    pub options: ReadOptions,
    pub cancel: Cancel,
    pub windows: Arc<Windows>,
}

pub(crate) struct Archive {
    /// The path as messages show it.
    pub path: PathBuf,
    /// Sorted by path.
    pub members: Vec<Member>,
    place: Place,
    is_compressed: bool,
    /// The number of archives around this one.
    depth: usize,
    /// The bytes that the outermost archive may still unpack to.
    allowance: Arc<AtomicU64>,
    /// How many times its size a compressed member may unpack to.
    member_expansion: u64,
    surroundings: Surroundings,
}

fn fault(kind: ErrorKind, text: impl ToString) -> io::Error {
    io::Error::other(Error::new(kind, text.to_string()))
}

/// `cause` as an error about `path`.
fn explained(path: &Path, cause: io::Error) -> Error {
    let error = cause.downcast().unwrap_or_else(|cause: io::Error| match cause.kind() {
        _ if cause.raw_os_error().is_some() => Error::io_in(path, cause),
        io::ErrorKind::UnexpectedEof => Error::new(ErrorKind::BadInput, "the archive is cut off"),
        _ => Error::new(ErrorKind::BadInput, format!("the archive is damaged ({cause})")),
    });
    if error.path().is_some() || error.kind() == ErrorKind::Cancelled {
        error
    } else {
        error.in_file(path)
    }
}

/// The decompressed bytes of an archive.
struct Unpacked(RawInput<'static>, Cancel);

impl Read for Unpacked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.1.check().and_then(|()| self.0.read(buffer, || 0)).map_err(io::Error::other)
    }
}

fn skip(bytes: &mut impl Read, len: u64) -> io::Result<()> {
    let skipped = io::copy(&mut bytes.take(len), &mut io::sink())?;
    if skipped < len { Err(io::ErrorKind::UnexpectedEof.into()) } else { Ok(()) }
}

impl Place {
    fn bytes(&self) -> io::Result<Bytes> {
        Ok(match self {
            Place::File(path) => Box::new(File::open(path)?),
            Place::Member(archive, number) => archive.unpack(*number)?,
            Place::Memory(bytes) => Box::new(Cursor::new(Arc::clone(bytes))),
        })
    }
}

impl Archive {
    /// Lists the members of the file of `size` bytes at `place`. `None` if it is no archive.
    pub(crate) fn open(
        path: &Path,
        place: Place,
        size: u64,
        surroundings: &Surroundings,
    ) -> Result<Option<Self>> {
        let (depth, allowance) = match &place {
            Place::Member(outer, _) => (outer.depth + 1, Arc::clone(&outer.allowance)),
            _ => (0, Arc::new(size.saturating_mul(MOST_EXPANSION).max(ANY_ARCHIVE_BYTES).into())),
        };
        let (path, surroundings) = (path.to_owned(), surroundings.clone());
        let (members, is_compressed, member_expansion) = Default::default();
        let mut archive = Archive {
            path,
            members,
            place,
            is_compressed,
            depth,
            allowance,
            member_expansion,
            surroundings,
        };
        // A file whose start cannot be read gets its error when it is read as any other.
        let Ok(Some(is_zip)) = archive.is_zip() else { return Ok(None) };
        archive.list(is_zip, size).map_err(|cause| explained(&archive.path, cause))?;
        Ok(Some(archive))
    }

    /// Whether it is a zip or a tar file. `None` if it is neither.
    fn is_zip(&mut self) -> io::Result<Option<bool>> {
        let mut head = Vec::new();
        self.place.bytes()?.take(Compression::MAGIC_BYTES as u64).read_to_end(&mut head)?;
        self.is_compressed = Compression::of(&head).is_some();
        // Office documents are zip files too, and show that only in the names of their first members.
        let len = if head.starts_with(b"PK") { 64 << 10 } else { 512 };
        head.clear();
        self.stream()?.take(len).read_to_end(&mut head)?;
        Ok(match Foreign::of(&head).map(|it| it.name) {
            Some("zip") => Some(true),
            Some("tar") => Some(false),
            // A tar file with no member is all zeros.
            _ if has_archive_name(&self.path) && head == [0; 512] => Some(false),
            _ => None,
        })
    }

    fn list(&mut self, is_zip: bool, size: u64) -> io::Result<()> {
        if self.depth >= MOST_NESTED {
            let text =
                format!("archives are nested more than {MOST_NESTED} deep, which is the limit");
            return Err(fault(ErrorKind::TooLarge, text));
        }
        let allowance = self.allowance.load(Relaxed);
        let mut members = match &self.place {
            _ if !is_zip => tar_directory::members(self.stream()?, allowance)?,
            Place::File(path) if !self.is_compressed => {
                zip_directory::members(BufReader::new(File::open(path)?))?
            }
            _ => zip_directory::members(Cursor::new(self.whole(size)?))?,
        };
        let total = members.iter().fold(0u64, |sum, it| sum.saturating_add(it.bytes));
        let left =
            allowance.checked_sub(total).ok_or_else(|| io::Error::other(expands_too_far()))?;
        self.allowance.store(left, Relaxed);
        self.member_expansion = allowance / total.max(1);
        // Of members with one path the last counts, as it does for tar and unzip.
        members.reverse();
        members.sort_by(|a, b| a.path.cmp(&b.path));
        members.dedup_by(|a, b| a.path == b.path);
        self.members = members;
        Ok(())
    }

    /// All of a zip file that is no plain file on disk, since its directory is at its end.
    fn whole(&self, size: u64) -> io::Result<Vec<u8>> {
        let (most, mut bytes) = (self.surroundings.options.max_record_bytes as u64, Vec::new());
        let most = most.min(self.allowance.load(Relaxed).max(size));
        if size > most || self.stream()?.take(most + 1).read_to_end(&mut bytes)? as u64 > most {
            let text = format!(
                "a zip file inside another file is held in memory, and the limit is {most} bytes"
            );
            return Err(fault(ErrorKind::TooLarge, text));
        }
        Ok(bytes)
    }

    fn stream(&self) -> io::Result<Bytes> {
        let Surroundings { options, cancel, .. } = &self.surroundings;
        let input = RawInput::new(self.place.bytes()?, &self.path, options.hold_limit());
        Ok(Box::new(Unpacked(input.map_err(io::Error::other)?, cancel.clone())))
    }

    /// The bytes of a member, as they lie in the archive.
    fn stored(self: &Arc<Self>, number: usize, offset: u64, len: u64) -> io::Result<Bytes> {
        if let (Place::File(path), false) = (&self.place, self.is_compressed) {
            let mut file = File::open(path)?;
            file.seek(SeekFrom::Start(offset))?;
            return Ok(Box::new(file.take(len)));
        }
        if let Some(bytes) = self.surroundings.windows.get(self, number)? {
            return Ok(Box::new(Cursor::new(bytes)));
        }
        let mut stream = self.stream()?;
        skip(&mut stream, offset)?;
        Ok(Box::new(stream.take(len)))
    }

    fn unpack(self: &Arc<Self>, number: usize) -> io::Result<Bytes> {
        let Member { path, bytes, content } = &self.members[number];
        let (inner, checksum) = match content {
            Content::At { offset, len, packing: None } => {
                (self.stored(number, *offset, *len)?, None)
            }
            Content::At { offset, len, packing: Some(packing) } => {
                let stored = self.stored(number, *offset, *len)?;
                (packing.decoder(stored, &self.surroundings.options)?, Some(packing.checksum))
            }
            Content::Link => return Err(fault(ErrorKind::BadInput, "it is a link")),
            Content::Unread(reason) => return Err(fault(ErrorKind::BadInput, reason)),
        };
        let path = self.path.join(path_of(path));
        Ok(Box::new(Checked { inner, left: *bytes, checksum, so_far: flate2::Crc::new(), path }))
    }

    /// The bytes of the file that member `number` is.
    pub(crate) fn bytes_of(self: &Arc<Self>, number: usize) -> Result<Bytes> {
        self.unpack(number)
            .map_err(|cause| explained(&self.path.join(path_of(&self.members[number].path)), cause))
    }

    /// Opens member `number` as [`Reader::open_walked`] opens a file.
    pub(crate) fn read(
        self: &Arc<Self>,
        number: usize,
        options: &ReadOptions,
    ) -> Result<Result<Reader<'static>, &'static str>> {
        let Member { path, bytes, .. } = &self.members[number];
        let most_bytes = bytes.saturating_mul(self.member_expansion).max(ANY_MEMBER_BYTES);
        Reader::of_member(
            self.bytes_of(number)?,
            &self.path.join(path_of(path)),
            most_bytes,
            options,
        )
    }
}

/// Fails unless a member has the size and the checksum that its archive gives for it.
struct Checked {
    inner: Bytes,
    left: u64,
    checksum: Option<u32>,
    so_far: flate2::Crc,
    path: PathBuf,
}

impl Checked {
    fn read_checked(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.inner.read(buffer)?;
        self.left =
            self.left.checked_sub(len as u64).ok_or_else(|| io::Error::other("a size is wrong"))?;
        if self.checksum.is_some() {
            self.so_far.update(&buffer[..len]);
        }
        match self.left {
            0 if self.checksum.is_some_and(|it| it != self.so_far.sum()) => {
                Err(io::Error::other("a checksum is wrong"))
            }
            1.. if len == 0 && !buffer.is_empty() => Err(io::ErrorKind::UnexpectedEof.into()),
            _ => Ok(len),
        }
    }
}

impl Read for Checked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.read_checked(buffer).map_err(|cause| io::Error::other(explained(&self.path, cause)))
    }
}
