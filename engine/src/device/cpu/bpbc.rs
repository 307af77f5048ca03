//! Plans bit-sliced scoring: hundreds of lanes advance together, so it cuts long windows and puts
//! those of like length side by side.

use std::{cmp::Reverse, iter};

use rayon::prelude::*;
use swsieve_kernels::{
    cell::bpbc::Scheme,
    cpu::{
        bpbc::{Group, filters, group, lanes},
        simd::Simd,
    },
};
use swsieve_proto::Mode;

use crate::{
    aligner::alignment::Pair,
    device::{Pass, Probe, Scan},
    params::scoring::{Scoring, Substitution},
    schedule::control::Audience,
    windows,
};

/// Parts up to this long are transposed once for all probes.
const LONG_PART: usize = 2000;

/// About how many probe letters share a transposition and a thread.
const TASK_ROWS: usize = 1024;

/// The scoring as the circuits take it, or why they cannot.
pub(crate) fn scheme(scoring: &Scoring, mode: Mode) -> Result<Scheme, String> {
    let Substitution::Bases { matched, mismatch } = scoring.substitution else {
        return Err("the bpbc kernel scores DNA by match and mismatch, not by a matrix".into());
    };
    if mode != Mode::Local {
        return Err(format!("the bpbc kernel aligns in local mode only, not in {mode} mode"));
    }
    let [matched, mismatched, open, extend] =
        [matched, mismatch, scoring.gap_open, scoring.gap_extend].map(i32::unsigned_abs);
    Ok(Scheme { matched, mismatched, open, extend })
}

/// A window, or a range of one.
struct Subwindow<'a> {
    window: u32,
    codes: &'a [u8],
}

/// A scan, cut up for the lanes.
pub(super) struct Plan<'a> {
    simd: Simd,
    scheme: Scheme,
    probes: &'a [Probe<'a>],
    /// Longest first.
    subwindows: Vec<Subwindow<'a>>,
    audience: Audience<'a>,
}

impl<'a> Plan<'a> {
    pub fn new(simd: Simd, scan: &Scan<'a>) -> Result<Self, String> {
        let scheme = scheme(scan.scoring, scan.mode)?;
        let spans = scan.probes.iter().map(|p| scan.scoring.span(p.codes, p.threshold));
        let span = spans.max().unwrap_or(1);
        let letters: usize = scan.windows.iter().map(ExactSizeIterator::len).sum();
        // Short subwindows lose their overlap, and long ones pad each lane by half their length.
        let balanced = (2 * letters / lanes(simd)).saturating_mul(span).isqrt();
        let longest = balanced.min(LONG_PART.max(16 * span)).max(4 * span);

        let mut subwindows = Vec::with_capacity(scan.windows.len());
        for (window, range) in (0..).zip(scan.windows) {
            let ranges = windows::overlapping(range.clone(), longest - span, span);
            subwindows.extend(ranges.map(|range| Subwindow { window, codes: &scan.codes[range] }));
        }
        subwindows.sort_by_key(|subwindow| Reverse(subwindow.codes.len()));
        Ok(Self { simd, scheme, probes: scan.probes, subwindows, audience: scan.audience })
    }

    pub fn scan(&self) -> Vec<Pass> {
        let rows: usize = self.probes.iter().map(|probe| probe.codes.len()).sum();
        let share = self.probes.len().div_ceil(rows.div_ceil(TASK_ROWS).max(1)).max(1);
        let tasks = self.subwindows.par_chunks(lanes(self.simd)).flat_map(|subwindows| {
            (0..self.probes.len())
                .into_par_iter()
                .step_by(share)
                .map(move |first| (subwindows, first))
        });
        let interrupt = &|| self.audience.is_gone();
        let mut passes: Vec<Pass> = tasks
            .map_init(
                || group(self.simd, self.scheme, interrupt),
                |group, (subwindows, first)| {
                    group.load(&mut subwindows.iter().map(|subwindow| subwindow.codes));
                    let mut passes = Vec::new();
                    for probe in first..self.probes.len().min(first + share) {
                        self.scan_probe(group.as_mut(), subwindows, probe, &mut passes);
                    }
                    passes
                },
            )
            .flatten_iter()
            .collect();
        passes.sort_unstable_by_key(|pass| (pass.probe, pass.window, Reverse(pass.score)));
        passes.dedup_by_key(|pass| (pass.probe, pass.window));
        passes
    }

    fn scan_probe<'g>(
        &self,
        group: &mut dyn Group<'g>,
        subwindows: &[Subwindow<'_>],
        probe: usize,
        passes: &mut Vec<Pass>,
    ) where
        'a: 'g,
    {
        let (codes, threshold) = (self.probes[probe].codes, self.probes[probe].threshold as u32);
        let mut pass = |lane: usize, score| {
            passes.push(Pass { probe: probe as u32, window: subwindows[lane].window, score });
        };
        if filters(&self.scheme, threshold) {
            return group.filter(codes, threshold, &mut |lane| pass(lane, None));
        }
        let scores = group.scores(&mut iter::repeat_n(codes, subwindows.len()));
        for (lane, &score) in scores.iter().enumerate().filter(|&(_, &score)| score >= threshold) {
            pass(lane, Some(score as i32));
        }
    }
}

pub(super) fn score_pairs(
    simd: Simd,
    scheme: Scheme,
    pairs: &[Pair<'_>],
    audience: Audience<'_>,
) -> Vec<i32> {
    // The score is the same either way round, and memory follows the side down the rows.
    let mut sorted: Vec<_> = (pairs.iter().enumerate())
        .map(|(index, &Pair { query, target, .. })| {
            if query.len() <= target.len() {
                (query, target, index)
            } else {
                (target, query, index)
            }
        })
        .collect();
    sorted.sort_by_key(|(short, long, _)| Reverse((short.len().max(1).ilog2(), long.len())));
    let interrupt = &|| audience.is_gone();
    let by_group: Vec<Vec<u32>> = (sorted.par_chunks(lanes(simd)))
        .map_init(
            || group(simd, scheme, interrupt),
            |group, pairs| {
                group.load(&mut pairs.iter().map(|pair| pair.1));
                group.scores(&mut pairs.iter().map(|pair| pair.0))
            },
        )
        .collect();
    let mut scores = vec![0; pairs.len()];
    for (pair, &score) in sorted.iter().zip(by_group.iter().flatten()) {
        scores[pair.2] = score as i32;
    }
    scores
}

#[cfg(test)]
mod tests {
    use swsieve_proto::Kernel;

    use super::*;
    use crate::{check::selftest::Trial, device::cpu::Cpu};

    #[test]
    fn equals_the_reference() {
        let trials = [
            Trial { seeds: 0..40, most_targets: 700, longest_query: 40, longest_target: 40 },
            Trial { seeds: 100..130, most_targets: 10, longest_query: 100, longest_target: 500 },
            Trial { seeds: 200..208, most_targets: 2, longest_query: 300, longest_target: 4500 },
        ];
        for simd in Simd::available() {
            for trial in &trials {
                trial.scan(&Cpu { simd }, Kernel::Bpbc).unwrap();
                trial.pairs(&Cpu { simd }, Kernel::Bpbc).unwrap();
            }
        }
    }
}
