//! Runs a tile in the narrowest lanes that hold its scores.
//!
//! A tile's scores lie close together, so 16-bit lanes mostly do, however high the scores are.
//! Between unrelated letters 8 bits do, so a tile with low borders uses those while they last.

use super::{
    Keep, Steps, stripes,
    tile::{Border, Filled, RowEnds, Tile, Wanted},
};
use crate::{
    cpu::simd::{Isa, Simd},
    with_isa,
};

/// With a shorter side, 8-bit lanes do not repay setting out a second time when they overflow.
const LEAST_BYTE_SIDE: usize = 192;

impl Tile<'_> {
    /// Turns the top border into the bottom one, and the left into the right. They are of no use
    /// past a column at which [`Keep::First`] stops.
    pub fn fill(&self, simd: Simd, top: &mut Border, left: &mut Border, wanted: Wanted) -> Filled {
        let corners = (left.last(), top.last());
        let filled = with_isa!(simd, |isa| self.fill_on(isa, top, left, wanted));
        (top.corner, left.corner) = corners;
        filled
    }

    /// Records every cell's step, and gives the last cell's score. `ends` is empty, or has a place
    /// for each row of a tile with fewer than 2^15 columns.
    pub fn record(
        &self,
        simd: Simd,
        borders: (&Border, &Border),
        steps: &mut Steps,
        ends: &mut [RowEnds],
    ) -> i32 {
        with_isa!(simd, |isa| self.record_on(isa, borders, steps, ends))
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

    fn record_on<I: Isa>(
        &self,
        isa: I,
        (top, left): (&Border, &Border),
        steps: &mut Steps,
        ends: &mut [RowEnds],
    ) -> i32 {
        let Reach { base, narrow, .. } = self.reach(top, left);
        let record = if narrow { stripes::record::<I::I16> } else { stripes::record::<I::I32> };
        record(isa, self, base, (top, left), steps, ends)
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
