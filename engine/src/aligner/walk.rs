//! Follows recorded steps back from an end.

use std::mem;

use swsieve_kernels::cpu::pairs::Steps;

use crate::{
    Error,
    aligner::alignment::{Alignment, End, Op, Pair},
    params::scoring::Scoring,
};

/// A traceback under way. It stands on the cell where `path` starts.
pub(super) struct Walk<'a> {
    scoring: &'a Scoring,
    pub pair: &'a Pair<'a>,
    pub path: Alignment,
    /// What the rest of the path scores; in a gap, with its opening paid.
    pub score: i32,
    /// The gap that led here, and may go on.
    gap: Option<Op>,
}

impl<'a> Walk<'a> {
    /// Sets out from the last cell of `pair`.
    pub fn new(scoring: &'a Scoring, pair: &'a Pair<'a>, score: i32) -> Self {
        let end = End { score, query_end: pair.query.len(), target_end: pair.target.len() };
        Self { scoring, pair, path: Alignment::ending_at(end), score, gap: None }
    }

    /// Whether there is more to follow below row `above` and right of column `before`.
    #[inline]
    pub fn goes_on_within(&self, above: usize, before: usize) -> bool {
        let stopped = self.pair.edges.local && self.score == 0 && self.gap.is_none();
        !stopped && self.path.query_start > above && self.path.target_start > before
    }

    /// Checks the score that a kernel found for the cell on which the walk stands.
    pub fn confirm(&self, recomputed: i32) -> Result<(), Error> {
        if self.gap.is_some() || recomputed == self.score {
            return Ok(());
        }
        let scored = self.path.end.score;
        Err(Error::disagreement(scored, i64::from(scored - self.score) + i64::from(recomputed)))
    }

    /// Follows the steps of a rectangle that lies below row `above` and right of column `before`.
    pub fn follow(&mut self, steps: &Steps, lane: usize, above: usize, before: usize) {
        while self.goes_on_within(above, before) {
            let (row, column) = (self.path.query_start - 1, self.path.target_start - 1);
            let step = steps.at(lane, row - above, column - before);
            match self.gap {
                None if step.diagonal => {
                    self.step_diagonally(steps.diagonal_run(lane, row - above, column - before));
                }
                None if step.insertion => self.step_in_gap(Op::Insertion),
                None => self.step_in_gap(Op::Deletion),
                Some(Op::Insertion) if step.insertion_passes => self.step_in_gap(Op::Insertion),
                Some(Op::Deletion) if step.deletion_passes => self.step_in_gap(Op::Deletion),
                Some(_) => (self.gap, self.score) = (None, self.score + self.scoring.gap_open),
            }
        }
    }

    /// Takes the whole path, if it has no gap. A diagonal that gives the score by itself is a best
    /// path, and traceback prefers each of its steps, so no matrix is needed.
    pub fn follow_ungapped(&mut self) -> bool {
        let Pair { query, target, edges } = *self.pair;
        let (mut score, mut length) = (self.score, 0);
        // A local path that starts out with a loss is left to the matrix.
        let goes_on = if edges.local { 1..=self.score } else { i32::MIN / 2..=i32::MAX / 2 };
        for (&query, &target) in query.iter().rev().zip(target.iter().rev()) {
            if !goes_on.contains(&score) {
                break;
            }
            score -= self.scoring.score(query, target);
            length += 1;
        }
        let is_whole = i64::from(score)
            == self.start_score(query.len() - length, target.len() - length)
            && (edges.local || length == query.len().min(target.len()));
        if is_whole {
            self.step_diagonally(length);
        }
        is_whole
    }

    /// Takes so many diagonal steps, for the same reason, if they lead to a cell of score `there`.
    pub fn follow_diagonal(&mut self, count: usize, there: i32) -> bool {
        let (row, column) = (self.path.query_start, self.path.target_start);
        let (query, target) =
            (&self.pair.query[row - count..row], &self.pair.target[column - count..]);
        let gives_score = self.gap.is_none()
            && i64::from(there) + self.scoring.ungapped(query, target) == i64::from(self.score);
        if gives_score {
            self.step_diagonally(count);
        }
        gives_score
    }

    /// Takes so many diagonal steps, or as many as lead to a local 0.
    fn step_diagonally(&mut self, count: usize) {
        let (scoring, mut score) = (self.scoring, self.score);
        let query = &self.pair.query[self.path.query_start - count..self.path.query_start];
        let target = &self.pair.target[self.path.target_start - count..self.path.target_start];
        let stop = if self.pair.edges.local { 0 } else { i32::MIN };
        let mut matches = 0;
        for (&query, &target) in query.iter().zip(target).rev() {
            if scoring.is_match(query, target) {
                matches += 1;
            } else {
                self.path.step_back(Op::Match, mem::take(&mut matches));
                self.path.step_back(Op::Mismatch, 1);
            }
            score -= scoring.score(query, target);
            if score == stop {
                break;
            }
        }
        self.path.step_back(Op::Match, matches);
        self.score = score;
    }

    fn step_in_gap(&mut self, op: Op) {
        self.gap = Some(op);
        self.score += self.scoring.gap_extend;
        self.path.step_back(op, 1);
    }

    /// What a path scores before it sets out from a border, or from a local 0.
    fn start_score(&self, row: usize, column: usize) -> i64 {
        let cost = |free: bool, letters| if free { 0 } else { self.scoring.gap_cost(letters) };
        let edges = self.pair.edges;
        -cost(edges.free_query_start, row) - cost(edges.free_target_start, column)
    }

    /// The whole path, once its letters are seen to give its score.
    pub fn finish(self) -> Result<Alignment, Error> {
        let rest = self.score + self.gap.map_or(0, |_| self.scoring.gap_open);
        let missing =
            i64::from(rest) - self.start_score(self.path.query_start, self.path.target_start);
        match self.path.end.score {
            score if missing != 0 => Err(Error::disagreement(score, i64::from(score) - missing)),
            _ => Ok(self.path.finish(self.pair.edges)),
        }
    }
}
