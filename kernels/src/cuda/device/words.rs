//! The three ways to keep scores in a register.

use super::primitives::*;
use crate::{
    cell::{
        lanes::Lanes,
        wordwise::{Cell, FusedGaps, Gaps},
    },
    cuda::abi::{NEVER, Recurrence},
};

/// A register of scores, one for each of [`TARGETS`](Self::TARGETS) targets.
pub trait Word: Lanes {
    /// 2 for the packed words, which serve the local mode only; else 1.
    const TARGETS: u32;

    /// No score is lower.
    const LOWEST: Self;

    /// The word with these bits.
    fn from_bits(bits: u32) -> Self;

    /// Its bits.
    fn bits(self) -> u32;

    /// One target's score. A packed one must not be negative.
    fn score(self, target: u32) -> i32;

    /// A cell's score, leaving out the gap that comes from above.
    #[inline(always)]
    fn enter(_recurrence: &Recurrence, diagonal: Self, substitution: Self, deletion: Self) -> Self {
        diagonal.add_max_floor(substitution, deletion, Self::from_bits(0))
    }

    /// What a cell with this score hands on.
    #[inline(always)]
    fn hand_on(
        recurrence: &Recurrence,
        score: Self,
        insertion: Self,
        deletion: Self,
    ) -> Cell<Self> {
        let (first, further) =
            (Self::from_bits(recurrence.first), Self::from_bits(recurrence.further));
        FusedGaps { first, further, zero: Self::from_bits(0) }.hand_on(score, insertion, deletion)
    }
}

impl Word for i32 {
    const TARGETS: u32 = 1;
    const LOWEST: Self = NEVER;

    #[inline(always)]
    fn from_bits(bits: u32) -> Self {
        bits as i32
    }

    #[inline(always)]
    fn bits(self) -> u32 {
        self as u32
    }

    #[inline(always)]
    fn score(self, _target: u32) -> i32 {
        self
    }

    #[inline(always)]
    fn enter(recurrence: &Recurrence, diagonal: Self, substitution: Self, deletion: Self) -> Self {
        diagonal.add_max_floor(substitution, deletion, recurrence.floor)
    }
}

/// Two half-precision numbers, which hold whole numbers exactly up to 2,048.
#[derive(Clone, Copy)]
pub struct F16x2(u32);

impl F16x2 {
    const MINUS_ONE: u32 = 0xbc00_bc00;
    const SIGNS: u32 = 0x8000_8000;
}

impl Lanes for F16x2 {
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self(add_f16x2(self.0, other.0))
    }

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self(sub_f16x2(self.0, other.0))
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        Self(max_f16x2(self.0, other.0))
    }

    #[inline(always)]
    fn sub_floor(self, other: Self) -> Self {
        Self(fma_relu_f16x2(other.0, Self::MINUS_ONE, self.0))
    }
}

impl Word for F16x2 {
    const TARGETS: u32 = 2;
    const LOWEST: Self = Self(0);

    #[inline(always)]
    fn from_bits(bits: u32) -> Self {
        Self(bits)
    }

    #[inline(always)]
    fn bits(self) -> u32 {
        self.0
    }

    #[inline(always)]
    fn score(self, target: u32) -> i32 {
        let half = self.0 >> (16 * target);
        let (exponent, significand) = (half >> 10 & 31, half & 1023 | 1024);
        if exponent > 25 { 2048 } else { (significand >> (25 - exponent)) as i32 }
    }

    // Gap scores stop at 0 for free here, which keeps the score from falling below it.
    #[inline(always)]
    fn enter(_recurrence: &Recurrence, diagonal: Self, substitution: Self, deletion: Self) -> Self {
        diagonal.add_max(substitution, deletion)
    }

    #[inline(always)]
    fn hand_on(
        recurrence: &Recurrence,
        score: Self,
        insertion: Self,
        deletion: Self,
    ) -> Cell<Self> {
        let open = Self(recurrence.open);
        let extend = Self(recurrence.further ^ Self::SIGNS);
        Gaps { open, extend }.hand_on::<true>(score, insertion, deletion)
    }
}

/// Two 16-bit integers. The assembler fuses a sum and a maximum into one instruction.
#[derive(Clone, Copy)]
pub struct S16x2(u32);

impl Lanes for S16x2 {
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self(add_s16x2(self.0, other.0))
    }

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        self.add(Self(!other.0)).add(Self(0x0001_0001))
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        Self(max_s16x2(self.0, other.0))
    }

    #[inline(always)]
    fn sub_floor(self, other: Self) -> Self {
        self.sub(other).max(Self(0))
    }

    #[inline(always)]
    fn add_max_floor(self, addend: Self, other: Self, _zero: Self) -> Self {
        Self(max_relu_s16x2(self.add(addend).0, other.0))
    }
}

impl Word for S16x2 {
    const TARGETS: u32 = 2;
    const LOWEST: Self = Self(0);

    #[inline(always)]
    fn from_bits(bits: u32) -> Self {
        Self(bits)
    }

    #[inline(always)]
    fn bits(self) -> u32 {
        self.0
    }

    #[inline(always)]
    fn score(self, target: u32) -> i32 {
        (self.0 >> (16 * target) & 0xffff) as i32
    }
}
