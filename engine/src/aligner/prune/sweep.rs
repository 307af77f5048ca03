//! Fills the live cells of a matrix, as a wavefront of tiles that are trimmed to their live rows.
//!
//! Where a tile borders on cells that were left out, it gets the scores of a gap from a cell that
//! was not. Those are never too high, and lie close enough for narrow lanes.

use std::{ops::Range, sync::Mutex};

use rayon::prelude::*;
use swsieve_kernels::cpu::pairs::{
    Keep,
    tile::{Border, ROW_MULTIPLE, Wanted},
};

use super::Bound;
use crate::{
    Error,
    aligner::{
        Solver,
        alignment::Pair,
        checkpoints::Checkpoints,
        rectangle::{Rectangle, Side},
        tiles::{Grid, Leave},
        watch::Watch,
    },
    lock,
};

/// A band that is too narrow to share among threads has strips of so many tiles' height.
const TALL: usize = 16;

/// The rows of a column that hold all its live cells within one strip.
struct Run {
    rows: Range<usize>,
    border: Border,
}

/// The live borders of a tile: the top and the left on the way in, or the bottom and the right.
#[derive(Default)]
struct Borders {
    row: Option<Border>,
    column: Option<Run>,
}

pub(in crate::aligner) struct Sweep<'a> {
    pub solver: &'a Solver<'a>,
    pub pair: &'a Pair<'a>,
    pub bound: Bound,
    /// In local mode, it sees each column's best.
    pub watch: Option<&'a Mutex<Watch>>,
    /// Takes what is computed of the last row and the last column.
    pub leave: Leave<'a>,
}

impl Sweep<'_> {
    /// Gives the number of cells that it filled, and checkpoints if it `saves` them.
    pub fn run(mut self, saves: bool) -> Result<(usize, Option<Checkpoints>), Error> {
        let (grid, sizes) = (self.grid(), &self.solver.sizes);
        let mut checkpoints = saves.then(|| Checkpoints::sparse(&grid.whole, grid.width, sizes));
        let (down, across, mut filled) = (grid.down(), grid.across(), 0);
        // The tiles of one antidiagonal that have a live border, by their strip.
        let mut front: Vec<(usize, Borders)> = Vec::new();
        // A path along an edge that is not free has crossed all of the edge before.
        let (mut top_is_open, mut left_is_open) = (true, true);
        for wave in 0..down + across - 1 {
            if top_is_open && wave < across {
                let columns = grid.part(0, wave).columns;
                let edge = self.solver.edge(self.pair, Side::Row, columns.clone());
                let row = self.live_row(0, &columns, edge);
                top_is_open = row.is_some() || self.pair.edges.free_target_start;
                hand(&mut front, 0, Borders { row, column: None });
            }
            if left_is_open && wave < down {
                let rows = grid.part(wave, 0).rows;
                let border = self.solver.edge(self.pair, Side::Column, rows.clone());
                let column = self.live_run(0, Run { rows, border });
                left_is_open = column.is_some() || self.pair.edges.free_query_start;
                hand(&mut front, wave, Borders { row: None, column });
            }

            let visit = |(strip, borders): (usize, Borders)| {
                self.solver.audience.check()?;
                Ok((strip, self.visit(grid.part(strip, wave - strip), borders)))
            };
            let tiles = std::mem::take(&mut front);
            let visited: Result<Vec<_>, Error> =
                if tiles.len() > 1 && sizes.worth_sharing(grid.height * grid.width * tiles.len()) {
                    tiles.into_par_iter().with_max_len(1).map(visit).collect()
                } else {
                    tiles.into_iter().map(visit).collect()
                };
            for (strip, (Borders { row, column }, cells)) in visited? {
                filled += cells;
                if let (Some(checkpoints), Some(run)) = (&mut checkpoints, &column) {
                    let column = (wave - strip + 1) * grid.width;
                    checkpoints.add_border(column, run.rows.start, &run.border);
                }
                hand(&mut front, strip, Borders { row: None, column });
                hand(&mut front, strip + 1, Borders { row, column: None });
            }
            if let Some(watch) = self.watch.map(lock) {
                // A local end that beats the guess makes a better one.
                self.bound.least = self.bound.least.max(watch.threshold(0).into());
                front.retain(|&(strip, _)| (wave + 1 - strip) * grid.width < watch.last_column());
            }
        }
        Ok((filled, checkpoints))
    }

    /// A tile computes a triangle of dead cells for its width, and sets out anew for its height.
    /// The square root balances the two.
    fn grid(&self) -> Grid {
        let (spread, sizes) = (self.bound.spread(), &self.solver.sizes);
        let width = (8 * spread.isqrt()).next_multiple_of(ROW_MULTIPLE).max(2 * ROW_MULTIPLE);
        let height = sizes.tile_rows.next_multiple_of(ROW_MULTIPLE);
        let height = if spread < 2 * height { TALL * height } else { height };
        Grid { whole: Rectangle::of(self.pair), height, width: width.min(sizes.tile_columns) }
    }

    /// Computes a tile from its first live row down, until a row is dead. Counts the cells.
    fn visit(
        &self,
        tile: Rectangle,
        Borders { row: top, column: left }: Borders,
    ) -> (Borders, usize) {
        let (columns, sizes) = (tile.columns, &self.solver.sizes);
        let (first, mut top) = match (top, &left) {
            (Some(top), _) => (tile.rows.start, top),
            (None, Some(Run { rows, border })) => {
                (rows.start, self.solver.gap_from(self.pair, border.corner, columns.len()))
            }
            (None, None) => return Default::default(),
        };
        let last_live = left.as_ref().map_or(first, |left| left.rows.end);
        let mut right = Border { corner: top.last(), entries: Vec::new() };
        let (mut row, mut goal) = (first, last_live + columns.len());
        let bottom = loop {
            let rest = goal.min(tile.rows.end) - row;
            let height =
                rest.div_ceil(rest.div_ceil(sizes.tile_rows)).next_multiple_of(ROW_MULTIPLE);
            let rows = row..tile.rows.end.min(row + height);
            let mut side = self.left_side(left.as_ref(), top.corner, &rows);
            row = rows.end;
            self.fill(Rectangle { rows, columns: columns.clone() }, &mut top, &mut side);
            if right.entries.is_empty() {
                right.entries = side.entries;
            } else {
                right.entries.append(&mut side.entries);
            }
            if row == self.pair.query.len() {
                (self.leave)(Side::Row, columns.clone(), &top);
                break None;
            } else if row == tile.rows.end {
                break self.live_row(row, &columns, top);
            } else if row >= goal {
                let Some(live) = self.live_row(row, &columns, top) else { break None };
                (top, goal) = (live, row + columns.len().max(row - first));
            }
        };
        let right = if columns.end == self.pair.target.len() {
            (self.leave)(Side::Column, first..row, &right);
            None
        } else {
            self.live_run(columns.end, Run { rows: first..row, border: right })
        };
        (Borders { row: bottom, column: right }, (row - first) * columns.len())
    }

    fn fill(&self, part: Rectangle, top: &mut Border, left: &mut Border) {
        let (above, before, mut wanted) = (part.rows.start, part.columns.start, Wanted::BORDERS);
        if let Some(watch) = self.watch.map(lock) {
            // A tile that stops at its first end would leave borders that look live.
            wanted.keep = if watch.keep == Keep::First { Keep::Best } else { watch.keep };
            wanted.threshold = i64::from(watch.threshold(before + 1)).max(self.bound.least) as i32;
        }
        let filled = self.solver.tile(self.pair, part).fill(self.solver.simd, top, left, wanted);
        if let Some(mut watch) = self.watch.map(lock) {
            filled.peaks.iter().for_each(|&peak| watch.offer_peak(peak, true, above, before));
        }
    }

    /// The left border of these rows: a run's cells, and gaps above and below them.
    fn left_side(&self, run: Option<&Run>, corner: i32, rows: &Range<usize>) -> Border {
        let mut side = Border { corner, entries: Vec::with_capacity(rows.len()) };
        if let Some(run) = run.filter(|run| run.rows.start < rows.end && rows.start < run.rows.end)
        {
            let known = rows.start.max(run.rows.start)..rows.end.min(run.rows.end);
            self.solver.extend_by_gap(self.pair, &mut side, known.start - rows.start);
            let entries = &run.border.entries[known.start - run.rows.start..][..known.len()];
            side.entries.extend_from_slice(entries);
        }
        self.solver.extend_by_gap(self.pair, &mut side, rows.len());
        side
    }

    /// A row's border, unless all its cells are dead, the corner too.
    fn live_row(&self, row: usize, columns: &Range<usize>, border: Border) -> Option<Border> {
        let is_live =
            self.bound.live_cells(&border, |along| (row, columns.start + along)).next().is_some();
        is_live.then_some(border)
    }

    /// Trims a run to its live cells. Its start stays a multiple of `ROW_MULTIPLE`.
    fn live_run(&self, column: usize, Run { rows, mut border }: Run) -> Option<Run> {
        let (first, last) = {
            let mut live = self.bound.live_cells(&border, |along| (rows.start + along, column));
            let first = live.next()?;
            (first, live.next_back().unwrap_or(first))
        };
        let skipped = first.saturating_sub(1) / ROW_MULTIPLE * ROW_MULTIPLE;
        border.entries.truncate(last);
        border.corner =
            border.entries.drain(..skipped).next_back().map_or(border.corner, |entry| entry.score);
        Some(Run { rows: rows.start + skipped..rows.start + last, border })
    }
}

/// Gives a strip's next tile one of its borders, if that is live.
fn hand(front: &mut Vec<(usize, Borders)>, strip: usize, Borders { row, column }: Borders) {
    if row.is_none() && column.is_none() {
        return;
    }
    match front.binary_search_by_key(&strip, |tile| tile.0) {
        Ok(place) if row.is_some() => front[place].1.row = row,
        Ok(place) => front[place].1.column = column,
        Err(place) => front.insert(place, (strip, Borders { row, column })),
    }
}
