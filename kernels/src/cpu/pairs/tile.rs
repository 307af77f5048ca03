//! A rectangle of one pair's matrix, from its top and left borders.

use std::vec::Vec;

pub use super::border::{Border, Entry};
use super::{Costs, Keep, Peak, SavedColumn};
use crate::cpu::simd::MAX_LANES;

/// A tile that has another below it is a multiple of this high.
pub const ROW_MULTIPLE: usize = MAX_LANES;

/// The columns that a tile saves, counted from 1.
#[derive(Clone, Copy)]
pub struct Saving {
    /// The first.
    pub first: usize,
    /// The distance to each next one.
    pub every: usize,
}

/// What is wanted of a tile, besides its borders.
#[derive(Clone, Copy)]
pub struct Wanted {
    /// Which cells are reported.
    pub keep: Keep,
    /// What they must score.
    pub threshold: i32,
    /// Which columns are saved.
    pub saving: Option<Saving>,
}

impl Wanted {
    /// Nothing else.
    pub const BORDERS: Self = Self { keep: Keep::Best, threshold: i32::MAX, saving: None };
}

/// What a tile gives, besides its borders.
#[derive(Default)]
pub struct Filled {
    /// One that an insertion from the top border beats may be among them.
    pub peaks: Vec<Peak>,
    /// From left to right.
    pub saved: Vec<SavedColumn>,
    /// How many columns are computed.
    pub(super) done: usize,
}

/// The cells of one row in which an alignment may end.
#[derive(Clone, Copy, Default)]
pub struct RowEnds {
    /// The highest score,
    pub best: i32,
    /// and the first column that has it, counted from 1.
    pub column: usize,
    /// The score in the last column.
    pub last: i32,
}

/// The letters of a tile, of which neither side is empty.
#[derive(Clone, Copy)]
pub struct Tile<'a> {
    /// The scoring.
    pub costs: Costs<'a>,
    /// A letter for each row; fewer than 2^15.
    pub query: &'a [u8],
    /// A letter for each column.
    pub target: &'a [u8],
    /// 0 in local mode; otherwise below any score of the matrix.
    pub floor: i32,
}
