//! An NVIDIA GPU as a scoring device, through cust. `docs/gpu.md` explains the kernels.

mod bpbc;
mod circuit;
mod contest;
mod cycles;
mod driver;
mod examine;
mod exit;
mod first_use;
mod job;
mod locate;
mod modules;
mod pairs;
mod plan;
mod queue;
mod recurrence;
mod resident;
mod rve;
mod scan;
mod shapes;
mod spot;
#[cfg(test)]
mod system_tests;
mod targets;
#[cfg(test)]
mod tests;
mod tiles;
mod trials;

use std::{
    collections::BTreeSet,
    sync::{
        Arc, Mutex, MutexGuard, TryLockError,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
    thread,
    time::Instant,
};

pub(crate) use bpbc::Transposition;
use cust::{
    context::{Context, ContextFlags, CurrentContext},
    device::DeviceAttribute,
};
use driver::Fault;
use first_use::{Names, Trusted};
use job::Job;
use modules::Modules;
use queue::{Priority, Queue};
pub(crate) use queue::{Step, StepTimes};
use resident::Residents;
use spot::SpotChecks;
use swsieve_kernels::cell::rve::Variant;
use swsieve_proto::{Kernel, Mode};

use crate::{
    aligner::{alignment::Pair, prune::Pruning},
    device::{Crop, Device, DeviceInfo, Pass, Scan, Scored},
    lock,
    params::scoring::Scoring,
    schedule::control::Audience,
};

const OLDEST_ARCHITECTURE: u32 = 70;

/// The bounds of a job's device memory.
const LEAST_BUDGET: usize = 1 << 12;
const MOST_BUDGET: usize = 1 << 30;

/// The most that keeps a job's indexes within 32 bits.
const MOST_BUDGET_ALONE: usize = 1 << 33;

/// The queue on which hits are located, so that their traceback need not wait for others' scans.
const LOCATING: usize = 2;

/// Every GPU that can be used, or the one with this ordinal. The error says why there is none. A
/// `warm` one has loaded its modules.
pub(crate) fn open(ordinal: Option<u32>, warm: bool) -> Result<Vec<Gpu>, String> {
    let (mut gpus, mut reasons) = (Vec::new(), Vec::new());
    let count = count()?;
    if let Some(ordinal) = ordinal.filter(|&ordinal| ordinal >= count) {
        return Err(format!("there is no cuda:{ordinal}; the last GPU is cuda:{}", count - 1));
    }
    let ordinals = ordinal.map_or(0..count, |ordinal| ordinal..ordinal + 1);
    let open = |ordinal| {
        let gpu = Gpu::open(ordinal)?;
        if warm { gpu.warm_up().map(|()| gpu) } else { Ok(gpu) }
    };
    let opened: Vec<_> = thread::scope(|scope| {
        let threads: Vec<_> = ordinals.clone().map(|at| scope.spawn(move || open(at))).collect();
        threads.into_iter().map(|thread| thread.join()).collect()
    });
    for (ordinal, opened) in ordinals.zip(opened) {
        match opened.unwrap_or_else(|_| Err("a panic".into())) {
            Ok(gpu) => gpus.push(gpu),
            Err(why) => reasons.push(format!("cuda:{ordinal}: {why}")),
        }
    }
    if gpus.is_empty() {
        return Err(reasons.join("; "));
    }
    reasons.iter().for_each(|reason| tracing::warn!("not using {reason}"));
    Ok(gpus)
}

/// The same, as devices.
pub(crate) fn discover(ordinal: Option<u32>, warm: bool) -> Result<Vec<Box<dyn Device>>, String> {
    Ok(open(ordinal, warm)?.into_iter().map(|gpu| Box::new(gpu) as _).collect())
}

/// How many GPUs the driver has, or why there are none.
pub(crate) fn count() -> Result<u32, String> {
    driver::start()?;
    match cust::device::Device::num_devices().map_err(Fault::from)? {
        0 => Err("the NVIDIA driver sees no GPU".into()),
        count => Ok(count),
    }
}

/// The newest CUDA that the driver serves, such as `12.4`.
pub(crate) fn driver_version() -> Result<String, String> {
    driver::start()?;
    let version = cust::CudaApiVersion::get().map_err(Fault::from)?;
    Ok(format!("{}.{}", version.major(), version.minor()))
}

pub(crate) struct Hardware {
    pub model: String,
    /// Such as 80 for sm_80.
    pub architecture: u32,
    /// The newest architecture whose PTX both it and the driver take.
    pub newest_ptx: u32,
    pub multiprocessors: u32,
    pub memory: usize,
}

/// Choices that change no result.
pub(crate) struct Tuning {
    pub transposition: Transposition,
    /// The columns of a tile.
    pub tile_width: u32,
    /// The most device memory for one job.
    pub budget: usize,
    /// Draws each query's kernel and group size from all that are valid, to test them.
    pub any_shape: bool,
}

pub(crate) struct Gpu {
    ordinal: u32,
    pub hardware: Hardware,
    pub tuning: Tuning,
    /// Less than `tuning.budget` for a while after memory has run out.
    budget: AtomicUsize,
    /// While one caller's kernels run, another's letters are copied. The last is for [`LOCATING`].
    queues: [Mutex<Queue>; 3],
    turn: AtomicUsize,
    residents: Residents,
    trusted: Trusted,
    spot_checks: SpotChecks,
    /// Last, as all the rest must be dropped in it.
    context: Context,
}

impl Gpu {
    pub fn open(ordinal: u32) -> Result<Self, Fault> {
        driver::start()?;
        let device = cust::device::Device::get_device(ordinal)?;
        let attribute = |attribute| device.get_attribute(attribute).map(i32::unsigned_abs);
        let model = device.name()?;
        let architecture = 10 * attribute(DeviceAttribute::ComputeCapabilityMajor)?
            + attribute(DeviceAttribute::ComputeCapabilityMinor)?;
        if architecture < OLDEST_ARCHITECTURE {
            return Err(Fault::new(format!(
                "{model} is sm_{architecture}, and the kernels need sm_{OLDEST_ARCHITECTURE} or later"
            )));
        }
        let before_cuda_12 = cust::CudaApiVersion::get()?.major() < 12;
        let newest_ptx = if before_cuda_12 { architecture.min(80) } else { architecture };
        let multiprocessors = attribute(DeviceAttribute::MultiprocessorCount)?;

        let context = Context::new(device)?;
        // A thread that waits for the GPU should leave its core to traceback. Where the driver
        // will not have that, the thread spins, which does no other harm.
        let _ = context.set_flags(ContextFlags::SCHED_BLOCKING_SYNC);
        let (free, memory) = cust::memory::mem_get_info()?;
        let budget = (free / 8).clamp(LEAST_BUDGET, MOST_BUDGET);
        let modules = Arc::new(Modules::new());
        let queue = |priority| Queue::new(modules.clone(), priority).map(Mutex::new);
        Ok(Self {
            ordinal,
            hardware: Hardware { model, architecture, newest_ptx, multiprocessors, memory },
            tuning: Tuning {
                transposition: Transposition::default(),
                tile_width: 512,
                budget,
                any_shape: false,
            },
            budget: AtomicUsize::new(budget),
            queues: [queue(Priority::Trunk)?, queue(Priority::Trunk)?, queue(Priority::Urgent)?],
            turn: AtomicUsize::new(0),
            residents: Residents::new(free / 2),
            trusted: Trusted::default(),
            spot_checks: SpotChecks::default(),
            context,
        })
    }

    /// Lets a job take half of the memory, for a caller that has the GPU to itself.
    pub fn reserve_for_one_job(&mut self) {
        self.tuning.budget = (self.hardware.memory / 2).clamp(LEAST_BUDGET, MOST_BUDGET_ALONE);
        self.budget = self.tuning.budget.into();
    }

    /// The kernels that it has launched.
    pub fn launched(&self) -> BTreeSet<String> {
        self.queues.iter().flat_map(|queue| lock(queue).launched.clone()).collect()
    }

    /// Scans with a wait after each step, and gives the wall-clock time of each.
    pub fn time_scan(&self, scan: &Scan<'_>) -> Result<(Scored<Pass>, StepTimes), String> {
        self.run(scan.scoring, scan.mode, scan.kernel, scan.audience, |job, _| {
            job.queue.stopwatch = Some((Instant::now(), StepTimes::default()));
            let scored = self.sort(scan, job.budget).and_then(|loads| job.scan(scan, &loads, None));
            let times = job.queue.stopwatch.take().map(|(_, times)| times);
            Ok((scored?, times.unwrap_or_default()))
        })
    }

    /// The local score of each pair, by one variant of recursive variable expansion.
    pub fn score_expanded(
        &self,
        scoring: &Scoring,
        variant: Variant,
        pairs: &[Pair<'_>],
    ) -> Result<Vec<i32>, String> {
        self.run(scoring, Mode::Local, Kernel::Auto, Audience::default(), |job, _| {
            job.score_expanded(variant, pairs)
        })
    }

    fn lease(&self) -> MutexGuard<'_, Queue> {
        let free = self.queues[..LOCATING].iter().find_map(try_lock);
        free.unwrap_or_else(|| lock(&self.queues[self.turn.fetch_add(1, Relaxed) % LOCATING]))
    }

    fn budget(&self) -> usize {
        self.budget.load(Relaxed).min(self.tuning.budget)
    }

    /// Does `work` on a queue. When memory runs out, it frees what it can and tries with half as
    /// much; `work` is told whether this is the first try.
    fn run<T>(
        &self,
        scoring: &Scoring,
        mode: Mode,
        kernel: Kernel,
        audience: Audience<'_>,
        work: impl Fn(&mut Job<'_>, bool) -> Result<T, Fault>,
    ) -> Result<T, String> {
        self.run_on(self.lease(), scoring, mode, kernel, audience, work)
    }

    fn run_on<T>(
        &self,
        queue: MutexGuard<'_, Queue>,
        scoring: &Scoring,
        mode: Mode,
        kernel: Kernel,
        audience: Audience<'_>,
        work: impl Fn(&mut Job<'_>, bool) -> Result<T, Fault>,
    ) -> Result<T, String> {
        let (done, used) = self.attempt(queue, scoring, mode, kernel, audience, work)?;
        self.try_first_uses(scoring, mode, &used).map(|()| done)
    }

    /// Also gives the kernels that were launched, which may not be trusted yet.
    fn attempt<T>(
        &self,
        mut queue: MutexGuard<'_, Queue>,
        scoring: &Scoring,
        mode: Mode,
        kernel: Kernel,
        audience: Audience<'_>,
        work: impl Fn(&mut Job<'_>, bool) -> Result<T, Fault>,
    ) -> Result<(T, Names), String> {
        self.accepts(scoring, mode, kernel)?;
        CurrentContext::set_current(&self.context).map_err(Fault::from)?;
        self.residents.sweep();
        let (hardware, tuning) = (&self.hardware, &self.tuning);
        let (mut budget, mut first_try) = (self.budget(), true);
        loop {
            queue.launched_by_job.clear();
            let mut job = Job {
                queue: &mut queue,
                hardware,
                tuning,
                scoring,
                mode,
                kernel,
                budget,
                audience,
                only: None,
            };
            match work(&mut job, first_try) {
                Ok(done) => {
                    self.budget.store(budget + budget / 8, Relaxed);
                    return Ok((done, std::mem::take(&mut queue.launched_by_job)));
                }
                Err(fault) if fault.out_of_memory && budget > LEAST_BUDGET => {
                    tracing::debug!("cuda:{} ran out of memory: {fault}", self.ordinal);
                    queue.release()?;
                    for mut idle in self.queues.iter().filter_map(try_lock) {
                        idle.release()?;
                    }
                    self.residents.clear();
                    (budget, first_try) = (budget / 2, false);
                }
                Err(fault) => {
                    // The first fault is the one to report.
                    let _ = queue.release();
                    return Err(fault.into());
                }
            }
        }
    }
}

/// One run's panic must not take a queue from the others.
fn try_lock(queue: &Mutex<Queue>) -> Option<MutexGuard<'_, Queue>> {
    match queue.try_lock() {
        Ok(queue) => Some(queue),
        Err(TryLockError::Poisoned(queue)) => Some(queue.into_inner()),
        Err(TryLockError::WouldBlock) => None,
    }
}

impl Drop for Gpu {
    fn drop(&mut self) {
        // If the GPU is lost, so is everything that was on it.
        let _ = CurrentContext::set_current(&self.context);
    }
}

impl Device for Gpu {
    fn info(&self) -> DeviceInfo {
        let Hardware { model, architecture, multiprocessors, memory, .. } = &self.hardware;
        let description = format!(
            "{model}, sm_{architecture}, {multiprocessors} multiprocessors, {} MiB",
            memory >> 20
        );
        DeviceInfo { name: format!("cuda:{}", self.ordinal), description, retired: None }
    }

    fn lanes(&self) -> usize {
        // A multiprocessor holds 512 threads, and each may have two targets.
        self.hardware.multiprocessors as usize * 1024
    }

    fn accepts(&self, scoring: &Scoring, mode: Mode, kernel: Kernel) -> Result<(), String> {
        match kernel {
            Kernel::Auto | Kernel::Wordwise => Ok(()),
            Kernel::Bpbc => circuit::scheme(scoring, mode).map(drop),
            Kernel::Rve2 | Kernel::Rve3 => crate::device::rve::accepts(mode, kernel),
            _ => Err(format!("a GPU has no {kernel} kernel")),
        }
    }

    fn scan(&self, scan: &Scan<'_>) -> Result<Scored<Pass>, String> {
        let loads = self.sort(scan, self.budget())?;
        let scored =
            self.run(scan.scoring, scan.mode, scan.kernel, scan.audience, |job, first_try| {
                scan.pruning.if_ok(|pruning| {
                    let scan = Scan { pruning, ..*scan };
                    match first_try {
                        true => job.scan(&scan, &loads, Some(&self.residents)),
                        false => job.scan(&scan, &self.sort(&scan, job.budget)?, None),
                    }
                })
            })?;
        self.spot_checks.of_scan(scan, &scored.results).map(|()| scored)
    }

    fn locate(
        &self,
        scoring: &Scoring,
        pairs: &[Pair<'_>],
        scores: &[i32],
        audience: Audience<'_>,
    ) -> Result<Scored<Crop>, String> {
        let (queue, kernel) = (lock(&self.queues[LOCATING]), Kernel::Wordwise);
        self.run_on(queue, scoring, Mode::Local, kernel, audience, |job, _| {
            Ok(Scored { results: job.locate(pairs, scores)?, kernel })
        })
    }

    fn score_pairs(
        &self,
        scoring: &Scoring,
        mode: Mode,
        kernel: Kernel,
        pairs: &[Pair<'_>],
        audience: Audience<'_>,
        pruning: Pruning<'_>,
    ) -> Result<Scored<i32>, String> {
        let scored = self.run(scoring, mode, kernel, audience, |job, _| match kernel {
            Kernel::Rve2 | Kernel::Rve3 => {
                let results = job.score_expanded(crate::device::rve::variant(kernel), pairs)?;
                Ok(Scored { results, kernel })
            }
            _ => pruning.if_ok(|pruning| job.score_pairs(pairs, pruning)),
        })?;
        self.spot_checks.of_pairs(scoring, mode, pairs, &scored.results).map(|()| scored)
    }
}
