//! A hit's alignment, read from its coordinates and CIGAR.

use std::{io, ops::Range};

use swsieve_proto::{Hit, Strand};

use super::invalid;
use crate::{Row, complement};

pub(super) struct Alignment<'a> {
    pub query: Range<u64>,
    pub target: Range<u64>,
    pub cigar: &'a str,
    pub reverse: bool,
}

/// The columns of an alignment, by kind.
#[derive(Default)]
pub(super) struct Counts {
    pub columns: u64,
    pub matches: u64,
    pub mismatches: u64,
    pub gap_opens: u64,
}

/// One column: its CIGAR operation and its letters, with `-` for a gap.
#[derive(Clone, Copy)]
pub(super) struct Column {
    pub operation: u8,
    pub query: u8,
    pub target: u8,
}

impl<'a> Alignment<'a> {
    /// The hit's alignment, unless it has none.
    pub fn of(hit: &'a Hit) -> Option<Self> {
        Some(Self {
            query: hit.query_start?..hit.query_end?,
            target: hit.target_start?..hit.target_end?,
            cigar: hit.cigar.as_deref()?,
            reverse: hit.strand == Strand::Reverse,
        })
    }

    /// The CIGAR's runs: a length and an operation each.
    pub fn runs(&self) -> impl Iterator<Item = (u64, u8)> + use<'a> {
        let mut length = 0_u64;
        self.cigar.bytes().filter_map(move |byte| {
            if byte.is_ascii_digit() {
                length = length.saturating_mul(10).saturating_add(u64::from(byte - b'0'));
                return None;
            }
            Some((std::mem::take(&mut length), byte))
        })
    }

    pub fn counts(&self) -> Counts {
        let mut counts = Counts::default();
        for (length, operation) in self.runs() {
            counts.columns += length;
            match operation {
                b'=' => counts.matches += length,
                b'X' => counts.mismatches += length,
                _ => counts.gap_opens += 1,
            }
        }
        counts
    }

    /// The columns along the target. It fails if the row lacks the letters that they need.
    pub fn columns(&self, row: Row<'a>) -> io::Result<impl Iterator<Item = Column> + use<'a>> {
        let used = |gap| self.runs().filter(|run| run.1 != gap).map(|run| run.0).sum::<u64>();
        let query = row.query.get(self.query.start as usize..self.query.end as usize);
        let query = query
            .filter(|query| {
                query.len() as u64 == used(b'D') && row.target.len() as u64 == used(b'I')
            })
            .ok_or_else(|| invalid("a hit came without the letters of its alignment"))?;
        let (mut query, mut target, reverse) = (query.iter(), row.target.iter(), self.reverse);
        let operations =
            self.runs().flat_map(|(length, op)| std::iter::repeat_n(op, length as usize));
        Ok(operations.map(move |operation| {
            let query = match operation {
                b'D' => None,
                _ if reverse => query.next_back().map(|&letter| complement(letter)),
                _ => query.next().copied(),
            };
            let target = if operation == b'I' { None } else { target.next().copied() };
            Column { operation, query: query.unwrap_or(b'-'), target: target.unwrap_or(b'-') }
        }))
    }
}
