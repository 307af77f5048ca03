//! Recursive variable expansion: a warp is a systolic array, and takes one strip of one pair.

use super::{
    group::Group,
    primitives::{any, atomic_max, block, shuffle_up, sync_warp},
    profile::Profile,
};
use crate::{
    cell::{
        rve::{Block, Element, Equations, Side},
        wordwise::FusedGaps,
    },
    cuda::abi::{Expanded, WARP},
};

/// Scores this warp's strip in blocks of `K` x `K` cells.
///
/// # Safety
/// The launch must be as [`Expanded`] describes.
#[inline(always)]
pub unsafe fn strip<const K: usize, E: Equations<K>, const AHEAD: bool>(work: &Expanded) {
    let (group, _) = Group::of(WARP);
    let (first, further) = (work.recurrence.first as i32, work.recurrence.further as i32);
    let mut element = Element::<i32, K, E, AHEAD>::new(FusedGaps { first, further, zero: 0 });
    // SAFETY: the whole warp takes the same steps, and letters outside the target are blank. A
    // barrier lies between the first thread's read of a carry and the last one's write.
    unsafe {
        let pair = work.pairs.get(block().0);
        let strips_left = pair.query.len.div_ceil(WARP * K as u32) - work.strip;
        let first_row = group.first_row(K, strips_left, pair.query.len);
        let profile = Profile::<K>::build::<i32>(&work.recurrence, pair.query, first_row, WARP);
        sync_warp();

        let blocks = pair.target.len.div_ceil(K as u32);
        let only_if = |wanted: bool| if wanted { blocks } else { 0 };
        let carries_to_read = only_if(group.is_first() && work.strip > 0);
        let carries_to_write = only_if(group.is_last() && strips_left > 1);
        let carries = work.carries.at(pair.carries.start).cast::<Side<i32, K>>();
        let target = work.letters.at(pair.target.start);
        // A step's inputs are read in the step before, so that it need not wait for memory.
        let inputs = |column: i32| {
            let first = (column + i32::from(AHEAD)) * K as i32;
            let mut letters = [work.blank; K];
            for offset in 0..K {
                if ((first + offset as i32) as u32) < pair.target.len {
                    letters[offset] = target.strided(first, 1).get(offset as u32).into();
                }
            }
            let mut top = Side::all(0);
            if (column as u32) < carries_to_read {
                top = carries.strided(column, 1).get(0);
            }
            (letters, top)
        };

        let mut column = -(group.rank as i32) - i32::from(AHEAD);
        let (mut bottom, (mut letters, mut top)) = (Side::all(0), inputs(column));
        loop {
            let mut substitutions = [[0; K]; K];
            for at in 0..K {
                profile.against(letters[at]).each_row(|row, score| substitutions[row][at] = score);
                bottom.scores[at] = shuffle_up(bottom.scores[at] as u32) as i32;
                if E::AFFINE {
                    bottom.gaps[at] = shuffle_up(bottom.gaps[at] as u32) as i32;
                }
            }
            let above = if group.is_first() { top } else { bottom };
            (letters, top) = inputs(column + 1);
            sync_warp();
            bottom = element.step(above, &substitutions);
            if !E::AFFINE {
                bottom.gaps = [0; K];
            }
            if (column as u32) < carries_to_write {
                carries.strided(column, 1).set(0, bottom);
            }
            column += 1;
            if !any(column < blocks as i32) {
                break;
            }
        }
        atomic_max(work.scores.at(block().0), element.best);
    }
}

macro_rules! variants {
    ($($linear:ident, $affine:ident: $side:literal, $ahead:literal;)+) => {$(
        kernel!("rve", $linear(work: Expanded) { strip::<$side, Block<$side, false>, $ahead>(&work) });
        kernel!("rve", $affine(work: Expanded) { strip::<$side, Block<$side, true>, $ahead>(&work) });
    )+};
}

variants! {
    wavefront_linear, wavefront_affine: 1, false;
    rve2_linear, rve2_affine: 2, false;
    rve2_precomputed_linear, rve2_precomputed_affine: 2, true;
    rve3_linear, rve3_affine: 3, false;
    rve3_precomputed_linear, rve3_precomputed_affine: 3, true;
}
