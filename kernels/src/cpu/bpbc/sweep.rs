//! Fills the matrix by anti-diagonals.
//!
//! A cell is a long chain of dependent gates, and only the cells of an anti-diagonal can overlap
//! theirs. No register file holds enough of them, so the last cell of each diagonal lives in
//! memory, where the next replaces it. Its neighbours are then the slots on either side.
//!
//! ```text
//!     a b c d      Cells with the same letter are computed together. The `c` in the middle replaces
//!     b c d e      the `a` on its own diagonal, and reads the two `b`s from the slots beside it.
//!     c d e f
//! ```

use core::ops::Range;
use std::vec::Vec;

use super::WordIsa;
use crate::{
    cell::bpbc::{Bits, Circuit, Edge, Number},
    cpu::Interrupt,
};

/// The most rows swept together: their slots stay in the first-level cache.
const STRIP_ROWS: usize = 16;

/// The most columns swept together: their slots stay in the second-level cache.
const PANEL_COLUMNS: usize = 256;

/// The strips of a panel from one interrupt to the next: a few milliseconds.
const UNINTERRUPTED_STRIPS: usize = 64;

pub(super) struct Sweep<'a, I: WordIsa, const B: usize, C: Circuit<I::Word, B>> {
    isa: I,
    circuit: C,
    border: Edge<I::Word, B>,
    rows: usize,
    /// Slot `rows + column - row` holds a score, a gap score along, and one across if that differs.
    frontier: &'a mut Vec<I::Word>,
    /// How many columns the last panel had, or `None` before the first.
    swept: Option<usize>,
    interrupt: Interrupt<'a>,
    pub tally: C::Tally,
}

impl<'a, I: WordIsa, const B: usize, C: Circuit<I::Word, B> + Copy> Sweep<'a, I, B, C> {
    const NUMBERS: usize = if C::MERGED { 2 } else { 3 };
    const SLOT: usize = Self::NUMBERS * B;

    pub fn new(
        isa: I,
        circuit: C,
        rows: usize,
        frontier: &'a mut Vec<I::Word>,
        interrupt: Interrupt<'a>,
    ) -> Self {
        let (border, tally) = circuit.start(isa.zero());
        Self { isa, circuit, border, rows, frontier, swept: None, interrupt, tally }
    }

    /// Sweeps further columns. `matched(row, column)` counts them from 0 at each call.
    /// It is false if it was interrupted.
    pub fn advance(
        &mut self,
        columns: usize,
        matched: impl Fn(usize, usize) -> I::Word + Copy,
    ) -> bool {
        let panel = columns.div_ceil(columns.div_ceil(PANEL_COLUMNS));
        let needed = (self.rows + panel + 1) * Self::SLOT;
        if self.frontier.len() < needed {
            self.frontier.resize(needed, self.isa.zero());
        }
        let height = self.rows.div_ceil(self.rows.div_ceil(STRIP_ROWS).max(1)).max(1);
        for start in (0..columns).step_by(panel) {
            let columns = start..columns.min(start + panel);
            for top in (0..self.rows).step_by(UNINTERRUPTED_STRIPS * height) {
                if (self.interrupt)() {
                    return false;
                }
                let tops = top..self.rows.min(top + UNINTERRUPTED_STRIPS * height);
                self.isa.enter(
                    #[inline(always)]
                    || {
                        if top == 0 {
                            self.start_panel(columns.len());
                        }
                        self.sweep_strips(tops, height, columns.clone(), matched);
                    },
                );
            }
        }
        true
    }

    /// Keeps the last panel's last column, and puts the top border beside it.
    #[inline(always)]
    fn start_panel(&mut self, width: usize) {
        let (rows, border) = (self.rows, self.border);
        let kept = self.swept.replace(width).map_or(0, |swept| {
            self.frontier.copy_within(swept * Self::SLOT..(swept + rows + 1) * Self::SLOT, 0);
            rows + 1
        });
        let numbers = self.frontier[..(rows + width + 1) * Self::SLOT].as_chunks_mut::<B>().0;
        for slot in numbers.chunks_exact_mut(Self::NUMBERS).skip(kept) {
            slot[0] = border.score.0;
            slot[1] = border.gap.0;
            slot[Self::NUMBERS - 1] = border.gap.0;
        }
    }

    /// Sweeps those strips of a panel that start in `tops`.
    #[inline(always)]
    fn sweep_strips(
        &mut self,
        tops: Range<usize>,
        height: usize,
        columns: Range<usize>,
        matched: impl Fn(usize, usize) -> I::Word,
    ) {
        let (rows, width) = (self.rows, columns.len());
        // Local copies stay in registers, as no store to a slot can touch them.
        let (circuit, mut tally) = (self.circuit, self.tally);
        let numbers = self.frontier[..(rows + width + 1) * Self::SLOT].as_chunks_mut::<B>().0;
        for top in tops.step_by(height) {
            let bottom = rows.min(top + height);
            for sum in top..bottom + width - 1 {
                let (mut row, end) =
                    (top.max((sum + 1).saturating_sub(width)), bottom.min(sum + 1));
                let mut at = (rows + sum - 2 * row) * Self::NUMBERS;
                let mut above = Number(numbers[at + 2 * Self::NUMBERS - 1]);
                macro_rules! next_cell {
                    ($looks_back:expr) => {
                        let slots = &mut numbers[at - Self::NUMBERS..at + Self::NUMBERS];
                        let matched = matched(row, columns.start + sum - row);
                        update(&circuit, slots, &mut above, matched, $looks_back, &mut tally);
                        (row, at) = (row + 1, at.wrapping_sub(2 * Self::NUMBERS));
                    };
                }
                while row < end {
                    if C::LOOKS_BACK && row + 1 < end {
                        next_cell!(false);
                    }
                    next_cell!(true);
                }
            }
        }
        self.tally = tally;
    }
}

/// Replaces the second of two slots. `above` is the gap score from the slot after them, and
/// becomes the first one's, for the cell a row lower.
#[inline(always)]
fn update<W: Bits, const B: usize, C: Circuit<W, B>>(
    circuit: &C,
    slots: &mut [[W; B]],
    above: &mut Number<W, B>,
    matched: W,
    looks_back: bool,
    tally: &mut C::Tally,
) {
    let (left, own) = slots.split_at_mut(slots.len() / 2);
    let neighbours = [Number(own[0]), Number(left[1]), *above];
    *above = Number(left[left.len() - 1]);
    let cell = circuit.cell(neighbours, matched, looks_back, tally);
    own[0] = cell.score.0;
    own[1] = cell.along.0;
    if !C::MERGED {
        own[2] = cell.across.0;
    }
}
