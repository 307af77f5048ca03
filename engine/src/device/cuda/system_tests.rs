//! What keeps a GPU busy and its traffic small. All but the planner's tests need one, real or simulated.

use std::{iter::repeat_n, ops::Range, sync::Arc};

use swsieve_kernels::cuda::abi::Extent;
use swsieve_proto::{Kernel, Mode, Params, Side};

use super::{
    Gpu, Hardware, Transposition, Tuning, count,
    plan::{Method, Planner, Shape},
    recurrence::Word,
    targets::Sorted,
};
use crate::{
    DeviceChoice, Options,
    aligner::{
        alignment::{Edges, Pair},
        prune::Pruning,
    },
    check::{
        cases::{Cases, encoded},
        reference,
        selftest::Trial,
    },
    device::{Contest, Device, Entrant, Pass, Probe, Resident, Scan, Windows},
    forms::Forms,
    lock,
    params::scoring::Scoring,
    screen::tests::check_contests,
};

fn gpu() -> Gpu {
    Gpu::open(count().unwrap() - 1).unwrap()
}

fn dna() -> Scoring {
    Scoring::bases(2, -3, (5, 2), true)
}

fn blosum62() -> Scoring {
    Scoring::resolve(&mut Params::default(), b"MKVLEEFQW").unwrap()
}

fn shape(architecture: u32, scoring: &Scoring, mode: Mode, query: usize, targets: &[u32]) -> Shape {
    shapes(architecture, scoring, mode, &[query], targets)[0]
}

/// Those of queries and targets of these lengths, on a GPU of 132 multiprocessors.
fn shapes(
    architecture: u32,
    scoring: &Scoring,
    mode: Mode,
    queries: &[usize],
    targets: &[u32],
) -> Vec<Shape> {
    let queries = Vec::from_iter(queries.iter().map(|&len| vec![1; len]));
    let probes = Vec::from_iter(queries.iter().map(|codes| Probe { codes, threshold: 40 }));
    let hardware = Hardware {
        model: String::new(),
        architecture,
        newest_ptx: architecture,
        multiprocessors: 132,
        memory: 0,
    };
    let transposition = Transposition::default();
    let tuning = Tuning { transposition, tile_width: 512, budget: 1 << 30, any_shape: false };
    let extents: Vec<_> = targets.iter().map(|&len| Extent { start: 0, len }).collect();
    let (targets, kernel) = (&Sorted::new(&extents, u32::MAX), Kernel::Wordwise);
    Planner { hardware: &hardware, tuning: &tuning, scoring, mode, kernel, only: None, targets }
        .shapes(&probes)
}

#[test]
fn a_long_query_on_a_few_windows_goes_to_tiles() {
    assert_eq!(shape(90, &dna(), Mode::Local, 48_000, &[200_000; 56]).method, Method::Tiles);
}

#[test]
fn only_targets_that_would_hold_a_launch_up_go_to_tiles() {
    let [uneven, even] = [8000, 300].map(|longest| {
        let lengths = Vec::from_iter(repeat_n(longest, 32).chain(repeat_n(300, 10_000)));
        shape(90, &blosum62(), Mode::Local, 5000, &lengths)
    });
    assert!(matches!(even.method, Method::Wordwise { .. }), "{even:?}");
    assert_eq!((uneven.skipped, even.skipped), (1, 0));
}

/// Only a few queries' carries fit at once, so they would wait in turn for their longest warps.
#[test]
fn many_queries_in_strips_get_shorter_warps_against_uneven_targets() {
    let [uneven, even] = [16_000, 420].map(|longest| {
        let lengths = Vec::from_iter(repeat_n(longest, 32).chain(repeat_n(420, 20_000)));
        shapes(90, &blosum62(), Mode::Local, &[700; 500], &lengths)[0]
    });
    assert!(uneven.strips < even.strips || uneven.skipped > 0, "{uneven:?}, {even:?}");
    assert!(even.strips > 2, "{even:?}");
}

#[test]
fn packed_words_serve_every_mode_whose_scores_are_sure_to_fit() {
    let word =
        |architecture, mode, len| match shape(architecture, &dna(), mode, 24, &[len; 200_000])
            .method
        {
            Method::Wordwise { word, .. } => word,
            other => panic!("{other:?}"),
        };
    for mode in [Mode::Infix, Mode::Overlap, Mode::Global] {
        assert_eq!([word(80, mode, 100), word(90, mode, 100)], [Word::F16x2, Word::S16x2]);
    }
    assert_eq!(
        [word(80, Mode::Global, 1100), word(80, Mode::Infix, 1100)],
        [Word::S32, Word::F16x2]
    );
    assert_eq!(word(80, Mode::Local, 100), Word::Merged);
}

/// Encoded targets, end to end.
struct Targets {
    codes: Arc<Vec<u8>>,
    windows: Arc<Windows>,
}

impl Targets {
    fn new(targets: impl Iterator<Item = Vec<u8>>) -> Self {
        let (mut codes, mut windows) = (Vec::new(), Windows::default());
        for (number, target) in (0..).zip(targets) {
            windows.ranges.push(codes.len()..codes.len() + target.len());
            windows.targets.push(number);
            codes.extend(target);
        }
        Self { codes: Arc::new(codes), windows: Arc::new(windows) }
    }

    fn random(scoring: &Scoring, lengths: impl Iterator<Item = usize>) -> Self {
        let mut cases = Cases::new(1);
        Self::new(lengths.map(|len| encoded(&scoring.target_encoding, &cases.letters(len))))
    }

    fn scan<'a>(&'a self, scoring: &'a Scoring, mode: Mode, probes: &'a [Probe<'a>]) -> Scan<'a> {
        Scan {
            scoring,
            mode,
            kernel: Kernel::Wordwise,
            probes,
            codes: &self.codes,
            windows: &self.windows.ranges,
            resident: None,
            contest: None,
            audience: Default::default(),
            pruning: Pruning::OFF,
        }
    }
}

fn passes(gpu: &Gpu, scan: &Scan<'_>) -> Vec<Pass> {
    let mut passes = gpu.scan(scan).unwrap().results;
    passes.sort();
    passes
}

fn expected(scan: &Scan<'_>) -> Vec<Pass> {
    let mut passes = Vec::new();
    for (probe, &Probe { codes: query, threshold }) in (0..).zip(scan.probes) {
        for (window, range) in (0..).zip(scan.windows) {
            let (target, edges) = (&scan.codes[range.clone()], Edges::of(scan.mode));
            let score = reference::end(scan.scoring, &Pair { query, target, edges }).score;
            passes.extend((score >= threshold).then_some(Pass {
                probe,
                window,
                score: Some(score),
            }));
        }
    }
    passes
}

/// The kernels that it has launched since the last call.
fn launched_anew(gpu: &Gpu) -> Vec<String> {
    gpu.queues.iter().flat_map(|queue| std::mem::take(&mut lock(queue).launched)).collect()
}

#[test]
#[ignore = "needs a GPU or scripts/with-sim"]
fn contests_drop_only_losers_and_crops_hold_their_paths() {
    let mut gpu = gpu();
    (gpu.tuning.tile_width, gpu.tuning.any_shape) = (9, true);
    gpu.skip_trials();
    let first = gpu.first_seed();
    let trial = Trial {
        seeds: first..first + 12,
        most_targets: 120,
        longest_query: 20,
        longest_target: 70,
    };
    assert!(gpu.try_contests_and_crops(&trial).unwrap() > 10);
}

#[test]
#[ignore = "needs a GPU or scripts/with-sim"]
fn few_of_many_passes_come_back_from_a_contest() {
    let (gpu, scoring) = (gpu(), dna());
    let query = [1; 30];
    let targets =
        Targets::new((0..900).map(|at| vec![1; if at % 101 == 7 { 6 + at / 101 } else { 3 }]));
    let probes = [Probe { codes: &query, threshold: 1 }];
    let entrants = &[Entrant { query: 0, bonus: 0, least_hit: i32::MAX }];
    let contest =
        Contest { side: Side::Queries, places: 3, entrants, targets: &targets.windows.targets };
    let kept = passes(
        &gpu,
        &Scan { contest: Some(contest), ..targets.scan(&scoring, Mode::Local, &probes) },
    );
    assert_eq!(Vec::from_iter(kept.iter().map(|pass| pass.window)), [613, 714, 815]);
}

#[test]
#[ignore = "needs a GPU or scripts/with-sim"]
fn screens_that_are_cut_on_the_gpu_equal_the_oracle() {
    let (device, first) =
        (DeviceChoice::Cuda(None), u64::from(gpu().hardware.multiprocessors) * 100);
    let options = Options { device, kernel: Kernel::Wordwise, ..Options::default() };
    assert!(check_contests(options, first..first + 60) > 100);
}

#[test]
#[ignore = "needs a GPU or scripts/with-sim"]
fn a_crop_is_hardly_larger_than_its_hit() {
    let (gpu, scoring) = (gpu(), dna());
    let mut cases = Cases::new(2);
    let [query, mut target] =
        [530, 3300].map(|len| encoded(&scoring.target_encoding, &cases.letters(len)));
    target[3000..3060].copy_from_slice(&query[70..130]);
    let pair = Pair { query: &query, target: &target, edges: Edges::of(Mode::Local) };
    let path = reference::trace(&scoring, &pair, reference::end(&scoring, &pair));
    let locate = |score| gpu.locate(&scoring, &[pair], &[score], Default::default());
    let crop = locate(path.end.score).unwrap().results.remove(0);
    assert_eq!(crop.columns, path.target_start..path.end.target_end);
    let spare: [Range<usize>; 2] =
        [crop.rows.start..path.query_start, path.end.query_end..crop.rows.end];
    assert!(spare.iter().all(|rows| rows.start <= rows.end && rows.len() < 16), "{crop:?}");
    for wrong in [path.end.score - 1, path.end.score + 1] {
        assert!(locate(wrong).err().unwrap().contains("when it was located"));
    }
}

#[test]
#[ignore = "needs a GPU or scripts/with-sim"]
fn kept_windows_are_packed_once_and_freed_with_their_set() {
    let (gpu, scoring, forms) = (gpu(), dna(), Forms::new(usize::MAX));
    let targets = Targets::random(&scoring, (0..300).map(|at| 5 + at % 40));
    let resident =
        Resident { codes: &targets.codes, forms: &forms, windows: Some(&targets.windows) };
    for (query, is_first) in [(0..20, true), (50..75, false)] {
        let probes = [Probe { codes: &targets.codes[query], threshold: 10 }];
        let scan =
            Scan { resident: Some(resident), ..targets.scan(&scoring, Mode::Local, &probes) };
        assert_eq!(passes(&gpu, &scan), expected(&scan));
        assert_eq!(launched_anew(&gpu).iter().any(|kernel| kernel == "pack"), is_first);
    }
    assert!(gpu.residents.sweep() > targets.codes.len());
    drop(forms);
    assert_eq!(gpu.residents.sweep(), 0);
}

#[test]
#[ignore = "needs a GPU or scripts/with-sim"]
fn scores_at_the_ends_are_exact_up_to_each_words_limit() {
    let gpu = gpu();
    // Pairs of A against A gain the most, and of A against C lose the most.
    let targets = Targets::new((0..48).map(|at| vec![1 + (at % 2) as u8; 40 - at / 2]));
    for (mode, limit) in [Mode::Infix, Mode::Overlap, Mode::Global]
        .into_iter()
        .flat_map(|mode| [(mode, 2048), (mode, 16_384)])
    {
        let word = if limit == 2048 { Word::F16x2 } else { Word::S16x2 };
        let scoring = |unit: i32| Scoring::bases(unit, -3 * unit, (unit, unit), true);
        let most =
            (1..).take_while(|&unit| word.holds(&scoring(unit), mode, 41, 40)).last().unwrap();
        let (scoring, only) = (scoring(most), word.kernel(mode, 18));
        let threshold = if mode == Mode::Overlap { 1 } else { i32::MIN };
        let probes = [Probe { codes: &[1; 40], threshold }];
        let scan = targets.scan(&scoring, mode, &probes);
        let found = gpu.run(&scoring, mode, scan.kernel, scan.audience, |job, _| {
            job.only = Some(only.clone().leak());
            job.scan(&scan, &gpu.sort(&scan, job.budget)?, None)
        });
        let mut found = found.unwrap().results;
        found.sort();
        assert_eq!(found, expected(&scan), "{only}, {mode}");
        let suits = word.suits(gpu.hardware.newest_ptx, &scoring, mode);
        assert_eq!(launched_anew(&gpu).contains(&only), suits);
    }
}
