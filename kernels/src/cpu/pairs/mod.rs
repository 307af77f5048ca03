//! Kernels for given pairs: many short ones side by side, or a tile of a single one.
//!
//! Lanes hold scores less a base that no cell goes below. So every mode runs the local recurrence,
//! whose floor of 0 is never reached unless the mode is local.

mod border;
pub mod bundle;
mod letters;
mod member;
mod saved;
mod steps;
mod stripes;
pub mod tile;
mod widths;

pub use member::Member;
pub use saved::SavedColumn;
pub use steps::{Step, Steps};

use crate::{
    CODES, Table,
    cell::wordwise::{Cell, Gaps},
    cpu::simd::{Isa, Score, Vector, set_bits},
};

/// What letters and gaps score.
#[derive(Clone, Copy)]
pub struct Costs<'a> {
    /// Substitution scores.
    pub table: &'a Table,
    /// The table's highest score.
    pub highest: i32,
    /// The match and mismatch scores, if codes match exactly when they share a bit.
    pub bases: Option<(i32, i32)>,
    /// Paid once a gap.
    pub open: i32,
    /// Paid for each letter of a gap.
    pub extend: i32,
}

impl Costs<'_> {
    /// What a gap of at least one letter costs.
    #[inline]
    pub fn gap(&self, letters: usize) -> i64 {
        i64::from(self.open) + letters as i64 * i64::from(self.extend)
    }

    /// The most that a path can gain within so many rows and columns.
    #[inline]
    pub fn gain(&self, rows: usize, columns: usize) -> i64 {
        rows.min(columns) as i64 * i64::from(self.highest.max(0))
    }

    /// Costs too large for the lanes are clamped: either way they bring any score to the floor.
    #[inline(always)]
    fn gaps<V: Vector>(&self, isa: V::Isa) -> Gaps<V> {
        Gaps { open: V::all(isa, self.open), extend: V::all(isa, self.extend) }
    }
}

/// A cell that is worth reporting. Its row and column count from 1.
#[derive(Clone, Copy, Debug)]
pub struct Peak {
    /// Its score.
    pub score: i32,
    /// The query letters up to it.
    pub row: usize,
    /// The target letters up to it.
    pub column: usize,
}

/// Which cells are reported, of those that reach a threshold. The topmost wins a tie in a column.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Keep {
    /// The best, of which the leftmost wins a tie, and perhaps some that it beats.
    Best,
    /// As `Best`, where no cell is known to pass the threshold. A tile stops at the first column
    /// that reaches it.
    First,
    /// The best of each column.
    Columns,
}

/// What one column hands to the next in a row.
#[derive(Clone, Copy)]
struct Row<V> {
    score: V,
    deletion: V,
}

/// [`Gaps::short_cell`] turned on its side, as these kernels run down columns. No deletion opens
/// after an insertion. Traceback never takes such a path, since it prefers the two swapped.
#[inline(always)]
fn cell<V: Vector>(gaps: &Gaps<V>, diagonal: V, substitution: V, down: V, along: V) -> Cell<V> {
    let turned = gaps.short_cell::<true>(diagonal, substitution, along, down);
    Cell { score: turned.score, insertion: turned.deletion, deletion: turned.insertion }
}

/// Runs a hot loop in a function of its own. Amid calls, the compiler keeps its vectors on the
/// stack, and it merges an [`Isa::enter`] into the one around it.
#[inline(never)]
fn apart<R>(isa: impl Isa, work: impl FnOnce() -> R) -> R {
    isa.enter(work)
}

/// The codes that occur, each once.
fn codes_in(letters: &[u8]) -> impl Iterator<Item = usize> + Clone + use<> {
    let present = letters.iter().fold(0, |set, &code| set | 1 << (usize::from(code) % CODES));
    set_bits(present)
}

#[inline(always)]
fn lane_of<V: Vector>(vector: V, lane: usize) -> i32 {
    vector.to_array()[lane % V::LANES].into()
}

/// The highest lane, in every lane.
#[inline(always)]
fn highest_lane<V: Vector>(mut vector: V) -> V {
    for level in 0..V::LANES.ilog2() {
        vector = vector.max(vector.shift_up(1 << level, vector));
    }
    vector
}

/// The highest lane value that is still below `threshold`.
#[inline(always)]
fn just_below<S: Score>(threshold: i32, base: i32) -> S {
    S::clamped(threshold.saturating_sub(base).saturating_sub(1))
}
