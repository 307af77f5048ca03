//! Scores one good path through a long pair, in about linear time.
//!
//! Seeds grow into anchors, the best chain of anchors is taken, and the stretches between them are
//! aligned. However poor that path is, it is a real one, so the best scores no less.

use super::{Pruning, seeds::Seeds};
use crate::{
    aligner::{
        Solver,
        alignment::{Edges, Pair},
    },
    params::scoring::SCORE_LIMIT,
};

/// An anchor ends where its score has fallen by so many of the worst substitutions.
const DROP: i64 = 3;
/// Its last letters may have overrun a gap, and go to the stretch after it.
const OVERRUN: usize = 4;
/// An anchor may follow one of so many before it, or the best so far.
const LOOK_BACK: usize = 16;
/// A local path is tried for so many letters beyond its outer anchors.
const LOCAL_FLANK: usize = 64;
/// Aligning the stretches may take one in so many of the matrix's cells.
const MATRIX_SHARE: usize = 16;

/// A row and a column.
pub(super) type Cell = (usize, usize);

/// A run of diagonal steps.
#[derive(Clone, Copy)]
pub(super) struct Anchor {
    pub start: Cell,
    length: usize,
    score: i64,
}

impl Anchor {
    pub fn end(&self) -> Cell {
        (self.start.0 + self.length, self.start.1 + self.length)
    }
}

impl Solver<'_> {
    /// The score of some alignment of the pair.
    pub(super) fn guess(&self, pair: &Pair<'_>, seeds: &Seeds) -> i64 {
        let Some((chain, scores)) = self.chained(pair, seeds) else { return self.floor(pair) };
        let anchors = chain.iter().map(|anchor| anchor.score).chain([0]);
        let parts = scores.into_iter().zip(anchors).flat_map(|(stretch, anchor)| [stretch, anchor]);
        if !pair.edges.local {
            return parts.sum();
        }
        let add = |(sum, best): (i64, i64), part: i64| ((sum + part).max(0), best.max(sum + part));
        parts.fold((0, 0), add).1
    }

    /// The anchors of that alignment, and the scores before, between and after them. Nothing, if
    /// there is no anchor.
    pub(super) fn chained(
        &self,
        pair: &Pair<'_>,
        seeds: &Seeds,
    ) -> Option<(Vec<Anchor>, Vec<i64>)> {
        let chain = self.chain(pair, &self.anchors(pair, seeds));
        let first = chain.first()?.start;
        let last = chain.last()?.end();
        let starts = [start_for(pair, first)].into_iter().chain(chain.iter().map(Anchor::end));
        let ends = chain.iter().map(|anchor| anchor.start).chain([end_for(pair, last)]);
        let stretch = |(start, end): (Cell, Cell)| Pair {
            query: &pair.query[start.0..end.0],
            target: &pair.target[start.1..end.1],
            edges: Edges::of(swsieve_proto::Mode::Global),
        };
        let stretches: Vec<_> = starts.zip(ends).map(stretch).collect();

        let anchored: usize = chain.iter().map(|anchor| anchor.length).sum();
        let (rows, columns) = (pair.query.len(), pair.target.len());
        let is_promising = MATRIX_SHARE * anchored >= rows.min(columns);
        let budget = if is_promising { rows.saturating_mul(columns) / MATRIX_SHARE } else { 0 };
        Some((chain, self.stretch_scores(&stretches, budget)))
    }

    /// In the target's order, where they do not overlap.
    fn anchors(&self, pair: &Pair<'_>, seeds: &Seeds) -> Vec<Anchor> {
        let drop = DROP * i64::from(self.scoring.highest - self.scoring.lowest);
        let (mut anchors, mut covered) = (Vec::new(), 0);
        for &start in &seeds.matches {
            if start.1 < covered {
                continue;
            }
            let (mut score, mut best, mut length) = (0, 0, seeds.length);
            let steps = pair.query[start.0..].iter().zip(&pair.target[start.1..]);
            for (taken, (&query, &target)) in (1..).zip(steps) {
                score += i64::from(self.scoring.score(query, target));
                if score >= best {
                    (best, length) = (score, taken);
                } else if score < best - drop {
                    break;
                }
            }
            anchors.push(self.anchor(pair, start, length - OVERRUN.min(length / 2)));
            covered = start.1 + length;
        }
        anchors
    }

    fn anchor(&self, pair: &Pair<'_>, start: Cell, length: usize) -> Anchor {
        let (query, target) = (&pair.query[start.0..][..length], &pair.target[start.1..]);
        Anchor { start, length, score: self.scoring.ungapped(query, target) }
    }

    /// The anchors of the best chain, which do not overlap. Only gaps count between them.
    fn chain(&self, pair: &Pair<'_>, anchors: &[Anchor]) -> Vec<Anchor> {
        let gap =
            |from: Cell, to: Cell| self.scoring.gap_cost((to.0 + from.1).abs_diff(to.1 + from.0));
        // For each anchor, the best score of a chain that ends with it, and the anchor before.
        let mut links: Vec<(i64, Option<usize>)> = Vec::with_capacity(anchors.len());
        let mut best = None;
        for (index, anchor) in anchors.iter().enumerate() {
            let mut link = (-gap(start_for(pair, anchor.start), anchor.start), None);
            for before in (index.saturating_sub(LOOK_BACK)..index).chain(best) {
                let end = anchors[before].end();
                let overlap = end.0.saturating_sub(anchor.start.0);
                let lost = overlap as i64 * i64::from(self.scoring.highest);
                let score = links[before].0 - gap(end, anchor.start) - lost;
                if overlap < anchor.length && score > link.0 {
                    link = (score, Some(before));
                }
            }
            links.push((link.0 + anchor.score, link.1));
            best = best.into_iter().chain([index]).max_by_key(|&index| links[index].0);
        }

        let whole = |&index: &usize| {
            let end = anchors[index].end();
            links[index].0 - gap(end, end_for(pair, end))
        };
        let last = (0..anchors.len()).max_by_key(whole);
        let trimmed = |index: usize| {
            let anchor @ Anchor { start: (row, column), length, .. } = anchors[index];
            match links[index].1.map_or(0, |before| anchors[before].end().0.saturating_sub(row)) {
                0 => anchor,
                overlap => self.anchor(pair, (row + overlap, column + overlap), length - overlap),
            }
        };
        let backwards = std::iter::successors(last, |&index| links[index].1);
        let mut chain: Vec<_> = backwards.map(trimmed).collect();
        chain.reverse();
        chain
    }

    /// A global score for each. Where one gap does poorly, it is the best, while the budget lasts.
    fn stretch_scores(&self, stretches: &[Pair<'_>], mut budget: usize) -> Vec<i64> {
        let mut scores: Vec<_> = stretches.iter().map(|pair| self.with_one_gap(pair)).collect();
        let cells = |pair: &Pair<'_>| pair.query.len().saturating_mul(pair.target.len());
        let mut poor: Vec<_> = (0..stretches.len()).collect();
        poor.retain(|&index| {
            let (rows, columns) = (stretches[index].query.len(), stretches[index].target.len());
            let perfect =
                self.costs.gain(rows, columns) - self.scoring.gap_cost(rows.abs_diff(columns));
            let fits = 2 * self.scoring.gap_cost(rows + columns) < SCORE_LIMIT;
            fits && perfect - scores[index] > 4 * self.costs.gap(1)
        });
        poor.sort_by_key(|&index| cells(&stretches[index]));
        poor.retain(|&index| {
            budget.checked_sub(cells(&stretches[index])).map(|left| budget = left).is_some()
        });
        let pairs: Vec<_> = poor.iter().map(|&index| stretches[index]).collect();
        self.pruning.fill(pairs.iter().map(cells).sum());
        // If that is given up, the scores with one gap are still those of real paths.
        let ends = Solver { pruning: Pruning::OFF, ..*self }.ends(&pairs).unwrap_or_default();
        poor.iter().zip(ends).for_each(|(&index, end)| scores[index] = end.score.into());
        scores
    }

    /// The best global score with no gap but the one that evens the lengths.
    fn with_one_gap(&self, pair: &Pair<'_>) -> i64 {
        let (Pair { query, target, .. }, scoring) = (pair, self.scoring);
        let steps = query.len().min(target.len());
        let (last_query, last_target) =
            (&query[query.len() - steps..], &target[target.len() - steps..]);
        let mut score = scoring.ungapped(last_query, last_target);
        let mut best = score;
        for step in 0..steps {
            let before_gap = scoring.score(query[step], target[step]);
            score += i64::from(before_gap - scoring.score(last_query[step], last_target[step]));
            best = best.max(score);
        }
        best - scoring.gap_cost(query.len().abs_diff(target.len()))
    }
}

/// Where a path to this cell should start: on its diagonal if that is free, or else in the corner.
fn start_for(pair: &Pair<'_>, (row, column): Cell) -> Cell {
    let Edges { local, free_target_start, free_query_start, .. } = pair.edges;
    let steps = row.min(column).min(if local { LOCAL_FLANK } else { usize::MAX });
    let is_free = if row < column { free_target_start } else { free_query_start };
    if is_free { (row - steps, column - steps) } else { (0, 0) }
}

/// The same for the end of a path from this cell.
fn end_for(pair: &Pair<'_>, (row, column): Cell) -> Cell {
    let Edges { local, free_target_end, free_query_end, .. } = pair.edges;
    let (down, across) = (pair.query.len() - row, pair.target.len() - column);
    let steps = down.min(across).min(if local { LOCAL_FLANK } else { usize::MAX });
    let is_free = if down < across { free_target_end } else { free_query_end };
    if is_free { (row + steps, column + steps) } else { (row + down, column + across) }
}
