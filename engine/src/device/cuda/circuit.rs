//! The bit-sliced kernels: what each can score, and the memory that it takes.

use swsieve_kernels::{
    cell::bpbc::{Circuit as _, Scheme, StandardFilter},
    cuda::abi::Bundles,
};
use swsieve_proto::Mode;

use crate::params::scoring::{Scoring, Substitution};

/// The planes of an exact score. Higher ones are redone in 32 bits.
pub(super) const EXACT_PLANES: u32 = 9;

/// The scoring, if the circuits can take it.
pub(super) fn scheme(scoring: &Scoring, mode: Mode) -> Result<Scheme, String> {
    let (Substitution::Bases { matched, mismatch }, Mode::Local) = (scoring.substitution, mode)
    else {
        return Err(
            "the bpbc kernel takes only DNA, by match and mismatch, in the local mode".into()
        );
    };
    let scheme = Scheme {
        matched: matched.unsigned_abs(),
        mismatched: mismatch.unsigned_abs(),
        open: scoring.gap_open.unsigned_abs(),
        extend: scoring.gap_extend.unsigned_abs(),
    };
    if !scheme.scores_in(EXACT_PLANES as usize) {
        return Err(format!("a GPU's bpbc kernel takes a match below {}", 1 << EXACT_PLANES));
    }
    Ok(scheme)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Family {
    /// The default scoring, wired in.
    Standard,
    /// One gap score for both directions.
    Merged,
    Affine,
}

/// One kernel, and for a filter its threshold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Circuit {
    pub family: Family,
    pub planes: u32,
    pub threshold: Option<u32>,
}

impl Circuit {
    /// Those that can find the pairs that reach `threshold`.
    pub fn all(scheme: &Scheme, threshold: u32) -> Vec<Self> {
        let family = if scheme.merges_gaps() { Family::Merged } else { Family::Affine };
        let standard = *scheme == Scheme::STANDARD;
        let filters = [
            (Family::Standard, 5, standard && StandardFilter::<u32, 5>::takes(threshold)),
            (Family::Standard, 6, standard && StandardFilter::<u32, 6>::takes(threshold)),
            (Family::Standard, 8, standard && StandardFilter::<u32, 8>::takes(threshold)),
            (family, 6, scheme.filters_in(6, threshold)),
            (family, 8, scheme.filters_in(8, threshold)),
        ];
        (filters.into_iter().filter(|filter| filter.2))
            .map(|(family, planes, _)| Self { family, planes, threshold: Some(threshold) })
            .chain([Self { family, planes: EXACT_PLANES, threshold: None }])
            .collect()
    }

    pub fn is_exact(self) -> bool {
        self.threshold.is_none()
    }

    pub fn rows(self) -> u32 {
        if self.planes <= 6 { 4 } else { 2 }
    }

    /// The device memory that a launch takes for each query.
    pub fn bytes_per_query(self, strips: u32, bundles: &Bundles) -> usize {
        4 * (self.carry_words(strips, bundles) + self.tally_words() * bundles.count() as usize)
    }

    pub fn carry_words(self, strips: u32, bundles: &Bundles) -> usize {
        if strips > 1 { 2 * self.planes as usize * bundles.column_count as usize } else { 0 }
    }

    pub fn score_planes(self) -> u32 {
        if self.is_exact() { self.planes } else { 0 }
    }

    pub fn tally_words(self) -> usize {
        1 + self.score_planes() as usize
    }

    pub fn kernel(self) -> String {
        let family = match self.family {
            Family::Standard => "standard",
            Family::Merged => "merged_",
            Family::Affine => "affine_",
        };
        let kind = match (self.family, self.threshold) {
            (Family::Standard, _) => "",
            (_, Some(_)) => "filter",
            (_, None) => "exact",
        };
        format!("bpbc_{family}{kind}_b{}_r{}", self.planes, self.rows())
    }

    /// The score's planes, then the gap score's. A narrower circuit's are the low ones.
    pub fn border(self) -> Vec<u32> {
        let planes = self.planes as usize;
        let mut border = vec![0; 2 * planes];
        if let (Family::Standard, Some(threshold)) = (self.family, self.threshold) {
            let (edge, _) = StandardFilter::<u32, 8>::new(0, threshold).start(0);
            border[..planes].copy_from_slice(&edge.score.0[..planes]);
        }
        border
    }
}
