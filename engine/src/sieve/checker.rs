//! Tries seeds within a band, many to a vector, and makes windows of those that pass.
//!
//! A seed says where an alignment may lie, and most are chance. Each becomes one lane of
//! [`Band`], which fills only the diagonals that the probe's allowed loss can reach. Seeds wait in
//! queues by size, so that the lanes of one call take about the same time.

use swsieve_kernels::cpu::{
    band::{Band, MOST_ALLOWANCE, TILE, Trial},
    words::prefetch,
};
use swsieve_proto::Mode;

use super::{Prices, Probes, Sieve, Sifted, Targets, Window, probes::Probe};

/// So many trials of one size wait for one call of the kernel.
const QUEUE: usize = 256;
/// Lanes seldom fill with probes longer than this. The aligner then does better with a wide band.
const LONGEST_CHECKED: usize = 512;
const WIDEST_FOR_LONGER: usize = 128;

/// A cell that a wanted alignment may pass through.
#[derive(Clone, Copy, Debug)]
pub(super) struct Seed {
    pub probe: u32,
    pub row: u32,
    /// A place in the codes. The alignment holds that letter.
    pub code: usize,
    /// How far the alignment may stray from this diagonal.
    pub slack: u32,
}

impl Seed {
    #[inline]
    pub fn diagonal(&self) -> isize {
        self.code as isize - self.row as isize
    }
}

/// Trials of about one size.
#[derive(Default)]
struct Queue<'a> {
    size: u32,
    rows: usize,
    slack: usize,
    trials: Vec<Trial<'a>>,
    seeds: Vec<Seed>,
}

pub(super) struct Checker<'a> {
    sieve: &'a Sieve<'a>,
    probes: &'a Probes,
    targets: Targets<'a>,
    clips: bool,
    queues: Vec<Queue<'a>>,
    /// The seeds that have passed, each with what its best path leaves of the allowance.
    pub passed: Vec<(Seed, i32)>,
    pub cells: u64,
    pub nanoseconds: f64,
}

fn is_checked(rows: usize, slack: usize) -> bool {
    slack <= rows && (rows <= LONGEST_CHECKED || slack <= WIDEST_FOR_LONGER)
}

impl Sieve<'_> {
    /// What it takes to settle one seed, in parts of up to so many letters.
    pub(super) fn check_price(&self, len: usize, slack: usize, longest: usize) -> f64 {
        let rows = if self.clips() { len.min(longest + 2 * slack + TILE) } else { len };
        if !is_checked(rows, slack) {
            return self.prices.window(len, longest.min(len + 2 * slack));
        }
        let cell = if self.letters.losses.are_bases { 2.5 / self.prices.lanes } else { 0.5 };
        4.0 + (rows + slack) as f64 * 0.15 + (rows * (2 * slack + 1)) as f64 * cell
    }
}

impl<'a> Checker<'a> {
    /// With `clips`, a path may leave out a probe's ends.
    pub fn new(
        sieve: &'a Sieve<'a>,
        probes: &'a Probes,
        targets: Targets<'a>,
        clips: bool,
    ) -> Self {
        let (queues, passed) = Default::default();
        Self { sieve, probes, targets, clips, queues, passed, cells: 0, nanoseconds: 0.0 }
    }

    /// It passes if its band has a path that reaches the probe's threshold, and perhaps otherwise.
    #[inline(always)]
    pub fn check(&mut self, seed: Seed, probe: Probe) {
        let slack = seed.slack as usize;
        let (query, rows) = (self.probes.tiles(probe), probe.len as usize);
        let trial = Trial { query, diagonal: seed.diagonal(), allowance: probe.loss + 1 };
        if self.clips && rows > self.targets.longest + 2 * slack + TILE {
            self.check_facing_rows(seed, trial, probe.threshold);
        } else {
            self.enqueue(seed, trial, rows);
        }
    }

    /// Of a probe that is longer than any part, only the rows that face this part count.
    #[inline(never)]
    fn check_facing_rows(&mut self, seed: Seed, whole: Trial<'a>, threshold: i32) {
        let Some(part) = self.targets.part_at(seed.code) else { return };
        let (part, row, slack) =
            (&self.targets.parts[part], seed.row as usize, seed.slack as usize);
        let first = row.saturating_sub(seed.code - part.start + slack) / TILE;
        let end = (row + part.end - seed.code + slack).div_ceil(TILE).min(whole.query.len());
        let query = &whole.query[first..end];
        let best: i32 =
            query.as_flattened().iter().map(|&code| self.sieve.letters.clipped(code)).sum();
        let diagonal = whole.diagonal + (first * TILE) as isize;
        self.enqueue(
            seed,
            Trial { query, diagonal, allowance: best - threshold + 1 },
            query.len() * TILE,
        );
    }

    #[inline(always)]
    pub fn enqueue(&mut self, seed: Seed, trial: Trial<'a>, rows: usize) {
        let slack = seed.slack as usize;
        if trial.allowance < 1 {
            return;
        } else if trial.allowance > MOST_ALLOWANCE || !is_checked(rows, slack) {
            self.nanoseconds += Prices::SORT;
            return self.passed.push((seed, 1));
        }
        let is_wide = trial.allowance > i8::MAX.into();
        let size = (rows * rows).ilog2() << 8 | (2 * slack + 1).ilog2() << 1 | u32::from(is_wide);
        let place = self.queues.iter().position(|queue| queue.size == size).unwrap_or_else(|| {
            self.queues.push(Queue { size, ..Queue::default() });
            self.queues.len() - 1
        });
        let queue = &mut self.queues[place];
        (queue.rows, queue.slack) = (queue.rows.max(rows), queue.slack.max(slack));
        prefetch(trial.query, 0);
        queue.trials.push(trial);
        queue.seeds.push(seed);
        if queue.trials.len() == QUEUE {
            self.run(place);
        }
    }

    #[inline(never)]
    fn run(&mut self, queue: usize) {
        let (sieve, Queue { rows, slack, trials, seeds, .. }) =
            (self.sieve, &mut self.queues[queue]);
        if sieve.audience.is_gone() {
            seeds.clear();
            return trials.clear();
        }
        let (losses, codes, earlier) =
            (&sieve.letters.losses, self.targets.codes, self.passed.len());
        let mut left = Vec::with_capacity(trials.len());
        Band { losses, codes, local: self.clips, rows: *rows, slack: *slack }
            .run(sieve.simd, trials, &mut left);
        self.cells += (trials.len() * *rows * (2 * *slack + 1)) as u64;
        self.nanoseconds += trials.len() as f64 * sieve.check_price(*rows, *slack, usize::MAX / 2);
        self.passed.extend(seeds.drain(..).zip(left).filter(|&(_, left)| left > 0));
        self.nanoseconds += (self.passed.len() - earlier) as f64 * Prices::SORT;
        trials.clear();
    }

    pub fn flush(&mut self) {
        for queue in 0..self.queues.len() {
            if !self.queues[queue].trials.is_empty() {
                self.run(queue);
            }
        }
    }

    /// Merges the passed seeds' windows, and refuses the queries that have more than a scan costs.
    /// Once the audience is gone, seeds may have been left out, so it refuses them all.
    pub fn finish(
        mut self,
        mut refused: Vec<u32>,
        is_by_identity: impl Fn(usize) -> bool,
    ) -> Sifted {
        self.flush();
        if self.sieve.audience.is_gone() {
            let refused = (0..self.probes.queries() as u32).collect();
            return Sifted { refused, ..Sifted::default() };
        }
        let (prices, probes, targets) = (self.sieve.prices, self.probes, self.targets);
        let window = |(seed, _): &(Seed, i32)| {
            let (part, query) = (targets.part_at(seed.code)?, probes.query(seed.probe));
            let (mut codes, slack) = (targets.parts[part].clone(), seed.slack as isize);
            if self.sieve.mode != Mode::Global {
                let end = seed.diagonal() + probes.get(seed.probe).len as isize + slack;
                codes = (seed.diagonal() - slack).max(codes.start as isize) as usize
                    ..codes.end.min(end as usize);
            }
            let strand = (seed.probe - probes.of(query).start) as u8;
            Some(Window {
                query: query as u32,
                strand,
                part: part as u32,
                codes,
                is_by_identity: is_by_identity(query),
            })
        };
        let mut windows: Vec<_> = self.passed.iter().filter_map(window).collect();
        windows.sort_unstable_by_key(|window| (window.query, window.strand, window.codes.start));
        windows.dedup_by(|next, last| {
            let is_joined = (next.query, next.strand, next.part)
                == (last.query, last.strand, last.part)
                && next.codes.start <= last.codes.end;
            last.codes.end =
                if is_joined { last.codes.end.max(next.codes.end) } else { last.codes.end };
            is_joined
        });

        for own in windows.chunk_by(|a, b| a.query == b.query).filter(|_| !prices.is_forced) {
            let len = probes.shape(own[0].query as usize).len as usize;
            let price = prices.window(len, own.iter().map(|window| window.codes.len()).sum());
            if price > prices.scan(len, (probes.strands * targets.letters) as f64) {
                refused.push(own[0].query);
            }
        }
        refused.sort_unstable();
        refused.dedup();
        windows.retain(|window| refused.binary_search(&window.query).is_err());
        Sifted { windows, refused, cells: self.cells, nanoseconds: self.nanoseconds }
    }

    /// Checks those of one probe's grams that have `least` within their slack, themselves included.
    /// The lowest diagonal of each wanted alignment is among them. They are in order of diagonal and place.
    pub fn check_crowded(&mut self, grams: &[Seed], least: usize) {
        let (mut diagonal, mut part_end) = (isize::MIN, 0);
        for run in grams.windows(least) {
            let first = run[0];
            let is_new = first.diagonal() != diagonal || first.code >= part_end;
            if is_new
                && run[least - 1].diagonal() - first.diagonal() <= first.slack as isize
                && let Some(part) = self.targets.part_at(first.code)
            {
                (diagonal, part_end) = (first.diagonal(), self.targets.parts[part].end);
                self.check(first, self.probes.get(first.probe));
            }
        }
    }
}
