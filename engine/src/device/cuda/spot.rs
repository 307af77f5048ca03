//! Compares a few of each call's pairs with the CPU. Traceback checks a GPU's hits, but it never sees
//! the pairs that the GPU rejects, and it may be turned off.

use std::{
    ops::Range,
    sync::atomic::{AtomicU64, Ordering::Relaxed},
};

use rand::{Rng, SeedableRng, rngs::SmallRng, seq::IndexedRandom};
use swsieve_kernels::cpu::simd::Simd;
use swsieve_proto::{Kernel, Mode};

use crate::{
    aligner::{
        alignment::{Edges, Pair},
        prune::Pruning,
    },
    device::{Device, Pass, Scan, cpu::Cpu},
    params::scoring::Scoring,
};

/// So many pairs of a call are drawn from all of them, and so many more from those that passed.
const OF_ALL: usize = 3;
const OF_PASSES: usize = 2;
/// A pair is checked whole up to the square of this: a tenth of a millisecond's cells.
const SIDE: usize = 1 << 10;

pub(super) fn scores_on_the_cpu(
    scoring: &Scoring,
    mode: Mode,
    pairs: &[Pair<'_>],
) -> Result<Vec<i32>, String> {
    let cpu = Cpu { simd: Simd::best() };
    Ok(cpu
        .score_pairs(scoring, mode, Kernel::Auto, pairs, Default::default(), Pruning::OFF)?
        .results)
}

fn pair_of<'a>(scan: &Scan<'a>, probe: usize, window: usize) -> Pair<'a> {
    let target = &scan.codes[scan.windows[window].clone()];
    Pair { query: scan.probes[probe].codes, target, edges: Edges::of(scan.mode) }
}

fn pass_of(passes: &[Pass], probe: usize, window: usize) -> Option<&Pass> {
    passes.iter().find(|pass| (pass.probe as usize, pass.window as usize) == (probe, window))
}

/// Checks what a scan's passes say of a pair that has this score.
pub(super) fn judge(
    scan: &Scan<'_>,
    passes: &[Pass],
    (probe, window): (usize, usize),
    score: i32,
) -> Result<(), String> {
    let threshold = scan.probes[probe].threshold;
    let has_lost = || scan.contest.is_some_and(|all| all.is_lost(passes, probe, window, score));
    match pass_of(passes, probe, window).map(|pass| pass.score) {
        None if score >= threshold && !has_lost() => {
            Err(format!("it rejected a pair that scores {score}, at a threshold of {threshold}"))
        }
        Some(Some(given)) => same(given, score),
        _ => Ok(()),
    }
}

pub(super) fn same(given: i32, score: i32) -> Result<(), String> {
    if given == score {
        Ok(())
    } else {
        Err(format!("it scored a pair {given}, and the CPU {score}"))
    }
}

fn is_small(pair: &Pair<'_>) -> bool {
    pair.query.len().saturating_mul(pair.target.len()) <= SIDE * SIDE
}

/// Draws other pairs for each call, and the same ones in each run.
#[derive(Default)]
pub(super) struct SpotChecks(AtomicU64);

impl SpotChecks {
    fn rng(&self) -> SmallRng {
        SmallRng::seed_from_u64(self.0.fetch_add(1, Relaxed))
    }

    pub fn of_scan(&self, scan: &Scan<'_>, passes: &[Pass]) -> Result<(), String> {
        let (mut rng, mut places) = (self.rng(), Vec::new());
        for _ in 0..OF_ALL.min(scan.probes.len() * scan.windows.len()) {
            places.push((
                rng.random_range(..scan.probes.len()),
                rng.random_range(..scan.windows.len()),
            ));
        }
        let passed = passes.choose_multiple(&mut rng, OF_PASSES);
        places.extend(passed.map(|pass| (pass.probe as usize, pass.window as usize)));

        let mut part = |len: usize| -> Range<usize> {
            let start = rng.random_range(..=len.saturating_sub(SIDE));
            start..len.min(start + SIDE)
        };
        for (probe, window) in places {
            let mut pair = pair_of(scan, probe, window);
            if !is_small(&pair) {
                if scan.mode != Mode::Local || pass_of(passes, probe, window).is_some() {
                    continue;
                }
                // A part of a local pair scores no more than the whole, and so must be rejected too.
                let (rows, columns) = (part(pair.query.len()), part(pair.target.len()));
                pair = Pair { query: &pair.query[rows], target: &pair.target[columns], ..pair };
            }
            let score = scores_on_the_cpu(scan.scoring, scan.mode, &[pair])?[0];
            judge(scan, passes, (probe, window), score)?;
        }
        Ok(())
    }

    pub fn of_pairs(
        &self,
        scoring: &Scoring,
        mode: Mode,
        pairs: &[Pair<'_>],
        scores: &[i32],
    ) -> Result<(), String> {
        let mut rng = self.rng();
        let drawn = (0..OF_ALL.min(pairs.len())).map(|_| rng.random_range(..pairs.len()));
        drawn.filter(|&at| is_small(&pairs[at])).try_for_each(|at| {
            same(scores[at], scores_on_the_cpu(scoring, mode, &pairs[at..=at])?[0])
        })
    }
}
