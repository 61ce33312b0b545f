//! Random histories in which stores and sources are copied, moved and linked, and files are broken. Whatever
//! a command does, it loses no record that the store's own source still has, and brings back no removed one.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use fastrand::Rng;

use super::{scaled, scratch};
use crate::input::{ReadOptions, WalkOptions};
use crate::{AddOptions, Mode, Result, Selection, Snapshot, Store, Transaction, WriteOptions};

/// Each record is a number that no other has.
type Records = BTreeSet<u64>;

#[derive(Clone, Default)]
struct File {
    text: String,
    records: Records,
    /// It is on the disk as something that cannot be read, or not to its end.
    is_broken: bool,
}

/// A directory with `logs` in it, and perhaps `s.fm`.
#[derive(Clone, Default)]
struct Site {
    files: BTreeMap<String, File>,
    /// Shared by the `logs` that were copied from one another.
    family: u64,
    store: Option<Held>,
}

#[derive(Clone)]
struct Held {
    family: u64,
    /// Whether its source is the `logs` beside it, and has been through nothing but renaming.
    is_at_home: bool,
}

struct World {
    root: PathBuf,
    sites: BTreeMap<String, Site>,
    rng: Rng,
    numbers: std::ops::RangeFrom<u64>,
    /// The commands that went through, and those that were refused.
    outcomes: [u64; 2],
}

fn options(mode: Mode, field: &str) -> AddOptions {
    let walk = WalkOptions::default().follow_links(true);
    AddOptions::default().mode(mode).read(ReadOptions::default().field(field)).walk(walk)
}

fn change(store: &Path, work: impl FnOnce(&mut Transaction) -> Result<()>) -> Result<()> {
    let mut transaction = Transaction::begin(store, &WriteOptions::default().segment_bytes(400))?;
    work(&mut transaction)?;
    transaction.commit()
}

fn by_label(store: &Path) -> BTreeMap<String, Records> {
    let mut labels = BTreeMap::<String, Records>::new();
    for found in Snapshot::open(store).unwrap().search("#").unwrap().map(Result::unwrap) {
        let number =
            str::from_utf8(found.text()).unwrap().rsplit('#').next().unwrap().parse().unwrap();
        labels.entry(String::from_utf8_lossy(found.label()).into()).or_default().insert(number);
    }
    labels
}

fn stored(store: &Path) -> Records {
    by_label(store).into_values().flatten().collect()
}

impl World {
    fn number(&mut self) -> u64 {
        self.numbers.next().unwrap()
    }

    fn new_site(&mut self, site: Site) -> String {
        let name = format!("site{}", self.number());
        fs::create_dir_all(self.root.join(&name).join("logs")).unwrap();
        self.sites.insert(name.clone(), site);
        name
    }

    /// Adds rows to a file, or writes it anew.
    fn write(&mut self, site: &str, name: &str, mut file: File, line: &str) {
        file.text += line;
        for _ in 0..self.rng.u8(1..6) {
            let number = self.number();
            file.text += &format!("{{\"m\":\"the event #{number}\"}}\n");
            file.records.insert(number);
        }
        let path = self.root.join(site).join("logs").join(name);
        let _ = path.is_symlink().then(|| fs::remove_file(&path));
        fs::write(path, &file.text).unwrap();
        self.sites
            .get_mut(site)
            .unwrap()
            .files
            .insert(name.into(), File { is_broken: false, ..file });
    }

    fn stir_files(&mut self, site: &str) {
        let [name, other] = [0; 2].map(|_| format!("{}.jsonl", self.rng.u8(..4)));
        let (logs, files) =
            (self.root.join(site).join("logs"), &mut self.sites.get_mut(site).unwrap().files);
        let Some(file) = files.get(&name).cloned() else {
            return self.write(site, &name, File::default(), "");
        };
        let (path, step) = (logs.join(&name), self.rng.u8(..9));
        println!("  {site}/{name}: {step}, {other}");
        match step {
            0 => self.write(site, &name, File::default(), ""),
            1 | 2 => self.write(site, &name, file, ""),
            3 => self.write(site, &name, file, "panic: boom\n"),
            4 => {
                fs::remove_file(path).unwrap();
                files.remove(&name);
            }
            5 if name != other && !file.is_broken => {
                fs::rename(path, logs.join(&other)).unwrap();
                files.insert(other, file);
                self.write(site, &name, File::default(), "");
            }
            _ => {
                fs::remove_file(&path).unwrap();
                let mut packed =
                    flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::none());
                packed.write_all(file.text.as_bytes()).unwrap();
                match self.rng.u8(..3) {
                    0 => std::os::unix::fs::symlink("unmounted/file", path).unwrap(),
                    1 => fs::write(path, &packed.finish().unwrap()[..15 + file.text.len() / 2])
                        .unwrap(),
                    _ => fs::write(path, "<html>\n503 Service Unavailable\n").unwrap(),
                }
                files.insert(name, File { is_broken: true, ..file });
            }
        }
    }

    fn stir_places(&mut self, name: &str) {
        let (path, site, step) = (self.root.join(name), self.sites[name].clone(), self.rng.u8(..4));
        let away = site.store.clone().map(|held| Held { is_at_home: false, ..held });
        let family = if step < 2 { site.family } else { self.number() };
        let new = self.new_site(Site { family, ..Site::default() });
        let (to, store) = (self.root.join(&new), |site: &Path| site.join("s.fm"));
        println!("  {name} to {new}: {step}");
        if step == 0 {
            fs::remove_dir_all(&to).unwrap();
            fs::rename(&path, &to).unwrap();
            self.sites.remove(name);
            self.sites.insert(new, site);
            return;
        }
        if step == 1 {
            let copy = std::process::Command::new("cp")
                .arg("-R")
                .args([path.join("logs"), to.clone()])
                .status();
            assert!(copy.unwrap().success());
            self.sites.get_mut(&new).unwrap().files = site.files;
        } else if step == 2 {
            site.files.keys().for_each(|file| self.write(&new, file, File::default(), ""));
        }
        if away.is_some() {
            fs::copy(store(&path), store(&to)).unwrap();
            self.sites.get_mut(&new).unwrap().store = away;
        }
    }

    fn run_command(&mut self, name: &str) {
        let mut path = self.root.join(name);
        if self.rng.u8(..3) == 0 {
            path.set_file_name(format!("link{}", self.number()));
            std::os::unix::fs::symlink(name, &path).unwrap();
        }
        let (store, logs) = (path.join("s.fm"), [path.join("logs")]);
        let add =
            |mode, field| change(&store, |it| it.add_files(&logs, &options(mode, field)).map(drop));
        let Some(held) = self.sites[name].store.clone() else {
            if add(Mode::New, "m").is_ok() {
                let site = self.sites.get_mut(name).unwrap();
                site.store = Some(Held { family: site.family, is_at_home: true });
            }
            return;
        };
        let (before, labelled, step) = (stored(&store), by_label(&store), self.rng.u8(..8));
        println!("  command {step} on {name} as {path:?}");
        let outcome = match step {
            0 if !before.is_empty() && !self.sites[name].files.is_empty() => {
                add(Mode::Replace, "typo")
            }
            1 => {
                return Store::open(&store)
                    .unwrap()
                    .compact(&WriteOptions::default(), None)
                    .unwrap();
            }
            2 | 3 => add(Mode::Update, "m"),
            _ => change(&store, |it| it.update(&["logs"]).map(drop)),
        };
        let after = stored(&store);
        self.outcomes[usize::from(outcome.is_err())] += 1;
        if let Err(error) = outcome {
            assert!(before == after && (step == 0 || !held.is_at_home), "{error}");
            return;
        }
        let source = Snapshot::open(&store)
            .unwrap()
            .sources("logs")
            .unwrap()
            .remove(0)
            .canonicalize()
            .unwrap();
        let own = source.parent().unwrap().file_name().unwrap().to_str().unwrap();
        assert!(self.sites[own].family == held.family || before.is_empty(), "it follows {own}");
        for (file, File { records, is_broken, .. }) in &self.sites[own].files {
            // What a broken file holds is not known, so its label must keep what it had.
            let label = format!("logs/{file}");
            let wanted = if *is_broken { labelled.get(&label) } else { Some(records) };
            assert_eq!(
                wanted.into_iter().flatten().find(|it| !after.contains(it)),
                None,
                "{own}/{file}"
            );
        }
        let held = Held { family: self.sites[own].family, is_at_home: own == name };
        self.sites.get_mut(name).unwrap().store = Some(held);
    }
}

#[test]
fn no_history_loses_a_record_that_its_source_still_has() {
    let mut outcomes = [0; 2];
    for seed in 0..scaled(12, 400) {
        println!("seed {seed}");
        let dir = scratch();
        let root = dir.path().canonicalize().unwrap();
        let mut world = World {
            root,
            sites: BTreeMap::new(),
            rng: Rng::with_seed(seed),
            numbers: 1..,
            outcomes,
        };
        let first = world.new_site(Site::default());
        (0..3).for_each(|_| world.stir_files(&first));
        world.run_command(&first);
        for _ in 0..50 {
            let site = world
                .rng
                .choice(world.sites.keys().rev().take(3).collect::<Vec<_>>())
                .unwrap()
                .clone();
            match world.rng.u8(..9) {
                0 => world.stir_places(&site),
                1..5 => world.stir_files(&site),
                _ => world.run_command(&site),
            }
        }
        outcomes = world.outcomes;
    }
    assert!(outcomes.iter().all(|&count| count > 20), "{outcomes:?}");
}

#[test]
fn removed_records_stay_removed_while_a_log_grows_changes_and_is_rotated() {
    for seed in 0..scaled(10, 300) {
        let (dir, rng) = (scratch(), &mut Rng::with_seed(seed));
        let (store, logs) = (dir.path().join("s.fm"), dir.path().join("logs"));
        fs::create_dir(&logs).unwrap();
        let (mut name, mut lines, mut removed) = (0, Vec::<u64>::new(), Records::new());
        for step in 0..25 {
            let path = |name: u64| logs.join(name.to_string());
            let live = Vec::from_iter((0..lines.len()).filter(|&at| !removed.contains(&lines[at])));
            match (rng.u8(..6), rng.choice(&live)) {
                (0 | 1, Some(&at)) => {
                    let ids = at as u64 + 1..=at as u64 + rng.u64(1..5);
                    removed.extend(ids.clone().filter_map(|id| lines.get(id as usize - 1)));
                    let (label, ids) = (format!("logs/{name}"), [Selection::Numbers(ids)]);
                    change(&store, |it| it.remove_records("logs", label, &ids).map(drop)).unwrap();
                }
                (2, Some(&at)) => lines[at] = 1000 * step + 999,
                (3, Some(_)) => {
                    fs::rename(path(name), path(step)).unwrap();
                    name = step;
                }
                (4, Some(_)) => {
                    Store::open(&store).unwrap().compact(&WriteOptions::default(), None).unwrap()
                }
                _ => lines.extend((0..rng.u64(1..9)).map(|line| 1000 * step + line)),
            }
            fs::write(
                path(name),
                String::from_iter(lines.iter().map(|it| format!("line #{it}\n"))),
            )
            .unwrap();
            let update = AddOptions::default().mode(Mode::Update);
            change(&store, |it| it.add_files(&[&logs], &update).map(drop)).unwrap();
            let expected =
                Records::from_iter(lines.iter().copied().filter(|it| !removed.contains(it)));
            assert_eq!(stored(&store), expected, "seed {seed}, step {step}");
            assert_eq!(Snapshot::open(&store).unwrap().count("#").unwrap(), expected.len() as u64);
        }
    }
}
