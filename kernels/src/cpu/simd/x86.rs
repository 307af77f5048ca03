//! AVX-512BW and AVX2.

use core::arch::x86_64::*;
use std::is_x86_feature_detected;

use super::{Isa, Vector, intrinsics, lookup_each};
use crate::{CODES, cell::lanes::Lanes};

macro_rules! isa {
    ($(#[$doc:meta])* $name:ident, [$($feature:tt),+], $registers:literal, $i8:ty, $i16:ty, $i32:ty) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub struct $name(());

        impl $name {
            pub(super) fn detect() -> Option<Self> {
                ($(is_x86_feature_detected!($feature))&&+).then_some(Self(()))
            }
        }

        impl Isa for $name {
            type I8 = $i8;
            type I16 = $i16;
            type I32 = $i32;
            const REGISTERS: usize = $registers;

            #[inline(always)]
            fn enter<R>(self, work: impl FnOnce() -> R) -> R {
                $(#[target_feature(enable = $feature)])+
                #[inline(never)]
                fn enabled<R>(work: impl FnOnce() -> R) -> R {
                    work()
                }
                // SAFETY: `self` exists only if `detect` found these features.
                unsafe { enabled(work) }
            }
        }
    };
}

isa! {
    /// AVX-512 with byte and word instructions.
    Avx512, ["avx512f", "avx512bw", "avx512vl", "bmi2", "popcnt"], 32, I8x64, I16x32, I32x16
}
isa! {
    /// AVX2.
    Avx2, ["avx2", "bmi2", "popcnt"], 16, I8x32, I16x16, I32x8
}

/// [`Vector::shift_up`] in bytes, which is the same for every lane width.
trait ShiftBytes {
    fn shift_bytes(self, bytes: usize, below: Self) -> Self;
}

impl ShiftBytes for __m512i {
    intrinsics! {
        fn shift_bytes(self, bytes: usize, below: Self) -> Self = match bytes {
            1 => _mm512_alignr_epi8::<15>(self, _mm512_alignr_epi32::<12>(self, below)),
            2 => _mm512_alignr_epi8::<14>(self, _mm512_alignr_epi32::<12>(self, below)),
            4 => _mm512_alignr_epi32::<15>(self, below),
            8 => _mm512_alignr_epi32::<14>(self, below),
            16 => _mm512_alignr_epi32::<12>(self, below),
            _ => _mm512_alignr_epi32::<8>(self, below),
        };
    }
}

impl ShiftBytes for __m256i {
    intrinsics! {
        fn shift_bytes(self, bytes: usize, below: Self) -> Self = {
            let half = _mm256_permute2x128_si256::<0x21>(below, self);
            match bytes {
                1 => _mm256_alignr_epi8::<15>(self, half),
                2 => _mm256_alignr_epi8::<14>(self, half),
                4 => _mm256_alignr_epi8::<12>(self, half),
                8 => _mm256_alignr_epi8::<8>(self, half),
                _ => half,
            }
        };
    }
}

macro_rules! vector {
    (
        $name:ident($register:ty): $isa:ty, [$int:ty; $lanes:literal], $mask:ty;
        memory: $load:ident, $store:ident, $splat:ident;
        arithmetic: $add:ident, $sub:ident, $max:ident, |$a:ident, $b:ident| $sub_floor:expr;
        logic: $and:ident, $or:ident, $gt:ident, $eq:ident;
        select: |$m:ident, $yes:ident, $no:ident| $select:expr;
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
                fn sub_floor(self, other: Self) -> Self = {
                    let ($a, $b) = (self.0, other.0);
                    Self($sub_floor)
                };
            }
        }

        impl Vector for $name {
            type Isa = $isa;
            type Score = $int;
            type Mask = $mask;
            const LANES: usize = $lanes;

            intrinsics! {
                fn splat(_: $isa, score: $int) -> Self = Self($splat(score));
                fn load(_: $isa, scores: &[$int]) -> Self =
                    Self($load(scores[..$lanes].as_ptr().cast()));
                fn store(self, scores: &mut [$int]) -> () =
                    $store(scores[..$lanes].as_mut_ptr().cast(), self.0);
                fn lookup($proof: $isa, $row: &[$int; CODES], $codes: &[u8]) -> Self = {
                    let $codes = &$codes[..$lanes];
                    Self($lookup)
                };
                fn and(self, other: Self) -> Self = Self($and(self.0, other.0));
                fn or(self, other: Self) -> Self = Self($or(self.0, other.0));
                fn gt(self, other: Self) -> $mask = $gt(self.0, other.0);
                fn eq(self, other: Self) -> $mask = $eq(self.0, other.0);
                fn select($m: $mask, $yes: Self, $no: Self) -> Self = Self($select);
                fn bits($bits_of: $mask) -> u64 = $bits;
                fn shift_up(self, by: usize, below: Self) -> Self =
                    Self(self.0.shift_bytes(by * size_of::<$int>(), below.0));
            }
        }
    };
}

vector! {
    I8x64(__m512i): Avx512, [i8; 64], __mmask64;
    memory: _mm512_loadu_si512, _mm512_storeu_si512, _mm512_set1_epi8;
    arithmetic: _mm512_add_epi8, _mm512_sub_epi8, _mm512_max_epi8, |a, b| _mm512_subs_epu8(a, b);
    logic: _mm512_and_si512, _mm512_or_si512, _mm512_cmpgt_epi8_mask, _mm512_cmpeq_epi8_mask;
    select: |mask, yes, no| _mm512_mask_blend_epi8(mask, no.0, yes.0);
    bits: |mask| mask;
    lookup: |_, row, codes| {
        let codes = _mm512_loadu_si512(codes.as_ptr().cast());
        let low = _mm512_broadcast_i32x4(_mm_loadu_si128(row.as_ptr().cast()));
        let high = _mm512_broadcast_i32x4(_mm_loadu_si128(row[16..].as_ptr().cast()));
        let in_high = _mm512_test_epi8_mask(codes, _mm512_set1_epi8(16));
        _mm512_mask_shuffle_epi8(_mm512_shuffle_epi8(low, codes), in_high, high, codes)
    };
}

vector! {
    I16x32(__m512i): Avx512, [i16; 32], __mmask32;
    memory: _mm512_loadu_si512, _mm512_storeu_si512, _mm512_set1_epi16;
    arithmetic: _mm512_add_epi16, _mm512_sub_epi16, _mm512_max_epi16, |a, b| _mm512_subs_epu16(a, b);
    logic: _mm512_and_si512, _mm512_or_si512, _mm512_cmpgt_epi16_mask, _mm512_cmpeq_epi16_mask;
    select: |mask, yes, no| _mm512_mask_blend_epi16(mask, no.0, yes.0);
    bits: |mask| u64::from(mask);
    lookup: |_, row, codes| _mm512_permutexvar_epi16(
        _mm512_cvtepu8_epi16(_mm256_loadu_si256(codes.as_ptr().cast())),
        _mm512_loadu_si512(row.as_ptr().cast()),
    );
}

vector! {
    I32x16(__m512i): Avx512, [i32; 16], __mmask16;
    memory: _mm512_loadu_si512, _mm512_storeu_si512, _mm512_set1_epi32;
    arithmetic: _mm512_add_epi32, _mm512_sub_epi32, _mm512_max_epi32,
        |a, b| _mm512_sub_epi32(_mm512_max_epi32(a, b), b);
    logic: _mm512_and_si512, _mm512_or_si512, _mm512_cmpgt_epi32_mask, _mm512_cmpeq_epi32_mask;
    select: |mask, yes, no| _mm512_mask_blend_epi32(mask, no.0, yes.0);
    bits: |mask| u64::from(mask);
    lookup: |_, row, codes| _mm512_permutex2var_epi32(
        _mm512_loadu_si512(row.as_ptr().cast()),
        _mm512_cvtepu8_epi32(_mm_loadu_si128(codes.as_ptr().cast())),
        _mm512_loadu_si512(row[16..].as_ptr().cast()),
    );
}

vector! {
    I8x32(__m256i): Avx2, [i8; 32], __m256i;
    memory: _mm256_loadu_si256, _mm256_storeu_si256, _mm256_set1_epi8;
    arithmetic: _mm256_add_epi8, _mm256_sub_epi8, _mm256_max_epi8, |a, b| _mm256_subs_epu8(a, b);
    logic: _mm256_and_si256, _mm256_or_si256, _mm256_cmpgt_epi8, _mm256_cmpeq_epi8;
    select: |mask, yes, no| _mm256_blendv_epi8(no.0, yes.0, mask);
    bits: |mask| u64::from(_mm256_movemask_epi8(mask) as u32);
    lookup: |_, row, codes| {
        let codes = _mm256_loadu_si256(codes.as_ptr().cast());
        let low = _mm256_broadcastsi128_si256(_mm_loadu_si128(row.as_ptr().cast()));
        let high = _mm256_broadcastsi128_si256(_mm_loadu_si128(row[16..].as_ptr().cast()));
        let in_high = _mm256_slli_epi16::<3>(codes);
        _mm256_blendv_epi8(_mm256_shuffle_epi8(low, codes), _mm256_shuffle_epi8(high, codes), in_high)
    };
}

vector! {
    I16x16(__m256i): Avx2, [i16; 16], __m256i;
    memory: _mm256_loadu_si256, _mm256_storeu_si256, _mm256_set1_epi16;
    arithmetic: _mm256_add_epi16, _mm256_sub_epi16, _mm256_max_epi16, |a, b| _mm256_subs_epu16(a, b);
    logic: _mm256_and_si256, _mm256_or_si256, _mm256_cmpgt_epi16, _mm256_cmpeq_epi16;
    select: |mask, yes, no| _mm256_blendv_epi8(no.0, yes.0, mask);
    bits: |mask| u64::from(_pext_u32(_mm256_movemask_epi8(mask) as u32, 0x5555_5555));
    lookup: |isa, row, codes| lookup_each::<Self>(isa, row, codes).0;
}

vector! {
    I32x8(__m256i): Avx2, [i32; 8], __m256i;
    memory: _mm256_loadu_si256, _mm256_storeu_si256, _mm256_set1_epi32;
    arithmetic: _mm256_add_epi32, _mm256_sub_epi32, _mm256_max_epi32,
        |a, b| _mm256_sub_epi32(_mm256_max_epi32(a, b), b);
    logic: _mm256_and_si256, _mm256_or_si256, _mm256_cmpgt_epi32, _mm256_cmpeq_epi32;
    select: |mask, yes, no| _mm256_blendv_epi8(no.0, yes.0, mask);
    bits: |mask| u64::from(_mm256_movemask_ps(_mm256_castsi256_ps(mask)) as u32);
    lookup: |isa, row, codes| lookup_each::<Self>(isa, row, codes).0;
}
