//! Bit transposition by swapping squares (Warren, "Hacker's Delight"), between a value a word and
//! bit planes.

/// Swaps the two off-diagonal squares of side `SIDE` within each square of twice that side.
#[inline(always)]
fn swap_squares<const SIDE: usize>(words: &mut [u32; 32]) {
    let low_columns = u32::MAX / ((1 << SIDE) + 1);
    for pair in 0..16 {
        let upper = pair / SIDE * 2 * SIDE + pair % SIDE;
        let differing = (words[upper] >> SIDE ^ words[upper + SIDE]) & low_columns;
        words[upper] ^= differing << SIDE;
        words[upper + SIDE] ^= differing;
    }
}

/// Moves bit j of word i to bit i of word j. It is its own inverse.
///
/// If word i holds eight 4-bit codes of sequence i, the first lowest, then words `4k..4k + 4`
/// become the planes of letter k.
#[inline(always)]
pub fn transpose(words: &mut [u32; 32]) {
    swap_squares::<16>(words);
    swap_squares::<8>(words);
    swap_squares::<4>(words);
    swap_squares::<2>(words);
    swap_squares::<1>(words);
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_bit_lands_in_its_mirror_place() {
        for (word, bit) in (0..32).flat_map(|word| (0..32).map(move |bit| (word, bit))) {
            let (mut words, mut expected) = ([0; 32], [0; 32]);
            words[word] = 1 << bit;
            expected[bit] = 1 << word;
            super::transpose(&mut words);
            assert_eq!(words, expected);
        }
    }
}
