//! Recursive variable expansion (Nawaz et al.): local scores in blocks of K x K cells, each output
//! of a block computed straight from its inputs.
//!
//! The recurrence only adds constants and takes maxima, so every output is
//! `max(input + coefficient)` over the block's inputs, where a coefficient is the best path
//! between the two. The build script, `derive.rs`, works these equations out. `K = 1` is the plain
//! wavefront.
//!
//! For K = 2 and a linear gap cost g, the block's last cell gets from its corner two diagonal steps,
//! or one and two gaps: `corner + max(s(1, 1) + s(2, 2), s(1, 1) - 2g)`. With a match of 2, then a
//! mismatch of -3, and g = 1, that coefficient is `max(-1, 0)`.

use crate::cell::{lanes::Lanes, wordwise::FusedGaps};

/// One way to fill the matrix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Variant {
    /// A cell a step.
    Plain,
    /// Blocks of 2 x 2.
    Rve2,
    /// The same, with each block's coefficients computed a step ahead.
    Rve2Precomputed,
    /// Blocks of 3 x 3.
    Rve3,
    /// The same, with each block's coefficients computed a step ahead.
    Rve3Precomputed,
}

impl Variant {
    /// Every one.
    pub const ALL: [Self; 5] =
        [Self::Plain, Self::Rve2, Self::Rve2Precomputed, Self::Rve3, Self::Rve3Precomputed];

    /// The side of its blocks.
    pub fn side(self) -> u32 {
        [1, 2, 2, 3, 3][self as usize]
    }

    /// Its name in benchmarks, and the start of its CUDA kernels' names.
    pub fn name(self) -> &'static str {
        ["wavefront", "rve2", "rve2_precomputed", "rve3", "rve3_precomputed"][self as usize]
    }
}

/// One side of a block. With linear gaps, the gap scores are unused.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Side<L, const K: usize> {
    /// The scores of the cells along it.
    pub scores: [L; K],
    /// The gap scores that they hand across it.
    pub gaps: [L; K],
}

impl<L: Copy, const K: usize> Side<L, K> {
    /// The same value throughout.
    #[inline(always)]
    pub fn all(value: L) -> Self {
        Self { scores: [value; K], gaps: [value; K] }
    }
}

/// What enters a block or leaves it.
#[derive(Clone, Copy)]
pub struct Ports<L, const K: usize> {
    /// The top, or the bottom.
    horizontal: Side<L, K>,
    /// The left, or the right.
    vertical: Side<L, K>,
    /// The score at the top left corner, or the best within the block.
    single: L,
}

/// A block of K x K cells, with affine or linear gaps.
pub struct Block<const K: usize, const AFFINE: bool>;

/// A block's equations, in two parts.
pub trait Equations<const K: usize> {
    /// Whether they use gap scores.
    const AFFINE: bool;

    /// All that depends on the block's letters alone.
    type Coefficients<L: Lanes>: Copy;

    /// The first part, from the substitution scores `x[row][column]`.
    fn coefficients<L: Lanes>(costs: &FusedGaps<L>, x: &[[L; K]; K]) -> Self::Coefficients<L>;

    /// The second part, which must wait for the neighbours.
    fn outputs<L: Lanes>(
        costs: &FusedGaps<L>,
        coefficients: &Self::Coefficients<L>,
        inputs: &Ports<L, K>,
    ) -> Ports<L, K>;
}

include!(concat!(env!("OUT_DIR"), "/equations.rs"));

impl<const AFFINE: bool> Equations<1> for Block<1, AFFINE> {
    const AFFINE: bool = AFFINE;
    type Coefficients<L: Lanes> = L;

    #[inline(always)]
    fn coefficients<L: Lanes>(_: &FusedGaps<L>, x: &[[L; 1]; 1]) -> L {
        x[0][0]
    }

    #[inline(always)]
    fn outputs<L: Lanes>(costs: &FusedGaps<L>, &x: &L, inputs: &Ports<L, 1>) -> Ports<L, 1> {
        let Ports { horizontal: mut above, vertical: mut left, single: diagonal } = *inputs;
        let score = if AFFINE {
            let cell = costs.cell::<true>(diagonal, x, above.gaps[0], left.gaps[0]);
            (above.gaps, left.gaps) = ([cell.insertion], [cell.deletion]);
            cell.score
        } else {
            let stepped = diagonal.add_max(x, costs.zero);
            above.scores[0].max(left.scores[0]).add_max(costs.further, stepped)
        };
        (above.scores, left.scores) = ([score], [score]);
        Ports { horizontal: above, vertical: left, single: score }
    }
}

/// One element of a systolic array. It keeps K rows of the matrix and takes a block a step.
///
/// Letters outside the matrix must score 0. With `AHEAD`, a step takes the *next* block's
/// substitution scores, so that the first part of its equations overlaps the block before.
pub struct Element<L: Lanes, const K: usize, E: Equations<K>, const AHEAD: bool> {
    costs: FusedGaps<L>,
    left: Side<L, K>,
    corner: L,
    prepared: E::Coefficients<L>,
    /// The best score so far.
    pub best: L,
}

impl<L: Lanes, const K: usize, E: Equations<K>, const AHEAD: bool> Element<L, K, E, AHEAD> {
    /// An element at the left border.
    #[inline(always)]
    pub fn new(costs: FusedGaps<L>) -> Self {
        let zero = costs.zero;
        let prepared = E::coefficients(&costs, &[[zero; K]; K]);
        Self { costs, left: Side::all(zero), corner: zero, prepared, best: zero }
    }

    /// Takes the bottom of the block above, and gives this block's.
    #[inline(always)]
    pub fn step(&mut self, top: Side<L, K>, substitutions: &[[L; K]; K]) -> Side<L, K> {
        if !AHEAD {
            self.prepared = E::coefficients(&self.costs, substitutions);
        }
        let inputs = Ports { horizontal: top, vertical: self.left, single: self.corner };
        let outputs = E::outputs(&self.costs, &self.prepared, &inputs);
        if AHEAD {
            self.prepared = E::coefficients(&self.costs, substitutions);
        }
        (self.left, self.corner) = (outputs.vertical, top.scores[K - 1]);
        self.best = self.best.max(outputs.single);
        outputs.horizontal
    }
}
