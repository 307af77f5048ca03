//! Letters, and the codes that kernels take in their place.

use swsieve_kernels::{
    CODES,
    cpu::{
        encode::{encode, symbol},
        simd::Simd,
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
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Encoding([i8; CODES]);

impl Encoding {
    pub(super) fn new(code: impl Fn(u8) -> Option<u8>) -> Self {
        let mut codes = [-1; CODES];
        for &character in SYMBOLS {
            codes[usize::from(symbol(character))] = code(character).map_or(-1, |code| code as i8);
        }
        Self(codes)
    }

    /// Appends the codes of `letters`, or gives the place of the first one that has none.
    pub fn encode(&self, letters: &[u8], codes: &mut Vec<u8>) -> Result<(), usize> {
        let start = codes.len();
        if encode(Simd::best(), &self.0, letters, codes) {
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
        self.all_iupac && 2 * self.plain >= self.letters
    }

    /// Too long and too pure to be a protein by chance.
    pub fn is_plainly_dna(&self) -> bool {
        self.all_iupac && self.letters >= 20 && 10 * self.plain >= 9 * self.letters
    }
}
