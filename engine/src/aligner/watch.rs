//! Keeps the wanted ends of one pair, in whatever order its cells are computed.

use std::cmp::Reverse;

use swsieve_kernels::cpu::pairs::{Keep, Peak};

use crate::aligner::alignment::End;

/// It loses every tie.
const NOWHERE: End = End { score: i32::MIN, query_end: 0, target_end: usize::MAX };

pub(super) struct Watch {
    pub keep: Keep,
    /// The best end so far. It stays nowhere, with the threshold's score, if `columns` are kept.
    best: End,
    columns: Vec<End>,
}

impl Watch {
    fn new(keep: Keep, threshold: i32) -> Self {
        Self { keep, best: End { score: threshold, ..NOWHERE }, columns: Vec::new() }
    }

    /// Keeps the best end.
    pub fn best() -> Self {
        Self::best_reaching(NOWHERE.score)
    }

    /// Keeps the best end, if it reaches `threshold`.
    pub fn best_reaching(threshold: i32) -> Self {
        Self::new(Keep::Best, threshold)
    }

    /// Keeps the best end, whose score is known.
    pub fn first(score: i32) -> Self {
        Self::new(Keep::First, score)
    }

    /// Keeps the best end of each column from 1 on, if it reaches `threshold`.
    pub fn columns(threshold: i32) -> Self {
        Self::new(Keep::Columns, threshold)
    }

    /// No later column holds a wanted end.
    pub fn last_column(&self) -> usize {
        if self.keep == Keep::First { self.best.target_end } else { usize::MAX }
    }

    /// What an end in this column or a later one must score to be kept.
    #[inline]
    pub fn threshold(&self, column: usize) -> i32 {
        self.best.score + i32::from(self.best.target_end < column)
    }

    #[inline]
    pub fn offer(&mut self, score: i32, query_end: usize, target_end: usize) {
        if score < self.best.score {
            return;
        }
        let (end, best) = (End { score, query_end, target_end }, self.best);
        if self.keep == Keep::Columns {
            self.columns.extend((target_end > 0).then_some(end));
        } else if score > best.score || (target_end, query_end) < (best.target_end, best.query_end)
        {
            self.best = end;
        }
    }

    /// Offers a cell of a rectangle that lies below row `above` and right of column `before`.
    #[inline]
    pub fn offer_peak(&mut self, peak: Peak, local: bool, above: usize, before: usize) {
        // Kernels leave out the top row, which wins a local tie at 0.
        let row = if local && peak.score == 0 { 0 } else { above + peak.row };
        self.offer(peak.score, row, before + peak.column);
    }

    /// A watch for the window of the target from `before` on, which [`merge`](Self::merge) takes.
    pub fn for_window(&self, before: usize) -> Self {
        Self::new(self.keep, self.threshold(before + 1))
    }

    pub fn merge(&mut self, window: Self, before: usize) {
        let best = window.found();
        for end in window.columns.into_iter().chain(best) {
            self.offer(end.score, end.query_end, before + end.target_end);
        }
    }

    /// The best end, unless none reached the threshold.
    pub fn found(&self) -> Option<End> {
        Some(self.best).filter(|best| best.target_end != NOWHERE.target_end)
    }

    pub fn into_best(self) -> End {
        self.best
    }

    pub fn into_columns(self) -> Vec<End> {
        let mut ends = self.columns;
        ends.sort_unstable_by_key(|end| (end.target_end, Reverse(end.score), end.query_end));
        ends.dedup_by_key(|end| end.target_end);
        ends
    }
}
