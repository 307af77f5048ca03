//! The systolic array on a CPU vector: an element to each 32-bit lane, a block behind the last.
//!
//! Lane l holds the l-th strip of K rows, and at step t computes that strip's block t - l by the
//! equations of [`crate::cell::rve`]. At step 2, four lanes are at the blocks `[2 1 0 -]`. Each hands
//! its bottom row to the next lane, which needs it one step later.

use core::{array, hint::cold_path};
use std::{vec, vec::Vec};

use crate::{
    CODES, Table,
    cell::{
        rve::{Block, Element, Equations, Side, Variant},
        wordwise::FusedGaps,
    },
    cpu::{
        Interrupt,
        simd::{Isa, MAX_LANES, Simd, Vector},
    },
};

/// The steps whose substitution scores are laid out at once.
const CHUNK: usize = 48;
/// The steps from one interrupt to the next: a few milliseconds.
const UNINTERRUPTED_STEPS: usize = 2048 * CHUNK;

/// A pair to align locally. A gap of k letters costs `gap_open + k * gap_extend`.
#[derive(Clone, Copy)]
pub struct Job<'a> {
    /// Query codes against target codes.
    pub table: &'a Table,
    /// 0 selects the equations for linear gaps.
    pub gap_open: i32,
    /// Paid for each letter of a gap.
    pub gap_extend: i32,
    /// The codes down the rows.
    pub query: &'a [u8],
    /// The codes along the columns.
    pub target: &'a [u8],
    /// Lets the caller give up.
    pub interrupt: Interrupt<'a>,
}

impl Job<'_> {
    /// The best local score.
    pub fn score(&self, simd: Simd, variant: Variant) -> i32 {
        match variant {
            Variant::Plain => self.score_as::<1, false>(simd),
            Variant::Rve2 => self.score_as::<2, false>(simd),
            Variant::Rve2Precomputed => self.score_as::<2, true>(simd),
            Variant::Rve3 => self.score_as::<3, false>(simd),
            Variant::Rve3Precomputed => self.score_as::<3, true>(simd),
        }
    }

    fn score_as<const K: usize, const AHEAD: bool>(&self, simd: Simd) -> i32
    where
        Block<K, false>: Equations<K>,
        Block<K, true>: Equations<K>,
    {
        match self.gap_open {
            0 => self.score_by::<K, Block<K, false>, AHEAD>(simd),
            _ => self.score_by::<K, Block<K, true>, AHEAD>(simd),
        }
    }

    fn score_by<const K: usize, E: Equations<K>, const AHEAD: bool>(&self, simd: Simd) -> i32 {
        match simd {
            #[cfg(target_arch = "x86_64")]
            Simd::Avx512(isa) => self.in_lanes::<_, K, E, AHEAD>(isa),
            #[cfg(target_arch = "x86_64")]
            Simd::Avx2(isa) => self.in_lanes::<_, K, E, AHEAD>(isa),
            #[cfg(target_arch = "aarch64")]
            Simd::Neon(isa) => self.in_lanes::<_, K, E, AHEAD>(isa),
            // Arrays of lanes are slower here than plain integers, and far slower to compile.
            Simd::Portable(_) => self.one_element::<K, E, AHEAD>(),
        }
    }

    #[inline(always)]
    fn costs<L>(&self, splat: impl Fn(i32) -> L) -> FusedGaps<L> {
        let (first, further) = (-self.gap_open - self.gap_extend, -self.gap_extend);
        FusedGaps { first: splat(first), further: splat(further), zero: splat(0) }
    }

    #[inline(always)]
    fn substitution(&self, row: usize, code: usize) -> i32 {
        self.query
            .get(row)
            .map_or(0, |&letter| self.table[usize::from(letter) % CODES][code % CODES])
    }

    fn one_element<const K: usize, E: Equations<K>, const AHEAD: bool>(&self) -> i32 {
        let mut carries = vec![Side::all(0); self.target.len().div_ceil(K) + usize::from(AHEAD)];
        let strips = (0..self.query.len()).step_by(K).map(|top| {
            let mut element = Element::<i32, K, E, AHEAD>::new(self.costs(|cost| cost));
            for (step, carry) in carries.iter_mut().enumerate() {
                if step % UNINTERRUPTED_STEPS == 0 && (self.interrupt)() {
                    break;
                }
                let score = |row: usize, column: usize| {
                    let letter = self.target.get(step * K + column);
                    letter.map_or(0, |&code| self.substitution(top + row, code.into()))
                };
                let block = array::from_fn(|row| array::from_fn(|column| score(row, column)));
                *carry = element.step(*carry, &block);
            }
            element.best
        });
        strips.max().unwrap_or(0)
    }

    fn in_lanes<I: Isa, const K: usize, E: Equations<K>, const AHEAD: bool>(&self, isa: I) -> i32 {
        let lanes = I::I32::LANES;
        let steps = self.target.len().div_ceil(K) + lanes - 1 + usize::from(AHEAD);
        // The last lane writes entry `step`, which the first reads `lanes - 1` steps sooner.
        let mut carries = vec![Side::<i32, K>::all(0); steps + lanes];
        let mut scores = Skewed::<I::I32, K>::new(isa);
        let strips = (0..self.query.len()).step_by(K * lanes).map(|top| {
            scores.set_rows(|row, code| self.substitution(top + row, code));
            isa.enter(
                #[inline(always)]
                || {
                    let costs = self.costs(
                        #[inline(always)]
                        |cost| I::I32::splat(isa, cost),
                    );
                    let mut element = Element::<_, K, E, AHEAD>::new(costs);
                    let mut side = Side::all(costs.zero);
                    for start in (0..steps).step_by(CHUNK) {
                        if start % UNINTERRUPTED_STEPS == 0 {
                            cold_path();
                            if (self.interrupt)() {
                                break;
                            }
                        }
                        let blocks = scores.blocks(self.target, start);
                        for (step, block) in (start..steps).zip(blocks) {
                            let carry = &carries[step + lanes - 1];
                            hand_on(isa, &mut side.scores, &carry.scores);
                            hand_on(isa, &mut side.gaps, &carry.gaps);
                            side = element.step(side, block);
                            carries[step].scores = last_lanes(&side.scores);
                            if E::AFFINE {
                                carries[step].gaps = last_lanes(&side.gaps);
                            }
                        }
                    }
                    element.best.to_array()
                },
            )
        });
        strips.flatten().max().unwrap_or(0)
    }
}

/// Hands each lane's values to the next, and `first` to the first.
#[inline(always)]
fn hand_on<V: Vector<Score = i32>>(isa: V::Isa, values: &mut [V], first: &[i32]) {
    for (value, &first) in values.iter_mut().zip(first) {
        *value = value.shift_up(1, V::splat(isa, first));
    }
}

#[inline(always)]
fn last_lanes<V: Vector<Score = i32>, const K: usize>(values: &[V; K]) -> [i32; K] {
    let mut last = [0; K];
    for (last, value) in last.iter_mut().zip(values) {
        *last = value.to_array()[V::LANES - 1];
    }
    last
}

/// A strip's substitution scores, with each lane a block behind the one before.
struct Skewed<V: Vector, const K: usize> {
    isa: V::Isa,
    /// Each row of a block against each target code, and then against no letter.
    profile: [[V; K]; CODES + 1],
    /// The `LANES` blocks before a chunk, and the chunk.
    blocks: Vec<[[V; K]; K]>,
}

impl<V: Vector<Score = i32>, const K: usize> Skewed<V, K> {
    fn new(isa: V::Isa) -> Self {
        let zeros = [V::splat(isa, 0); K];
        Self { isa, profile: [zeros; CODES + 1], blocks: vec![[zeros; K]; V::LANES + CHUNK] }
    }

    fn set_rows(&mut self, score: impl Fn(usize, usize) -> i32) {
        let mut lanes = [0; MAX_LANES];
        for (code, rows) in self.profile[..CODES].iter_mut().enumerate() {
            for (row, scores) in rows.iter_mut().enumerate() {
                (0..V::LANES).for_each(|lane| lanes[lane] = score(lane * K + row, code));
                *scores = V::load(self.isa, &lanes);
            }
        }
    }

    /// The blocks of a chunk of steps.
    #[inline(always)]
    fn blocks(&mut self, target: &[u8], start: usize) -> &[[[V; K]; K]] {
        let (isa, blocks) = (self.isa, &mut self.blocks[..V::LANES + CHUNK]);
        for (step, block) in (start..).zip(blocks.iter_mut()) {
            for column in 0..K {
                let letter = target.get((step * K + column).wrapping_sub(V::LANES * K));
                let scores = &self.profile[letter.map_or(CODES, |&code| usize::from(code) % CODES)];
                for (row, &score) in block.iter_mut().zip(scores) {
                    row[column] = score;
                }
            }
        }
        // Lane l is delayed by l steps, two binary digits of l a pass: cheaper than a gather.
        let lanes = V::load(isa, &array::from_fn::<_, MAX_LANES, _>(|lane| lane as i32));
        let scores = blocks.as_flattened_mut().as_flattened_mut();
        for digit in (0..V::LANES.ilog2()).step_by(2) {
            let odd = lanes.and(V::splat(isa, 1 << digit)).gt(V::splat(isa, 0));
            let upper = lanes.and(V::splat(isa, 2 << digit)).gt(V::splat(isa, 0));
            let delay = (K * K) << digit;
            let twice = (2 * delay) % (V::LANES * K * K);
            for at in (delay + twice..scores.len()).rev() {
                let near = V::select(odd, scores[at - delay], scores[at]);
                let far = V::select(odd, scores[at - twice - delay], scores[at - twice]);
                scores[at] = V::select(upper, far, near);
            }
        }
        &blocks[V::LANES..]
    }
}
