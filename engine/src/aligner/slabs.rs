//! Traceback in linear memory.
//!
//! Checkpoints cut a rectangle into slabs of columns, which are recomputed from the last to the
//! first. The scores in a checkpoint tell in which rows a best path can leave it, so a slab shrinks
//! to a corridor around the path. One still too large to record is cut in the same way.

use std::ops::Range;

use swsieve_kernels::cpu::pairs::{
    Steps,
    tile::{Border, Wanted},
};

use super::{
    Solver,
    checkpoints::Checkpoints,
    rectangle::{Rectangle, Side},
    tiles::border_part,
    walk::Walk,
};
use crate::Error;

/// A rectangle, with the scores that enter it.
pub(super) struct Region {
    pub whole: Rectangle,
    pub top: Border,
    pub left: Border,
}

impl Region {
    fn border(&self, side: Side, letters: Range<usize>) -> Border {
        match side {
            Side::Row => border_part(&self.top, &self.whole.columns, letters),
            Side::Column => border_part(&self.left, &self.whole.rows, letters),
        }
    }
}

impl Solver<'_> {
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
            walk.confirm(tile.record(self.simd, &region.top, &region.left, steps))?;
            walk.follow(steps, 0, whole.rows.start, whole.columns.start);
            Ok(())
        } else if is_slim {
            self.walk_strips(walk, region, steps)
        } else {
            let checkpoints = Checkpoints::new(whole, sizes);
            // The last slab leaves no checkpoint.
            let columns = whole.columns.start..checkpoints.slab(whole.columns.end).start;
            let earlier = Rectangle { rows: whole.rows.clone(), columns };
            let enter = &|side, letters| region.border(side, letters);
            self.fill(walk.pair, earlier, None, Some(&checkpoints), enter, &mut |_, _, _| {});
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
            let corridor = self.corridor(walk, region, checkpoints).ok_or_else(|| {
                Error::Internal(format!("a pair scored {}, but no path does", walk.path.end.score))
            })?;
            self.walk_through(walk, &corridor, steps)?;
        }
        Ok(())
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
        let top = region.border(Side::Row, columns.clone());
        let is_first = columns.start == region.whole.columns.start;
        let left_from = |first: usize| {
            if is_first {
                return region.border(Side::Column, first..row);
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
            let left = left_from(above);
            return Some(Region { whole: Rectangle { rows: above..row, columns }, top, left });
        }
        let highest = match is_first {
            true => region.left.range().1,
            false => checkpoints.highest(columns.start, row),
        };
        let most_rows = 1 + columns.len() + (spare(highest).max(0) / extend) as usize;
        let near = row.saturating_sub(most_rows).max(above)..row;
        let left = left_from(near.start);
        // A local path may start afresh, but then the score of 0 or more to its left reaches too.
        let mut cells = near.clone().zip(&left.entries);
        let (first, _) = cells.find(|(letter, entry)| reaches(entry.score, letter + 1))?;
        let left = border_part(&left, &near, first..row);
        // No best path crosses the top, so any scores that are not too high serve there. Those of
        // a gap from the corner keep the lanes narrow.
        let floor = self.floor(walk.pair);
        let top = self.border_of(columns.len(), |along| {
            (i64::from(left.corner) - self.scoring.gap_cost(along)).max(floor) as i32
        });
        Some(Region { whole: Rectangle { rows: first..row, columns }, top, left })
    }

    /// A slim region is tall only where a long insertion may lie. It is cut into strips of rows.
    fn walk_strips(
        &self,
        walk: &mut Walk<'_>,
        region: &Region,
        steps: &mut Steps,
    ) -> Result<(), Error> {
        let (Rectangle { rows, columns }, height) = (&region.whole, self.sizes.recorded_rows);
        let mut tops = vec![(rows.start, region.top.clone())];
        let mut top = region.top.clone();
        for end in (rows.start + height..rows.end).step_by(height) {
            let strip = Rectangle { rows: end - height..end, columns: columns.clone() };
            let mut left = region.border(Side::Column, strip.rows.clone());
            self.tile(walk.pair, strip).fill(self.simd, &mut top, &mut left, Wanted::BORDERS);
            tops.push((end, top.clone()));
        }
        while let Some((start, top)) = tops.pop()
            && walk.goes_on_within(start, columns.start)
        {
            let (row, column) = (walk.path.query_start, walk.path.target_start);
            let whole = Rectangle { rows: start..row, columns: columns.start..column };
            let top = border_part(&top, columns, whole.columns.clone());
            let left = region.border(Side::Column, whole.rows.clone());
            self.walk_through(walk, &Region { whole, top, left }, steps)?;
        }
        Ok(())
    }
}
