//! Steps through a layout's panels, starting lanes afresh and reporting those that end.

use std::{vec, vec::Vec};

use super::{
    Layout, Mode, PAD, Rows, Sweep,
    panel::{Across, Best, Carried, Panel},
};
use crate::{
    CODES,
    cell::wordwise::Gaps,
    cpu::simd::{Isa, MAX_LANES, Score, Vector, set_bits},
};

/// The rows of panels from one interrupt to the next: a few milliseconds.
const UNINTERRUPTED_ROWS: usize = 1 << 19;

/// Which rows of a sequence a pass over the layout fills.
pub(super) struct Strip<'a, V, const WIDTH: usize> {
    /// How many rows lie above it.
    pub above: usize,
    pub is_last: bool,
    /// For each panel, the last row of the strip above, which this one replaces with its own.
    /// Empty if the strip is the only one.
    pub border: &'a mut [Across<V, WIDTH>],
}

impl<V, const WIDTH: usize> Strip<'_, V, WIDTH> {
    pub fn whole() -> Self {
        Self { above: 0, is_last: true, border: &mut [] }
    }
}

pub(super) struct Job<'a, 'r> {
    pub sweep: &'a Sweep<'a>,
    pub layout: &'a Layout,
    pub rows: &'a [Rows<'a>],
    pub report: &'r mut dyn FnMut(usize, usize, Option<i32>),
}

impl Job<'_, '_> {
    #[inline(never)]
    pub fn run_strip<V: Vector, const WIDTH: usize>(self, isa: V::Isa, strip: Strip<'_, V, WIDTH>) {
        match (self.sweep.mode == Mode::Local, self.sweep.merged) {
            (true, true) => isa.enter(
                #[inline(always)]
                || self.sweep::<V, WIDTH, true, true>(isa, strip),
            ),
            (true, false) => isa.enter(
                #[inline(always)]
                || self.sweep::<V, WIDTH, true, false>(isa, strip),
            ),
            (false, true) => isa.enter(
                #[inline(always)]
                || self.sweep::<V, WIDTH, false, true>(isa, strip),
            ),
            (false, false) => isa.enter(
                #[inline(always)]
                || self.sweep::<V, WIDTH, false, false>(isa, strip),
            ),
        }
    }

    #[inline(always)]
    fn sweep<V: Vector, const WIDTH: usize, const LOCAL: bool, const MERGED: bool>(
        self,
        isa: V::Isa,
        strip: Strip<'_, V, WIDTH>,
    ) {
        let Self { sweep, layout, rows, report } = self;
        let lookups = self::lookups::<V::Score>(sweep, rows);
        let (zero, mode) = (V::all(isa, 0), sweep.mode);
        let gaps =
            Gaps { open: V::all(isa, sweep.gap_open), extend: V::all(isa, sweep.gap_extend) };
        let first = gaps.open.add(gaps.extend);
        let left_is_free = LOCAL || mode == Mode::Overlap;
        let trusted = V::Score::MAX - if LOCAL { sweep.extremes.1.max(0) } else { 0 };
        // The first column's score in the row above the strip.
        let gap = |rows: usize| V::all(isa, -sweep.gap_open - rows as i32 * sweep.gap_extend);
        let left_corner = if left_is_free || strip.above == 0 { zero } else { gap(strip.above) };
        let mut panel = Panel::<V, WIDTH> {
            gaps,
            profile: [[zero; WIDTH]; CODES],
            fresh: zero.eq(zero),
            corner: zero,
            top: Across {
                scores: [zero; WIDTH],
                insertions: [if LOCAL { zero } else { gap(1) }; WIDTH],
            },
            left: if left_is_free { zero } else { gap(strip.above + 1) },
            left_step: if left_is_free { zero } else { gaps.extend },
            zero,
            trusted: V::all(isa, trusted),
            never: V::all(isa, V::Score::MAX),
            slack: V::all(isa, sweep.gap_open + WIDTH as i32 / 2 * sweep.gap_extend),
        };
        let no_score = if left_is_free { zero } else { V::all(isa, V::Score::MIN) };

        let total_rows: usize = rows.iter().map(|rows| rows.codes.len()).sum();
        let mut carried = vec![Carried { score: zero, deletion: zero }; total_rows];
        let mut bests = Vec::with_capacity(rows.len());
        for rows in rows {
            let ignored = V::all(isa, rows.threshold.saturating_sub(1).min(trusted));
            bests.push(Best { score: no_score, ignored, busy_panels: 0 });
        }
        let mut slots = layout.slots.as_slice();
        let mut any_fresh = true;
        let mut borders = strip.border.iter_mut();
        let mut uninterrupted = UNINTERRUPTED_ROWS;

        for (columns, &ending) in layout.columns.chunks(WIDTH * layout.stride).zip(&layout.ending) {
            if uninterrupted >= UNINTERRUPTED_ROWS {
                if (sweep.interrupt)() {
                    return;
                }
                uninterrupted = 0;
            }
            uninterrupted += total_rows;
            for (code, row) in &lookups {
                for (scores, codes) in
                    panel.profile[*code].iter_mut().zip(columns.chunks(layout.stride))
                {
                    *scores = V::lookup(isa, row, codes);
                }
            }
            let mut border = borders.next();
            if let Some(above) = border.as_deref().filter(|_| strip.above > 0) {
                panel.corner = V::select(panel.fresh, left_corner, panel.top.scores[WIDTH - 1]);
                panel.top = *above;
            } else if !LOCAL && mode == Mode::Global {
                panel.corner = V::select(panel.fresh, zero, panel.top.scores[WIDTH - 1]);
                let mut score = V::select(panel.fresh, zero.sub(gaps.open), panel.corner);
                for column in 0..WIDTH {
                    score = score.sub(gaps.extend);
                    panel.top.scores[column] = score;
                    panel.top.insertions[column] = score.sub(first);
                }
            }

            // For each lane that ends here, 1 + its last column.
            let mut widths = [V::Score::default(); MAX_LANES];
            let ended;
            (ended, slots) = slots.split_at(ending.count_ones() as usize);
            for (slot, lane) in ended.iter().zip(set_bits(ending)) {
                widths[lane] = Score::clamped(i32::from(slot.last_column) + 1);
            }
            let widths = V::load(isa, &widths);
            let ending_here = widths.gt(zero);

            let mut unfilled = carried.as_mut_slice();
            for (index, (rows, best)) in rows.iter().zip(&mut bests).enumerate() {
                let carried;
                (carried, unfilled) = unfilled.split_at_mut(rows.codes.len());
                let bottom = if any_fresh || !LOCAL {
                    panel.fill::<LOCAL, MERGED, true>(rows.codes, carried, best)
                } else {
                    panel.fill::<LOCAL, MERGED, false>(rows.codes, carried, best)
                };
                if let Some(border) = &mut border {
                    **border = bottom;
                }
                if !LOCAL && strip.is_last {
                    for (width, score) in (1..).zip(bottom.scores) {
                        best.score = match mode {
                            Mode::Global => {
                                V::select(widths.eq(V::all(isa, width)), score, best.score)
                            }
                            _ => best.score.max(score),
                        };
                    }
                }
                if ending == 0 {
                    continue;
                }
                let mut scores = best.score;
                best.score = V::select(ending_here, no_score, scores);
                if !LOCAL && mode == Mode::Overlap {
                    for row in carried {
                        scores = scores.max(row.score);
                    }
                }
                for lane in set_bits(ending & V::bits(scores.gt(best.ignored))) {
                    let slot = ended[(ending & !(u64::MAX << lane)).count_ones() as usize];
                    let score: i32 = scores.to_array()[lane].into();
                    report(index, slot.sequence as usize, (score <= trusted).then_some(score));
                }
            }
            (panel.fresh, any_fresh) = (ending_here, ending != 0);
        }
    }
}

/// The table's row for each code that the row sequences use.
fn lookups<S: Score>(sweep: &Sweep<'_>, rows: &[Rows<'_>]) -> Vec<(usize, [S; CODES])> {
    // Padding must not raise a score. A 0 carries the last column's scores on to where `overlap`
    // reads them; in `infix`, a step must cost as much as the gap that it would replace.
    let pad = if sweep.mode == Mode::Infix { -(sweep.gap_open + sweep.gap_extend) } else { 0 };
    let used =
        rows.iter().flat_map(|rows| rows.codes).fold(0u32, |used, code| used | 1 << (code % 32));
    let lookup = |code: usize| {
        let mut row = sweep.table[code].map(S::clamped);
        row[usize::from(PAD)] = S::clamped(pad);
        (code, row)
    };
    (0..CODES).filter(|code| used >> code & 1 != 0).map(lookup).collect()
}
