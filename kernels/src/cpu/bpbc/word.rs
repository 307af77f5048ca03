//! CPU vectors as words of bits. As with [`simd`](crate::cpu::simd), holding one proves that the CPU
//! has its instructions.

use core::{
    ops::{BitAnd, BitOr, BitXor, Not},
    slice,
};

use crate::{cell::bpbc::Bits, cpu::simd::Isa};

/// Vectors shuffle bytes only within parts of this many.
pub(super) const PART: usize = 16;

/// A vector of bits, with what transposition needs. Lane k is bit `k % 8` of byte `k / 8`.
pub trait Word: Bits + Send + Sync + 'static {
    /// Its size.
    const BYTES: usize = size_of::<Self>();

    /// Shifts each byte towards its high bits. What comes in is 0 or its neighbour's.
    fn shift_up(self, bits: usize) -> Self;
    /// Shifts each byte towards its low bits, likewise.
    fn shift_down(self, bits: usize) -> Self;
    /// Within each part, interleaves the bytes of the two low halves, and of the two high halves.
    fn zip(self, other: Self) -> [Self; 2];
    /// Its bytes.
    fn parts(&self) -> &[[u8; PART]];
    /// Its bytes.
    fn parts_mut(&mut self) -> &mut [[u8; PART]];

    /// Calls `visit` with each lane that is set.
    fn for_each_lane(&self, mut visit: impl FnMut(usize)) {
        for (index, &part) in self.parts().iter().enumerate() {
            let mut lanes = u128::from_le_bytes(part);
            while lanes != 0 {
                visit(index * 8 * PART + lanes.trailing_zeros() as usize);
                lanes &= lanes - 1;
            }
        }
    }
}

/// An instruction set's widest [`Word`].
pub trait WordIsa: Isa {
    /// The word.
    type Word: Word;

    /// The same byte throughout.
    fn splat(self, byte: u8) -> Self::Word;

    /// No lane set.
    #[inline(always)]
    fn zero(self) -> Self::Word {
        self.splat(0)
    }

    /// As many of `bytes` as fit, followed by zeros.
    #[inline(always)]
    fn load(self, bytes: &[u8]) -> Self::Word {
        let mut word = self.zero();
        let room = word.parts_mut().as_flattened_mut();
        match bytes.get(..Self::Word::BYTES) {
            Some(whole) => room.copy_from_slice(whole),
            None => room[..bytes.len()].copy_from_slice(bytes),
        }
        word
    }
}

/// Methods that are one expression of intrinsics.
macro_rules! methods {
    ($(fn $name:ident($($params:tt)*) -> $out:ty = $body:expr;)+) => {$(
        #[inline(always)]
        #[allow(unused_unsafe)]
        fn $name($($params)*) -> $out {
            // SAFETY: an argument proves that the CPU has the instructions, and a register is
            // plain bytes, of which any pattern is valid.
            unsafe { $body }
        }
    )+};
}

macro_rules! word {
    (
        $name:ident($register:ty), $splat:expr;
        logic: $and:expr, $or:expr, $xor:expr;
        shifts: $up:expr, $down:expr;
        zip: $low:expr, $high:expr;
    ) => {
        #[derive(Clone, Copy)]
        #[repr(transparent)]
        pub struct $name($register);

        impl BitAnd for $name {
            type Output = Self;
            methods! { fn bitand(self, other: Self) -> Self = Self($and(self.0, other.0)); }
        }
        impl BitOr for $name {
            type Output = Self;
            methods! { fn bitor(self, other: Self) -> Self = Self($or(self.0, other.0)); }
        }
        impl BitXor for $name {
            type Output = Self;
            methods! { fn bitxor(self, other: Self) -> Self = Self($xor(self.0, other.0)); }
        }
        impl Not for $name {
            type Output = Self;
            methods! { fn not(self) -> Self = self ^ Self($splat(!0)); }
        }

        impl Word for $name {
            methods! {
                fn shift_up(self, bits: usize) -> Self = Self($up(self.0, bits));
                fn shift_down(self, bits: usize) -> Self = Self($down(self.0, bits));
                fn zip(self, other: Self) -> [Self; 2] =
                    [Self($low(self.0, other.0)), Self($high(self.0, other.0))];
                fn parts(&self) -> &[[u8; PART]] =
                    slice::from_raw_parts((&raw const *self).cast(), Self::BYTES / PART);
                fn parts_mut(&mut self) -> &mut [[u8; PART]] =
                    slice::from_raw_parts_mut((&raw mut *self).cast(), Self::BYTES / PART);
            }
        }
    };
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use core::arch::x86_64::*;

    use super::*;
    use crate::cpu::simd::{Avx2, Avx512};

    /// A shift by a run-time count, which the compiler folds to an immediate.
    macro_rules! shift {
        ($name:ident, $register:ty, $shift:ident) => {
            #[inline(always)]
            unsafe fn $name(word: $register, bits: usize) -> $register {
                // SAFETY: the caller holds a word.
                unsafe { $shift(word, _mm_cvtsi32_si128(bits as i32)) }
            }
        };
    }
    shift!(up512, __m512i, _mm512_sll_epi64);
    shift!(down512, __m512i, _mm512_srl_epi64);
    shift!(up256, __m256i, _mm256_sll_epi64);
    shift!(down256, __m256i, _mm256_srl_epi64);

    word! {
        Word512(__m512i), _mm512_set1_epi8;
        logic: _mm512_and_si512, _mm512_or_si512, _mm512_xor_si512;
        shifts: up512, down512;
        zip: _mm512_unpacklo_epi8, _mm512_unpackhi_epi8;
    }

    impl Bits for Word512 {
        #[inline(always)]
        fn ternary<const TABLE: i32>(a: Self, b: Self, c: Self) -> Option<Self> {
            // SAFETY: the arguments prove that the CPU has AVX-512.
            Some(Self(unsafe { _mm512_ternarylogic_epi64::<TABLE>(a.0, b.0, c.0) }))
        }
    }

    impl WordIsa for Avx512 {
        type Word = Word512;

        methods! { fn splat(self, byte: u8) -> Word512 = Word512(_mm512_set1_epi8(byte as i8)); }

        #[inline(always)]
        fn load(self, bytes: &[u8]) -> Word512 {
            // SAFETY: `self` proves the instructions, and the mask covers only `bytes`.
            unsafe {
                let mask = _bzhi_u64(u64::MAX, bytes.len().min(64) as u32);
                Word512(_mm512_maskz_loadu_epi8(mask, bytes.as_ptr().cast()))
            }
        }
    }

    word! {
        Word256(__m256i), _mm256_set1_epi8;
        logic: _mm256_and_si256, _mm256_or_si256, _mm256_xor_si256;
        shifts: up256, down256;
        zip: _mm256_unpacklo_epi8, _mm256_unpackhi_epi8;
    }

    impl Bits for Word256 {}

    impl WordIsa for Avx2 {
        type Word = Word256;

        methods! { fn splat(self, byte: u8) -> Word256 = Word256(_mm256_set1_epi8(byte as i8)); }
    }
}

#[cfg(target_arch = "aarch64")]
mod neon {
    use core::arch::aarch64::*;

    use super::*;
    use crate::cpu::simd::Neon;

    word! {
        Word128(uint8x16_t), vdupq_n_u8;
        logic: vandq_u8, vorrq_u8, veorq_u8;
        shifts: (|word, bits| vshlq_u8(word, vdupq_n_s8(bits as i8))),
            (|word, bits| vshlq_u8(word, vdupq_n_s8(-(bits as i8))));
        zip: vzip1q_u8, vzip2q_u8;
    }

    impl Bits for Word128 {}

    impl WordIsa for Neon {
        type Word = Word128;

        methods! { fn splat(self, byte: u8) -> Word128 = Word128(vdupq_n_u8(byte)); }
    }
}

mod portable {
    use core::array;

    use super::*;
    use crate::cpu::simd::Portable;

    /// Two halves, which the compiler makes one vector where it can.
    #[derive(Clone, Copy)]
    #[repr(C, align(16))]
    struct Halves([u64; 2]);

    #[inline(always)]
    fn splat(byte: u8) -> Halves {
        Halves([u64::from_ne_bytes([byte; 8]); 2])
    }

    #[inline(always)]
    fn each(op: impl Fn(u64, u64) -> u64) -> impl Fn(Halves, Halves) -> Halves {
        move |Halves(a), Halves(b)| Halves([op(a[0], b[0]), op(a[1], b[1])])
    }

    #[inline(always)]
    fn zip<const HALF: usize>(a: Halves, b: Halves) -> Halves {
        let sides = [a.0[HALF].to_ne_bytes(), b.0[HALF].to_ne_bytes()];
        let half =
            |from: usize| u64::from_ne_bytes(array::from_fn(|at| sides[at % 2][from + at / 2]));
        Halves([half(0), half(4)])
    }

    word! {
        Word128(Halves), splat;
        logic: each(u64::bitand), each(u64::bitor), each(u64::bitxor);
        shifts: (|word: Halves, bits| Halves(word.0.map(|half| half << bits))),
            (|word: Halves, bits| Halves(word.0.map(|half| half >> bits)));
        zip: zip::<0>, zip::<1>;
    }

    impl Bits for Word128 {}

    impl WordIsa for Portable {
        type Word = Word128;

        methods! { fn splat(self, byte: u8) -> Word128 = Word128(splat(byte)); }
    }
}
