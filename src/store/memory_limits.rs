//! The limits that Linux puts on this process's memory.
//!
//! sysinfo reads cgroups too, but gives up where the process's own has no memory controller, and
//! does not count what other processes take of an ancestor's limit.

use std::fs;
use std::path::{Path, PathBuf};

/// The names of the files and rows in one version of cgroups.
struct Hierarchy {
    file_system: &'static str,
    /// The name to look for among the controllers in `/proc/self/cgroup`.
    controller: &'static str,
    limit_files: &'static [&'static str],
    /// The rows of `memory.stat` for memory that cannot be reclaimed, unlike the page cache.
    held_rows: [&'static str; 2],
}

const HIERARCHIES: [Hierarchy; 2] = [
    Hierarchy {
        file_system: "cgroup",
        controller: "memory",
        limit_files: &["memory.limit_in_bytes"],
        held_rows: ["total_rss", "total_shmem"],
    },
    Hierarchy {
        file_system: "cgroup2",
        controller: "",
        // Past `memory.high` a process is slowed almost to a stop.
        limit_files: &["memory.max", "memory.high"],
        held_rows: ["anon", "shmem"],
    },
];

/// The bytes left under the tightest limit, if there is one. `root` is where `/proc` lies.
pub(super) fn room(root: &Path) -> Option<u64> {
    let about_self = |name| read(&root.join("proc/self").join(name));
    let [groups, mounts, limits, status] =
        ["cgroup", "mountinfo", "limits", "status"].map(about_self);
    let in_cgroups = HIERARCHIES.iter().filter_map(|hierarchy| {
        let directories = hierarchy.directories(root, &groups, &mounts);
        directories.iter().filter_map(|directory| hierarchy.room_in(directory)).min()
    });
    let in_ulimit = |limit, used_kib| {
        let used = 1024 * number_after(&status, used_kib).unwrap_or(0);
        Some(number_after(&limits, limit)?.saturating_sub(used))
    };
    in_cgroups
        .chain(in_ulimit("Max address space", "VmSize:"))
        .chain(in_ulimit("Max data size", "VmData:"))
        .min()
}

impl Hierarchy {
    /// The directories of the process's cgroup, and of each ancestor that a mount shows.
    fn directories(&self, root: &Path, groups: &str, mounts: &str) -> Vec<PathBuf> {
        let own = groups.lines().find_map(|line| {
            let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
            controllers.split(',').any(|name| name == self.controller).then_some(Path::new(path))
        });
        let under_mount = |line: &str| {
            let (place, kind) = line.split_once(" - ")?;
            kind.split(' ').next().filter(|&name| name == self.file_system)?;
            // Version 1 has a mount for each controller.
            if !self.controller.is_empty() {
                kind.split([' ', ',']).find(|&option| option == self.controller)?;
            }
            let mut paths = place.split(' ').skip(3).map(unescape);
            let (top_group, mount_point) = (paths.next()?, paths.next()?);
            let top = root.join(mount_point.trim_start_matches('/'));
            // A container may be shown only its own cgroup, under a name that is not its own.
            let below = own?.strip_prefix(top_group).unwrap_or(Path::new(""));
            Some(Vec::from_iter(below.ancestors().map(|group| top.join(group))))
        };
        mounts.lines().filter_map(under_mount).flatten().collect()
    }

    fn room_in(&self, directory: &Path) -> Option<u64> {
        let limit_in = |name: &&str| read(&directory.join(name)).trim().parse::<u64>().ok();
        let limit = self.limit_files.iter().filter_map(limit_in).min()?;
        let statistics = read(&directory.join("memory.stat"));
        let held = self.held_rows.iter().filter_map(|row| number_after(&statistics, row));
        Some(limit.saturating_sub(held.sum()))
    }
}

/// The text of the file at `path`, or an empty string if it cannot be read.
fn read(path: &Path) -> String {
    String::from_utf8_lossy(&fs::read(path).unwrap_or_default()).into_owned()
}

/// The first value in the row `name`, unless it is a word such as `unlimited`.
fn number_after(table: &str, name: &str) -> Option<u64> {
    let mut rests = table.lines().filter_map(|row| row.strip_prefix(name));
    rests.find(|rest| rest.starts_with([' ', '\t']))?.split_whitespace().next()?.parse().ok()
}

/// Decodes the octal escapes in a path from `/proc/self/mountinfo`.
fn unescape(path: &str) -> String {
    path.replace(r"\040", " ").replace(r"\011", "\t").replace(r"\012", "\n").replace(r"\134", r"\")
}

#[cfg(test)]
mod tests {
    use super::*;

    const V1: &str = "33 32 0:30 / /cg/cpu rw - cgroup cgroup rw,cpu\n\
                      36 32 0:33 / /cg/memory rw shared:9 - cgroup cgroup rw,memory\n\
                      42 32 0:39 / /cg/unified rw - cgroup2 cgroup2 rw\n";
    const V2: &str = "22 1 8:1 / / rw - ext4 /dev/sda1 rw\n30 22 0:26 / /cg rw - cgroup2 none rw\n";

    fn room_among(groups: &str, mounts: &str, files: &[(&str, &str)]) -> Option<u64> {
        let root = tempfile::tempdir().unwrap();
        let about_self = [("proc/self/cgroup", groups), ("proc/self/mountinfo", mounts)];
        for (name, content) in about_self.iter().chain(files) {
            let path = root.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, content).unwrap();
        }
        room(root.path())
    }

    #[test]
    fn version_1_is_read_at_the_process_and_above_it() {
        let groups = "5:cpu,cpuacct:/other\n4:memory:/slurm/job/step\n0::/\n";
        let mut files = vec![
            ("cg/memory/memory.limit_in_bytes", "9223372036854771712\n"),
            ("cg/memory/other/memory.limit_in_bytes", "1\n"),
            ("cg/memory/slurm/job/step/memory.limit_in_bytes", "5000\n"),
            ("cg/memory/slurm/job/step/memory.stat", "total_rss_huge 7\ntotal_rss 100\n"),
        ];
        assert_eq!(room_among(groups, V1, &files), Some(4900));
        files.push(("cg/memory/slurm/job/memory.limit_in_bytes", "6000\n"));
        files.push(("cg/memory/slurm/job/memory.stat", "total_cache 900\ntotal_rss 4000\n"));
        assert_eq!(room_among(groups, V1, &files), Some(2000));
    }

    #[test]
    fn so_is_version_2_where_the_process_has_no_controller() {
        let groups = "0::/user.slice/job:1/task\n";
        let mut files = vec![("cg/user.slice/job:1/memory.max", "max\n")];
        assert_eq!(room_among(groups, V2, &files), None);
        files.push(("cg/user.slice/memory.max", "8000\n"));
        files.push(("cg/user.slice/memory.stat", "anon_thp 1\nanon 500\nfile 7000\nshmem 20\n"));
        assert_eq!(room_among(groups, V2, &files), Some(7480));
        files.push(("cg/user.slice/job:1/memory.high", "3000\n"));
        assert_eq!(room_among(groups, V2, &files), Some(3000));
    }

    #[test]
    fn a_container_is_shown_part_of_the_hierarchy() {
        let mounts = r"36 32 0:33 /docker/a\134x2db /c\040g ro - cgroup cgroup rw,memory";
        let files =
            [("c g/memory.limit_in_bytes", "700\n"), ("c g/inner/memory.limit_in_bytes", "60\n")];
        assert_eq!(room_among(r"4:memory:/docker/a\x2db", mounts, &files), Some(700));
        assert_eq!(room_among(r"4:memory:/docker/a\x2db/inner", mounts, &files), Some(60));
        assert_eq!(room_among("4:memory:/", mounts, &files), Some(700));
        assert_eq!(room_among("0::/", V2, &[("cg/memory.max", "900\n")]), Some(900));
    }

    #[test]
    fn ulimits_count_too() {
        let status = ("proc/self/status", "VmSize:\t      10 kB\nVmData:\t       2 kB\n");
        let under = |limits| room_among("", "", &[status, ("proc/self/limits", limits)]);
        assert_eq!(under("Max data size  unlimited  unlimited  bytes\n"), None);
        assert_eq!(under("Max data size  4096  unlimited  bytes\n"), Some(2048));
        assert_eq!(under("Max address space  11264  99999  bytes\n"), Some(1024));
    }
}
