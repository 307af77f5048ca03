//! Lists the devices and kernels of this machine, and compares each with the reference.

use std::io::{
    Write, {self},
};

use swsieve_kernels::cpu::simd::Simd;
use swsieve_proto::{Kernel, Mode};

use crate::{
    check::selftest::Trial,
    device::{
        Device,
        cpu::Cpu,
        cuda::{
            Gpu, {self},
        },
    },
    params::scoring::Scoring,
};

/// The random cases for each check.
const SEEDS: u64 = 40;

/// Writes a line for each finding as it is made, and says whether every check passed. Having no
/// GPU is no failure.
pub fn doctor(out: &mut dyn Write) -> io::Result<bool> {
    let mut report = Report { out, healthy: true };
    for simd in Simd::available() {
        let chosen = if simd.name() == Simd::best().name() { " (the default)" } else { "" };
        writeln!(report.out, "\ncpu: {}{chosen}", simd.name())?;
        report.compare(&Cpu { simd })?;
    }

    writeln!(report.out)?;
    if let Ok(version) = cuda::driver_version() {
        writeln!(report.out, "NVIDIA driver: for CUDA {version}")?;
    }
    match cuda::count() {
        Ok(count) => (0..count).try_for_each(|ordinal| report.gpu(ordinal))?,
        Err(why) => writeln!(report.out, "no GPU: {why}")?,
    }
    Ok(report.healthy)
}

struct Report<'a> {
    out: &'a mut dyn Write,
    healthy: bool,
}

impl Report<'_> {
    /// Names the check first, so that a hang or a crash shows where it was.
    fn check(&mut self, name: &str, run: impl FnOnce() -> Result<(), String>) -> io::Result<()> {
        write!(self.out, "  {name:<28}")?;
        self.out.flush()?;
        let outcome = run();
        self.healthy &= outcome.is_ok();
        match outcome {
            Ok(()) => writeln!(self.out, "ok"),
            Err(fault) => writeln!(self.out, "FAILED: {fault}"),
        }
    }

    /// Checks each kernel that the device has, as a run would use it.
    fn compare(&mut self, device: &dyn Device) -> io::Result<()> {
        let trial =
            Trial { seeds: 0..SEEDS, most_targets: 100, longest_query: 80, longest_target: 80 };
        let plain = Scoring::bases(2, -3, (5, 2), true);
        for kernel in [Kernel::Auto, Kernel::Wordwise, Kernel::Bpbc, Kernel::Rve2, Kernel::Rve3] {
            if device.accepts(&plain, Mode::Local, kernel).is_err() {
                continue;
            }
            if !matches!(kernel, Kernel::Rve2 | Kernel::Rve3) {
                self.check(&format!("screen, {kernel}"), || trial.scan(device, kernel))?;
            }
            self.check(&format!("align, {kernel}"), || trial.pairs(device, kernel))?;
        }
        Ok(())
    }

    fn gpu(&mut self, ordinal: u32) -> io::Result<()> {
        let mut gpu = match Gpu::open(ordinal) {
            Ok(gpu) => gpu,
            Err(fault) => {
                writeln!(self.out, "\ncuda:{ordinal}")?;
                return self.check("open", || Err(fault.into()));
            }
        };
        writeln!(self.out, "\ncuda:{ordinal}: {}", gpu.info().description)?;
        self.compare(&gpu)?;
        self.check("every entry point", || gpu.examine(SEEDS))?;
        let launched = Vec::from_iter(gpu.launched());
        launched.chunks(3).try_for_each(|names| writeln!(self.out, "    {}", names.join(" ")))
    }
}
