//! Shares work among the devices, and carries on when one fails.

use std::{
    collections::BTreeSet,
    sync::{
        Mutex, OnceLock,
        atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed},
    },
};

use swsieve_proto::{Kernel, Mode};

use crate::{
    DeviceChoice, Error, Options, Prune,
    check::selftest,
    device::{Device, DeviceInfo, Scored, cpu::Cpu, cuda::discover},
    lock,
    params::scoring::Scoring,
    schedule::control::Audience,
};

struct Gpu {
    device: Box<dyn Device>,
    name: String,
    retired: OnceLock<String>,
    /// Calls under way.
    load: AtomicUsize,
}

/// Counts as a call under way until it is dropped.
struct Busy<'a>(&'a Gpu);

impl<'a> Busy<'a> {
    fn with(gpu: &'a Gpu) -> Self {
        gpu.load.fetch_add(1, Relaxed);
        Self(gpu)
    }
}

impl Drop for Busy<'_> {
    fn drop(&mut self) {
        self.0.load.fetch_sub(1, Relaxed);
    }
}

pub(crate) struct Fleet {
    pub cpu: Cpu,
    pub kernel: Kernel,
    pub prune: Prune,
    gpus: Vec<Gpu>,
    /// Unset when the user has asked for GPUs.
    may_use_cpu: bool,
    /// Breaks ties between idle GPUs, so that each gets its share.
    turn: AtomicUsize,
}

/// The devices and kernels that did some work, and how much.
#[derive(Default)]
pub(crate) struct Usage {
    used: Mutex<BTreeSet<(String, &'static str)>>,
    filled: AtomicU64,
    spared: AtomicU64,
}

impl Fleet {
    pub fn new(options: &Options) -> Result<Self, Error> {
        let cpu = Cpu { simd: options.simd.resolve()? };
        let devices = match options.device {
            DeviceChoice::Cpu => Vec::new(),
            DeviceChoice::Auto => discover(None).unwrap_or_else(|reason| {
                tracing::info!("scoring on the CPU: {reason}");
                Vec::new()
            }),
            DeviceChoice::Cuda(ordinal) => discover(ordinal).map_err(|reason| {
                Error::Device(format!("cannot use {}: {reason}", options.device))
            })?,
        };
        let may_use_cpu = !matches!(options.device, DeviceChoice::Cuda(_));
        let prune = match (options.prune, options.kernel) {
            (Prune::Auto, kernel) if kernel != Kernel::Auto => Prune::Off,
            (prune, _) => prune,
        };
        let fleet = Self { prune, ..Self::of(cpu, options.kernel, devices, may_use_cpu) };
        for gpu in &fleet.gpus {
            if let Err(fault) = selftest::admit(&*gpu.device) {
                fleet.retire(gpu, fault)?;
            }
        }
        Ok(fleet)
    }

    fn of(cpu: Cpu, kernel: Kernel, devices: Vec<Box<dyn Device>>, may_use_cpu: bool) -> Self {
        let gpu = |device: Box<dyn Device>| Gpu {
            name: device.info().name,
            device,
            retired: OnceLock::new(),
            load: 0.into(),
        };
        Self {
            cpu,
            kernel,
            prune: Prune::Off,
            gpus: devices.into_iter().map(gpu).collect(),
            may_use_cpu,
            turn: 0.into(),
        }
    }

    fn working(&self) -> impl Iterator<Item = &Gpu> {
        self.gpus.iter().filter(|gpu| gpu.retired.get().is_none())
    }

    pub fn working_gpus(&self) -> usize {
        self.working().count()
    }

    /// Whether the CPU may take work that a GPU would do no better.
    pub fn may_use_cpu(&self) -> bool {
        self.may_use_cpu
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

    pub fn lanes(&self) -> usize {
        self.working().map(|gpu| gpu.device.lanes()).fold(self.cpu.lanes(), usize::max)
    }

    pub fn devices(&self) -> Vec<DeviceInfo> {
        let gpus = self
            .gpus
            .iter()
            .map(|gpu| DeviceInfo { retired: gpu.retired.get().cloned(), ..gpu.device.info() });
        gpus.chain((self.may_use_cpu && self.working_gpus() == 0).then(|| self.cpu.info()))
            .collect()
    }

    /// One message for each retired device.
    pub fn faults(&self) -> Vec<String> {
        let fault = |gpu: &Gpu| Some(format!("{} is retired: {}", gpu.name, gpu.retired.get()?));
        self.gpus.iter().filter_map(fault).collect()
    }

    /// Refuses what no device that may be used can do.
    pub fn accepts(&self, scoring: &Scoring, mode: Mode) -> Result<(), Error> {
        let device = if self.may_use_cpu { &self.cpu } else { &*self.gpus[0].device };
        device.accepts(scoring, mode, self.kernel).map_err(Error::Params)
    }

    /// Does the work on the least busy GPU. If that fails it is retired, and the CPU takes over.
    /// Once the audience is gone, a device may give anything: that is neither a result nor a fault.
    pub fn run<T>(
        &self,
        scoring: &Scoring,
        mode: Mode,
        usage: &Usage,
        audience: Audience<'_>,
        work: impl Fn(&dyn Device) -> Result<Scored<T>, String>,
    ) -> Result<Vec<T>, Error> {
        let work = |device| {
            audience.check()?;
            let outcome = work(device);
            audience.check().map(|()| outcome)
        };
        let able =
            self.working().filter(|gpu| gpu.device.accepts(scoring, mode, self.kernel).is_ok());
        let mut able: Vec<&Gpu> = able.collect();
        let turn = self.turn.fetch_add(1, Relaxed) % able.len().max(1);
        able.rotate_left(turn);
        if let Some(gpu) = able.into_iter().min_by_key(|gpu| gpu.load.load(Relaxed)) {
            let _busy = Busy::with(gpu);
            match work(&*gpu.device)? {
                Ok(scored) => return Ok(usage.note(&gpu.name, scored)),
                Err(fault) => self.retire(gpu, fault)?,
            }
        }
        if !self.may_use_cpu {
            return Err(Error::Device(self.faults().join("; ")));
        }
        Ok(usage.note("cpu", work(&self.cpu)?.map_err(Error::Internal)?))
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

impl Usage {
    pub fn note<T>(&self, device: &str, scored: Scored<T>) -> Vec<T> {
        lock(&self.used).insert((device.to_owned(), scored.kernel.as_str()));
        scored.results
    }

    pub fn is_cpu_only(&self) -> bool {
        lock(&self.used).iter().all(|(device, _)| device == "cpu")
    }

    pub fn add(&self, other: &Self) {
        lock(&self.used).extend(lock(&other.used).iter().cloned());
        self.fill(other.filled.load(Relaxed));
        self.spare(other.spared.load(Relaxed));
    }

    /// Counts cells that were computed.
    pub fn fill(&self, cells: u64) {
        self.filled.fetch_add(cells, Relaxed);
    }

    /// Takes back cells of a matrix that is counted whole.
    pub fn spare(&self, cells: u64) {
        self.spared.fetch_add(cells, Relaxed);
    }

    pub fn filled(&self) -> u64 {
        self.filled.load(Relaxed).saturating_sub(self.spared.load(Relaxed))
    }

    /// The same devices and kernels, with `part` in `whole` of the cells.
    pub fn share(&self, part: u64, whole: u64) -> Self {
        let [filled, spared] = [&self.filled, &self.spared].map(|cells| {
            let share =
                u128::from(cells.load(Relaxed)) * u128::from(part) / u128::from(whole.max(1));
            AtomicU64::new(share as u64)
        });
        Self { used: lock(&self.used).clone().into(), filled, spared }
    }

    /// The devices and the kernels, each joined by commas; what stood ready if none worked.
    pub fn names(&self, fleet: &Fleet) -> (String, String) {
        let (mut devices, mut kernels): (BTreeSet<String>, BTreeSet<&str>) =
            lock(&self.used).iter().cloned().unzip();
        if devices.is_empty() {
            devices.extend(
                fleet
                    .devices()
                    .into_iter()
                    .filter(|info| info.retired.is_none())
                    .map(|info| info.name),
            );
            kernels.insert(fleet.kernel.as_str());
        }
        (Vec::from_iter(devices).join(","), Vec::from_iter(kernels).join(","))
    }
}
