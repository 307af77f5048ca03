//! The stand-in for the `wordwise_*` kernels.

use swsieve_kernels::CODES;
use swsieve_kernels::cpu::sweep::Mode;
use swsieve_kernels::cuda::abi::{Carry, OVERFLOWED, Pass, Recurrence, WARP, Wordwise, may_end};

use super::StandIn;
use super::scores::Scoring;
use crate::error::Result;
use crate::ops::half::widen;

impl StandIn<'_> {
    pub(super) fn wordwise(&mut self) -> Result {
        // SAFETY: it is a type of `abi`.
        let work: Wordwise = unsafe { self.argument() }?;
        let (scoring, targets) = (self.scoring(&work.recurrence)?, self.targets(&work.bundles)?);
        let targets = &targets[work.first_target as usize..];
        let queries = self.read(work.queries, self.launch.grid[1])?;
        for query in &queries {
            let codes = self.letters(work.recurrence.query_letters, query.letters)?.to_vec();
            let pass = |(target, score)| {
                let score = if score >= work.ceiling { OVERFLOWED } else { score };
                (score >= query.threshold).then_some(Pass { query: query.name, target, score })
            };
            let scores = (work.first_target..).zip(self.scores.of(&scoring, &codes, targets));
            self.append(work.passes, &scores.filter_map(pass).collect::<Vec<_>>())?;
        }

        let in_a_word = if self.launch.kernel.name.contains("16x2") { 2 } else { 1 };
        let in_a_warp = (WARP / work.group * in_a_word) as usize;
        for warp in 0..self.counts.warps as usize / queries.len() {
            let longest = targets.get(warp * in_a_warp).map_or(0, |target| target.len);
            self.count_warps(queries.len() as u32, work.strips, longest, work.group);
        }
        let letters: u64 = targets.iter().map(|target| u64::from(target.len)).sum();
        let carried = u64::from(2 * size_of::<Carry>() as u32 / in_a_word * (work.strips - 1));
        self.count_bytes(letters * queries.len() as u64 * (u64::from(work.strips) + carried));
        Ok(())
    }

    /// What a recurrence stands for, in the words that the kernel's name gives.
    pub(super) fn scoring(&mut self, recurrence: &Recurrence) -> Result<Scoring> {
        let number: fn(u32) -> i32 = match &self.launch.kernel.name {
            name if name.contains("f16x2") => |word| widen(word as u16) as i32,
            name if name.contains("s16x2") => |word| i32::from(word as i16),
            _ => |word| word as i32,
        };
        let words = self.read(recurrence.table, recurrence.target_codes * CODES as u32)?;
        let score = |query, target| number(words[target * CODES + query]);
        let has = |flag| recurrence.may_end & flag != 0;
        Ok(Scoring {
            table: Scoring::table(recurrence.target_codes as usize, score),
            open: number(recurrence.open),
            extend: -number(recurrence.further),
            mode: match [may_end::ANYWHERE, may_end::LAST_COLUMN, may_end::LAST_ROW].map(has) {
                [true, ..] => Mode::Local,
                [_, true, _] => Mode::Overlap,
                [.., true] => Mode::Infix,
                _ => Mode::Global,
            },
        })
    }
}
