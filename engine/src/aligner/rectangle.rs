//! A part of a pair's matrix.

use std::ops::Range;

use super::alignment::Pair;

/// Letters of the query and of the target, or the matrix cells that end with them.
#[derive(Clone)]
pub(super) struct Rectangle {
    pub rows: Range<usize>,
    pub columns: Range<usize>,
}

impl Rectangle {
    pub fn of(pair: &Pair<'_>) -> Self {
        Self { rows: 0..pair.query.len(), columns: 0..pair.target.len() }
    }

    pub fn cells(&self) -> usize {
        self.rows.len().saturating_mul(self.columns.len())
    }
}

/// One of the two borders of a rectangle through which scores flow.
#[derive(Clone, Copy)]
pub(super) enum Side {
    /// The top row on the way in, the bottom row on the way out.
    Row,
    /// The left column on the way in, the right column on the way out.
    Column,
}
