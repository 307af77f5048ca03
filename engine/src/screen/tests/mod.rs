//! Whole screens against the oracle, cut so finely that every edge is hit constantly.

mod adapters;
mod oracle;
pub(crate) mod proteins;
mod pruning;
mod sharing;

use std::{io, num::NonZeroUsize, ops::Range};

use rand::Rng;
use swsieve_formats::{Batch, Keep, Reader, Record, Row, Sink};
use swsieve_kernels::cpu::simd::Simd;
use swsieve_proto::{Hit, Kernel, Mode, Params, Side, Strands};

use super::Sizes;
use crate::{
    Control, DeviceChoice, Engine, Error, Options, Prune, Set, SimdChoice, Streamed, Task,
    check::cases::{Cases, MODES},
    params::Rules,
};

struct Run {
    params: Params,
    queries: Batch,
    targets: Batch,
}

/// Collects hits, and checks the letters that come with them.
struct Checked<'a> {
    run: &'a Run,
    hits: Vec<Hit>,
}

impl Sink for Checked<'_> {
    fn wants_letters(&self) -> bool {
        true
    }

    fn hit(&mut self, Row { hit, query, target, .. }: Row<'_>) -> io::Result<()> {
        let aligned = hit.target_start.unwrap_or(0) as usize..hit.target_end.unwrap_or(0) as usize;
        assert_eq!(query, self.run.queries.record(hit.query_index as usize).letters);
        let whole = self.run.targets.record(hit.target_index as usize).letters;
        assert_eq!(target, aligned.map(|at| whole[at % whole.len()]).collect::<Vec<_>>());
        self.hits.push(hit.clone());
        Ok(())
    }
}

fn batch(sequences: &[Vec<u8>]) -> Batch {
    let mut batch = Batch::new("test");
    for (index, letters) in sequences.iter().enumerate() {
        batch.push(Record { id: &format!("s{index}"), letters, qualities: None });
    }
    batch
}

/// Puts a threshold in edits in place of the scoring.
fn count_edits(cases: &mut Cases, params: &mut Params) {
    (params.match_score, params.mismatch, params.matrix) = (None, None, None);
    (params.gap_open, params.gap_extend, params.max_evalue) = (None, None, None);
    params.min_score = cases.pick(&[None, None, None, Some(6)]);
    params.min_fraction = params.min_fraction.filter(|&share| share < 1.0);
    params.mode = params.mode.filter(|&mode| mode == Mode::Global).or(Some(Mode::Infix));
    let most = Some(cases.pick(&[0.0, 1.0, 2.0, 3.0, 30.0, 0.125, 0.25]));
    *if cases.rng.random() { &mut params.max_edits } else { &mut params.max_mismatches } = most;
    params.exact_start = cases.pick(&[None, None, None, Some(1), Some(4)]);
    params.exact_end = cases.pick(&[None, None, Some(1), Some(3)]);
}

impl Run {
    fn random(cases: &mut Cases) -> Self {
        let mut params = cases.params();
        let lengths: Vec<usize> =
            (0..cases.length(5)).map(|_| cases.length(25) - cases.pick(&[0, 0, 1])).collect();
        let queries: Vec<Vec<u8>> =
            lengths.into_iter().map(|length| cases.letters(length)).collect();
        let longest = cases.pick(&[10, 60, 400]);
        let lengths: Vec<usize> =
            (0..cases.length(800 / longest)).map(|_| cases.length(longest) - 1).collect();
        let targets: Vec<Vec<u8>> =
            lengths.into_iter().map(|length| cases.target(&queries, length)).collect();

        params.top = Some(1);
        let rules = Rules::new(Task::Screen, &params, b"").unwrap();
        params.alphabet = rules.params.alphabet;
        let mode = if cases.rng.random() { Mode::Local } else { cases.pick(&MODES) };
        params.mode = Some(mode);
        params.strand = cases
            .pick(&[None, None, Some(Strands::Forward), Some(Strands::Reverse)])
            .filter(|_| rules.scoring.dna);
        params.stream = cases.pick(&[None, None, Some(Side::Queries)]);
        params.top = cases.pick(&[None, None, None, Some(1), Some(4)]);
        params.min_fraction = cases.pick(&[None, None, Some(0.3), Some(0.6), Some(1.0)]);
        if rules.statistics.is_some() && mode == Mode::Local && cases.rng.random() {
            (params.max_evalue, params.db_size) =
                (Some(cases.pick(&[1e-3, 1.0, 100.0])), Some(1000));
        }
        if cases.rng.random_bool(0.2)
            || (params.top, params.min_fraction, params.max_evalue) == (None, None, None)
        {
            params.min_score = Some(rules.scoring.highest * cases.pick(&[-20, 0, 2, 5, 8]));
        }
        params.all_hits = matches!(mode, Mode::Local | Mode::Infix) && cases.rng.random_bool(0.4);
        params.best = cases.rng.random_bool(0.25);
        params.min_margin = cases.pick(&[None, Some(1)]).filter(|_| params.best);
        params.ends = cases
            .pick(&[None, None, None, None, Some(12), Some(70)])
            .filter(|_| mode != Mode::Global);
        params.min_identity = cases.pick(&[None, None, None, None, Some(0.85)]);
        params.min_coverage = cases.pick(&[None, None, None, None, Some(0.7)]);
        params.no_traceback = cases.rng.random_bool(0.15);
        params.no_wildcards = cases.rng.random_bool(0.1);
        if matches!(mode, Mode::Infix | Mode::Global) && params.match_score.is_some() {
            params.match_score = cases.pick(&[params.match_score, params.match_score, Some(0)]);
        }
        if cases.rng.random_bool(0.25) {
            count_edits(cases, &mut params);
        }
        params.overlapping = params.mode == Some(Mode::Infix) && cases.rng.random_bool(0.3);
        let run = Self { params, queries: batch(&queries), targets: batch(&targets) };
        let may_be_circular = matches!(run.params.mode, Some(Mode::Local | Mode::Infix));
        if may_be_circular && cases.rng.random_bool(0.15) {
            run.on_circles(cases, &queries)
        } else {
            run
        }
    }

    /// With small circles for its targets, some shorter than the queries, and some of them repeats.
    fn on_circles(mut self, cases: &mut Cases, queries: &[Vec<u8>]) -> Self {
        (self.params.circular, self.params.ends) = (true, None);
        let circle = |cases: &mut Cases| {
            let (longest, copies) = cases.pick(&[(6, 1), (6, 4), (20, 1), (20, 2), (60, 1)]);
            let length = cases.length(longest);
            let mut letters = cases.target(queries, length).repeat(copies);
            let origin = cases.rng.random_range(0..=letters.len());
            letters.rotate_left(origin);
            letters
        };
        self.targets = batch(&(0..cases.length(4)).map(|_| circle(cases)).collect::<Vec<_>>());
        self
    }

    /// Reads the streamed side from FASTA text, so that long records come in pieces.
    fn screen(&self, engine: &Engine, from_text: bool) -> Result<Vec<Hit>, Error> {
        let (held, streamed) = match self.params.stream {
            Some(Side::Queries) => (&self.targets, &self.queries),
            _ => (&self.queries, &self.targets),
        };
        let fasta = streamed
            .records()
            .flat_map(|record| [b">", record.id.as_bytes(), b"\n", record.letters, b"\n"].concat());
        let mut reader =
            Reader::new(io::Cursor::new(fasta.collect::<Vec<u8>>()), "test", Keep::default());
        let (held, from_text) = (Set::new(held.clone()), from_text && !self.params.all_pairs);
        let set = if self.params.all_pairs { held.clone() } else { Set::new(streamed.clone()) };
        let streamed = if from_text { Streamed::Source(&mut reader) } else { Streamed::Set(&set) };
        let mut sink = Checked { run: self, hits: Vec::new() };
        let summary =
            engine.screen(&self.params, &held, streamed, &mut sink, &Control::default())?;
        let counts =
            [self.queries.len(), self.targets.len(), sink.hits.len()].map(|count| count as u64);
        assert_eq!([summary.queries, summary.targets, summary.hits], counts);
        Ok(sink.hits)
    }

    fn expected(&self) -> Vec<Hit> {
        oracle::screen(&self.params, &self.queries, &self.targets)
    }
}

fn options(kernel: Kernel, threads: usize) -> Options {
    Options {
        device: DeviceChoice::Cpu,
        kernel,
        threads: NonZeroUsize::new(threads),
        ..Options::default()
    }
}

/// Checks each seed's run that the engine accepts, and gives how many hits that compared.
pub(crate) fn check_screens(options: Options, seeds: Range<u64>) -> usize {
    check_runs(options, seeds, Run::random)
}

/// The same for runs in which several records compete for `top` or `best` by their scores alone.
#[cfg(feature = "cuda")]
pub(crate) fn check_contests(options: Options, seeds: Range<u64>) -> usize {
    check_runs(options, seeds, |cases| {
        let is_contest = |run: &Run| {
            let rules = Rules::new(Task::Screen, &run.params, b"").unwrap();
            rules.quota_by_score().is_some() && run.queries.len() > 3 && run.targets.len() > 5
        };
        std::iter::repeat_with(|| Run::random(cases)).find(is_contest).unwrap()
    })
}

fn check_runs(options: Options, seeds: Range<u64>, draw: fn(&mut Cases) -> Run) -> usize {
    check_against(options, seeds, draw, Run::expected)
}

fn check_against(
    options: Options,
    seeds: Range<u64>,
    draw: impl Fn(&mut Cases) -> Run,
    expected: impl Fn(&Run) -> Vec<Hit>,
) -> usize {
    let (mut engine, mut compared) = (Engine::new(options).unwrap(), 0);
    let usual = engine.searches.sizes;
    for seed in seeds {
        let mut cases = Cases::new(seed);
        let run = draw(&mut cases);
        let rules = Rules::new(Task::Screen, &run.params, b"").unwrap();
        if engine.fleet.accepts(&rules.scoring, rules.mode).is_err() {
            continue;
        }
        // Each round of a pruned run makes a plan.
        let least =
            if engine.fleet.prune == Prune::On { run.targets.letters().len() / 16 } else { 0 };
        let letters = cases.pick(&[1, 7, 50, 300]).max(least);
        let tiny = Sizes {
            slice_letters: (letters, letters),
            pairs: cases.pick(&[3, 1000]),
            least_resident: cases.pick(&[0, 1000]),
            overlaps: cases.pick(&[0, 1, 2]),
            window: cases.pick(&[1, 5, 30]),
            waiting_sites: cases.pick(&[0, 3]),
            table_entries: 1 << 15,
            least_planned: cases.pick(&[0, 1 << 12, 1 << 20]),
            few_cells: cases.pick(&[0, 1 << 20]),
            least_on_a_gpu: cases.pick(&[0, 1 << 20]),
            least_located: 0,
            least_contested: 0,
            least_shelved: [0, 3, usize::MAX][seed as usize % 3],
            shelf_letters: 4 * letters,
            ..usual
        };
        engine.searches.sizes = cases.pick(&[tiny, tiny, tiny, usual]);
        let hits = run
            .screen(&engine, cases.rng.random_bool(0.8))
            .unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        let expected = expected(&run);
        let differs = hits
            .iter()
            .zip(&expected)
            .position(|(a, b)| a != b)
            .unwrap_or(hits.len().min(expected.len()));
        assert_eq!(
            hits.get(differs),
            expected.get(differs),
            "seed {seed}, hit {differs}, {:?}",
            run.params
        );
        compared += hits.len();
    }
    compared
}

#[test]
fn screens_equal_the_oracle_on_each_instruction_set() {
    let choices = [SimdChoice::Avx512, SimdChoice::Avx2, SimdChoice::Neon, SimdChoice::Portable];
    let available = choices.into_iter().filter(|simd| simd.resolve().is_ok());
    let mut sets = 0;
    for (start, simd) in (0..).step_by(1000).zip(available) {
        let options = Options { simd, ..options(Kernel::Auto, 1 + sets) };
        assert!(check_screens(options, start..start + 500) > 2000);
        sets += 1;
    }
    assert_eq!(sets, Simd::available().count());
}

#[test]
fn screens_equal_the_oracle_with_each_named_kernel() {
    for kernel in [Kernel::Scalar, Kernel::Wordwise, Kernel::Bpbc] {
        assert!(check_screens(options(kernel, 2), 5000..5200) > 200);
    }
}

#[test]
fn margins_are_exact_where_a_scan_gives_only_upper_bounds() {
    let draw = |cases: &mut Cases| {
        let has_upper_bounds = |Run { params, queries, .. }: &Run| {
            let is_cut = params.mode == Some(Mode::Overlap);
            let has_exact = params.exact_start.or(params.exact_end).is_some();
            params.best && queries.len() > 3 && (has_exact || params.circular || is_cut)
        };
        std::iter::repeat_with(|| Run::random(cases)).find(has_upper_bounds).unwrap()
    };
    assert!(check_runs(options(Kernel::Auto, 2), 6000..6300, draw) > 500);
}

#[test]
fn tandem_copies_each_give_a_hit() {
    let query = b"ACGTTGCAAGGCTTAACCGA".to_vec();
    let mut params = Params::default();
    (params.min_score, params.all_hits) = (Some(24), true);
    let run = Run { params, targets: batch(&[query.repeat(5000)]), queries: batch(&[query]) };
    let hits = run.screen(&Engine::new(options(Kernel::Auto, 2)).unwrap(), true).unwrap();
    let starts: Vec<u64> = hits.iter().filter_map(|hit| hit.target_start).collect();
    assert_eq!(starts, (0..100_000).step_by(20).collect::<Vec<_>>());
}

#[test]
fn a_query_of_several_laps_hits_one() {
    let mut cases = Cases::new(1);
    let circle: Vec<u8> = (0..700).map(|_| cases.pick(b"ACGT")).collect();
    let mut params = Params::default();
    (params.min_score, params.all_hits, params.circular) = (Some(50), true, true);
    let queries =
        batch(&[circle.repeat(3)[200..1900].to_vec(), circle.repeat(2)[200..900].to_vec()]);
    let run = Run { params, queries, targets: batch(&[circle]) };
    let hits = run.screen(&Engine::new(options(Kernel::Auto, 2)).unwrap(), true).unwrap();
    let places: Vec<_> =
        hits.iter().map(|hit| (hit.score, hit.target_start, hit.target_end)).collect();
    assert_eq!(places, [(1400, Some(0), Some(700)), (1400, Some(200), Some(900))]);
}

#[test]
fn an_empty_query_is_no_rival() {
    let mut params = Params::default();
    (params.mode, params.min_score) = (Some(Mode::Infix), Some(-10));
    (params.best, params.min_margin) = (true, Some(5));
    let queries = batch(&[b"".to_vec(), b"ACGTACGG".to_vec(), b"CCCCCCCCCCCC".to_vec()]);
    let run = Run { params, queries, targets: batch(&[b"TTACTTTAGTT".to_vec()]) };
    let engine = Engine::new(options(Kernel::Auto, 1)).unwrap();
    let margins = |run: &Run| -> Vec<_> {
        run.screen(&engine, true).unwrap().iter().map(|hit| (hit.score, hit.margin)).collect()
    };
    let with_empty = margins(&run);
    let queries = batch(&[b"ACGTACGG".to_vec(), b"CCCCCCCCCCCC".to_vec()]);
    assert!(matches!(with_empty[..], [(score, Some(margin))] if score < 5 && margin > score));
    assert_eq!(with_empty, margins(&Run { queries, ..run }));
}

#[test]
fn the_parameters_reported_for_no_targets_can_be_given_again() {
    let engine = Engine::new(options(Kernel::Auto, 1)).unwrap();
    let (queries, nothing) = (Set::new(batch(&[b"ACGT".to_vec()])), Set::new(batch(&[])));
    let run = Run { params: Params::default(), queries: batch(&[]), targets: batch(&[]) };
    let screen = |params: &Params, streamed: Streamed<'_>| {
        let mut sink = Checked { run: &run, hits: Vec::new() };
        engine.screen(params, &queries, streamed, &mut sink, &Control::default()).unwrap().params
    };
    let mut params = Params::default();
    params.top = Some(1);
    let reported = screen(&params, Streamed::Source(&mut batch(&[])));
    assert_eq!(reported.db_size, Some(1));
    assert_eq!(screen(&params, Streamed::Set(&nothing)), reported);
    assert_eq!(screen(&reported, Streamed::Set(&nothing)), reported);
}

#[test]
fn a_query_whose_exact_letters_cannot_match_is_no_rival() {
    let engine = Engine::new(options(Kernel::Auto, 1)).unwrap();
    for mode in [Mode::Global, Mode::Infix] {
        let mut params = Params::default();
        (params.mode, params.max_edits, params.exact_start) = (Some(mode), Some(30.0), Some(3));
        (params.best, params.strand) = (true, Some(Strands::Forward));
        let queries = batch(&[b"ACGT".to_vec(), b"TTT".to_vec()]);
        let run = Run { params, queries, targets: batch(&[b"ACGT".to_vec()]) };
        let hits = run.screen(&engine, true).unwrap();
        assert_eq!(Vec::from_iter(hits.iter().map(|hit| (hit.score, hit.margin))), [(4, Some(4))]);
    }
}
