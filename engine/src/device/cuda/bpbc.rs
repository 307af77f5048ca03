//! Launches the bit-sliced kernels.

use swsieve_kernels::{
    cell::bpbc::{Circuit as _, Masks, Scheme, StandardScreen},
    cuda::abi::{Bundles, Masked, Passes, Ptr, Quad, Query, Sliced, Transpose, Untranspose, WARP},
};
use swsieve_proto::Mode;

use super::{
    Fault,
    plan::Shape,
    queue::{Grid, Queue, Slot, Step},
};
use crate::params::scoring::{Scoring, Substitution};

/// The planes of an exact score. Higher ones are redone in 32 bits.
const EXACT_PLANES: u32 = 9;

/// How columns of letters become bit planes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Transposition {
    /// A warp votes on each column.
    #[default]
    Ballot,
    /// A thread swaps the blocks of one column.
    Swap,
}

/// The scoring, if the circuits can take it.
pub(super) fn scheme(scoring: &Scoring, mode: Mode) -> Result<Scheme, String> {
    let (Substitution::Bases { matched, mismatch }, Mode::Local) = (scoring.substitution, mode)
    else {
        return Err(
            "the bpbc kernel takes only DNA, by match and mismatch, in the local mode".into()
        );
    };
    let scheme = Scheme {
        matched: matched.unsigned_abs(),
        mismatched: mismatch.unsigned_abs(),
        open: scoring.gap_open.unsigned_abs(),
        extend: scoring.gap_extend.unsigned_abs(),
    };
    if !scheme.scores_in(EXACT_PLANES as usize) {
        return Err(format!("a GPU's bpbc kernel takes a match below {}", 1 << EXACT_PLANES));
    }
    Ok(scheme)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Family {
    /// The default scoring, wired in.
    Standard,
    /// One gap score for both directions.
    Merged,
    Affine,
}

/// One kernel, and for a screen its threshold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Circuit {
    family: Family,
    pub planes: u32,
    threshold: Option<u32>,
}

impl Circuit {
    /// Those that can find the pairs that reach `threshold`.
    pub fn all(scheme: &Scheme, threshold: u32) -> Vec<Self> {
        let family = if scheme.merges_gaps() { Family::Merged } else { Family::Affine };
        let standard = *scheme == Scheme::STANDARD;
        let screens = [
            (Family::Standard, 5, standard && StandardScreen::<u32, 5>::takes(threshold)),
            (Family::Standard, 6, standard && StandardScreen::<u32, 6>::takes(threshold)),
            (Family::Standard, 8, standard && StandardScreen::<u32, 8>::takes(threshold)),
            (family, 6, scheme.screens_in(6, threshold)),
            (family, 8, scheme.screens_in(8, threshold)),
        ];
        (screens.into_iter().filter(|screen| screen.2))
            .map(|(family, planes, _)| Self { family, planes, threshold: Some(threshold) })
            .chain([Self { family, planes: EXACT_PLANES, threshold: None }])
            .collect()
    }

    pub fn is_exact(self) -> bool {
        self.threshold.is_none()
    }

    pub fn rows(self) -> u32 {
        if self.planes <= 6 { 4 } else { 2 }
    }

    /// About how many a step takes.
    pub fn instructions(self) -> f64 {
        let per_plane = match self.family {
            Family::Standard => 9,
            Family::Merged => 16,
            Family::Affine => 21,
        };
        let cell = (per_plane + u32::from(self.is_exact())) * self.planes + 4;
        f64::from(self.rows() * cell + 4 * self.planes + 20)
    }

    /// The device memory that a launch takes for each query.
    pub fn bytes_per_query(self, shape: Shape, bundles: &Bundles) -> usize {
        4 * (self.carry_words(shape, bundles) + self.tally_words() * bundles.count() as usize)
    }

    fn carry_words(self, shape: Shape, bundles: &Bundles) -> usize {
        if shape.strips > 1 { 2 * self.planes as usize * bundles.column_count as usize } else { 0 }
    }

    fn score_planes(self) -> u32 {
        if self.is_exact() { self.planes } else { 0 }
    }

    fn tally_words(self) -> usize {
        1 + self.score_planes() as usize
    }

    fn kernel(self) -> String {
        let family = match self.family {
            Family::Standard => "standard",
            Family::Merged => "merged_",
            Family::Affine => "affine_",
        };
        let kind = match (self.family, self.threshold) {
            (Family::Standard, _) => "",
            (_, Some(_)) => "screen",
            (_, None) => "exact",
        };
        format!("bpbc_{family}{kind}_b{}_r{}", self.planes, self.rows())
    }

    /// The score's planes, then the gap score's. A narrower circuit's are the low ones.
    fn border(self) -> Vec<u32> {
        let planes = self.planes as usize;
        let mut border = vec![0; 2 * planes];
        if let (Family::Standard, Some(threshold)) = (self.family, self.threshold) {
            let (edge, _) = StandardScreen::<u32, 8>::new(0, threshold).start(0);
            border[..planes].copy_from_slice(&edge.score.0[..planes]);
        }
        border
    }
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
    /// They must have been packed on this queue, and be there still.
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
    pub unsafe fn launch(
        &self,
        queue: &mut Queue,
        scheme: &Scheme,
        (circuit, shape): (Circuit, Shape),
        (queries, query_count): (Ptr<Query>, usize),
        passes: Passes,
    ) -> Result<(), Fault> {
        let tasks = self.bundles.count() as usize * query_count;
        let carry_words = circuit.carry_words(shape, &self.bundles) * query_count;
        let sliced = Sliced {
            bundles: self.bundles,
            planes: self.targets,
            queries,
            query_planes: self.queries,
            carries: queue.reserve(Slot::Carries, carry_words)?,
            border: queue.upload(Slot::Border, &circuit.border())?,
            tallies: queue.reserve(Slot::Tallies, tasks * circuit.tally_words())?,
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
