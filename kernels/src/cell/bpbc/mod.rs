//! Bit-sliced local alignment of DNA: the bitwise parallel bulk computation of Nishimura et al.
//!
//! Bit k of many alignments' scores shares one word, so the recurrence is a boolean circuit that
//! scores as many pairs at once as a word has bits. There are three circuits:
//!
//! | circuit | finds | gates a cell, about |
//! | --- | --- | --- |
//! | [`Exact`] | best scores | 16 B merged, 21 B otherwise |
//! | [`Filter`] | the lanes that reach a threshold | 15 B merged, 20 B otherwise |
//! | [`StandardFilter`] | the same, for the standard scoring only | 9.5 B |
//!
//! A blank letter matches nothing. Any number may come before or after either sequence without
//! changing a result, which is how ragged lengths and a wavefront's start and finish are filled.
//!
//! The formula is that of [`crate::cell::wordwise`], in numbers of B bits. Word k, a *plane*, holds bit
//! k of each lane's number. A maximum is then a comparison and a choice, plane by plane:
//!
//! ```text
//!               a = 5 2 7 0      b = 3 3 1 0      a > b        max = 5 3 7 0
//!     plane 2       1 0 1 0          0 0 0 0                         1 0 1 0
//!     plane 1       0 1 1 0          1 1 0 0      1 0 1 0            0 1 1 0
//!     plane 0       1 0 1 0          1 1 1 0                         1 1 1 0
//! ```

pub(crate) mod bits;
mod masked;
mod number;
mod standard;
#[cfg(test)]
mod tests;

pub use bits::{Bits, matches};
pub use masked::{Best, Exact, Filter, Masks};
pub use number::Number;
pub use standard::StandardFilter;

/// Match and mismatch scoring. A gap of k letters costs `open + k * extend`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Scheme {
    /// What a match gains.
    pub matched: u32,
    /// What a mismatch costs.
    pub mismatched: u32,
    /// Paid once a gap.
    pub open: u32,
    /// Paid for each letter of a gap.
    pub extend: u32,
}

impl Scheme {
    /// The default for DNA.
    pub const STANDARD: Self = Self { matched: 2, mismatched: 3, open: 5, extend: 2 };

    /// Whether one gap score for both directions is exact: turning a corner must gain nothing.
    pub fn merges_gaps(&self) -> bool {
        self.open == 0 || self.mismatched.div_ceil(2) <= self.extend
    }

    /// Whether [`Exact`] works with this many planes. It reports the lanes that outgrow them.
    pub fn scores_in(&self, planes: usize) -> bool {
        u64::from(self.matched) < 1 << planes
    }

    /// Whether [`Filter`] works for `threshold` with this many planes.
    pub fn filters_in(&self, planes: usize, threshold: u32) -> bool {
        self.matched < threshold && u64::from(threshold) <= 1 << planes
    }
}

/// What a cell hands to a neighbour.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Edge<W, const B: usize> {
    /// Its score, in the circuit's own form.
    pub score: Number<W, B>,
    /// The best alignment that ends in a gap in the neighbour, or 0.
    pub gap: Number<W, B>,
}

impl<W: Bits, const B: usize> Edge<W, B> {
    #[inline(always)]
    fn new(zero: W, score: u32) -> Self {
        Self { score: Number::splat(zero, score), gap: Number::splat(zero, 0) }
    }
}

/// A cell's score and the gap scores that it hands on.
#[derive(Clone, Copy)]
pub struct Cell<W, const B: usize> {
    /// In the circuit's own form.
    pub score: Number<W, B>,
    /// For the next step of the same line.
    pub along: Number<W, B>,
    /// For the same step of the next line.
    pub across: Number<W, B>,
}

/// One way to compute a cell and keep what is wanted of it.
pub trait Circuit<W: Bits, const B: usize> {
    /// What it has found so far.
    type Tally: Copy;

    /// Whether a cell hands the same gap score along and across.
    const MERGED: bool;

    /// Whether it makes use of `looks_back` in [`cell`](Self::cell).
    const LOOKS_BACK: bool = false;

    /// What the matrix's borders hand in, and the tally of no cells.
    fn start(&self, zero: W) -> (Edge<W, B>, Self::Tally);

    /// A cell, from the diagonal neighbour's score and the gap scores `along` and `across`.
    ///
    /// A circuit may leave a cell out of the tally until it hands a gap score to a cell that
    /// `looks_back`. So every second line must look back, and end with a blank step.
    fn cell(
        &self,
        neighbours: [Number<W, B>; 3],
        matched: W,
        looks_back: bool,
        tally: &mut Self::Tally,
    ) -> Cell<W, B>;
}

/// `LINES` neighbouring rows (or columns) of the matrix, an even number, kept in registers.
#[derive(Clone, Copy)]
pub struct Strip<W, const B: usize, const LINES: usize> {
    /// Each line's gap score, and the score of its next cell's diagonal neighbour.
    lines: [Edge<W, B>; LINES],
}

impl<W: Bits, const B: usize, const LINES: usize> Strip<W, B, LINES> {
    /// A strip at the matrix's border, which [`Circuit::start`] gives.
    #[inline(always)]
    pub fn new(border: Edge<W, B>) -> Self {
        const { assert!(LINES.is_multiple_of(2)) };
        Self { lines: [border; LINES] }
    }

    /// Advances every line by a cell. `edge` comes from the same step of the strip before (or is
    /// the border), and the result goes to the strip after. The last step must be blank.
    #[inline(always)]
    pub fn step<C: Circuit<W, B>>(
        &mut self,
        circuit: &C,
        mut edge: Edge<W, B>,
        matched: &[W; LINES],
        tally: &mut C::Tally,
    ) -> Edge<W, B> {
        for (index, line) in self.lines.iter_mut().enumerate() {
            let neighbours = [line.score, line.gap, edge.gap];
            let cell = circuit.cell(neighbours, matched[index], index % 2 == 1, tally);
            *line = Edge { score: edge.score, gap: cell.along };
            edge = Edge { score: cell.score, gap: cell.across };
        }
        edge
    }
}
