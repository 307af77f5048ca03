//! A deflate encoder (RFC 1951) for reads.
//!
//! In bases and qualities, whether a match starts at a byte is a toss of a coin, and a general
//! encoder spends its time on branches that the processor guessed wrongly. This one has few: it
//! finds a match for every pair of bytes, walks over them greedily, and writes two literals or a
//! match by the same instructions. Taking bytes in pairs halves the work, for a few percent of size.

mod block;
mod huffman;
mod matches;
mod token;

use self::{block::Bits, matches::Matcher};

/// So much text gets a block, with codes of its own. It fits a stored block too.
pub(super) const BLOCK_TEXT: usize = 0xff00;
/// A last block with no text.
pub(super) const END: [u8; 2] = [3, 0];

/// Appends blocks that hold `text` and refer to nothing before it. They end on a byte, so that
/// more can follow, unless this `is_last`.
pub(super) fn compress(text: &[u8], is_last: bool, out: &mut Vec<u8>) {
    let (mut matcher, mut bits) = (Matcher::new(text), Bits::new(out));
    for start in (0..text.len()).step_by(BLOCK_TEXT) {
        let end = text.len().min(start + BLOCK_TEXT);
        let tokens = matcher.tokens(start..end);
        block::write(tokens, &text[start..end], is_last && end == text.len(), &mut bits);
    }
    if text.is_empty() || !is_last {
        block::write_stored(&[], is_last, &mut bits);
    }
    bits.align();
}

#[cfg(test)]
mod tests {
    use std::io::Read;

    use rand::{Rng, SeedableRng, rngs::SmallRng};

    use super::*;

    /// Stretches of noise over alphabets of any size and skew, and copies from any distance.
    fn text(rng: &mut SmallRng, length: usize) -> Vec<u8> {
        let (mut text, copies) = (Vec::new(), rng.random_range(0.0..1.0));
        let alphabet = [1, 2, 4, 40, 256][rng.random_range(0..5)];
        let is_skewed = rng.random_bool(0.3);
        while text.len() < length {
            let (most, farthest) =
                ([10, 600][rng.random_range(0..2)], 2 << rng.random_range(0..17));
            let count = rng.random_range(1..most);
            let distance = match rng.random_range(0..3) {
                0 => rng.random_range(32_766..32_771),
                _ => rng.random_range(1..farthest),
            };
            if distance <= text.len() && rng.random_bool(copies) {
                (0..count).for_each(|_| text.push(text[text.len() - distance]));
            } else if is_skewed {
                text.extend((0..count).map(|_| rng.random::<u32>().trailing_zeros() as u8));
            } else {
                text.extend((0..count).map(|_| rng.random_range(0..alphabet) as u8));
            }
        }
        text.truncate(length);
        text
    }

    #[test]
    fn another_decoder_gives_the_text_back_and_it_hardly_grows() {
        let mut rng = SmallRng::seed_from_u64(1);
        let around_block = (BLOCK_TEXT - 2..BLOCK_TEXT + 10).chain([150_000; 8]);
        for length in (0..300).chain(4090..4110).chain(around_block) {
            let texts = [text(&mut rng, length), text(&mut rng, length % 50)];
            let (mut packed, mut unpacked) = (Vec::new(), Vec::new());
            compress(&texts[0], false, &mut packed);
            assert!(packed.len() <= length + 6 * (length / BLOCK_TEXT + 2));
            compress(&texts[1], true, &mut packed);
            let mut decoder = flate2::bufread::DeflateDecoder::new(&packed[..]);
            decoder.read_to_end(&mut unpacked).unwrap();
            assert!(unpacked == texts.concat() && decoder.into_inner().is_empty(), "{length}");
        }
    }

    #[test]
    fn bases_take_under_three_bits_and_repeats_next_to_none() {
        let mut rng = SmallRng::seed_from_u64(2);
        let bases: Vec<u8> = (0..100_000).map(|_| b"ACGT"[rng.random_range(0..4)]).collect();
        for (text, most) in [(bases[..1000].repeat(100), 1500), (bases, 35_000)] {
            let mut packed = Vec::new();
            compress(&text, true, &mut packed);
            assert!(packed.len() < most, "{}", packed.len());
        }
    }
}
