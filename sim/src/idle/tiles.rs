//! The stand-in for the `tiles_*` kernels. It gives all scores in the first wave.

use swsieve_kernels::cuda::abi::{PairStrip, Tiles, WARP};

use super::StandIn;
use crate::error::Result;

impl StandIn<'_> {
    /// Counts the warps of one wave, and gives the strips.
    pub(super) fn count_tiles(&mut self, work: &Tiles) -> Result<Vec<PairStrip>> {
        let strips = self.read(work.strips, work.strip_count)?;
        let columns = |strip: &PairStrip| {
            let tile = work.wave.wrapping_sub(strip.index);
            let is_due = tile.wrapping_sub(strip.tiles.start) < strip.tiles.len;
            is_due.then(|| work.width.min(strip.target.len - tile * work.width))
        };
        for warp in strips.chunks((WARP / work.group) as usize) {
            if let Some(longest) = warp.iter().filter_map(columns).max() {
                self.count_warps(1, 1, longest, work.group);
            }
        }
        Ok(strips)
    }

    pub(super) fn tiles(&mut self) -> Result {
        // SAFETY: it is a type of `abi`.
        let work: Tiles = unsafe { self.argument() }?;
        let strips = self.count_tiles(&work)?;
        if work.wave > 0 {
            return Ok(());
        }

        let scoring = self.scoring(&work.recurrence)?;
        let mut pairs: Vec<_> = strips.iter().filter(|strip| strip.index == 0).collect();
        pairs.sort_by_key(|pair| pair.query.start);
        for pairs in pairs.chunk_by(|a, b| a.query == b.query) {
            let query = self.letters(work.recurrence.query_letters, pairs[0].query)?.to_vec();
            let mut targets = Vec::new();
            for pair in pairs {
                let codes = self.letters(work.letters, pair.target)?.to_vec();
                targets.push(self.scores.target(&codes));
            }
            for (pair, score) in pairs.iter().zip(self.scores.of(&scoring, &query, &targets)) {
                let place = work.scores.at(pair.pair);
                let before = self.read(place, 1)?[0];
                self.write(place, &[score.max(before)])?;
            }
        }
        Ok(())
    }
}
