//! The columns that a pass over a rectangle saves, at even distances, for traceback to start from.

use std::{collections::BTreeMap, ops::Range, sync::Mutex};

use swsieve_kernels::cpu::pairs::{
    SavedColumn,
    tile::{Border, Entry, Saving},
};

use super::{Sizes, rectangle::Rectangle};
use crate::lock;

/// Memory may pass `Sizes::saved_cells` to have this many.
const FEWEST_SLABS: usize = 16;
/// A pruned pass saves no more cells than this, unless its query is so long that it must.
const MOST_SPARSE_CELLS: usize = 1 << 24;

/// Stands for a cell that a pruned pass did not save.
pub(super) const UNSAVED: Entry = Entry { score: i32::MIN, gap: i32::MIN };

/// Consecutive cells of a column.
struct Piece {
    rows: usize,
    cells: SavedColumn,
}

pub(super) struct Checkpoints {
    /// The rectangle's first column.
    start: usize,
    distance: usize,
    /// What each tile saved, by its column and its first row.
    pieces: Mutex<BTreeMap<(usize, usize), Piece>>,
    /// How many more cells a pruned pass may save.
    room: isize,
}

impl Checkpoints {
    /// Saving costs time by the row, and recomputing a slab by its width, hence the square root.
    pub fn new(whole: &Rectangle, sizes: &Sizes) -> Self {
        let (rows, columns) = (whole.rows.len().max(64), whole.columns.len());
        let affordable = columns.div_ceil((sizes.saved_cells / rows).max(FEWEST_SLABS));
        let distance = (3 * rows.isqrt()).max(affordable).min(columns.div_ceil(2));
        let distance = distance.max(sizes.slab_columns);
        Self { start: whole.columns.start, distance, pieces: Mutex::default(), room: 0 }
    }

    /// For a pruned pass, which saves only live cells. The distance grows if those are many.
    pub fn sparse(whole: &Rectangle, distance: usize, sizes: &Sizes) -> Self {
        let rows = whole.rows.len();
        let room = (FEWEST_SLABS * rows).clamp(sizes.saved_cells, MOST_SPARSE_CELLS).max(2 * rows);
        Self { start: whole.columns.start, distance, pieces: Mutex::default(), room: room as isize }
    }

    /// Which columns a tile must save.
    pub fn saving(&self, part: &Rectangle) -> Saving {
        let since_last = (part.columns.start - self.start) % self.distance;
        Saving { first: self.distance - since_last, every: self.distance }
    }

    pub fn add(&self, part: &Rectangle, saved: Vec<SavedColumn>) {
        let piece = |cells: SavedColumn| {
            let place = (part.columns.start + cells.column, part.rows.start);
            (place, Piece { rows: part.rows.len(), cells })
        };
        lock(&self.pieces).extend(saved.into_iter().map(piece));
    }

    /// Saves a tile's right border if a checkpoint is due there. When memory runs out, every other
    /// checkpoint goes.
    pub fn add_border(&mut self, column: usize, first_row: usize, border: &Border) {
        let (mut pieces, rows) = (lock(&self.pieces), border.entries.len());
        if rows > 0 && (column - self.start).is_multiple_of(self.distance) {
            pieces.insert((column, first_row), Piece { rows, cells: SavedColumn::of(border) });
            self.room -= rows as isize;
        }
        while self.room < 0 {
            self.distance *= 2;
            pieces.retain(|&(column, _), piece| {
                let stays = (column - self.start).is_multiple_of(self.distance);
                self.room += if stays { 0 } else { piece.rows as isize };
                stays
            });
        }
    }

    /// The letters from the last checkpoint before `end`, or from the rectangle's start.
    pub fn slab(&self, end: usize) -> Range<usize> {
        end - 1 - (end - 1 - self.start) % self.distance..end
    }

    /// No score in the first rows of a saved column is higher.
    pub fn highest(&self, column: usize, rows: usize) -> i32 {
        let pieces = lock(&self.pieces);
        let highest = pieces.range((column, 0)..(column, rows)).map(|(_, p)| p.cells.highest);
        highest.max().unwrap_or(UNSAVED.score)
    }

    /// The cells of a saved column that end with these query letters.
    pub fn entries(&self, column: usize, letters: Range<usize>) -> Vec<Entry> {
        let (pieces, mut entries) = (lock(&self.pieces), Vec::with_capacity(letters.len()));
        for (&(_, start), piece) in pieces.range((column, 0)..(column, letters.end)) {
            let shared = start.max(letters.start)..letters.end.min(start + piece.rows);
            if !shared.is_empty() {
                entries.resize(shared.start - letters.start, UNSAVED);
                entries.extend(piece.cells.entries(shared.start - start).take(shared.len()));
            }
        }
        entries.resize(letters.len(), UNSAVED);
        entries
    }
}
