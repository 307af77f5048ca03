//! Fills a rectangle of one pair as a wavefront of tiles, keeping only the borders on the front.

use std::{collections::VecDeque, ops::Range, sync::Mutex};

use rayon::prelude::*;
use swsieve_kernels::cpu::pairs::{
    Keep,
    tile::{Border, Entry, ROW_MULTIPLE, Tile, Wanted},
};

use super::{
    Solver,
    checkpoints::Checkpoints,
    rectangle::{Rectangle, Side},
    watch::Watch,
};
use crate::{Error, aligner::alignment::Pair, lock};

/// Takes a border that leaves a rectangle, with the letters along it.
pub(super) type Leave<'a> = &'a (dyn Fn(Side, Range<usize>, &Border) + Sync);

/// A rectangle cut into parts, all but the last of one size.
pub(super) struct Grid {
    pub whole: Rectangle,
    pub height: usize,
    pub width: usize,
}

impl Grid {
    /// Parts of nearly equal size, at most so many down and across.
    fn new(whole: Rectangle, down: usize, across: usize) -> Self {
        let height = whole.rows.len().div_ceil(down).next_multiple_of(ROW_MULTIPLE);
        Self { height, width: whole.columns.len().div_ceil(across), whole }
    }

    pub fn down(&self) -> usize {
        self.whole.rows.len().div_ceil(self.height)
    }

    pub fn across(&self) -> usize {
        self.whole.columns.len().div_ceil(self.width)
    }

    pub fn part(&self, down: usize, across: usize) -> Rectangle {
        let cut = |whole: &Range<usize>, size: usize, place: usize| {
            whole.start + place * size..whole.end.min(whole.start + (place + 1) * size)
        };
        Rectangle {
            rows: cut(&self.whole.rows, self.height, down),
            columns: cut(&self.whole.columns, self.width, across),
        }
    }

    /// Visits each part after those above it and to its left. `visit` turns a part's top and left
    /// borders into its bottom and right ones. Borders `enter` and `leave` the whole in order.
    fn sweep(
        &self,
        shared: bool,
        enter: impl Fn(Side, Range<usize>) -> Border,
        visit: impl Fn((usize, usize), &mut Border, &mut Border) -> Result<(), Error> + Sync,
        leave: Leave<'_>,
    ) -> Result<(), Error> {
        let (down, across) = (self.down(), self.across());
        let (mut tops, mut lefts) = (VecDeque::new(), VecDeque::new());
        for front in 0..down + across - 1 {
            if front < across {
                tops.push_front(enter(Side::Row, self.part(0, front).columns));
            }
            if front < down {
                lefts.push_back(enter(Side::Column, self.part(front, 0).rows));
            }
            let topmost = front.saturating_sub(across - 1);
            let visit = |(place, (top, left)): (usize, (&mut Border, &mut Border))| {
                visit((topmost + place, front - topmost - place), top, left)
            };
            if shared && tops.len() > 1 {
                let parts = tops.par_iter_mut().zip(&mut lefts);
                parts.enumerate().with_max_len(1).try_for_each(visit)?;
            } else {
                tops.iter_mut().zip(&mut lefts).enumerate().try_for_each(visit)?;
            }
            if let Some(bottom) = tops.pop_back_if(|_| front + 1 >= down) {
                leave(Side::Row, self.part(0, front + 1 - down).columns, &bottom);
            }
            if let Some(right) = lefts.pop_front_if(|_| front + 1 >= across) {
                leave(Side::Column, self.part(topmost, 0).rows, &right);
            }
        }
        Ok(())
    }
}

/// The part of a border that lies along `letters`, where the whole lies along `whole`.
pub(super) fn border_part(border: &Border, whole: &Range<usize>, letters: Range<usize>) -> Border {
    let (before, entries) = border.entries.split_at(letters.start - whole.start);
    let corner = before.last().map_or(border.corner, |entry| entry.score);
    Border { corner, entries: entries[..letters.len()].to_vec() }
}

impl Solver<'_> {
    /// Computes a rectangle that is not empty. In local mode, `watch` may see each column's best.
    pub(super) fn fill(
        &self,
        pair: &Pair<'_>,
        whole: Rectangle,
        watch: Option<&Mutex<Watch>>,
        checkpoints: Option<&Checkpoints>,
        enter: &dyn Fn(Side, Range<usize>) -> Border,
        leave: Leave<'_>,
    ) -> Result<(), Error> {
        let shared = self.sizes.worth_sharing(whole.cells());
        let (rows, columns) = (whole.rows.len(), whole.columns.len());
        // A strip runs on past an end that a lower one has yet to find. Scores that fit bytes leave
        // room in the cache for fewer, taller strips.
        let stops_in_bytes = watch
            .map(lock)
            .is_some_and(|watch| watch.keep == Keep::First && watch.threshold(0) <= i8::MAX.into());
        let tile_rows = self.sizes.tile_rows * if stops_in_bytes { 4 } else { 1 };
        let (mut down, mut across) =
            (rows.div_ceil(tile_rows), columns.div_ceil(self.sizes.tile_columns));
        if shared {
            // Smaller tiles are slower, but every thread needs one on each front.
            let threads = rayon::current_num_threads();
            down = down.next_multiple_of(threads).min(4 * down);
            across = across.max(4 * threads).min(4 * across);
        }
        let grid = Grid::new(whole, down, across);
        let visit = |(down, across), top: &mut Border, left: &mut Border| {
            self.audience.check()?;
            let (mut part, mut wanted) = (grid.part(down, across), Wanted::BORDERS);
            let (above, before) = (part.rows.start, part.columns.start);
            if let Some(watch) = watch.map(lock) {
                (wanted.keep, wanted.threshold) = (watch.keep, watch.threshold(before + 1));
                part.columns.end = part.columns.end.min(watch.last_column());
            }
            if part.columns.is_empty() {
                return Ok(());
            }
            wanted.saving = checkpoints.map(|checkpoints| checkpoints.saving(&part));
            let filled = self.tile(pair, part.clone()).fill(self.simd, top, left, wanted);
            if let Some(mut watch) = watch.map(lock) {
                filled.peaks.iter().for_each(|&peak| watch.offer_peak(peak, true, above, before));
            }
            if let Some(checkpoints) = checkpoints {
                checkpoints.add(&part, filled.saved);
            }
            Ok(())
        };
        grid.sweep(shared, enter, visit, leave)
    }

    pub(super) fn tile<'a>(&'a self, pair: &Pair<'a>, part: Rectangle) -> Tile<'a> {
        let (query, target) = (&pair.query[part.rows], &pair.target[part.columns]);
        Tile { costs: self.costs, query, target, floor: self.floor(pair) as i32 }
    }

    /// A part of the matrix's own top row or first column.
    pub(super) fn edge(&self, pair: &Pair<'_>, side: Side, letters: Range<usize>) -> Border {
        let free = match side {
            Side::Row => pair.edges.free_target_start,
            Side::Column => pair.edges.free_query_start,
        };
        self.border_of(letters.len(), |along| self.border(free, letters.start + along))
    }

    /// A border with the scores of a gap from its corner. They are never too high, so they can
    /// stand in for cells that no best path crosses, and they keep the lanes narrow.
    pub(super) fn gap_from(&self, pair: &Pair<'_>, corner: i32, length: usize) -> Border {
        let mut border = Border { corner, entries: Vec::new() };
        self.extend_by_gap(pair, &mut border, length);
        border
    }

    /// Brings a border to this length in the same way, from its last cell.
    pub(super) fn extend_by_gap(&self, pair: &Pair<'_>, border: &mut Border, length: usize) {
        let (floor, opening) = (self.floor(pair) as i32, self.costs.open + self.costs.extend);
        let mut score = border.last() - self.costs.open;
        border.entries.extend((border.entries.len()..length).map(|_| {
            score = floor.max(score - self.costs.extend);
            Entry { score, gap: score - opening }
        }));
    }

    /// A border that no gap crosses, from its scores; the corner's is number 0.
    fn border_of(&self, length: usize, score: impl Fn(usize) -> i32) -> Border {
        let opening = self.costs.open + self.costs.extend;
        let entry = |score: i32| Entry { score, gap: score - opening };
        Border { corner: score(0), entries: (1..length + 1).map(&score).map(entry).collect() }
    }
}
