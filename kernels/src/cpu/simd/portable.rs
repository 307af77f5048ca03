//! Arrays the size of a 128-bit register, which the compiler vectorises where it can.

use core::array;

use super::{Isa, Vector, lookup_each};
use crate::{CODES, cell::lanes::Lanes};

/// Any CPU.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Portable;

impl Isa for Portable {
    type I8 = Array<i8, 16>;
    type I16 = Array<i16, 8>;
    type I32 = Array<i32, 4>;
    const REGISTERS: usize = 16;

    #[inline(never)]
    fn enter<R>(self, work: impl FnOnce() -> R) -> R {
        work()
    }
}

#[derive(Clone, Copy)]
#[repr(align(16))]
pub struct Array<T, const N: usize>([T; N]);

impl<T: Copy, const N: usize> Array<T, N> {
    #[inline(always)]
    fn zip(mut self, other: Self, op: impl Fn(T, T) -> T) -> Self {
        for lane in 0..N {
            self.0[lane] = op(self.0[lane], other.0[lane]);
        }
        self
    }
}

macro_rules! array_vector {
    ($int:ty, $unsigned:ty, $lanes:literal) => {
        impl Lanes for Array<$int, $lanes> {
            #[inline(always)]
            fn add(self, other: Self) -> Self {
                self.zip(other, <$int>::wrapping_add)
            }
            #[inline(always)]
            fn sub(self, other: Self) -> Self {
                self.zip(other, <$int>::wrapping_sub)
            }
            #[inline(always)]
            fn max(self, other: Self) -> Self {
                self.zip(other, Ord::max)
            }
            #[inline(always)]
            fn sub_floor(self, other: Self) -> Self {
                self.zip(other, |a, b| (a as $unsigned).saturating_sub(b as $unsigned) as $int)
            }
        }

        impl Vector for Array<$int, $lanes> {
            type Isa = Portable;
            type Score = $int;
            type Mask = Self;
            const LANES: usize = $lanes;

            #[inline(always)]
            fn splat(_: Portable, score: $int) -> Self {
                Self([score; $lanes])
            }
            #[inline(always)]
            fn load(_: Portable, scores: &[$int]) -> Self {
                let scores = &scores[..$lanes];
                Self(array::from_fn(|lane| scores[lane]))
            }
            #[inline(always)]
            fn store(self, scores: &mut [$int]) {
                scores[..$lanes].copy_from_slice(&self.0);
            }
            #[inline(always)]
            fn lookup(isa: Portable, row: &[$int; CODES], codes: &[u8]) -> Self {
                lookup_each(isa, row, codes)
            }
            #[inline(always)]
            fn and(self, other: Self) -> Self {
                self.zip(other, |a, b| a & b)
            }
            #[inline(always)]
            fn or(self, other: Self) -> Self {
                self.zip(other, |a, b| a | b)
            }
            #[inline(always)]
            fn gt(self, other: Self) -> Self {
                self.zip(other, |a, b| -<$int>::from(a > b))
            }
            #[inline(always)]
            fn eq(self, other: Self) -> Self {
                self.zip(other, |a, b| -<$int>::from(a == b))
            }
            #[inline(always)]
            fn select(mask: Self, yes: Self, no: Self) -> Self {
                mask.and(yes).or(mask.zip(no, |mask, no| !mask & no))
            }
            #[inline(always)]
            fn shift_up(self, by: usize, below: Self) -> Self {
                let joined = [below.0, self.0];
                Self(array::from_fn(|lane| joined.as_flattened()[$lanes + lane - by]))
            }
            #[inline(always)]
            fn bits(mask: Self) -> u64 {
                mask.0.iter().rev().fold(0, |bits, &lane| bits << 1 | u64::from(lane != 0))
            }
        }
    };
}

array_vector!(i8, u8, 16);
array_vector!(i16, u16, 8);
array_vector!(i32, u32, 4);
