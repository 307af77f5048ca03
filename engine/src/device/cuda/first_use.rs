//! Puts each kernel through a trial against the CPU, before the first results that it gave are used.
//!
//! A real batch would be a poor trial, as nearly all its pairs are rejected. So the trial has the
//! batch's scoring and mode, but related sequences: half pass, and the query takes several strips.

use std::{collections::BTreeSet, ops::Range, sync::Mutex};

use swsieve_kernels::cell::rve::Variant;
use swsieve_proto::{Kernel, Mode, Side};

use super::{
    Fault, Gpu, Job,
    circuit::{self, Circuit},
    modules,
    spot::{judge, same, scores_on_the_cpu},
};
use crate::{
    aligner::{
        alignment::{Edges, Pair},
        prune::Pruning,
    },
    check::cases::{Cases, encoded},
    device::{Contest, Entrant, Probe, Scan},
    lock,
    params::scoring::{SCORE_LIMIT, Scoring},
};

pub(super) type Names = BTreeSet<String>;

/// The kernels that have passed.
#[derive(Default)]
pub(super) struct Trusted(Mutex<Names>);

/// The letters of a scan's query. Shorter ones are tried if the kernel's words cannot hold the scores.
const SCANNED_ROWS: [usize; 4] = [140, 36, 8, 1];
/// A bundle, and a part of another.
const SCANNED_TARGETS: usize = 35;
/// The letters of a listed pair: more than a strip, and more than a tile.
const LISTED_LETTERS: usize = 530;

/// How a kernel is put to work. Those with no trial of their own take part in the others'.
#[derive(Clone, Copy, PartialEq)]
enum Trial {
    Scan,
    Contest,
    Tiles,
    Locate,
    Expanded(Variant),
}

impl Trial {
    fn of(name: &str) -> Option<Self> {
        let family = name.rsplit_once('_').map_or(name, |(family, _)| family);
        Some(match name.split('_').next()? {
            "wordwise" | "bpbc" => Self::Scan,
            "tiles" => Self::Tiles,
            "locate" => Self::Locate,
            _ if name == "keep_passes" => Self::Contest,
            _ => Self::Expanded(Variant::ALL.into_iter().find(|variant| variant.name() == family)?),
        })
    }
}

/// A query, and targets that hold mutated parts of it.
struct Family<'a> {
    scoring: &'a Scoring,
    mode: Mode,
    query: Vec<u8>,
    codes: Vec<u8>,
    windows: Vec<Range<usize>>,
}

impl<'a> Family<'a> {
    fn new(scoring: &'a Scoring, mode: Mode, rows: usize, targets: usize) -> Self {
        let step = scoring.highest.max(-scoring.lowest).max(scoring.gap_open + scoring.gap_extend);
        let rows = rows.min((SCORE_LIMIT / 4 / i64::from(step.max(1))) as usize).max(1);
        let mut cases = Cases::of(scoring);
        let query = [cases.letters(rows)];
        let (mut codes, mut windows) = (Vec::new(), Vec::new());
        for target in 0..targets {
            let letters = match target {
                0 => [cases.mutated(&query[0]), cases.letters(1 + rows / 8)].concat(),
                _ => cases.target(&query, (rows * target).div_ceil(targets)),
            };
            windows.push(codes.len()..codes.len() + letters.len());
            codes.extend(encoded(&scoring.target_encoding, &letters));
        }
        let query = encoded(scoring.query_encoding(false), &query[0]);
        Self { scoring, mode, query, codes, windows }
    }

    /// Its pairs, and their scores.
    fn scored(&self) -> Result<(Vec<Pair<'_>>, Vec<i32>), String> {
        let (query, edges) = (&self.query[..], Edges::of(self.mode));
        let pair =
            |window: &Range<usize>| Pair { query, target: &self.codes[window.clone()], edges };
        let pairs: Vec<_> = self.windows.iter().map(pair).collect();
        let scores = scores_on_the_cpu(self.scoring, self.mode, &pairs)?;
        Ok((pairs, scores))
    }

    /// One that half the targets reach, or the nearest that the kernel takes if it is a filter.
    fn threshold(&self, name: &str, scores: &[i32]) -> i32 {
        let mut sorted = scores.to_vec();
        let middle = *sorted.select_nth_unstable(scores.len() / 2).1;
        let has_floor = matches!(self.mode, Mode::Local | Mode::Overlap);
        let middle = if has_floor { middle.max(1) } else { middle };
        let scheme = circuit::scheme(self.scoring, self.mode).ok();
        let Some(scheme) = scheme.filter(|_| name.starts_with("bpbc")) else { return middle };
        let suits = |&threshold: &i32| {
            Circuit::all(&scheme, threshold.cast_unsigned()).iter().any(|one| one.kernel() == name)
        };
        let highest = 1 << circuit::EXACT_PLANES;
        (1..=middle.min(highest)).rev().chain(middle..highest).find(suits).unwrap_or(middle)
    }
}

impl Gpu {
    /// Tries those of a job's kernels that are new.
    pub(super) fn try_first_uses(
        &self,
        scoring: &Scoring,
        mode: Mode,
        used: &Names,
    ) -> Result<(), String> {
        let is_trusted = |name: &String| lock(&self.trusted.0).contains(name);
        let scanner = used.iter().find(|name| Trial::of(name) == Some(Trial::Scan));
        for name in used.iter().filter(|name| !is_trusted(name)) {
            let launched = match (Trial::of(name), scanner) {
                (None, _) | (Some(Trial::Contest), None) => continue,
                (Some(Trial::Contest), Some(scanner)) => {
                    self.try_scan(scoring, mode, scanner, true)
                }
                (Some(Trial::Scan), _) => self.try_scan(scoring, mode, name, false),
                (Some(trial), _) => self.try_pairs(scoring, mode, trial),
            };
            let launched = launched.map_err(|fault| format!("in the trial of {name}, {fault}"))?;
            let passed = launched.into_iter().filter(|one| one == name || Trial::of(one).is_none());
            lock(&self.trusted.0).extend(passed);
        }
        Ok(())
    }

    /// The kernels that have passed a trial.
    #[cfg(test)]
    pub fn trusted(&self) -> Names {
        lock(&self.trusted.0).clone()
    }

    /// For a test whose tiny budget or tiles would make trials slow.
    #[cfg(test)]
    pub(super) fn skip_trials(&self) {
        *lock(&self.trusted.0) = self.kernels();
    }

    /// Loads the modules of a screen and tries one kernel, so that a card that cannot work is known at once.
    pub(super) fn warm_up(&self) -> Result<(), String> {
        let scoring = Scoring::bases(2, -3, (5, 2), true);
        self.untried(&scoring, Mode::Local, Kernel::Auto, |job| {
            job.queue.modules.load_usual(self.hardware.newest_ptx)
        })?;
        self.try_first_uses(&scoring, Mode::Local, &["bpbc_standard_b6_r4".into()].into())
    }

    /// Does a job that starts no trial, and gives the kernels that it launched.
    fn untried<T>(
        &self,
        scoring: &Scoring,
        mode: Mode,
        kernel: Kernel,
        work: impl Fn(&mut Job<'_>) -> Result<T, Fault>,
    ) -> Result<(T, Names), String> {
        self.attempt(self.lease(), scoring, mode, kernel, Default::default(), |job, _| work(job))
    }

    fn try_scan(
        &self,
        scoring: &Scoring,
        mode: Mode,
        name: &str,
        is_contested: bool,
    ) -> Result<Names, String> {
        let kernel = if name.starts_with("bpbc") { Kernel::Bpbc } else { Kernel::Wordwise };
        for rows in SCANNED_ROWS {
            let family = Family::new(scoring, mode, rows, SCANNED_TARGETS);
            let (_, scores) = family.scored()?;
            let entrants = &[Entrant { query: 0, bonus: 0, least_hit: i32::MAX }];
            let targets: Vec<u32> = (0..SCANNED_TARGETS as u32).collect();
            let contest = Contest { side: Side::Queries, places: 3, entrants, targets: &targets };
            let scan = Scan {
                scoring,
                mode,
                kernel,
                probes: &[Probe {
                    codes: &family.query,
                    threshold: family.threshold(name, &scores),
                }],
                codes: &family.codes,
                windows: &family.windows,
                resident: None,
                contest: is_contested.then_some(contest),
                audience: Default::default(),
                pruning: Pruning::OFF,
            };
            let (scored, launched) = self.untried(scoring, mode, kernel, |job| {
                job.only = modules::kernel_named(name);
                job.scan(&scan, &self.sort(&scan, job.budget)?, None)
            })?;
            for (window, score) in scores.into_iter().enumerate() {
                judge(&scan, &scored.results, (0, window), score)?;
            }
            if launched.contains(name) {
                return Ok(launched);
            }
        }
        Ok(Names::new())
    }

    fn try_pairs(&self, scoring: &Scoring, mode: Mode, trial: Trial) -> Result<Names, String> {
        let rows =
            if matches!(trial, Trial::Expanded(_)) { SCANNED_ROWS[0] } else { LISTED_LETTERS };
        let family = Family::new(scoring, mode, rows, 3);
        let (mut pairs, mut scores) = family.scored()?;
        if trial == Trial::Locate {
            (pairs, scores) = pairs.into_iter().zip(scores).filter(|&(_, score)| score > 0).unzip();
        }
        let (given, launched) =
            self.untried(scoring, mode, Kernel::Wordwise, |job| match trial {
                Trial::Expanded(variant) => job.score_expanded(variant, &pairs),
                // A crop must hold the whole score.
                Trial::Locate => {
                    let crops = job.locate(&pairs, &scores)?;
                    let cropped: Vec<_> =
                        crops.iter().zip(&pairs).map(|(crop, pair)| crop.of(pair)).collect();
                    scores_on_the_cpu(scoring, mode, &cropped).map_err(Fault::new)
                }
                _ => Ok(job.score_pairs(&pairs, Pruning::OFF)?.results),
            })?;
        given.into_iter().zip(scores).try_for_each(|(given, score)| same(given, score))?;
        Ok(launched)
    }
}
