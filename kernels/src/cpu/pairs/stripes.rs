//! The vector loops of a tile of one pair: Farrar's striped layout, with a prefix scan.
//!
//! Each lane holds `height` consecutive rows, so the cells of one vector do not depend on each other.
//! With 4 lanes and 8 rows, a column is the two vectors of rows `[0 2 4 6]` and `[1 3 5 7]`.
//!
//! A column is first computed by the formula of [`crate::cell::wordwise`] as if no insertion entered
//! a lane from the one before. A prefix scan over the lanes then finds what does enter:
//!
//! ```text
//! entering(lane) = max(leaving(lane - 1), entering(lane - 1) - height * extend)
//! ```
//!
//! With `extend` 2, a `leaving` of `[9 0 3 0]` gives an `entering` of `[0 9 5 3]`. The next column
//! corrects the scores as it reads them. So the time hardly depends on the letters.

use std::{cell::Cell, vec, vec::Vec};

use super::{
    Keep, Peak, Row, SavedColumn, Steps, apart, cell, codes_in, highest_lane, just_below, lane_of,
    letters::Scores,
    tile::{Border, Entry, Filled, RowEnds, Saving, Tile, Wanted},
};
use crate::{
    CODES,
    cell::wordwise::Gaps,
    cpu::simd::{Isa, MAX_LANES, Score, Vector},
};

/// What stays the same from column to column.
struct Stripes<V: Vector> {
    isa: V::Isa,
    base: i32,
    gaps: Gaps<V>,
    extend: i32,
    /// Rows in a lane.
    height: usize,
    /// The lane of the last row, and its place there.
    last_cell: (usize, usize),
    /// `height` vectors of substitution scores for each target code that occurs.
    profile: Vec<V>,
    starts: [usize; CODES],
}

impl<V: Vector> Stripes<V> {
    #[inline(always)]
    fn new(isa: V::Isa, tile: &Tile<'_>, base: i32) -> Self {
        let height = tile.query.len().div_ceil(V::LANES);
        // No letter has the last code, so it marks the rows past the query's end.
        let padding = CODES - 1;
        let mut codes = vec![padding as u8; height * V::LANES];
        for (lane, letters) in tile.query.chunks(height).enumerate() {
            for (codes, &letter) in codes.chunks_exact_mut(V::LANES).zip(letters) {
                codes[lane % V::LANES] = letter;
            }
        }
        let present = codes_in(tile.target);
        let mut profile = vec![V::all(isa, 0); present.clone().count() * height];
        let mut starts = [0; CODES];
        for (place, code) in present.enumerate() {
            let mut scores = [V::Score::default(); CODES];
            for (score, row) in scores.iter_mut().zip(tile.costs.table) {
                *score = V::Score::clamped(row[code % CODES]);
            }
            scores[padding] = V::Score::clamped(i32::MIN);
            starts[code] = place * height;
            let vectors = profile[place * height..].iter_mut();
            for (vector, codes) in vectors.zip(codes.chunks_exact(V::LANES)) {
                *vector = V::lookup(isa, &scores, codes);
            }
        }
        let (gaps, extend) = (tile.costs.gaps(isa), tile.costs.extend);
        let last = tile.query.len() - 1;
        let last_cell = (last / height, last % height);
        Self { isa, base, gaps, extend, height, last_cell, profile, starts }
    }

    #[inline(always)]
    fn substitutions(&self, code: u8) -> &[V] {
        &self.profile[self.starts[usize::from(code) % CODES]..][..self.height]
    }

    /// A border's score in lanes. Only a gap score can be below the base, and it then never wins.
    #[inline(always)]
    fn narrowed(&self, score: i32) -> V::Score {
        V::Score::clamped((score - self.base).max(0))
    }

    #[inline(always)]
    fn splat(&self, score: i32) -> V {
        V::splat(self.isa, self.narrowed(score))
    }

    /// What an insertion loses over so many rows.
    #[inline(always)]
    fn decay(&self, rows: usize) -> V {
        V::all(self.isa, self.extend.saturating_mul(rows as i32))
    }

    /// The left border in lanes, with room for a second column.
    #[inline(always)]
    fn rows(&self, left: &Border) -> Vec<Row<V>> {
        // Narrowing in order lets the compiler use vectors, which leaves only moves for the lanes.
        let mut narrow = vec![[V::Score::default(); 2]; self.height * V::LANES];
        for (narrow, entry) in narrow.iter_mut().zip(&left.entries) {
            *narrow = [self.narrowed(entry.score), self.narrowed(entry.gap)];
        }
        let mut rows = Vec::with_capacity(2 * self.height);
        for first in 0..self.height {
            let [mut scores, mut gaps] = [[V::Score::default(); MAX_LANES]; 2];
            for lane in 0..V::LANES {
                [scores[lane], gaps[lane]] = narrow[first + lane * self.height];
            }
            rows.push(Row {
                score: V::load(self.isa, &scores),
                deletion: V::load(self.isa, &gaps),
            });
        }
        rows
    }

    /// The insertion that enters each lane, from those that each lane gives off by itself.
    #[inline(always)]
    fn entering(&self, leaving: V, from_top: i32, decays: &[V; 6]) -> V {
        let zero = V::all(self.isa, 0);
        let mut entering = leaving.shift_up(1, self.splat(from_top));
        entering = entering.max(entering.sub_floor(decays[0]).shift_up(1, zero));
        // Between unrelated letters, hardly any insertion outlasts two lanes.
        if V::bits(entering.sub_floor(decays[1]).shift_up(2, zero).gt(entering)) != 0 {
            for (level, &decay) in (1..V::LANES.ilog2()).zip(&decays[1..]) {
                entering = entering.max(entering.sub_floor(decay).shift_up(1 << level, zero));
            }
        }
        entering
    }

    /// What an insertion loses over 1, 2, 4, 8, 16 and 32 lanes.
    #[inline(always)]
    fn lane_decays(&self) -> [V; 6] {
        let mut decays = [self.gaps.extend; 6];
        for (level, decay) in decays.iter_mut().enumerate() {
            *decay = self.decay(self.height << level);
        }
        decays
    }

    /// A column's best cell, from the highest score of each lane.
    #[inline(always)]
    fn peak(&self, rows: &[Cell<Row<V>>], best: V, column: usize) -> Peak {
        let highest = highest_lane(best);
        let lane = V::bits(best.eq(highest)).trailing_zeros() as usize;
        let mut found = 0;
        for (place, row) in rows.iter().enumerate().rev() {
            let is_best = V::bits(row.get().score.eq(highest)) >> lane & 1 != 0;
            found = if is_best { place } else { found };
        }
        Peak { score: self.base + lane_of(highest, 0), row: lane * self.height + found + 1, column }
    }

    /// Writes a column out, with the insertion that enters each lane.
    #[inline(always)]
    fn write(&self, rows: &[Cell<Row<V>>], mut entering: V, border: &mut Border) {
        for (first, row) in rows.iter().enumerate() {
            let Row { score, deletion } = row.get();
            let (scores, deletions) = (score.max(entering).to_array(), deletion.to_array());
            entering = entering.sub_floor(self.gaps.extend);
            let Some(entries) = border.entries.get_mut(first..) else { break };
            let entries = entries.iter_mut().step_by(self.height);
            for ((entry, &score), &gap) in entries.zip(&scores).zip(&deletions) {
                *entry = Entry { score: self.base + score.into(), gap: self.base + gap.into() };
            }
        }
    }
}

/// What a fill carries from column to column.
#[derive(Clone, Copy)]
struct Front<'a, V> {
    /// How many columns are computed.
    column: usize,
    /// The last of them, which still lacks the insertion `entering` each lane.
    last: &'a [Cell<Row<V>>],
    entering: V,
    /// The top border's score above it.
    corner: i32,
    /// Where the next one goes.
    next: &'a [Cell<Row<V>>],
    /// Most bests are soon beaten. So the best column is set aside, not searched for its row.
    aside: &'a [Cell<Row<V>>],
    /// That column, with the highest score of each lane.
    held: Option<(usize, V)>,
    /// The score to beat.
    limit: V,
}

/// Computes columns up to `end`. It stops early, and says so, after one that beats `pause`.
#[inline(always)]
fn advance<V: Vector>(
    stripes: &Stripes<V>,
    tile: &Tile<'_>,
    top: &mut Border,
    front: &mut Front<'_, V>,
    (end, pause): (usize, V),
) -> bool {
    let (gaps, height, base) = (stripes.gaps, stripes.height, stripes.base);
    let (last_lane, last_row) = stripes.last_cell;
    let (to_lane_end, to_last_row) = (stripes.decay(height - 1), stripes.decay(last_row));
    let (decays, zero) = (stripes.lane_decays(), V::all(stripes.isa, 0));
    let (mut now, mut pauses) = (*front, false);
    for (&code, entry) in tile.target[now.column..end].iter().zip(&mut top.entries[now.column..]) {
        let lane_ends = now.last[height - 1].get().score.max(now.entering.sub_floor(to_lane_end));
        let mut diagonal = lane_ends.shift_up(1, stripes.splat(now.corner));
        let (mut correction, mut insertion, mut best) = (now.entering, zero, zero);
        let cells = now.last.iter().zip(now.next).zip(stripes.substitutions(code));
        for ((before, row), &substitution) in cells {
            let before = before.get();
            let next = cell(&gaps, diagonal, substitution, insertion, before.deletion);
            (diagonal, insertion) = (before.score.max(correction), next.insertion);
            correction = correction.sub_floor(gaps.extend);
            best = best.max(next.score);
            row.set(Row { score: next.score, deletion: next.deletion });
        }
        now.entering = stripes.entering(insertion, entry.gap, &decays);
        (now.column, now.corner, now.last) = (now.column + 1, entry.score, now.next);
        let bottom = now.last[last_row].get().score.max(now.entering.sub_floor(to_last_row));
        let leaving = insertion.max(now.entering.sub_floor(decays[0]));
        *entry = Entry {
            score: base + lane_of(bottom, last_lane),
            gap: base + lane_of(leaving, V::LANES - 1),
        };
        // A score that still lacks its correction is not its column's best.
        if V::bits(best.gt(now.limit)) != 0 {
            (now.limit, now.held) = (highest_lane(best), Some((now.column, best)));
            (now.next, now.aside) = (now.aside, now.next);
        }
        if V::bits(best.gt(pause)) != 0 {
            pauses = true;
            break;
        }
    }
    *front = now;
    pauses
}

/// Goes on after the columns that are done, up to the first with a score of `stop`.
pub(super) fn fill<V: Vector>(
    isa: V::Isa,
    tile: &Tile<'_>,
    (base, stop): (i32, i32),
    (top, left): (&mut Border, &mut Border),
    wanted: Wanted,
    filled: &mut Filled,
) {
    isa.enter(
        #[inline(always)]
        || {
            let stripes = Stripes::<V>::new(isa, tile, base);
            let mut buffers = stripes.rows(left);
            buffers.extend_from_within(..);
            let (last, aside) =
                Cell::from_mut(&mut buffers[..]).as_slice_of_cells().split_at(stripes.height);
            let limit = V::splat(isa, just_below(wanted.threshold, base));
            let (column, corner, entering) = (filled.done, top.corner, V::all(isa, 0));
            let mut front =
                Front { column, last, entering, corner, next: last, aside, held: None, limit };
            let every_peak = wanted.keep == Keep::Columns;
            let pause = if every_peak { stop.min(wanted.threshold) } else { stop };
            let pause = V::splat(isa, just_below(pause, base));

            while front.column < tile.target.len() {
                let saved = |saving: Saving| saving.first + filled.saved.len() * saving.every;
                let next_saved = wanted.saving.map_or(usize::MAX, saved);
                let until = (next_saved.min(tile.target.len()), pause);
                let mut stops = apart(
                    isa,
                    #[inline(always)]
                    || advance(&stripes, tile, top, &mut front, until),
                );
                if front.column == next_saved {
                    let correction = (front.entering, stripes.gaps.extend);
                    filled.saved.push(SavedColumn::new(front.column, base, front.last, correction));
                }
                if let Some((column, best)) = front.held.take_if(|_| every_peak) {
                    let peak = stripes.peak(front.aside, best, column);
                    (stops, front.limit) = (peak.score >= stop, limit);
                    filled.peaks.push(peak);
                }
                if stops {
                    break;
                }
            }

            if let Some((column, best)) = front.held {
                filled.peaks.push(stripes.peak(front.aside, best, column));
            }
            stripes.write(front.last, front.entering, left);
            (top.corner, filled.done) = (front.corner, front.column);
        },
    )
}

/// Steps need the true insertions, so each column takes one pass to find those that enter the
/// lanes and another to record.
pub(super) fn record<V: Vector>(
    isa: V::Isa,
    tile: &Tile<'_>,
    base: i32,
    (top, left): (&Border, &Border),
    steps: &mut Steps,
    ends: &mut [RowEnds],
) -> i32 {
    isa.enter(
        #[inline(always)]
        || {
            let stripes = Stripes::<V>::new(isa, tile, base);
            let mut rows = stripes.rows(left);
            steps.reshape::<V>(stripes.height, tile.target.len());
            let start = (V::all(isa, 0), V::all(isa, 1));
            let mut bests = vec![start; if ends.is_empty() { 0 } else { stripes.height }];
            apart(
                isa,
                #[inline(always)]
                || record_columns(&stripes, tile, top, (&mut rows, &mut bests), steps),
            );
            for (first, (row, &(best, column))) in rows.iter().zip(&bests).enumerate() {
                let (best, column, last) =
                    (best.to_array(), column.to_array(), row.score.to_array());
                let ends = ends.iter_mut().skip(first).step_by(stripes.height);
                for (((end, &best), &column), &last) in ends.zip(&best).zip(&column).zip(&last) {
                    let column = Into::<i32>::into(column) as usize;
                    *end = RowEnds { best: base + best.into(), column, last: base + last.into() };
                }
            }
            let (lane, row) = stripes.last_cell;
            base + lane_of(rows[row].score, lane)
        },
    )
}

/// `bests` holds each row's highest score so far, and its column.
#[inline(always)]
fn record_columns<V: Vector>(
    stripes: &Stripes<V>,
    tile: &Tile<'_>,
    top: &Border,
    (rows, bests): (&mut [Row<V>], &mut [(V, V)]),
    steps: &mut Steps,
) {
    let (gaps, decays, mut corner) = (stripes.gaps, stripes.lane_decays(), top.corner);
    for (column, (&code, entry)) in tile.target.iter().zip(&top.entries).enumerate() {
        let substitutions = stripes.substitutions(code);
        let first = rows[rows.len() - 1].score.shift_up(1, stripes.splat(corner));
        let (mut diagonal, mut leaving) = (first, V::all(stripes.isa, 0));
        for (row, &substitution) in rows.iter().zip(substitutions) {
            leaving = cell(&gaps, diagonal, substitution, leaving, row.deletion).insertion;
            diagonal = row.score;
        }
        let entering = stripes.entering(leaving, entry.gap, &decays);
        steps.record(column, gaps, rows, Scores::Given(substitutions), (first, entering));
        corner = entry.score;
        let here = V::all(stripes.isa, column as i32 + 1);
        for (row, (best, at)) in rows.iter().zip(&mut *bests) {
            (*best, *at) = (row.score.max(*best), V::select(row.score.gt(*best), here, *at));
        }
    }
}
