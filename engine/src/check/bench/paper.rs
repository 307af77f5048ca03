//! The tables of Nishimura, Bordim, Ito and Nakano, "GPU implementation of the fast Smith-Waterman
//! algorithm using BPBC technique".

use std::{io::Write, time::Duration};

use swsieve_proto::Kernel;

use super::{
    Bench, Subject, Table, figure,
    workload::{Shape, Workload, timed},
};
use crate::{
    Error,
    device::cuda::{Gpu, Step, StepTimes, Transposition},
};

/// A text length, and the paper's milliseconds on a Tesla V100 for 32,768 pairs: wordwise, BPBC,
/// and the transposition by swaps and by ballots.
type Published = (usize, [f64; 4]);

pub(super) const PUBLISHED: [Published; 7] = [
    (1024, [24.44, 9.91, 0.20, 0.18]),
    (2048, [41.96, 20.49, 0.36, 0.20]),
    (4096, [71.80, 41.41, 0.67, 0.40]),
    (8192, [136.54, 81.33, 1.24, 0.75]),
    (16384, [264.19, 162.70, 2.49, 1.39]),
    (32768, [513.32, 321.63, 4.79, 2.75]),
    (65536, [950.09, 639.08, 9.76, 4.62]),
];

const EXACT: i32 = 1;

/// A run is repeated, and the fastest kept, until there are this many or a second has gone.
const RUNS: usize = 5;

impl Bench {
    /// Writes the BPBC paper's tables for each device, with this many pairs.
    pub fn paper(&mut self, pairs: usize, out: &mut dyn Write) -> Result<(), Error> {
        self.paper_rows(pairs, &PUBLISHED, out)
    }

    pub(super) fn paper_rows(
        &mut self,
        pairs: usize,
        rows: &[Published],
        out: &mut dyn Write,
    ) -> Result<(), Error> {
        let Shape { query_len, threshold, .. } = Shape::PAPER;
        writeln!(
            out,
            "One random pattern of {query_len} bases against {pairs} random texts, in milliseconds.\n\
             `screen` only asks which texts score {threshold}; the others give every score.\n\
             V100: the figures of Nishimura et al., for 32768 pairs on a Tesla V100."
        )
        .map_err(Error::Write)?;
        let mut work = Workload::new(Shape::PAPER);
        for index in 0..self.subjects.len() {
            let title = self.title(&self.subjects[index]);
            if let Subject::Gpu(gpu) = &mut self.subjects[index] {
                gpu.reserve_for_one_job();
            }
            self.whole_runs(&self.subjects[index], &mut work, pairs, rows, out)?;
            if let Subject::Gpu(gpu) = &mut self.subjects[index] {
                steps(gpu, &title, &mut work, pairs, rows, out)?;
            }
        }
        Ok(())
    }

    fn whole_runs(
        &self,
        subject: &Subject,
        work: &mut Workload,
        pairs: usize,
        rows: &[Published],
        out: &mut dyn Write,
    ) -> Result<(), Error> {
        let title = format!("Wordwise against BPBC on {}:", self.title(subject));
        let headings = [
            "text",
            "wordwise",
            "bpbc",
            "wordwise screen",
            "bpbc screen",
            "V100 wordwise",
            "V100 bpbc",
        ];
        let mut table = Table::start(out, &title, &headings)?;
        for &(length, published) in rows {
            let mut cells = Vec::new();
            for threshold in [EXACT, Shape::PAPER.threshold] {
                work.shape = Shape { target_len: length, threshold, ..Shape::PAPER };
                for kernel in [Kernel::Wordwise, Kernel::Bpbc] {
                    let mut run = || {
                        work.with_scan(pairs, kernel, |scan| {
                            timed(|| self.pool.install(|| subject.device().scan(scan)))
                        })
                    };
                    let seconds = self.times(kernel).then(|| fastest(&mut run, |&seconds| seconds));
                    cells.push(seconds.transpose()?.map(|seconds| seconds * 1e3));
                }
            }
            cells.extend([Some(published[0]), Some(published[1])]);
            table.row(&length.to_string(), cells.into_iter().map(figure))?;
        }
        Ok(())
    }
}

/// The time of each step of exact BPBC, and of the two ways to transpose.
fn steps(
    gpu: &mut Gpu,
    title: &str,
    work: &mut Workload,
    pairs: usize,
    rows: &[Published],
    out: &mut dyn Write,
) -> Result<(), Error> {
    let milliseconds = |time: Duration| time.as_secs_f64() * 1e3;
    let headings = ["text", "copy in", "pack", "transpose", "score", "untranspose", "copy out"];
    let mut table = Table::start(out, &format!("The steps of BPBC on {title}:"), &headings)?;
    let mut transpositions = Vec::new();
    for &(length, _) in rows {
        work.shape = Shape { target_len: length, threshold: EXACT, ..Shape::PAPER };
        let mut time = |transposition| {
            gpu.tuning.transposition = transposition;
            let run = || work.with_scan(pairs, Kernel::Bpbc, |scan| gpu.time_scan(scan));
            fastest(run, |(_, times)| times.iter().sum::<Duration>().as_secs_f64())
                .map(|(_, times): (_, StepTimes)| times.map(milliseconds))
        };
        let (swap, ballot) = (time(Transposition::Swap)?, time(Transposition::Ballot)?);
        table.row(&length.to_string(), ballot.map(Some).map(figure))?;
        transpositions.push([swap, ballot].map(|times| times[Step::Transpose as usize]));
    }
    let headings = ["text", "swap", "ballot", "V100 swap", "V100 ballot"];
    let mut table = Table::start(out, &format!("Transposition on {title}:"), &headings)?;
    for (&(length, published), [swap, ballot]) in rows.iter().zip(transpositions) {
        let times = [swap, ballot, published[2], published[3]];
        table.row(&length.to_string(), times.map(Some).map(figure))?;
    }
    Ok(())
}

fn fastest<T>(
    mut run: impl FnMut() -> Result<T, String>,
    seconds: impl Fn(&T) -> f64,
) -> Result<T, Error> {
    let mut best = run().map_err(Error::Device)?;
    // The first run may only have been slow for loading a module, so it does not count as spent.
    let mut spent = if seconds(&best) > 5.0 { 1.0 } else { 0.0 };
    for _ in 1..RUNS {
        if spent >= 1.0 {
            break;
        }
        let next = run().map_err(Error::Device)?;
        spent += seconds(&next);
        if seconds(&next) < seconds(&best) {
            best = next;
        }
    }
    Ok(best)
}
