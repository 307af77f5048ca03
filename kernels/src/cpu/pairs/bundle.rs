//! Short pairs side by side, one to a lane.
//!
//! The formula is that of [`crate::cell::wordwise`]. Unlike in a sweep, each lane has its own query
//! too, so no substitution score can be shared. For AC on AC, GT on GA and TT on AT:
//!
//! ```text
//!               [A G A]   [C A T]      targets
//!     [A G T]   [2 2 0]   [0 0 2]
//!     [C T T]   [0 0 0]   [4 0 2]      = max([2 2 0] + [2 -3 2], 0)
//!     queries
//! ```
//!
//! The longest target comes first, so the lanes that still run are always the first ones.

use std::{array, mem, vec, vec::Vec};

use super::{
    Costs, Keep, Member, Peak, Row, Steps, apart, cell, just_below, lane_of,
    letters::{Letters, Scores},
    set_bits,
};
use crate::{
    cell::wordwise::Gaps,
    cpu::simd::{Isa, MAX_LANES, Score, Simd, Vector},
    with_isa,
};

/// The most columns for which a report is held back: their numbers must fit 8-bit lanes.
const HELD: usize = 128;

/// Pairs that are computed together.
#[derive(Clone, Copy)]
pub struct Bundle<'a> {
    /// The scoring.
    pub costs: Costs<'a>,
    /// At most as many as a vector has lanes.
    pub members: &'a [Member<'a>],
    /// Every row number, and every score less its floor, fits 8 bits. Otherwise they fit 16.
    pub narrow: bool,
    /// Each column's best cell is watched, not its last.
    pub local: bool,
    /// The top row scores 0, not a gap.
    pub free_target_start: bool,
}

/// Takes a lane's number and one of its cells.
pub type Report<'a> = &'a mut dyn FnMut(usize, Peak);

/// What is wanted of a bundle, besides the cells of last columns.
pub enum Output<'a> {
    /// The cells that reach their lane's threshold.
    Peaks(Keep),
    /// Every cell's step.
    Steps(&'a mut Steps),
}

impl Bundle<'_> {
    /// Computes all of its pairs.
    pub fn fill(&self, simd: Simd, output: Output<'_>, report: Report<'_>) {
        with_isa!(simd, |isa| self.fill_on(isa, output, report));
    }

    fn fill_on<I: Isa>(&self, isa: I, output: Output<'_>, report: Report<'_>) {
        let fill = if self.narrow { Self::fill_in::<I::I8> } else { Self::fill_in::<I::I16> };
        fill(self, isa, output, report);
    }

    fn fill_in<V: Vector>(&self, isa: V::Isa, mut output: Output<'_>, report: Report<'_>) {
        isa.enter(
            #[inline(always)]
            || {
                let (members, columns) = (self.members, self.members[0].target.len());
                let mut letters = Letters::<V>::new(isa, &self.costs, self.members);
                let mut matrix = Matrix::<V>::new(isa, self, letters.query.len());
                let mut peaks = Peaks::<V>::new(isa, members);
                let mut running = members.len();
                if let Output::Steps(steps) = &mut output {
                    steps.reshape::<V>(letters.query.len(), columns);
                }
                for column in 0..columns {
                    let substitutions = letters.column(isa, &members[..running], column);
                    let top = matrix.next_top(self, column);
                    match &mut output {
                        Output::Steps(steps) => {
                            matrix.record(isa, steps, column, substitutions, top);
                        }
                        Output::Peaks(keep) => {
                            // Better cells come in streaks, along the diagonal of some lane.
                            let best = if peaks.is_rising {
                                matrix.advance::<true>(isa, substitutions, top)
                            } else {
                                matrix.advance::<false>(isa, substitutions, top)
                            };
                            peaks.note(isa, &matrix, best, running, column);
                            let due = (column + 1).is_multiple_of(HELD) || column + 1 == columns;
                            if due || *keep == Keep::Columns {
                                peaks.flush(members, *keep, column, report);
                            }
                        }
                    }
                    while running > 0 && members[running - 1].target.len() == column + 1 {
                        running -= 1;
                        let member = &members[running];
                        for row in member.last_column_from..=member.query.len() {
                            let score = member.floor + lane_of(matrix.rows[row - 1].score, running);
                            report(running, Peak { score, row, column: column + 1 });
                        }
                    }
                }
            },
        );
    }
}

/// Each lane's best cell since the last report. Most are soon beaten, and so are never reported.
struct Peaks<V> {
    /// The lanes that hold one.
    held: u64,
    /// The last column gave some lane a better one.
    is_rising: bool,
    /// A lane's score to beat: that of its cell, if it holds one.
    scores: V,
    rows: V,
    /// Less a multiple of `HELD`.
    columns: V,
    below_thresholds: V,
    lane_numbers: V,
}

impl<V: Vector> Peaks<V> {
    #[inline(always)]
    fn new(isa: V::Isa, members: &[Member<'_>]) -> Self {
        let scores =
            V::load(isa, &each::<V>(members, |member| just_below(member.threshold, member.floor)));
        let numbers: [_; MAX_LANES] = array::from_fn(|lane| V::Score::clamped(lane as i32));
        let (zero, lane_numbers) = (V::all(isa, 0), V::load(isa, &numbers));
        Self {
            held: 0,
            is_rising: false,
            scores,
            rows: zero,
            columns: zero,
            below_thresholds: scores,
            lane_numbers,
        }
    }

    /// Takes in a column's best scores and perhaps their rows, in the first `running` lanes.
    #[inline(always)]
    fn note(
        &mut self,
        isa: V::Isa,
        matrix: &Matrix<V>,
        (best, rows): (V, Option<V>),
        running: usize,
        column: usize,
    ) {
        let best = V::select(V::all(isa, running as i32).gt(self.lane_numbers), best, self.scores);
        let better = best.gt(self.scores);
        self.is_rising = V::bits(better) != 0;
        if self.is_rising {
            let rows = match rows {
                Some(rows) => rows,
                None => matrix.rows_of(isa, best),
            };
            self.held |= V::bits(better);
            self.scores = self.scores.max(best);
            self.rows = V::select(better, rows, self.rows);
            self.columns = V::select(better, V::all(isa, (column % HELD) as i32), self.columns);
        }
    }

    #[inline(always)]
    fn flush(&mut self, members: &[Member<'_>], keep: Keep, column: usize, report: Report<'_>) {
        if self.held == 0 {
            return;
        }
        let (scores, rows) = (self.scores.to_array(), self.rows.to_array());
        let (columns, first) = (self.columns.to_array(), column / HELD * HELD + 1);
        for lane in set_bits(mem::take(&mut self.held)) {
            let score = members[lane].floor + scores[lane].into();
            let (row, column) = (rows[lane].into() as usize, first + columns[lane].into() as usize);
            report(lane, Peak { score, row, column });
        }
        if keep == Keep::Columns {
            self.scores = self.below_thresholds;
        }
    }
}

/// A value for each lane.
#[inline(always)]
fn each<V: Vector>(
    members: &[Member<'_>],
    value: impl Fn(&Member<'_>) -> V::Score,
) -> [V::Score; MAX_LANES] {
    let mut values = [V::Score::default(); MAX_LANES];
    values.iter_mut().zip(members).for_each(|(slot, member)| *slot = value(member));
    values
}

/// One column of all lanes' matrices.
struct Matrix<V> {
    gaps: Gaps<V>,
    rows: Vec<Row<V>>,
    /// For each row from `alike` on, all ones in the lanes that watch it. Earlier rows are watched
    /// as that one is, which keeps a quarter of the matrix out of the cache.
    watched: Vec<V>,
    alike: usize,
    top: V,
}

impl<V: Vector> Matrix<V> {
    #[inline(always)]
    fn new(isa: V::Isa, bundle: &Bundle<'_>, height: usize) -> Self {
        let (members, gaps) = (bundle.members, bundle.costs.gaps::<V>(isa));
        let (zero, ones) = (V::all(isa, 0), V::all(isa, -1));
        let top = V::load(isa, &each::<V>(members, |member| V::Score::clamped(-member.floor)));
        let free =
            each::<V>(members, |member| V::Score::clamped(-i32::from(member.free_query_start)));
        let lengths = each::<V>(members, |member| V::Score::clamped(member.query.len() as i32));
        let (least, lengths) = (top.and(V::load(isa, &free)), V::load(isa, &lengths));

        let mut rows = vec![Row { score: zero, deletion: zero }; height];
        let mut watched = vec![zero; height];
        let mut gap = top.sub_floor(gaps.open);
        for (above, (row, watched)) in (0..).zip(rows.iter_mut().zip(&mut watched)) {
            gap = gap.sub_floor(gaps.extend);
            let score = gap.max(least);
            *row = Row { score, deletion: score.sub_floor(gaps.open).sub_floor(gaps.extend) };
            let lanes = if bundle.local {
                lengths.gt(V::all(isa, above))
            } else {
                lengths.eq(V::all(isa, above + 1))
            };
            *watched = V::select(lanes, ones, zero);
        }
        let alike =
            members.iter().map(|member| member.query.len()).min().unwrap_or(0).saturating_sub(2);
        watched.drain(..alike);
        Self { gaps, rows, watched, alike, top }
    }

    /// The diagonal and insertion scores that enter a column from the top row.
    #[inline(always)]
    fn next_top(&mut self, bundle: &Bundle<'_>, column: usize) -> (V, V) {
        let diagonal = self.top;
        if !bundle.free_target_start {
            let opened = if column == 0 { diagonal.sub_floor(self.gaps.open) } else { diagonal };
            self.top = opened.sub_floor(self.gaps.extend);
        }
        (diagonal, self.top.sub_floor(self.gaps.open).sub_floor(self.gaps.extend))
    }

    /// Moves on a column, and gives each lane's best watched score; with `ROWS`, its row too.
    #[inline(always)]
    fn advance<const ROWS: bool>(
        &mut self,
        isa: V::Isa,
        scores: Scores<'_, V>,
        top: (V, V),
    ) -> (V, Option<V>) {
        apart(
            isa,
            #[inline(always)]
            move || {
                let (gaps, one, scores) = (self.gaps, V::all(isa, 1), scores);
                let (mut diagonal, mut insertion) = top;
                let (mut best, mut best_row, mut number) = (V::all(isa, 0), one, one);
                let (watched, alike) = (&self.watched[..], self.alike);
                for (place, (row, &letters)) in self.rows.iter_mut().zip(scores.rows()).enumerate()
                {
                    let next = cell(&gaps, diagonal, scores.of(letters), insertion, row.deletion);
                    (diagonal, insertion) = (row.score, next.insertion);
                    let seen = next.score.and(watched[place.saturating_sub(alike)]);
                    if ROWS {
                        best_row = V::select(seen.gt(best), number, best_row);
                        number = number.add(one);
                    }
                    best = best.max(seen);
                    *row = Row { score: next.score, deletion: next.deletion };
                }
                (best, ROWS.then_some(best_row))
            },
        )
    }

    /// Moves on to `column`, and records its steps.
    #[inline(always)]
    fn record(
        &mut self,
        isa: V::Isa,
        steps: &mut Steps,
        column: usize,
        scores: Scores<'_, V>,
        top: (V, V),
    ) {
        apart(
            isa,
            #[inline(always)]
            move || steps.record(column, self.gaps, &mut self.rows, scores, top),
        );
    }

    /// Each lane's topmost watched row with the given score, counting from 1.
    #[inline(always)]
    fn rows_of(&self, isa: V::Isa, scores: V) -> V {
        let (mut number, one) = (V::all(isa, self.rows.len() as i32), V::all(isa, 1));
        let mut found = number;
        for (place, row) in self.rows.iter().enumerate().rev() {
            let watched = self.watched[place.saturating_sub(self.alike)];
            found = V::select(row.score.and(watched).eq(scores), number, found);
            number = number.sub(one);
        }
        found
    }
}
