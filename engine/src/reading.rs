//! The ways in which one pair is read: its strands, or the frames of its translated side.

use std::ops::Range;

use serde::{Deserialize, Serialize};
use swsieve_proto::Strand;

/// A strand of the query, or a frame of either side. The least wins a tie.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Reading {
    pub strand: Strand,
    /// The strand's base at which the first codon starts, from 1. It is 0 with no translation.
    frame: u8,
    of_target: bool,
}

impl Reading {
    pub const FORWARD: Self = Self::of(Strand::Forward);
    pub const REVERSE: Self = Self::of(Strand::Reverse);
    pub const STRANDS: &[Self; 2] = &[Self::FORWARD, Self::REVERSE];
    pub const QUERY_FRAMES: &[Self; 6] = &Self::frames(false);
    pub const TARGET_FRAMES: &[Self; 6] = &Self::frames(true);

    pub const fn of(strand: Strand) -> Self {
        Self { strand, frame: 0, of_target: false }
    }

    const fn frames(of_target: bool) -> [Self; 6] {
        let (mut frames, mut index) = ([Self::FORWARD; 6], 0);
        while index < frames.len() {
            let strand = if index < 3 { Strand::Forward } else { Strand::Reverse };
            frames[index] = Self { strand, frame: index as u8 % 3 + 1, of_target };
            index += 1;
        }
        frames
    }

    /// The frame of a target that has a codon after so many bases of this strand.
    pub fn target_frame(strand: Strand, skipped: u64) -> Self {
        Self { strand, frame: (skipped % 3) as u8 + 1, of_target: true }
    }

    /// A hit's `frame`.
    pub fn frame(self) -> Option<i8> {
        let sign = if self.strand == Strand::Forward { 1 } else { -1 };
        (self.frame > 0).then_some(sign * self.frame as i8)
    }

    /// The bases of its strand before the first codon.
    pub fn skipped(self) -> usize {
        usize::from(self.frame.saturating_sub(1))
    }

    /// How it reads the query.
    #[inline]
    pub fn of_query(self) -> Self {
        if self.of_target { Self::FORWARD } else { self }
    }

    /// How it reads the target.
    #[inline]
    pub fn of_target(self) -> Self {
        if self.of_target { self } else { Self::FORWARD }
    }

    /// Whether it reads the target from its end.
    #[inline]
    pub fn reverses_target(self) -> bool {
        self.of_target && self.strand == Strand::Reverse
    }

    /// How many codes it reads in a sequence of this length.
    #[inline]
    pub fn codes_in(self, len: usize) -> usize {
        if self.frame == 0 { len } else { len.saturating_sub(self.skipped()) / 3 }
    }

    /// From some of its codes to their letters in the sequence as given, which has `len`.
    #[inline]
    pub fn letters(self, codes: Range<usize>, len: usize) -> Range<usize> {
        let place = |code| if self.frame == 0 { code } else { self.skipped() + 3 * code };
        let (start, end) = (place(codes.start).min(len), place(codes.end).min(len));
        if self.strand == Strand::Forward { start..end } else { len - end..len - start }
    }
}
