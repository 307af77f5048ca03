//! The alignment of a BAM record, cut to some of its bases.

use std::ops::Range;

use super::{Cause, tags::Tag};

const INSERTION: u32 = 1;
const DELETION: u32 = 2;
const SKIP: u32 = 3;
const SOFT_CLIP: u32 = 4;
const HARD_CLIP: u32 = 5;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Operation {
    kind: u32,
    length: usize,
}

impl Operation {
    /// `M`, `=` or `X`.
    fn is_paired(self) -> bool {
        matches!(self.kind, 0 | 7 | 8)
    }

    fn bases(self) -> usize {
        self.length * usize::from(self.is_paired() || matches!(self.kind, INSERTION | SOFT_CLIP))
    }

    fn span(self) -> usize {
        self.length * usize::from(self.is_paired() || matches!(self.kind, DELETION | SKIP))
    }
}

#[derive(Default)]
pub(super) struct Cigar(Vec<Operation>);

impl Cigar {
    /// That of a record of so many bases. One too long for its field is in the tag `CG`.
    pub fn of(field: &[u8], tags: &[Tag], bases: usize) -> Result<Self, Cause> {
        let parse = |bytes: &[u8]| {
            let numbers = bytes.as_chunks().0.iter().copied().map(u32::from_le_bytes);
            Self(numbers.map(|n| Operation { kind: n & 0xf, length: n as usize >> 4 }).collect())
        };
        let mut cigar = parse(field);
        if let [Operation { kind: SOFT_CLIP, .. }, Operation { kind: SKIP, .. }] = cigar.0[..]
            && let Some(long) = tags.iter().find(|tag| tag.name == *b"CG")
        {
            cigar = parse(long.value);
        }
        let fits =
            cigar.0.is_empty() || cigar.0.iter().map(|op| op.bases()).sum::<usize>() == bases;
        fits.then_some(cigar).ok_or("its CIGAR does not fit its bases")
    }

    /// The operations between the clips.
    pub fn aligned(&self) -> Vec<Operation> {
        self.0.iter().copied().filter(|op| !matches!(op.kind, SOFT_CLIP | HARD_CLIP)).collect()
    }

    /// How many bases of the reference it covers.
    pub fn span(&self) -> i64 {
        self.0.iter().map(|op| op.span() as i64).sum()
    }

    /// The alignment of these stored bases, and how much later on the reference it starts. A cut
    /// end is clipped up to its first pair of bases. Without any pair there is no alignment.
    pub fn cut(&self, kept: Range<usize>) -> (Self, i64) {
        let (mut operations, mut base, mut skipped) = (Vec::new(), 0, 0);
        let (mut cuts_start, mut cuts_end) = (false, false);
        for &op in &self.0 {
            let end = base + op.bases();
            let (before, after) = match op.bases() {
                0 if op.kind == HARD_CLIP => (0, 0),
                0 if base <= kept.start && kept.start > 0 => (op.length, 0),
                0 if base >= kept.end => (0, op.length),
                _ => (kept.start.clamp(base, end) - base, end - kept.end.clamp(base, end)),
            };
            skipped += Operation { length: before, ..op }.span();
            cuts_start |= before > 0 && op.kind != SOFT_CLIP;
            cuts_end |= after > 0 && op.kind != SOFT_CLIP;
            let length = op.length - before - after;
            operations.extend((length > 0).then_some(Operation { length, ..op }));
            base = end;
        }
        if !operations.iter().any(|op| op.is_paired()) {
            return Default::default();
        }
        if cuts_start {
            skipped += clip_start(&mut operations);
        }
        if cuts_end {
            operations.reverse();
            clip_start(&mut operations);
            operations.reverse();
        }
        (Self(operations), skipped as i64)
    }

    pub fn is_long(&self) -> bool {
        self.0.len() > usize::from(u16::MAX)
    }

    pub fn bytes(&self) -> Vec<u8> {
        self.0.iter().flat_map(|op| ((op.length as u32) << 4 | op.kind).to_le_bytes()).collect()
    }

    /// Writes the field of a record of so many bases, and gives its number of operations.
    pub fn write(&self, bases: usize, out: &mut Vec<u8>) -> u16 {
        if self.is_long() {
            let stand_in = [(SOFT_CLIP, bases), (SKIP, self.span() as usize)];
            return Self(stand_in.map(|(kind, length)| Operation { kind, length }).into())
                .write(bases, out);
        }
        out.extend(self.bytes());
        self.0.len() as u16
    }
}

/// Makes a soft clip of what precedes the first pair, and gives the span that is lost.
fn clip_start(operations: &mut Vec<Operation>) -> usize {
    let start = operations.iter().take_while(|op| op.kind == HARD_CLIP).count();
    let end = operations.iter().take_while(|op| !op.is_paired()).count();
    let length = operations[start..end].iter().map(|op| op.bases()).sum();
    let clip = (length > 0).then_some(Operation { kind: SOFT_CLIP, length });
    operations.splice(start..end, clip).map(Operation::span).sum()
}
