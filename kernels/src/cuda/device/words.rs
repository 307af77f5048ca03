//! The ways to keep scores in a register.
//!
//! | word | targets | modes | exact for |
//! | --- | --- | --- | --- |
//! | `i32` | 1 | all | any scoring |
//! | [`Bytes`] | 1 | local | substitution scores that fit a byte |
//! | [`F16x2`] | 2 | local, or the others | scores within 2,048 of 0 |
//! | [`Merged`] | 2 | local | the same, if no substitution costs more than two gap extensions |
//! | [`S16x2`] | 2 | local, or the others | scores of 16 bits |
//!
//! A packed word has one target's score in each half: as `S16x2`, `0x0007_0003` is 3 for the first
//! target and 7 for the second, and one instruction adds to both.

use super::primitives::*;
use crate::{
    cell::{
        lanes::Lanes,
        wordwise::{Cell, FusedGaps, Gaps},
    },
    cuda::abi::{NEVER, NEVER_F16X2, NEVER_S16X2, Recurrence},
};

/// A register of scores, one for each of [`TARGETS`](Self::TARGETS) targets.
pub trait Word: Lanes {
    /// 2 for the packed words; else 1.
    const TARGETS: u32;

    /// Whether it serves the local mode alone.
    const LOCAL: bool;

    /// Whether its threads run on through the blank columns around a target, which spares them a
    /// test in each step. Those cannot raise a local score.
    const RUNS_ON: bool = Self::TARGETS == 2 && Self::LOCAL;

    /// The rows whose substitution scores share a word of the profile.
    const PROFILE_ROWS: usize = Self::TARGETS as usize;

    /// No score is lower.
    const LOWEST: Self;

    /// The word with these bits.
    fn from_bits(bits: u32) -> Self;

    /// Its bits.
    fn bits(self) -> u32;

    /// `score` for each target.
    fn splat(score: i32) -> Self;

    /// One target's score.
    fn score(self, target: u32) -> i32;

    /// A cell's score, leaving out the gap that comes from above.
    #[inline(always)]
    fn enter(_recurrence: &Recurrence, diagonal: Self, substitution: Self, deletion: Self) -> Self {
        if Self::LOCAL {
            diagonal.add_max_floor(substitution, deletion, Self::from_bits(0))
        } else {
            diagonal.add_max(substitution, deletion)
        }
    }

    /// The cell that was entered so, once the gap from above is known.
    #[inline(always)]
    fn finish(
        recurrence: &Recurrence,
        entered: Self,
        insertion: Self,
        deletion: Self,
    ) -> Cell<Self> {
        fused_gaps::<Self>(recurrence).hand_on(entered.max(insertion), insertion, deletion)
    }
}

#[inline(always)]
fn fused_gaps<W: Word>(recurrence: &Recurrence) -> FusedGaps<W> {
    let (first, further) = (W::from_bits(recurrence.first), W::from_bits(recurrence.further));
    FusedGaps { first, further, zero: W::from_bits(0) }
}

#[inline(always)]
fn half_precision_gaps<W: Word>(recurrence: &Recurrence) -> Gaps<W> {
    const SIGNS: u32 = 0x8000_8000;
    Gaps { open: W::from_bits(recurrence.open), extend: W::from_bits(recurrence.further ^ SIGNS) }
}

impl Word for i32 {
    const TARGETS: u32 = 1;
    const LOCAL: bool = false;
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
    fn splat(score: i32) -> Self {
        score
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

/// The arithmetic and the conversions of a word that wraps another.
macro_rules! like {
    ($word:ident, $inner:ty, { $($own:tt)* }) => {
        impl Lanes for $word {
            #[inline(always)]
            fn add(self, other: Self) -> Self {
                Self(Lanes::add(self.0, other.0))
            }

            #[inline(always)]
            fn sub(self, other: Self) -> Self {
                Self(Lanes::sub(self.0, other.0))
            }

            #[inline(always)]
            fn max(self, other: Self) -> Self {
                Self(Lanes::max(self.0, other.0))
            }

            #[inline(always)]
            fn sub_floor(self, other: Self) -> Self {
                Self(self.0.sub_floor(other.0))
            }
        }

        impl Word for $word {
            const TARGETS: u32 = <$inner>::TARGETS;
            const LOCAL: bool = true;
            const LOWEST: Self = Self(<$inner>::LOWEST);

            #[inline(always)]
            fn from_bits(bits: u32) -> Self {
                Self(<$inner>::from_bits(bits))
            }

            #[inline(always)]
            fn bits(self) -> u32 {
                self.0.bits()
            }

            #[inline(always)]
            fn splat(score: i32) -> Self {
                Self(<$inner>::splat(score))
            }

            #[inline(always)]
            fn score(self, target: u32) -> i32 {
                self.0.score(target)
            }

            $($own)*
        }
    };
}

/// A local score of 32 bits, whose profile takes a byte a row and so a quarter of the shared memory.
#[derive(Clone, Copy)]
pub struct Bytes(i32);

like!(Bytes, i32, {
    const PROFILE_ROWS: usize = 4;
});

/// Two half-precision numbers, which hold whole numbers exactly up to 2,048.
#[derive(Clone, Copy)]
pub struct F16x2<const LOCAL: bool>(u32);

impl<const LOCAL: bool> Lanes for F16x2<LOCAL> {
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
        const MINUS_ONE: u32 = 0xbc00_bc00;
        Self(fma_relu_f16x2(other.0, MINUS_ONE, self.0))
    }
}

impl<const LOCAL: bool> Word for F16x2<LOCAL> {
    const TARGETS: u32 = 2;
    const LOCAL: bool = LOCAL;
    const LOWEST: Self = Self(if LOCAL { 0 } else { NEVER_F16X2 });

    #[inline(always)]
    fn from_bits(bits: u32) -> Self {
        Self(bits)
    }

    #[inline(always)]
    fn bits(self) -> u32 {
        self.0
    }

    #[inline(always)]
    fn splat(score: i32) -> Self {
        Self(u32::from(half_precision(score)) * 0x1_0001)
    }

    #[inline(always)]
    fn score(self, target: u32) -> i32 {
        let half = self.0 >> (16 * target);
        let (exponent, significand) = (half >> 10 & 31, half & 1023 | 1024);
        let size = if exponent > 25 { 2048 } else { (significand >> (25 - exponent)) as i32 };
        if !LOCAL && half & 0x8000 != 0 { -size } else { size }
    }

    // Local gap scores stop at 0 for free here, which keeps the score from falling below it.
    #[inline(always)]
    fn enter(_recurrence: &Recurrence, diagonal: Self, substitution: Self, deletion: Self) -> Self {
        diagonal.add_max(substitution, deletion)
    }

    #[inline(always)]
    fn finish(
        recurrence: &Recurrence,
        entered: Self,
        insertion: Self,
        deletion: Self,
    ) -> Cell<Self> {
        let gaps = half_precision_gaps::<Self>(recurrence);
        gaps.hand_on::<LOCAL>(entered.max(insertion), insertion, deletion)
    }
}

/// Local [`F16x2`] with [one gap score](Gaps::merged_cell) for both directions. The integer words
/// gain nothing by that, as their fused cell is as short.
#[derive(Clone, Copy)]
pub struct Merged(F16x2<true>);

like!(Merged, F16x2<true>, {
    #[inline(always)]
    fn enter(_: &Recurrence, diagonal: Self, substitution: Self, _deletion: Self) -> Self {
        diagonal.add(substitution)
    }

    #[inline(always)]
    fn finish(
        recurrence: &Recurrence,
        entered: Self,
        insertion: Self,
        deletion: Self,
    ) -> Cell<Self> {
        half_precision_gaps::<Self>(recurrence).merged_hand_on::<true>(entered, insertion, deletion)
    }
});

/// Two 16-bit integers. The assembler fuses a sum and a maximum into one instruction.
#[derive(Clone, Copy)]
pub struct S16x2<const LOCAL: bool>(u32);

impl<const LOCAL: bool> Lanes for S16x2<LOCAL> {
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

impl<const LOCAL: bool> Word for S16x2<LOCAL> {
    const TARGETS: u32 = 2;
    const LOCAL: bool = LOCAL;
    const LOWEST: Self = Self(if LOCAL { 0 } else { NEVER_S16X2 });

    #[inline(always)]
    fn from_bits(bits: u32) -> Self {
        Self(bits)
    }

    #[inline(always)]
    fn bits(self) -> u32 {
        self.0
    }

    #[inline(always)]
    fn splat(score: i32) -> Self {
        Self((score as u32 & 0xffff) * 0x1_0001)
    }

    #[inline(always)]
    fn score(self, target: u32) -> i32 {
        let half = self.0 >> (16 * target) & 0xffff;
        if LOCAL { half as i32 } else { (half as i16).into() }
    }
}
