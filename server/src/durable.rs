//! Changes to the data directory that survive a crash.

use std::{
    fs::{self, File},
    io,
    path::Path,
};

/// Where a file is written before it takes its name. No set or job starts with a dot.
pub(crate) const UNFINISHED: &str = ".swsieve-unfinished";

/// Once this returns, the new file survives a crash. Until the rename, the old one does. One
/// thread at a time may replace files of a directory.
pub(crate) fn replace(path: &Path, write: impl FnOnce(&File) -> io::Result<()>) -> io::Result<()> {
    let unfinished = path.with_file_name(UNFINISHED);
    let write = || {
        let out = File::create(&unfinished)?;
        write(&out)?;
        out.sync_all()?;
        fs::rename(&unfinished, path)
    };
    write().inspect_err(|_| drop(fs::remove_file(&unfinished)))?;
    path.parent().map_or(Ok(()), sync_directory)
}

/// Creates a directory and its parents.
pub(crate) fn create_directory(path: &Path) -> io::Result<()> {
    let path = std::path::absolute(path)?;
    let missing = path.ancestors().take_while(|ancestor| !ancestor.exists()).count();
    fs::create_dir_all(&path)?;
    path.ancestors().skip(1).take(missing).try_for_each(sync_directory)
}

pub(crate) fn sync_directory(directory: &Path) -> io::Result<()> {
    // Only Unix can open a directory to sync it.
    if cfg!(unix) { File::open(directory)?.sync_all() } else { Ok(()) }
}

pub(crate) fn remove_if_present(path: &Path) -> io::Result<()> {
    match fs::remove_file(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
        outcome => outcome,
    }
}
