//! A strip's substitution scores, in shared memory: the *query profile*.
//!
//! For each target code, a thread's rows lie side by side, so one read of 16 bytes serves 4, 8 or 16
//! cells. For two targets with the letters x and y, a packed word reads `x0 x1` and `y0 y1`, the
//! scores of rows 0 and 1 against each, and permutes them into `x0 y0` and `x1 y1`.

use core::marker::PhantomData;

use super::{
    primitives::{
        dot_bytes, dot_signed_bytes, load_shared, permute, settled, shared_memory, store_shared,
        thread, threads,
    },
    words::Word,
};
use crate::{
    CODES,
    cuda::abi::{BLANK_ROW, Extent, QUARTER_WARP, Recurrence, profile_bytes},
};

const LINE: u32 = 16 * QUARTER_WARP;
const LOW_HALVES: u32 = 0x5410;
const HIGH_HALVES: u32 = 0x7632;
const LOW_BYTES: u32 = 0x0040;

/// Where this thread finds its `R` rows' scores against each target code.
#[derive(Clone, Copy)]
pub struct Profile<const R: usize> {
    address: u32,
}

impl<const R: usize> Profile<R> {
    /// Writes the scores of the rows from `first_row` on. Threads `period` apart (a power of two)
    /// must have the same rows, and share the work.
    ///
    /// # Safety
    /// No thread may be reading the profile, nor read it before a barrier.
    #[inline(always)]
    pub unsafe fn build<W: Word>(
        recurrence: &Recurrence,
        query: Extent,
        first_row: i32,
        period: u32,
    ) -> Self {
        let slots = period.max(QUARTER_WARP);
        let (per_word, codes) = (W::PROFILE_ROWS, recurrence.target_codes);
        let quarter_bytes = profile_bytes(R as u32, per_word as u32, QUARTER_WARP, codes);
        let slot = thread() & (slots - 1);
        let address =
            shared_memory() + slot / QUARTER_WARP * quarter_bytes + slot % QUARTER_WARP * 16;
        let letters = recurrence.query_letters.at(query.start).strided(first_row, 1);
        let mut codes = [i32::from(BLANK_ROW); R];
        for row in 0..R {
            let index = (first_row + row as i32) as u32;
            if index < query.len {
                // SAFETY: it is within the query.
                codes[row] = unsafe { letters.get(row as u32) }.into();
            }
        }
        let mut target_code = thread() >> slots.trailing_zeros();
        while target_code < recurrence.target_codes {
            let scores = recurrence.table.at(target_code * CODES as u32);
            for read in 0..R.div_ceil(4 * per_word) {
                let mut words = [0; 4];
                for word in 0..4 {
                    let row = (read * 4 + word) * per_word;
                    let mut own = [0; 4];
                    for place in 0..per_word {
                        if row + place < R {
                            // SAFETY: query codes are below `CODES`.
                            own[place] = unsafe { scores.strided(codes[row + place], 1).get(0) };
                        }
                    }
                    words[word] = match per_word {
                        _ if row >= R => 0,
                        1 => own[0],
                        2 => permute::<LOW_HALVES>(own[0], own[1]),
                        _ => permute::<LOW_HALVES>(
                            permute::<LOW_BYTES>(own[0], own[1]),
                            permute::<LOW_BYTES>(own[2], own[3]),
                        ),
                    };
                }
                // SAFETY: one thread has this slot and code.
                unsafe { store_shared(address + Self::offset::<W>(target_code, read), words) };
            }
            target_code += threads() >> slots.trailing_zeros();
        }
        Self { address }
    }

    /// Where a read lies. A quarter warp's 16 bytes each make a line through all the banks, so the
    /// bank depends on the thread alone and not on the target's letter.
    ///
    /// Packed words keep the codes a line apart, at the price of room for all of them, so that
    /// one instruction takes either target's byte to its address.
    #[inline(always)]
    fn offset<W: Word>(target_code: u32, read: usize) -> u32 {
        let line = match W::TARGETS {
            1 => target_code * R.div_ceil(4 * W::PROFILE_ROWS) as u32 + read as u32,
            _ => read as u32 * CODES as u32 + target_code,
        };
        line * LINE
    }

    /// The scores against `letters`, a byte to a target.
    #[inline(always)]
    pub fn against<W: Word>(self, letters: u32) -> Scores<W, R> {
        let address = |target: u32| match W::TARGETS {
            1 => self.address + Self::offset::<W>(letters, 0),
            _ => settled(dot_bytes(letters, LINE << (8 * target), self.address)),
        };
        Scores { addresses: [address(0), address(1)], word: PhantomData }
    }
}

/// Where this thread finds its rows' scores against one column of each target.
#[derive(Clone, Copy)]
pub struct Scores<W, const R: usize> {
    addresses: [u32; 2],
    word: PhantomData<W>,
}

impl<W: Word, const R: usize> Scores<W, R> {
    /// Calls `visit` with each row in turn and its scores.
    ///
    /// # Safety
    /// The column's letters must be below [`Recurrence::target_codes`].
    #[inline(always)]
    pub unsafe fn each_row(self, mut visit: impl FnMut(usize, W)) {
        let rows_per_read = 4 * W::PROFILE_ROWS;
        let mut words = [[0; 4]; 2];
        for row in 0..R {
            if row % rows_per_read == 0 {
                for target in 0..W::TARGETS as usize {
                    let offset = Profile::<R>::offset::<W>(0, row / rows_per_read);
                    // SAFETY: `build` wrote every read of every code.
                    words[target] = unsafe { load_shared(self.addresses[target] + offset) };
                }
            }
            let word = row / W::PROFILE_ROWS % 4;
            let bits = match (W::PROFILE_ROWS, row % 2) {
                (1, _) => words[0][word],
                // A product leaves the integer pipe, which limits these kernels, to the cells.
                (4, _) => dot_signed_bytes(words[0][word], 1 << (row % 4 * 8), 0),
                (_, 0) => permute::<LOW_HALVES>(words[0][word], words[1][word]),
                _ => permute::<HIGH_HALVES>(words[0][word], words[1][word]),
            };
            visit(row, W::from_bits(bits));
        }
    }
}
