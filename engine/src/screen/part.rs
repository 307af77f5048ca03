//! The letters of targets that a round searches.

use std::ops::Range;

use swsieve_formats::Batch;
use swsieve_proto::Mode;

use crate::{aligner::alignment::Edges, params::Rules};

/// Consecutive letters of a target: all of it, one of its `ends`, or the piece that a slice holds.
#[derive(Clone)]
pub(super) struct Part {
    /// Its target's place among the round's.
    pub target: usize,
    /// Never empty.
    pub codes: Range<usize>,
    /// Where it starts in the target.
    pub offset: u64,
    /// The target's length, if its end has been read.
    pub target_len: Option<u64>,
    /// Set if other slices search the target too: how many of its letters earlier ones had.
    pub shared_from: Option<u64>,
}

impl Part {
    /// The parts of some records of a set, whose codes lie as its letters do.
    pub fn of_records(rules: &Rules, batch: &Batch, records: Range<usize>) -> Vec<Self> {
        let mut parts = Vec::with_capacity(records.len());
        for (target, codes) in records.map(|record| batch.range(record)).enumerate() {
            Self::add_whole(rules, target, codes.len() as u64, codes, &mut parts);
        }
        parts
    }

    /// Adds those of a target that only one round searches. With `ends`, its middle may be missing.
    #[inline]
    pub fn add_whole(
        rules: &Rules,
        target: usize,
        len: u64,
        codes: Range<usize>,
        parts: &mut Vec<Self>,
    ) {
        let part = |codes, offset| Self {
            target,
            codes,
            offset,
            target_len: Some(len),
            shared_from: None,
        };
        match rules.params.ends.map(|ends| ends as usize) {
            Some(ends) if len > 2 * ends as u64 => parts.extend([
                part(codes.start..codes.start + ends, 0),
                part(codes.end - ends..codes.end, len - ends as u64),
            ]),
            _ if len > 0 => parts.push(part(codes, 0)),
            _ => {}
        }
    }

    /// Whether its target has no letters in other rounds.
    pub fn is_whole(&self) -> bool {
        self.shared_from.is_none()
    }

    /// The edges of a window in it.
    #[inline]
    pub fn edges(&self, mode: Mode, window: &Range<usize>) -> Edges {
        let at_end = self.target_len == Some(self.position(window.end));
        Edges::of_window(mode, self.position(window.start) == 0, at_end)
    }

    /// From a place in the round's codes to one in the target.
    #[inline]
    pub fn position(&self, code: usize) -> u64 {
        self.offset + (code - self.codes.start) as u64
    }
}
