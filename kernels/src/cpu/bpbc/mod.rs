//! The circuits on CPU vectors: one target to each bit of a register.

mod planes;
mod sweep;
mod word;

use std::{boxed::Box, vec::Vec};

use planes::{CHUNK, Planes};
use sweep::Sweep;
use word::{Word, WordIsa};

use crate::{
    cell::bpbc::{Circuit, Exact, Filter, Masks, Number, Scheme, StandardFilter, matches},
    cpu::{Interrupt, simd::Simd},
    with_isa,
};

/// The widest [`Filter`] that is compiled in.
const FILTER_PLANES: usize = 9;

/// Whether [`Group::filter`] takes this threshold. [`Group::scores`] takes anything.
pub fn filters(scheme: &Scheme, threshold: u32) -> bool {
    scheme.filters_in(FILTER_PLANES, threshold)
}

/// How many targets a [`Group`] holds.
pub fn lanes(simd: Simd) -> usize {
    8 * simd.bytes()
}

/// Targets that are transposed once for any number of queries. Each costs as much as the longest.
/// All codes are sets of bases, below 16.
pub trait Group<'a>: Send {
    /// Replaces the targets, of which there may be up to [`lanes`], and keeps the buffers.
    fn load(&mut self, targets: &mut dyn Iterator<Item = &'a [u8]>);

    /// Calls `passed` with each lane whose best score against `query` reaches `threshold`, which
    /// must be one that [`filters`].
    fn filter(&mut self, query: &[u8], threshold: u32, passed: &mut dyn FnMut(usize));

    /// The best score of each target against the query of the same index. Scores must fit 30 bits.
    fn scores(&mut self, queries: &mut dyn Iterator<Item = &'a [u8]>) -> Vec<u32>;
}

/// A group of no targets yet.
pub fn group<'a>(simd: Simd, scheme: Scheme, interrupt: Interrupt<'a>) -> Box<dyn Group<'a> + 'a> {
    with_isa!(simd, |isa| {
        Box::new(Vectors {
            isa,
            scheme,
            targets: Planes::new(isa),
            frontier: Vec::new(),
            interrupt,
        })
    })
}

struct Vectors<'a, I: WordIsa> {
    isa: I,
    scheme: Scheme,
    targets: Planes<'a, I>,
    frontier: Vec<I::Word>,
    interrupt: Interrupt<'a>,
}

impl<'a, I: WordIsa> Group<'a> for Vectors<'a, I> {
    fn load(&mut self, targets: &mut dyn Iterator<Item = &'a [u8]>) {
        self.targets.replace(targets);
    }

    fn filter(&mut self, query: &[u8], threshold: u32, passed: &mut dyn FnMut(usize)) {
        let standard = self.scheme == Scheme::STANDARD;
        let lanes = if standard && StandardFilter::<u64, 5>::takes(threshold) {
            self.standard_filter::<5>(query, threshold)
        } else if standard && StandardFilter::<u64, 6>::takes(threshold) {
            self.standard_filter::<6>(query, threshold)
        } else if standard && StandardFilter::<u64, 8>::takes(threshold) {
            self.standard_filter::<8>(query, threshold)
        } else {
            match (self.scheme.filters_in(6, threshold), self.scheme.merges_gaps()) {
                (true, true) => self.masked_filter::<6, true>(query, threshold),
                (true, false) => self.masked_filter::<6, false>(query, threshold),
                (false, true) => self.masked_filter::<FILTER_PLANES, true>(query, threshold),
                (false, false) => self.masked_filter::<FILTER_PLANES, false>(query, threshold),
            }
        };
        // Empty lanes score 0, so they never pass.
        lanes.for_each_lane(passed);
    }

    fn scores(&mut self, queries: &mut dyn Iterator<Item = &'a [u8]>) -> Vec<u32> {
        let mut rows = Planes::new(self.isa);
        rows.replace(queries);
        rows.transpose(0..rows.longest());
        let narrow = match self.scheme.merges_gaps() {
            true => self.exact::<9, true>(&rows).or_else(|| self.exact::<16, true>(&rows)),
            false => self.exact::<9, false>(&rows).or_else(|| self.exact::<16, false>(&rows)),
        };
        narrow.or_else(|| self.exact::<30, false>(&rows)).expect("scores fit 30 bits")
    }
}

impl<I: WordIsa> Vectors<'_, I> {
    fn standard_filter<const B: usize>(&mut self, query: &[u8], threshold: u32) -> I::Word {
        self.shared_query(&StandardFilter::<_, B>::new(self.isa.zero(), threshold), query)
    }

    fn masked_filter<const B: usize, const MERGED: bool>(
        &mut self,
        query: &[u8],
        threshold: u32,
    ) -> I::Word {
        let zero = self.isa.zero();
        let masks = Masks::new(zero, &self.scheme);
        let filter = Filter::<_, B, MERGED>::new(zero, &masks, self.scheme.matched, threshold);
        self.shared_query(&filter, query)
    }

    fn shared_query<const B: usize, C: Circuit<I::Word, B> + Copy>(
        &mut self,
        circuit: &C,
        query: &[u8],
    ) -> C::Tally {
        let mut sweep =
            Sweep::new(self.isa, *circuit, query.len(), &mut self.frontier, self.interrupt);
        let columns = self.targets.longest() + 1;
        for start in (0..columns).step_by(CHUNK) {
            let chunk = start..columns.min(start + CHUNK);
            self.targets.transpose(chunk.clone());
            let matching = self.targets.matching(query);
            let goes_on = sweep.advance(
                chunk.len(),
                #[inline(always)]
                move |row, column| matching[usize::from(query[row] % 16)][column],
            );
            if !goes_on {
                break;
            }
        }
        sweep.tally
    }

    /// The scores, unless one needs more than `B` bits.
    fn exact<const B: usize, const MERGED: bool>(
        &mut self,
        queries: &Planes<'_, I>,
    ) -> Option<Vec<u32>> {
        if !self.scheme.scores_in(B) {
            return None;
        }
        let masks = Masks::new(self.isa.zero(), &self.scheme);
        let circuit = Exact::<_, B, MERGED>(&masks);
        let mut sweep =
            Sweep::new(self.isa, circuit, queries.longest(), &mut self.frontier, self.interrupt);
        let (rows, columns) = (queries.bases(), self.targets.longest());
        for start in (0..columns).step_by(CHUNK) {
            let chunk = start..columns.min(start + CHUNK);
            self.targets.transpose(chunk.clone());
            let letters = self.targets.bases();
            let goes_on = sweep.advance(
                chunk.len(),
                #[inline(always)]
                move |row, column| matches(&letter(rows, row), &letter(letters, column)),
            );
            if !goes_on {
                break;
            }
            let mut overflowed = false;
            sweep.tally.overflowed.for_each_lane(|_| overflowed = true);
            if overflowed {
                return None;
            }
        }
        Some(lane_values(&sweep.tally.score, self.targets.count()))
    }
}

#[inline(always)]
fn letter<W: Copy>([a, c, g, t]: [&[W]; 4], at: usize) -> [W; 4] {
    [a[at], c[at], g[at], t[at]]
}

fn lane_values<W: Word, const B: usize>(number: &Number<W, B>, lanes: usize) -> Vec<u32> {
    let mut values = std::vec![0; lanes];
    for (bit, plane) in number.0.iter().enumerate() {
        plane.for_each_lane(|lane| values[lane] |= 1 << bit);
    }
    values
}
