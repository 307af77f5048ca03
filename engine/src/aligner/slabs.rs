//! Traceback in linear memory.
//!
//! Checkpoints cut a rectangle into slabs of columns, which are recomputed from the last to the
//! first. The scores in a checkpoint tell in which rows a best path can leave it, so a slab shrinks
//! to a corridor around the path. One still too large to record is cut in the same way.

use std::ops::Range;

use swsieve_kernels::cpu::pairs::{
    Steps,
    tile::{Border, Entry, Wanted},
};

use super::{
    Solver,
    checkpoints::{Checkpoints, UNSAVED},
    rectangle::{Rectangle, Side},
    tiles::border_part,
    walk::Walk,
};
use crate::{Error, aligner::alignment::Pair};

/// A rectangle, with the scores that enter it.
pub(super) struct Region {
    pub whole: Rectangle,
    /// The top and the left. Those of the matrix itself are worked out as they are needed.
    borders: Option<(Border, Border)>,
}

impl Region {
    pub fn of(pair: &Pair<'_>) -> Self {
        Self { whole: Rectangle::of(pair), borders: None }
    }

    fn new(rows: Range<usize>, columns: Range<usize>, top: Border, left: Border) -> Self {
        Self { whole: Rectangle { rows, columns }, borders: Some((top, left)) }
    }
}

impl Solver<'_> {
    /// The part of a region's top or left border that lies along these letters.
    fn entering(
        &self,
        pair: &Pair<'_>,
        region: &Region,
        side: Side,
        letters: Range<usize>,
    ) -> Border {
        match (&region.borders, side) {
            (None, _) => self.edge(pair, side, letters),
            (Some((top, _)), Side::Row) => border_part(top, &region.whole.columns, letters),
            (Some((_, left)), Side::Column) => border_part(left, &region.whole.rows, letters),
        }
    }

    /// Walks from the region's last cell until the path ends or leaves it.
    pub(super) fn walk_through(
        &self,
        walk: &mut Walk<'_>,
        region: &Region,
        steps: &mut Steps,
    ) -> Result<(), Error> {
        let (whole, sizes) = (&region.whole, &self.sizes);
        let is_slim = whole.columns.len() <= sizes.slab_columns;
        if whole.rows.len() <= sizes.recorded_rows
            && (is_slim || whole.cells() <= sizes.recorded_cells)
        {
            let tile = self.tile(walk.pair, whole.clone());
            let (top, left) = match &region.borders {
                Some(borders) => borders,
                None => &(
                    self.edge(walk.pair, Side::Row, whole.columns.clone()),
                    self.edge(walk.pair, Side::Column, whole.rows.clone()),
                ),
            };
            walk.confirm(tile.record(self.simd, (top, left), steps, &mut []))?;
            walk.follow(steps, 0, whole.rows.start, whole.columns.start);
            Ok(())
        } else if is_slim {
            self.walk_strips(walk, region, steps)
        } else {
            let checkpoints = Checkpoints::new(whole, sizes);
            // The last slab leaves no checkpoint.
            let columns = whole.columns.start..checkpoints.slab(whole.columns.end).start;
            let earlier = Rectangle { rows: whole.rows.clone(), columns };
            let enter = &|side, letters| self.entering(walk.pair, region, side, letters);
            self.fill(walk.pair, earlier, None, Some(&checkpoints), enter, &|_, _, _| {})?;
            self.walk_slabs(walk, region, &checkpoints, steps)
        }
    }

    /// As [`walk_through`](Self::walk_through), once the checkpoints are saved.
    pub(super) fn walk_slabs(
        &self,
        walk: &mut Walk<'_>,
        region: &Region,
        checkpoints: &Checkpoints,
        steps: &mut Steps,
    ) -> Result<(), Error> {
        while walk.goes_on_within(region.whole.rows.start, region.whole.columns.start) {
            if self.cross_diagonally(walk, region, checkpoints) {
                continue;
            }
            let corridor = self.corridor(walk, region, checkpoints).ok_or_else(|| {
                Error::Internal(format!("a pair scored {}, but no path does", walk.path.end.score))
            })?;
            self.walk_through(walk, &corridor, steps)?;
        }
        Ok(())
    }

    /// Crosses a slab with no matrix, if the diagonal from its checkpoint gives the walk's score.
    fn cross_diagonally(
        &self,
        walk: &mut Walk<'_>,
        region: &Region,
        checkpoints: &Checkpoints,
    ) -> bool {
        let (whole, columns) = (&region.whole, checkpoints.slab(walk.path.target_start));
        let row = walk.path.query_start.saturating_sub(columns.len());
        row > whole.rows.start
            && columns.start > whole.columns.start
            && walk.follow_diagonal(
                columns.len(),
                checkpoints.entries(columns.start, row - 1..row)[0].score,
            )
    }

    /// The part of a slab that holds every best path to where the walk stands.
    fn corridor(
        &self,
        walk: &Walk<'_>,
        region: &Region,
        checkpoints: &Checkpoints,
    ) -> Option<Region> {
        let (above, row) = (region.whole.rows.start, walk.path.query_start);
        let columns = checkpoints.slab(walk.path.target_start);
        let top = self.entering(walk.pair, region, Side::Row, columns.clone());
        let is_first = columns.start == region.whole.columns.start;
        let left_from = |first: usize| {
            if is_first {
                return self.entering(walk.pair, region, Side::Column, first..row);
            }
            let with_corner = first.saturating_sub(1).max(above)..row;
            let mut entries = checkpoints.entries(columns.start, with_corner);
            let corner = if first == above { top.corner } else { entries.remove(0).score };
            Border { corner, entries }
        };

        // A path gains at most `gain` here, and pays for each row that no column is left for.
        let gain = self.scoring.best_against(&walk.pair.target[columns.clone()]);
        let extend = i64::from(self.costs.extend);
        let spare = |score: i32| i64::from(score) + gain - i64::from(walk.score);
        let reaches = |score: i32, from: usize| {
            spare(score) >= extend * (row - from).saturating_sub(columns.len()) as i64
        };
        if reaches(top.range().1, above) {
            let left = self.mended(walk.pair, left_from(above));
            return Some(Region::new(above..row, columns, top, left));
        }
        let highest = match is_first {
            true => region.borders.as_ref().map_or(0, |(_, left)| left.range().1),
            false => checkpoints.highest(columns.start, row),
        };
        let most_rows = 1 + columns.len() + (spare(highest).max(0) / extend) as usize;
        let near = row.saturating_sub(most_rows).max(above)..row;
        let left = left_from(near.start);
        // A local path may start afresh, but then the score of 0 or more to its left reaches too.
        let mut cells = near.clone().zip(&left.entries);
        let (first, _) = cells.find(|(letter, entry)| reaches(entry.score, letter + 1))?;
        let left = self.mended(walk.pair, border_part(&left, &near, first..row));
        // No best path crosses the top.
        let top = self.gap_from(walk.pair, left.corner, columns.len());
        Some(Region::new(first..row, columns, top, left))
    }

    /// Gives the unsaved cells of a column scores that are not too high. The corner or the cell
    /// below it is saved.
    fn mended(&self, pair: &Pair<'_>, mut left: Border) -> Border {
        if left.corner == UNSAVED.score {
            // Without its last query letter, a path loses at most a match and pays for a gap.
            let loss = self.costs.gain(1, 1) + self.costs.gap(1);
            left.corner = (i64::from(left.entries[0].score) - loss).max(self.floor(pair)) as i32;
        }
        let is_saved = |entry: &Entry| entry.score != UNSAVED.score;
        if left.entries.iter().all(is_saved) {
            return left;
        }
        let entries = std::mem::take(&mut left.entries);
        for run in entries.chunk_by(|a, b| is_saved(a) == is_saved(b)) {
            let length = left.entries.len() + run.len();
            match is_saved(&run[0]) {
                true => left.entries.extend_from_slice(run),
                false => self.extend_by_gap(pair, &mut left, length),
            }
        }
        left
    }

    /// A slim region is tall only where a long insertion may lie. It is cut into strips of rows.
    fn walk_strips(
        &self,
        walk: &mut Walk<'_>,
        region: &Region,
        steps: &mut Steps,
    ) -> Result<(), Error> {
        let (Rectangle { rows, columns }, height) = (&region.whole, self.sizes.recorded_rows);
        let mut top = self.entering(walk.pair, region, Side::Row, columns.clone());
        let mut tops = vec![(rows.start, top.clone())];
        for end in (rows.start + height..rows.end).step_by(height) {
            let strip = Rectangle { rows: end - height..end, columns: columns.clone() };
            let mut left = self.entering(walk.pair, region, Side::Column, strip.rows.clone());
            self.tile(walk.pair, strip).fill(self.simd, &mut top, &mut left, Wanted::BORDERS);
            tops.push((end, top.clone()));
        }
        while let Some((start, top)) = tops.pop()
            && walk.goes_on_within(start, columns.start)
        {
            let (row, column) = (walk.path.query_start, walk.path.target_start);
            let whole = Rectangle { rows: start..row, columns: columns.start..column };
            let top = border_part(&top, columns, whole.columns.clone());
            let left = self.entering(walk.pair, region, Side::Column, whole.rows.clone());
            self.walk_through(walk, &Region::new(whole.rows, whole.columns, top, left), steps)?;
        }
        Ok(())
    }
}
