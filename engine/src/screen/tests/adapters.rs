//! Screens for adapters against their rules, stated plainly on the full-matrix reference.

use swsieve_proto::Adapter;

use super::*;
use crate::{
    aligner::alignment::{Alignment, Edges, End, Op, Pair},
    check::{cases::encoded, reference},
    params::scoring::Scoring,
};

fn draw(cases: &mut Cases) -> Run {
    let places = [Adapter::Back, Adapter::Back, Adapter::Front, Adapter::Prefix, Adapter::Suffix];
    let (mut params, place) = (Params::default(), cases.pick(&places));
    params.adapter = Some(place);
    if matches!(place, Adapter::Back | Adapter::Front) {
        params.min_overlap = cases.pick(&[None, None, Some(1), Some(12)]);
    }
    let most = Some(cases.pick(&[0.0, 0.125, 0.125, 0.25, 0.375, 0.75, 1.0, 3.0]));
    let allows_gaps = cases.rng.random_bool(0.8);
    *if allows_gaps { &mut params.max_edits } else { &mut params.max_mismatches } = most;
    params.all_hits = cases.rng.random_bool(0.15);

    let alphabet = cases.pick(&[&b"ACGT"[..], b"ACGTACGTACGTNR", b"AAC"]);
    // The reference fills a matrix for each.
    let has_many_ends = matches!(most, Some(0.375 | 0.75));
    let adapter = |cases: &mut Cases| -> Vec<u8> {
        let longest = if has_many_ends { 10 } else { cases.pick(&[12, 12, 20, 20, 30, 66]) };
        (1..cases.length(longest)).map(|_| cases.pick(alphabet)).collect()
    };
    let queries: Vec<_> = (0..cases.length(3)).map(|_| adapter(cases)).collect();
    let read = |cases: &mut Cases| {
        let mut read = Vec::new();
        for _ in 0..cases.length(4) {
            let copied = &queries[cases.rng.random_range(..queries.len())];
            let called: Vec<u8> =
                copied.iter().map(|&own| if b"NR".contains(&own) { b'A' } else { own }).collect();
            let gap = cases.pick(&[0, 0, 1, 9, 30]);
            read.extend((0..gap).map(|_| cases.pick(alphabet)));
            read.extend(cases.mutated(&called));
        }
        let [start, end] = [0; 2].map(|_| cases.pick(&[0, 0, 0, 1, 5, 14]));
        read.get(start..read.len().saturating_sub(end)).unwrap_or_default().to_vec()
    };
    let reads = if queries.iter().all(|one| one.len() < 20) { cases.pick(&[3, 30]) } else { 2 };
    let targets: Vec<_> = (0..reads).map(|_| read(cases)).collect();
    Run { params, queries: batch(&queries), targets: batch(&targets) }
}

fn count(path: &Alignment, ops: &[Op]) -> i32 {
    path.runs.iter().filter(|run| ops.contains(&run.0)).map(|run| run.1 as i32).sum()
}

fn score(path: &Alignment) -> i32 {
    count(path, &[Op::Match])
        - count(path, &[Op::Mismatch])
        - 2 * count(path, &[Op::Insertion, Op::Deletion])
}

/// Along the last row, and then up the last column.
fn copies(params: &Params, adapter: &[u8], read: &[u8]) -> Vec<Alignment> {
    let (mut scoring, place) = (Scoring::edits(true, true), params.adapter.unwrap());
    scoring.gap_open = if params.max_edits.is_some() { 0 } else { 1000 };
    let query = encoded(scoring.query_encoding(false), adapter);
    let target = encoded(&scoring.target_encoding, read);
    let edges = Edges {
        free_target_start: place != Adapter::Prefix,
        free_target_end: place != Adapter::Suffix,
        free_query_start: place == Adapter::Front,
        ..Edges::of(Mode::Infix)
    };
    let (pair, mut ends) = (Pair { query: &query, target: &target, edges }, Vec::<End>::new());
    reference::column_ends(&scoring, &pair, |end| ends.push(end));
    for rows in (1..query.len()).rev().filter(|_| place == Adapter::Back) {
        let edges = Edges { free_target_end: false, ..edges };
        ends.push(reference::end(&scoring, &Pair { query: &query[..rows], edges, ..pair }));
    }

    let most = params.max_edits.or(params.max_mismatches).unwrap();
    let called = |letters: &[u8]| letters.iter().filter(|&&letter| letter != b'N').count() as f64;
    let per = if most < 1.0 { 1.0 } else { called(adapter).max(1.0) };
    ends.retain(|end| end.target_end > 0 && f64::from(-end.score) * per <= most * called(adapter));
    let is_copy = |path: &Alignment| {
        let (letters, edits) = (&adapter[path.query_start..path.end.query_end], -path.end.score);
        letters.len() >= adapter.len().min(params.min_overlap.unwrap_or(3) as usize).max(1)
            && f64::from(edits) * per <= most * called(letters)
            && f64::from(edits) < called(letters).max(1.0)
    };
    ends.into_iter().map(|end| reference::trace(&scoring, &pair, end)).filter(is_copy).collect()
}

fn expected(Run { params, queries, targets }: &Run) -> Vec<Hit> {
    let mut hits = Vec::new();
    for (target_index, target) in (0..).zip(targets.records()) {
        for (query_index, query) in (0..).zip(queries.records()) {
            let mut paths = copies(params, query.letters, target.letters);
            if !params.all_hits {
                let origin = |path: &Alignment| path.target_start as i32 - path.query_start as i32;
                let letters = |path: &Alignment| path.end.query_end - path.query_start;
                let half = query.letters.len() as i32 / 2;
                paths = Vec::from_iter(paths.into_iter().reduce(|held, next| {
                    let competes =
                        origin(&next) <= origin(&held) + half || letters(&next) > letters(&held);
                    if competes && score(&next) > score(&held) { next } else { held }
                }));
            }
            paths.sort_by_key(|path| path.target_start);
            hits.extend(paths.iter().map(|path| {
                let mut hit = Hit::default();
                (hit.query, hit.query_index) = (query.id.into(), query_index);
                (hit.target, hit.target_index) = (target.id.into(), target_index);
                hit.query_len = query.letters.len() as u64;
                hit.target_len = target.letters.len() as u64;
                (hit.score, hit.edits) = (score(path), Some(-path.end.score as u32));
                [hit.query_start, hit.query_end, hit.target_start, hit.target_end] =
                    [path.query_start, path.end.query_end, path.target_start, path.end.target_end]
                        .map(|at| Some(at as u64));
                (hit.identity, hit.cigar) = (Some(path.identity()), Some(path.cigar()));
                hit
            }));
        }
    }
    hits
}

#[test]
fn adapters_equal_their_rules_on_each_instruction_set_and_kernel() {
    let choices = [SimdChoice::Avx512, SimdChoice::Avx2, SimdChoice::Neon, SimdChoice::Portable];
    let available = choices.into_iter().filter(|simd| simd.resolve().is_ok());
    let kernels = available.map(|simd| (simd, Kernel::Auto));
    let kernels = kernels.chain([(SimdChoice::Auto, Kernel::Scalar)]);
    for (start, (simd, kernel)) in (0..).step_by(1000).zip(kernels) {
        let options = Options { simd, ..options(kernel, 2) };
        assert!(check_against(options, start..start + 50, draw, expected) > 200);
    }
}

#[test]
fn the_first_copy_of_an_adapter_beats_a_better_one() {
    let mut params = Params::default();
    (params.adapter, params.max_edits) = (Some(Adapter::Back), Some(0.1));
    let reads = ["TTAGATCGTAAGAGCTTAGATCGGAAGAGC", "GAAGAGCTTTTTTAGAT", "TTTTTTTTTAG"];
    let targets = batch(&reads.map(Vec::from));
    let run = Run { params, queries: batch(&[b"AGATCGGAAGAGC".to_vec()]), targets };
    let hits = run.screen(&Engine::new(options(Kernel::Auto, 1)).unwrap(), true).unwrap();
    let found = hits.iter().map(|hit| (hit.target_start.unwrap(), hit.score, hit.edits.unwrap()));
    assert_eq!(Vec::from_iter(found), [(2, 11, 1), (13, 4, 0)]);
}
