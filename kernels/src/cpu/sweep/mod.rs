//! The inter-sequence scorer: one sequence to a lane, as in Rognes's SWIPE.
//!
//! Each lane fills its own matrix by the formula of [`crate::cell::wordwise`], and all share the
//! sequence down the *rows*, usually a query. The query AC, with the targets AC, GC and AG in three
//! lanes, a match of 2 and a mismatch of -3:
//!
//! ```text
//!         [A G A]   [C C G]      a column: one letter of each target
//!     A   [2 0 2]   [0 0 0]
//!     C   [0 0 0]   [4 2 0]      = max([2 0 2] + [2 2 -3], 0)
//! ```
//!
//! The lanes advance a *panel* at a time: as many columns as registers hold. Each panel's
//! substitution scores are looked up once, and then serve all the row sequences.

pub(crate) mod layout;
mod panel;
mod run;
mod strips;

pub use layout::Layout;

use crate::{
    Table,
    cpu::{
        Interrupt,
        simd::{Isa, Simd},
    },
    with_isa,
};

/// The code that fills a lane's last panel.
const PAD: u8 = 31;

/// The size of a lane.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Width {
    /// 8 bits.
    Bits8,
    /// 16 bits.
    Bits16,
    /// 32 bits.
    Bits32,
}

impl Width {
    /// All of them, narrowest first.
    pub const ALL: [Self; 3] = [Self::Bits8, Self::Bits16, Self::Bits32];

    /// The highest score that a lane holds. The lowest is one below its negative.
    pub fn max_score(self) -> i32 {
        [i8::MAX.into(), i16::MAX.into(), i32::MAX][self as usize]
    }

    /// How many fit a vector.
    pub fn lanes(self, simd: Simd) -> usize {
        simd.bytes() >> self as usize
    }
}

/// Where alignments start and end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// Anywhere.
    Local,
    /// The whole row sequence, anywhere in the lane's.
    Infix,
    /// On any border.
    Overlap,
    /// In the corners.
    Global,
}

/// A sequence down the rows, and the least score to report for it.
#[derive(Clone, Copy, Debug)]
pub struct Rows<'a> {
    /// Not empty.
    pub codes: &'a [u8],
    /// Scores below this are not reported.
    pub threshold: i32,
}

/// A scoring and a lane width.
#[derive(Clone, Copy)]
pub struct Sweep<'a> {
    /// The instruction set.
    pub simd: Simd,
    /// The lane width. [`holds`](Self::holds) says which will do.
    pub width: Width,
    /// Row codes against column codes.
    pub table: &'a Table,
    /// The lowest and the highest score in the table.
    pub extremes: (i32, i32),
    /// Paid once a gap.
    pub gap_open: i32,
    /// Paid for each letter of a gap.
    pub gap_extend: i32,
    /// Whether to use [`Gaps::merged_cell`](crate::cell::wordwise::Gaps::merged_cell).
    pub merged: bool,
    /// Where alignments start and end.
    pub mode: Mode,
    /// A taller row sequence that is swept by itself is cut into strips of at most so many rows.
    pub strip_rows: usize,
    /// Lets the caller give up.
    pub interrupt: Interrupt<'a>,
}

impl Sweep<'_> {
    /// Whether the width will do for `rows` rows and up to `columns` columns. A local sweep need
    /// only hold single steps, since it notices when it overflows.
    pub fn holds(&self, rows: usize, columns: usize) -> bool {
        let [lowest, highest, open, extend] =
            [self.extremes.0, self.extremes.1, self.gap_open, self.gap_extend].map(i64::from);
        let border = |letters: usize| open + letters as i64 * extend;
        let step = border(1) + open + (-lowest).max(border(1));
        let climb = highest * rows.min(columns) as i64;
        let (fall, rise) = match self.mode {
            Mode::Local => (border(1) - lowest.min(0), 2 * highest),
            Mode::Infix => (border(rows + 1) + step, climb),
            // One gap reaches a cell from the nearer of two free borders.
            Mode::Overlap => (border(rows.min(columns + self.panel_width()) + 1) + step, climb),
            Mode::Global => (border(rows + 1) + border(columns + self.panel_width()) + step, climb),
        };
        fall.max(rise) <= i64::from(self.width.max_score())
    }

    /// How many columns it keeps in registers.
    pub fn panel_width(&self) -> usize {
        fn panel_width<I: Isa>(_: I) -> usize {
            I::REGISTERS / 4
        }
        with_isa!(self.simd, |isa| panel_width(isa))
    }

    /// Deals `sequences`, of which none is empty, to the lanes.
    pub fn lay_out(&self, sequences: &[&[u8]]) -> Layout {
        Layout::new(sequences, self.width.lanes(self.simd), self.panel_width())
    }

    /// Calls `report(row sequence, column sequence, score)` for each pair that reaches its
    /// threshold, and with no score for each that has overflowed.
    pub fn run(
        &self,
        layout: &Layout,
        rows: &[Rows<'_>],
        report: &mut dyn FnMut(usize, usize, Option<i32>),
    ) {
        fn run<I: Isa>(isa: I, job: run::Job<'_, '_>) {
            match job.sweep.width {
                Width::Bits8 => job.run::<I::I8>(isa),
                Width::Bits16 => job.run::<I::I16>(isa),
                Width::Bits32 => job.run::<I::I32>(isa),
            }
        }
        with_isa!(self.simd, |isa| run(isa, run::Job { sweep: self, layout, rows, report }));
    }
}
