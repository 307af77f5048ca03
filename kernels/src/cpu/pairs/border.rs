//! The scores that enter and leave a tile.

use std::vec::Vec;

/// A cell just outside a tile.
#[derive(Clone, Copy, Debug)]
pub struct Entry {
    /// Its score.
    pub score: i32,
    /// The best gap that runs on from it into the tile, that letter paid for.
    pub gap: i32,
}

/// The row above a tile, or the column to its left.
#[derive(Clone, Debug)]
pub struct Border {
    /// The score of the cell that comes before the entries.
    pub corner: i32,
    /// One for each column or row of the tile.
    pub entries: Vec<Entry>,
}

impl Border {
    /// The score at its far end.
    pub fn last(&self) -> i32 {
        self.entries.last().map_or(self.corner, |entry| entry.score)
    }

    /// Its lowest and highest scores.
    #[inline]
    pub fn range(&self) -> (i32, i32) {
        let widen =
            |(low, high): (i32, i32), entry: &Entry| (low.min(entry.score), high.max(entry.score));
        self.entries.iter().fold((self.corner, self.corner), widen)
    }
}
