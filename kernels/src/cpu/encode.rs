//! Letters to codes, a vector at a time.

use std::vec::Vec;

use crate::{
    CODES,
    cpu::simd::{Isa, MAX_LANES, Simd, Vector},
    with_isa,
};

/// A character's place in a table: a letter's low five bits, in either case; `*` 27; `.` 28.
#[inline(always)]
pub fn symbol(character: u8) -> u8 {
    match character {
        b'*' => 27,
        b'.' => 28,
        letter => letter & 31,
    }
}

/// Appends `table[symbol(letter)]` for each letter, and says whether none of them was negative.
pub fn encode(simd: Simd, table: &[i8; CODES], letters: &[u8], codes: &mut Vec<u8>) -> bool {
    #[inline(always)]
    fn run<I: Isa>(isa: I, table: &[i8; CODES], letters: &[u8], codes: &mut Vec<u8>) -> bool {
        let (chunks, rest) = letters.as_chunks::<MAX_LANES>();
        let mut signs = I::I8::all(isa, 0);
        for chunk in chunks {
            let (mut symbols, mut found) = (*chunk, [0; MAX_LANES]);
            for character in &mut symbols {
                *character = symbol(*character);
            }
            for lane in (0..MAX_LANES).step_by(I::I8::LANES) {
                let vector = I::I8::lookup(isa, table, &symbols[lane..]);
                signs = signs.or(vector);
                vector.store(&mut found[lane..]);
            }
            codes.extend(found.iter().map(|code| code.cast_unsigned()));
        }
        let rest = rest.iter().map(|&letter| table[usize::from(symbol(letter))]);
        codes.extend(rest.clone().map(i8::cast_unsigned));
        rest.chain(signs.to_array()).all(|code| code >= 0)
    }
    codes.reserve(letters.len());
    with_isa!(simd, |isa| isa.enter(
        #[inline(always)]
        || run(isa, table, letters, codes)
    ))
}
