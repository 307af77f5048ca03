//! Pruned screens against the oracle, and against full ones on the bounds' worst cases.

use std::{cell::Cell, slice::from_ref, sync::Arc};

use swsieve_proto::Summary;

use super::{proteins::check_protein_screens, *};
use crate::sieve::tests::{planted, planted_target};

fn pruning(prune: Prune) -> Options {
    Options { prune, ..options(Kernel::Auto, 2) }
}

impl Run {
    /// Random parameters, on targets full of near misses, with a threshold that one hit just reaches.
    fn planted(cases: &mut Cases, full: &Engine, scale: usize) -> Self {
        let Self { mut params, .. } = Self::random(cases);
        let longest = cases.pick(&[16, 30, 30, 90]);
        let lengths: Vec<_> =
            (0..8 * scale).map(|_| cases.rng.random_range(longest / 2..=longest)).collect();
        let mut queries: Vec<_> = lengths.into_iter().map(|length| cases.letters(length)).collect();
        queries[1] = planted(cases, &queries[0]);
        let copies = if params.mode == Some(Mode::Global) { [1; 4] } else { [1, 1, 1, 4] };
        let copies: Vec<_> = (0..32 * scale).map(|_| cases.pick(&copies)).collect();
        let mut targets: Vec<_> =
            copies.into_iter().map(|n| planted_target(cases, &queries, n)).collect();
        if cases.rng.random_bool(0.25) {
            // One target is then most of the letters.
            targets = vec![targets[0].clone(), targets[2..].concat(), targets[1].clone()];
        }
        params.min_fraction = cases.pick(&[None, Some(0.7), Some(0.8), Some(0.9)]);
        params.min_identity = cases.pick(&[None, None, None, Some(0.9), Some(0.95)]);
        params.top = params.top.filter(|_| cases.rng.random());
        params.min_score = params.min_fraction.is_none().then_some(-1 << 20);
        let mut run = Self { params, queries: batch(&queries), targets: batch(&targets) };
        if run.params.min_score.is_some() {
            let mut quick = Self {
                params: run.params.clone(),
                queries: run.queries.clone(),
                targets: run.targets.clone(),
            };
            (quick.params.all_hits, quick.params.overlapping) = (false, false);
            (quick.params.no_traceback, quick.params.min_identity) = (true, None);
            (quick.params.best, quick.params.min_margin, quick.params.top) = (false, None, None);
            let mut scores: Vec<_> =
                quick.screen(full, false).unwrap().iter().map(|hit| hit.score).collect();
            scores.sort_unstable_by(|a, b| b.cmp(a));
            let score =
                scores.get(cases.rng.random_range(..40 * scale)).or(scores.last()).unwrap_or(&0);
            run.params.min_score = Some(score + cases.pick(&[0, 0, 1]));
        }
        run
    }
}

/// Gives how many pairs and how many hits were compared.
fn check_planted(seeds: Range<u64>, scale: usize) -> (usize, usize) {
    let (full, pairs) = (Engine::new(pruning(Prune::Off)).unwrap(), Cell::new(0));
    let expected = |run: &Run| {
        pairs.set(pairs.get() + run.queries.len() * run.targets.len());
        run.screen(&full, false).unwrap()
    };
    let hits = check_against(
        pruning(Prune::On),
        seeds,
        |cases| Run::planted(cases, &full, scale),
        expected,
    );
    (pairs.get(), hits)
}

#[test]
fn pruned_screens_equal_the_oracle() {
    assert!(check_screens(pruning(Prune::On), 7000..7600) > 2000);
    let compared = check_protein_screens(pruning(Prune::On), 1000..1200);
    assert!(compared.iter().all(|&hits| hits > 400), "{compared:?}");
}

#[test]
fn pruned_screens_equal_full_ones_on_near_misses() {
    assert!(check_planted(0..300, 1).1 > 2000);
}

#[test]
#[ignore = "takes minutes"]
fn pruned_screens_equal_full_ones_on_ten_million_pairs() {
    let (pairs, hits) = check_planted(100_000..102_200, 5);
    println!("{pairs} pairs, {hits} hits");
    assert!(pairs >= 10_000_000);
}

fn summary(engine: &Engine, run: &Run, held: &Arc<Set>) -> Summary {
    let streamed = if run.params.stream.is_some() { &run.queries } else { &run.targets };
    let (mut streamed, mut sink) = (streamed.clone(), Checked { run, hits: Vec::new() });
    let streamed = Streamed::Source(&mut streamed);
    engine.screen(&run.params, held, streamed, &mut sink, &Control::default()).unwrap()
}

#[test]
fn clear_thresholds_leave_few_cells_to_fill_and_the_set_keeps_what_that_takes() {
    let mut cases = Cases::new(1);
    let genome = cases.letters(200_000);
    let pieces = |length: usize| -> Vec<_> {
        genome.chunks(1000).map(|some| some[..length].to_vec()).collect()
    };
    let engines = [Prune::Auto, Prune::Off].map(|prune| Engine::new(pruning(prune)).unwrap());
    let streaming = r#""stream": "queries""#;
    for (length, json) in [
        (23, r#""max_edits": 2"#.to_owned()),
        (40, r#""min_fraction": 0.8, "mode": "overlap""#.to_owned()),
        (23, format!(r#""max_edits": 2, "overlapping": true, {streaming}"#)),
        (100, format!(r#""min_score": 20, {streaming}"#)),
        (100, format!(r#""top": 1, {streaming}"#)),
        (100, format!(r#""min_score": 60, "min_identity": 0.9, "all_hits": true, {streaming}"#)),
    ] {
        let params: Params = serde_json::from_str(&format!("{{{json}}}")).unwrap();
        let mut queries = pieces(length);
        if params.min_identity.is_some() {
            queries[1..].iter_mut().for_each(|query| query.reverse());
        }
        let run = Run { params, queries: batch(&queries), targets: batch(from_ref(&genome)) };
        let held = || {
            Set::new(if run.params.stream.is_some() { &run.targets } else { &run.queries }.clone())
        };
        let sets = [held(), held()];
        let [auto, off] = [0, 1].map(|at| summary(&engines[at], &run, &sets[at]));
        assert!(off.hits > 0 && (auto.hits, auto.cells) == (off.hits, off.cells), "{json}");
        assert!(off.cells_filled >= off.cells, "{json}");
        assert!(auto.cells_filled < auto.cells / 20, "{json}: {}", auto.cells_filled);
        assert!(sets[0].prepared_bytes() > sets[1].prepared_bytes(), "{json}");
    }
}

#[test]
fn a_repeat_is_left_to_the_scan() {
    let mut cases = Cases::new(2);
    let queries: Vec<_> = (0..20).map(|_| [b"A".repeat(12), cases.letters(11)].concat()).collect();
    let mut params = Params::default();
    params.max_edits = Some(2.0);
    let run = Run { params, queries: batch(&queries), targets: batch(&[b"A".repeat(300_000)]) };
    let engine = Engine::new(pruning(Prune::Auto)).unwrap();
    let Summary { cells, cells_filled, .. } =
        summary(&engine, &run, &Set::new(run.queries.clone()));
    assert!((cells..cells + cells / 20).contains(&cells_filled), "{cells_filled} of {cells}");
}
