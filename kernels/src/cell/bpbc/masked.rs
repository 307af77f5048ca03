//! Circuits for any scoring, whose constants are words of all zeros or all ones.

use super::{
    Bits, Cell, Circuit, Edge, Number, Scheme,
    bits::{gate, or_both},
};

/// A [`Scheme`] as bit planes. A GPU takes it as a kernel parameter, where it costs no registers.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Masks<W, const B: usize> {
    matched: Number<W, B>,
    /// Inverted, so that adding it with a carry subtracts the cost.
    mismatched: Number<W, B>,
    open: Number<W, B>,
    extend: Number<W, B>,
}

impl<W: Bits, const B: usize> Masks<W, B> {
    /// A cost that does not fit is cut to the largest that does: either one ends any alignment.
    #[inline(always)]
    pub fn new(zero: W, scheme: &Scheme) -> Self {
        let most = Number::<W, B>::MAX;
        Self {
            matched: Number::splat(zero, scheme.matched.min(most)),
            mismatched: Number::splat(zero, !scheme.mismatched.min(most)),
            open: Number::splat(zero, scheme.open.min(most)),
            extend: Number::splat(zero, scheme.extend.min(most)),
        }
    }

    /// Gotoh's cell, and a carry that in matched lanes means overflow. Gap scores stop at 0, which
    /// is what keeps the cell's score from falling below it.
    #[inline(always)]
    fn cell<const MERGED: bool>(
        &self,
        diagonal: Number<W, B>,
        along: Number<W, B>,
        across: Number<W, B>,
        matched: W,
    ) -> (Cell<W, B>, W) {
        let substitution = Number::select(matched, self.matched, &self.mismatched);
        let (stepped, carry) = diagonal.carrying_add(&substitution, !matched);
        let gap = along.max(&across);
        let larger = stepped.exceeds(&gap);
        let steps = gate!(larger, matched, carry => larger & (matched | carry));
        let score = Number::select(steps, stepped, &gap);
        let cell = if MERGED {
            let (opened, negative) = stepped.borrowing_sub(&self.open);
            let larger = opened.exceeds(&gap);
            let opens = gate!(larger, steps, negative => larger & steps & !negative);
            let next = Number::select(opens, opened, &gap).saturating_sub(&self.extend);
            Cell { score, along: next, across: next }
        } else {
            let (opened, negative) = score.borrowing_sub(&self.open);
            Cell {
                score,
                along: self.next_gap(along, opened, negative),
                across: self.next_gap(across, opened, negative),
            }
        };
        (cell, carry)
    }

    #[inline(always)]
    fn next_gap(&self, gap: Number<W, B>, opened: Number<W, B>, negative: W) -> Number<W, B> {
        Number::select(opened.exceeds(&gap) & !negative, opened, &gap).saturating_sub(&self.extend)
    }
}

/// Each lane's best score. `MERGED` needs [`Scheme::merges_gaps`], and `B` [`Scheme::scores_in`].
#[derive(Clone, Copy)]
pub struct Exact<'a, W, const B: usize, const MERGED: bool>(pub &'a Masks<W, B>);

/// What [`Exact`] has found.
#[derive(Clone, Copy, Debug)]
pub struct Best<W, const B: usize> {
    /// The best score, except in the lanes that overflowed.
    pub score: Number<W, B>,
    /// The lanes whose best score needs more than `B` bits.
    pub overflowed: W,
}

impl<W: Bits, const B: usize, const MERGED: bool> Circuit<W, B> for Exact<'_, W, B, MERGED> {
    type Tally = Best<W, B>;
    const MERGED: bool = MERGED;

    #[inline(always)]
    fn start(&self, zero: W) -> (Edge<W, B>, Self::Tally) {
        (Edge::new(zero, 0), Best { score: Number::splat(zero, 0), overflowed: zero })
    }

    #[inline(always)]
    fn cell(
        &self,
        [diagonal, along, across]: [Number<W, B>; 3],
        matched: W,
        _looks_back: bool,
        best: &mut Self::Tally,
    ) -> Cell<W, B> {
        let (cell, carry) = self.0.cell::<MERGED>(diagonal, along, across, matched);
        best.overflowed = or_both(best.overflowed, matched, carry);
        best.score = best.score.max(&cell.score);
        cell
    }
}

/// The lanes that reach a threshold. Scores below it are all that must fit, as a lane that has
/// passed may go on to wrap. `MERGED` needs [`Scheme::merges_gaps`].
#[derive(Clone, Copy)]
pub struct Filter<'a, W, const B: usize, const MERGED: bool> {
    masks: &'a Masks<W, B>,
    /// The highest score that one more match leaves short of the threshold.
    short: Number<W, B>,
}

impl<'a, W: Bits, const B: usize, const MERGED: bool> Filter<'a, W, B, MERGED> {
    /// The filter for `threshold`, which must satisfy [`Scheme::filters_in`].
    #[inline(always)]
    pub fn new(zero: W, masks: &'a Masks<W, B>, match_score: u32, threshold: u32) -> Self {
        Self { masks, short: Number::splat(zero, threshold - match_score - 1) }
    }
}

impl<W: Bits, const B: usize, const MERGED: bool> Circuit<W, B> for Filter<'_, W, B, MERGED> {
    type Tally = W;
    const MERGED: bool = MERGED;

    #[inline(always)]
    fn start(&self, zero: W) -> (Edge<W, B>, W) {
        (Edge::new(zero, 0), zero)
    }

    #[inline(always)]
    fn cell(
        &self,
        [diagonal, along, across]: [Number<W, B>; 3],
        matched: W,
        _looks_back: bool,
        passed: &mut W,
    ) -> Cell<W, B> {
        // The carry-out of the biased score, without the sum bits: one gate a plane.
        *passed = or_both(*passed, matched, diagonal.exceeds(&self.short));
        self.masks.cell::<MERGED>(diagonal, along, across, matched).0
    }
}
