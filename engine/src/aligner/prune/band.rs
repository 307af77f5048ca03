//! The diagonals that hold every best path, for a device that must know its work beforehand.

use std::ops::RangeInclusive;

use super::Solver;
use crate::aligner::alignment::{Edges, Pair};

impl Solver<'_> {
    /// A cell's diagonal is its column less its row. No path that scores `least` leaves these.
    pub(in crate::aligner) fn band(&self, pair: &Pair<'_>, least: i32) -> RangeInclusive<i64> {
        let (scoring, edges) = (self.scoring, pair.edges);
        let (rows, columns) = (pair.query.len() as i64, pair.target.len() as i64);
        let best = scoring.best_possible(pair.query);
        let poorest = pair.query.chunks(1).map(|letter| scoring.best_possible(letter)).min();
        // Before and after any of its cells, a path has no more diagonal steps than the diagonal.
        let reaches = |&diagonal: &i64| {
            let steps = rows.min(columns - diagonal) - (-diagonal).max(0);
            let gain = self.costs.gain(steps as usize, steps as usize);
            let gain = gain.min(best - (rows - steps) * poorest.unwrap_or(0));
            let Edges {
                free_target_start, free_query_start, free_target_end, free_query_end, ..
            } = edges;
            let to_end = columns - rows - diagonal;
            let start_is_free = if diagonal > 0 { free_target_start } else { free_query_start };
            let end_is_free = if to_end > 0 { free_target_end } else { free_query_end };
            let gaps =
                i64::from(!start_is_free) * diagonal.abs() + i64::from(!end_is_free) * to_end.abs();
            gain - gaps * i64::from(scoring.gap_extend) >= least.into()
        };
        // The corners' diagonals stay in any case, so that every row and column has a cell.
        let (low, high) = (0.min(columns - rows), 0.max(columns - rows));
        (-rows..low).find(reaches).unwrap_or(low)..=(high..=columns).rfind(reaches).unwrap_or(high)
    }
}
