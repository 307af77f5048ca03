//! Files that take their name only when they are whole.

use std::{
    fs::{self, File, Permissions},
    io,
    os::unix::fs::PermissionsExt,
    path::{Path, PathBuf},
};

use tempfile::TempPath;

/// A hidden file beside its destination, removed unless it is committed.
pub struct Scratch {
    path: TempPath,
    destination: PathBuf,
}

impl Scratch {
    /// Creates the empty file. `destination` is absolute and no symbolic link.
    pub fn create(destination: PathBuf) -> io::Result<Self> {
        let file = tempfile::Builder::new()
            .prefix(".swsieve-")
            .suffix(".part")
            .permissions(Permissions::from_mode(0o666))
            .tempfile_in(destination.parent().unwrap_or(&destination))
            // tempfile's own message would name the hidden file.
            .map_err(|error| io::Error::from(error.kind()))?;
        if let Ok(old) = fs::metadata(&destination) {
            // A rename would replace a write-protected file, which `>` would not.
            File::options().append(true).open(&destination)?;
            // Some file systems have no permissions to keep.
            let _ = file.as_file().set_permissions(old.permissions());
        }
        Ok(Self { path: file.into_temp_path(), destination })
    }

    /// Where the bytes go until the commit.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Gives the file its name.
    pub fn commit(self) -> io::Result<()> {
        Ok(self.path.persist(self.destination)?)
    }
}
