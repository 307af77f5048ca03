use std::{
    io::{self, BufWriter, Write},
    path::Path,
};

use bzip2::write::BzEncoder;
use liblzma::write::XzEncoder;

use super::chunks::{Chunks, LARGEST_CHUNK};
use crate::Workers;

/// Up to so many files of a run keep a compressor and a descriptor each.
const FEW_FILES: usize = 8;
/// The text that waits in more files than that, in all.
const SHARED_BYTES: usize = 32 << 20;
const SMALLEST_CHUNK: usize = 4 << 10;

/// How a file is compressed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Compression {
    /// Plain text.
    #[default]
    None,
    /// `.gz`
    Gzip,
    /// `.bgz`
    Bgzip,
    /// `.zst`
    Zstd,
    /// `.bz2`
    Bzip2,
    /// `.xz`
    Xz,
}

impl Compression {
    /// The compression that a file's extension asks for.
    pub fn from_path(path: impl AsRef<Path>) -> Self {
        let extension = path.as_ref().extension().unwrap_or_default().to_ascii_lowercase();
        match extension.to_str() {
            Some("gz" | "gzip") => Self::Gzip,
            Some("bgz" | "bgzf") => Self::Bgzip,
            Some("zst" | "zstd") => Self::Zstd,
            Some("bz2") => Self::Bzip2,
            Some("xz") => Self::Xz,
            _ => Self::None,
        }
    }

    /// Compresses into `out` on the caller's thread. Plain text passes without a buffer.
    pub fn encoder<W: Write + Send + 'static>(self, out: W) -> io::Result<Encoder<W>> {
        self.encoder_on(out, &Workers::default())
    }

    /// The same with deflate on the workers, which does not change the bytes. Levels are fast ones,
    /// since compression is the slowest stage of a run.
    pub fn encoder_on<W: Write + Send + 'static>(
        self,
        out: W,
        workers: &Workers,
    ) -> io::Result<Encoder<W>> {
        Ok(Encoder(match self {
            Self::None => Codec::None(out),
            Self::Gzip | Self::Bgzip => {
                Codec::Chunks(Chunks::new(self, out, workers, LARGEST_CHUNK, false))
            }
            Self::Zstd => {
                let mut encoder = zstd::Encoder::new(out, 3)?;
                encoder.include_checksum(true)?;
                Codec::Zstd(BufWriter::new(encoder))
            }
            Self::Bzip2 => Codec::Bzip2(BufWriter::new(BzEncoder::new(out, Default::default()))),
            Self::Xz => Codec::Xz(BufWriter::new(XzEncoder::new(out, 1))),
        }))
    }

    /// An encoder for one of so many `files`, which buffers plain text too. Many files share a fixed
    /// amount of memory, and flush `out` after each write, so that it can close its descriptor.
    pub fn encoder_among<W: Write + Send + 'static>(
        self,
        files: usize,
        out: W,
        workers: &Workers,
    ) -> io::Result<Encoder<W>> {
        if files <= FEW_FILES && self != Self::None {
            return self.encoder_on(out, workers);
        }
        let chunk_bytes = (SHARED_BYTES / files.max(1)).clamp(SMALLEST_CHUNK, LARGEST_CHUNK);
        Ok(Encoder(Codec::Chunks(Chunks::new(self, out, workers, chunk_bytes, files > FEW_FILES))))
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::None => "plain",
            Self::Gzip => "gzip",
            Self::Bgzip => "bgzip",
            Self::Zstd => "zstd",
            Self::Bzip2 => "bzip2",
            Self::Xz => "xz",
        }
    }
}

/// A compressing writer. Its output is whole only after [`finish`](Self::finish).
pub struct Encoder<W: Write>(Codec<W>);

enum Codec<W: Write> {
    None(W),
    Chunks(Chunks<W>),
    Zstd(BufWriter<zstd::Encoder<'static, W>>),
    Bzip2(BufWriter<BzEncoder<W>>),
    Xz(BufWriter<XzEncoder<W>>),
}

impl<W: Write + Send + 'static> Encoder<W> {
    /// Ends the stream, flushes the output and gives it back.
    pub fn finish(self) -> io::Result<W> {
        let mut out = match self.0 {
            Codec::None(out) => out,
            Codec::Chunks(chunks) => chunks.finish()?,
            Codec::Zstd(encoder) => encoder.into_inner()?.finish()?,
            Codec::Bzip2(encoder) => encoder.into_inner()?.finish()?,
            Codec::Xz(encoder) => encoder.into_inner()?.finish()?,
        };
        out.flush()?;
        Ok(out)
    }
}

impl<W: Write + Send + 'static> Write for Encoder<W> {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.write_all(bytes).map(|()| bytes.len())
    }

    #[inline]
    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        match &mut self.0 {
            Codec::None(out) => out.write_all(bytes),
            Codec::Chunks(chunks) => chunks.write_all(bytes),
            Codec::Zstd(encoder) => encoder.write_all(bytes),
            Codec::Bzip2(encoder) => encoder.write_all(bytes),
            Codec::Xz(encoder) => encoder.write_all(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        match &mut self.0 {
            Codec::None(out) => out.flush(),
            Codec::Chunks(chunks) => chunks.flush(),
            Codec::Zstd(encoder) => encoder.flush(),
            Codec::Bzip2(encoder) => encoder.flush(),
            Codec::Xz(encoder) => encoder.flush(),
        }
    }
}
