//! Pruning changes no byte, and each part of its proof holds by itself.

use rand::Rng;
use swsieve_kernels::cpu::simd::Simd;
use swsieve_proto::Mode;

use super::{Bound, Pruning, Seeds, prefers_reverse};
use crate::{
    Prune,
    aligner::{
        Aligner, Sizes, Solver,
        alignment::{Edges, Op, Pair},
        tests::{check, edges, tiny},
    },
    check::{
        cases::{Cases, MODES, encoded},
        reference,
    },
    device::fleet::Usage,
    params::scoring::Scoring,
};

fn solver<'a>(scoring: &'a Scoring, prune: Prune, usage: Option<&'a Usage>) -> Solver<'a> {
    let (simd, pruning) = (Simd::best(), Pruning { prune, usage });
    Aligner { scoring, simd, audience: Default::default(), pruning }.solver()
}

/// An encoded query and a relative of it.
fn relatives(cases: &mut Cases, scoring: &Scoring, most: usize) -> (Vec<u8>, Vec<u8>) {
    let length = cases.rng.random_range(most / 4..=most);
    let (query, target) = cases.relatives(length);
    (encoded(scoring.query_encoding(false), &query), encoded(&scoring.target_encoding, &target))
}

fn check_seeds(seeds: std::ops::Range<u64>, most: usize, sizes: fn(&mut Cases) -> Sizes) {
    for seed in seeds {
        let mut cases = Cases::new(seed);
        let (scoring, sizes) = (cases.scoring(), sizes(&mut cases));
        let (query, target) = relatives(&mut cases, &scoring, most);
        let pair = Pair { query: &query, target: &target, edges: edges(&mut cases) };
        check(&mut cases, &scoring, &[pair], (sizes, Prune::On), seed);
    }
}

#[test]
fn relatives_in_tiny_tiles_equal_the_reference() {
    check_seeds(0..300, 300, tiny);
}

#[test]
fn relatives_in_many_strips_equal_the_reference() {
    check_seeds(400..412, 1400, |cases| Sizes { tile_rows: 64, ..tiny(cases) });
}

#[test]
fn relatives_in_full_size_tiles_equal_the_reference() {
    check_seeds(500..506, 2500, |_| Sizes::TUNED);
}

/// Every cell of a perfect path only just reaches the score, as does every tied place of a gap.
#[test]
fn tiles_that_only_tie_with_the_bound_stay() {
    let (mut cases, scoring) = (Cases::new(0), Scoring::bases(2, -3, (0, 2), true));
    let sizes =
        Sizes { tile_rows: 64, tile_columns: 16, bundle_rows: 0, cuts: false, ..Sizes::TUNED };
    for (mode, shorter) in MODES.into_iter().flat_map(|mode| [(mode, 300), (mode, 200)]) {
        for (query, target) in [(300, shorter), (shorter, 300)] {
            let (query, target) = (&vec![1; query], &vec![1; target]);
            check(
                &mut cases,
                &scoring,
                &[Pair { query, target, edges: Edges::of(mode) }],
                (sizes, Prune::On),
                0,
            );
        }
    }
}

#[test]
fn segments_join_into_the_path_of_the_whole_matrix() {
    let mut cut = 0;
    for seed in 0..2000 {
        let mut cases = Cases::new(seed);
        let gaps = (cases.pick(&[0, 1, 5]), cases.pick(&[1, 2]));
        let scoring = Scoring::bases(cases.pick(&[0, 1, 2]), cases.pick(&[-1, -3, -9]), gaps, true);
        let (query, mut target) = relatives(&mut cases, &scoring, 300);
        // Few steps are sure beside a long gap, so most pairs are close copies, repeats and all.
        if seed % 4 != 0 {
            let letters = query.iter().map(|&code| b"ACGT"[code.trailing_zeros() as usize]);
            target = encoded(&scoring.target_encoding, &cases.mutated(&Vec::from_iter(letters)));
        }
        let pair = Pair { query: &query, target: &target, edges: Edges::of(Mode::Global) };
        let solver = solver(&scoring, Prune::On, None);
        let Some(segments) = solver.segments(&pair) else { continue };
        let path = reference::trace(&scoring, &pair, reference::end(&scoring, &pair));
        assert_eq!(solver.score_segments(&segments).unwrap(), path.end.score, "seed {seed}");
        assert_eq!(solver.align_segments(&pair, &segments).unwrap(), path, "seed {seed}");
        cut += 1;
    }
    assert!(cut > 100, "only {cut} pairs were cut");
}

#[test]
fn no_path_gains_more_than_the_bound() {
    for seed in 0..600 {
        let mut cases = Cases::new(seed);
        let scoring = cases.scoring();
        let (query, target) = relatives(&mut cases, &scoring, 40);
        let pair = Pair { query: &query, target: &target, edges: edges(&mut cases) };
        let seeds = Seeds::of_length(cases.rng.random_range(1..=6), &query, &target);
        let bound = Bound::new(&scoring, &pair, &seeds, 0);
        let mut edges = pair.edges;
        (edges.free_query_start, edges.free_target_start) = (edges.local, edges.local);
        let best_from = |row: usize, column: usize| {
            let rest = Pair { query: &query[row..], target: &target[column..], edges };
            i64::from(reference::end(&scoring, &rest).score)
        };
        for _ in 0..20 {
            let row = cases.rng.random_range(..=query.len());
            let column =
                (row + cases.rng.random_range(..9usize)).saturating_sub(4).min(target.len());
            // The path may go on in a gap whose opening is paid.
            let inserted = (row..=query.len()).take(8).map(|to| (to, column));
            let deleted = (column..=target.len()).take(8).map(|to| (row, to));
            for to in inserted.chain(deleted) {
                let gap = (to.0 - row + to.1 - column) as i64 * i64::from(scoring.gap_extend);
                assert!(best_from(to.0, to.1) - gap <= bound.rest(row, column), "seed {seed}");
            }
        }
    }
}

#[test]
fn a_guess_is_reached_and_its_band_holds_the_best_path() {
    for seed in 0..500 {
        let mut cases = Cases::new(seed);
        let scoring = cases.scoring();
        let (query, target) = relatives(&mut cases, &scoring, 200);
        let pair = Pair { query: &query, target: &target, edges: edges(&mut cases) };
        let (solver, end) = (solver(&scoring, Prune::On, None), reference::end(&scoring, &pair));
        assert!(solver.surely_reached(&pair).is_none_or(|guess| guess <= end.score), "seed {seed}");

        let (band, path) = (solver.band(&pair, end.score), reference::trace(&scoring, &pair, end));
        let mut diagonal = path.target_start as i64 - path.query_start as i64;
        for &(op, length) in &path.runs {
            assert!(band.contains(&diagonal), "seed {seed}");
            diagonal +=
                length as i64 * (i64::from(op == Op::Deletion) - i64::from(op == Op::Insertion));
            assert!(band.contains(&diagonal), "seed {seed}");
        }
    }
}

/// 6,000 bases, and a copy with an edit in every 100.
fn similar(scoring: &Scoring) -> (Vec<u8>, Vec<u8>) {
    let query = encoded(&scoring.target_encoding, &Cases::new(1).letters(6000));
    let edited = query.chunks(100).enumerate().flat_map(|(index, letters)| {
        let (dropped, added) = [(1, 1), (1, 0), (1, 1), (0, 1)][index % 4];
        [&letters[dropped..], &[1][..added]].concat()
    });
    let target = edited.collect();
    (query, target)
}

#[test]
fn a_similar_pair_fills_few_cells_and_all_with_pruning_off() {
    let scoring = Scoring::bases(2, -3, (5, 2), true);
    let (query, target) = similar(&scoring);
    let cells = (query.len() * target.len()) as u64;
    for mode in MODES {
        let pairs = [Pair { query: &query, target: &target, edges: Edges::of(mode) }];
        let [(pruned, few), (full, all)] = [Prune::Auto, Prune::Off].map(|prune| {
            let usage = Usage::default();
            usage.fill(cells);
            (solver(&scoring, prune, Some(&usage)).align(&pairs, None).unwrap(), usage.filled())
        });
        assert_eq!((pruned, all), (full, cells));
        assert!((query.len() as u64..cells / 10).contains(&few), "{mode:?}: {few} of {cells}");
    }
}

#[test]
fn a_strand_that_cannot_win_is_hardly_filled() {
    let scoring = Scoring::bases(2, -3, (5, 2), true);
    let (query, target) = similar(&scoring);
    let (reverse, edges) = (scoring.reverse_complement(&query), Edges::of(Mode::Local));
    let pairs = [&reverse, &query].map(|query| Pair { query, target: &target, edges });
    let (usage, cells) = (Usage::default(), (2 * query.len() * target.len()) as u64);
    usage.fill(cells);
    let ends = solver(&scoring, Prune::Auto, Some(&usage)).best_ends(&pairs, 2).unwrap();
    assert_eq!(ends, [None, Some(reference::end(&scoring, &pairs[1]))]);
    assert!(usage.filled() < cells / 20, "{} of {cells}", usage.filled());
}

#[test]
fn only_a_pair_that_is_similar_on_the_other_strand_alone_prefers_it() {
    let scoring = Scoring::bases(2, -3, (5, 2), true);
    let (query, target) = similar(&scoring);
    let reverse = scoring.reverse_complement(&query);
    let unrelated = encoded(&scoring.target_encoding, &Cases::new(2).letters(6000));
    let hairpin = [&query[..], &reverse].concat();
    let prefers = [&reverse, &query, &unrelated, &hairpin]
        .map(|query| prefers_reverse(&scoring, query, &target));
    assert_eq!(prefers, [true, false, false, false]);
}
