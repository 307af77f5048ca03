//! One file of binned records.

use std::io::{self, BufWriter, Write};

use swsieve_formats::{Compression, Encoder};

use crate::output::Output;

/// Half of what a pipe holds, so that a program that reads two in step is never left waiting for
/// one while the other is full.
const STREAM_BUFFER: usize = 32 << 10;

/// Takes the text of records.
pub enum Bin {
    /// One compressed stream, open throughout.
    Stream(Box<BufWriter<Encoder<Output>>>),
    /// Holds no descriptor or compressor between writes, so that there can be thousands. Each
    /// chunk is a stream of its own, and every format allows those to be concatenated.
    Chunks { output: Output, compression: Compression, chunk: Vec<u8>, chunk_bytes: usize },
}

impl Bin {
    /// One of few.
    pub fn stream(output: Output, compression: Compression) -> io::Result<Self> {
        let encoder = compression.encoder(output)?;
        Ok(Self::Stream(Box::new(BufWriter::with_capacity(STREAM_BUFFER, encoder))))
    }

    /// One of `count`, which share a fixed amount of memory.
    pub fn one_of(count: usize, output: Output, compression: Compression) -> Self {
        let chunk_bytes = ((32 << 20) / count).clamp(4 << 10, 1 << 20);
        Self::Chunks { output, compression, chunk: Vec::new(), chunk_bytes }
    }

    /// Adds a record, or the next piece of one.
    pub fn write(&mut self, text: &[u8]) -> io::Result<()> {
        match self {
            Self::Stream(stream) => stream.write_all(text),
            Self::Chunks { output, compression, chunk, chunk_bytes } => {
                if chunk.len() + text.len() <= *chunk_bytes {
                    chunk.extend_from_slice(text);
                    return Ok(());
                }
                write_chunk(output, *compression, &[chunk, text])?;
                chunk.clear();
                Ok(())
            }
        }
    }

    /// Writes the rest. Even a file without records is valid in its compression.
    pub fn finish(self) -> io::Result<()> {
        match self {
            Self::Stream(stream) => stream.into_inner()?.finish().map(drop),
            Self::Chunks { mut output, compression, chunk, .. } => {
                write_chunk(&mut output, compression, &[&chunk])
            }
        }
    }
}

fn write_chunk(output: &mut Output, compression: Compression, parts: &[&[u8]]) -> io::Result<()> {
    let mut encoder = compression.encoder(output)?;
    parts.iter().try_for_each(|part| encoder.write_all(part))?;
    encoder.finish().map(drop)
}
