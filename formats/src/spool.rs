use std::{
    borrow::BorrowMut,
    io::{self, BufRead, BufReader, Read, Write},
    ops::Range,
};

use crate::TemporaryFile;

const READ_BYTES: usize = 64 << 10;

/// Bytes that must wait: in memory while they are few, then in a temporary file without a name.
///
/// ```
/// use std::io::Write;
///
/// let mut spool = swsieve_formats::Spool::new();
/// spool.write_all(b"later")?;
/// let mut out = Vec::new();
/// spool.drain_into(&mut out)?;
/// assert_eq!((&out[..], spool.len()), (&b"later"[..], 0));
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Debug)]
pub struct Spool {
    memory: usize,
    /// The earlier bytes.
    file: TemporaryFile,
    in_file: u64,
    /// The later bytes.
    tail: Vec<u8>,
}

impl Default for Spool {
    fn default() -> Self {
        Self::new()
    }
}

impl Spool {
    /// A spool that holds up to 4 MiB in memory.
    pub fn new() -> Self {
        Self::with_memory(4 << 20)
    }

    /// A spool that holds up to so many bytes in memory.
    pub fn with_memory(bytes: usize) -> Self {
        Self { memory: bytes, file: TemporaryFile::default(), in_file: 0, tail: Vec::new() }
    }

    /// How many bytes it holds.
    pub fn len(&self) -> u64 {
        self.in_file + self.tail.len() as u64
    }

    /// Whether it holds no byte.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Drops its bytes.
    pub fn clear(&mut self) {
        (self.file, self.in_file) = Default::default();
        self.tail.clear();
    }

    /// Adds bytes, and gives their place for [`get`](Self::get).
    pub fn push(&mut self, bytes: &[u8]) -> io::Result<Range<u64>> {
        let start = self.len();
        self.write_all(bytes)?;
        Ok(start..self.len())
    }

    /// A copy of the bytes at a place.
    pub fn get(&mut self, place: Range<u64>) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; (place.end - place.start) as usize];
        Cursor { spool: self, place: place.start }.read_exact(&mut bytes)?;
        Ok(bytes)
    }

    /// Moves its bytes to `out`, and is ready for more.
    pub fn drain_into(&mut self, out: &mut (impl Write + ?Sized)) -> io::Result<()> {
        if self.in_file > 0 {
            io::copy(&mut self.reader(), out)?;
        } else {
            out.write_all(&self.tail)?;
        }
        self.clear();
        Ok(())
    }

    /// Its bytes, from the first. It keeps them.
    pub fn reader(&mut self) -> impl BufRead + Send + '_ {
        let capacity = self.len().min(READ_BYTES as u64) as usize;
        BufReader::with_capacity(capacity, Cursor { spool: self, place: 0 })
    }

    /// Its bytes, from the first, for a caller that has a buffer of its own.
    pub fn into_reader(self) -> impl Read + Send {
        Cursor { spool: self, place: 0 }
    }

    fn spill(&mut self, more: &[u8]) -> io::Result<()> {
        if !self.tail.is_empty() {
            self.file.write_at(self.in_file, &self.tail)?;
            self.in_file = self.len();
            self.tail.clear();
        }
        self.file.write_at(self.in_file, more)?;
        self.in_file += more.len() as u64;
        Ok(())
    }
}

impl Write for Spool {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.tail.len() + bytes.len() <= self.memory {
            self.tail.extend_from_slice(bytes);
        } else {
            self.spill(bytes)?;
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

struct Cursor<S> {
    spool: S,
    place: u64,
}

impl<S: BorrowMut<Spool>> Read for Cursor<S> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let Spool { file, in_file, tail, .. } = self.spool.borrow_mut();
        let count = if self.place < *in_file {
            let count = (*in_file - self.place).min(out.len() as u64) as usize;
            file.read_at(self.place, &mut out[..count])?;
            count
        } else {
            tail.get((self.place - *in_file) as usize..).unwrap_or_default().read(out)?
        };
        self.place += count as u64;
        Ok(count)
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng, rngs::SmallRng};

    use super::*;

    #[test]
    fn bytes_come_back_from_any_place_whatever_has_spilled() {
        let mut rng = SmallRng::seed_from_u64(1);
        for memory in [0, 1, 100, 1 << 20] {
            let (mut spool, mut sent) = (Spool::with_memory(memory), Vec::new());
            for _ in 0..200 {
                let more: Vec<u8> = (0..rng.random_range(0..70)).map(|_| rng.random()).collect();
                let place = spool.push(&more).unwrap();
                assert_eq!(spool.get(place).unwrap(), more);
                assert!(spool.tail.len() <= memory);
                sent.extend(more);
                let start = rng.random_range(0..=sent.len());
                let end = rng.random_range(start..=sent.len());
                assert_eq!(spool.get(start as u64..end as u64).unwrap(), sent[start..end]);
            }
            assert!(spool.get(0..spool.len() + 1).is_err());
            let (mut kept, mut taken) = (Vec::new(), Vec::new());
            spool.reader().read_to_end(&mut kept).unwrap();
            spool.into_reader().read_to_end(&mut taken).unwrap();
            assert!(kept == sent && taken == sent);
        }
    }
}
