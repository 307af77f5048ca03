//! Transposes sequences into bit planes: a word for each base at each position.

use core::{array, ops::Range};
use std::vec::Vec;

use super::{Word, WordIsa, word::PART};
use crate::cell::bpbc::bits::select;

/// The most target positions transposed at once, which bounds memory.
pub(super) const CHUNK: usize = 2048;

/// The codes of the four single bases.
const BASES: [usize; 4] = [1, 2, 4, 8];

pub(super) struct Planes<'a, I: WordIsa> {
    isa: I,
    sequences: Vec<&'a [u8]>,
    longest: usize,
    /// The positions that `matching` describes.
    positions: Range<usize>,
    /// For each set of bases, the lanes that have one of them at each position.
    matching: [Vec<I::Word>; 16],
    /// Bit `code` is set if `matching[code]` is up to date.
    ready: u16,
}

impl<'a, I: WordIsa> Planes<'a, I> {
    pub fn new(isa: I) -> Self {
        let matching = Default::default();
        Self { isa, sequences: Vec::new(), longest: 0, positions: 0..0, matching, ready: 0 }
    }

    pub fn replace(&mut self, sequences: impl IntoIterator<Item = &'a [u8]>) {
        self.sequences.clear();
        self.sequences.extend(sequences);
        assert!(self.count() <= 8 * I::Word::BYTES, "more sequences than lanes");
        self.longest = self.sequences.iter().map(|codes| codes.len()).max().unwrap_or(0);
        self.positions = 0..0;
    }

    pub fn count(&self) -> usize {
        self.sequences.len()
    }

    pub fn longest(&self) -> usize {
        self.longest
    }

    /// Makes these positions the current ones. Those past a sequence's end are blank.
    pub fn transpose(&mut self, positions: Range<usize>) {
        if positions == self.positions {
            return;
        }
        let bytes = I::Word::BYTES;
        let length = positions.len().next_multiple_of(bytes);
        let mut planes =
            self.matching.get_disjoint_mut(BASES).expect("distinct codes").map(|plane| {
                plane.resize(length.max(plane.len()), self.isa.zero());
                &mut plane[..length]
            });
        let (isa, sequences) = (self.isa, &self.sequences);
        isa.enter(
            #[inline(always)]
            || {
                // A few sequences at a time, so that the prefetcher can follow them all.
                for part in 0..bytes / PART {
                    let sequences = sequences.get(part * 8 * PART..).unwrap_or(&[]);
                    for offset in (0..length).step_by(bytes) {
                        let gathered = gather_bits(isa, sequences, positions.start + offset);
                        for (words, plane) in gathered.iter().zip(&mut planes) {
                            scatter_bytes(words, &mut plane[offset..offset + bytes], part);
                        }
                    }
                }
            },
        );
        self.positions = positions;
        self.ready = BASES.iter().map(|code| 1 << code).sum();
    }

    /// The planes of A, C, G and T at the current positions.
    pub fn bases(&self) -> [&[I::Word]; 4] {
        BASES.map(|code| &self.matching[code][..self.positions.len()])
    }

    /// For each code that `query` uses, the lanes that it matches at the current positions.
    pub fn matching(&mut self, query: &[u8]) -> &[Vec<I::Word>; 16] {
        let used = query.iter().fold(0, |used, code| used | 1 << (code % 16));
        for code in (0..16).filter(|code| (used & !self.ready) >> code & 1 == 1) {
            let mut union = core::mem::take(&mut self.matching[code]);
            union.clear();
            self.isa.enter(
                #[inline(always)]
                || {
                    union.resize(self.positions.len(), self.isa.zero());
                    for base in BASES.into_iter().filter(|base| code & base != 0) {
                        for (word, &plane) in union.iter_mut().zip(&self.matching[base]) {
                            *word = *word | plane;
                        }
                    }
                },
            );
            self.matching[code] = union;
        }
        self.ready |= used;
        &self.matching
    }
}

/// For each base, and for each eight of the first `8 * PART` sequences, a word whose byte k has
/// a bit for each of those that has the base at position `start + k`.
#[inline(always)]
fn gather_bits<I: WordIsa>(isa: I, sequences: &[&[u8]], start: usize) -> [[I::Word; PART]; 4] {
    let mut gathered = [[isa.zero(); PART]; 4];
    let (odd_bits, odd_pairs) = (isa.splat(0xAA), isa.splat(0xCC));
    for (byte, eight) in sequences.chunks(8).take(PART).enumerate() {
        let mut codes = [isa.zero(); 8];
        for (lane, codes) in codes.iter_mut().enumerate() {
            if let Some(rest) = eight.get(lane).and_then(|sequence| sequence.get(start..)) {
                *codes = isa.load(rest);
            }
        }
        // Two codes fit a byte. Each half then transposes as a 4 x 4 matrix of bits.
        let mut words = [isa.zero(); 4];
        for lane in 0..4 {
            words[lane] = codes[lane] | codes[lane + 4].shift_up(4);
        }
        for (shift, mask, pairs) in [(2, odd_pairs, [0, 1]), (1, odd_bits, [0, 2])] {
            for first in pairs {
                let (low, high) = (words[first], words[first + shift]);
                words[first] = select(mask, high.shift_up(shift), low);
                words[first + shift] = select(mask, high, low.shift_down(shift));
            }
        }
        for base in 0..4 {
            gathered[base][byte] = words[base];
        }
    }
    gathered
}

/// Writes byte k of all the `words`, side by side, to one part of `positions[k]`.
#[inline(always)]
fn scatter_bytes<W: Word>(words: &[W; PART], positions: &mut [W], part: usize) {
    let words = shuffled(&shuffled(&shuffled(&shuffled(words))));
    for (index, word) in words.iter().enumerate() {
        for (from, &bytes) in word.parts().iter().enumerate() {
            positions[from * PART + index].parts_mut()[part] = bytes;
        }
    }
}

/// One round of a byte transposition: it rotates the bits of each byte's word and place.
#[inline(always)]
fn shuffled<W: Word>(words: &[W; PART]) -> [W; PART] {
    let mut zipped = array::repeat(words[0]);
    for index in 0..PART / 2 {
        [zipped[2 * index], zipped[2 * index + 1]] = words[index].zip(words[index + PART / 2]);
    }
    zipped
}
