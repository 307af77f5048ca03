//! The data directory: one file a set, which is either whole or absent.

use std::{
    fs::{self, File, TryLockError},
    io,
    path::{Path, PathBuf},
};

use swsieve_formats::Batch;

use super::{SetName, file, origin};
use crate::{
    StartError,
    durable::{UNFINISHED, create_directory, remove_if_present, replace, sync_directory},
};

const SUFFIX: &str = ".set";
const LOCK: &str = ".swsieve-lock";

pub(super) struct Directory {
    path: PathBuf,
    /// Keeps a second server out. The system releases it however this process ends.
    _lock: File,
}

impl Directory {
    pub fn open(path: &Path) -> Result<Self, StartError> {
        let open = || {
            create_directory(path)?;
            let lock = File::create(path.join(LOCK))?;
            lock.try_lock().map_err(|error| match error {
                TryLockError::WouldBlock => io::Error::other("another server is using it"),
                TryLockError::Error(error) => error,
            })?;
            remove_if_present(&path.join(UNFINISHED))?;
            Ok(Self { path: path.to_owned(), _lock: lock })
        };
        open().map_err(StartError::io(format!("use the data directory {}", path.display())))
    }

    pub fn names(&self) -> io::Result<Vec<SetName>> {
        let mut names = Vec::new();
        for entry in fs::read_dir(&self.path)? {
            let file = entry?.file_name();
            names.extend(file.to_str().and_then(|file| file.strip_suffix(SUFFIX)?.parse().ok()));
        }
        Ok(names)
    }

    /// The set's records, or what is wrong with its file.
    pub fn load(&self, name: &SetName) -> Result<Batch, String> {
        let input = File::open(self.file(name))
            .map_err(|error| format!("its file cannot be opened: {error}"))?;
        file::read(input, &origin(name))
    }

    /// Once this returns, the set survives a crash. Until the rename, the old one does.
    pub fn save(&mut self, name: &SetName, batch: &Batch) -> io::Result<()> {
        replace(&self.file(name), |out| file::write(batch, out))
    }

    pub fn remove(&mut self, name: &SetName) -> io::Result<()> {
        remove_if_present(&self.file(name))?;
        sync_directory(&self.path)
    }

    fn file(&self, name: &SetName) -> PathBuf {
        self.path.join(format!("{name}{SUFFIX}"))
    }
}
