//! Shares work among the devices, and carries on when one fails.

mod load;
mod opening;
#[cfg(test)]
mod tests;
mod usage;

use std::sync::{
    OnceLock,
    atomic::{AtomicUsize, Ordering::Relaxed},
};

use load::{Booking, Load};
use opening::Opening;
use swsieve_proto::{Kernel, Mode};
pub(crate) use usage::Usage;

use crate::{
    DeviceChoice, Error, Options, Prune, Sharing,
    device::{Device, DeviceInfo, Pass, Scan, Scored, cpu::Cpu, cuda::discover},
    params::scoring::Scoring,
    schedule::control::Audience,
};

/// A thread that could score less of its batch than this while it waits for a GPU just waits.
const LEAST_CPU_SHARE: f64 = 0.2;

struct Gpu {
    device: Box<dyn Device>,
    name: String,
    retired: OnceLock<String>,
    load: Load,
}

/// A place in a GPU's queue, or nothing for the CPU.
type Booked<'a> = Option<(&'a Gpu, Booking<'a>)>;

impl Gpu {
    fn all(devices: Vec<Box<dyn Device>>) -> Vec<Self> {
        let gpu = |device: Box<dyn Device>| Self {
            name: device.info().name,
            load: Load::new(device.lanes()),
            device,
            retired: OnceLock::new(),
        };
        devices.into_iter().map(gpu).collect()
    }

    fn book(&self, cells: usize) -> Booked<'_> {
        Some((self, self.load.book(cells as f64)))
    }
}

pub(crate) struct Fleet {
    pub cpu: Cpu,
    pub kernel: Kernel,
    pub prune: Prune,
    opening: Opening,
    /// Unset when the user has asked for GPUs.
    may_use_cpu: bool,
    /// Those that share the work which counts towards opening the GPUs.
    threads: usize,
    /// Breaks ties between idle GPUs, so that each gets its share.
    turn: AtomicUsize,
}

/// What is to be scored, and for whom.
#[derive(Clone, Copy)]
pub(crate) struct Order<'a> {
    pub scoring: &'a Scoring,
    pub mode: Mode,
    pub cells: usize,
    pub usage: &'a Usage,
    pub audience: Audience<'a>,
}

impl<'a> Order<'a> {
    fn of(scan: &Scan<'a>, usage: &'a Usage) -> Self {
        let Scan { scoring, mode, audience, probes, windows, .. } = *scan;
        let rows: usize = probes.iter().map(|probe| probe.codes.len()).sum();
        let cells = rows.saturating_mul(windows.iter().map(ExactSizeIterator::len).sum());
        Self { scoring, mode, cells, usage, audience }
    }
}

impl Fleet {
    pub fn new(options: &Options) -> Result<Self, Error> {
        let cpu = Cpu { simd: options.simd.resolve()? };
        let is_server = matches!(options.sharing, Sharing::Batched | Sharing::Unbatched);
        let any = move || {
            Gpu::all(discover(None, is_server).unwrap_or_else(|reason| {
                tracing::info!("scoring on the CPU: {reason}");
                Vec::new()
            }))
        };
        let opening = match options.device {
            DeviceChoice::Cpu => Opening::done(Vec::new()),
            DeviceChoice::Auto => match opening::start_seconds()? {
                seconds if seconds > 0.0 && !is_server => Opening::later(seconds, any),
                _ => Opening::done(any()),
            },
            DeviceChoice::Cuda(ordinal) => {
                Opening::done(Gpu::all(discover(ordinal, is_server).map_err(|reason| {
                    Error::Device(format!("cannot use {}: {reason}", options.device))
                })?))
            }
        };
        Ok(Self::of(cpu, opening, options))
    }

    fn of(cpu: Cpu, opening: Opening, options: &Options) -> Self {
        Self {
            cpu,
            kernel: options.kernel,
            prune: match (options.prune, options.kernel) {
                (Prune::Auto, kernel) if kernel != Kernel::Auto => Prune::Off,
                (prune, _) => prune,
            },
            opening,
            may_use_cpu: !matches!(options.device, DeviceChoice::Cuda(_)),
            threads: if options.device == DeviceChoice::Auto { options.thread_count() } else { 1 },
            turn: 0.into(),
        }
    }

    fn working(&self) -> impl Iterator<Item = &Gpu> {
        self.opening.gpus().iter().filter(|gpu| gpu.retired.get().is_none())
    }

    /// Those that are open now. More may follow.
    pub fn working_gpus(&self) -> usize {
        self.working().count()
    }

    /// Whether the CPU may take work that a GPU would do no better.
    pub fn may_use_cpu(&self) -> bool {
        self.may_use_cpu
    }

    /// Calls `then` as soon as a GPU is open.
    pub fn when_gpu_opens(&self, then: impl FnOnce() + Send + 'static) {
        self.opening.when_open(then);
    }

    /// Waits until no GPU is being opened.
    pub fn finish_opening(&self) {
        self.opening.finish();
    }

    /// Counts a thread's work that a GPU might have spared it, towards opening the GPUs.
    pub fn count_cpu_work(&self, seconds: f64) {
        self.opening.count(seconds / self.threads as f64);
    }

    /// Likewise for so many cells that are about to be filled. If they are worth it, it waits until
    /// the GPUs are open.
    pub fn expect(&self, cells: usize) {
        self.opening.expect(self.cpu_seconds(cells) / self.threads as f64);
    }

    /// How much larger than a CPU's its batches should be.
    pub fn scale(&self) -> u64 {
        if self.working_gpus() > 0 { 16 } else { 1 }
    }

    /// About what a cell of a scan takes, as one of the pool's threads sees it.
    pub fn cell_nanoseconds(&self) -> f64 {
        match self.working_gpus() {
            0 => 0.9 / self.cpu.lanes() as f64,
            gpus => 0.0005 * rayon::current_num_threads() as f64 / gpus as f64,
        }
    }

    /// What one thread takes for so many cells, in lanes of 16 bits.
    fn cpu_seconds(&self, cells: usize) -> f64 {
        1.8e-9 * cells as f64 / self.cpu.lanes() as f64
    }

    pub fn lanes(&self) -> usize {
        self.working().map(|gpu| gpu.device.lanes()).fold(self.cpu.lanes(), usize::max)
    }

    pub fn devices(&self) -> Vec<DeviceInfo> {
        let info =
            |gpu: &Gpu| DeviceInfo { retired: gpu.retired.get().cloned(), ..gpu.device.info() };
        self.opening
            .gpus()
            .iter()
            .map(info)
            .chain(self.may_use_cpu.then(|| self.cpu.info()))
            .collect()
    }

    /// One message for each retired device.
    pub fn faults(&self) -> Vec<String> {
        let fault = |gpu: &Gpu| Some(format!("{} is retired: {}", gpu.name, gpu.retired.get()?));
        self.opening.gpus().iter().filter_map(fault).collect()
    }

    /// Refuses what no device that may be used can do.
    pub fn accepts(&self, scoring: &Scoring, mode: Mode) -> Result<(), Error> {
        let device = if self.may_use_cpu { &self.cpu } else { &*self.opening.gpus()[0].device };
        device.accepts(scoring, mode, self.kernel).map_err(Error::Params)
    }

    /// The GPU that would be done first, unless the CPU would be. With it comes the share of the
    /// order that this thread could score while it waits.
    fn choose(&self, order: Order<'_>) -> Option<(&Gpu, f64)> {
        let able = |gpu: &&Gpu| gpu.device.accepts(order.scoring, order.mode, self.kernel).is_ok();
        let mut able: Vec<&Gpu> = self.working().filter(able).collect();
        let turn = self.turn.fetch_add(1, Relaxed) % able.len().max(1);
        able.rotate_left(turn);
        let on_cpu = if self.may_use_cpu { self.cpu_seconds(order.cells) } else { f64::INFINITY };
        let offers = able.into_iter().filter_map(|gpu| {
            let wait = gpu.load.wait();
            // An idle GPU gets whatever outlasts its latency, or a slow spell would never be seen to end.
            let done = if wait > 0.0 {
                wait + gpu.load.seconds(order.cells as f64)
            } else {
                load::LATENCY
            };
            (done < on_cpu).then_some((gpu, wait, done))
        });
        let (gpu, wait, _) = offers.min_by(|a, b| a.2.total_cmp(&b.2))?;
        Some((gpu, wait / on_cpu))
    }

    /// Does the work on the device that answers soonest.
    pub fn run<T>(
        &self,
        order: Order<'_>,
        work: impl Fn(&dyn Device) -> Result<Scored<T>, String>,
    ) -> Result<Vec<T>, Error> {
        let booked = self.choose(order).and_then(|(gpu, _)| gpu.book(order.cells));
        self.run_on(booked, order, work)
    }

    /// The same for a scan. If it has to wait for a GPU, it gives the CPU a part of it meanwhile.
    pub fn scan(&self, scan: &Scan<'_>, usage: &Usage) -> Result<Vec<Pass>, Error> {
        let order = Order::of(scan, usage);
        match self.choose(order) {
            Some((gpu, share)) if share >= LEAST_CPU_SHARE => {
                self.scan_beside(gpu, share, scan, usage)
            }
            Some((gpu, _)) => self.run_on(gpu.book(order.cells), order, |device| device.scan(scan)),
            None => self.run_on(None, order, |device| device.scan(scan)),
        }
    }

    /// Takes its place in the GPU's queue, and scores about `share` of the scan until its turn comes.
    fn scan_beside(
        &self,
        gpu: &Gpu,
        share: f64,
        scan: &Scan<'_>,
        usage: &Usage,
    ) -> Result<Vec<Pass>, Error> {
        let order = Order::of(scan, usage);
        let run = |booked, scan: &Scan<'_>| self.run_on(booked, order, |device| device.scan(scan));
        let Some([head, tail]) = split(scan, share) else {
            return run(gpu.book(order.cells), scan);
        };
        let booked = gpu.book(Order::of(&head, usage).cells);
        let (probes, windows) =
            (scan.probes.len() - tail.probes.len(), scan.windows.len() - tail.windows.len());
        let on_cpu = run(None, &tail)?.into_iter().map(|pass| Pass {
            probe: pass.probe + probes as u32,
            window: pass.window + windows as u32,
            ..pass
        });
        let mut passes = run(booked, &head)?;
        passes.extend(on_cpu);
        Ok(passes)
    }

    /// If the GPU fails it is retired, and the CPU takes over. Once the audience is gone, a device
    /// may give anything: that is neither a result nor a fault.
    fn run_on<T>(
        &self,
        booked: Booked<'_>,
        Order { usage, audience, .. }: Order<'_>,
        work: impl Fn(&dyn Device) -> Result<Scored<T>, String>,
    ) -> Result<Vec<T>, Error> {
        let work = |device| {
            audience.check()?;
            let outcome = work(device);
            audience.check().map(|()| outcome)
        };
        if let Some((gpu, booking)) = booked {
            match booking.call(|| work(&*gpu.device))? {
                Ok(scored) if gpu.retired.get().is_none() => {
                    return Ok(usage.note(&gpu.name, scored));
                }
                // Another thread has found it wrong meanwhile.
                Ok(_) => {}
                Err(fault) => self.retire(gpu, fault)?,
            }
        }
        if !self.may_use_cpu {
            return Err(Error::Device(self.faults().join("; ")));
        }
        Ok(usage.note("cpu", work(&self.cpu)?.map_err(Error::Internal)?))
    }

    /// Takes the error of a batch. If a GPU's wrong score may be its cause, it retires the GPUs that
    /// took part, and the batch is to be done again.
    pub fn blame(&self, usage: &Usage, error: Error) -> Result<(), Error> {
        let mut suspects =
            self.opening.gpus().iter().filter(|gpu| usage.has_used(&gpu.name)).peekable();
        match error {
            Error::Internal(fault) if suspects.peek().is_some() => {
                suspects.try_for_each(|gpu| self.retire(gpu, fault.clone()))
            }
            error => Err(error),
        }
    }

    /// An error if the CPU may not take over.
    fn retire(&self, gpu: &Gpu, fault: String) -> Result<(), Error> {
        let message = format!("{} is retired: {fault}", gpu.name);
        let is_news = gpu.retired.set(fault).is_ok();
        if !self.may_use_cpu {
            return Err(Error::Device(message));
        }
        if is_news {
            tracing::warn!("{message}");
        }
        Ok(())
    }
}

/// Two scans, of which the second has about `share` of the work. A stored set's windows stay together,
/// as devices keep what they have made of them. A contest is not split: the CPU would list its losers.
fn split<'a>(scan: &Scan<'a>, share: f64) -> Option<[Scan<'a>; 2]> {
    let place = |len: usize| {
        let at = len - (len as f64 * share) as usize;
        (scan.contest.is_none() && (1..len).contains(&at)).then_some(at)
    };
    if scan.resident.is_some() || scan.probes.len() > scan.windows.len() {
        let (head, tail) = scan.probes.split_at(place(scan.probes.len())?);
        return Some([head, tail].map(|probes| Scan { probes, ..*scan }));
    }
    let (head, tail) = scan.windows.split_at(place(scan.windows.len())?);
    Some([head, tail].map(|windows| Scan { windows, ..*scan }))
}
