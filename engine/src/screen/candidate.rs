//! What the stages of a round hand to one another.

use std::ops::Range;

use crate::{aligner::alignment::End, reading::Reading, site::Rank};

/// A query, and the least score that is wanted of it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Ask {
    pub query: usize,
    pub threshold: i32,
}

/// One strand of a query, and a window that may hold a site of it.
///
/// A list that has a candidate of a query and a target has all of that pair's in the round, and
/// each alignment of the pair that reaches the asked score lies whole in one of their windows.
#[derive(Clone, Debug)]
pub(super) struct Candidate {
    pub query: u32,
    pub target: u32,
    pub part: u32,
    pub strand: Reading,
    /// A range of the round's codes.
    pub window: Range<usize>,
    /// The window's best score if `is_scored`, and until then the least that is wanted.
    pub score: i32,
    pub is_scored: bool,
    /// The row and the column in which the window's best alignment ends, if known.
    pub end: Option<(u32, u32)>,
}

impl Candidate {
    #[inline]
    pub fn query(&self) -> usize {
        self.query as usize
    }

    #[inline]
    pub fn target(&self) -> usize {
        self.target as usize
    }

    /// The first window to reach a pair's best score holds the alignment that wins the ties.
    #[inline]
    pub fn rank(&self) -> Rank {
        let (target, query, target_end) = (self.target(), self.query(), self.window.start as u64);
        Rank { target, query, target_end, ..Rank::of(self.score, self.strand) }
    }

    /// Whether it reaches what was asked.
    pub fn take_score(&mut self, score: i32) -> bool {
        self.is_scored = true;
        score >= std::mem::replace(&mut self.score, score)
    }

    pub fn end(&self) -> Option<End> {
        let (row, column) = self.end?;
        Some(End { score: self.score, query_end: row as usize, target_end: column as usize })
    }
}
