//! Listed pairs, each with a query of its own.

use swsieve_kernels::cuda::abi::{Extent, OVERFLOWED, Quad, Query, WARP};
use swsieve_proto::Kernel;

use super::{
    Fault, Job,
    bpbc::{Planes, planes_of},
    circuit,
    job::{joined, within},
    plan::Method,
    queue::Slot,
    targets::Sorted,
    tiles::Listed,
};
use crate::{
    aligner::{alignment::Pair, prune::Pruning},
    device::Scored,
};

impl Job<'_> {
    pub(super) fn score_pairs(
        &mut self,
        pairs: &[Pair<'_>],
        pruning: Pruning<'_>,
    ) -> Result<Scored<i32>, Fault> {
        let kernel = if self.kernel == Kernel::Bpbc { Kernel::Bpbc } else { Kernel::Wordwise };
        let mut results = Vec::with_capacity(pairs.len());
        for pairs in within(pairs, self.most_letters(), |pair| pair.query.len() + pair.target.len())
        {
            let mut scores = match kernel {
                Kernel::Bpbc => self.score_sliced(pairs)?,
                _ => vec![OVERFLOWED; pairs.len()],
            };
            let wide: Vec<usize> =
                (0..pairs.len()).filter(|&pair| scores[pair] == OVERFLOWED).collect();
            let listed = wide.iter().map(|&pair| Listed { pair: pairs[pair], threshold: i32::MIN });
            let found = self.score_in_tiles(listed, pruning)?;
            wide.iter().zip(found).for_each(|(&pair, score)| scores[pair] = score);
            results.extend(scores);
        }
        Ok(Scored { results, kernel })
    }

    /// Each pair's score from BPBC, or `OVERFLOWED`. A bundle's queries share planes as its targets do.
    fn score_sliced(&mut self, pairs: &[Pair<'_>]) -> Result<Vec<i32>, Fault> {
        let (codes, extents) = joined(pairs.iter().map(|pair| pair.target))?;
        let sorted = Sorted::new(&extents, u32::MAX);
        let order = &sorted.order;
        let (mut rows, mut queries) = (Vec::new(), Vec::new());
        for bundle in order.chunks(WARP as usize) {
            let start = rows.len();
            for (lane, &pair) in bundle.iter().enumerate() {
                let query = pairs[pair as usize].query;
                rows.resize(rows.len().max(start + query.len()), Quad([0; 4]));
                for (row, &code) in rows[start..].iter_mut().zip(query) {
                    let Quad(bits) = planes_of(code, 1 << lane);
                    row.0 = std::array::from_fn(|base| row.0[base] | bits[base]);
                }
            }
            let place = Extent { start: start as u32, len: (rows.len() - start) as u32 };
            queries.push(Query { letters: place, threshold: 1, name: 0 });
        }
        let longest = queries.iter().fold(0, |longest, query| query.letters.len.max(longest));
        // No filter takes a threshold of 0.
        let shape = self.planner(&sorted).shape(longest as usize, 0);
        let Method::Bpbc(circuit) = shape.method else { unreachable!("bpbc was asked for") };
        let scheme = circuit::scheme(self.scoring, self.mode).map_err(Fault::new)?;

        let queries = self.queue.upload(Slot::Queries, &queries)?;
        let letters = self.queue.upload(Slot::Letters, &codes)?;
        let border = self.queue.upload(Slot::Border, &circuit.border())?;
        let passes = self.start_passes(pairs.len())?;
        // SAFETY: `joined` gave the places of the targets among those letters. Each bundle has one
        // query, and the shape fits the longest.
        unsafe {
            let bundles = sorted.pack(self.queue, letters)?;
            let bytes = circuit.bytes_per_query(shape.strips, &bundles);
            let memory = (self.queue.reserve(Slot::Carries, bytes)?, border);
            let planes = Planes::new(self.queue, self.tuning.transposition, bundles, &rows, true)?;
            planes.launch(self.queue, &scheme, (circuit, shape), (queries, 1), memory, passes)?;
        }
        let mut scores = vec![0; pairs.len()];
        for pass in self.take_passes(1, pairs.len())? {
            scores[order[pass.target as usize] as usize] = pass.score;
        }
        Ok(scores)
    }
}
