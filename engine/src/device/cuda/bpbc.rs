//! Launches the bit-sliced kernels.

use swsieve_kernels::{
    cell::bpbc::{Masks, Scheme},
    cuda::abi::{Bundles, Masked, Passes, Ptr, Quad, Query, Sliced, Transpose, Untranspose, WARP},
};

use super::{
    Fault,
    circuit::{Circuit, EXACT_PLANES, Family},
    plan::Shape,
    queue::{Grid, Queue, Slot, Step},
};

/// How columns of letters become bit planes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Transposition {
    /// A warp votes on each column.
    #[default]
    Ballot,
    /// A thread swaps the squares of one column.
    Swap,
}

/// The words for A, C, G and T, with `lanes` set in those that `code` stands for.
pub(super) fn planes_of(code: u8, lanes: u32) -> Quad {
    Quad([0, 1, 2, 3].map(|base| if code >> base & 1 == 1 { lanes } else { 0 }))
}

/// Targets and queries as bit planes.
pub(super) struct Planes {
    bundles: Bundles,
    targets: Ptr<Quad>,
    queries: Ptr<Quad>,
    /// Whether each bundle has a query of its own.
    paired: bool,
}

impl Planes {
    /// Starts transposing the bundles.
    ///
    /// # Safety
    /// They must be packed before this queue's next launch, and last until its next wait.
    pub unsafe fn new(
        queue: &mut Queue,
        transposition: Transposition,
        bundles: Bundles,
        queries: &[Quad],
        paired: bool,
    ) -> Result<Self, Fault> {
        let columns = bundles.column_count as usize;
        let queries = queue.upload(Slot::QueryPlanes, queries)?;
        let planes = queue.reserve(Slot::Planes, columns)?;
        queue.finish(Step::CopyIn)?;
        let kernel = match transposition {
            Transposition::Ballot => "transpose_ballot",
            Transposition::Swap => "transpose_swap",
        };
        // SAFETY: there is a thread and room for each column.
        unsafe { queue.launch(kernel, Grid::of(columns), Transpose { bundles, planes })? };
        queue.finish(Step::Transpose)?;
        Ok(Self { bundles, targets: planes, queries, paired })
    }

    /// Starts scoring each bundle against `query_count` queries.
    ///
    /// # Safety
    /// The queries must lie among the planes and fit the shape, and `passes` have room for all pairs.
    /// `scratch` must have the circuit's bytes for each query, and `border` be the circuit's.
    pub unsafe fn launch(
        &self,
        queue: &mut Queue,
        scheme: &Scheme,
        (circuit, shape): (Circuit, Shape),
        (queries, query_count): (Ptr<Query>, usize),
        (scratch, border): (Ptr<u8>, Ptr<u32>),
        passes: Passes,
    ) -> Result<(), Fault> {
        let tasks = self.bundles.count() as usize * query_count;
        let carry_words = circuit.carry_words(shape.strips, &self.bundles) * query_count;
        let sliced = Sliced {
            bundles: self.bundles,
            planes: self.targets,
            queries,
            query_planes: self.queries,
            carries: scratch.cast(),
            border,
            tallies: scratch.cast().at(carry_words as u32),
            query_count: query_count as u32,
            paired: self.paired.into(),
            group: shape.group,
            strips: shape.strips,
            match_score: scheme.matched,
            threshold: circuit.threshold.unwrap_or(0),
        };
        let warps = tasks.div_ceil((WARP / shape.group) as usize);
        let (kernel, grid) = (circuit.kernel(), Grid::of(warps * WARP as usize));
        // SAFETY: each kernel gets the argument for its planes, and buffers sized as `Sliced` says.
        unsafe {
            match (circuit.family, circuit.planes) {
                (Family::Standard, _) => queue.launch(&kernel, grid, sliced),
                (_, 6) => queue.launch(&kernel, grid, masked::<6>(sliced, scheme)),
                (_, 8) => queue.launch(&kernel, grid, masked::<8>(sliced, scheme)),
                _ => {
                    queue.launch(&kernel, grid, masked::<{ EXACT_PLANES as usize }>(sliced, scheme))
                }
            }?;
            queue.finish(Step::Score)?;
            let work = Untranspose { sliced, passes, score_planes: circuit.score_planes() };
            queue.launch("untranspose", Grid::of(tasks * WARP as usize), work)?;
        }
        queue.finish(Step::Untranspose)
    }
}

fn masked<const B: usize>(sliced: Sliced, scheme: &Scheme) -> Masked<B> {
    Masked { sliced, masks: Masks::new(0, scheme) }
}
