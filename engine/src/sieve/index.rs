//! Where each word of a set of targets occurs.
//!
//! It is a counting sort of the places by their words. For ACAC and words of two letters, `places` is
//! `[0 2 1 3]`: AC at 0 and 2, then CA at 1, and the last C, which is filled up with A, at 3.

use std::ops::Range;

use swsieve_kernels::cpu::words::{CHUNK, Speller, Spelling, prefetch};

use super::{Sieve, large::zeros, pieces::Word};
use crate::{Error, device::CodesKey, forms::Form};

/// So many places can be read from any one on, so that short lists are copied without a branch.
pub(super) const OVERREAD: usize = 8;
/// However few the letters, words may have so many bits.
const LEAST_BITS: u32 = 16;
/// Places are dealt into piles by so many of their words' first bits, and then put in order pile by
/// pile, within the cache.
const PILE_BITS: u32 = 8;
/// So many more wait beside each place meanwhile. Tests have small indexes, and so fewer.
const REST_BITS: u32 = if cfg!(test) { 3 } else { u16::BITS };

/// It takes 4 bytes a letter for the places, and up to 5 for the words.
pub(crate) struct WordIndex {
    spelling: Spelling,
    /// Where each word's places start, and where the last one's end.
    starts: Vec<u32>,
    pub(super) places: Vec<u32>,
}

impl Form for WordIndex {
    type Key = (CodesKey, Spelling);

    fn bytes(&self) -> usize {
        size_of_val(&self.starts[..]) + size_of_val(&self.places[..])
    }
}

impl Sieve<'_> {
    /// How an index of so many letters spells its words, unless they are too many to number.
    pub fn index_spelling(&self, letters: usize) -> Option<Spelling> {
        let bits =
            (letters + letters / 4).max(1).ilog2().max(LEAST_BITS.min(letters.max(1).ilog2() + 6));
        let word = ((bits / self.letters.bits) as usize).clamp(1, self.letters.longest_word());
        (letters < u32::MAX as usize - (1 << 29)).then(|| self.letters.spelling(word))
    }
}

impl WordIndex {
    pub fn new(sieve: &Sieve<'_>, spelling: Spelling, codes: &[u8]) -> Result<Self, Error> {
        let bits = spelling.bits * spelling.letters as u32;
        let low_bits = bits.saturating_sub(PILE_BITS);
        let mut speller = Speller::new(sieve.simd, spelling);
        let mut each_chunk = |visit: &mut dyn FnMut(u32, &[u32])| {
            for start in (0..codes.len()).step_by(CHUNK) {
                sieve.audience.check()?;
                visit(start as u32, speller.spell(&codes[start..], CHUNK.min(codes.len() - start)));
            }
            Ok::<_, Error>(())
        };
        let mut piles = vec![0u32; (1 << (bits - low_bits)) + 1];
        each_chunk(&mut |_, words| {
            words.iter().for_each(|word| piles[(word >> low_bits) as usize + 1] += 1)
        })?;
        (1..piles.len()).for_each(|pile| piles[pile] += piles[pile - 1]);

        // The rest of each word waits beside its place, which spares a read of the codes at random.
        let (mut places, mut rests) = (zeros(codes.len() + OVERREAD), zeros::<u16>(codes.len()));
        let (mut next, kept_bits) = (piles.clone(), low_bits.min(REST_BITS));
        each_chunk(&mut |first, words| {
            for (place, word) in (first..).zip(words) {
                let next = &mut next[(word >> low_bits) as usize];
                (places[*next as usize], rests[*next as usize]) =
                    (place, (word >> (low_bits - kept_bits)) as u16);
                *next += 1;
            }
        })?;

        let mut starts = zeros::<u32>((1 << bits) + 1);
        let (mut dealt, mask) = (Vec::new(), (1 << low_bits) - 1);
        // In a large index, the last letters of a word do not fit there.
        let missing = (low_bits - kept_bits).div_ceil(spelling.bits) as usize;
        for (pile, bounds) in piles.windows(2).enumerate() {
            sieve.audience.check()?;
            let own = bounds[0] as usize..bounds[1] as usize;
            dealt.clear();
            dealt.extend(own.clone().map(|at| {
                let (place, rest) = (places[at], u32::from(rests[at]) << (low_bits - kept_bits));
                let end = place as usize + spelling.letters;
                if missing > 0 {
                    prefetch(
                        codes,
                        places[(at + OVERREAD).min(codes.len())] as usize + spelling.letters - 1,
                    );
                }
                let class = |at: usize| {
                    spelling.classes[usize::from(codes.get(at).copied().unwrap_or(0))] as u32
                };
                let last =
                    (end - missing..end).fold(0, |word, at| word << spelling.bits | class(at));
                ((rest | last) & mask, place)
            }));
            let starts = &mut starts[pile << low_bits..][..1 << low_bits];
            dealt.iter().for_each(|&(rest, _)| starts[rest as usize] += 1);
            let mut end = bounds[0];
            for start in starts.iter_mut() {
                end += *start;
                *start = end;
            }
            for &(rest, place) in dealt.iter().rev() {
                starts[rest as usize] -= 1;
                places[starts[rest as usize] as usize] = place;
            }
        }
        starts[1 << bits] = codes.len() as u32;
        Ok(Self { spelling, starts, places })
    }

    /// The letters of its words.
    pub fn letters(&self) -> usize {
        self.spelling.letters
    }

    /// Where the places of each word lie in `places`. Reads from memory overlap if the words are many.
    pub(super) fn find(&self, words: &[Word], lists: &mut Vec<Range<u32>>) {
        let bounds = |word: &Word| {
            let open = self.spelling.bits * (self.spelling.letters as u32 - word.letters);
            ((word.classes as usize) << open, (word.classes as usize + 1) << open)
        };
        words.iter().for_each(|word| prefetch(&self.starts, bounds(word).0));
        lists.clear();
        lists.extend(words.iter().map(bounds).map(|(first, end)| {
            prefetch(&self.places, self.starts[first] as usize);
            prefetch(&self.places, self.starts[first] as usize + OVERREAD - 1);
            self.starts[first]..self.starts[end]
        }));
    }
}
