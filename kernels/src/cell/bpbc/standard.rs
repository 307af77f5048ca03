//! A filter with the standard scoring (2, -3, gaps of 5 + 2k) wired in, at about half the gates.
//!
//! A gap never needs to open after a mismatch, as swapping the two loses nothing. So a matched
//! cell only asks whether `diagonal + 2 - 5` beats the gap score, and a mismatched one only whether
//! `diagonal - 3` does: the same question. Scores are therefore kept less 3, modulo `2^B`.

use super::{Bits, Cell, Circuit, Edge, Number, bits::gate, number::parity};

/// The lanes that reach a threshold under [`Scheme::STANDARD`](super::Scheme::STANDARD).
///
/// It notices a passing cell from its neighbours, so a blank letter must follow each sequence: see
/// [`Circuit::cell`].
#[derive(Clone, Copy)]
pub struct StandardFilter<W, const B: usize> {
    /// The highest gap score that a cell short of the threshold can hand on.
    short: Number<W, B>,
}

/// The lowest threshold that a [`StandardFilter`] takes: lower scores leave no gap score.
const LOWEST: u32 = 8;

impl<W: Bits, const B: usize> StandardFilter<W, B> {
    /// Whether `B` planes can filter for `threshold`.
    #[inline(always)]
    pub fn takes(threshold: u32) -> bool {
        B >= 5 && threshold >= LOWEST && threshold - 4 <= Number::<W, B>::MAX
    }

    /// The filter for a `threshold` that it [`takes`](Self::takes).
    #[inline(always)]
    pub fn new(zero: W, threshold: u32) -> Self {
        Self { short: Number::splat(zero, threshold - LOWEST) }
    }
}

impl<W: Bits, const B: usize> Circuit<W, B> for StandardFilter<W, B> {
    type Tally = W;
    const MERGED: bool = true;
    const LOOKS_BACK: bool = true;

    #[inline(always)]
    fn start(&self, zero: W) -> (Edge<W, B>, W) {
        (Edge::new(zero, 3u32.wrapping_neg()), zero)
    }

    #[inline(always)]
    fn cell(
        &self,
        [diagonal, along, across]: [Number<W, B>; 3],
        matched: W,
        looks_back: bool,
        passed: &mut W,
    ) -> Cell<W, B> {
        let gap = along.max(&across);
        if looks_back {
            *passed = *passed | gap.exceeds(&self.short);
        }
        // The two differ by less than 2^B / 4 + 6, so their wrapped difference has the right sign.
        let larger = parity(diagonal.low_exceeds(&gap, B - 1), diagonal.0[B - 1], gap.0[B - 1]);
        let next = less_two(Number::select(larger & matched, diagonal, &gap));
        let score = substituted(Number::select(larger | matched, diagonal, &gap), matched);
        Cell { score, along: next, across: next }
    }
}

/// `score + 2` in matched lanes and `score - 3` in the others, wrapping.
#[inline(always)]
fn substituted<W: Bits, const B: usize>(mut score: Number<W, B>, matched: W) -> Number<W, B> {
    let (ones, twos) = (score.0[0], score.0[1]);
    score.0[0] = !(ones ^ matched);
    score.0[1] = gate!(twos, ones, matched => twos ^ (ones | matched));
    // A carry in matched lanes and a borrow in the others.
    let mut flips = gate!(ones, twos, matched => (twos & matched) | !(matched | (ones & twos)));
    for bit in 2..B {
        let plane = score.0[bit];
        score.0[bit] = plane ^ flips;
        flips = gate!(flips, plane, matched => flips & !(plane ^ matched));
    }
    score
}

/// `max(gap - 2, 0)`.
#[inline(always)]
fn less_two<W: Bits, const B: usize>(mut gap: Number<W, B>) -> Number<W, B> {
    let before = gap.0;
    // Whether a bit above the twos is set, so that there is something to borrow from.
    let mut high = before[B - 1];
    for bit in (2..B - 1).step_by(2) {
        let (a, b) = (before[bit], before[bit + 1]);
        high = gate!(high, a, b => high | a | b);
    }
    let (ones, twos) = (before[0], before[1]);
    gap.0[0] = gate!(ones, twos, high => ones & (twos | high));
    let mut borrow = high & !twos;
    gap.0[1] = borrow;
    for bit in (2..B).step_by(2) {
        let lower = before[bit];
        gap.0[bit] = lower ^ borrow;
        if bit + 1 < B {
            let upper = before[bit + 1];
            gap.0[bit + 1] = gate!(upper, lower, borrow => upper ^ (borrow & !lower));
            borrow = gate!(borrow, lower, upper => borrow & !(lower | upper));
        }
    }
    gap
}
