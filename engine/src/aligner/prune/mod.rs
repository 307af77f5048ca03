//! Leaves out the tiles of a long pair that provably hold no best path.
//!
//! A [`guess`] gives a score that is surely reached. A [`bound`] says how much a path can still
//! gain from a cell. A cell is live if the two leave room for it, and the [`sweep`] follows the
//! live cells. Where some steps are sure, the pair first falls into [`segments`].
//! docs/long-sequences.md has the proofs.

mod band;
mod bound;
mod guess;
mod seeds;
mod segments;
mod sweep;
#[cfg(test)]
mod tests;

use bound::Bound;
use seeds::Seeds;
pub(crate) use seeds::prefers_reverse;
pub(super) use sweep::Sweep;
use swsieve_kernels::cpu::pairs::Keep;

use super::{Solver, alignment::Pair, watch::Watch};
use crate::{Prune, device::fleet::Usage};

/// With a shorter side, a pair takes less time to fill than to prune.
const LEAST_SIDE: usize = 1000;
/// A local matrix starts in 8 bits, and is quicker to fill.
const LEAST_LOCAL_SIDE: usize = 1500;

/// Whether to prune, and where to account for it.
#[derive(Clone, Copy)]
pub(crate) struct Pruning<'a> {
    pub prune: Prune,
    /// The caller counts whole matrices there, and pruning takes off what it spares.
    pub usage: Option<&'a Usage>,
}

impl Pruning<'_> {
    pub const OFF: Self = Self::uncounted(Prune::Off);

    pub const fn uncounted(prune: Prune) -> Self {
        Self { prune, usage: None }
    }

    /// Counts cells that were filled beside the matrices.
    pub fn fill(&self, cells: usize) {
        if let Some(usage) = self.usage {
            usage.fill(cells as u64);
        }
    }

    /// Counts cells of the matrices that were left out.
    pub fn spare(&self, cells: usize) {
        if let Some(usage) = self.usage {
            usage.spare(cells as u64);
        }
    }

    /// Counts nothing of work that fails, since that is done again.
    pub fn if_ok<T, E>(&self, work: impl FnOnce(Pruning<'_>) -> Result<T, E>) -> Result<T, E> {
        let counted = Usage::default();
        let done = work(Pruning { usage: Some(&counted), ..*self })?;
        if let Some(usage) = self.usage {
            usage.add(&counted);
        }
        Ok(done)
    }

    /// Whether a pair is worth a look.
    pub fn suits(&self, pair: &Pair<'_>) -> bool {
        let least = match self.prune {
            Prune::Auto if pair.edges.local => LEAST_LOCAL_SIDE,
            Prune::Auto => LEAST_SIDE,
            Prune::On => 1,
            Prune::Off => return false,
        };
        pair.query.len().min(pair.target.len()) >= least
    }
}

impl Solver<'_> {
    /// What tells a pair's live cells, unless pruning is off or would not pay.
    pub(super) fn bound(&self, pair: &Pair<'_>, watch: &Watch) -> Option<Bound> {
        if !self.pruning.suits(pair) {
            return None;
        }
        let seeds = Seeds::find(self.scoring, pair.query, pair.target);
        let mut least = i64::from(watch.threshold(0));
        if watch.keep == Keep::Best {
            least = least.max(self.guess(pair, &seeds));
        }
        let bound = Bound::new(self.scoring, pair, &seeds, least);
        let pays = 4 * bound.spread() < 3 * pair.query.len().min(pair.target.len());
        (pays || self.pruning.prune == Prune::On).then_some(bound)
    }

    /// A score that the pair's best end is sure to reach, if it is long enough to be worth finding.
    pub(super) fn surely_reached(&self, pair: &Pair<'_>) -> Option<i32> {
        let seeds = || Seeds::find(self.scoring, pair.query, pair.target);
        let guess = self.pruning.suits(pair).then(|| self.guess(pair, &seeds()))?;
        Some(guess.max(self.floor(pair)) as i32)
    }
}
