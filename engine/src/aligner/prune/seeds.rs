//! Cuts a query into seeds, end to end, and finds where the target has them letter for letter.

use crate::params::scoring::Scoring;

/// A seed's letters fit one 128-bit word.
const LONGEST: usize = 16;
/// More places of one seed would only mislead a chain.
const MOST_PLACES: u8 = 8;
/// The filter's size. It keeps all but one in so many of the target's words from the table.
const FILTER_BITS_A_SEED: usize = 128;

pub(super) struct Seeds {
    /// The letters in each. Those after the query's last whole seed are in none.
    pub length: usize,
    /// For each seed, false only if the target has it nowhere.
    pub occurs: Vec<bool>,
    /// Where seeds that the query has only once start in the query and in the target, in the
    /// target's order.
    pub matches: Vec<(usize, usize)>,
}

/// A seed, and all later ones with the same letters.
#[derive(Clone, Copy, Default)]
struct Slot {
    /// Odd, unless the slot is empty.
    hash: u64,
    seed: u32,
    is_repeated: bool,
    places: u8,
}

impl Seeds {
    /// Seeds are just so long that about one in a hundred occurs by chance.
    pub fn find(scoring: &Scoring, query: &[u8], target: &[u8]) -> Self {
        let bits = query.len().max(target.len()).max(1).ilog2() as usize + 7;
        let length = bits.div_ceil(if scoring.dna { 2 } else { 4 }).min(LONGEST);
        Self::of_length(length, query, target)
    }

    pub fn of_length(length: usize, query: &[u8], target: &[u8]) -> Self {
        let count = query.len() / length;
        let size = |least: usize| least.next_power_of_two().max(64);
        let mut slots = vec![Slot::default(); size(count + count / 2)];
        let mut filter = vec![0u64; size(count * FILTER_BITS_A_SEED / 2) / 64];
        let (shift, mask) = (64 - (64 * filter.len()).ilog2(), u128::MAX >> (128 - 8 * length));

        let mut homes = Vec::with_capacity(count);
        for seed in 0..count {
            let hash = hash(word(&query[seed * length..]) & mask);
            let (bit, home) = ((hash >> shift) as usize, place(&slots, hash));
            filter[bit / 64] |= 1 << (bit % 64);
            match &mut slots[home] {
                slot if slot.hash == 0 => (slot.hash, slot.seed) = (hash, seed as u32),
                slot => slot.is_repeated = true,
            }
            homes.push(home);
        }

        let mut matches = Vec::new();
        for start in 0..(target.len() + 1).saturating_sub(length) {
            let hash = hash(word(&target[start..]) & mask);
            let bit = (hash >> shift) as usize;
            if filter[bit / 64] >> (bit % 64) & 1 == 0 {
                continue;
            }
            let home = place(&slots, hash);
            let slot = &mut slots[home];
            if slot.hash != 0 && slot.places < MOST_PLACES {
                slot.places += 1;
                if !slot.is_repeated {
                    matches.push((slot.seed as usize * length, start));
                }
            }
        }
        Self { length, occurs: homes.iter().map(|&home| slots[home].places > 0).collect(), matches }
    }

    fn occurring(&self) -> usize {
        self.occurs.iter().filter(|&&occurs| occurs).count()
    }
}

/// Whether DNA is plainly like the target on its other strand, and not on this one.
pub(crate) fn prefers_reverse(scoring: &Scoring, query: &[u8], target: &[u8]) -> bool {
    let reverse = Seeds::find(scoring, &scoring.reverse_complement(query), target);
    // At 85% identity, an eighth of the seeds or more are whole.
    let found = reverse.occurring();
    8 * found * reverse.length >= query.len().min(target.len())
        && 4 * Seeds::find(scoring, query, target).occurring() < found
}

/// The first 16 letters, or all and then zeros.
#[inline(always)]
fn word(letters: &[u8]) -> u128 {
    match letters.first_chunk() {
        Some(&first) => u128::from_le_bytes(first),
        None => letters.iter().rev().fold(0, |word, &code| word << 8 | u128::from(code)),
    }
}

/// Its high bits depend on every letter. Two words with one hash cost time, and change no result.
#[inline(always)]
fn hash(word: u128) -> u64 {
    let low = (word as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    low.wrapping_add(((word >> 64) as u64).wrapping_mul(0xc2b2_ae3d_27d4_eb4f)) | 1
}

/// The slot that has this hash, or else the empty one where it belongs.
#[inline(always)]
fn place(slots: &[Slot], hash: u64) -> usize {
    let mut place = (hash >> (64 - slots.len().trailing_zeros())) as usize;
    while slots[place].hash != 0 && slots[place].hash != hash {
        place = (place + 1) & (slots.len() - 1);
    }
    place
}
