//! Each circuit against the wordwise cell, on seeded pairs that are alike enough to need gaps.

use std::{vec, vec::Vec};

use rand::{Rng, SeedableRng, rngs::SmallRng};

use super::*;
use crate::cell::{transpose::transpose, wordwise::Gaps};

struct Case {
    scheme: Scheme,
    query: Vec<u8>,
    targets: Vec<Vec<u8>>,
    scores: Vec<u32>,
}

fn best_score(scheme: &Scheme, query: &[u8], target: &[u8]) -> u32 {
    let gaps = Gaps { open: scheme.open as i32, extend: scheme.extend as i32 };
    let mut rows = vec![(0, 0); query.len()];
    let mut best = 0;
    for letter in target {
        let (mut diagonal, mut insertion) = (0, 0);
        for (code, row) in query.iter().zip(&mut rows) {
            let gain =
                if code & letter != 0 { scheme.matched } else { scheme.mismatched.wrapping_neg() };
            let score = (diagonal + gain as i32).max(insertion).max(row.1);
            let cell = gaps.hand_on::<true>(score, insertion, row.1);
            (diagonal, insertion) = (row.0, cell.insertion);
            *row = (cell.score, cell.deletion);
            best = best.max(cell.score);
        }
    }
    best as u32
}

impl Case {
    fn new(rng: &mut SmallRng, scheme: Scheme) -> Self {
        let query: Vec<u8> = (0..rng.random_range(1..100))
            .map(|_| {
                if rng.random_bool(0.05) {
                    rng.random_range(0..16)
                } else {
                    1 << rng.random_range(0..4)
                }
            })
            .collect();
        let targets: Vec<Vec<u8>> = (0..32)
            .map(|_| {
                let (mut target, mut at) = (Vec::new(), rng.random_range(0..query.len()) / 2);
                let odds = rng.random_range(4..60);
                while let Some(code) = query.get(at) {
                    let run = rng.random_range(1..4) * rng.random_range(1..4);
                    let (inserted, skipped) = match rng.random_range(0..odds) {
                        0 => (run, 0),
                        1 => (0, run),
                        2 => (run, run),
                        _ => {
                            target.push(code & code.wrapping_neg());
                            (0, 1)
                        }
                    };
                    target.extend((0..inserted).map(|_| (1 << rng.random_range(0..5)) & 15));
                    at += skipped;
                }
                target
            })
            .collect();
        let scores = targets.iter().map(|target| best_score(&scheme, &query, target)).collect();
        Self { scheme, query, targets, scores }
    }

    fn random(rng: &mut SmallRng) -> Self {
        let most = [3, 8, 90][rng.random_range(0..3)];
        let scheme = Scheme {
            matched: rng.random_range(1..8),
            mismatched: rng.random_range(0..most),
            open: rng.random_range(0..most),
            extend: rng.random_range(1..most),
        };
        Self::new(rng, scheme)
    }

    fn run<const B: usize, C: Circuit<u32, B>>(&self, circuit: &C) -> C::Tally {
        let (border, mut tally) = circuit.start(0);
        let steps = self.targets.iter().map(Vec::len).max().unwrap() + 1;
        let mut edges = vec![border; steps];
        for rows in self.query.chunks(2) {
            let rows =
                [0, 1].map(|row| Number::splat(0, rows.get(row).copied().unwrap_or(0).into()).0);
            let mut strip = Strip::new(border);
            for (step, edge) in edges.iter_mut().enumerate() {
                let mut words = core::array::from_fn(|lane| {
                    self.targets[lane].get(step).copied().unwrap_or(0).into()
                });
                transpose(&mut words);
                let matched = rows.map(|row| matches(&row, words.first_chunk().unwrap()));
                *edge = strip.step(circuit, *edge, &matched, &mut tally);
            }
        }
        tally
    }

    fn reaching(&self, threshold: u32) -> u32 {
        self.scores.iter().rev().fold(0, |lanes, &score| lanes << 1 | u32::from(score >= threshold))
    }

    /// Around some lanes' scores, and around the most that `planes` hold.
    fn thresholds(&self, planes: usize) -> impl Iterator<Item = u32> {
        let near = self.scores[..3].iter().flat_map(|&score| score..score + 2);
        near.chain([8, 1 << planes, (1 << planes) + 3])
    }

    fn check_masked<const B: usize, const MERGED: bool>(&self) {
        let (scheme, masks) = (self.scheme, Masks::<u32, B>::new(0, &self.scheme));
        let best = self.run(&Exact::<_, B, MERGED>(&masks));
        assert_eq!(best.overflowed, self.reaching(1 << B), "{scheme:?}");
        for (found, &score) in lane_values(&best.score).iter().zip(&self.scores) {
            assert!(score >= 1 << B || *found == score, "{found} for {score}, {scheme:?}");
        }
        for threshold in self.thresholds(B).filter(|&threshold| scheme.filters_in(B, threshold)) {
            let filter = Filter::<_, B, MERGED>::new(0, &masks, scheme.matched, threshold);
            assert_eq!(self.run(&filter), self.reaching(threshold), "{threshold}, {scheme:?}");
        }
    }

    fn check_standard<const B: usize>(&self) {
        for threshold in self.thresholds(B).filter(|&at| StandardFilter::<u32, B>::takes(at)) {
            let passed = self.run(&StandardFilter::<_, B>::new(0, threshold));
            assert_eq!(passed, self.reaching(threshold), "{threshold} in {B} planes");
        }
    }
}

#[test]
fn masked_circuits_give_the_wordwise_scores() {
    let mut rng = SmallRng::seed_from_u64(1);
    for _ in 0..60 {
        let case = Case::random(&mut rng);
        case.check_masked::<6, false>();
        case.check_masked::<9, false>();
        if case.scheme.merges_gaps() {
            case.check_masked::<6, true>();
            case.check_masked::<9, true>();
        }
    }
}

#[test]
fn the_standard_filter_passes_exactly_the_lanes_that_reach_the_threshold() {
    let mut rng = SmallRng::seed_from_u64(2);
    for _ in 0..100 {
        let case = Case::new(&mut rng, Scheme::STANDARD);
        case.check_standard::<5>();
        case.check_standard::<6>();
        case.check_standard::<7>();
        case.check_standard::<8>();
    }
}

/// Each lane's value, from its bit planes.
fn lane_values<const B: usize>(number: &Number<u32, B>) -> [u32; 32] {
    let mut words = [0; 32];
    words[..B].copy_from_slice(&number.0);
    transpose(&mut words);
    words
}
