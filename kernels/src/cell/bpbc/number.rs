//! Ripple-carry arithmetic on bit planes, at two gates a plane.

use super::bits::{Bits, gate, select};

/// An unsigned number in each lane: word k holds bit k of them all.
#[derive(Clone, Copy, Debug)]
#[repr(transparent)]
pub struct Number<W, const B: usize>(pub [W; B]);

/// Whether `a > b`, given whether that is so of their lower bits.
#[inline(always)]
pub(super) fn greater<W: Bits>(lower: W, a: W, b: W) -> W {
    gate!(lower, a, b => lower ^ ((a ^ b) & (a ^ lower)))
}

#[inline(always)]
pub(super) fn parity<W: Bits>(a: W, b: W, c: W) -> W {
    gate!(a, b, c => a ^ b ^ c)
}

impl<W: Bits, const B: usize> Number<W, B> {
    /// The largest value that fits.
    pub const MAX: u32 = u32::MAX >> (32 - B);

    /// The low `B` bits of `value` in every lane.
    #[inline(always)]
    pub fn splat(zero: W, value: u32) -> Self {
        let mut planes = [zero; B];
        for (bit, plane) in planes.iter_mut().enumerate() {
            if value >> bit & 1 == 1 {
                *plane = !zero;
            }
        }
        Self(planes)
    }

    /// The lanes in which the low `planes` bits of `self` exceed those of `other`.
    #[inline(always)]
    pub(super) fn low_exceeds(&self, other: &Self, planes: usize) -> W {
        let mut exceeds = self.0[0] & !other.0[0];
        for bit in 1..planes {
            exceeds = greater(exceeds, self.0[bit], other.0[bit]);
        }
        exceeds
    }

    /// The lanes in which `self` is larger.
    #[inline(always)]
    pub fn exceeds(&self, other: &Self) -> W {
        self.low_exceeds(other, B)
    }

    /// `yes` in the lanes of `choice`, and `no` in the others.
    #[inline(always)]
    pub fn select(choice: W, mut yes: Self, no: &Self) -> Self {
        for bit in 0..B {
            yes.0[bit] = select(choice, yes.0[bit], no.0[bit]);
        }
        yes
    }

    /// The larger in each lane.
    #[inline(always)]
    pub fn max(self, other: &Self) -> Self {
        Self::select(self.exceeds(other), self, other)
    }

    /// The wrapped sum with a carry in, and the carry out.
    #[inline(always)]
    pub(super) fn carrying_add(mut self, other: &Self, mut carry: W) -> (Self, W) {
        for bit in 0..B {
            let (a, b) = (self.0[bit], other.0[bit]);
            self.0[bit] = parity(a, b, carry);
            carry = gate!(carry, a, b => a ^ ((a ^ b) & (a ^ carry)));
        }
        (self, carry)
    }

    /// The wrapped difference, and the lanes in which it is negative.
    #[inline(always)]
    pub(super) fn borrowing_sub(mut self, other: &Self) -> (Self, W) {
        let mut borrow = other.0[0] & !self.0[0];
        self.0[0] = self.0[0] ^ other.0[0];
        for bit in 1..B {
            let (a, b) = (self.0[bit], other.0[bit]);
            self.0[bit] = parity(a, b, borrow);
            borrow = greater(borrow, b, a);
        }
        (self, borrow)
    }

    /// `max(self - other, 0)`.
    #[inline(always)]
    pub(super) fn saturating_sub(self, other: &Self) -> Self {
        let (mut difference, negative) = self.borrowing_sub(other);
        for bit in 0..B {
            difference.0[bit] = difference.0[bit] & !negative;
        }
        difference
    }
}
