//! Sweeps a tall row sequence a strip at a time.
//!
//! A whole sweep carries two vectors for each row from panel to panel: 1.3 GB for 10 million rows
//! of AVX-512. In strips, it carries those of one strip, which stay in the cache, and two for each
//! column from strip to strip.

use std::{vec, vec::Vec};

use super::{
    Layout, Mode, Rows,
    panel::Across,
    run::{Job, Strip},
};
use crate::cpu::simd::{Isa, Vector};

/// A border of so many columns takes a few megabytes at most.
const FEW_COLUMNS: usize = 1 << 15;

impl Job<'_, '_> {
    pub fn run<V: Vector>(self, isa: V::Isa) {
        if const { V::Isa::REGISTERS == 32 } {
            self.run_panels::<V, 8>(isa);
        } else {
            self.run_panels::<V, 4>(isa);
        }
    }

    fn run_panels<V: Vector, const WIDTH: usize>(self, isa: V::Isa) {
        assert_eq!((self.layout.lanes, self.layout.panel_width), (V::LANES, WIDTH));
        match self.rows {
            [only] if pay(self.layout, only.codes.len(), self.sweep.strip_rows) => {
                in_strips::<V, WIDTH>(isa, self);
            }
            _ => self.run_strip::<V, WIDTH>(isa, Strip::whole()),
        }
    }
}

/// Not if the border would take much memory, and more than the rows that it saves.
fn pay(layout: &Layout, rows: usize, strip_rows: usize) -> bool {
    rows > strip_rows && layout.ending.len() * layout.panel_width <= rows.max(FEW_COLUMNS)
}

/// Does a job that has one row sequence.
fn in_strips<V: Vector, const WIDTH: usize>(isa: V::Isa, job: Job<'_, '_>) {
    const UNREPORTED: i32 = i32::MIN;
    const OVERFLOWED: i32 = i32::MAX;
    let Job { sweep, layout, rows, report } = job;
    let Rows { codes, threshold } = rows[0];
    let height = codes.len().div_ceil(codes.len().div_ceil(sweep.strip_rows));
    let mut border = vec![Across::<V, WIDTH>::all(V::all(isa, 0)); layout.ending.len()];
    let mut bests: Vec<i32> = vec![UNREPORTED; layout.slots.len()];
    for (above, strip) in (0..).step_by(height).zip(codes.chunks(height)) {
        let is_last = above + strip.len() == codes.len();
        let may_end = is_last || matches!(sweep.mode, Mode::Local | Mode::Overlap);
        let rows = &[Rows { codes: strip, threshold: if may_end { threshold } else { i32::MAX } }];
        let report = &mut |_, sequence: usize, score: Option<i32>| {
            bests[sequence] = bests[sequence].max(score.unwrap_or(OVERFLOWED));
        };
        let strip = Strip { above, is_last, border: &mut border };
        Job { sweep, layout, rows, report }.run_strip(isa, strip);
    }
    for (sequence, best) in bests.into_iter().enumerate().filter(|&(_, best)| best != UNREPORTED) {
        report(0, sequence, (best != OVERFLOWED).then_some(best));
    }
}
