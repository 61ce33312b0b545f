//! Who may read a file, so that a store or an export made from it can be restricted to the same
//! users.

use std::fs::{File, Metadata};
use std::io;
#[cfg(unix)]
use std::os::unix::fs::{MetadataExt, PermissionsExt};

/// Who may read a file besides its owner, by its mode: everyone, which is the default, one group, or nobody.
/// Off Unix it is always everyone.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Readers(Circle);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Circle {
    #[default]
    Everyone,
    #[cfg(unix)]
    Group(u32),
    Owner,
}

impl Readers {
    pub(super) const OWNER: Readers = Readers(Circle::Owner);

    /// The users who are among both `self` and `other`.
    #[must_use]
    pub fn and(self, other: Readers) -> Readers {
        match (self.0, other.0) {
            (Circle::Everyone, _) => other,
            (_, Circle::Everyone) => self,
            _ if self == other => self,
            _ => Readers::OWNER,
        }
    }

    /// Who may read a file, or enter a directory.
    #[cfg_attr(not(unix), expect(unused_variables))]
    pub fn of(metadata: &Metadata) -> Readers {
        #[cfg(unix)]
        {
            let right = if metadata.is_dir() { 0o1 } else { 0o4 };
            // If the file's group may not read it, only the owner counts, even if all others may.
            // The mode of another file could not express "everyone but that group".
            if metadata.mode() & (right << 3) == 0 {
                return Readers::OWNER;
            }
            if metadata.mode() & right == 0 {
                return Readers(Circle::Group(metadata.gid()));
            }
        }
        Readers::default()
    }

    /// Whether the mode of `file` lets anyone read it besides these readers and its owner.
    #[cfg_attr(not(unix), expect(unused_variables))]
    pub fn are_exceeded_by(self, file: &Metadata) -> bool {
        #[cfg(unix)]
        return file.mode() & self.rights_of_others(file) & 0o444 != 0;
        #[cfg(not(unix))]
        false
    }

    /// Whether the directories above `path` keep out everyone but these readers, whatever its own mode is.
    pub(super) fn alone_can_reach(self, path: &std::path::Path) -> bool {
        let path = path.canonicalize().unwrap_or_default();
        let directories = path.ancestors().skip(1).filter_map(|it| it.metadata().ok());
        let let_in = directories.map(|it| Readers::of(&it)).fold(Readers::default(), Readers::and);
        let_in.and(self) == let_in
    }

    /// Removes the permissions on `file` of everyone but these readers and its owner. Gives false
    /// if that did not work, as on a file system that gives all files one mode.
    pub fn narrow(self, file: &File) -> io::Result<bool> {
        #[cfg(unix)]
        if let before = file.metadata()?
            && self.are_exceeded_by(&before)
        {
            use io::ErrorKind::{PermissionDenied, Unsupported};
            let mode = before.mode() & !self.rights_of_others(&before);
            match file.set_permissions(PermissionsExt::from_mode(mode)) {
                Err(cause) if matches!(cause.kind(), PermissionDenied | Unsupported) => {}
                outcome => outcome?,
            }
        }
        Ok(!self.are_exceeded_by(&file.metadata()?))
    }

    /// The permission bits of `file` that apply to users other than these readers and its owner.
    #[cfg(unix)]
    fn rights_of_others(self, file: &Metadata) -> u32 {
        match self.0 {
            Circle::Everyone => 0,
            Circle::Group(group) if group == file.gid() => 0o007,
            _ => 0o077,
        }
    }
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn a_group_keeps_its_rights_only_if_it_is_the_sources() {
        let file = tempfile::tempfile().unwrap();
        let group = file.metadata().unwrap().gid();
        let [own, other] = [group, group ^ 1].map(|group| Readers(Circle::Group(group)));
        let everyone = Readers::default();
        for (readers, mode) in
            [(everyone.and(own), 0o660), (other, 0o600), (own.and(other), 0o600), (everyone, 0o664)]
        {
            file.set_permissions(PermissionsExt::from_mode(0o664)).unwrap();
            assert!(readers.narrow(&file).unwrap());
            assert_eq!(file.metadata().unwrap().mode() & 0o777, mode);
        }
    }
}
