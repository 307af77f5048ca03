//! Letters, and the codes that kernels take in their place.

use swsieve_kernels::{
    CODES,
    cpu::{
        encode::{encode, symbol},
        simd::{Portable, Simd},
    },
};

/// Each IUPAC nucleotide code, at the index whose bits are its bases: A 1, C 2, G 4, T 8.
const IUPAC: &[u8; 16] = b".ACMGRSVTWYHKDBN";

/// Every character that a sequence may hold, case aside.
pub(super) const SYMBOLS: &[u8; 28] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZ*.";

/// The set of bases that a nucleotide letter stands for; `.` stands for none.
pub(super) fn bases(letter: u8) -> Option<u8> {
    let letter = match letter.to_ascii_uppercase() {
        b'U' => b'T',
        other => other,
    };
    IUPAC.iter().position(|&code| code == letter).map(|set| set as u8)
}

pub(super) fn letter_for(bases: u8) -> u8 {
    IUPAC[usize::from(bases)]
}

pub(super) fn complement(bases: u8) -> u8 {
    bases.reverse_bits() >> 4
}

/// The code of each symbol.
#[derive(Clone, Copy, Debug, Eq)]
pub(crate) struct Encoding {
    codes: [i8; CODES],
    /// Portable until [`Scoring::encode_with`](super::Scoring::encode_with) gives the engine's.
    pub simd: Simd,
}

/// Equal encodings give equal codes, with whatever instructions.
impl PartialEq for Encoding {
    fn eq(&self, other: &Self) -> bool {
        self.codes == other.codes
    }
}

impl Encoding {
    pub(super) fn new(code: impl Fn(u8) -> Option<u8>) -> Self {
        let mut codes = [-1; CODES];
        for &character in SYMBOLS {
            codes[usize::from(symbol(character))] = code(character).map_or(-1, |code| code as i8);
        }
        Self { codes, simd: Simd::Portable(Portable) }
    }

    /// For translation: A, C, G and T are 0 to 3, and every other nucleotide letter is 4.
    pub fn of_bases() -> Self {
        let code = |set: u8| if set.is_power_of_two() { set.ilog2() as u8 } else { 4 };
        Self::new(|letter| bases(letter).map(code))
    }

    /// Appends the codes of `letters`, or gives the place of the first one that has none.
    pub fn encode(&self, letters: &[u8], codes: &mut Vec<u8>) -> Result<(), usize> {
        let start = codes.len();
        if encode(self.simd, &self.codes, letters, codes) {
            return Ok(());
        }
        codes[start..].iter().position(|&code| code == u8::MAX).map_or(Ok(()), Err)
    }
}

/// How much of some text could be nucleotides.
pub(crate) struct Composition {
    pub letters: usize,
    /// A, C, G, T, U and N.
    pub plain: usize,
    pub all_iupac: bool,
}

impl Composition {
    pub fn of(text: &[u8]) -> Self {
        let mut counts = [0; CODES];
        for &character in text {
            counts[usize::from(symbol(character))] += 1;
        }
        let count = |character: &u8| counts[usize::from(symbol(*character))];
        Self {
            letters: text.len() - count(&b'.'),
            plain: b"ACGTUN".iter().map(count).sum(),
            all_iupac: SYMBOLS.iter().all(|letter| count(letter) == 0 || bases(*letter).is_some()),
        }
    }

    /// The rule by which `auto` reads the queries.
    pub fn suggests_dna(&self) -> bool {
        // Among so many bases, an odd letter is a mistake and not a sign of protein.
        (self.all_iupac && 2 * self.plain >= self.letters) || 10 * self.plain >= 9 * self.letters
    }

    /// Too long and too pure to be a protein by chance.
    pub fn is_plainly_dna(&self) -> bool {
        self.all_iupac && self.letters >= 20 && 10 * self.plain >= 9 * self.letters
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::check::cases::{Cases, encoded};

    #[test]
    fn each_instruction_set_gives_the_same_codes_and_finds_the_same_fault() {
        for (seed, simd) in (0..40).flat_map(|seed| Simd::available().map(move |s| (seed, s))) {
            let mut cases = Cases::new(seed);
            let mut scoring = cases.scoring();
            let mut letters = cases.letters(300);
            let one_by_one = letters.chunks(1).flat_map(|x| encoded(&scoring.target_encoding, x));
            let codes: Vec<u8> = one_by_one.collect();
            scoring.encode_with(simd);
            let encoding = &scoring.target_encoding;
            assert_eq!((encoding.simd, scoring.query_encoding(false).simd), (simd, simd));
            assert_eq!(encoded(encoding, &letters), codes);
            if scoring.dna {
                let at = cases.length(299);
                letters[at] = b'E';
                assert_eq!(encoding.encode(&letters, &mut vec![0; 3]), Err(at));
            }
        }
    }
}
