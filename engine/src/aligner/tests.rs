//! Every way of computing a pair gives what the reference gives.

use rand::Rng;
use swsieve_kernels::cpu::{pairs::tile::ROW_MULTIPLE, simd::Simd};
use swsieve_proto::Mode;

use super::{Aligner, Pruning, Sizes, Solver};
use crate::{
    Prune,
    aligner::alignment::{Edges, End, Pair},
    check::{
        cases::{Cases, MODES, encoded},
        reference,
    },
    params::scoring::Scoring,
};

/// Encoded queries, and targets with the index of their query.
struct Sequences {
    queries: Vec<Vec<u8>>,
    targets: Vec<(usize, Vec<u8>, Edges)>,
}

/// Those of a mode, or any combination of the four.
pub(super) fn edges(cases: &mut Cases) -> Edges {
    let of_mode = Edges::of(cases.pick(&MODES));
    if of_mode.local || cases.rng.random_ratio(1, 3) {
        return of_mode;
    }
    let mut edges = of_mode;
    (edges.free_target_start, edges.free_target_end) = cases.rng.random();
    (edges.free_query_start, edges.free_query_end) = cases.rng.random();
    edges
}

impl Sequences {
    fn new(cases: &mut Cases, scoring: &Scoring, count: usize, most: (usize, usize)) -> Self {
        let length = |cases: &mut Cases, most| {
            if cases.rng.random_ratio(1, 40) { 0 } else { cases.length(most) }
        };
        let mut queries = Vec::new();
        for _ in 0..cases.pick(&[1, 2, 8]) {
            let length = length(cases, most.0);
            queries.push(cases.letters(length));
        }
        let kinds = [edges(cases), edges(cases)];
        let mut targets = Vec::new();
        for _ in 0..count {
            let (query, length) = (cases.rng.random_range(..queries.len()), length(cases, most.1));
            let letters = match cases.rng.random_ratio(1, 3) {
                true => cases.mutated(&queries[query]),
                false => cases.target(&queries[query..=query], length),
            };
            let edges =
                if cases.rng.random_ratio(1, 4) { edges(cases) } else { cases.pick(&kinds) };
            targets.push((query, encoded(&scoring.target_encoding, &letters), edges));
        }
        let encode = |letters: &Vec<u8>| encoded(scoring.query_encoding(false), letters);
        Self { queries: queries.iter().map(encode).collect(), targets }
    }

    fn pairs(&self) -> Vec<Pair<'_>> {
        let targets = self.targets.iter();
        (targets.map(|(query, target, edges)| Pair {
            query: &self.queries[*query],
            target,
            edges: *edges,
        }))
        .collect()
    }
}

/// One for each instruction set that prunes so, and one that does the opposite.
fn solvers(scoring: &Scoring, sizes: Sizes, prune: Prune) -> impl Iterator<Item = Solver<'_>> {
    let opposite = if prune == Prune::On { Prune::Off } else { Prune::On };
    let choices = Simd::available().map(move |simd| (simd, prune));
    choices.chain([(Simd::best(), opposite)]).map(move |(simd, prune)| {
        let (audience, pruning) = (Default::default(), Pruning::uncounted(prune));
        Solver { sizes, ..Aligner { scoring, simd, audience, pruning }.solver() }
    })
}

pub(super) fn tiny(cases: &mut Cases) -> Sizes {
    Sizes {
        tile_rows: ROW_MULTIPLE * cases.pick(&[1, 1, 2, 4]),
        tile_columns: cases.pick(&[3, 7, 32, 100, 300]),
        recorded_cells: cases.pick(&[0, 500, 5000]),
        recorded_rows: ROW_MULTIPLE * cases.pick(&[1, 2]),
        slab_columns: cases.pick(&[1, 5, 40]),
        saved_cells: cases.pick(&[0, 1 << 20]),
        shared_cells: cases.pick(&[0, usize::MAX, usize::MAX, usize::MAX]),
        one_pass_cells: 0,
        bundle_rows: 0,
        cuts: cases.rng.random(),
    }
}

/// Compares the best ends, the column ends, and the paths to both the best end and another.
pub(super) fn check(
    cases: &mut Cases,
    scoring: &Scoring,
    pairs: &[Pair<'_>],
    (sizes, prune): (Sizes, Prune),
    seed: u64,
) {
    let (mut best, mut others, mut thresholds, mut columns) = (vec![], vec![], vec![], vec![]);
    let has_columns =
        |pair: &Pair<'_>| [Mode::Local, Mode::Infix].map(Edges::of).contains(&pair.edges);
    for pair in pairs {
        let mut ends = Vec::new();
        reference::column_ends(scoring, pair, |end| ends.push(end));
        let other = cases.pick(&ends);
        best.push(reference::end(scoring, pair));
        others.push(other);
        if has_columns(pair) {
            let threshold = other.score + cases.pick(&[-1, 0, 1]);
            ends.retain(|end| end.score >= threshold && end.target_end > 0);
            thresholds.push(threshold);
            columns.push(ends);
        }
    }
    let with_columns: Vec<_> = pairs.iter().copied().filter(has_columns).collect();
    let paths = |ends: &[End]| -> Vec<_> {
        pairs.iter().zip(ends).map(|(pair, &end)| reference::trace(scoring, pair, end)).collect()
    };
    let traced = [(&best, paths(&best)), (&others, paths(&others))];
    for solver in solvers(scoring, sizes, prune) {
        let case =
            format!("seed {seed}, {}, {:?}, {sizes:?}", solver.simd.name(), solver.pruning.prune);
        assert_eq!(solver.ends(pairs).unwrap(), best, "{case}");
        assert_eq!(solver.column_ends(&with_columns, &thresholds).unwrap(), columns, "{case}");
        let scores: Vec<_> = best.iter().map(|end| end.score).collect();
        let thresholds_of_best: Vec<_> =
            scores.iter().map(|score| score + cases.pick(&[0, 0, 1])).collect();
        let reaching = best
            .iter()
            .zip(&thresholds_of_best)
            .map(|(&end, &least)| (end.score >= least).then_some(end));
        assert_eq!(
            solver.ends_reaching(pairs, &thresholds_of_best).unwrap(),
            Vec::from_iter(reaching),
            "{case}"
        );
        for scores in [None, Some(&scores[..])] {
            assert_eq!(solver.align(pairs, scores).expect(&case), traced[0].1, "{case}");
        }
        for (ends, paths) in &traced {
            assert_eq!(&solver.trace(pairs, ends).expect(&case), paths, "{case}");
        }
    }
}

fn check_seeds(seeds: u64, count: usize, most: (usize, usize), sizes: fn(&mut Cases) -> Sizes) {
    for seed in 0..seeds {
        let mut cases = Cases::new(seed);
        let (scoring, sizes) = (cases.scoring(), sizes(&mut cases));
        let sequences = Sequences::new(&mut cases, &scoring, count, most);
        check(&mut cases, &scoring, &sequences.pairs(), (sizes, Prune::Off), seed);
    }
}

#[test]
fn each_combination_of_edges_scores_as_the_best_global_pair_that_it_allows() {
    for seed in 0..320 {
        let mut cases = Cases::new(seed);
        let scoring = cases.scoring();
        let sequences = Sequences::new(&mut cases, &scoring, 1, (7, 9));
        let Pair { query, target, .. } = sequences.pairs()[0];
        let mut edges = Edges::of(Mode::Global);
        (edges.free_target_start, edges.free_target_end) = (seed & 1 != 0, seed & 2 != 0);
        (edges.free_query_start, edges.free_query_end) = (seed & 4 != 0, seed & 8 != 0);
        // The letters that may be left off the query and the target at one end.
        let clips = |free_query: bool, free_target: bool| {
            let of_query = (0..=query.len() * usize::from(free_query)).map(|letters| (letters, 0));
            of_query
                .chain((0..=target.len() * usize::from(free_target)).map(|letters| (0, letters)))
        };
        let starts = clips(edges.free_query_start, edges.free_target_start);
        let best = starts.flat_map(|start| {
            let scoring = &scoring;
            clips(edges.free_query_end, edges.free_target_end).filter_map(move |end| {
                let query = query.get(start.0..query.len() - end.0)?;
                let target = target.get(start.1..target.len() - end.1)?;
                let edges = Edges::of(Mode::Global);
                Some(reference::end(scoring, &Pair { query, target, edges }).score)
            })
        });
        let pair = Pair { query, target, edges };
        assert_eq!(Some(reference::end(&scoring, &pair).score), best.max(), "seed {seed}");
        check(&mut cases, &scoring, &[pair; 40], (Sizes::TUNED, Prune::Off), seed);
    }
}

#[test]
fn bundles_of_short_pairs_equal_the_reference() {
    check_seeds(200, 150, (40, 90), |_| Sizes::TUNED);
}

#[test]
fn bundles_around_the_limit_of_8_bits_equal_the_reference() {
    check_seeds(60, 80, (140, 140), |_| Sizes::TUNED);
}

#[test]
fn windows_of_a_long_target_equal_the_reference() {
    check_seeds(150, 2, (12, 4000), |_| Sizes::TUNED);
}

#[test]
fn tiny_tiles_and_slabs_equal_the_reference() {
    check_seeds(500, 3, (260, 260), tiny);
}

#[test]
fn tiles_that_outgrow_8_bits_equal_the_reference() {
    check_seeds(60, 3, (700, 700), |cases| Sizes {
        tile_rows: 256,
        tile_columns: 400,
        ..tiny(cases)
    });
}

#[test]
fn small_pairs_in_one_pass_equal_the_reference() {
    check_seeds(300, 4, (180, 180), |_| Sizes { bundle_rows: 0, ..Sizes::TUNED });
}

#[test]
fn full_size_tiles_equal_the_reference() {
    check_seeds(12, 2, (1500, 2500), |_| Sizes::TUNED);
}

#[test]
fn scores_at_the_limits_of_the_lanes_are_exact() {
    let mut cases = Cases::new(0);
    for (matched, length) in [(1, 127), (1, 128), (127, 1), (128, 1), (217, 151), (256, 128)] {
        let scoring = Scoring::bases(matched, -200, (40_000, 1), true);
        let letters = encoded(&scoring.target_encoding, &cases.letters(length));
        let pair = Pair { query: &letters, target: &letters, edges: Edges::of(Mode::Local) };
        assert_eq!(reference::end(&scoring, &pair).score, matched * length as i32);
        for count in [1, 40] {
            check(&mut cases, &scoring, &vec![pair; count], (Sizes::TUNED, Prune::Off), 0);
        }
    }
}

#[test]
fn a_score_that_no_path_has_is_an_error() {
    let mut cases = Cases::new(1);
    let scoring = Scoring::bases(2, -3, (5, 2), true);
    let query = encoded(&scoring.target_encoding, &cases.letters(100));
    let target = [&query[..50], &query[51..]].concat();
    for (mode, sizes) in
        MODES.into_iter().flat_map(|mode| [(mode, Sizes::TUNED), (mode, tiny(&mut cases))])
    {
        let pairs = [Pair { query: &query, target: &target, edges: Edges::of(mode) }; 40];
        for solver in solvers(&scoring, sizes, Prune::Off) {
            for score in [189, 190, 191, 192, 1000] {
                let ends = [End { score, query_end: 100, target_end: 99 }; 40];
                assert_eq!(solver.trace(&pairs, &ends).is_ok(), score == 191, "{score}");
                assert_eq!(solver.align(&pairs, Some(&[score; 40])).is_ok(), score <= 191);
            }
        }
    }
}
