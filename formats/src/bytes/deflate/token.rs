//! Two literals, or a match, as the two codes that either is written with.

use std::{array, hint::select_unpredictable};

/// How many heads there can be, and how many tails.
pub(super) const KINDS: usize = 512;
const IS_MATCH: u32 = 1 << 8;

/// | bits | of literals | of a match |
/// | --- | --- | --- |
/// | 0 to 7 | the first | half its length |
/// | 8 | 0 | 1 |
/// | 9 to 16 | the second | its distance's symbol, once it is counted |
/// | 17 to 31 | 0 | its distance less one |
///
/// The head is bits 0 to 8, and the tail bits 8 to 16.
#[derive(Clone, Copy, Default)]
pub(super) struct Token(u32);

impl Token {
    #[inline(always)]
    pub fn literals([first, second]: [u8; 2]) -> Self {
        Self(u32::from(first) | u32::from(second) << 9)
    }

    #[inline(always)]
    pub fn copy(pairs: usize, distance: u16) -> Self {
        Self(pairs as u32 | IS_MATCH | u32::from(distance).wrapping_sub(1) << 17)
    }

    #[inline(always)]
    pub fn head(self) -> usize {
        self.0 as usize % KINDS
    }

    #[inline(always)]
    pub fn tail(self) -> usize {
        (self.0 >> 8) as usize % KINDS
    }

    /// Less one.
    #[inline(always)]
    pub fn distance(self) -> u32 {
        self.0 >> 17
    }
}

/// How often each head and each tail occurs.
pub(super) struct Counts {
    pub heads: [u32; KINDS],
    pub tails: [u32; KINDS],
}

impl Counts {
    /// Counts tokens, and gives each match its distance's symbol.
    #[inline(never)]
    pub fn of(tokens: &mut [Token]) -> Self {
        for token in &mut *tokens {
            token.0 |= distance_symbol(token.distance()) << 9;
        }
        // Sets take turns, so that a count is seldom waiting for its own last step.
        let mut sets = [(); 2].map(|()| Self { heads: [0; _], tails: [0; _] });
        let mut add = |at: usize, token: Token| {
            sets[at % 2].heads[token.head()] += 1;
            sets[at % 2].tails[token.tail()] += 1;
        };
        let (groups, rest) = tokens.as_chunks::<8>();
        groups.iter().for_each(|&group| (0..8).for_each(|at| add(at, group[at])));
        rest.iter().for_each(|&token| add(0, token));
        let [first, second] = &sets;
        Self {
            heads: array::from_fn(|at| first.heads[at] + second.heads[at]),
            tails: array::from_fn(|at| first.tails[at] + second.tails[at]),
        }
    }
}

/// As a float, a distance has the place of its highest bit and the next bit side by side, and those
/// are its symbol. Unlike a count of leading zeros, that is one vector instruction everywhere.
#[inline(always)]
fn distance_symbol(distance: u32) -> u32 {
    let symbol = ((distance as i32 as f32).to_bits() >> 22).wrapping_sub(2 * 127);
    select_unpredictable(distance < 2, distance, symbol)
}
