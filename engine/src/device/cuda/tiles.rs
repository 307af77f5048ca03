//! Scores listed pairs of any size in 32 bits, each as a wavefront of tiles. Of a pair that is
//! pruned, each strip takes only the tiles that meet its band.

use std::{cmp::Reverse, collections::HashMap, ops::RangeInclusive};

use swsieve_kernels::{
    cpu::simd::Simd,
    cuda::abi::{Carry, Extent, NEVER, PairStrip, Reach, Tiles, WARP, profile_bytes, tile_state},
};
use swsieve_proto::Mode;

use super::{
    Fault, Job,
    job::{extent, within},
    queue::{Grid, Slot, Step},
    recurrence::{self, Word},
};
use crate::{
    aligner::{Aligner, alignment::Pair, prune::Pruning},
    params::scoring::Scoring,
};

/// A shorter sequence is quicker to send again than to recognise.
const LEAST_SHARED: usize = 256;

/// What one series of launches may take, so that its letters can be counted in 31 bits.
const MOST_BYTES: usize = 1 << 29;

/// The tile kernels.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Tiler {
    /// For any scoring and mode.
    Wide,
    /// For local scores whose substitutions fit a byte.
    Bytes,
    /// The same, and says where they are reached.
    Locate,
}

impl Tiler {
    pub fn of(scoring: &Scoring, mode: Mode) -> Self {
        let fit = [scoring.lowest, scoring.highest].iter().all(|&one| i8::try_from(one).is_ok());
        if mode == Mode::Local && fit { Self::Bytes } else { Self::Wide }
    }

    pub fn kernel(self) -> &'static str {
        match self {
            Self::Wide => "tiles_r8",
            Self::Bytes => "tiles_bytes_r16",
            Self::Locate => "locate_r16",
        }
    }

    /// The query rows that a thread keeps.
    pub fn rows(self) -> u32 {
        if self == Self::Wide { 8 } else { 16 }
    }

    /// The threads that it gives to a query of this many rows.
    pub fn group(self, rows: u32) -> u32 {
        rows.div_ceil(self.rows()).min(WARP).next_power_of_two()
    }

    fn shared_bytes(self, target_codes: u32) -> u32 {
        profile_bytes(self.rows(), if self == Self::Wide { 1 } else { 4 }, WARP, target_codes)
    }
}

/// Neither side is empty.
pub(super) struct Listed<'a> {
    pub pair: Pair<'a>,
    /// A score below this may come out too low. To locate, it is the score that is looked for.
    pub threshold: i32,
}

/// A pair, cut into strips and tiles.
struct Cut<'a> {
    index: usize,
    listed: Listed<'a>,
    group: u32,
    /// The rows of a strip.
    height: u32,
    strips: u32,
    tiles: u32,
    band: Option<RangeInclusive<i64>>,
}

impl Cut<'_> {
    fn columns(&self) -> u32 {
        self.listed.pair.target.len() as u32
    }

    fn waves(&self) -> u32 {
        self.strips + self.tiles - 1
    }

    /// The query letters above a strip. Only the first strip may be short.
    fn above(&self, strip: u32) -> i64 {
        self.listed.pair.query.len() as i64 - i64::from((self.strips - strip) * self.height)
    }

    /// The tiles of a strip that are scored. The first column of the first lies outside the band,
    /// unless it is the target's first.
    fn tiles_of(&self, strip: u32, width: u32) -> Extent {
        let Some(band) = &self.band else { return Extent { start: 0, len: self.tiles } };
        let first = (self.above(strip) + band.start() - 1).max(0) as u32 / width;
        let end = (self.above(strip + 1) + band.end()).clamp(1, self.columns().into()) as u32;
        Extent { start: first, len: end.div_ceil(width) - first }
    }

    fn spared_cells(&self, width: u32) -> usize {
        let spared = |strip| {
            let (rows, tiles) =
                (self.above(strip + 1) - self.above(strip).max(0), self.tiles_of(strip, width));
            let after = self.columns().saturating_sub((tiles.start + tiles.len) * width);
            rows as usize * (tiles.start * width + after) as usize
        };
        (0..self.strips).map(spared).sum()
    }

    fn carries(&self) -> u32 {
        if self.strips > 1 { self.columns() } else { 0 }
    }

    fn bytes(&self) -> usize {
        let state = if self.tiles > 1 { 4 * tile_state(self.height) as usize } else { 0 };
        let Pair { query, target, .. } = self.listed.pair;
        self.strips as usize * (size_of::<PairStrip>() + state)
            + self.carries() as usize * size_of::<Carry>()
            + (query.len() + target.len())
    }
}

/// Sequences end to end. A long one that is in several pairs is there once.
#[derive(Default)]
struct Letters {
    codes: Vec<u8>,
    places: HashMap<(usize, usize), Extent>,
}

impl Letters {
    fn place(&mut self, sequence: &[u8]) -> Result<Extent, Fault> {
        let end = extent(self.codes.len(), sequence.len())?;
        let place = match sequence.len() {
            ..LEAST_SHARED => end,
            len => *self.places.entry((sequence.as_ptr().addr(), len)).or_insert(end),
        };
        if place == end {
            self.codes.extend_from_slice(sequence);
        }
        Ok(place)
    }
}

impl Job<'_> {
    /// The score of each pair. It uses the queue's trunk alone, and no slot that a scan's bundles do.
    pub(super) fn score_in_tiles<'p>(
        &mut self,
        pairs: impl Iterator<Item = Listed<'p>>,
        pruning: Pruning<'_>,
    ) -> Result<Vec<i32>, Fault> {
        let found = self.tile(Tiler::of(self.scoring, self.mode), pairs, pruning)?;
        Ok(found.into_iter().map(|(score, _)| score).collect())
    }

    /// The score of each pair, and where it reaches its threshold. The scoring must suit bytes.
    pub(super) fn locate_in_tiles<'p>(
        &mut self,
        pairs: impl Iterator<Item = Listed<'p>>,
    ) -> Result<Vec<(i32, Reach)>, Fault> {
        self.tile(Tiler::Locate, pairs, Pruning::OFF)
    }

    fn tile<'p>(
        &mut self,
        tiler: Tiler,
        pairs: impl Iterator<Item = Listed<'p>>,
        pruning: Pruning<'_>,
    ) -> Result<Vec<(i32, Reach)>, Fault> {
        let (mode, width) = (self.mode, self.tuning.tile_width);
        let aligner =
            Aligner { scoring: self.scoring, simd: Simd::best(), audience: self.audience, pruning };
        let mut cuts = Vec::new();
        for (index, listed) in pairs.enumerate() {
            let rows = extent(0, recurrence::rows(listed.pair.query.len(), mode))?.len;
            let (group, columns) = (tiler.group(rows), extent(0, listed.pair.target.len())?.len);
            let (height, band) =
                (group * tiler.rows(), aligner.band(&listed.pair, listed.threshold));
            let (strips, tiles) = (rows.div_ceil(height), columns.div_ceil(width));
            cuts.push(Cut { index, listed, group, height, strips, tiles, band });
        }
        pruning.spare(cuts.iter().map(|cut| cut.spared_cells(width)).sum());
        cuts.sort_unstable_by_key(|cut| Reverse((cut.group, cut.waves(), cut.columns())));

        let mut results = vec![(0, Reach([0; 3])); cuts.len()];
        for cuts in within(&cuts, MOST_BYTES.min(self.budget / 2), Cut::bytes) {
            self.launch_tiles(tiler, cuts)?;
            // SAFETY: `launch_tiles` has set a score for each cut, and to locate a reach too.
            unsafe {
                let scores = self.queue.download(Slot::Scores, cuts.len())?;
                cuts.iter().zip(scores).for_each(|(cut, score)| results[cut.index].0 = score);
                if tiler == Tiler::Locate {
                    let reaches = self.queue.download(Slot::Reaches, cuts.len())?;
                    cuts.iter().zip(reaches).for_each(|(cut, reach)| results[cut.index].1 = reach);
                }
            }
            self.queue.finish(Step::CopyOut)?;
        }
        Ok(results)
    }

    /// The cuts must come by falling group, and then by falling waves.
    fn launch_tiles(&mut self, tiler: Tiler, cuts: &[Cut<'_>]) -> Result<(), Fault> {
        let width = self.tuning.tile_width;
        let (mut letters, mut strips, mut carries) = (Letters::default(), Vec::new(), 0);
        for (pair, cut) in (0..).zip(cuts) {
            let Listed { pair: Pair { query, target, .. }, threshold: wanted } = cut.listed;
            let (query, target) = (letters.place(query)?, letters.place(target)?);
            strips.extend((0..cut.strips).map(|index| PairStrip {
                query,
                target,
                pair,
                index,
                count: cut.strips,
                carries,
                tiles: cut.tiles_of(index, width),
                wanted,
                padding: 0,
            }));
            carries += cut.carries();
        }
        let series = || cuts.chunk_by(|a, b| a.group == b.group);
        let blocks_with_state = |cuts: &[Cut<'_>]| {
            let count = cuts.iter().rposition(|cut| cut.tiles > 1).map_or(0, |last| last + 1);
            cuts[..count].iter().map(|cut| cut.strips * cut.group).sum::<u32>().div_ceil(WARP)
        };
        let states = series().map(blocks_with_state).max().unwrap_or(0) as usize
            * (tile_state(tiler.rows()) * WARP) as usize;

        // An overlap may be empty, which the kernel does not look at.
        let lowest = if self.mode == Mode::Overlap { 0 } else { NEVER };
        let reaches = vec![Reach([NEVER; 3]); if tiler == Tiler::Locate { cuts.len() } else { 0 }];
        let letters = self.queue.upload(Slot::ListedLetters, &letters.codes)?;
        let table = (Word::S32, Slot::ListedTable);
        let mut work = Tiles {
            recurrence: recurrence::upload(self.queue, table, self.scoring, self.mode, letters)?,
            letters,
            strips: self.queue.upload(Slot::Listed, &strips)?,
            // A band reads carries that the strip above has left out.
            carries: match cuts.iter().any(|cut| cut.band.is_some()) && carries > 0 {
                true => self.filled(Slot::ListedCarries, 2 * carries as usize, NEVER)?.cast(),
                false => self.queue.reserve(Slot::ListedCarries, carries as usize)?,
            },
            states: self.queue.reserve(Slot::States, states)?,
            scores: self.queue.upload(Slot::Scores, &vec![lowest; cuts.len()])?,
            strip_count: 0,
            group: 0,
            width,
            wave: 0,
            reaches: self.queue.upload(Slot::Reaches, &reaches)?,
        };
        self.queue.finish(Step::CopyIn)?;

        let shared_bytes = tiler.shared_bytes(work.recurrence.target_codes);
        for cuts in series() {
            let all_strips = cuts.iter().map(|cut| cut.strips).sum();
            (work.strip_count, work.group, work.wave) = (all_strips, cuts[0].group, 0);
            // The pairs with the fewest waves are last, and drop out first.
            for cut in cuts.iter().rev() {
                while work.wave < cut.waves() {
                    let blocks = (work.strip_count.div_ceil(WARP / work.group), 1);
                    let grid = Grid { blocks, threads: WARP, shared_bytes };
                    self.pace(work.wave)?;
                    // SAFETY: the buffers are sized as `Tiles` says, and the waves run in order.
                    unsafe { self.queue.launch(tiler.kernel(), grid, work)? };
                    work.wave += 1;
                }
                work.strip_count -= cut.strips;
            }
            work.strips = work.strips.at(all_strips);
        }
        self.queue.finish(Step::Score)
    }
}
