//! Listed pairs of any size, in 32 bits: each is a wavefront of tiles, a launch to an antidiagonal.
//!
//! A tile is one strip by some hundred columns, and a group crosses it as [`rows`](super::rows)
//! describes. It needs the carries of the tile above and the registers of the tile to its left, so
//! strip s takes tile t in launch s + t, and one long pair keeps many warps busy:
//!
//! ```text
//!            tile 0   1   2   3
//! strip 0         0   1   2   3      the launch in which each tile is scored
//! strip 1         1   2   3   4
//! strip 2         2   3   4   5
//! ```

use super::{
    group::Group,
    primitives::{any, atomic_max, block, lane, sync_warp},
    profile::Profile,
    rows::{Crossing, Rows},
    words::{Bytes, Word},
};
use crate::cuda::abi::{NEVER, Ptr, Reach, Tiles, WARP, tile_state};

/// Calls `visit` with each word that must last from one tile to the next, and its place.
#[inline(always)]
fn each_word<W, const R: usize>(
    rows: &mut Rows<W, R>,
    state: Ptr<u32>,
    visit: impl Fn(&mut W, Ptr<u32>),
) {
    for row in 0..R {
        visit(&mut rows.entered[row], state.at(2 * row as u32 * WARP));
        visit(&mut rows.deletions[row], state.at((2 * row as u32 + 1) * WARP));
    }
}

/// Scores this group's tile. One that `LOCATES` also notes where the strip's wanted score is reached.
///
/// # Safety
/// The launch must be as [`Tiles`] describes.
#[inline(always)]
pub unsafe fn tile<W: Word, const R: usize, const LOCATES: bool>(work: &Tiles) {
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
        let profile = Profile::<R>::build::<W>(&work.recurrence, strip.query, first_row, WARP);
        sync_warp();
        let state = work.states.at(block().0 * tile_state(R as u32) * WARP + lane());
        let crossing = Crossing {
            letters: work.letters.at(strip.target.start + start),
            carries: work.carries.at(strip.carries + start),
            pitch: 1,
            len,
            second_len: 0,
            last: strip.target.len - 1 - start,
            blank: 0,
            above: strip.index > 0,
            below: strip.index + 1 < strip.count,
        };
        let mut rows = Rows::<W, R>::new(&work.recurrence, group, profile, &crossing, first_row);
        if start > 0 && scored_before == 0 {
            // No best path comes from the tiles that were left out.
            each_word(&mut rows, state, |word, _| *word = W::splat(NEVER));
        } else if start > 0 {
            each_word(&mut rows, state, |word, place| *word = W::from_bits(place.get(0)));
        }
        let (mut first, mut last) = (i32::MAX, -1);
        let watch = |column: i32, best: W| {
            if LOCATES && best.score(0) >= strip.wanted {
                (first, last) = (Ord::min(first, column), column);
            }
        };
        let found = rows.sweep::<false>(&work.recurrence, group, profile, &crossing, watch);
        let last_column = start + len == strip.target.len;
        if !idle && !last_column {
            each_word(&mut rows, state, |word, place| place.set(0, word.bits()));
        }
        if LOCATES && last >= 0 {
            let reach = work.reaches.at(strip.pair).cast();
            atomic_max(reach.at(Reach::LESS_FIRST_COLUMN), -(start as i32 + first + 1));
            atomic_max(reach.at(Reach::LAST_COLUMN), start as i32 + last + 1);
            atomic_max(reach.at(Reach::LAST_ROW), first_row + R as i32);
        }

        let last_row = group.is_last() && !crossing.below;
        let best = found.best(&work.recurrence, last_row, last_column).bits();
        let [best] = group.gather([best], |[a], [b]| [Ord::max(a as i32, b as i32) as u32]);
        if !idle && group.is_last() {
            atomic_max(work.scores.at(strip.pair), best as i32);
        }
    }
}

kernel!("tiles", tiles_r8(work: Tiles) { tile::<i32, 8, false>(&work) });
kernel!("tiles", tiles_bytes_r16(work: Tiles) { tile::<Bytes, 16, false>(&work) });
kernel!("tiles", locate_r16(work: Tiles) { tile::<Bytes, 16, true>(&work) });
