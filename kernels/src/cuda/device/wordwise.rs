//! Many targets against each query, a score to a lane of a register: inter-sequence parallelism.
//!
//! A block serves one query, whose [profile](super::profile) it keeps in shared memory. Each group
//! takes one target, or two in a [packed word](super::words), through [Gotoh's matrix](super::rows).
//! `wordwise_s16x2_r24` gives a query of 375 letters to groups of 16 threads, whose 384 rows start
//! with 9 blank ones. A warp then scores four targets: threads 0 to 15 the first two, and so on.

use super::{
    group::Group,
    primitives::{block, grid_thread, sync_block},
    profile::Profile,
    rows::{Crossing, Rows},
    words::{F16x2, Merged, S16x2, Word},
};
use crate::cuda::abi::{OVERFLOWED, Pass, WARP, Wordwise};

/// Scores this group's targets against this block's query, with `R` rows to a thread. A `SHORT`
/// kernel takes one strip only, and so has no carries to move.
///
/// # Safety
/// The launch must be as [`Wordwise`] describes.
#[inline(always)]
pub unsafe fn scan<W: Word, const R: usize, const SHORT: bool>(work: &Wordwise) {
    let strips = if SHORT { 1 } else { work.strips };
    let (bundles, recurrence) = (work.bundles, &work.recurrence);
    let (group, _) = Group::of(work.group);
    let target = work.first_target + (grid_thread() >> work.group.trailing_zeros()) * W::TARGETS;
    // SAFETY: groups past the last target get no columns, but keep step with their warp and block.
    unsafe {
        let query = work.queries.get(block().1);
        let (first_column, len) = if target < bundles.target_count {
            (bundles.bundles.get(target / WARP).start, bundles.targets.get(target).len)
        } else {
            (0, 0)
        };
        let has_second = !W::LOCAL && W::TARGETS == 2 && len > 0;
        let second_len = if has_second { bundles.targets.get(target + 1).len } else { 0 };
        let place = first_column * WARP + target % WARP;
        let carries = work.carries.at(block().1 * bundles.column_count * (WARP / W::TARGETS));

        let mut best = W::LOWEST;
        for strip in 0..strips {
            let first_row = group.first_row(R, strips - strip, query.letters.len);
            let profile =
                Profile::<R>::build::<W>(recurrence, query.letters, first_row, group.size);
            sync_block();
            let crossing = Crossing {
                letters: bundles.columns.cast().at(place),
                carries: carries.at(place / W::TARGETS),
                pitch: WARP,
                len,
                second_len,
                last: len,
                blank: if W::TARGETS == 1 { bundles.blank } else { bundles.blank * 0x101 },
                above: strip > 0,
                below: strip + 1 < strips,
            };
            let mut rows = Rows::<W, R>::new(recurrence, group, profile, &crossing, first_row);
            let found = rows.sweep::<SHORT>(recurrence, group, profile, &crossing, |_, _| {});
            best = best.max(found.best(recurrence, group.is_last() && !crossing.below, true));
            sync_block();
        }

        let [best] =
            group.gather([best.bits()], |[a], [b]| [W::from_bits(a).max(W::from_bits(b)).bits()]);
        for half in 0..W::TARGETS {
            let score = W::from_bits(best).score(half);
            let score = if score >= work.ceiling { OVERFLOWED } else { score };
            if group.is_last() && target + half < bundles.target_count && score >= query.threshold {
                work.passes.push(Pass { query: query.name, target: target + half, score });
            }
        }
    }
}

macro_rules! wordwise {
    ($module:literal, $word:ty: $($name:ident $rows:literal),+) => {$(
        kernel!($module, $name(work: Wordwise) { scan::<$word, $rows, false>(&work) });
    )+};
}

wordwise!("s32", i32: wordwise_s32_r12 12, wordwise_s32_r16 16, wordwise_s32_r18 18);
wordwise!("f16x2", F16x2<true>: wordwise_f16x2_r14 14, wordwise_f16x2_r18 18,
    wordwise_f16x2_r24 24, wordwise_f16x2_r32 32);
wordwise!("f16x2_merged", Merged: wordwise_f16x2_merged_r18 18, wordwise_f16x2_merged_r24 24);
wordwise!("f16x2_ends", F16x2<false>: wordwise_f16x2_ends_r18 18);
wordwise!("s16x2", S16x2<true>: wordwise_s16x2_r14 14, wordwise_s16x2_r18 18, wordwise_s16x2_r24 24);
wordwise!("s16x2_ends", S16x2<false>: wordwise_s16x2_ends_r18 18);

// With carries, these would spill.
kernel!("f16x2_merged", wordwise_f16x2_merged_r32(work: Wordwise) { scan::<Merged, 32, true>(&work) });
kernel!("f16x2_ends", wordwise_f16x2_ends_r24(work: Wordwise) { scan::<F16x2<false>, 24, true>(&work) });
kernel!("s16x2", wordwise_s16x2_r32(work: Wordwise) { scan::<S16x2<true>, 32, true>(&work) });
kernel!("s16x2_ends", wordwise_s16x2_ends_r24(work: Wordwise) { scan::<S16x2<false>, 24, true>(&work) });
