//! A column that a tile leaves behind for traceback.

use std::{cell::Cell, vec::Vec};

use super::{
    Row,
    border::{Border, Entry},
    highest_lane, lane_of,
};
use crate::cpu::simd::{MAX_LANES, Vector};

/// It stays in the order of the lanes, as only a few of its rows are ever read.
pub struct SavedColumn {
    /// The tile's target letters up to it.
    pub column: usize,
    /// No score in it is higher.
    pub highest: i32,
    base: i32,
    lanes: usize,
    /// For each row of the lanes, the scores and then the deletions, less `base`.
    values: Vec<i32>,
}

impl SavedColumn {
    /// From scores that still lack the insertion `entering` each lane.
    #[inline(always)]
    pub(super) fn new<V: Vector>(
        column: usize,
        base: i32,
        rows: &[Cell<Row<V>>],
        (mut entering, extend): (V, V),
    ) -> Self {
        let (mut values, mut best) = (Vec::with_capacity(2 * V::LANES * rows.len()), entering);
        for row in rows {
            let Row { score, deletion } = row.get();
            for vector in [score.max(entering), deletion] {
                let mut wide = [0; MAX_LANES];
                for (wide, &narrow) in wide.iter_mut().zip(&vector.to_array()[..V::LANES]) {
                    *wide = narrow.into();
                }
                values.extend_from_slice(&wide[..V::LANES]);
            }
            (best, entering) = (best.max(score), entering.sub_floor(extend));
        }
        let highest = base + lane_of(highest_lane(best), 0);
        Self { column, highest, base, lanes: V::LANES, values }
    }

    /// A tile's right border, as one lane.
    pub fn of(border: &Border) -> Self {
        let values = Vec::from_iter(border.entries.iter().map(|entry| [entry.score, entry.gap]));
        Self {
            column: 0,
            highest: border.range().1,
            base: 0,
            lanes: 1,
            values: values.into_flattened(),
        }
    }

    /// Its cells from row `first` on, counted from 0. Padding follows the tile's last row.
    pub fn entries(&self, first: usize) -> impl Iterator<Item = Entry> {
        let height = self.values.len() / (2 * self.lanes);
        let (mut lane, mut row) = (first / height, first % height);
        (first..height * self.lanes).map(move |_| {
            let at = 2 * self.lanes * row + lane;
            (lane, row) = if row + 1 == height { (lane + 1, 0) } else { (lane, row + 1) };
            let (score, gap) = (self.values[at], self.values[at + self.lanes]);
            Entry { score: self.base + score, gap: self.base + gap }
        })
    }
}
