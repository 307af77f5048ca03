use std::{
    fs::File,
    io::{self, Read, Seek, SeekFrom, Write},
};

/// A file in `TMPDIR` that is made when first used. It has no name, so it vanishes with the process.
#[derive(Debug, Default)]
pub struct TemporaryFile(Option<File>);

impl TemporaryFile {
    /// Writes all of `bytes`, from `place` on.
    pub fn write_at(&mut self, place: u64, bytes: &[u8]) -> io::Result<()> {
        self.at(place).and_then(|file| file.write_all(bytes)).map_err(name_the_folder)
    }

    /// Fills `bytes` with what was written from `place` on.
    pub fn read_at(&mut self, place: u64, bytes: &mut [u8]) -> io::Result<()> {
        self.at(place).and_then(|file| file.read_exact(bytes)).map_err(name_the_folder)
    }

    fn at(&mut self, place: u64) -> io::Result<&mut File> {
        let file = match &mut self.0 {
            Some(file) => file,
            none => none.insert(tempfile::tempfile()?),
        };
        file.seek(SeekFrom::Start(place))?;
        Ok(file)
    }
}

/// Keeps the error's kind, by which callers tell a full disk.
fn name_the_folder(error: io::Error) -> io::Error {
    let folder = tempfile::env::temp_dir();
    let message = format!("temporary file in {} (set TMPDIR): {error}", folder.display());
    io::Error::new(error.kind(), message)
}
