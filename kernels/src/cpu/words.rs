//! The word that starts at each letter of a target, and a filter that says which may be wanted.
//!
//! Each step is a plain loop over a chunk, which the compiler turns into vectors.
//!
//! `word(i) = sum of class(letter[i + k]) << bits * (q - 1 - k)`, for k below q. With A, C, G and T as
//! 0 to 3, the words of 3 letters in ACGTA are `[0b00_01_10, 0b01_10_11, 0b10_11_00]`.

use std::{boxed::Box, vec, vec::Vec};

use super::simd::{Isa, MAX_LANES, Simd, Vector, set_bits};
use crate::{CODES, with_isa};

/// So many words are worked out at once. Their buffers fit the first-level cache.
pub const CHUNK: usize = 1024;
/// The most letters in a word.
pub const LONGEST_WORD: usize = 16;

/// How letters make a word: the class of each in a few bits, with the first letter highest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Spelling {
    /// The class of each code.
    pub classes: [i8; CODES],
    /// The bits of a class, at most 8.
    pub bits: u32,
    /// The letters of a word, which has at most 32 bits.
    pub letters: usize,
}

/// Works out words, a chunk at a time.
pub struct Speller {
    simd: Simd,
    spelling: Spelling,
    buffers: Box<Buffers>,
}

#[repr(align(64))]
struct Buffers {
    classes: [i8; CHUNK + MAX_LANES],
    /// The four letters from each on.
    fours: [u32; CHUNK + LONGEST_WORD],
    words: [u32; CHUNK],
}

impl Speller {
    /// For one spelling.
    pub fn new(simd: Simd, spelling: Spelling) -> Self {
        let (classes, fours, words) = ([0; _], [0; _], [0; _]);
        Self { simd, spelling, buffers: Box::new(Buffers { classes, fours, words }) }
    }

    /// The words at the first `count` of some codes, which is at most [`CHUNK`]. Past the end of the
    /// codes, a word goes on with the class of code 0.
    pub fn spell(&mut self, codes: &[u8], count: usize) -> &[u32] {
        with_isa!(self.simd, |isa| self.spell_on(isa, codes, count));
        &self.buffers.words[..count]
    }

    fn spell_on<I: Isa>(&mut self, isa: I, codes: &[u8], count: usize) {
        let Spelling { classes: table, bits, letters } = self.spelling;
        let Buffers { classes, fours, words } = &mut *self.buffers;
        let (lanes, count) = (I::I8::LANES, count.next_multiple_of(LONGEST_WORD));
        isa.enter(
            #[inline(always)]
            || {
                for start in (0..count + 2 * LONGEST_WORD).step_by(lanes) {
                    let (rest, mut last) = (codes.get(start..).unwrap_or_default(), [0; MAX_LANES]);
                    if rest.len() < lanes {
                        last[..rest.len()].copy_from_slice(rest);
                    }
                    let codes = if rest.len() < lanes { &last[..] } else { rest };
                    I::I8::lookup(isa, &table, codes).store(&mut classes[start..]);
                }

                let from =
                    |offset: usize| classes[offset..].iter().map(|&class| u32::from(class as u8));
                let each = from(0).zip(from(1)).zip(from(2)).zip(from(3));
                for (four, (((a, b), c), d)) in fours[..count + LONGEST_WORD].iter_mut().zip(each) {
                    *four = ((a << bits | b) << bits | c) << bits | d;
                }

                // Fours that overlap agree in the bits that they share.
                let (last, surplus) = (letters.saturating_sub(4), 4usize.saturating_sub(letters));
                let from = |offset: usize| {
                    let shift = (last - offset) as u32 * bits;
                    fours[offset..].iter().map(move |four| four << shift)
                };
                let each = from(0).zip(from(last.min(4))).zip(from(last.min(8))).zip(from(last));
                for (word, (((a, b), c), d)) in words[..count].iter_mut().zip(each) {
                    *word = (a | b | c | d) >> (surplus as u32 * bits);
                }
            },
        );
    }
}

/// A Bloom filter in which a word sets three bits of one cell, so that a look-up reads memory once.
/// With a cell for each word, it lets about 0.4% of the others through.
pub struct Filter {
    hasher: Hasher,
    cells: Vec<u32>,
}

#[derive(Clone, Copy)]
struct Hasher {
    multiplier: u32,
    /// The bits of a hash that its cell ignores.
    shift: u32,
    /// Where in a second hash each of the three bits is named.
    remixer: u32,
    fields: [u32; 3],
}

impl Hasher {
    #[inline(always)]
    fn hash(self, word: u32) -> u32 {
        word.wrapping_mul(self.multiplier)
    }

    #[inline(always)]
    fn bits(self, hash: u32) -> u32 {
        let [a, b, c] = self.fields;
        let bit = |field: u32| 1 << ((hash.wrapping_mul(self.remixer) >> field) % 32);
        bit(a) | bit(b) | bit(c)
    }
}

/// What [`Filter::pass`] works in.
#[repr(align(64))]
pub struct Scratch {
    places: [u32; CHUNK],
    cells: [i32; CHUNK],
}

impl Default for Scratch {
    fn default() -> Self {
        Self { places: [0; _], cells: [0; _] }
    }
}

impl Filter {
    /// For about `2^size` words of `word_bits` bits.
    pub fn new(word_bits: u32, size: u32) -> Self {
        // An odd factor shuffles the words without merging any.
        let multiplier = 0x9E37_79B1 << (32 - word_bits);
        let (size, exact) = (size.max(1), word_bits.saturating_sub(5).max(1));
        let hasher = if size < exact {
            Hasher { multiplier, shift: 32 - size, remixer: 0x85EB_CA6B, fields: [27, 22, 17] }
        } else {
            // Each possible word can have a bit of its own.
            Hasher { multiplier, shift: 32 - exact, remixer: 1, fields: [27 - exact; 3] }
        };
        Self { hasher, cells: vec![0; 1 << (32 - hasher.shift)] }
    }

    /// Different words have different hashes, whose top bits are well mixed.
    #[inline]
    pub fn hash(&self, word: u32) -> u32 {
        self.hasher.hash(word)
    }

    /// Lets the word with this hash through.
    #[inline]
    pub fn insert(&mut self, hash: u32) {
        self.cells[(hash >> self.hasher.shift) as usize] |= self.hasher.bits(hash);
    }

    /// The memory that it holds.
    pub fn bytes(&self) -> usize {
        size_of_val(&self.cells[..])
    }

    /// Appends the place and the hash of each word that it lets through, of at most [`CHUNK`].
    pub fn pass(
        &self,
        simd: Simd,
        words: &[u32],
        scratch: &mut Scratch,
        passed: &mut Vec<(u32, u32)>,
    ) {
        with_isa!(simd, |isa| self.pass_on(isa, words, scratch, passed));
    }

    fn pass_on<I: Isa>(
        &self,
        isa: I,
        words: &[u32],
        scratch: &mut Scratch,
        passed: &mut Vec<(u32, u32)>,
    ) {
        let (hasher, Scratch { places, cells }) = (self.hasher, scratch);
        let places = &mut places[..words.len()];
        isa.enter(
            #[inline(always)]
            || {
                for (place, &word) in places.iter_mut().zip(words) {
                    *place = hasher.hash(word) >> hasher.shift;
                }
            },
        );
        // Compiled for the plain CPU: gather instructions are slower than this on many.
        let filter = &self.cells[..];
        for (cell, &place) in cells.iter_mut().zip(&*places) {
            // SAFETY: a place has `32 - shift` bits, and `new` made a cell for each such number.
            *cell = unsafe { *filter.get_unchecked(place as usize) } as i32;
        }
        cells[words.len()..].fill(0);
        isa.enter(
            #[inline(always)]
            || {
                for (cell, &word) in cells.iter_mut().zip(words) {
                    *cell = i32::from(hasher.bits(hasher.hash(word)) & !*cell as u32 == 0);
                }
                let zero = I::I32::all(isa, 0);
                for (first, cells) in
                    (0..words.len()).step_by(MAX_LANES).zip(cells.as_chunks::<MAX_LANES>().0)
                {
                    let mut set = 0;
                    for lane in (0..MAX_LANES).step_by(I::I32::LANES) {
                        set |= I::I32::bits(I::I32::load(isa, &cells[lane..]).gt(zero)) << lane;
                    }
                    for at in set_bits(set) {
                        passed.push(((first + at) as u32, hasher.hash(words[first + at])));
                    }
                }
            },
        );
    }
}

/// Starts to bring an item into the cache, if there is one at that place.
#[inline(always)]
pub fn prefetch<T>(items: &[T], place: usize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 CPU has the instruction, which reads nothing and faults at no address.
    unsafe {
        use core::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(items.as_ptr().wrapping_add(place).cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (items, place);
}
