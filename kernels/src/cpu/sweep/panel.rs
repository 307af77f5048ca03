//! The inner loop: one panel of columns, held in registers, down all rows of one sequence.

use core::{hint::cold_path, mem};

use crate::{
    CODES,
    cell::wordwise::Gaps,
    cpu::simd::{Isa, Vector},
};

/// What a row hands from one panel to the next.
#[derive(Clone, Copy)]
pub(super) struct Carried<V> {
    pub score: V,
    pub deletion: V,
}

/// What a row of a panel hands to the row below.
#[derive(Clone, Copy)]
pub(super) struct Across<V, const WIDTH: usize> {
    pub scores: [V; WIDTH],
    pub insertions: [V; WIDTH],
}

impl<V: Copy, const WIDTH: usize> Across<V, WIDTH> {
    #[inline(always)]
    pub fn all(value: V) -> Self {
        Self { scores: [value; WIDTH], insertions: [value; WIDTH] }
    }
}

/// What a panel needs besides its rows.
pub(super) struct Panel<V: Vector, const WIDTH: usize> {
    pub gaps: Gaps<V>,
    /// The score of each row code against each column.
    pub profile: [[V; WIDTH]; CODES],
    /// The lanes in which a new sequence starts.
    pub fresh: V::Mask,
    /// The border above the column before the panel, and above each of its own.
    pub corner: V,
    pub top: Across<V, WIDTH>,
    /// The first column's score in the first row, and how much it falls with each row.
    pub left: V,
    pub left_step: V,
    pub zero: V,
    /// Past this score, the next step may have wrapped.
    pub trusted: V,
    pub never: V,
    /// The most by which the gap score that leaves half a row can lie below that half's cells.
    pub slack: V,
}

/// A row sequence's best score in each lane.
#[derive(Clone, Copy)]
pub(super) struct Best<V> {
    pub score: V,
    /// Scores up to this may be missed.
    pub ignored: V,
    /// Panels to fill row by row, as high cells have been too many to look at one at a time.
    pub busy_panels: u32,
}

/// Looking at the cells costs more than it saves once it happens in one of so many rows.
const ROWS_A_LOOK: usize = 8;
const BUSY_PANELS: u32 = 15;

/// Looks for high cells.
struct Watch<V> {
    /// The highest gap score that hides none.
    bar: V,
    looks: usize,
}

/// The last cell of each column.
struct Columns<V, const WIDTH: usize> {
    scores: [V; WIDTH],
    insertions: [V; WIDTH],
    /// The same for the column before the panel.
    corner: V,
    /// The next row's border.
    left: V,
}

/// A row on its way through the panel.
struct Front<'a, V, const WIDTH: usize> {
    profile: &'a [V; WIDTH],
    diagonal: V,
    deletion: V,
}

impl<V: Vector, const WIDTH: usize> Panel<V, WIDTH> {
    /// Fills the panel, and gives its bottom row. With `LOCAL`, raises `best` to its best cell.
    /// `FRESH` is needed if any lane is.
    #[inline(always)]
    pub fn fill<const LOCAL: bool, const MERGED: bool, const FRESH: bool>(
        &self,
        codes: &[u8],
        rows: &mut [Carried<V>],
        best: &mut Best<V>,
    ) -> Across<V, WIDTH> {
        let Across { scores, insertions } = self.top;
        let mut columns = Columns { scores, insertions, corner: self.corner, left: self.left };
        if const { V::Isa::REGISTERS >= 32 } && (!LOCAL || best.busy_panels == 0) {
            self.skewed::<LOCAL, MERGED, FRESH>(&mut columns, codes, rows, best);
        } else {
            self.row_by_row::<LOCAL, MERGED, FRESH>(&mut columns, codes, rows, &mut best.score);
            best.busy_panels = best.busy_panels.saturating_sub(1);
        }
        Across { scores: columns.scores, insertions: columns.insertions }
    }

    #[inline(always)]
    fn row_by_row<const LOCAL: bool, const MERGED: bool, const FRESH: bool>(
        &self,
        columns: &mut Columns<V, WIDTH>,
        codes: &[u8],
        rows: &mut [Carried<V>],
        best: &mut V,
    ) {
        // Two running maxima halve the chain of dependent instructions.
        let mut bests = [*best; 2];
        for (&code, row) in codes.iter().zip(rows) {
            let mut front = self.enter::<LOCAL, FRESH>(columns, code, *row);
            for column in 0..WIDTH {
                if LOCAL {
                    // The best cell ends a diagonal step, whose sum is ready before the rest.
                    let stepped = front.diagonal.add(front.profile[column]);
                    bests[column % 2] = bests[column % 2].max(stepped);
                }
                self.step::<LOCAL, MERGED>(columns, &mut front, column);
            }
            *row = Carried { score: columns.scores[WIDTH - 1], deletion: front.deletion };
        }
        *best = bests[0].max(bests[1]);
    }

    /// Each cell of a row waits for the one before. So with registers to spare, the first half of
    /// one row goes in step with the second half of the row above.
    ///
    /// No maximum is kept either. A high cell shows in the gap score that leaves its half row, and
    /// only then are the cells looked at.
    #[inline(always)]
    fn skewed<const LOCAL: bool, const MERGED: bool, const FRESH: bool>(
        &self,
        columns: &mut Columns<V, WIDTH>,
        codes: &[u8],
        rows: &mut [Carried<V>],
        best: &mut Best<V>,
    ) {
        let (half, rows) = (WIDTH / 2, &mut rows[..codes.len()]);
        let mut watch = Watch { bar: self.bar(best), looks: 0 };
        let mut back = self.enter::<LOCAL, FRESH>(columns, codes[0], rows[0]);
        for column in 0..half {
            self.step::<LOCAL, MERGED>(columns, &mut back, column);
        }
        let mut gap = back.deletion;
        for row in 1..codes.len() {
            if LOCAL {
                self.watch(columns, gap, &mut watch, best);
            }
            let mut front = self.enter::<LOCAL, FRESH>(columns, codes[row], rows[row]);
            for column in 0..half {
                self.step::<LOCAL, MERGED>(columns, &mut front, column);
                self.step::<LOCAL, MERGED>(columns, &mut back, half + column);
            }
            rows[row - 1] = Carried { score: columns.scores[WIDTH - 1], deletion: back.deletion };
            (gap, back) = (front.deletion.max(back.deletion), front);
        }
        if LOCAL {
            self.watch(columns, gap, &mut watch, best);
        }
        for column in half..WIDTH {
            self.step::<LOCAL, MERGED>(columns, &mut back, column);
        }
        rows[codes.len() - 1] =
            Carried { score: columns.scores[WIDTH - 1], deletion: back.deletion };
        if LOCAL {
            self.watch(columns, back.deletion, &mut watch, best);
            if watch.looks * ROWS_A_LOOK > codes.len() {
                best.busy_panels = BUSY_PANELS;
            }
        }
    }

    #[inline(always)]
    fn bar(&self, &Best { score, ignored, .. }: &Best<V>) -> V {
        V::select(score.gt(self.trusted), self.never, score.max(ignored).sub(self.slack))
    }

    #[inline(always)]
    fn watch(&self, columns: &Columns<V, WIDTH>, gap: V, watch: &mut Watch<V>, best: &mut Best<V>) {
        if V::bits(gap.gt(watch.bar)) != 0 {
            cold_path();
            for score in columns.scores {
                best.score = best.score.max(score);
            }
            *watch = Watch { bar: self.bar(best), looks: watch.looks + 1 };
        }
    }

    #[inline(always)]
    fn enter<const LOCAL: bool, const FRESH: bool>(
        &self,
        columns: &mut Columns<V, WIDTH>,
        code: u8,
        Carried { mut score, mut deletion }: Carried<V>,
    ) -> Front<'_, V, WIDTH> {
        if FRESH {
            let (left, first) = (columns.left, self.gaps.open.add(self.gaps.extend));
            let border = if LOCAL { (self.zero, self.zero) } else { (left, left.sub(first)) };
            score = V::select(self.fresh, border.0, score);
            deletion = V::select(self.fresh, border.1, deletion);
        }
        if !LOCAL {
            columns.left = columns.left.sub(self.left_step);
        }
        let diagonal = mem::replace(&mut columns.corner, score);
        Front { profile: &self.profile[usize::from(code) % CODES], diagonal, deletion }
    }

    #[inline(always)]
    fn step<const LOCAL: bool, const MERGED: bool>(
        &self,
        columns: &mut Columns<V, WIDTH>,
        front: &mut Front<'_, V, WIDTH>,
        column: usize,
    ) {
        let Front { profile, diagonal, deletion } = *front;
        let (substitution, insertion) = (profile[column], columns.insertions[column]);
        let cell = if MERGED {
            self.gaps.merged_cell::<LOCAL>(diagonal, substitution, insertion, deletion)
        } else {
            self.gaps.short_cell::<LOCAL>(diagonal, substitution, insertion, deletion)
        };
        front.diagonal = mem::replace(&mut columns.scores[column], cell.score);
        (columns.insertions[column], front.deletion) = (cell.insertion, cell.deletion);
    }
}
