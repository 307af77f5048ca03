//! NEON, on 64-bit Arm.

use core::{arch::aarch64::*, mem::transmute};

use super::{Isa, Vector, intrinsics, lookup_each};
use crate::{CODES, cell::lanes::Lanes};

/// NEON.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Neon(());

impl Neon {
    pub(super) fn detect() -> Option<Self> {
        // The usual aarch64 targets have it in their baseline, so `enter` has nothing to enable.
        cfg!(target_feature = "neon").then_some(Self(()))
    }
}

impl Isa for Neon {
    type I8 = I8x16;
    type I16 = I16x8;
    type I32 = I32x4;
    const REGISTERS: usize = 32;

    #[inline(never)]
    fn enter<R>(self, work: impl FnOnce() -> R) -> R {
        work()
    }
}

macro_rules! vector {
    (
        $name:ident($register:ty): [$int:ty; $lanes:literal], $mask:ty;
        memory: $load:ident, $store:ident, $splat:ident;
        arithmetic: $add:ident, $sub:ident, $max:ident;
        logic: $and:ident, $or:ident, $gt:ident, $eq:ident, $select:ident;
        bits: |$bits_of:ident| $bits:expr;
        lookup: |$proof:pat_param, $row:ident, $codes:ident| $lookup:expr;
    ) => {
        #[derive(Clone, Copy)]
        pub struct $name($register);

        impl Lanes for $name {
            intrinsics! {
                fn add(self, other: Self) -> Self = Self($add(self.0, other.0));
                fn sub(self, other: Self) -> Self = Self($sub(self.0, other.0));
                fn max(self, other: Self) -> Self = Self($max(self.0, other.0));
                fn sub_floor(self, other: Self) -> Self = self.max(other).sub(other);
            }
        }

        impl Vector for $name {
            type Isa = Neon;
            type Score = $int;
            type Mask = $mask;
            const LANES: usize = $lanes;

            intrinsics! {
                fn splat(_: Neon, score: $int) -> Self = Self($splat(score));
                fn load(_: Neon, scores: &[$int]) -> Self = Self($load(scores[..$lanes].as_ptr()));
                fn store(self, scores: &mut [$int]) -> () =
                    $store(scores[..$lanes].as_mut_ptr(), self.0);
                fn lookup($proof: Neon, $row: &[$int; CODES], $codes: &[u8]) -> Self = {
                    let $codes = &$codes[..$lanes];
                    Self($lookup)
                };
                fn and(self, other: Self) -> Self = Self($and(self.0, other.0));
                fn or(self, other: Self) -> Self = Self($or(self.0, other.0));
                fn gt(self, other: Self) -> $mask = $gt(self.0, other.0);
                fn eq(self, other: Self) -> $mask = $eq(self.0, other.0);
                fn select(mask: $mask, yes: Self, no: Self) -> Self =
                    Self($select(mask, yes.0, no.0));
                fn bits($bits_of: $mask) -> u64 = $bits;
                fn shift_up(self, by: usize, below: Self) -> Self = {
                    let [low, high] = transmute::<[$register; 2], [uint8x16_t; 2]>([below.0, self.0]);
                    Self(transmute::<uint8x16_t, $register>(match by * size_of::<$int>() {
                        1 => vextq_u8::<15>(low, high),
                        2 => vextq_u8::<14>(low, high),
                        4 => vextq_u8::<12>(low, high),
                        _ => vextq_u8::<8>(low, high),
                    }))
                };
            }
        }
    };
}

vector! {
    I8x16(int8x16_t): [i8; 16], uint8x16_t;
    memory: vld1q_s8, vst1q_s8, vdupq_n_s8;
    arithmetic: vaddq_s8, vsubq_s8, vmaxq_s8;
    logic: vandq_s8, vorrq_s8, vcgtq_s8, vceqq_s8, vbslq_s8;
    bits: |mask| {
        let weighted = vandq_u8(mask, vreinterpretq_u8_u64(vdupq_n_u64(0x8040_2010_0804_0201)));
        u64::from(vaddv_u8(vget_low_u8(weighted))) | u64::from(vaddv_u8(vget_high_u8(weighted))) << 8
    };
    lookup: |_, row, codes| vqtbl2q_s8(vld1q_s8_x2(row.as_ptr()), vld1q_u8(codes.as_ptr()));
}

vector! {
    I16x8(int16x8_t): [i16; 8], uint16x8_t;
    memory: vld1q_s16, vst1q_s16, vdupq_n_s16;
    arithmetic: vaddq_s16, vsubq_s16, vmaxq_s16;
    logic: vandq_s16, vorrq_s16, vcgtq_s16, vceqq_s16, vbslq_s16;
    bits: |mask| vaddvq_u16(vandq_u16(mask, vld1q_u16([1, 2, 4, 8, 16, 32, 64, 128].as_ptr()))).into();
    lookup: |isa, row, codes| lookup_each::<Self>(isa, row, codes).0;
}

vector! {
    I32x4(int32x4_t): [i32; 4], uint32x4_t;
    memory: vld1q_s32, vst1q_s32, vdupq_n_s32;
    arithmetic: vaddq_s32, vsubq_s32, vmaxq_s32;
    logic: vandq_s32, vorrq_s32, vcgtq_s32, vceqq_s32, vbslq_s32;
    bits: |mask| vaddvq_u32(vandq_u32(mask, vld1q_u32([1, 2, 4, 8].as_ptr()))).into();
    lookup: |isa, row, codes| lookup_each::<Self>(isa, row, codes).0;
}
