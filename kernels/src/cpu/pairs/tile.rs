//! A rectangle of one pair's matrix, from its top and left borders.
//!
//! A tile's scores lie close together, so 16-bit lanes mostly do, however high the scores are.
//! Between unrelated letters 8 bits do, so a tile with low borders uses those while they last.

use std::vec::Vec;

use super::{Costs, Keep, Peak, SavedColumn, Steps, stripes};
use crate::{
    cpu::simd::{Isa, MAX_LANES, Simd},
    with_isa,
};

/// A tile that has another below it is a multiple of this high.
pub const ROW_MULTIPLE: usize = MAX_LANES;
/// With a shorter side, 8-bit lanes do not repay setting out a second time when they overflow.
const LEAST_BYTE_SIDE: usize = 192;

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

impl Tile<'_> {
    /// Turns the top border into the bottom one, and the left into the right. They are of no use
    /// past a column at which [`Keep::First`] stops.
    pub fn fill(&self, simd: Simd, top: &mut Border, left: &mut Border, wanted: Wanted) -> Filled {
        let corners = (left.last(), top.last());
        let filled = with_isa!(simd, |isa| self.fill_on(isa, top, left, wanted));
        (top.corner, left.corner) = corners;
        filled
    }

    /// Records every cell's step, and gives the last cell's score.
    pub fn record(&self, simd: Simd, top: &Border, left: &Border, steps: &mut Steps) -> i32 {
        with_isa!(simd, |isa| self.record_on(isa, top, left, steps))
    }

    fn fill_on<I: Isa>(
        &self,
        isa: I,
        top: &mut Border,
        left: &mut Border,
        wanted: Wanted,
    ) -> Filled {
        let (Reach { base, entering, narrow }, mut filled) =
            (self.reach(top, left), Filled::default());
        let is_first = wanted.keep == Keep::First;
        let stop = if is_first { wanted.threshold } else { i32::MAX };
        // The column after one with this score could overflow a byte.
        let full = base + i32::from(i8::MAX) + 1 - self.costs.highest.max(0);
        if entering < full && self.query.len().min(self.target.len()) >= LEAST_BYTE_SIDE {
            let range = (base, stop.min(full));
            stripes::fill::<I::I8>(isa, self, range, (top, left), wanted, &mut filled);
        }
        if filled.done < self.target.len() && (!is_first || filled.peaks.is_empty()) {
            let fill = if narrow { stripes::fill::<I::I16> } else { stripes::fill::<I::I32> };
            fill(isa, self, (base, stop), (top, left), wanted, &mut filled);
        }
        filled
    }

    fn record_on<I: Isa>(&self, isa: I, top: &Border, left: &Border, steps: &mut Steps) -> i32 {
        let Reach { base, narrow, .. } = self.reach(top, left);
        let record = if narrow { stripes::record::<I::I16> } else { stripes::record::<I::I32> };
        record(isa, self, base, (top, left), steps)
    }

    fn reach(&self, top: &Border, left: &Border) -> Reach {
        let (rows, columns) = (self.query.len(), self.target.len());
        let (top, left) = (top.range(), left.range());
        // Any cell can be reached by one gap from the top, and hands on one gap more.
        let lowest = i64::from(top.0.min(left.0)) - self.costs.gap(rows) - self.costs.gap(1);
        let (base, entering) = ((lowest - 1).max(self.floor.into()), top.1.max(left.1));
        let highest = i64::from(entering) + self.costs.gain(rows, columns);
        Reach { base: base as i32, entering, narrow: highest - base <= i16::MAX.into() }
    }
}

/// Where a tile's scores lie.
struct Reach {
    /// Below all of them, or the floor.
    base: i32,
    /// The highest on its borders.
    entering: i32,
    /// All are within 16 bits of the base.
    narrow: bool,
}
