//! Finds the few windows that can hold a hit, without filling the matrices.
//!
//! A bound (`pieces` or `grams`) says which words of a target any wanted alignment must hold. A
//! `table` of the queries' words, or an `index` of the targets', finds where they occur. The
//! `checker` tries each such seed in a narrow band, and makes windows of those that pass. The `plan`
//! chooses among them by cost. The manual's page on the sieve proves each bound.

mod checker;
mod crowds;
mod estimate;
mod grams;
mod guess;
mod index;
mod large;
mod letters;
mod lookup;
mod method;
mod pieces;
mod plan;
mod prices;
mod probes;
mod table;
mod tables;
#[cfg(test)]
pub(crate) mod tests;

use std::ops::Range;

pub(crate) use grams::Identity;
pub(crate) use guess::Guess;
pub(crate) use index::WordIndex;
use letters::Letters;
pub(crate) use plan::{Planner, TablePlan};
pub(crate) use prices::Prices;
pub(crate) use probes::Probes;
use swsieve_kernels::cpu::simd::Simd;
use swsieve_proto::Mode;
pub(crate) use tables::Tables;

use crate::{params::scoring::Scoring, schedule::control::Audience};

/// What the bounds follow from, beside each query's threshold.
pub(crate) struct Sieve<'a> {
    pub scoring: &'a Scoring,
    pub mode: Mode,
    /// Set if pairs may be skipped because no alignment of theirs has it.
    pub identity: Option<Identity>,
    pub prices: Prices,
    pub simd: Simd,
    pub audience: Audience<'a>,
    letters: Letters,
    #[cfg(test)]
    fault: Option<tests::Fault>,
}

/// The letters that are searched.
#[derive(Clone, Copy)]
pub(crate) struct Targets<'a> {
    pub codes: &'a [u8],
    /// Ranges of the codes in rising order, none of them empty. No alignment leaves one.
    pub parts: &'a [Range<usize>],
    /// The letters of all parts, and of the longest.
    pub letters: usize,
    pub longest: usize,
}

/// Where one strand of a query may have a wanted alignment.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Window {
    /// Places among the [`Probes`] and the parts.
    pub query: u32,
    pub strand: u8,
    pub part: u32,
    pub codes: Range<usize>,
    /// If set, the pair's windows hold only its alignments of the wanted identity. Otherwise they
    /// hold all that reach the threshold.
    pub is_by_identity: bool,
}

#[derive(Default)]
pub(crate) struct Sifted {
    /// By query, strand and place. Those of one probe do not overlap.
    pub windows: Vec<Window>,
    /// The queries that it says nothing of, since no bound holds or none pays.
    pub refused: Vec<u32>,
    /// Cells that were computed.
    pub cells: u64,
    /// What it all took, by its [`Prices`].
    pub nanoseconds: f64,
}

impl<'a> Sieve<'a> {
    pub fn new(
        scoring: &'a Scoring,
        mode: Mode,
        prices: Prices,
        simd: Simd,
        audience: Audience<'a>,
    ) -> Self {
        let letters = Letters::new(scoring);
        Self {
            scoring,
            mode,
            identity: None,
            prices,
            simd,
            audience,
            letters,
            #[cfg(test)]
            fault: None,
        }
    }

    /// Whether an alignment may leave out the query's ends. One in `overlap` is a local one too,
    /// and one in `global` is one in `infix`.
    fn clips(&self) -> bool {
        matches!(self.mode, Mode::Local | Mode::Overlap)
    }

    /// How far a path that loses so much can stray from any of its diagonals.
    fn slack(&self, loss: i32) -> usize {
        let slack = self.scoring.deletions(loss.into());
        #[cfg(test)]
        let slack = slack.saturating_sub(usize::from(self.fault == Some(tests::Fault::Slack)));
        slack
    }
}

impl Targets<'_> {
    /// The part that holds a code.
    #[inline]
    fn part_at(&self, code: usize) -> Option<usize> {
        let part = self.parts.partition_point(|part| part.end <= code);
        self.parts.get(part).is_some_and(|part| part.start <= code).then_some(part)
    }
}
