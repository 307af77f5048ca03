//! The layers between a file's bytes and its text: compression and encoding.

pub(crate) mod ahead;
mod bgzf;
mod chunks;
mod compress;
mod decompress;
mod deflate;
pub(crate) mod encoding;
mod inflate;
mod lookahead;
pub(crate) mod watched;

use std::{
    fs::File,
    io::{self, Read},
    path::Path,
    sync::{Arc, atomic::AtomicBool},
};

pub use compress::{Compression, Encoder};

use crate::Limits;

pub(crate) type Input<'a> = Box<dyn Read + Send + 'a>;

/// The input's text, decompressed and with UTF-16 turned into UTF-8.
/// `lacks_end_marker` is set at the end of bgzip data that has none.
pub(crate) fn open<'a>(
    input: Input<'a>,
    limits: Limits,
    lacks_end_marker: Arc<AtomicBool>,
) -> io::Result<Input<'a>> {
    text(decompress::open(input, limits.decoder_bytes, lacks_end_marker)?, limits)
}

/// The same of an input that is decompressed already.
pub(crate) fn text(plain: Input<'_>, limits: Limits) -> io::Result<Input<'_>> {
    encoding::open(Box::new(Capped { input: plain, read: 0, limit: limits.bytes }))
}

/// The input's bytes with one layer of compression undone, if they have one.
pub fn decompressed<'a>(
    input: impl Read + Send + 'a,
    limits: Limits,
) -> io::Result<impl Read + Send + 'a> {
    let input = decompress::open(Box::new(input), limits.decoder_bytes, Arc::default())?;
    Ok(Capped { input, read: 0, limit: limits.bytes })
}

/// The text of a small file, such as a matrix, in any encoding and compression that sequences may
/// have. More than a mebibyte is an error, so that a genome given by mistake is not read.
pub fn read_text(path: &Path) -> io::Result<String> {
    let limits = Limits { bytes: 1 << 20, ..Limits::default() };
    let mut bytes = Vec::new();
    open(Box::new(File::open(path)?), limits, Arc::default())?.read_to_end(&mut bytes)?;
    Ok(encoding::decode(bytes.strip_prefix(encoding::BOM).unwrap_or(&bytes)).into_owned())
}

struct Capped<'a> {
    input: Input<'a>,
    read: u64,
    limit: u64,
}

impl Read for Capped<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = self.input.read(out)?;
        self.read += count as u64;
        if self.read > self.limit {
            let message = format!("it holds more than the limit of {} bytes", self.limit);
            return Err(io::Error::new(io::ErrorKind::FileTooLarge, message));
        }
        Ok(count)
    }
}

/// Reads once, trying again after a signal.
pub(crate) fn read_some(input: &mut impl Read, out: &mut [u8]) -> io::Result<usize> {
    loop {
        match input.read(out) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            result => return result,
        }
    }
}
