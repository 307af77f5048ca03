//! The stand-in for the `bpbc_*` kernels.

use swsieve_kernels::cell::bpbc::Scheme;
use swsieve_kernels::cpu::sweep::Mode;
use swsieve_kernels::cuda::abi::{Quad, Sliced, WARP};

use super::StandIn;
use super::scores::Scoring;
use crate::error::Result;

/// The word that has bit k set if `test` holds for item k.
fn word<T>(items: &[T], test: impl Fn(&T) -> bool) -> u32 {
    items.iter().rev().fold(0, |word, item| word << 1 | u32::from(test(item)))
}

impl StandIn<'_> {
    /// Leaves listed pairs to the interpreter.
    pub(super) fn bpbc(&mut self) -> Result<bool> {
        // SAFETY: it is a type of `abi`.
        let work: Sliced = unsafe { self.argument() }?;
        if work.paired == 1 {
            return Ok(false);
        }
        let (planes, is_exact) = (self.named('b')?, self.launch.kernel.name.contains("exact"));
        let (scoring, targets) = (self.sliced_scoring(planes), self.targets(&work.bundles)?);
        let (flagged, score_planes) =
            if is_exact { (1 << planes, planes) } else { (work.threshold, 0) };
        for (place, query) in (0..).zip(self.read(work.queries, work.query_count)?) {
            let rows = self.read(work.query_planes.at(query.letters.start), query.letters.len)?;
            let code = |Quad(bases): &Quad| word(bases, |&lanes| lanes != 0) as u8;
            let codes: Vec<u8> = rows.iter().map(code).collect();
            let scores = self.scores.of(&scoring, &codes, &targets);
            for (bundle, scores) in (0..).zip(scores.chunks(WARP as usize)) {
                let plane = |plane| word(scores, |&score| score.max(0) >> plane & 1 == 1);
                let mut tally = vec![word(scores, |&score| score >= flagged as i32)];
                tally.extend((0..score_planes).map(plane));
                let task = bundle * work.query_count + place;
                self.write(work.tallies.at(task * (1 + score_planes)), &tally)?;
            }
        }

        let bundles = self.read(work.bundles.bundles, work.bundles.count())?;
        for warp in 0..self.counts.warps as u32 {
            let bundle = bundles.get((warp * (WARP / work.group) / work.query_count) as usize);
            self.count_warps(1, work.strips, bundle.map_or(0, |columns| columns.len), work.group);
        }
        let a_column = size_of::<Quad>() as u32 * work.strips + 16 * planes * (work.strips - 1);
        let columns = u64::from(work.bundles.column_count) * u64::from(work.query_count);
        self.count_bytes(columns * u64::from(a_column));
        Ok(true)
    }

    /// The default scoring, unless the argument ends with the `Masks` of another.
    fn sliced_scoring(&self, planes: u32) -> Scoring {
        let masks = self.launch.parameters[size_of::<Sliced>()..].as_chunks::<4>().0;
        let number = |planes: &[[u8; 4]]| word(planes, |plane| plane[0] != 0);
        let scheme = match masks.chunks(planes as usize).map(number).collect::<Vec<_>>()[..] {
            [matched, inverted, open, extend] => {
                Scheme { matched, mismatched: inverted ^ ((1 << planes) - 1), open, extend }
            }
            _ => Scheme::STANDARD,
        };
        let score = |query: usize, target: usize| match query & target {
            0 => -(scheme.mismatched as i32),
            _ => scheme.matched as i32,
        };
        let (open, extend) = (scheme.open as i32, scheme.extend as i32);
        Scoring { table: Scoring::table(9, score), open, extend, mode: Mode::Local }
    }
}
