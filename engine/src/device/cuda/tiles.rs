//! Scores listed pairs of any size in 32 bits, each as a wavefront of tiles.

use std::cmp::Reverse;

use swsieve_kernels::cuda::abi::{
    Carry, Extent, NEVER, PairStrip, Ptr, TILE_ROWS, TILE_STATE, Tiles, WARP, profile_bytes,
};
use swsieve_proto::Mode;

use super::{
    Fault, Job,
    job::within,
    plan::tile_group,
    queue::{Grid, Slot, Step},
    recurrence::{self, Word},
};

/// A pair, cut into strips and tiles.
struct Cut {
    index: usize,
    query: Extent,
    target: Extent,
    group: u32,
    strips: u32,
    tiles: u32,
}

impl Cut {
    fn waves(&self) -> u32 {
        self.strips + self.tiles - 1
    }

    fn carries(&self) -> u32 {
        if self.strips > 1 { self.target.len } else { 0 }
    }

    fn bytes(&self) -> usize {
        let strip = size_of::<PairStrip>() + 4 * (TILE_STATE * self.group) as usize;
        self.strips as usize * strip + self.carries() as usize * size_of::<Carry>()
    }
}

impl Job<'_> {
    /// The score of each (query, target).
    ///
    /// # Safety
    /// The extents must lie among the two buffers of letters, and not be empty.
    pub(super) unsafe fn score_in_tiles(
        &mut self,
        query_letters: Ptr<u8>,
        letters: Ptr<u8>,
        pairs: impl Iterator<Item = (Extent, Extent)>,
    ) -> Result<Vec<i32>, Fault> {
        let (mode, width) = (self.mode, self.tuning.tile_width);
        let cut = |(index, (query, target)): (usize, (Extent, Extent))| {
            let rows = recurrence::rows(query.len as usize, mode) as u32;
            let (group, tiles) = (tile_group(rows), target.len.div_ceil(width));
            Cut { index, query, target, group, strips: rows.div_ceil(group * TILE_ROWS), tiles }
        };
        let mut cuts: Vec<Cut> = pairs.enumerate().map(cut).collect();
        if cuts.is_empty() {
            return Ok(Vec::new());
        }
        cuts.sort_unstable_by_key(|cut| Reverse((cut.group, cut.waves(), cut.target.len)));
        let recurrence =
            recurrence::upload(self.queue, Word::S32, self.scoring, mode, query_letters)?;
        // An overlap may be empty, which the kernel does not look at.
        let lowest = if mode == Mode::Overlap { 0 } else { NEVER };

        let (mut scores, budget) = (vec![0; cuts.len()], self.budget / 2);
        let groups = cuts.chunk_by(|a, b| a.group == b.group);
        for cuts in groups.flat_map(|cuts| within(cuts, budget, Cut::bytes)) {
            let (mut strips, mut carries, mut with_state) = (Vec::new(), 0, 0);
            for (pair, cut) in (0..).zip(cuts) {
                let Cut { query, target, strips: count, .. } = *cut;
                strips.extend((0..count).map(|index| PairStrip {
                    query,
                    target,
                    pair,
                    index,
                    count,
                    carries,
                }));
                carries += cut.carries();
                with_state = if cut.tiles > 1 { strips.len() as u32 } else { with_state };
            }
            let strips_per_block = WARP / cuts[0].group;
            let states = with_state.div_ceil(strips_per_block) * TILE_STATE * WARP;
            let mut work = Tiles {
                recurrence,
                letters,
                strips: self.queue.upload(Slot::Listed, &strips)?,
                carries: self.queue.reserve(Slot::Carries, carries as usize)?,
                states: self.queue.reserve(Slot::States, states as usize)?,
                scores: self.queue.upload(Slot::Scores, &vec![lowest; cuts.len()])?,
                strip_count: strips.len() as u32,
                group: cuts[0].group,
                width,
                wave: 0,
            };
            self.queue.finish(Step::CopyIn)?;
            // The pairs with the fewest waves are last, and drop out first.
            for cut in cuts.iter().rev() {
                while work.wave < cut.waves() {
                    let grid = Grid {
                        blocks: (work.strip_count.div_ceil(strips_per_block), 1),
                        threads: WARP,
                        shared_bytes: profile_bytes(TILE_ROWS, 1, WARP, recurrence.target_codes),
                    };
                    self.pace(work.wave)?;
                    // SAFETY: the buffers are sized as `Tiles` says, and the waves run in order.
                    unsafe { self.queue.launch("tiles_r8", grid, work)? };
                    work.wave += 1;
                }
                work.strip_count -= cut.strips;
            }
            self.queue.finish(Step::Score)?;
            // SAFETY: they were uploaded above.
            let found = unsafe { self.queue.download(Slot::Scores, cuts.len())? };
            cuts.iter().zip(found).for_each(|(cut, score)| scores[cut.index] = score);
            self.queue.finish(Step::CopyOut)?;
        }
        Ok(scores)
    }
}
