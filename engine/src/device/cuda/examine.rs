//! Puts every kernel that a GPU can run through the comparison with the reference.

use std::collections::BTreeSet;

use swsieve_kernels::cuda::ptx::MODULES;
use swsieve_proto::Kernel;

use super::{Gpu, Transposition};
use crate::check::selftest::Trial;

/// Enough for chance to reach the rarest kernel many times over.
const MOST_SEEDS: u64 = 2000;

impl Gpu {
    /// The entry points that it can run.
    pub fn kernels(&self) -> BTreeSet<String> {
        let modules =
            MODULES.iter().filter(|module| module.architecture() <= self.hardware.newest_ptx);
        modules.flat_map(|module| module.kernels().map(String::from)).collect()
    }

    /// Cards of other sizes try other cases.
    pub(super) fn first_seed(&self) -> u64 {
        u64::from(self.hardware.multiprocessors) * MOST_SEEDS
    }

    /// Tries at least `seeds` random cases with each kind of kernel, in shapes drawn at random and
    /// narrow tiles, and goes on until every entry point has run. Leaves the GPU tuned for that.
    pub fn examine(&mut self, seeds: u64) -> Result<(), String> {
        self.tuning.any_shape = true;
        let mut unused = self.kernels();
        for seed in 0..MOST_SEEDS {
            self.tuning.tile_width = [5, 16, 50][seed as usize % 3];
            self.tuning.transposition =
                [Transposition::Ballot, Transposition::Swap][seed as usize % 2];
            // Now and then, a query with more rows than any group has.
            let (most_targets, longest_query, longest_target) =
                if seed % 8 == 7 { (5, 700, 120) } else { (70, 80, 80) };
            let case = self.first_seed() + seed;
            let trial =
                Trial { seeds: case..case + 1, most_targets, longest_query, longest_target };
            for kernel in [Kernel::Wordwise, Kernel::Bpbc] {
                if seed < seeds || unused.iter().any(|name| name.starts_with(kernel.as_str())) {
                    trial.scan(self, kernel)?;
                }
                if seed < seeds {
                    trial.pairs(self, kernel)?;
                }
            }
            let is_unused = |name| unused.contains(name);
            if seed < seeds / 4 || ["find_bars", "locate_r16"].into_iter().any(is_unused) {
                self.try_contests_and_crops(&trial)?;
            }
            if seed < seeds || unused.iter().any(|name| name.starts_with("rve")) {
                let few =
                    Trial { most_targets: 3, longest_query: 130, longest_target: 40, ..trial };
                few.variants(self, |scoring, variant, pairs| {
                    self.score_expanded(scoring, variant, pairs)
                })?;
            }
            unused = &unused - &self.launched();
            if seed >= seeds && unused.is_empty() {
                return Ok(());
            }
        }
        Err(format!("no case reached {unused:?}"))
    }
}
