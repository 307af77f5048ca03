//! Times the kernels on this machine's devices, and writes the figures as Markdown tables.

mod kernels;
mod paper;
mod workload;

use std::{io::Write, num::NonZeroUsize};

use rayon::{ThreadPool, ThreadPoolBuilder};
use swsieve_kernels::cell::rve::Variant;
use swsieve_proto::Kernel;

use crate::{
    DeviceChoice, Error, Options,
    aligner::alignment::Pair,
    device::{
        Device,
        cpu::Cpu,
        cuda::{
            Gpu, {self},
        },
        rve,
    },
    params::scoring::Scoring,
};

/// The devices to time.
pub struct Bench {
    subjects: Vec<Subject>,
    /// The only kernel to time, unless it is `auto`.
    kernel: Kernel,
    pool: ThreadPool,
}

enum Subject {
    Cpu(Cpu),
    Gpu(Box<Gpu>),
}

impl Subject {
    fn device(&self) -> &dyn Device {
        match self {
            Self::Cpu(cpu) => cpu,
            Self::Gpu(gpu) => &**gpu,
        }
    }

    fn score_expanded(
        &self,
        scoring: &Scoring,
        variant: Variant,
        pairs: &[Pair<'_>],
    ) -> Result<Vec<i32>, String> {
        match self {
            Self::Cpu(cpu) => {
                Ok(rve::score_pairs(cpu.simd, scoring, variant, pairs, Default::default()))
            }
            Self::Gpu(gpu) => gpu.score_expanded(scoring, variant, pairs),
        }
    }
}

impl Bench {
    /// Opens the devices that `options` names; with `auto`, the CPU and every GPU. A simulated GPU
    /// is refused, as its speed says nothing of a real one's.
    pub fn new(options: &Options) -> Result<Self, Error> {
        let bench = Self::open(options)?;
        let mut infos = bench.subjects.iter().map(|subject| subject.device().info());
        match infos.find(|info| info.description.starts_with("Simulated")) {
            Some(info) => Err(Error::Device(format!(
                "{} is the simulator, whose speed says nothing of a GPU's; \
                 use --device cpu, or run on real hardware",
                info.name
            ))),
            None => Ok(bench),
        }
    }

    fn open(options: &Options) -> Result<Self, Error> {
        let mut subjects = Vec::new();
        if !matches!(options.device, DeviceChoice::Cuda(_)) {
            subjects.push(Subject::Cpu(Cpu { simd: options.simd.resolve()? }));
        }
        let gpus = match options.device {
            DeviceChoice::Cpu => Vec::new(),
            DeviceChoice::Auto => cuda::open(None, false).unwrap_or_else(|why| {
                tracing::warn!("timing the CPU alone: {why}");
                Vec::new()
            }),
            DeviceChoice::Cuda(ordinal) => cuda::open(ordinal, false)
                .map_err(|why| Error::Device(format!("cannot use {}: {why}", options.device)))?,
        };
        subjects.extend(gpus.into_iter().map(|gpu| Subject::Gpu(gpu.into())));
        let pool = ThreadPoolBuilder::new()
            .num_threads(options.threads.map_or(0, NonZeroUsize::get))
            .build()
            .map_err(|why| Error::Internal(format!("cannot start threads: {why}")))?;
        Ok(Self { subjects, kernel: options.kernel, pool })
    }

    fn times(&self, kernel: Kernel) -> bool {
        self.kernel == Kernel::Auto || self.kernel == kernel
    }

    fn title(&self, subject: &Subject) -> String {
        let info = subject.device().info();
        let threads = match (subject, self.pool.current_num_threads()) {
            (Subject::Gpu(_), _) => String::new(),
            (_, 1) => ", 1 thread".to_owned(),
            (_, threads) => format!(", {threads} threads"),
        };
        format!("{} ({}{threads})", info.name, info.description)
    }
}

/// A table that is written a row at a time, since rows are slow to come.
struct Table<'a> {
    out: &'a mut dyn Write,
    widths: Vec<usize>,
}

impl<'a> Table<'a> {
    fn start(out: &'a mut dyn Write, title: &str, headings: &[&str]) -> Result<Self, Error> {
        writeln!(out, "\n{title}\n").map_err(Error::Write)?;
        let mut widths: Vec<usize> = headings.iter().map(|heading| heading.len().max(8)).collect();
        widths[0] = 16;
        let rules: Vec<String> = widths.iter().map(|width| "-".repeat(width - 1) + ":").collect();
        let mut table = Self { out, widths };
        table.row(headings[0], headings[1..].iter().map(|&heading| heading.to_owned()))?;
        table.row(&rules[0], rules[1..].iter().cloned())?;
        Ok(table)
    }

    fn row(&mut self, name: &str, cells: impl IntoIterator<Item = String>) -> Result<(), Error> {
        let cells = [name.to_owned()].into_iter().chain(cells).zip(&self.widths);
        let line: String = cells.map(|(cell, width)| format!(" {cell:>width$} |")).collect();
        writeln!(self.out, "|{line}").and_then(|()| self.out.flush()).map_err(Error::Write)
    }
}

/// A figure to about three digits, or a dash where there is none.
fn figure(value: Option<f64>) -> String {
    value.map_or("-".to_owned(), |value| {
        let decimals = [100.0, 10.0, 1.0].iter().filter(|&&limit| value < limit).count();
        format!("{value:.decimals$}")
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    #[ignore = "needs a GPU or scripts/with-sim"]
    fn cuda_fills_every_cell_of_the_papers_tables() {
        let options = Options { device: DeviceChoice::Cuda(Some(0)), ..Options::default() };
        let mut out = Vec::new();
        Bench::open(&options).unwrap().paper_rows(3, &paper::PUBLISHED[..1], &mut out).unwrap();
        let text = String::from_utf8(out).unwrap();
        let rows: Vec<_> = text.lines().filter(|line| line.contains(" 1024 |")).collect();
        assert_eq!(rows.len(), 3, "{text}");
        let is_figure = |cell: &str| cell.trim().parse::<f64>().is_ok_and(|value| value > 0.0);
        assert!(rows.iter().all(|row| row.trim_matches('|').split('|').all(is_figure)), "{text}");
    }
}
