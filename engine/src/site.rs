//! A hit before it has names, and the order of ties.

use std::{cmp::Reverse, ops::Range};

use serde::{Deserialize, Serialize};

use crate::{aligner::alignment::Alignment, reading::Reading};

/// Orders alignments that compete for a pair, a target or a query. The least wins: the highest
/// score, then the first target, query and strand, then the first end in the target and the query.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Rank {
    pub score: Reverse<i32>,
    pub target: usize,
    pub query: usize,
    pub strand: Reading,
    pub target_end: u64,
    pub query_end: usize,
}

impl Rank {
    /// With all else equal.
    pub fn of(score: i32, strand: Reading) -> Self {
        Self { score: Reverse(score), target: 0, query: 0, strand, target_end: 0, query_end: 0 }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Site {
    /// Places among the records at hand.
    pub query: usize,
    pub target: usize,
    pub strand: Reading,
    pub score: i32,
    pub path: Option<Path>,
}

impl Site {
    /// About the memory that it takes, with the allocator's own.
    pub fn bytes(&self) -> usize {
        let path = |path: &Path| 32 + path.cigar.len() + path.letters.len();
        size_of::<Self>() + self.path.as_ref().map_or(0, path)
    }

    pub fn rank(&self) -> Rank {
        // A reverse frame ends first where the target as given starts last.
        let end = |path: &Path| {
            if self.strand.reverses_target() { !path.target_start } else { path.target_end }
        };
        let target_end = self.path.as_ref().map_or(0, end);
        let (target, query) = (self.target, self.query);
        Rank { target, query, target_end, ..Rank::of(self.score, self.strand) }
    }

    /// Orders the sites of one pair as they are written.
    pub fn place(&self) -> (u64, Reading) {
        (self.path.as_ref().map_or(0, |path| path.target_start), self.strand)
    }
}

/// A traceback, in coordinates on the sequences as given.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Path {
    pub query_start: u64,
    pub query_end: u64,
    pub target_start: u64,
    pub target_end: u64,
    pub identity: f64,
    pub cigar: String,
    /// The aligned letters of the target, if the sink wants them.
    pub letters: Vec<u8>,
}

impl Path {
    /// From the alignment of one probe of a query to the letters of a target that start at
    /// `offset`.
    pub fn new(alignment: &Alignment, strand: Reading, query_len: usize, offset: u64) -> Self {
        let rows = alignment.query_start..alignment.end.query_end;
        let Range { start, end } = strand.of_query().letters(rows, query_len);
        Self {
            query_start: start as u64,
            query_end: end as u64,
            target_start: offset + alignment.target_start as u64,
            target_end: offset + alignment.end.target_end as u64,
            identity: alignment.identity(),
            cigar: alignment.cigar(),
            letters: Vec::new(),
        }
    }

    /// Its mismatched, inserted and deleted letters.
    pub fn edits(&self) -> u32 {
        let runs = self.cigar.split_inclusive(['=', 'X', 'I', 'D']);
        runs.filter_map(|run| run.strip_suffix(['X', 'I', 'D'])?.parse::<u32>().ok()).sum()
    }
}
