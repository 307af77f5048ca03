//! A scoring and a mode, in the form that the wordwise kernels read.

use swsieve_kernels::{
    CODES,
    cpu::encode::symbol,
    cuda::abi::{BLANK_ROW, NEVER, NEVER_F16X2, NEVER_S16X2, Ptr, Recurrence, may_end},
};
use swsieve_proto::Mode;

use super::{
    Fault,
    queue::{Queue, Slot},
};
use crate::params::scoring::{Scoring, Substitution};

/// The target code that follows a target's end: an unknown base, and no letter of a matrix.
pub(super) const BLANK_COLUMN: u32 = 0;

/// How scores are kept in a register.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Word {
    S32,
    F16x2,
    /// `F16x2`, with one gap score for both directions.
    Merged,
    S16x2,
}

impl Word {
    /// The kernel that keeps so many rows in a thread. Outside the local mode, packed words have
    /// kernels of their own, which look for a score at the ends of the sequences.
    pub fn kernel(self, mode: Mode, rows: u32) -> String {
        let name = match self {
            Self::S32 => "s32",
            Self::F16x2 => "f16x2",
            Self::Merged => "f16x2_merged",
            Self::S16x2 => "s16x2",
        };
        let ends = if self == Self::S32 || mode == Mode::Local { "" } else { "_ends" };
        format!("wordwise_{name}{ends}_r{rows}")
    }

    /// The rows of each of its kernels.
    pub fn rows(self, mode: Mode) -> &'static [u32] {
        match self {
            Self::S32 => &[12, 16, 18],
            Self::Merged => &[18, 24, 32],
            _ if mode == Mode::Local => &[14, 18, 24, 32],
            _ => &[18, 24],
        }
    }

    /// Whether the kernel with so many rows has registers to spare for carries.
    pub fn takes_strips(self, mode: Mode, rows: u32) -> bool {
        if mode == Mode::Local { rows < 32 || self == Self::F16x2 } else { rows < 24 }
    }

    pub fn targets(self) -> u32 {
        if self == Self::S32 { 1 } else { 2 }
    }

    /// The word whose numbers it has.
    pub fn numbers(self) -> Self {
        if self == Self::Merged { Self::F16x2 } else { self }
    }

    pub fn table_slot(self) -> Slot {
        match self {
            Self::S32 => Slot::Table,
            Self::F16x2 | Self::Merged => Slot::HalfTable,
            Self::S16x2 => Slot::ShortTable,
        }
    }

    /// Whether it can score so, with enough range left that few pairs overflow.
    pub fn suits(self, architecture: u32, scoring: &Scoring, mode: Mode) -> bool {
        let largest =
            scoring.highest.max(-scoring.lowest).max(scoring.gap_open + scoring.gap_extend);
        match self {
            Self::S32 => true,
            Self::F16x2 => architecture >= 80 && largest <= 256,
            Self::Merged => {
                Self::F16x2.suits(architecture, scoring, mode)
                    && mode == Mode::Local
                    && scoring.gaps_merge()
            }
            Self::S16x2 => architecture >= 90 && largest <= 4096,
        }
    }

    /// Whether it can take a matrix of this size. Only a local score shows when it has overflowed, so
    /// in the other modes every cell must be sure to fit.
    pub fn holds(self, scoring: &Scoring, mode: Mode, rows: usize, columns: usize) -> bool {
        let limit = match self {
            _ if mode == Mode::Local => return true,
            Self::S32 => return true,
            Self::F16x2 | Self::Merged => 2048,
            Self::S16x2 => -i64::from(NEVER_S16X2 as i16),
        };
        // One gap from the top row reaches any cell, and one more step is taken from there.
        let top = if mode == Mode::Global { scoring.gap_cost(columns) } else { 0 };
        let step = scoring.gap_cost(2).max((-scoring.lowest).into());
        let gain = rows.min(columns) as i64 * i64::from(scoring.highest);
        gain.max(top + scoring.gap_cost(rows) + step) < limit
    }

    /// The lowest score that may be wrong, or be followed by one that is.
    pub fn ceiling(self, scoring: &Scoring, mode: Mode) -> i32 {
        match self {
            _ if mode != Mode::Local => i32::MAX,
            Self::S32 => i32::MAX,
            Self::F16x2 | Self::Merged => 2048,
            Self::S16x2 => i32::from(i16::MAX) - scoring.highest.max(0),
        }
    }

    /// `value` for each target.
    fn splat(self, value: i32) -> u32 {
        match (self, value) {
            (Self::S32, _) => value.cast_unsigned(),
            (Self::S16x2, NEVER) => NEVER_S16X2,
            (Self::S16x2, _) => (value.cast_unsigned() & 0xffff) * 0x1_0001,
            (_, NEVER) => NEVER_F16X2,
            _ => half_precision(value) * 0x1_0001,
        }
    }
}

/// The bits of a whole number below 2,048 in size.
fn half_precision(value: i32) -> u32 {
    let (sign, size) = (u32::from(value < 0) << 15, value.unsigned_abs());
    let bits = |power| sign | (power + 15) << 10 | (size << (10 - power)) & 1023;
    size.checked_ilog2().map_or(0, bits)
}

/// One more than the highest code that a target can have.
pub(super) fn target_codes(scoring: &Scoring) -> u32 {
    match scoring.substitution {
        Substitution::Bases { .. } => 9,
        Substitution::Matrix { .. } => u32::from(symbol(b'.')) + 1,
    }
}

/// The rows that a query takes. A global alignment's top border is computed as a blank row.
pub(super) fn rows(query_len: usize, mode: Mode) -> usize {
    query_len + usize::from(mode == Mode::Global)
}

/// Starts copying the table over.
pub(super) fn upload(
    queue: &mut Queue,
    (word, slot): (Word, Slot),
    scoring: &Scoring,
    mode: Mode,
    query_letters: Ptr<u8>,
) -> Result<Recurrence, Fault> {
    let (target_codes, global) = (target_codes(scoring), mode == Mode::Global);
    let unused_blank = matches!(scoring.substitution, Substitution::Matrix { .. });
    let score = |target: u32, query: u8| match query {
        BLANK_ROW if global => NEVER,
        BLANK_ROW => 0,
        _ if target == BLANK_COLUMN && unused_blank => 0,
        _ => scoring.score(query, target as u8),
    };
    let table: Vec<u32> = (0..target_codes)
        .flat_map(|target| (0..CODES as u8).map(move |query| word.splat(score(target, query))))
        .collect();

    let (open, extend) = (scoring.gap_open, scoring.gap_extend);
    let whole_query = global || mode == Mode::Infix;
    Ok(Recurrence {
        table: queue.upload(slot, &table)?,
        query_letters,
        target_codes,
        open: word.splat(open),
        first: word.splat(-open - extend),
        further: word.splat(-extend),
        top_gap: word.splat(match mode {
            Mode::Local => 0,
            Mode::Global => NEVER,
            _ => -open - extend,
        }),
        floor: if mode == Mode::Local { 0 } else { i32::MIN },
        left_open: if whole_query { open } else { 0 },
        left_extend: if whole_query { extend } else { 0 },
        may_end: match mode {
            Mode::Local => may_end::ANYWHERE,
            Mode::Infix => may_end::LAST_ROW,
            Mode::Overlap => may_end::LAST_ROW | may_end::LAST_COLUMN,
            _ => 0,
        },
    })
}

#[cfg(test)]
mod tests {
    #[test]
    fn whole_numbers_have_their_half_precision_bits() {
        let bits = [0, 1, -1, 3, -11, 256, 2047].map(super::half_precision);
        assert_eq!(bits, [0, 0x3c00, 0xbc00, 0x4200, 0xc980, 0x5c00, 0x67ff]);
    }
}
