//! Chooses a kernel and a group size for each query, by a model of the time that they would take.
//!
//! A scan's launches run side by side. So it takes the longer of two times: the cycles of all its
//! warps, shared among all schedulers, and those of its longest warp. Each query gets the shape with
//! the fewest cycles whose longest warp ends in time. None of this is measured, or changes a result.

use rand::{SeedableRng, rngs::SmallRng, seq::IndexedRandom};
use swsieve_kernels::cuda::abi::{WARP, profile_bytes};
use swsieve_proto::{Kernel, Mode};

use super::{
    Hardware, Job, Tuning,
    circuit::{self, Circuit},
    cycles::Cycles,
    recurrence::{self, Word},
    targets::Sorted,
    tiles::Tiler,
};
use crate::{device::Probe, params::scoring::Scoring};

/// The shared memory that a block may have without asking for more.
const SHARED_BYTES: u32 = 48 << 10;

/// The warps that a multiprocessor issues from at once.
const SCHEDULERS: f64 = 4.0;

/// A scheduler's cycles while its share of the memory's bandwidth moves a byte.
const BYTE: f64 = 0.4;

/// The cycles between two launches of a stream.
const LAUNCH: f64 = 8000.0;

/// The cycles in which the host lists a pair for tiles, and each of its strips.
const LISTING: (f64, f64) = (300.0, 40.0);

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
    /// So many of the first bundles would hold the launch up, and are left to tiles.
    pub skipped: u32,
}

impl Shape {
    const TILES: Self = Self { method: Method::Tiles, group: 0, strips: 0, skipped: 0 };
}

pub(super) struct Planner<'a> {
    pub hardware: &'a Hardware,
    pub tuning: &'a Tuning,
    pub scoring: &'a Scoring,
    pub mode: Mode,
    pub kernel: Kernel,
    pub only: Option<&'a str>,
    pub targets: &'a Sorted,
}

/// Probes of one length and threshold.
#[derive(Clone, Copy)]
struct Class {
    len: usize,
    threshold: i32,
    probes: usize,
}

/// A way to score a class, and its cycles.
#[derive(Clone, Copy)]
struct Plan {
    shape: Shape,
    /// For which it takes up the whole GPU: as a rule, those of all its warps for each scheduler.
    work: f64,
    /// Of its longest warp, or its longest series of tiles.
    chain: f64,
}

/// A kernel, and what a warp does in one step whatever the group size.
#[derive(Clone, Copy)]
struct Pace {
    method: Method,
    rows: u32,
    targets_per_group: u32,
    carry_bytes: u32,
    cycles: Cycles,
}

fn least(plans: impl Iterator<Item = Plan>, by: impl Fn(&Plan) -> f64) -> Plan {
    plans.min_by(|a, b| by(a).total_cmp(&by(b))).expect("an accepted kernel has a shape")
}

impl Planner<'_> {
    /// Each probe's shape.
    pub fn shapes(&self, probes: &[Probe<'_>]) -> Vec<Shape> {
        let mut shapes = vec![Shape::TILES; probes.len()];
        if self.targets.order.is_empty() {
            return shapes;
        }
        let key = |index: &usize| (probes[*index].codes.len(), probes[*index].threshold);
        let mut order: Vec<usize> = (0..probes.len()).collect();
        order.sort_unstable_by_key(key);
        let alike = || order.chunk_by(|a, b| key(a) == key(b));
        let class = |alike: &[usize]| {
            let (len, threshold) = key(&alike[0]);
            Class { len, threshold, probes: alike.len() }
        };
        for (alike, shape) in alike().zip(self.choose(&alike().map(class).collect::<Vec<_>>())) {
            alike.iter().for_each(|&index| shapes[index] = shape);
        }
        shapes
    }

    /// The shape for one query of this length and threshold.
    pub fn shape(&self, len: usize, threshold: i32) -> Shape {
        self.choose(&[Class { len, threshold, probes: 1 }])[0]
    }

    fn choose(&self, classes: &[Class]) -> Vec<Shape> {
        let paces = self.paces();
        let plans = |class: &Class, patience| self.plans(*class, &paces, patience).into_iter();
        if self.tuning.any_shape || self.only.is_some() {
            return classes
                .iter()
                .map(|class| self.draw(class, plans(class, 0.0).collect()))
                .collect();
        }
        let thrifty = |class| least(plans(class, f64::INFINITY), |plan| plan.work);
        let mut chosen: Vec<Plan> = classes.iter().map(thrifty).collect();
        let work: f64 = chosen.iter().map(|plan| plan.work).sum();

        // A class whose longest warp would outlast all that work may trade more work for less waiting.
        let time = |own: &Plan, plan: &Plan| plan.chain.max(work - own.work + plan.work);
        let slow = classes.iter().zip(&chosen).filter(|(_, own)| own.chain > work);
        let quickest = |(class, own)| time(own, &least(plans(class, work), |plan| time(own, plan)));
        let deadline = slow.map(quickest).fold(work, f64::max);
        for (class, own) in classes.iter().zip(&mut chosen).filter(|(_, own)| own.chain > deadline)
        {
            *own =
                least(plans(class, work).filter(|plan| plan.chain <= deadline), |plan| plan.work);
        }
        chosen.into_iter().map(|plan| plan.shape).collect()
    }

    /// For a kernel that is to be checked, the largest group that takes strips. Else any shape at random.
    fn draw(&self, class: &Class, mut plans: Vec<Plan>) -> Shape {
        let is_wanted = |plan: &&Plan| self.only == Some(&self.name(plan.shape.method));
        let reach =
            |plan: &&Plan| (plan.shape.skipped == 0, plan.shape.strips > 1, plan.shape.group);
        if let Some(plan) = self.only.and_then(|_| plans.iter().filter(is_wanted).max_by_key(reach))
        {
            return plan.shape;
        }
        if !self.tuning.any_shape {
            return least(plans.into_iter(), |plan| plan.work).shape;
        }
        let seed = (class.len * 1009 + self.targets.order.len()) as u64
            ^ u64::from(class.threshold.cast_unsigned()) << 32;
        let mut rng = SmallRng::seed_from_u64(seed);
        let mut methods: Vec<Method> = plans.iter().map(|plan| plan.shape.method).collect();
        methods.dedup();
        let method = methods.choose(&mut rng).copied();
        plans.retain(|plan| Some(plan.shape.method) == method);
        plans.choose(&mut rng).expect("an accepted kernel has a shape").shape
    }

    fn name(&self, method: Method) -> String {
        match method {
            Method::Wordwise { word, rows } => word.kernel(self.mode, rows),
            Method::Bpbc(circuit) => circuit.kernel(),
            Method::Tiles => Tiler::of(self.scoring, self.mode).kernel().into(),
        }
    }

    fn pace(&self, method: Method) -> Pace {
        let (rows, targets_per_group, carry_bytes) = match method {
            Method::Wordwise { word, rows } => (rows, word.targets(), 8),
            Method::Bpbc(circuit) => (circuit.rows(), WARP, 8 * circuit.planes),
            Method::Tiles => (Tiler::of(self.scoring, self.mode).rows(), 1, 8),
        };
        let cycles = Cycles::of(&self.name(method), self.hardware.architecture);
        Pace { method, rows, targets_per_group, carry_bytes, cycles }
    }

    /// Those of tiles, and then of each wordwise kernel that suits the scoring; none if BPBC is asked for.
    fn paces(&self) -> Vec<Pace> {
        let words = [Word::S32, Word::F16x2, Word::Merged, Word::S16x2].into_iter();
        let kernels = words
            .filter(|word| word.suits(self.hardware.newest_ptx, self.scoring, self.mode))
            .flat_map(|word| {
                word.rows(self.mode).iter().map(move |&rows| Method::Wordwise { word, rows })
            });
        let methods = [Method::Tiles].into_iter().chain(kernels);
        methods.filter(|_| self.kernel != Kernel::Bpbc).map(|method| self.pace(method)).collect()
    }

    /// Every valid plan, by kernel and rising group size. One whose longest warp takes more cycles
    /// than `patience` comes again with its longest targets left to tiles.
    fn plans(&self, class: Class, paces: &[Pace], patience: f64) -> Vec<Plan> {
        let (rows, bundles) = (recurrence::rows(class.len, self.mode), self.targets.bundles.len());
        let mut plans = Vec::new();
        for circuit in self.circuits(class) {
            let pace = self.pace(Method::Bpbc(circuit));
            plans.extend((1..=WARP).map(|group| self.in_bundles(class, &pace, group, 0)));
        }
        let Some((tiles, paces)) = paces.split_first() else { return plans };
        plans.push(self.in_tiles(class, tiles, bundles));
        let (codes, longest) = (recurrence::target_codes(self.scoring), self.targets.longest(0));
        for pace in paces {
            let Method::Wordwise { word, .. } = pace.method else { continue };
            let is_valid = |&group: &u32| {
                profile_bytes(pace.rows, word.targets(), group, codes) <= SHARED_BYTES
                    && (word.takes_strips(self.mode, pace.rows)
                        || rows <= (pace.rows * group) as usize)
                    && word.holds(self.scoring, self.mode, rows, longest as usize)
            };
            for group in (0..=WARP.ilog2()).map(|power| 1 << power).filter(is_valid) {
                let mut plan = self.in_bundles(class, pace, group, 0);
                plans.push(plan);
                let mut skipped = 1;
                while plan.chain > patience && skipped < bundles {
                    plan = self.in_bundles(class, pace, group, skipped);
                    let Plan { work, chain, .. } = self.in_tiles(class, tiles, skipped);
                    plans.push(Plan {
                        work: plan.work + work,
                        chain: plan.chain.max(chain),
                        ..plan
                    });
                    skipped += skipped.div_ceil(2);
                }
            }
        }
        plans
    }

    /// The circuits that can serve. Unless asked for, those that leave much to redo do not count.
    fn circuits(&self, Class { len, threshold, .. }: Class) -> Vec<Circuit> {
        let is_wanted = self.kernel != Kernel::Wordwise;
        let Some(scheme) = circuit::scheme(self.scoring, self.mode).ok().filter(|_| is_wanted)
        else {
            return Vec::new();
        };
        let matched = f64::from(scheme.matched);
        let mean = self.targets.letters as f64 / self.targets.order.len() as f64;
        let chance_run = (len as f64 * mean).log(4.0);
        let selective = scheme.mismatched >= scheme.matched
            && f64::from(threshold) >= matched * (chance_run + 2.0);
        let mut circuits = Circuit::all(&scheme, threshold.max(0).cast_unsigned());
        circuits.retain(|circuit| {
            let fits = matched * (len as f64) < f64::from(1 << circuit.planes);
            self.kernel == Kernel::Bpbc || if circuit.is_exact() { fits } else { selective }
        });
        circuits
    }

    /// The number and the mean length, with padding, of the targets in some bundles.
    fn extent(&self, first: usize, end: usize) -> (usize, f64) {
        let (bundles, count) = (&self.targets.bundles, self.targets.order.len());
        let columns = bundles[end - 1].start + bundles[end - 1].len - bundles[first].start;
        (
            count.min(end * WARP as usize) - first * WARP as usize,
            f64::from(columns) / (end - first) as f64,
        )
    }

    fn schedulers(&self) -> f64 {
        f64::from(self.hardware.multiprocessors) * SCHEDULERS
    }

    /// For the bundles after the first `skipped`.
    fn in_bundles(&self, class: Class, pace: &Pace, group: u32, skipped: usize) -> Plan {
        let strips = (recurrence::rows(class.len, self.mode) as u32).div_ceil(group * pace.rows);
        let shape = Shape { method: pace.method, group, strips, skipped: skipped as u32 };
        let (count, mean) = self.extent(skipped, self.targets.bundles.len());
        let (groups, groups_per_warp) =
            (count.div_ceil(pace.targets_per_group as usize), (WARP / group) as usize);
        let warps = match pace.method {
            Method::Wordwise { .. } => groups.div_ceil(groups_per_warp) * class.probes,
            _ => (groups * class.probes).div_ceil(groups_per_warp),
        };
        let (strips, fill) = (f64::from(strips), f64::from(group));
        let carried =
            f64::from(2 * pace.carry_bytes) * groups_per_warp as f64 * (1.0 - 1.0 / strips);
        let step = pace.cycles.busy.max(carried * BYTE);
        let work = warps as f64 * strips * (mean + fill) * step / self.schedulers();
        let chain =
            strips * (f64::from(self.targets.longest(skipped)) + fill) * pace.cycles.in_turn;
        // Carries hold their share of the scratch memory until the longest warp has ended, and so
        // keep other queries off the GPU.
        let carries = f64::from(self.targets.column_count())
            * f64::from(pace.carry_bytes * WARP / pace.targets_per_group);
        let scratch = Job::most_scratch_in(self.tuning.budget) as f64;
        let held = if shape.strips > 1 { (carries / scratch).min(1.0) } else { 0.0 };
        Plan { shape, work: work.max(chain * held * class.probes as f64), chain }
    }

    /// For the targets of the first `bundles`.
    fn in_tiles(&self, class: Class, pace: &Pace, bundles: usize) -> Plan {
        let rows = recurrence::rows(class.len, self.mode) as u32;
        let group = Tiler::of(self.scoring, self.mode).group(rows);
        let (strips, fill) = (f64::from(rows.div_ceil(group * pace.rows)), f64::from(group));
        let ((count, mean), width) = (self.extent(0, bundles), f64::from(self.tuning.tile_width));
        let (pairs, longest) = ((count * class.probes) as f64, f64::from(self.targets.longest(0)));
        let warps = (pairs * strips * fill / f64::from(WARP)).ceil();
        let steps = mean + fill * (mean / width).ceil();
        let waves = strips + (longest / width).ceil() - 1.0;
        Plan {
            shape: Shape::TILES,
            work: warps * steps * pace.cycles.busy / self.schedulers()
                + pairs * (LISTING.0 + strips * LISTING.1),
            chain: waves * ((longest.min(width) + fill) * pace.cycles.in_turn + LAUNCH),
        }
    }
}
