//! Seeded random sequences to time a device on.

use std::{ops::Range, time::Instant};

use rand::{RngCore, SeedableRng, rngs::SmallRng};
use swsieve_proto::{Alphabet, Kernel, Mode, Params};

use crate::{
    aligner::{
        alignment::{Edges, Pair},
        prune::Pruning,
    },
    check::cases::encoded,
    device::{Probe, Scan},
    params::scoring::Scoring,
};

/// Longer targets are cut into overlapping windows, as in a run, or a batch would not fill a GPU.
const WINDOW: usize = 8192;

/// The shape of some local alignments.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub alphabet: Alphabet,
    /// `gap_open` and `gap_extend`.
    pub gaps: (i32, i32),
    pub queries: usize,
    pub query_len: usize,
    pub target_len: usize,
    /// For a scan. At 1, every pair's exact score is needed.
    pub threshold: i32,
}

impl Shape {
    /// The BPBC paper's smallest, with our default scoring.
    pub const PAPER: Self = Self {
        alphabet: Alphabet::Dna,
        gaps: (5, 2),
        queries: 1,
        query_len: 128,
        target_len: 1024,
        threshold: 40,
    };
}

pub(super) struct Workload {
    pub shape: Shape,
    pub scoring: Scoring,
    rng: SmallRng,
    /// The code for each random byte.
    codes: [u8; 256],
    /// The queries, and then the targets.
    letters: Vec<u8>,
}

impl Workload {
    pub fn new(shape: Shape) -> Self {
        let mut params = Params::default();
        params.alphabet = Some(shape.alphabet);
        (params.gap_open, params.gap_extend) = (Some(shape.gaps.0), Some(shape.gaps.1));
        let scoring = Scoring::resolve(&mut params, b"").expect("the scoring is a valid one");
        let alphabet: &[u8] = if scoring.dna { b"ACGT" } else { b"ACDEFGHIKLMNPQRSTVWY" };
        let alphabet = encoded(&scoring.target_encoding, alphabet);
        let codes = std::array::from_fn(|byte| alphabet[byte % alphabet.len()]);
        Self { shape, scoring, rng: SmallRng::seed_from_u64(0), codes, letters: Vec::new() }
    }

    fn grow_to(&mut self, length: usize) {
        let start = self.letters.len();
        self.letters.resize(length.max(start), 0);
        self.rng.fill_bytes(&mut self.letters[start..]);
        for letter in &mut self.letters[start..] {
            *letter = self.codes[usize::from(*letter)];
        }
    }

    /// Gives `work` a scan of this many targets.
    pub fn with_scan<T>(
        &mut self,
        targets: usize,
        kernel: Kernel,
        work: impl FnOnce(&Scan<'_>) -> T,
    ) -> T {
        let Shape { queries, query_len, target_len, threshold, .. } = self.shape;
        self.grow_to(queries * query_len + targets * target_len);
        let (queries, codes) = self.letters.split_at(queries * query_len);
        let probes: Vec<_> =
            queries.chunks(query_len).map(|codes| Probe { codes, threshold }).collect();
        let overlap = self.scoring.span(probes[0].codes, threshold);
        let cut = |first: usize| {
            let end = first + target_len;
            (first..end).step_by(WINDOW).map(move |start| start..end.min(start + WINDOW + overlap))
        };
        let windows: Vec<Range<usize>> =
            (0..targets).map(|index| index * target_len).flat_map(cut).collect();
        work(&Scan {
            scoring: &self.scoring,
            mode: Mode::Local,
            kernel,
            probes: &probes,
            codes,
            windows: &windows,
            resident: None,
            contest: None,
            audience: Default::default(),
            pruning: Pruning::OFF,
        })
    }

    /// Gives `work` this many pairs.
    pub fn with_pairs<T>(
        &mut self,
        pairs: usize,
        work: impl FnOnce(&Scoring, &[Pair<'_>]) -> T,
    ) -> T {
        let Shape { query_len, target_len, .. } = self.shape;
        self.grow_to(pairs * (query_len + target_len));
        let pairs: Vec<_> = (self.letters.chunks(query_len + target_len).take(pairs))
            .map(|both| both.split_at(query_len))
            .map(|(query, target)| Pair { query, target, edges: Edges::of(Mode::Local) })
            .collect();
        work(&self.scoring, &pairs)
    }
}

/// The seconds that `work` takes.
pub(super) fn timed<T>(work: impl FnOnce() -> Result<T, String>) -> Result<f64, String> {
    let start = Instant::now();
    work().map(|_| start.elapsed().as_secs_f64())
}
