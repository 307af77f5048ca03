//! Decides which pairs go side by side, and shares the work among threads.

use rayon::prelude::*;
use swsieve_kernels::cpu::pairs::{Member, Steps, bundle::Bundle};

use super::Solver;
use crate::aligner::alignment::Pair;

/// A bundle's steps take 16 bytes a cell, if it has so many.
const MOST_RECORDED_CELLS: usize = 1 << 18;

/// The bits of a sort key that hold a target's length.
const LENGTH_BITS: u32 = 48;

/// Pairs, by index, that are computed in one go.
#[derive(Clone, Copy)]
pub(super) enum Job<'a> {
    Alone(usize),
    /// In order of falling target length.
    Bundle {
        members: &'a [usize],
        narrow: bool,
    },
}

/// What the pairs of a bundle have in common.
#[derive(Clone, Copy)]
struct Class {
    /// Where the query lies in memory, if lanes must share it.
    query: usize,
    narrow: bool,
    local: bool,
    free_target_start: bool,
    /// Queries of one height differ in length by a half at most.
    height: u8,
}

impl Class {
    /// It sorts faster as a number.
    fn number(self) -> u128 {
        let flags = [self.narrow, self.local, self.free_target_start];
        let first = (self.query as u128) << 8 | u128::from(self.height);
        flags.into_iter().fold(first, |number, flag| number << 1 | u128::from(flag))
    }
}

impl Solver<'_> {
    /// Each pair's result. `work` gives one for each pair of a job, in the job's order.
    pub(super) fn run<T: Send>(
        &self,
        pairs: &[Pair<'_>],
        recording: bool,
        work: impl Fn(Job<'_>, &mut Steps, &mut Vec<T>) + Sync,
    ) -> Vec<T> {
        let work_through = |jobs: &[Job<'_>]| {
            let (mut steps, mut results) = (Steps::default(), Vec::new());
            jobs.iter().for_each(|&job| work(job, &mut steps, &mut results));
            results
        };
        if pairs.len() == 1 {
            return work_through(&[Job::Alone(0)]);
        }
        let mut order = Vec::new();
        let jobs = self.plan(pairs, recording, &mut order);
        let cells = pairs.iter().map(|pair| pair.query.len().saturating_mul(pair.target.len()));
        let shares = if self.sizes.worth_sharing(cells.fold(0, usize::saturating_add)) {
            let share = jobs.len().div_ceil(16 * rayon::current_num_threads()).max(1);
            jobs.par_chunks(share).map(work_through).collect()
        } else {
            vec![work_through(&jobs)]
        };
        let mut results: Vec<Option<T>> = pairs.iter().map(|_| None).collect();
        for (&index, result) in order.iter().zip(shares.into_iter().flatten()) {
            results[index] = Some(result);
        }
        results.into_iter().flatten().collect()
    }

    /// The jobs, whose pairs follow one another in `order`.
    fn plan<'a>(
        &self,
        pairs: &[Pair<'_>],
        recording: bool,
        order: &'a mut Vec<usize>,
    ) -> Vec<Job<'a>> {
        let key = |(index, pair): (usize, &Pair<'_>)| {
            let class = self.class(pair, recording).map_or(0, Class::number);
            (((class + 1) << LENGTH_BITS) - 1 - pair.target.len() as u128, index)
        };
        let mut keys: Vec<_> = pairs.iter().enumerate().map(key).collect();
        keys.sort_unstable_by_key(|key| key.0);
        order.extend(keys.iter().map(|key| key.1));

        let (mut jobs, mut order) = (Vec::new(), &order[..]);
        for alike in keys.chunk_by(|a, b| a.0 >> LENGTH_BITS == b.0 >> LENGTH_BITS) {
            let class = self.class(&pairs[alike[0].1], recording);
            let mut waiting;
            (waiting, order) = order.split_at(alike.len());
            while let Some(&longest) = waiting.first() {
                let bundle = class.and_then(|Class { narrow, .. }| {
                    let lanes = self.simd.bytes() / if narrow { 1 } else { 2 };
                    let members = &waiting[..lanes.min(waiting.len())];
                    self.bundle_pays(pairs, members).then_some((members, narrow))
                });
                jobs.push(match bundle {
                    Some((members, narrow)) => Job::Bundle { members, narrow },
                    None => Job::Alone(longest),
                });
                waiting = &waiting[bundle.map_or(1, |(members, _)| members.len())..];
            }
        }
        jobs
    }

    /// Nothing for a pair that no bundle can take.
    fn class(&self, pair: &Pair<'_>, recording: bool) -> Option<Class> {
        let (rows, columns) = (pair.query.len(), pair.target.len());
        let most_cells = if recording { MOST_RECORDED_CELLS } else { usize::MAX };
        if rows == 0 || columns == 0 || rows > self.sizes.bundle_rows || rows * columns > most_cells
        {
            return None;
        }
        let range = self.costs.gain(rows, columns) - self.floor(pair);
        let octave = rows.max(8).ilog2();
        (range <= i16::MAX.into()).then(|| Class {
            query: if self.costs.bases.is_some() { 0 } else { pair.query.as_ptr().addr() },
            narrow: range.max(rows as i64) <= i8::MAX.into(),
            local: pair.edges.local,
            free_target_start: pair.edges.free_target_start,
            height: (2 * octave as usize + (rows.max(8) >> (octave - 1) & 1)) as u8,
        })
    }

    /// Compares rough counts of cycles.
    fn bundle_pays(&self, pairs: &[Pair<'_>], members: &[usize]) -> bool {
        let tile_lanes = self.simd.bytes() / 2;
        let (mut alone, mut height) = (0, 0);
        for &index in members {
            let (rows, columns) = (pairs[index].query.len(), pairs[index].target.len());
            alone += 600 + 8 * rows + columns * (80 + 4 * (rows >> tile_lanes.ilog2()));
            height = rows.max(height);
        }
        1000 + pairs[members[0]].target.len() * (30 + 5 * height) < alone
    }

    /// 0 in local mode; otherwise below every cell, as one gap from the top row reaches each.
    pub(super) fn floor(&self, pair: &Pair<'_>) -> i64 {
        if pair.edges.local {
            return 0;
        }
        let top = self.border(pair.edges.free_target_start, pair.target.len());
        i64::from(top) - self.scoring.gap_cost(pair.query.len()) - 1
    }

    /// The score of the top row or the first column after so many letters.
    pub(super) fn border(&self, free: bool, letters: usize) -> i32 {
        if free { 0 } else { -self.scoring.gap_cost(letters) as i32 }
    }

    /// A member that reports its last cell and nothing else.
    pub(super) fn member<'a>(&self, pair: &Pair<'a>) -> Member<'a> {
        Member {
            query: pair.query,
            target: pair.target,
            floor: self.floor(pair) as i32,
            free_query_start: pair.edges.free_query_start,
            last_column_from: pair.query.len(),
            threshold: i32::MAX,
        }
    }

    /// `first` is any of its pairs.
    pub(super) fn bundle<'a>(
        &'a self,
        members: &'a [Member<'a>],
        first: &Pair<'_>,
        narrow: bool,
    ) -> Bundle<'a> {
        let (local, free_target_start) = (first.edges.local, first.edges.free_target_start);
        Bundle { costs: self.costs, members, narrow, local, free_target_start }
    }
}
