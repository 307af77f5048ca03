//! Scores listed pairs of any size in 32 bits, each as a wavefront of tiles. Of a pair that is
//! pruned, each strip takes only the tiles that meet its band.

use std::{cmp::Reverse, ops::RangeInclusive};

use swsieve_kernels::{
    cpu::simd::Simd,
    cuda::abi::{
        Carry, Extent, NEVER, PairStrip, Ptr, TILE_ROWS, TILE_STATE, Tiles, WARP, profile_bytes,
    },
};
use swsieve_proto::Mode;

use super::{
    Fault, Job,
    job::within,
    plan::tile_group,
    queue::{Grid, Slot, Step},
    recurrence::{self, Word},
};
use crate::aligner::{Aligner, alignment::Pair, prune::Pruning};

/// A pair, and the places of its letters on the GPU.
pub(super) struct Listed<'a> {
    pub pair: Pair<'a>,
    pub query: Extent,
    pub target: Extent,
    /// A score below this may come out too low.
    pub threshold: i32,
}

/// A pair, cut into strips and tiles.
struct Cut {
    index: usize,
    query: Extent,
    target: Extent,
    group: u32,
    strips: u32,
    tiles: u32,
    band: Option<RangeInclusive<i64>>,
}

impl Cut {
    fn waves(&self) -> u32 {
        self.strips + self.tiles - 1
    }

    /// The query letters above a strip. Only the first strip may be short.
    fn above(&self, strip: u32) -> i64 {
        i64::from(self.query.len) - i64::from((self.strips - strip) * self.group * TILE_ROWS)
    }

    /// The tiles of a strip that are scored. The first column of the first lies outside the band,
    /// unless it is the target's first.
    fn tiles_of(&self, strip: u32, width: u32) -> Extent {
        let Some(band) = &self.band else { return Extent { start: 0, len: self.tiles } };
        let first = (self.above(strip) + band.start() - 1).max(0) as u32 / width;
        let end = (self.above(strip + 1) + band.end()).clamp(1, self.target.len.into()) as u32;
        Extent { start: first, len: end.div_ceil(width) - first }
    }

    fn spared_cells(&self, width: u32) -> usize {
        let spared = |strip| {
            let (rows, tiles) =
                (self.above(strip + 1) - self.above(strip).max(0), self.tiles_of(strip, width));
            let after = self.target.len.saturating_sub((tiles.start + tiles.len) * width);
            rows as usize * (tiles.start * width + after) as usize
        };
        (0..self.strips).map(spared).sum()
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
    /// The score of each pair.
    ///
    /// # Safety
    /// The extents must lie among the two buffers of letters, and not be empty.
    pub(super) unsafe fn score_in_tiles<'p>(
        &mut self,
        query_letters: Ptr<u8>,
        letters: Ptr<u8>,
        pairs: impl Iterator<Item = Listed<'p>>,
        pruning: Pruning<'_>,
    ) -> Result<Vec<i32>, Fault> {
        let (mode, width) = (self.mode, self.tuning.tile_width);
        let aligner =
            Aligner { scoring: self.scoring, simd: Simd::best(), audience: self.audience, pruning };
        let cut = |(index, Listed { pair, query, target, threshold })| {
            let rows = recurrence::rows(query.len as usize, mode) as u32;
            let (group, tiles) = (tile_group(rows), target.len.div_ceil(width));
            let (strips, band) = (rows.div_ceil(group * TILE_ROWS), aligner.band(&pair, threshold));
            Cut { index, query, target, group, strips, tiles, band }
        };
        let mut cuts: Vec<Cut> = pairs.enumerate().map(cut).collect();
        if cuts.is_empty() {
            return Ok(Vec::new());
        }
        pruning.spare(cuts.iter().map(|cut| cut.spared_cells(width)).sum());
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
                    tiles: cut.tiles_of(index, width),
                    padding: [0; 2],
                }));
                carries += cut.carries();
                with_state = if cut.tiles > 1 { strips.len() as u32 } else { with_state };
            }
            let strips_per_block = WARP / cuts[0].group;
            let states = with_state.div_ceil(strips_per_block) * TILE_STATE * WARP;
            // A band reads carries that the strip above has left out.
            let carries = match cuts.iter().any(|cut| cut.band.is_some()) && carries > 0 {
                true => self
                    .queue
                    .upload(Slot::Carries, &vec![Carry([NEVER as u32; 2]); carries as usize])?,
                false => self.queue.reserve(Slot::Carries, carries as usize)?,
            };
            let mut work = Tiles {
                recurrence,
                letters,
                strips: self.queue.upload(Slot::Listed, &strips)?,
                carries,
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
