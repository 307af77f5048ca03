//! The columns that a pass over a rectangle saves, at even distances, for traceback to start from.

use std::{collections::BTreeMap, ops::Range, sync::Mutex};

use swsieve_kernels::cpu::pairs::{
    SavedColumn,
    tile::{Entry, Saving},
};

use super::{Sizes, rectangle::Rectangle};
use crate::lock;

/// Memory may pass `Sizes::saved_cells` to have this many.
const FEWEST_SLABS: usize = 16;

pub(super) struct Checkpoints {
    /// The rectangle's first column.
    start: usize,
    distance: usize,
    /// What each tile saved, by its column and its first row.
    pieces: Mutex<BTreeMap<(usize, usize), SavedColumn>>,
}

impl Checkpoints {
    /// Saving costs time by the row, and recomputing a slab by its width, hence the square root.
    pub fn new(whole: &Rectangle, sizes: &Sizes) -> Self {
        let (rows, columns) = (whole.rows.len().max(64), whole.columns.len());
        let affordable = columns.div_ceil((sizes.saved_cells / rows).max(FEWEST_SLABS));
        let distance = (3 * rows.isqrt()).max(affordable).min(columns.div_ceil(2));
        let distance = distance.max(sizes.slab_columns);
        Self { start: whole.columns.start, distance, pieces: Mutex::default() }
    }

    /// Which columns a tile must save.
    pub fn saving(&self, part: &Rectangle) -> Saving {
        let since_last = (part.columns.start - self.start) % self.distance;
        Saving { first: self.distance - since_last, every: self.distance }
    }

    pub fn add(&self, part: &Rectangle, saved: Vec<SavedColumn>) {
        let place = |piece: &SavedColumn| (part.columns.start + piece.column, part.rows.start);
        lock(&self.pieces).extend(saved.into_iter().map(|piece| (place(&piece), piece)));
    }

    /// The letters from the last checkpoint before `end`, or from the rectangle's start.
    pub fn slab(&self, end: usize) -> Range<usize> {
        end - 1 - (end - 1 - self.start) % self.distance..end
    }

    /// No score in the first rows of a saved column is higher.
    pub fn highest(&self, column: usize, rows: usize) -> i32 {
        let pieces = lock(&self.pieces);
        pieces.range((column, 0)..(column, rows)).fold(i32::MIN, |x, (_, p)| x.max(p.highest))
    }

    /// The cells of a saved column that end with these query letters.
    pub fn entries(&self, column: usize, letters: Range<usize>) -> Vec<Entry> {
        let (pieces, mut entries) = (lock(&self.pieces), Vec::with_capacity(letters.len()));
        let mut pieces = pieces.range((column, 0)..(column, letters.end)).peekable();
        while let Some((&(_, start), piece)) = pieces.next() {
            let end = pieces.peek().map_or(letters.end, |next| next.0.1);
            let first = start.max(letters.start);
            entries.extend(piece.entries(first - start).take(end.saturating_sub(first)));
        }
        entries
    }
}
