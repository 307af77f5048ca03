//! One cell of Gotoh's affine-gap recurrence, a score to a lane.
//!
//! Rows are query letters and columns are target letters. A cell's `score` (H) is the best of a
//! diagonal step, an `insertion` (F, a gap that runs down a column) and a `deletion` (E, along a
//! row). A gap of k letters costs `open + k * extend`.
//!
//! With `LOCAL`, scores stop at 0, and the gap scores that enter the matrix are 0. Otherwise they
//! are the neighbouring border score less `open + extend`.
//!
//! ```text
//! H(i, j)     = max(H(i - 1, j - 1) + substitution(i, j), E(i, j), F(i, j))      and 0, with LOCAL
//! E(i, j + 1) = max(E(i, j), H(i, j) - open) - extend
//! F(i + 1, j) = max(F(i, j), H(i, j) - open) - extend
//! ```
//!
//! Lanes never mix. With a gap of 5 + 2k, diagonals of `[10, 10, 1]`, substitutions of `[2, -3, -3]`
//! and gap scores of `[0, 9, 0]` give scores of `[12, 9, 0]`, and hand on gap scores of `[5, 7, 0]`.

use crate::cell::lanes::Lanes;

/// The gap costs, in every lane.
#[derive(Clone, Copy)]
pub struct Gaps<L> {
    /// Paid once a gap.
    pub open: L,
    /// Paid for each letter.
    pub extend: L,
}

/// A cell's score and the gap scores that it hands on.
#[derive(Clone, Copy)]
pub struct Cell<L> {
    /// The best alignment that ends here.
    pub score: L,
    /// The best that ends in a gap in the cell below.
    pub insertion: L,
    /// The best that ends in a gap in the cell to the right.
    pub deletion: L,
}

impl<L: Lanes> Gaps<L> {
    #[inline(always)]
    fn extended<const LOCAL: bool>(&self, gap: L) -> L {
        if LOCAL { gap.sub_floor(self.extend) } else { gap.sub(self.extend) }
    }

    /// The textbook cell, once its score is known. Traceback follows its gap scores.
    #[inline(always)]
    pub fn hand_on<const LOCAL: bool>(&self, score: L, insertion: L, deletion: L) -> Cell<L> {
        let opened = score.sub(self.open);
        Cell {
            score,
            insertion: self.extended::<LOCAL>(insertion.max(opened)),
            deletion: self.extended::<LOCAL>(deletion.max(opened)),
        }
    }

    /// The same scores with only two dependent steps along a row, where the textbook cell has
    /// four. No gap opens after a deletion: an insertion before it costs the same.
    #[inline(always)]
    pub fn short_cell<const LOCAL: bool>(
        &self,
        diagonal: L,
        substitution: L,
        insertion: L,
        deletion: L,
    ) -> Cell<L> {
        let without_deletion = diagonal.add_max(substitution, insertion);
        let opened = without_deletion.sub(self.open);
        Cell {
            score: without_deletion.max(deletion),
            insertion: self.extended::<LOCAL>(insertion.max(opened)),
            deletion: self.extended::<LOCAL>(deletion.max(opened)),
        }
    }

    /// One gap score for both directions, in six operations where the others take eight.
    ///
    /// A gap may turn a corner without reopening, so scores are an upper bound. They are exact
    /// when no substitution costs more than `2 * extend`, as a diagonal step then beats the corner.
    #[inline(always)]
    pub fn merged_cell<const LOCAL: bool>(
        &self,
        diagonal: L,
        substitution: L,
        insertion: L,
        deletion: L,
    ) -> Cell<L> {
        self.merged_hand_on::<LOCAL>(diagonal.add(substitution), insertion, deletion)
    }

    /// The rest of [`merged_cell`](Self::merged_cell), after its diagonal step.
    #[inline(always)]
    pub fn merged_hand_on<const LOCAL: bool>(
        &self,
        stepped: L,
        insertion: L,
        deletion: L,
    ) -> Cell<L> {
        let gap = stepped.sub(self.open).max(insertion).max(deletion);
        let next = self.extended::<LOCAL>(gap);
        Cell { score: stepped.max(gap), insertion: next, deletion: next }
    }
}

/// The textbook cell, as fused add-max instructions want it: costs are negative addends.
#[derive(Clone, Copy)]
pub struct FusedGaps<L> {
    /// `-(open + extend)`.
    pub first: L,
    /// `-extend`.
    pub further: L,
    /// 0.
    pub zero: L,
}

impl<L: Lanes> FusedGaps<L> {
    /// Five instructions where add-max is one. Gap scores may be negative even with `LOCAL`.
    #[inline(always)]
    pub fn cell<const LOCAL: bool>(
        &self,
        diagonal: L,
        substitution: L,
        insertion: L,
        deletion: L,
    ) -> Cell<L> {
        let gap = insertion.max(deletion);
        let score = if LOCAL {
            diagonal.add_max_floor(substitution, gap, self.zero)
        } else {
            diagonal.add_max(substitution, gap)
        };
        self.hand_on(score, insertion, deletion)
    }

    /// The rest of [`cell`](Self::cell), once its score is known.
    #[inline(always)]
    pub fn hand_on(&self, score: L, insertion: L, deletion: L) -> Cell<L> {
        let opened = score.add(self.first);
        Cell {
            score,
            insertion: insertion.add_max(self.further, opened),
            deletion: deletion.add_max(self.further, opened),
        }
    }
}
