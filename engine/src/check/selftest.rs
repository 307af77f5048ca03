//! Compares a device with the reference on seeded random work. The property tests and `doctor` are
//! both this, at different sizes.

use std::ops::Range;

use rand::Rng;
use swsieve_kernels::cell::rve::Variant;
use swsieve_proto::{Kernel, Mode};

use crate::{
    aligner::{
        alignment::{Edges, Pair},
        prune::Pruning,
    },
    check::{
        cases::{Cases, MODES, encoded},
        reference,
    },
    device::{Device, Pass, Probe, Scan},
    params::scoring::Scoring,
};

/// How much to try.
#[derive(Clone, Debug)]
pub(crate) struct Trial {
    /// Each seed makes one scoring, mode and set of sequences.
    pub seeds: Range<u64>,
    pub most_targets: usize,
    pub longest_query: usize,
    pub longest_target: usize,
}

struct Sample {
    scoring: Scoring,
    mode: Mode,
    queries: Vec<Vec<u8>>,
    codes: Vec<u8>,
    windows: Vec<Range<usize>>,
}

impl Trial {
    /// Checks `scan`, with thresholds at, just under and just over real scores.
    pub fn scan(&self, device: &dyn Device, kernel: Kernel) -> Result<(), String> {
        self.scan_by(device, kernel, |scan| Ok(device.scan(scan)?.results))
    }

    /// Checks another way to `scan` what the device accepts.
    pub fn scan_by(
        &self,
        device: &dyn Device,
        kernel: Kernel,
        scan: impl Fn(&Scan<'_>) -> Result<Vec<Pass>, String>,
    ) -> Result<(), String> {
        self.run(device, kernel, |sample, cases| sample.check_scan(&scan, kernel, cases))
    }

    /// Checks `score_pairs`.
    pub fn pairs(&self, device: &dyn Device, kernel: Kernel) -> Result<(), String> {
        self.run(device, kernel, |sample, _| {
            let score = |pairs: &[Pair<'_>]| {
                let Sample { scoring, mode, .. } = sample;
                Ok(device
                    .score_pairs(scoring, *mode, kernel, pairs, Default::default(), Pruning::OFF)?
                    .results)
            };
            sample.check_pairs(score)
        })
    }

    /// Checks the device's way to `score` pairs by each variant of recursive variable expansion.
    pub fn variants(
        &self,
        device: &dyn Device,
        score: impl Fn(&Scoring, Variant, &[Pair<'_>]) -> Result<Vec<i32>, String>,
    ) -> Result<(), String> {
        self.run(device, Kernel::Rve2, |sample, _| {
            Variant::ALL.into_iter().try_for_each(|variant| {
                let checked = sample.check_pairs(|pairs| score(&sample.scoring, variant, pairs));
                checked.map_err(|fault| format!("as {}, {fault}", variant.name()))
            })
        })
    }

    fn run(
        &self,
        device: &dyn Device,
        kernel: Kernel,
        check: impl Fn(&Sample, &mut Cases) -> Result<(), String>,
    ) -> Result<(), String> {
        for seed in self.seeds.clone() {
            let mut cases = Cases::new(seed);
            let sample = self
                .sample(&mut cases, |scoring, mode| device.accepts(scoring, mode, kernel).is_ok())
                .ok_or_else(|| format!("kernel {kernel} accepts no scoring"))?;
            check(&sample, &mut cases).map_err(|fault| {
                format!("kernel {kernel}, seed {seed}, {}: {fault}", sample.mode)
            })?;
        }
        Ok(())
    }

    fn sample(
        &self,
        cases: &mut Cases,
        accepts: impl Fn(&Scoring, Mode) -> bool,
    ) -> Option<Sample> {
        let (scoring, mode) = (0..200)
            .map(|_| {
                (cases.scoring(), if cases.rng.random() { Mode::Local } else { cases.pick(&MODES) })
            })
            .find(|(scoring, mode)| accepts(scoring, *mode))?;
        let queries: Vec<Vec<u8>> = (0..cases.length(3))
            .map(|_| {
                let length = cases.length(self.longest_query);
                cases.letters(length)
            })
            .collect();
        let (mut codes, mut windows) = (Vec::new(), Vec::new());
        for _ in 0..cases.length(self.most_targets) {
            let length = cases.length(self.longest_target);
            windows.push(codes.len()..codes.len() + length);
            codes.extend(encoded(&scoring.target_encoding, &cases.target(&queries, length)));
        }
        let queries = queries.iter().map(|query| encoded(scoring.query_encoding(false), query));
        Some(Sample { queries: queries.collect(), scoring, mode, codes, windows })
    }
}

impl Sample {
    fn pair(&self, query: usize, window: usize) -> Pair<'_> {
        let target = &self.codes[self.windows[window].clone()];
        Pair { query: &self.queries[query], target, edges: Edges::of(self.mode) }
    }

    fn check_scan(
        &self,
        run: impl Fn(&Scan<'_>) -> Result<Vec<Pass>, String>,
        kernel: Kernel,
        cases: &mut Cases,
    ) -> Result<(), String> {
        let score = |query, window| reference::end(&self.scoring, &self.pair(query, window)).score;
        let scores: Vec<Vec<i32>> = (0..self.queries.len())
            .map(|query| (0..self.windows.len()).map(|window| score(query, window)).collect())
            .collect();
        let least = if matches!(self.mode, Mode::Local | Mode::Overlap) { 1 } else { i32::MIN };
        let probes: Vec<Probe<'_>> = (self.queries.iter().zip(&scores))
            .map(|(codes, scores)| Probe {
                codes,
                threshold: (cases.pick(scores) + cases.pick(&[-1, 0, 1])).max(least),
            })
            .collect();
        let Self { scoring, mode, codes, windows, .. } = self;
        let scan = Scan {
            scoring,
            mode: *mode,
            kernel,
            probes: &probes,
            codes,
            windows,
            resident: None,
            contest: None,
            audience: Default::default(),
            pruning: Pruning::OFF,
        };
        let mut passes = run(&scan)?;
        passes.sort();

        let mut passes = passes.into_iter().peekable();
        for (probe, scores) in scores.iter().enumerate() {
            let threshold = probes[probe].threshold;
            for (window, &score) in scores.iter().enumerate() {
                let pass =
                    passes.next_if(|p| (p.probe as usize, p.window as usize) == (probe, window));
                let right = match pass.map(|pass| pass.score) {
                    None => score < threshold,
                    Some(None) => true,
                    Some(Some(given)) => given == score && score >= threshold,
                };
                if !right {
                    return Err(format!(
                        "probe {probe} of {} letters scores {score} on window {window} of {} letters, \
                         with threshold {threshold}, but the device gave {pass:?}",
                        probes[probe].codes.len(),
                        windows[window].len(),
                    ));
                }
            }
        }
        passes.next().map_or(Ok(()), |pass| Err(format!("{pass:?} is doubled or out of range")))
    }

    fn check_pairs(
        &self,
        score: impl Fn(&[Pair<'_>]) -> Result<Vec<i32>, String>,
    ) -> Result<(), String> {
        let pairs: Vec<Pair<'_>> = (0..self.windows.len())
            .map(|window| self.pair(window % self.queries.len(), window))
            .collect();
        let given = score(&pairs)?;
        let scores: Vec<i32> =
            pairs.iter().map(|pair| reference::end(&self.scoring, pair).score).collect();
        if given == scores {
            Ok(())
        } else {
            Err(format!("pairs score {scores:?}, but the device gave {given:?}"))
        }
    }
}
