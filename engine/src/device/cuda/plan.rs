//! Chooses a kernel and a group size for each query, by the instructions that they would issue.
//!
//! The figures are counts from `scripts/sass.py` and round guesses at the hardware. None of them is
//! a measurement, and none changes a result.

use rand::{SeedableRng, rngs::SmallRng, seq::IndexedRandom};
use swsieve_kernels::cuda::abi::{TILE_ROWS, WARP, profile_bytes};
use swsieve_proto::{Kernel, Mode};

use super::{
    Hardware, Tuning,
    circuit::{self, Circuit},
    recurrence::{self, Word},
};
use crate::{device::Probe, params::scoring::Scoring};

/// The shared memory that a block may have without asking for more.
const SHARED_BYTES: u32 = 48 << 10;

/// The warps that a multiprocessor issues from at once.
const SCHEDULERS: f64 = 4.0;

/// How many times slower a warp runs alone than a full scheduler.
const LONE_WARP: f64 = 2.5;

/// The instructions that could issue while a byte moves to or from global memory.
const BYTE: f64 = 0.25;

/// Likewise, between two launches.
const LAUNCH: f64 = 4000.0;

/// Each word's kernels, by rows to a thread, and the instructions that a row takes.
const WORDWISE: [(Word, &[u32], f64); 3] = [
    (Word::S32, &[12, 16, 18], 10.3),
    (Word::F16x2, &[14, 18, 24, 32], 10.3),
    (Word::S16x2, &[14, 18, 24, 32], 6.8),
];

/// The kernel that cannot take a query in strips.
const ONE_STRIP: (Word, u32) = (Word::S16x2, 32);

/// The instructions of a wordwise step, besides its rows.
const STEP: f64 = 25.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Method {
    Wordwise { word: Word, rows: u32 },
    Bpbc(Circuit),
    Tiles,
}

/// How a query is scored. Queries of one shape share a launch.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Shape {
    pub method: Method,
    pub group: u32,
    pub strips: u32,
}

/// The lengths of the targets that a query meets.
#[derive(Clone, Copy)]
pub(super) struct Lengths {
    pub count: usize,
    pub mean: f64,
    pub longest: u32,
}

pub(super) struct Planner<'a> {
    pub hardware: &'a Hardware,
    pub tuning: &'a Tuning,
    pub scoring: &'a Scoring,
    pub mode: Mode,
    pub kernel: Kernel,
    pub targets: Lengths,
}

/// What a warp does in one step, whatever the group size.
struct Pace {
    rows: u32,
    targets_per_group: u32,
    instructions: f64,
    carry_bytes: f64,
}

impl Planner<'_> {
    /// Each probe's shape.
    pub fn shapes(&self, probes: &[Probe<'_>]) -> Vec<Shape> {
        let key = |index: &usize| (probes[*index].codes.len(), probes[*index].threshold);
        let mut order: Vec<usize> = (0..probes.len()).collect();
        order.sort_unstable_by_key(key);
        let mut shapes = vec![Shape { method: Method::Tiles, group: 0, strips: 0 }; probes.len()];
        for alike in order.chunk_by(|a, b| key(a) == key(b)) {
            let (len, threshold) = key(&alike[0]);
            let shape = self.shape(len, threshold, alike.len());
            alike.iter().for_each(|&index| shapes[index] = shape);
        }
        shapes
    }

    /// The shape for `queries` queries of this length and threshold.
    pub fn shape(&self, len: usize, threshold: i32, queries: usize) -> Shape {
        let rows = recurrence::rows(len, self.mode) as u32;
        let mut options = Vec::new();
        let mut consider = |method, group, pace: &Pace| {
            let shape = Shape { method, group, strips: rows.div_ceil(group * pace.rows) };
            options.push((shape, self.time(shape, pace, queries)));
        };
        if self.kernel != Kernel::Wordwise {
            for circuit in self.circuits(len, threshold) {
                let pace = Pace {
                    rows: circuit.rows(),
                    targets_per_group: WARP,
                    instructions: circuit.instructions(),
                    carry_bytes: f64::from(8 * circuit.planes),
                };
                (1..=WARP).for_each(|group| consider(Method::Bpbc(circuit), group, &pace));
            }
        }
        if self.kernel != Kernel::Bpbc {
            let codes = recurrence::target_codes(self.scoring);
            let pace = |word: Word, rows, per_row| Pace {
                rows,
                targets_per_group: word.targets(),
                instructions: f64::from(rows) * per_row + STEP,
                carry_bytes: 8.0,
            };
            let query_rows = rows;
            for (word, kernels, per_row) in WORDWISE {
                if !word.suits(self.hardware.newest_ptx, self.scoring, self.mode) {
                    continue;
                }
                for (&rows, group) in
                    kernels.iter().flat_map(|rows| (0..6).map(move |n| (rows, 1 << n)))
                {
                    let fits = profile_bytes(rows, word.targets(), group, codes) <= SHARED_BYTES;
                    if fits && ((word, rows) != ONE_STRIP || query_rows <= rows * group) {
                        consider(
                            Method::Wordwise { word, rows },
                            group,
                            &pace(word, rows, per_row),
                        );
                    }
                }
            }
            consider(Method::Tiles, tile_group(rows), &pace(Word::S32, TILE_ROWS, WORDWISE[0].2));
        }
        let chosen = if self.tuning.any_shape {
            let seed = (len * 1009 + self.targets.count) as u64
                ^ u64::from(threshold.cast_unsigned()) << 32;
            let mut rng = SmallRng::seed_from_u64(seed);
            let mut methods: Vec<Method> = options.iter().map(|option| option.0.method).collect();
            methods.dedup();
            let method = methods.choose(&mut rng).copied();
            options.retain(|option| Some(option.0.method) == method);
            options.choose(&mut rng)
        } else {
            options.iter().min_by(|a, b| a.1.total_cmp(&b.1))
        };
        chosen.expect("an accepted kernel has a shape").0
    }

    /// The circuits that can serve. Unless asked for, those that leave much to redo do not count.
    fn circuits(&self, len: usize, threshold: i32) -> Vec<Circuit> {
        let Ok(scheme) = circuit::scheme(self.scoring, self.mode) else { return Vec::new() };
        let matched = f64::from(scheme.matched);
        let chance_run = (len as f64 * self.targets.mean).log(4.0);
        let selective = scheme.mismatched >= scheme.matched
            && f64::from(threshold) >= matched * (chance_run + 2.0);
        let mut circuits = Circuit::all(&scheme, threshold.max(0).cast_unsigned());
        circuits.retain(|circuit| {
            let fits = matched * (len as f64) < f64::from(1 << circuit.planes);
            self.kernel == Kernel::Bpbc || if circuit.is_exact() { fits } else { selective }
        });
        circuits
    }

    /// The instructions that a scheduler could issue while the launch runs.
    fn time(&self, shape: Shape, pace: &Pace, queries: usize) -> f64 {
        let (targets, groups_per_warp) = (self.targets, (WARP / shape.group) as usize);
        let groups = targets.count.div_ceil(pace.targets_per_group as usize);
        let warps = match shape.method {
            Method::Wordwise { .. } => groups.div_ceil(groups_per_warp) * queries,
            _ => (groups * queries).div_ceil(groups_per_warp),
        };
        let (strips, fill) = (f64::from(shape.strips), f64::from(shape.group));
        let traffic = 2.0 * pace.carry_bytes * groups_per_warp as f64 * (strips - 1.0) / strips;
        let step = pace.instructions.max(traffic * BYTE);
        let (longest, width) = (f64::from(targets.longest), f64::from(self.tuning.tile_width));
        let (steps, chain) = if shape.method == Method::Tiles {
            let tile = (longest.min(width) + fill) * step * LONE_WARP + LAUNCH;
            let waves = strips + (longest / width).ceil() - 1.0;
            (targets.mean + fill * (targets.mean / width).ceil(), waves * tile)
        } else {
            (targets.mean + fill, strips * (longest + fill) * pace.instructions * LONE_WARP)
        };
        let schedulers = f64::from(self.hardware.multiprocessors) * SCHEDULERS;
        let busy = warps as f64 * strips * steps * step / schedulers;
        // Other launches fill the GPU while this one's longest warp finishes, though not all of it.
        busy + chain / 8.0
    }
}

/// The threads that the tile kernel gives to a query of this many rows.
pub(super) fn tile_group(rows: u32) -> u32 {
    rows.div_ceil(TILE_ROWS).min(WARP).next_power_of_two()
}
