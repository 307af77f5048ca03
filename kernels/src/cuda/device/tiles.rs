//! Listed pairs of any size, in 32 bits: each is a wavefront of tiles, a launch to an antidiagonal.

use super::{
    group::Group,
    primitives::{any, atomic_max, block, lane, sync_warp},
    profile::Profile,
    rows::{Crossing, Rows},
};
use crate::cuda::abi::{NEVER, Ptr, TILE_ROWS, TILE_STATE, Tiles, WARP};

const R: usize = TILE_ROWS as usize;

/// Calls `visit` with each word that must last from one tile to the next, and its place.
#[inline(always)]
fn each_word(rows: &mut Rows<i32, R>, state: Ptr<i32>, visit: impl Fn(&mut i32, Ptr<i32>)) {
    for row in 0..R {
        visit(&mut rows.entered[row], state.at(2 * row as u32 * WARP));
        visit(&mut rows.deletions[row], state.at((2 * row as u32 + 1) * WARP));
    }
}

/// Scores this group's tile.
///
/// # Safety
/// The launch must be as [`Tiles`] describes.
#[inline(always)]
pub unsafe fn tile(work: &Tiles) {
    let (group, index) = Group::of(work.group);
    let index = block().0 * (WARP >> work.group.trailing_zeros()) + index;
    // SAFETY: groups without a tile get no columns, but keep step with their warp. Tiles of one
    // launch share no column of carries, and the launch before wrote all that this one reads.
    unsafe {
        let strip = work.strips.get(index.min(work.strip_count - 1));
        let tile = work.wave.wrapping_sub(strip.index);
        let scored_before = tile.wrapping_sub(strip.tiles.start);
        let idle = index >= work.strip_count || scored_before >= strip.tiles.len;
        let start = if idle { 0 } else { tile * work.width };
        let len = if idle { 0 } else { work.width.min(strip.target.len - start) };
        if !any(!idle) {
            return;
        }

        let first_row = group.first_row(R, strip.count - strip.index, strip.query.len);
        let profile = Profile::<R>::build::<i32>(&work.recurrence, strip.query, first_row, WARP);
        sync_warp();
        let state = work.states.at(block().0 * TILE_STATE * WARP + lane()).cast();
        let crossing = Crossing {
            letters: work.letters.at(strip.target.start + start),
            carries: work.carries.at(strip.carries + start),
            pitch: 1,
            len,
            last: strip.target.len - 1 - start,
            blank: 0,
            above: strip.index > 0,
            below: strip.index + 1 < strip.count,
        };
        let mut rows = Rows::<i32, R>::new(&work.recurrence, group, profile, &crossing, first_row);
        if start > 0 && scored_before == 0 {
            // No best path comes from the tiles that were left out.
            each_word(&mut rows, state, |word, _| *word = NEVER);
        } else if start > 0 {
            each_word(&mut rows, state, |word, place| *word = place.get(0));
        }
        let found = rows.sweep::<false>(&work.recurrence, group, profile, &crossing);
        let last_column = start + len == strip.target.len;
        if !idle && !last_column {
            each_word(&mut rows, state, |word, place| place.set(0, *word));
        }

        let last_row = group.is_last() && !crossing.below;
        let best = found.best(&work.recurrence, last_row, last_column);
        let [best] = group.gather([best as u32], |[a], [b]| [(a as i32).max(b as i32) as u32]);
        if !idle && group.is_last() {
            atomic_max(work.scores.at(strip.pair), best as i32);
        }
    }
}

kernel!("tiles", tiles_r8(work: Tiles) { tile(&work) });
