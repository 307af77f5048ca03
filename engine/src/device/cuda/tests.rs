//! These need a GPU, real or simulated. `scripts/test-gpu` runs them as four cards.

use std::{ops::Range, thread};

use rand::Rng;

use super::*;
use crate::{
    Control, DeviceChoice, Error, Options, Prune,
    aligner::alignment::Edges,
    check::{
        cases::{Cases, MODES, encoded},
        reference,
        selftest::Trial,
    },
    device::{Probe, Resident, fleet::Usage},
    forms::Forms,
    screen::tests::{check_screens, proteins::check_protein_screens},
};

fn gpus() -> impl Iterator<Item = Gpu> {
    (0..count().unwrap()).map(|ordinal| Gpu::open(ordinal).unwrap())
}

/// Each kind of card gets other cases.
fn seeds(gpu: &Gpu, seeds: Range<u64>) -> Range<u64> {
    gpu.first_seed() + seeds.start..gpu.first_seed() + seeds.end
}

/// One DNA query, and targets that begin with more and more of it.
struct Ladder {
    scoring: Scoring,
    query: Vec<u8>,
    codes: Arc<Vec<u8>>,
    windows: Vec<Range<usize>>,
}

impl Ladder {
    fn new(scoring: Scoring, lengths: impl Iterator<Item = usize> + Clone) -> Self {
        let letters = Cases::new(1).letters(lengths.clone().max().unwrap());
        let query = encoded(&scoring.target_encoding, &letters);
        let (mut codes, mut windows) = (Vec::new(), Vec::new());
        for length in lengths {
            windows.push(codes.len()..codes.len() + length);
            codes.extend(&query[..length]);
        }
        Self { scoring, query, codes: Arc::new(codes), windows }
    }

    /// Exactly the targets that reach `threshold` must pass, even from a filter.
    fn check(&self, gpu: &Gpu, kernel: Kernel, threshold: i32, resident: bool) {
        let forms = Forms::new(0);
        let scan = Scan {
            scoring: &self.scoring,
            mode: Mode::Local,
            kernel,
            probes: &[Probe { codes: &self.query, threshold }],
            codes: &self.codes,
            windows: &self.windows,
            resident: resident.then_some(Resident {
                codes: &self.codes,
                forms: &forms,
                windows: None,
            }),
            contest: None,
            audience: Default::default(),
            pruning: Pruning::OFF,
        };
        let mut passes = gpu.scan(&scan).unwrap().results;
        passes.sort();
        let score = |window: u32| self.windows[window as usize].len() as i32 * self.scoring.highest;
        let reaching = (0..self.windows.len() as u32).filter(|&window| score(window) >= threshold);
        assert!(passes.iter().map(|pass| pass.window).eq(reaching), "{threshold}: {passes:?}");
        for pass in passes {
            assert!(pass.score.is_none_or(|given| given == score(pass.window)), "{pass:?}");
        }
    }
}

fn standard() -> Scoring {
    Scoring::bases(2, -3, (5, 2), true)
}

#[test]
#[ignore = "needs a GPU or scripts/with-sim"]
fn every_entry_point_equals_the_reference() {
    for mut gpu in gpus() {
        gpu.examine(32).unwrap();
        assert_eq!(gpu.launched(), gpu.kernels());
        assert_eq!(gpu.trusted(), gpu.kernels(), "each has had a trial on its first use");
    }
}

#[test]
#[ignore = "needs a GPU or scripts/with-sim"]
fn planned_shapes_equal_the_reference_from_several_threads() {
    for gpu in gpus() {
        thread::scope(|scope| {
            for (first, kernel) in
                [(500, Kernel::Auto), (600, Kernel::Wordwise), (700, Kernel::Bpbc)]
            {
                let seeds = seeds(&gpu, first..first + 25);
                let trial =
                    Trial { seeds, most_targets: 300, longest_query: 60, longest_target: 60 };
                let gpu = &gpu;
                scope.spawn(move || trial.scan(gpu, kernel).unwrap());
            }
        });
    }
}

#[test]
#[ignore = "needs a GPU or scripts/with-sim"]
fn whole_screens_equal_the_oracle() {
    for gpu in gpus() {
        let device = DeviceChoice::Cuda(Some(gpu.ordinal));
        for (kernel, prune, range) in [
            (Kernel::Auto, Prune::Auto, 0..90),
            (Kernel::Auto, Prune::On, 500..530),
            (Kernel::Bpbc, Prune::Auto, 200..300),
        ] {
            let options = Options { device, kernel, prune, ..Options::default() };
            assert!(check_screens(options, seeds(&gpu, range)) > 30);
        }
        let compared = check_protein_screens(Options { device, ..Options::default() }, 0..60);
        assert!(compared.iter().all(|&hits| hits > 50), "{compared:?}");
    }
}

#[test]
#[ignore = "needs a GPU or scripts/with-sim"]
fn a_tiny_budget_splits_windows_probes_and_launches() {
    for mut gpu in gpus() {
        (gpu.tuning.budget, gpu.tuning.any_shape) = (LEAST_BUDGET, true);
        gpu.skip_trials();
        let seeds = seeds(&gpu, 0..12);
        let trial = Trial { seeds, most_targets: 70, longest_query: 80, longest_target: 80 };
        for kernel in [Kernel::Wordwise, Kernel::Bpbc, Kernel::Rve2] {
            trial.pairs(&gpu, kernel).unwrap();
        }
        trial.scan(&gpu, Kernel::Bpbc).unwrap();
        gpu.try_contests_and_crops(&trial).unwrap();
    }
}

#[test]
#[ignore = "needs a GPU or scripts/with-sim"]
fn scores_around_each_lanes_limit_are_exact() {
    // Matches of 1 would reach the same limits, at thousands of times the cells.
    let limits =
        [(7, 512, Kernel::Bpbc), (89, 2048, Kernel::Wordwise), (32, 2048, Kernel::Wordwise)];
    for gpu in gpus() {
        for (matched, limit, kernel) in limits.into_iter().chain([(1057, 32_767, Kernel::Wordwise)])
        {
            let near = (limit / matched) as usize;
            let lengths = (0..200).map(|target| near - 3 + target % 7);
            let ladder =
                Ladder::new(Scoring::bases(matched, -matched, (matched, 1), true), lengths);
            for threshold in [1, limit - 1, limit + 1] {
                ladder.check(&gpu, kernel, threshold, false);
            }
        }
    }
}

#[test]
#[ignore = "needs a GPU or scripts/with-sim"]
fn filters_pass_nothing_short_of_the_threshold() {
    let gpu = gpus().next().unwrap();
    for scoring in
        [standard(), Scoring::bases(3, -2, (4, 1), true), Scoring::bases(3, -9, (4, 1), true)]
    {
        let ladder = Ladder::new(scoring, (1..40).chain(80..90).chain(125..135));
        for threshold in [7, 8, 35, 36, 64, 65, 67, 68, 256, 257, 259, 260] {
            ladder.check(&gpu, Kernel::Bpbc, threshold, false);
        }
    }
}

#[test]
#[ignore = "needs a GPU or scripts/with-sim"]
fn a_long_pair_is_a_wavefront_of_tiles_in_every_mode() {
    let mut gpu = gpus().next().unwrap();
    gpu.tuning.tile_width = 100;
    for (seed, mode) in seeds(&gpu, 0..8).zip(MODES.into_iter().cycle()) {
        let mut cases = Cases::new(seed);
        let scoring = cases.scoring();
        let length = cases.pick(&[511, 512, 513, 900]);
        let query = cases.letters(length);
        let length = cases.rng.random_range(700..1100);
        let target =
            encoded(&scoring.target_encoding, &cases.target(std::slice::from_ref(&query), length));
        let query = encoded(scoring.query_encoding(false), &query);
        let pairs = [&target[..], &target[..150], &target[..1]].map(|target| Pair {
            query: &query,
            target,
            edges: Edges::of(mode),
        });
        let scores = gpu
            .score_pairs(&scoring, mode, Kernel::Auto, &pairs, Default::default(), Pruning::OFF)
            .unwrap()
            .results;
        assert_eq!(scores, pairs.map(|pair| reference::end(&scoring, &pair).score), "seed {seed}");
    }
}

#[test]
#[ignore = "needs a GPU or scripts/with-sim"]
fn a_band_of_tiles_gives_the_score_of_the_whole_matrix() {
    let mut gpu = gpus().next().unwrap();
    let (usage, mut cells) = (Usage::default(), 0);
    for (seed, mode) in seeds(&gpu, 0..12).zip(MODES.into_iter().cycle()) {
        let mut cases = Cases::new(seed);
        gpu.tuning.tile_width = cases.pick(&[7, 32, 100]);
        let (scoring, length) = (cases.scoring(), cases.pick(&[100, 511, 512, 800]));
        let (query, relative) = cases.relatives(length);
        let query = &query[..length];
        // A perfect copy only ties with the bound.
        let targets = [&relative, &cases.mutated(query), query, &query[length / 3..]];
        let targets = targets.map(|target| encoded(&scoring.target_encoding, target));
        let (query, edges) = (&encoded(scoring.query_encoding(false), query), Edges::of(mode));
        let targets = targets.iter().filter(|target| !target.is_empty());
        let pairs: Vec<_> = targets.map(|target| Pair { query, target, edges }).collect();
        let pruning = Pruning { prune: Prune::On, usage: Some(&usage) };
        let scored =
            gpu.score_pairs(&scoring, mode, Kernel::Auto, &pairs, Default::default(), pruning);
        let expected: Vec<_> =
            pairs.iter().map(|pair| reference::end(&scoring, pair).score).collect();
        assert_eq!(scored.unwrap().results, expected, "seed {seed}");
        cells += pairs.iter().map(|pair| (length * pair.target.len()) as u64).sum::<u64>();
    }
    usage.fill(cells);
    assert!(usage.filled() < cells * 49 / 50, "{} of {cells}", usage.filled());
}

#[test]
#[ignore = "needs a GPU or scripts/with-sim"]
fn a_long_pair_is_given_up_when_cancelled_and_the_gpu_goes_on() {
    let mut gpu = gpus().next().unwrap();
    gpu.tuning.tile_width = 1;
    gpu.skip_trials();
    let (scoring, letters, runs) = (standard(), [1; 2100], [Control::default()]);
    let pairs = [Pair { query: &letters, target: &letters[..40], edges: Edges::of(Mode::Local) }];
    runs[0].cancel();
    for kernel in [Kernel::Wordwise, Kernel::Rve2] {
        let score = |audience| {
            gpu.score_pairs(&scoring, Mode::Local, kernel, &pairs, audience, Pruning::OFF)
        };
        assert_eq!(score(Audience(&runs)).err(), Some(Error::Cancelled.to_string()));
        assert_eq!(score(Audience::default()).unwrap().results, [80]);
    }
}

#[test]
#[ignore = "needs a GPU or scripts/with-sim"]
fn sets_stay_while_they_fit_and_live() {
    let mut gpu = gpus().next().unwrap();
    let ladders = [1..30, 2..31, 3..32, 1..60].map(|lengths| Ladder::new(standard(), lengths));
    let [a, b, c, too_large] = ladders;
    gpu.residents = Residents::new(1000);
    let held_after = |ladder: &Ladder| {
        ladder.check(&gpu, Kernel::Auto, 30, true);
        gpu.residents.sweep()
    };
    assert_eq!(held_after(&a), a.codes.len());
    assert_eq!(held_after(&b), a.codes.len() + b.codes.len());
    assert_eq!(held_after(&a), a.codes.len() + b.codes.len());
    assert_eq!(held_after(&c), a.codes.len() + c.codes.len(), "b is the least recently used");
    assert_eq!(held_after(&too_large), a.codes.len() + c.codes.len());
    drop(a);
    assert_eq!(held_after(&c), c.codes.len());
}
