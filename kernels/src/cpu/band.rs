//! Tries many short pairs at once, each within a band of diagonals, and counts what they lose.
//!
//! A path loses what it scores below the query's best possible score. A cell holds what is left of
//! its pair's allowance, so a saturating subtraction ends a hopeless path, and 8 bits serve any length:
//!
//! ```text
//! left(i, k) = max(left(i - 1, k) - loss(query[i], target[i + k]),     a letter of each
//!                  insertion from (i - 1, k + 1),  deletion from (i, k - 1),  0)
//! ```
//!
//! Row i has consumed i query letters, and k counts the band's diagonals. Each lane has its own pair:
//! with an allowance of 6 and mismatches that lose 5, three lanes that have met 0, 1 and 2 of them
//! hold `[6, 1, 0]`.

use std::{array, vec, vec::Vec};

use super::{
    simd::{Isa, MAX_LANES, Score, Simd, Vector},
    sweep::layout::transposed_tile,
};
use crate::{CODES, Table, with_isa};

/// So many letters of a query are stored together.
pub const TILE: usize = super::sweep::layout::TILE;
/// Fills up a query's last tile. It must lose nothing.
pub const FILLER: u8 = CODES as u8 - 1;
/// The greatest allowance.
pub const MOST_ALLOWANCE: i32 = i16::MAX as i32;

/// What each step of a path loses. Nothing is negative.
#[derive(Clone, Debug)]
pub struct Losses {
    /// A query letter that is left out of a local alignment.
    pub clipped: [i32; CODES],
    /// A query letter against a target letter.
    pub paired: Table,
    /// Whether codes that share a bit lose nothing, and all others what they lose against 0.
    pub are_bases: bool,
    /// Once a gap.
    pub open: i32,
    /// Each letter of a gap. One of the query also loses what it would if clipped.
    pub extend: i32,
}

/// One pair.
#[derive(Clone, Copy)]
pub struct Trial<'a> {
    /// The query's codes.
    pub query: &'a [[u8; TILE]],
    /// The place in the codes that its first letter faces, on the band's middle diagonal.
    pub diagonal: isize,
    /// From 1 to [`MOST_ALLOWANCE`].
    pub allowance: i32,
}

/// What a batch of trials has in common.
#[derive(Clone, Copy)]
pub struct Band<'a> {
    /// What steps lose.
    pub losses: &'a Losses,
    /// The targets. Beyond them lie codes of 0.
    pub codes: &'a [u8],
    /// Whether a path may leave out the query's ends.
    pub local: bool,
    /// The letters of the longest query.
    pub rows: usize,
    /// The diagonals on either side of the middle one.
    pub slack: usize,
}

/// A code for each lane.
type Codes = [u8; MAX_LANES];

impl Band<'_> {
    /// Appends what the best path of each trial leaves of its allowance, or 0.
    pub fn run(&self, simd: Simd, trials: &[Trial<'_>], left: &mut Vec<i32>) {
        with_isa!(simd, |isa| self.run_on(isa, trials, left));
    }

    fn run_on<I: Isa>(&self, isa: I, trials: &[Trial<'_>], left: &mut Vec<i32>) {
        let is_narrow = trials.iter().all(|trial| trial.allowance <= i8::MAX.into());
        let run = match (is_narrow, self.local) {
            (true, true) => Self::run_in::<I::I8, true>,
            (true, false) => Self::run_in::<I::I8, false>,
            (false, true) => Self::run_in::<I::I16, true>,
            (false, false) => Self::run_in::<I::I16, false>,
        };
        run(self, isa, trials, left);
    }

    fn run_in<V: Vector, const LOCAL: bool>(
        &self,
        isa: V::Isa,
        trials: &[Trial<'_>],
        left: &mut Vec<i32>,
    ) {
        isa.enter(
            #[inline(always)]
            || {
                let (losses, width, zero) = (self.losses, 2 * self.slack + 1, V::all(isa, 0));
                let (open, extend) = (V::all(isa, losses.open), V::all(isa, losses.extend));
                let clipped = losses.clipped.map(V::Score::clamped);
                let inserted = losses.clipped.map(|loss| V::Score::clamped(loss + losses.extend));
                let missed = array::from_fn(|code| V::Score::clamped(losses.paired[code][0]));
                let lanes = |letters: usize| vec![[0; MAX_LANES]; letters.next_multiple_of(TILE)];
                let (mut queries, mut targets) = (lanes(self.rows), lanes(self.rows + width - 1));
                // Each diagonal's cell, and the best that it offers to an insertion below it.
                let mut cells = vec![(zero, zero); width + 1];

                for trials in trials.chunks(V::LANES) {
                    self.transpose(trials, &mut queries, &mut targets);
                    let mut allowances = [V::Score::default(); MAX_LANES];
                    for (slot, trial) in allowances.iter_mut().zip(trials) {
                        *slot = V::Score::clamped(trial.allowance);
                    }
                    let (mut start, mut best) = (V::load(isa, &allowances), zero);
                    cells[..width].fill((start, start.sub_floor(open)));

                    for (row, query) in queries[..self.rows].iter().enumerate() {
                        let (bases, missed) =
                            (widened::<V>(isa, query), V::lookup(isa, &missed, query));
                        let inserted = V::lookup(isa, &inserted, query);
                        if LOCAL {
                            let clipped = V::lookup(isa, &clipped, query);
                            (start, best) = (start.sub_floor(clipped), best.sub_floor(clipped));
                        }
                        let (mut deletion, mut diagonal) = (zero, cells[0].0);
                        let cells = &mut cells[..=width];
                        for (k, target) in targets[row..][..width].iter().enumerate() {
                            let loss = if losses.are_bases {
                                V::select(bases.and(widened(isa, target)).eq(zero), missed, zero)
                            } else {
                                self.looked_up(isa, query, target)
                            };
                            let (above, offered) = cells[k + 1];
                            let insertion = offered.sub_floor(inserted);
                            let mut cell = diagonal.sub_floor(loss).max(insertion);
                            if LOCAL {
                                cell = cell.max(start);
                                best = best.max(cell);
                            }
                            let opened = cell.sub_floor(open);
                            cell = cell.max(deletion);
                            cells[k] = (cell, cell.sub_floor(open).max(insertion));
                            (deletion, diagonal) = (opened.max(deletion).sub_floor(extend), above);
                        }
                    }
                    for cell in &cells {
                        best = best.max(cell.0);
                    }
                    left.extend(best.to_array()[..trials.len()].iter().map(|&left| left.into()));
                }
            },
        );
    }

    /// No shuffle looks up a table by two codes that differ from lane to lane.
    #[inline(always)]
    fn looked_up<V: Vector>(&self, isa: V::Isa, queries: &Codes, targets: &Codes) -> V {
        let mut losses = [V::Score::default(); MAX_LANES];
        for ((loss, &query), &target) in losses[..V::LANES].iter_mut().zip(queries).zip(targets) {
            let row = &self.losses.paired[usize::from(query) % CODES];
            *loss = V::Score::clamped(row[usize::from(target) % CODES]);
        }
        V::load(isa, &losses)
    }

    /// Writes each trial's letters down its lane.
    #[inline(always)]
    fn transpose(&self, trials: &[Trial<'_>], queries: &mut [Codes], targets: &mut [Codes]) {
        for (first, trials) in (0..).step_by(TILE).zip(trials.chunks(TILE)) {
            let trials: [_; TILE] = array::from_fn(|lane| &trials[lane.min(trials.len() - 1)]);
            for (tile, rows) in queries.chunks_exact_mut(TILE).enumerate() {
                let mut tiles = [[FILLER; TILE]; TILE];
                for (letters, trial) in tiles.iter_mut().zip(trials) {
                    *letters = *trial.query.get(tile).unwrap_or(&[FILLER; TILE]);
                }
                store(transposed_tile(tiles), first, rows);
            }
            for (tile, rows) in targets.chunks_exact_mut(TILE).enumerate() {
                let mut tiles = [[0; TILE]; TILE];
                for (letters, trial) in tiles.iter_mut().zip(trials) {
                    let start = trial.diagonal + (tile * TILE) as isize - self.slack as isize;
                    *letters = match self.codes.get(start as usize..).and_then(<[u8]>::first_chunk)
                    {
                        Some(letters) => *letters,
                        None => self.at_the_edge(start),
                    };
                }
                store(transposed_tile(tiles), first, rows);
            }
        }
    }

    #[cold]
    fn at_the_edge(&self, start: isize) -> [u8; TILE] {
        array::from_fn(|at| self.codes.get((start + at as isize) as usize).copied().unwrap_or(0))
    }
}

#[inline(always)]
fn store(tile: [[u8; TILE]; TILE], first_lane: usize, rows: &mut [Codes]) {
    for (row, codes) in rows.iter_mut().zip(&tile) {
        row[first_lane..][..TILE].copy_from_slice(codes);
    }
}

#[inline(always)]
fn widened<V: Vector>(isa: V::Isa, codes: &Codes) -> V {
    let mut scores = [V::Score::default(); MAX_LANES];
    for (score, &code) in scores.iter_mut().zip(&codes[..V::LANES]) {
        *score = V::Score::clamped((code as i8).into());
    }
    V::load(isa, &scores)
}
