//! The wordwise inner loop: a group takes one strip across a range of columns.
//!
//! It fills Gotoh's matrix, where s is the substitution score and a gap of k letters costs
//! `open + k * extend`:
//!
//! ```text
//! E[i][j] = max(E[i][j-1], H[i][j-1] - open) - extend      a deletion
//! F[i][j] = max(F[i-1][j], H[i-1][j] - open) - extend      an insertion
//! H[i][j] = max(H[i-1][j-1] + s(i, j), E[i][j], F[i][j])   and 0, in the local mode
//! ```
//!
//! Each thread keeps H and E of its rows in registers. It needs H and F of the row above, which its
//! neighbour finished in the step before and hands on by a shuffle. Three threads of two rows:
//!
//! ```text
//!                       step 0   1   2   3   4
//! thread 0, rows 0 and 1     0   1   2   3   4      the column that it fills
//! thread 1, rows 2 and 3     .   0   1   2   3
//! thread 2, rows 4 and 5     .   .   0   1   2
//! ```

use super::{
    group::Group,
    primitives::{any, permute, settled, shuffle_up, sync_warp},
    profile::{Profile, Scores},
    words::Word,
};
use crate::cuda::abi::{Carry, Ptr, Recurrence, may_end};

/// The columns that a group crosses.
#[derive(Clone, Copy)]
pub struct Crossing {
    /// The first column's letters, a byte for each target.
    pub letters: Ptr<u8>,
    /// The first column's carry. A strip reads it from the one above and overwrites it.
    pub carries: Ptr<Carry>,
    /// The bytes from one column's letters to the next's.
    pub pitch: u32,
    /// How many columns there are.
    pub len: u32,
    /// How many of them the second target of a packed word has.
    pub second_len: u32,
    /// The column whose letters stand for all after it.
    pub last: u32,
    /// The letters before the first column.
    pub blank: u32,
    /// Whether there is a strip above.
    pub above: bool,
    /// Whether there is a strip below.
    pub below: bool,
}

impl Crossing {
    /// The letters of column `column + ahead`. A constant `ahead` costs no instruction.
    ///
    /// # Safety
    /// The columns up to `last` must exist.
    #[inline(always)]
    unsafe fn letters_at<W: Word>(&self, column: i32, ahead: u32) -> u32 {
        let column = column.min(self.last as i32 - ahead as i32);
        let place = self.letters.strided(column, self.pitch).at(ahead * self.pitch);
        // SAFETY: the caller promises it.
        unsafe {
            if W::TARGETS == 1 { place.get(0).into() } else { place.cast::<u16>().get(0).into() }
        }
    }

    /// The `letters` of the thread before. The first thread reads those of `column + 2`, a step
    /// before it needs them, so that it does not wait for memory.
    ///
    /// # Safety
    /// Every thread of the warp must call it, and the columns up to `last` must exist.
    #[inline(always)]
    unsafe fn letters_after<W: Word>(&self, group: Group, letters: u32, column: i32) -> u32 {
        // SAFETY: the caller promises it.
        unsafe {
            let handed = shuffle_up(letters);
            if group.is_first() { self.letters_at::<W>(column, 2) } else { handed }
        }
    }

    /// What a thread sees before its first step. Words that run on start in blank columns.
    ///
    /// # Safety
    /// The first column must exist.
    #[inline(always)]
    unsafe fn first_letters<W: Word>(&self, group: Group) -> u32 {
        if !W::RUNS_ON || group.is_first() {
            // SAFETY: the caller promises it.
            unsafe { self.letters_at::<W>(0, 0) }
        } else {
            self.blank
        }
    }
}

/// A thread's `R` rows, as they enter a column.
///
/// Keeping the last column's scores would be plainer, but each would outlive the one that replaces
/// it, and cost a move between registers.
pub struct Rows<W, const R: usize> {
    /// Each row's score in that column, leaving out the gap that comes from above.
    pub entered: [W; R],
    /// The gap score that each row hands to that column.
    pub deletions: [W; R],
}

/// The highest scores that a thread has met.
#[derive(Clone, Copy)]
pub struct Found<W> {
    anywhere: W,
    bottom_row: W,
    last_column: W,
    last_cell: W,
    /// The best end as it stood in the second target's last column.
    second: W,
}

impl<W: Word, const R: usize> Rows<W, R> {
    /// The rows from `first_row` on, at the start of the target.
    ///
    /// # Safety
    /// The crossing's first column must exist.
    #[inline(always)]
    pub unsafe fn new(
        recurrence: &Recurrence,
        group: Group,
        profile: Profile<R>,
        over: &Crossing,
        first_row: i32,
    ) -> Self {
        let left = |letters: i32| {
            let gap = recurrence.left_open + letters * recurrence.left_extend;
            if W::LOCAL { W::from_bits(0) } else { W::splat(if letters <= 0 { 0 } else { -gap }) }
        };
        let mut rows = Self { entered: [W::LOWEST; R], deletions: [W::from_bits(0); R] };
        let enter = |row: usize, substitution: W| {
            let letters_above = first_row + row as i32;
            if !W::LOCAL {
                rows.deletions[row] = left(letters_above + 1).add(W::from_bits(recurrence.first));
            }
            rows.entered[row] =
                W::enter(recurrence, left(letters_above), substitution, rows.deletions[row]);
        };
        // SAFETY: the caller promises it.
        unsafe { profile.against(over.first_letters::<W>(group)).each_row(enter) };
        rows
    }

    /// Finishes a column and enters the next, which has these scores. It takes the score
    /// and gap score of the row above, and gives those of the bottom row.
    ///
    /// # Safety
    /// The next column's letters must be in the profile.
    #[inline(always)]
    unsafe fn advance(
        &mut self,
        recurrence: &Recurrence,
        above: Carry,
        next: Scores<W, R>,
        found: &mut Found<W>,
    ) -> Carry {
        let (mut score_above, mut insertion) = (W::from_bits(above.0[0]), W::from_bits(above.0[1]));
        let mut best = if W::RUNS_ON { found.anywhere } else { W::LOWEST };
        let cell = |row: usize, substitution: W| {
            let cell = W::finish(recurrence, self.entered[row], insertion, self.deletions[row]);
            let score = cell.score;
            self.entered[row] = W::enter(recurrence, score_above, substitution, cell.deletion);
            (score_above, insertion, self.deletions[row]) = (score, cell.insertion, cell.deletion);
            best = best.max(score);
        };
        // SAFETY: the caller promises it.
        unsafe { next.each_row(cell) };
        *found = Found {
            anywhere: if W::RUNS_ON { best } else { found.anywhere.max(best) },
            bottom_row: found.bottom_row.max(score_above),
            last_column: best,
            last_cell: score_above,
            second: found.second,
        };
        Carry([score_above.bits(), insertion.bits()])
    }

    /// Crosses the columns. Unless the word [runs on](Word::RUNS_ON), `watch` is shown each column
    /// with the best score of this thread's rows in it.
    ///
    /// # Safety
    /// Every thread of the warp must call it, and the crossing's columns must exist. With `SHORT`,
    /// there must be no strip above or below.
    #[inline(always)]
    pub unsafe fn sweep<const SHORT: bool>(
        &mut self,
        recurrence: &Recurrence,
        group: Group,
        profile: Profile<R>,
        over: &Crossing,
        mut watch: impl FnMut(i32, W),
    ) -> Found<W> {
        let only_if = |wanted: bool| if wanted { over.len } else { 0 };
        let reads_carries = group.is_first() && over.above && over.len > 0;
        let last_to_read = if reads_carries { over.len as i32 - 1 } else { i32::MIN };
        let carries_to_write = only_if(group.is_last() && over.below);
        let carry_pitch = over.pitch / W::TARGETS;
        let (low, last_row) = (W::LOWEST, group.is_last() && !over.below);
        let mut found =
            Found { anywhere: low, bottom_row: low, last_column: low, last_cell: low, second: low };
        let top_gap = if W::LOCAL { 0 } else { recurrence.top_gap };
        let (mut top, mut bottom) = (Carry([0, top_gap]), Carry([0, 0]));
        let mut column = -(group.rank as i32);
        // SAFETY: the whole warp takes the same steps. Letters are a target's or blank. A barrier
        // lies between the first thread's read of a carry and the last one's write.
        unsafe {
            let mut letters = over.letters_after::<W>(group, over.first_letters::<W>(group), -1);
            if reads_carries {
                top = over.carries.get(0);
            }
            loop {
                let mut above = Carry([shuffle_up(bottom.0[0]), shuffle_up(bottom.0[1])]);
                if group.is_first() {
                    above = top;
                }
                let above = Carry([settled(above.0[0]), settled(above.0[1])]);
                let carry = over.carries.strided(column, carry_pitch);
                if column < last_to_read {
                    top = carry.get(carry_pitch);
                }
                let next = profile.against(letters);
                letters = over.letters_after::<W>(group, letters, column);
                if !SHORT {
                    sync_warp();
                }
                if W::RUNS_ON || (column as u32) < over.len {
                    bottom = self.advance(recurrence, above, next, &mut found);
                    watch(column, found.last_column);
                    if W::TARGETS == 2 && !W::LOCAL && column + 1 == over.second_len as i32 {
                        found.second = found.at_edges(recurrence, last_row, true);
                    }
                }
                if (column as u32) < carries_to_write {
                    carry.set(0, bottom);
                }
                column += 1;
                if !any(column < over.len as i32) {
                    return found;
                }
            }
        }
    }
}

impl<W: Word> Found<W> {
    /// The best score at which an alignment may end, given whether the rows end with the query's
    /// last and the crossing with the target's last column.
    #[inline(always)]
    pub fn best(self, recurrence: &Recurrence, last_row: bool, last_column: bool) -> W {
        if W::LOCAL || (W::TARGETS == 1 && recurrence.may_end & may_end::ANYWHERE != 0) {
            return self.anywhere;
        }
        let best = self.at_edges(recurrence, last_row, last_column);
        // The shorter target's half has gone on through blank columns.
        const LOW_AND_HIGH: u32 = 0x7610;
        match W::TARGETS {
            1 => best,
            _ => W::from_bits(permute::<LOW_AND_HIGH>(best.bits(), self.second.bits())),
        }
    }

    #[inline(always)]
    fn at_edges(self, recurrence: &Recurrence, last_row: bool, last_column: bool) -> W {
        let only_if = |counts: bool, score: W| if counts { score } else { W::LOWEST };
        only_if(last_row && last_column, self.last_cell)
            .max(only_if(last_row && recurrence.may_end & may_end::LAST_ROW != 0, self.bottom_row))
            .max(only_if(
                last_column && recurrence.may_end & may_end::LAST_COLUMN != 0,
                self.last_column,
            ))
    }
}
