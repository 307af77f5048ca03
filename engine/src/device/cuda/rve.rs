//! Scores listed pairs by recursive variable expansion, a launch to a strip.

use std::cmp::Reverse;

use swsieve_kernels::{
    cell::rve::Variant,
    cuda::abi::{Expanded, Extent, Listed, WARP, profile_bytes},
};
use swsieve_proto::Mode;

use super::{
    Fault, Job,
    job::{joined, within},
    queue::{Grid, Slot},
    recurrence::{self, BLANK_COLUMN, Word},
};
use crate::aligner::alignment::Pair;

impl Job<'_> {
    pub(super) fn score_expanded(
        &mut self,
        variant: Variant,
        pairs: &[Pair<'_>],
    ) -> Result<Vec<i32>, Fault> {
        let mut scores = Vec::with_capacity(pairs.len());
        for pairs in within(pairs, self.most_letters(), |pair| pair.query.len() + pair.target.len())
        {
            // The pairs with the fewest strips are last, and drop out first.
            let mut order: Vec<usize> = (0..pairs.len()).collect();
            order.sort_unstable_by_key(|&pair| Reverse(pairs[pair].query.len()));
            let sorted: Vec<Pair<'_>> = order.iter().map(|&pair| pairs[pair]).collect();
            let first = scores.len();
            scores.resize(first + pairs.len(), 0);
            for (pair, score) in order.into_iter().zip(self.score_strips(variant, &sorted)?) {
                scores[first + pair] = score;
            }
        }
        Ok(scores)
    }

    /// The pairs must come by falling query length.
    fn score_strips(&mut self, variant: Variant, pairs: &[Pair<'_>]) -> Result<Vec<i32>, Fault> {
        let side = variant.side();
        let (query_codes, queries) = joined(pairs.iter().map(|pair| pair.query))?;
        let (codes, targets) = joined(pairs.iter().map(|pair| pair.target))?;
        let mut carry_count = 0;
        let list = |(query, target): (Extent, Extent)| {
            let len = if query.len > side * WARP { target.len.next_multiple_of(side) } else { 0 };
            carry_count += len;
            Listed { query, target, carries: Extent { start: carry_count - len, len } }
        };
        let listed: Vec<Listed> = queries.into_iter().zip(targets).map(list).collect();
        let query_letters = self.queue.upload(Slot::QueryLetters, &query_codes)?;
        let mut work = Expanded {
            recurrence: recurrence::upload(
                self.queue,
                (Word::S32, Slot::Table),
                self.scoring,
                Mode::Local,
                query_letters,
            )?,
            letters: self.queue.upload(Slot::Letters, &codes)?,
            pairs: self.queue.upload(Slot::Listed, &listed)?,
            carries: self.queue.reserve(Slot::Carries, carry_count as usize)?,
            scores: self.queue.upload(Slot::Scores, &vec![0; pairs.len()])?,
            strip: 0,
            blank: BLANK_COLUMN,
        };
        let gaps = if self.scoring.gap_open == 0 { "linear" } else { "affine" };
        let kernel = format!("{}_{gaps}", variant.name());
        let shared_bytes = profile_bytes(side, 1, WARP, work.recurrence.target_codes);
        for strip in 0..listed[0].query.len.div_ceil(side * WARP) {
            let count = listed.partition_point(|pair| pair.query.len > strip * side * WARP);
            let grid = Grid { blocks: (count as u32, 1), threads: WARP, shared_bytes };
            work.strip = strip;
            self.pace(strip)?;
            // SAFETY: the buffers are sized as `Expanded` says, and these pairs have this strip.
            unsafe { self.queue.launch(&kernel, grid, work)? };
        }
        // SAFETY: they were uploaded above.
        unsafe { self.queue.download(Slot::Scores, pairs.len()) }
    }
}
