//! A hit's alignment, read from its coordinates and CIGAR.

use std::{io, ops::Range};

use swsieve_proto::{Hit, Side, Strand};

use super::invalid;
use crate::{GeneticCode, Row, complement};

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
        self.pair_up(self.aligned_query(row), row.target, self.reverse)
    }

    /// The columns of a translated hit, in amino acids and along the protein.
    pub fn translated_columns(
        &self,
        row: Row<'_>,
        (side, code): &(Side, GeneticCode),
    ) -> io::Result<Vec<Column>> {
        let translate = |bases: &[u8]| -> Vec<u8> {
            let codons = bases.as_chunks().0.iter();
            if !self.reverse {
                return codons.map(|&codon| code.amino_acid(codon)).collect();
            }
            codons.rev().map(|&[a, b, c]| code.amino_acid([c, b, a].map(complement))).collect()
        };
        let (query, target) = (self.aligned_query(row), row.target);
        Ok(match side {
            Side::Queries => self.pair_up(&translate(query), target, false)?.collect(),
            _ => self.pair_up(query, &translate(target), false)?.collect(),
        })
    }

    fn aligned_query<'r>(&self, row: Row<'r>) -> &'r [u8] {
        row.query.get(self.query.start as usize..self.query.end as usize).unwrap_or_default()
    }

    fn pair_up<'r>(
        &self,
        query: &'r [u8],
        target: &'r [u8],
        reverse: bool,
    ) -> io::Result<impl Iterator<Item = Column> + use<'a, 'r>> {
        let used = |gap| self.runs().filter(|run| run.1 != gap).map(|run| run.0).sum::<u64>();
        if (query.len() as u64, target.len() as u64) != (used(b'D'), used(b'I')) {
            return Err(invalid("a hit came without the letters of its alignment"));
        }
        let (mut query, mut target) = (query.iter(), target.iter());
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
