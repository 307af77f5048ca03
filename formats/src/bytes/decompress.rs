//! Decodes compressed streams one after another, each by its own magic number.

use std::{
    io::{self, BufRead, Read},
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
};

use bzip2::bufread::BzDecoder;
use liblzma::{bufread::XzDecoder, stream::Stream as XzStream};

use super::{Compression, Input, bgzf, inflate::Inflater, lookahead::Lookahead};
use crate::error::malformed;

const MAGIC_BYTES: usize = 16;

/// The input's bytes, decompressed if they are compressed.
pub(super) fn open<'a>(
    input: Input<'a>,
    memory: u64,
    lacks_end_marker: Arc<AtomicBool>,
) -> io::Result<Input<'a>> {
    let mut input = Lookahead::new(input);
    Ok(match recognise(input.peek(MAGIC_BYTES)?) {
        Compression::None => Box::new(input),
        kind => {
            let decoder = Some(Decoder::new(kind, input, memory, None)?);
            Box::new(Streams { decoder, kind, stream_is_empty: true, memory, lacks_end_marker })
        }
    })
}

/// The same for what follows a block of bgzip.
pub(super) fn after_block<'a>(
    input: Lookahead<'a>,
    block_is_empty: bool,
    memory: u64,
    lacks_end_marker: Arc<AtomicBool>,
) -> io::Result<Input<'a>> {
    let (kind, stream_is_empty) = (Compression::Bgzip, block_is_empty);
    let mut streams = Streams { decoder: None, kind, stream_is_empty, memory, lacks_end_marker };
    streams.start_next(input, None)?;
    Ok(Box::new(streams))
}

fn recognise(magic: &[u8]) -> Compression {
    match magic {
        _ if bgzf::starts_block(magic) => Compression::Bgzip,
        [0x1f, 0x8b, ..] => Compression::Gzip,
        // The second is a skippable frame, with which pzstd starts.
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Compression::Zstd,
        [b'B', b'Z', b'h', b'1'..=b'9', ..] => Compression::Bzip2,
        [0xfd, b'7', b'z', b'X', b'Z', ..] => Compression::Xz,
        _ => Compression::None,
    }
}

enum Decoder<'a> {
    Gzip(Box<Inflater>, Lookahead<'a>),
    Zstd(zstd::Decoder<'static, Lookahead<'a>>),
    Bzip2(BzDecoder<Lookahead<'a>>),
    Xz(XzDecoder<Lookahead<'a>>),
}

impl<'a> Decoder<'a> {
    fn new(
        kind: Compression,
        mut input: Lookahead<'a>,
        memory: u64,
        spare: Option<Box<Inflater>>,
    ) -> io::Result<Self> {
        // Decoded at once, a block gives no text before its checksum has been checked.
        if kind == Compression::Bgzip
            && let Some(size) = bgzf::block_size(input.peek_plenty(bgzf::HEADER_BYTES)?)
        {
            input.peek_plenty(size)?;
        }
        Ok(match kind {
            Compression::Gzip | Compression::Bgzip => {
                Self::Gzip(spare.unwrap_or_else(|| Inflater::new().into()), input)
            }
            Compression::Zstd => {
                let mut decoder = zstd::Decoder::with_buffer(input)?.single_frame();
                decoder.window_log_max(memory.max(1).ilog2().clamp(10, 31))?;
                Self::Zstd(decoder)
            }
            Compression::Bzip2 => Self::Bzip2(BzDecoder::new(input)),
            Compression::Xz => {
                Self::Xz(XzDecoder::new_stream(input, XzStream::new_stream_decoder(memory, 0)?))
            }
            Compression::None => {
                return Err(malformed("the compressed data is followed by something else"));
            }
        })
    }

    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::Gzip(inflater, input) => inflater.read(input, out),
            Self::Zstd(decoder) => decoder.read(out),
            Self::Bzip2(decoder) => decoder.read(out),
            Self::Xz(decoder) => decoder.read(out),
        }
    }

    /// The input, and what the next stream can use again.
    fn into_parts(self) -> (Lookahead<'a>, Option<Box<Inflater>>) {
        match self {
            Self::Gzip(inflater, input) => (input, Some(inflater)),
            Self::Zstd(decoder) => (decoder.finish(), None),
            Self::Bzip2(decoder) => (decoder.into_inner(), None),
            Self::Xz(decoder) => (decoder.into_inner(), None),
        }
    }
}

struct Streams<'a> {
    decoder: Option<Decoder<'a>>,
    kind: Compression,
    stream_is_empty: bool,
    memory: u64,
    lacks_end_marker: Arc<AtomicBool>,
}

impl<'a> Streams<'a> {
    fn start_next(
        &mut self,
        mut input: Lookahead<'a>,
        spare: Option<Box<Inflater>>,
    ) -> io::Result<()> {
        // Tapes and xz pad streams with zeros.
        while let zeros @ 1.. = input.fill_buf()?.iter().take_while(|&&byte| byte == 0).count() {
            input.consume(zeros);
        }
        let magic = input.peek(MAGIC_BYTES)?;
        if magic.is_empty() {
            // Each bgzip block is a whole gzip stream: only the empty last one shows the end.
            if self.kind == Compression::Bgzip && !self.stream_is_empty {
                self.lacks_end_marker.store(true, Ordering::Relaxed);
            }
            return Ok(());
        }
        self.kind = recognise(magic);
        self.stream_is_empty = true;
        self.decoder = Some(Decoder::new(self.kind, input, self.memory, spare)?);
        Ok(())
    }

    fn explain(&self, error: &io::Error) -> io::Error {
        let (name, reason) = (self.kind.name(), error.to_string());
        malformed(if error.kind() == io::ErrorKind::UnexpectedEof {
            format!("the {name} data is truncated")
        } else if reason.contains("memory") {
            format!(
                "the {name} data needs more than {} MiB to decompress; decompress it first",
                self.memory >> 20
            )
        } else {
            format!("the {name} data is damaged ({reason})")
        })
    }
}

impl Read for Streams<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while !out.is_empty()
            && let Some(mut decoder) = self.decoder.take()
        {
            match decoder.read(out) {
                Ok(0) => {
                    let (input, spare) = decoder.into_parts();
                    self.start_next(input, spare)?;
                }
                Ok(count) => {
                    self.decoder = Some(decoder);
                    self.stream_is_empty = false;
                    return Ok(count);
                }
                Err(error) => {
                    let failed = decoder.into_parts().0.failed;
                    return Err(if failed { error } else { self.explain(&error) });
                }
            }
        }
        Ok(0)
    }
}
