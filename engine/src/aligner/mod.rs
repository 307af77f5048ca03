//! Scores and traces back given pairs on the CPU: short ones side by side in bundles, and others
//! alone, in tiles.

pub(crate) mod alignment;
mod checkpoints;
mod ends;
mod plan;
pub(crate) mod prune;
mod rectangle;
mod slabs;
#[cfg(test)]
mod tests;
mod tiles;
mod trace;
mod walk;
mod watch;

use std::ops::RangeInclusive;

use prune::Pruning;
use swsieve_kernels::cpu::{pairs::Costs, simd::Simd};
use watch::Watch;

use crate::{
    Error,
    aligner::alignment::{Alignment, End, Pair},
    params::scoring::{Scoring, Substitution},
    schedule::control::Audience,
};

/// Gives what [`crate::check::reference`] gives, on the threads of the current pool.
#[derive(Clone, Copy)]
pub(crate) struct Aligner<'a> {
    pub scoring: &'a Scoring,
    pub simd: Simd,
    pub audience: Audience<'a>,
    pub pruning: Pruning<'a>,
}

impl<'a> Aligner<'a> {
    /// Each pair's best end.
    pub fn ends(&self, pairs: &[Pair<'_>]) -> Result<Vec<End>, Error> {
        self.solver().ends(pairs)
    }

    /// The path to each pair's given end, which must have the score of its cell.
    pub fn trace(&self, pairs: &[Pair<'_>], ends: &[End]) -> Result<Vec<Alignment>, Error> {
        self.solver().trace(pairs, ends)
    }

    /// The path to each pair's best end. Given the best scores, it stops looking once it finds one.
    pub fn align(
        &self,
        pairs: &[Pair<'_>],
        scores: Option<&[i32]>,
    ) -> Result<Vec<Alignment>, Error> {
        self.solver().align(pairs, scores)
    }

    /// For each pair, the best end in each column from 1 on, if it reaches the pair's threshold.
    /// The target's end is free, and outside local mode the query's is not.
    pub fn column_ends(
        &self,
        pairs: &[Pair<'_>],
        thresholds: &[i32],
    ) -> Result<Vec<Vec<End>>, Error> {
        self.solver().column_ends(pairs, thresholds)
    }

    /// Each pair's best end, if that reaches the pair's threshold.
    pub fn ends_reaching(
        &self,
        pairs: &[Pair<'_>],
        thresholds: &[i32],
    ) -> Result<Vec<Option<End>>, Error> {
        self.solver().ends_reaching(pairs, thresholds)
    }

    /// Each pair's best end, or perhaps nothing if another pair scores more in its run of so many.
    pub fn best_ends(&self, pairs: &[Pair<'_>], run: usize) -> Result<Vec<Option<End>>, Error> {
        self.solver().best_ends(pairs, run)
    }

    /// The diagonals that hold the pair's best paths, if those reach the threshold. Nothing, if the
    /// pair is not to be pruned.
    pub fn band(&self, pair: &Pair<'_>, threshold: i32) -> Option<RangeInclusive<i64>> {
        let solver = self.solver();
        Some(solver.band(pair, solver.surely_reached(pair)?.max(threshold)))
    }

    fn solver(&self) -> Solver<'a> {
        let scoring = self.scoring;
        let bases = match scoring.substitution {
            Substitution::Bases { matched, mismatch } => Some((matched, mismatch)),
            Substitution::Matrix { .. } => None,
        };
        let (table, highest) = (&scoring.table, scoring.highest);
        let costs =
            Costs { table, highest, bases, open: scoring.gap_open, extend: scoring.gap_extend };
        // Tall tiles are faster as long as they fit 16 bits, even along a run of matches.
        let fitting_rows = (i16::MAX as usize / 3 / highest.max(1) as usize).max(512);
        let sizes = Sizes { tile_rows: fitting_rows.min(Sizes::TUNED.tile_rows), ..Sizes::TUNED };
        let Self { simd, audience, pruning, .. } = *self;
        Solver { scoring, simd, audience, pruning, costs, sizes }
    }
}

/// Fails if a device's scores are not those of the ends that were found again.
pub(crate) fn check_scores(scores: &[i32], ends: impl Iterator<Item = End>) -> Result<(), Error> {
    match scores.iter().zip(ends).find(|(score, end)| **score != end.score) {
        Some((&score, end)) => Err(Error::disagreement(score, end.score.into())),
        None => Ok(()),
    }
}

/// How work is cut up. No result depends on it.
#[derive(Clone, Copy, Debug)]
struct Sizes {
    /// The most rows of a tile, before they are rounded up to a multiple of `ROW_MULTIPLE`.
    tile_rows: usize,
    tile_columns: usize,
    /// Traceback records every step of a rectangle with at most so many cells and rows. The rows
    /// are a multiple of `ROW_MULTIPLE`.
    recorded_cells: usize,
    recorded_rows: usize,
    /// It cuts a larger one into slabs, at least this wide.
    slab_columns: usize,
    /// The checkpoints between them take 8 bytes a cell.
    saved_cells: usize,
    /// A lone pair with fewer cells is recorded while its end is sought. At most 2^15.
    one_pass_cells: usize,
    /// Less work than this is not worth waking another thread for.
    shared_cells: usize,
    /// The most rows of a pair in a bundle.
    bundle_rows: usize,
    /// Whether a pruned pair is cut into segments. Those are not cut again.
    cuts: bool,
}

impl Sizes {
    const TUNED: Self = Self {
        tile_rows: 2048,
        tile_columns: 2048,
        recorded_cells: 1 << 17,
        recorded_rows: 1024,
        slab_columns: 64,
        saved_cells: 1 << 17,
        one_pass_cells: 1 << 15,
        shared_cells: 1 << 21,
        bundle_rows: 512,
        cuts: true,
    };

    fn worth_sharing(&self, cells: usize) -> bool {
        cells >= self.shared_cells && rayon::current_num_threads() > 1
    }
}

struct Solver<'a> {
    scoring: &'a Scoring,
    simd: Simd,
    audience: Audience<'a>,
    pruning: Pruning<'a>,
    costs: Costs<'a>,
    sizes: Sizes,
}

impl Solver<'_> {
    fn ends(&self, pairs: &[Pair<'_>]) -> Result<Vec<End>, Error> {
        Ok(self.watch(pairs, &|_| Watch::best())?.into_iter().map(Watch::into_best).collect())
    }

    fn ends_reaching(
        &self,
        pairs: &[Pair<'_>],
        thresholds: &[i32],
    ) -> Result<Vec<Option<End>>, Error> {
        let watches = self.watch(pairs, &|index| Watch::best_reaching(thresholds[index]))?;
        Ok(watches.iter().map(Watch::found).collect())
    }

    fn best_ends(&self, pairs: &[Pair<'_>], run: usize) -> Result<Vec<Option<End>>, Error> {
        let thresholds = pairs.chunks(run).flat_map(|pairs| {
            let reached = pairs.iter().filter_map(|pair| self.surely_reached(pair)).max();
            std::iter::repeat_n(reached.unwrap_or(i32::MIN), run)
        });
        self.ends_reaching(pairs, &thresholds.collect::<Vec<_>>())
    }

    fn column_ends(&self, pairs: &[Pair<'_>], thresholds: &[i32]) -> Result<Vec<Vec<End>>, Error> {
        let watches = self.watch(pairs, &|index| Watch::columns(thresholds[index]))?;
        Ok(watches.into_iter().map(Watch::into_columns).collect())
    }
}
