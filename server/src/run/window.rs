//! Claims the window of a zstd or xz decoder, which a few bytes of input can make 128 MiB.

use std::{
    io::{self, Read},
    sync::Arc,
};

use super::Run;

/// The window is named within so many bytes.
const HEAD_BYTES: usize = 48;

/// Bytes on their way to a decoder. Only the window of their first stream is seen.
pub(super) struct Windowed<R> {
    input: R,
    run: Arc<Run>,
    head: Vec<u8>,
    claimed: u64,
}

impl<R> Windowed<R> {
    pub fn new(input: R, run: &Arc<Run>) -> Self {
        Self { input, run: Arc::clone(run), head: Vec::new(), claimed: 0 }
    }
}

impl<R: Read> Read for Windowed<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.input.read(buffer)?;
        if self.claimed == 0 && self.head.len() < HEAD_BYTES {
            self.head.extend(&buffer[..count.min(HEAD_BYTES - self.head.len())]);
            if let Some(bytes) = window(&self.head) {
                // The decoder refuses a larger one.
                let bytes = bytes.min(swsieve_formats::Limits::default().decoder_bytes);
                self.run.memory.hold(bytes).map_err(|error| self.run.fail(error))?;
                self.claimed = bytes;
            }
        }
        Ok(count)
    }
}

impl<R> Drop for Windowed<R> {
    fn drop(&mut self) {
        self.run.memory.let_go(self.claimed);
    }
}

fn window(head: &[u8]) -> Option<u64> {
    match head {
        // RFC 8878, 3.1.1.1. A frame of one segment has its content's size for a window.
        [0x28, 0xb5, 0x2f, 0xfd, flags, rest @ ..] if flags & 0x20 != 0 => {
            let size =
                rest.get([0, 1, 2, 4][usize::from(flags & 3)]..)?.get(..1 << (flags >> 6))?;
            Some(size.iter().rev().fold(0, |size, &byte| size << 8 | u64::from(byte)))
        }
        [0x28, 0xb5, 0x2f, 0xfd, _, size, ..] => {
            Some((8 + u64::from(size & 7)) << (7 + (size >> 3)))
        }
        // After the stream's header, the first block names the LZMA2 filter and its dictionary.
        [0xfd, b'7', b'z', b'X', b'Z', ..] => {
            let size =
                head.get(14..)?.windows(3).find(|filter| filter[..2] == [0x21, 1])?[2] & 0x3f;
            Some((2 | u64::from(size & 1)) << (size / 2 + 11))
        }
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::window;

    #[test]
    fn windows_are_those_that_the_compressors_report() {
        let zstd = |rest: &[u8]| window(&[&[0x28, 0xb5, 0x2f, 0xfd], rest].concat());
        // `zstd --long=27` and `zstd -3` on a pipe, and `zstd` on a file of 100,000 bytes.
        assert_eq!(zstd(&[0x04, 0x88]), Some(128 << 20));
        assert_eq!(zstd(&[0x04, 0x58]), Some(2 << 20));
        assert_eq!(zstd(&[0xa4, 0xa0, 0x86, 0x01, 0x00]), Some(100_000));
        // `xz -9`.
        let xz = b"\xfd7zXZ\x00\x00\x04\xe6\xd6\xb4\x46\x02\x00\x21\x01\x1c";
        assert_eq!(window(xz), Some(64 << 20));
        assert_eq!((window(&xz[..16]), window(b">read")), (None, None));
    }
}
