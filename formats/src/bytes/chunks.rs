//! Compresses a file in chunks, on any number of threads.
//!
//! Chunks have a fixed size and do not refer to one another, so the bytes do not depend on the
//! threads. Those of gzip form one stream, since some readers stop silently after the first.

use std::{
    collections::{BTreeMap, VecDeque},
    io::{self, Write},
    mem,
    sync::{Arc, Mutex},
};

use crc32fast::Hasher;

use super::{Compression, bgzf, deflate};
use crate::{
    Workers,
    workers::{Pending, lost_work},
};

pub(super) const LARGEST_CHUNK: usize = 4 * deflate::BLOCK_TEXT;
/// No name and no time, the fastest level, and an unknown system.
const GZIP_HEADER: &[u8] = b"\x1f\x8b\x08\0\0\0\0\0\x04\xff";

pub(super) struct Chunks<W> {
    compression: Compression,
    workers: Workers,
    chunk: Vec<u8>,
    chunk_bytes: usize,
    started: u64,
    /// The workers write too, so that a file that has gone quiet holds nothing but its last chunk.
    pending: VecDeque<Pending<io::Result<()>>>,
    file: Arc<Mutex<InOrder<W>>>,
}

/// Takes chunks in any order, and writes them in theirs.
struct InOrder<W> {
    out: W,
    flushes: bool,
    written: u64,
    early: BTreeMap<u64, Packed>,
    checksum: Hasher,
    text_bytes: u64,
}

#[derive(Default)]
struct Packed {
    bytes: Vec<u8>,
    /// Of the text, for the end of gzip.
    checksum: Hasher,
    text_bytes: u64,
}

impl<W: Write + Send + 'static> Chunks<W> {
    /// If it `flushes`, it does so to `out` after each chunk.
    pub fn new(
        compression: Compression,
        out: W,
        workers: &Workers,
        chunk_bytes: usize,
        flushes: bool,
    ) -> Self {
        let (early, checksum) = Default::default();
        let file = InOrder { out, flushes, written: 0, early, checksum, text_bytes: 0 };
        Self {
            compression,
            workers: workers.clone(),
            chunk: Vec::new(),
            chunk_bytes,
            started: 0,
            pending: VecDeque::new(),
            file: Arc::new(Mutex::new(file)),
        }
    }

    #[inline]
    pub fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        if bytes.len() > self.chunk.capacity().min(self.chunk_bytes) - self.chunk.len() {
            return self.write_across_chunks(bytes);
        }
        self.chunk.extend_from_slice(bytes);
        Ok(())
    }

    #[cold]
    fn write_across_chunks(&mut self, mut bytes: &[u8]) -> io::Result<()> {
        while !bytes.is_empty() {
            if self.chunk.len() == self.chunk_bytes {
                self.start_chunk(&self.workers.clone())?;
            }
            let room = self.chunk_bytes - self.chunk.len();
            let (now, later) = bytes.split_at(room.min(bytes.len()));
            self.chunk.reserve_exact(room);
            self.chunk.extend_from_slice(now);
            bytes = later;
        }
        Ok(())
    }

    fn start_chunk(&mut self, workers: &Workers) -> io::Result<()> {
        let (compression, number, file) = (self.compression, self.started, self.file.clone());
        let text = mem::take(&mut self.chunk);
        self.started += 1;
        self.pending.push_back(workers.start(move || {
            let packed = pack(compression, text, number == 0)?;
            file.lock().map_err(|_| lost_work())?.add(number, packed)
        }));
        self.wait_until(4 * (workers.threads() - 1))
    }

    fn wait_until(&mut self, pending: usize) -> io::Result<()> {
        let due = self.pending.len().saturating_sub(pending);
        self.pending.drain(..due).try_for_each(|chunk| chunk.wait()?)
    }

    pub fn flush(&mut self) -> io::Result<()> {
        // Even a file without text is valid in its compression.
        if !self.chunk.is_empty() || self.started == 0 {
            self.start_chunk(&Workers::default())?;
        }
        self.wait_until(0)?;
        self.file.lock().map_err(|_| lost_work())?.out.flush()
    }

    pub fn finish(mut self) -> io::Result<W> {
        self.flush()?;
        let file = Arc::into_inner(self.file).and_then(|file| file.into_inner().ok());
        let InOrder { mut out, checksum, text_bytes, .. } = file.ok_or_else(lost_work)?;
        match self.compression {
            Compression::Gzip => {
                let trailer = [checksum.finalize(), text_bytes as u32].map(u32::to_le_bytes);
                out.write_all(&[&deflate::END, trailer.as_flattened()].concat())?;
            }
            Compression::Bgzip => out.write_all(bgzf::END_MARKER)?,
            _ => {}
        }
        Ok(out)
    }
}

impl<W: Write> InOrder<W> {
    fn add(&mut self, number: u64, packed: Packed) -> io::Result<()> {
        self.early.insert(number, packed);
        while let Some(packed) = self.early.remove(&self.written) {
            self.out.write_all(&packed.bytes)?;
            self.written += 1;
            self.checksum.combine(&packed.checksum);
            self.text_bytes += packed.text_bytes;
        }
        if self.flushes { self.out.flush() } else { Ok(()) }
    }
}

fn pack(compression: Compression, text: Vec<u8>, is_first: bool) -> io::Result<Packed> {
    let mut packed = Packed { text_bytes: text.len() as u64, ..Packed::default() };
    match compression {
        Compression::None => packed.bytes = text,
        Compression::Gzip => {
            packed.bytes.reserve(text.len() / 2);
            packed.bytes.extend_from_slice(if is_first { GZIP_HEADER } else { &[] });
            deflate::compress(&text, false, &mut packed.bytes);
            packed.checksum.update(&text);
        }
        Compression::Bgzip => bgzf::compress(&text, &mut packed.bytes),
        // Each chunk is a stream of its own, and these formats allow those to be concatenated.
        Compression::Zstd | Compression::Bzip2 | Compression::Xz => {
            let mut encoder = compression.encoder(Vec::new())?;
            encoder.write_all(&text)?;
            packed.bytes = encoder.finish()?;
        }
    }
    Ok(packed)
}
