//! Cuts a global pair of DNA at steps that every best path takes, into segments that align apart.
//!
//! A path that misses a step of the guess leaves its anchors somewhere before and rejoins them
//! somewhere after. On the way it has an edit in each seed that occurs nowhere but on an anchor. If
//! that costs more than the guess loses, wherever the detour starts and ends, the path is not best.

use std::ops::Range;

use swsieve_proto::Mode;

use super::{
    bound::{is_plain, seed_loss, sums_from},
    guess::{Anchor, Cell},
    seeds::Seeds,
};
use crate::{
    Error,
    aligner::{
        Sizes, Solver,
        alignment::{Alignment, Edges, End, Op, Pair},
    },
};

/// Query letters over which the guess scores less than a match for each.
struct Loss {
    rows: Range<usize>,
    amount: i64,
}

/// The segments of a pair, each with the number of plain matches that follow it.
pub(in crate::aligner) struct Segments<'a> {
    pairs: Vec<Pair<'a>>,
    matches: Vec<usize>,
}

impl Solver<'_> {
    /// Nothing, if no step is sure.
    pub(in crate::aligner) fn segments<'a>(&self, pair: &Pair<'a>) -> Option<Segments<'a>> {
        if !self.sizes.cuts || pair.edges != Edges::of(Mode::Global) || !self.pruning.suits(pair) {
            return None;
        }
        let toll = seed_loss(self.scoring).filter(|&toll| toll > 0)?;
        let seeds = Seeds::find(self.scoring, pair.query, pair.target);
        let (chain, stretches) = self.chained(pair, &seeds)?;
        let losses = self.losses(pair, &chain, &stretches);
        let runs = sure_runs(&chain, &losses, &tolls(pair, &seeds, &chain, toll), seeds.length);
        if runs.is_empty() {
            return None;
        }
        let starts = [(0, 0)].into_iter().chain(runs.iter().map(|run| run.1));
        let ends = runs.iter().map(|run| run.0).chain([(pair.query.len(), pair.target.len())]);
        let segment = |(start, end): (Cell, Cell)| Pair {
            query: &pair.query[start.0..end.0],
            target: &pair.target[start.1..end.1],
            edges: pair.edges,
        };
        let pairs: Vec<_> = starts.zip(ends).map(segment).collect();
        let cells = |pair: &Pair<'_>| pair.query.len() * pair.target.len();
        self.pruning.spare(cells(pair) - pairs.iter().map(cells).sum::<usize>());
        let matches = runs.iter().map(|(start, end)| end.0 - start.0).chain([0]).collect();
        Some(Segments { pairs, matches })
    }

    pub(in crate::aligner) fn score_segments(&self, segments: &Segments<'_>) -> Result<i32, Error> {
        Ok(self.joined_score(segments, self.uncutting().ends(&segments.pairs)?.into_iter()))
    }

    pub(in crate::aligner) fn align_segments(
        &self,
        pair: &Pair<'_>,
        segments: &Segments<'_>,
    ) -> Result<Alignment, Error> {
        let paths = self.uncutting().align(&segments.pairs, None)?;
        let score = self.joined_score(segments, paths.iter().map(|path| path.end));
        let end = End { score, query_end: pair.query.len(), target_end: pair.target.len() };
        let mut whole = Alignment::ending_at(end);
        for (path, &matches) in paths.iter().zip(&segments.matches).rev() {
            whole.step_back(Op::Match, matches);
            path.runs.iter().rev().for_each(|&(op, length)| whole.step_back(op, length));
        }
        Ok(whole.finish(pair.edges))
    }

    fn uncutting(&self) -> Self {
        Self { sizes: Sizes { cuts: false, ..self.sizes }, ..*self }
    }

    fn joined_score(&self, segments: &Segments<'_>, ends: impl Iterator<Item = End>) -> i32 {
        let parts = ends.zip(&segments.matches);
        parts.map(|(end, &matches)| end.score + matches as i32 * self.scoring.highest).sum()
    }

    /// Each stretch, and each mismatch in an anchor, in order.
    fn losses(&self, pair: &Pair<'_>, chain: &[Anchor], stretches: &[i64]) -> Vec<Loss> {
        let (matched, mut losses, mut row) = (i64::from(self.scoring.highest), Vec::new(), 0);
        for (index, score) in stretches.iter().enumerate() {
            let anchor = chain.get(index);
            let rows = row..anchor.map_or(pair.query.len(), |anchor| anchor.start.0);
            losses.push(Loss { amount: matched * rows.len() as i64 - score, rows });
            let Some(anchor) = anchor else { break };
            row = anchor.end().0;
            let steps = pair.query[anchor.start.0..row].iter().zip(&pair.target[anchor.start.1..]);
            for (at, (&query, &target)) in (anchor.start.0..).zip(steps) {
                if query & target == 0 {
                    let amount = matched - i64::from(self.scoring.score(query, target));
                    losses.push(Loss { rows: at..at + 1, amount });
                }
            }
        }
        losses
    }
}

/// What a path that shares no step with an anchor loses, from each seed on.
fn tolls(pair: &Pair<'_>, seeds: &Seeds, chain: &[Anchor], toll: i64) -> Vec<i64> {
    // For each seed, its known places, and those of them that start on an anchor.
    let (mut places, mut anchors) = (vec![(0u8, 0u8); seeds.occurs.len()], chain.iter().peekable());
    for &(row, column) in &seeds.matches {
        while anchors.next_if(|anchor| anchor.end().1 <= column).is_some() {}
        let holds = |anchor: &&Anchor| {
            anchor.start.1 <= column && anchor.start.0 + column == anchor.start.1 + row
        };
        let (all, anchored) = &mut places[row / seeds.length];
        (*all, *anchored) = (*all + 1, *anchored + u8::from(anchors.peek().is_some_and(holds)));
    }
    let seeds = seeds.occurs.iter().zip(places).zip(pair.query.chunks(seeds.length));
    sums_from(seeds.map(
        |((&occurs, places), letters)| {
            if (!occurs || places == (1, 1)) && is_plain(letters) { toll } else { 0 }
        },
    ))
}

/// The first and last cell of each run of matches whose steps every best path takes. Only steps
/// that start a seed are tried, so that no seed lies on both sides of one.
fn sure_runs(chain: &[Anchor], losses: &[Loss], tolls: &[i64], length: usize) -> Vec<(Cell, Cell)> {
    // A detour's margin is the tolls that it pays less what the guess loses beside it. Counted to
    // the pair's end, it is the difference of two such levels. The worst detours start just before
    // a loss, or end just after one.
    let lost = sums_from(losses.iter().map(|loss| loss.amount));
    let level = |seed: usize, loss: usize| tolls.get(seed).unwrap_or(&0) - lost[loss];
    let mut worst_end = vec![i64::MIN; losses.len() + 1];
    for (index, loss) in losses.iter().enumerate().rev() {
        worst_end[index] = worst_end[index + 1].max(level(loss.rows.end / length, index + 1));
    }

    let (mut runs, mut worst_start) = (Vec::<(Cell, Cell)>::new(), i64::MAX);
    // How many losses lie before the step, and before the last run.
    let (mut before, mut before_run) = (0, None);
    for anchor in chain {
        for seed in anchor.start.0.div_ceil(length)..anchor.end().0.div_ceil(length) {
            let row = seed * length;
            while let Some(loss) = losses.get(before).filter(|loss| loss.rows.end <= row) {
                worst_start = worst_start.min(level(loss.rows.start.div_ceil(length), before));
                before += 1;
            }
            if (worst_end[before] + 1..worst_start).contains(&level(seed, before)) {
                let cell = (row, anchor.start.1 + row - anchor.start.0);
                match runs.last_mut().filter(|_| before_run == Some(before)) {
                    Some(run) => run.1 = cell,
                    None => runs.push((cell, cell)),
                }
                before_run = Some(before);
            }
        }
    }
    runs
}
