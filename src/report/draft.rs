//! Replacing a folder's results whole or not at all.
//!
//! They are written into a hidden folder. Once all of that is on the disk, one rename makes it
//! [`READY`], and from then on any process can complete the change: first every old result leaves,
//! and then the new ones come. The summary is the first to leave and the last to come, so the
//! folder never shows a mix, and is whole whenever it has a summary.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use tempfile::TempDir;

use super::inventory::is_result;
use super::names::{PLOTS, SUMMARY, TOUCHSTONE};
use crate::disk;

/// How the name of each hidden folder begins.
const HIDDEN: &str = ".results-";
const READY: &str = ".results-ready";
/// Within it: the new files while old ones may remain, the same after that, and the old ones.
const NEW: &str = "new";
const DUE: &str = "due";
const OLD: &str = "old";
/// What stands in these is replaced piece by piece, since a user may keep files there too.
const SUBFOLDERS: [&str; 2] = [PLOTS, TOUCHSTONE];
/// For another process to complete its change.
const PATIENCE: Duration = Duration::from_secs(30);

/// New files for a folder. Until they are published, dropping it leaves all as it was.
pub struct Draft {
    folder: PathBuf,
    hidden: TempDir,
    /// Tells others that this draft is not a leftover.
    _lock: Option<File>,
    // Last, so that they are empty again by then.
    _made: MadeFolders,
}

struct MadeFolders(Vec<PathBuf>);

impl Drop for MadeFolders {
    fn drop(&mut self) {
        // This fails for those that hold anything.
        self.0.iter().for_each(|folder| drop(fs::remove_dir(folder)));
    }
}

/// A draft that is all on the disk.
pub struct Synced(Draft);

impl Draft {
    /// Makes `folder` if need be, and clears up after any process that died there.
    pub fn begin(folder: &Path) -> io::Result<Self> {
        let begin = || {
            let made = MadeFolders(disk::make_folder(folder)?);
            settle(folder)?;
            for name in names(folder)?.into_iter().filter(|it| is_hidden(it) && it != READY) {
                if let Ok(Some(_dead)) = disk::lock(&folder.join(&name), Duration::ZERO) {
                    let _ = fs::remove_dir_all(folder.join(name));
                }
            }
            let hidden = tempfile::Builder::new().prefix(HIDDEN).tempdir_in(folder);
            // Its own message would name the hidden folder.
            let hidden = hidden.map_err(|error| io::Error::from(error.kind()))?;
            let lock = disk::lock(hidden.path(), disk::MOMENT)?;
            [NEW, OLD].iter().try_for_each(|name| fs::create_dir(hidden.path().join(name)))?;
            Ok(Self { folder: folder.to_owned(), hidden, _lock: lock, _made: made })
        };
        begin().map_err(|error| unwritten(folder, &error))
    }

    /// Where the file or folder `name` is to be made.
    pub(super) fn path(&self, name: &str) -> PathBuf {
        self.hidden.path().join(NEW).join(name)
    }

    pub(super) fn save(
        &self,
        name: &str,
        content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> io::Result<()> {
        let (path, place) = (self.path(name), self.folder.join(name));
        let write = || {
            if place.is_dir() {
                return Err(ErrorKind::IsADirectory.into());
            }
            path.parent().map_or(Ok(()), fs::create_dir_all)?;
            let mut out = BufWriter::new(File::create(path)?);
            content(&mut out)?;
            out.flush()
        };
        write().map_err(|error| unwritten(&place, &error))
    }

    pub(super) fn save_text(&self, name: &str, text: &str) -> io::Result<()> {
        self.save(name, |out| out.write_all(text.as_bytes()))
    }

    /// The slow half of publishing, which changes nothing yet.
    pub fn sync(self) -> io::Result<Synced> {
        let sync = || {
            for name in SUBFOLDERS.into_iter().filter(|name| self.path(name).exists()) {
                require_no_link(&self.folder.join(name))?;
                disk::make_folder(&self.folder.join(name))?;
            }
            disk::sync_tree(self.hidden.path())
        };
        sync().map_err(|error| unwritten(&self.folder, &error))?;
        Ok(Synced(self))
    }

    pub fn publish(self) -> io::Result<()> {
        self.sync()?.publish()
    }
}

impl Synced {
    /// Puts the files in place. With a summary among them, all earlier results go.
    pub fn publish(self) -> io::Result<()> {
        let Draft { folder, hidden, .. } = &self.0;
        let publish = || {
            settle(folder)?;
            disk::rename(hidden.path(), &folder.join(READY))?;
            complete(folder)
        };
        publish().map_err(|error| unwritten(folder, &error))
    }
}

/// Waits for a change of `folder`'s results that is under way, or completes one that was cut short.
pub fn settle(folder: &Path) -> io::Result<()> {
    match disk::lock(&folder.join(READY), PATIENCE) {
        Ok(Some(_held)) => complete(folder),
        Ok(None) => Err(io::Error::other("another quietzone is still replacing its results")),
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
        Err(error) => Err(error),
    }
}

/// Whether `name` is that of a draft, and so no content of its folder.
pub fn is_hidden(name: &Path) -> bool {
    name.to_string_lossy().starts_with(HIDDEN)
}

/// Each step may be repeated, so it can be cut short anywhere.
fn complete(folder: &Path) -> io::Result<()> {
    let ready = folder.join(READY);
    let [new, due, old] = [NEW, DUE, OLD].map(|name| ready.join(name));
    [&ready, &new, &due, &old].into_iter().try_for_each(|it| require_no_link(it))?;
    let is_summary = |name: &PathBuf| name == Path::new(SUMMARY);
    if new.exists() {
        let coming = entries(&new)?;
        let is_whole = coming.iter().any(is_summary);
        let goes = |name: &PathBuf| coming.contains(name) || (is_whole && is_result(name));
        let (summary, rest) = entries(folder)?.into_iter().filter(goes).partition(is_summary);
        for names in [summary, rest] {
            let aside = |name: &Path| old.join(name.to_string_lossy().replace('/', " "));
            move_all(folder, names, |name| fs::rename(folder.join(name), aside(name)))?;
        }
        disk::rename(&new, &due)?;
    }
    let (summary, rest) = entries(&due)?.into_iter().partition(is_summary);
    for names in [rest, summary] {
        move_all(folder, names, |name| fs::rename(due.join(name), folder.join(name)))?;
    }
    fs::remove_dir_all(ready).or_else(|error| absent(error, ()))
}

/// Has `step` move each of `names` into `folder` or out of it, and waits until that is on the disk.
fn move_all(
    folder: &Path,
    names: Vec<PathBuf>,
    step: impl Fn(&Path) -> io::Result<()>,
) -> io::Result<()> {
    names.iter().try_for_each(|name| step(name))?;
    let changed: BTreeSet<_> = names.iter().filter_map(|name| name.parent()).collect();
    changed.into_iter().try_for_each(|within| disk::sync(&folder.join(within)))
}

/// What is replaced as one piece: each name in `folder`, and in its [`SUBFOLDERS`].
fn entries(folder: &Path) -> io::Result<BTreeSet<PathBuf>> {
    let mut all = names(folder)?;
    for within in SUBFOLDERS.map(Path::new) {
        if all.remove(within) && fs::symlink_metadata(folder.join(within))?.is_dir() {
            all.extend(names(&folder.join(within))?.into_iter().map(|name| within.join(name)));
        }
    }
    Ok(all)
}

fn names(folder: &Path) -> io::Result<BTreeSet<PathBuf>> {
    match fs::read_dir(folder) {
        Ok(entries) => entries.map(|entry| Ok(entry?.file_name().into())).collect(),
        Err(error) => absent(error, BTreeSet::new()),
    }
}

/// Through a link, files would be moved that are not the folder's own.
fn require_no_link(path: &Path) -> io::Result<()> {
    match path.is_symlink() {
        true => {
            Err(io::Error::new(ErrorKind::NotADirectory, format!("{} is a link", path.display())))
        }
        false => Ok(()),
    }
}

fn absent<T>(error: io::Error, then: T) -> io::Result<T> {
    if error.kind() == ErrorKind::NotFound { Ok(then) } else { Err(error) }
}

fn unwritten(path: &Path, error: &io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("cannot write {}: {error}", path.display()))
}
