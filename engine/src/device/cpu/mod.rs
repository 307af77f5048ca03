//! The CPU as a scoring device.

pub(crate) mod bpbc;
mod layouts;
mod wordwise;

use rayon::prelude::*;
use swsieve_kernels::cpu::simd::Simd;
use swsieve_proto::{Kernel, Mode};

use crate::{
    aligner::{
        Aligner,
        alignment::{Edges, Pair},
        prune::Pruning,
    },
    check::reference,
    device::{Device, DeviceInfo, Pass, Scan, Scored, rve},
    params::scoring::Scoring,
    schedule::control::Audience,
};

/// Scores on the threads of the current pool.
#[derive(Clone, Copy)]
pub(crate) struct Cpu {
    pub simd: Simd,
}

impl Device for Cpu {
    fn info(&self) -> DeviceInfo {
        DeviceInfo { name: "cpu".into(), description: self.simd.name().into(), retired: None }
    }

    fn lanes(&self) -> usize {
        self.simd.bytes()
    }

    fn accepts(&self, scoring: &Scoring, mode: Mode, kernel: Kernel) -> Result<(), String> {
        match kernel {
            Kernel::Auto | Kernel::Scalar | Kernel::Wordwise => Ok(()),
            Kernel::Bpbc => bpbc::scheme(scoring, mode).map(drop),
            Kernel::Rve2 | Kernel::Rve3 => rve::accepts(mode, kernel),
            _ => Err(format!("the CPU has no {kernel} kernel")),
        }
    }

    fn scan(&self, scan: &Scan<'_>) -> Result<Scored<Pass>, String> {
        Ok(match scan.kernel {
            Kernel::Scalar => Scored { results: scalar_scan(scan), kernel: Kernel::Scalar },
            Kernel::Bpbc => {
                Scored { results: bpbc::Plan::new(self.simd, scan)?.scan(), kernel: Kernel::Bpbc }
            }
            _ => Scored { results: wordwise::scan(self.simd, scan), kernel: Kernel::Wordwise },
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
        let (ends, kernel) = match kernel {
            Kernel::Bpbc => {
                let results =
                    bpbc::score_pairs(self.simd, bpbc::scheme(scoring, mode)?, pairs, audience);
                return Ok(Scored { results, kernel });
            }
            Kernel::Rve2 | Kernel::Rve3 => {
                let results =
                    rve::score_pairs(self.simd, scoring, rve::variant(kernel), pairs, audience);
                return Ok(Scored { results, kernel });
            }
            Kernel::Scalar => (
                pairs.par_iter().map(|pair| reference::end_for(audience, scoring, pair)).collect(),
                kernel,
            ),
            _ => {
                let aligner = Aligner { scoring, simd: self.simd, audience, pruning };
                (aligner.ends(pairs).map_err(|error| error.to_string())?, Kernel::Wordwise)
            }
        };
        Ok(Scored { results: ends.iter().map(|end| end.score).collect(), kernel })
    }
}

fn scalar_scan(scan: &Scan<'_>) -> Vec<Pass> {
    let edges = Edges::of(scan.mode);
    let passes = scan.windows.par_iter().enumerate().flat_map_iter(|(window, range)| {
        (0..).zip(scan.probes).filter_map(move |(index, probe)| {
            let pair = Pair { query: probe.codes, target: &scan.codes[range.clone()], edges };
            let score = reference::end_for(scan.audience, scan.scoring, &pair).score;
            let pass = Pass { probe: index, window: window as u32, score: Some(score) };
            (score >= probe.threshold).then_some(pass)
        })
    });
    passes.collect()
}

#[cfg(test)]
mod tests {
    use std::{slice, sync::mpsc, thread, time::Duration};

    use super::*;
    use crate::{Control, check::selftest::Trial, device::Probe};

    /// Starts one pair that is far too long to wait for, and cancels it once it is under way.
    fn stops_within_a_pair(simd: Simd, kernel: Kernel, mode: Mode, as_scan: bool) {
        let (control, (done, ended)) = (Control::default(), mpsc::channel());
        let run = control.clone();
        let work = move || {
            let (cpu, scoring) = (Cpu { simd }, &Scoring::bases(2, -3, (5, 2), true));
            let (query, target) = (&vec![1; 100_000], &vec![0; 10_000_000]);
            let audience = Audience(slice::from_ref(&run));
            if !as_scan {
                let pair = Pair { query, target, edges: Edges::of(mode) };
                return cpu
                    .score_pairs(scoring, mode, kernel, &[pair], audience, Pruning::OFF)
                    .map(drop);
            }
            let (probes, window) = (&[Probe { codes: query, threshold: 30 }], 0..target.len());
            let windows = slice::from_ref(&window);
            let scan = Scan {
                scoring,
                mode,
                kernel,
                probes,
                codes: target,
                windows,
                resident: None,
                contest: None,
                audience,
                pruning: Pruning::OFF,
            };
            cpu.scan(&scan).map(drop)
        };
        thread::spawn(move || {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
            done.send(pool.install(work))
        });
        thread::sleep(Duration::from_millis(50));
        control.cancel();
        let outcome = ended.recv_timeout(Duration::from_secs(20));
        assert!(outcome.is_ok(), "{kernel} went on, or unwound");
    }

    #[test]
    fn every_kernel_can_be_cancelled_within_a_pair() {
        for simd in Simd::available() {
            for kernel in [Kernel::Wordwise, Kernel::Bpbc, Kernel::Scalar] {
                stops_within_a_pair(simd, kernel, Mode::Local, true);
                stops_within_a_pair(simd, kernel, Mode::Local, false);
            }
            stops_within_a_pair(simd, Kernel::Scalar, Mode::Global, false);
            stops_within_a_pair(simd, Kernel::Rve2, Mode::Local, false);
            stops_within_a_pair(simd, Kernel::Rve3, Mode::Local, false);
        }
    }

    #[test]
    fn wordwise_equals_the_reference_on_each_instruction_set() {
        let many_short =
            Trial { seeds: 0..250, most_targets: 300, longest_query: 40, longest_target: 40 };
        let fewer_long =
            Trial { seeds: 1000..1040, most_targets: 150, longest_query: 150, longest_target: 200 };
        for simd in Simd::available() {
            for trial in [&many_short, &fewer_long] {
                trial.scan(&Cpu { simd }, Kernel::Wordwise).unwrap();
                trial.pairs(&Cpu { simd }, Kernel::Wordwise).unwrap();
            }
        }
    }
}
