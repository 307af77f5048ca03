//! What a path leads to, so that two names for one file are known as one.

use std::{
    fs::{self, File, Metadata},
    io::{self, IsTerminal},
    os::{
        fd::AsFd,
        unix::fs::{FileTypeExt, MetadataExt},
    },
    path::{Path, PathBuf},
};

/// The same for every name of a file.
#[derive(Debug, PartialEq, Eq, Hash)]
pub enum Identity {
    /// A file or pipe that exists: its device and inode.
    Inode(u64, u64),
    /// A file that is yet to be made.
    New(PathBuf),
}

impl Identity {
    /// `None` for what can be read and written at once, such as a terminal or `/dev/null`.
    pub fn of(metadata: &Metadata) -> Option<Self> {
        let exclusive = metadata.is_file() || metadata.file_type().is_fifo();
        exclusive.then(|| Self::Inode(metadata.dev(), metadata.ino()))
    }
}

/// Where an output goes.
pub enum Place {
    /// A pipe, a device or an inherited descriptor, written as the run goes.
    Stream(File),
    /// A named pipe, not yet opened.
    Fifo(PathBuf),
    /// A regular file at this resolved path, replaced at the end.
    File(PathBuf),
}

impl Place {
    /// Follows `path`, of which `-` is standard output.
    pub fn find(path: &Path) -> io::Result<Self> {
        if path == "-" || path == "/dev/stdout" {
            return duplicate(io::stdout()).map(Self::Stream);
        }
        let is_descriptor =
            ["/dev/stderr", "/dev/fd", "/proc"].iter().any(|folder| path.starts_with(folder));
        if fs::metadata(path).is_ok_and(|found| found.file_type().is_fifo()) {
            return Ok(Self::Fifo(path.into()));
        }
        if is_descriptor || fs::metadata(path).is_ok_and(|found| !found.is_file()) {
            return File::options().append(true).open(path).map(Self::Stream);
        }
        resolve(path).map(Self::File)
    }

    /// Whether the bytes may reach anyone, which those sent to `/dev/null` do not.
    pub fn is_wanted(&self) -> bool {
        let Self::Stream(file) = self else { return true };
        file.is_terminal() || !file.metadata().is_ok_and(|found| found.file_type().is_char_device())
    }

    /// Which file this is.
    pub fn identity(&self) -> Option<Identity> {
        match self {
            Self::Stream(file) => Identity::of(&file.metadata().ok()?),
            Self::File(path) | Self::Fifo(path) => match fs::metadata(path) {
                Ok(metadata) => Identity::of(&metadata),
                Err(_) => Some(Identity::New(path.clone())),
            },
        }
    }
}

/// A standard stream as a file, without its lock and buffer.
pub fn duplicate(stream: impl AsFd) -> io::Result<File> {
    Ok(stream.as_fd().try_clone_to_owned()?.into())
}

/// Like `canonicalize`, but the file, or the one that it links to, need not exist.
fn resolve(path: &Path) -> io::Result<PathBuf> {
    match path.canonicalize() {
        Err(error) if error.kind() == io::ErrorKind::NotFound => {
            let path = std::path::absolute(path)?;
            let names_a_folder = path.as_os_str().as_encoded_bytes().ends_with(b"/");
            match (path.parent(), path.file_name(), fs::read_link(&path)) {
                (Some(folder), _, Ok(target)) => resolve(&folder.join(target)),
                (Some(folder), Some(name), _) if !names_a_folder => {
                    Ok(folder.canonicalize()?.join(name))
                }
                _ => Err(error),
            }
        }
        found => found,
    }
}
