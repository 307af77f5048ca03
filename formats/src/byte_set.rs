//! Finds the end of a run of letters or of visible characters, sixteen bytes at a time.

const CHUNK: usize = 16;

/// The bytes that lie in a range once the bits of `fold` are set.
#[derive(Clone, Copy)]
pub(crate) struct ByteSet {
    fold: u8,
    first: u8,
    count: u8,
}

/// A to Z, in either case.
pub(crate) const ALPHABETIC: ByteSet = ByteSet { fold: 0x20, first: b'a', count: 26 };
/// `!` to `~`: what qualities and most ids consist of.
pub(crate) const VISIBLE: ByteSet = ByteSet { fold: 0, first: b'!', count: 94 };

impl ByteSet {
    /// How many of the first bytes are in the set.
    #[inline(always)]
    pub fn run(self, bytes: &[u8]) -> usize {
        let Some(last) = bytes.last_chunk() else { return self.run_bytewise(bytes) };
        for (at, chunk) in bytes.as_chunks().0.iter().enumerate() {
            if let Some(lane) = self.first_outside(chunk) {
                return at * CHUNK + lane;
            }
        }
        self.first_outside(last).map_or(bytes.len(), |lane| bytes.len() - CHUNK + lane)
    }

    #[inline(always)]
    pub fn has_all(self, bytes: &[u8]) -> bool {
        self.run(bytes) == bytes.len()
    }

    #[inline(always)]
    fn has(self, byte: u8) -> bool {
        (byte | self.fold).wrapping_sub(self.first) < self.count
    }

    #[inline(always)]
    fn run_bytewise(self, bytes: &[u8]) -> usize {
        bytes.iter().take_while(|&&byte| self.has(byte)).count()
    }

    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    fn first_outside(self, chunk: &[u8; CHUNK]) -> Option<usize> {
        use std::arch::x86_64::*;
        // SAFETY: every x86-64 CPU has SSE2, and the load reads the chunk's sixteen bytes.
        let outside = unsafe {
            let splat = |byte: u8| _mm_set1_epi8(byte as i8);
            let folded = _mm_or_si128(_mm_loadu_si128(chunk.as_ptr().cast()), splat(self.fold));
            let offset = _mm_sub_epi8(folded, splat(self.first));
            // The top bit ends up set where the offset is at least the count.
            _mm_movemask_epi8(_mm_adds_epu8(offset, splat(128 - self.count)))
        };
        (outside != 0).then(|| outside.trailing_zeros() as usize)
    }

    #[cfg(not(target_arch = "x86_64"))]
    #[inline(always)]
    fn first_outside(self, chunk: &[u8; CHUNK]) -> Option<usize> {
        // Without an early exit, this vectorises.
        let inside = chunk.iter().fold(true, |inside, &byte| inside & self.has(byte));
        (!inside).then(|| self.run_bytewise(chunk))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_run_ends_at_any_other_byte_in_any_place() {
        for byte in 0..=u8::MAX {
            for (length, place) in [(5, 3), (16, 0), (16, 15), (40, 17), (40, 39)] {
                let mut bytes = vec![b'A'; length];
                bytes[place] = byte;
                let run = |inside| if inside { length } else { place };
                assert_eq!(ALPHABETIC.run(&bytes), run(byte.is_ascii_alphabetic()));
                assert_eq!(VISIBLE.run(&bytes), run(byte.is_ascii_graphic()));
            }
        }
    }
}
