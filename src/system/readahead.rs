//! Tells the system which bytes of a file will be read soon.

use std::os::fd::RawFd;

/// Asks the system to read `len` bytes at `offset` into the page cache, without waiting. The system may ignore this.
#[cfg(any(target_os = "linux", target_os = "android", target_os = "freebsd"))]
pub(crate) fn fetch(file: RawFd, offset: u64, len: usize) {
    if let (Ok(offset), Ok(len)) = (libc::off_t::try_from(offset), libc::off_t::try_from(len)) {
        // SAFETY: the call touches no memory of ours, and a wrong descriptor is only an error.
        unsafe { libc::posix_fadvise(file, offset, len, libc::POSIX_FADV_WILLNEED) };
    }
}

#[cfg(not(any(target_os = "linux", target_os = "android", target_os = "freebsd")))]
pub(crate) fn fetch(_file: RawFd, _offset: u64, _len: usize) {}
