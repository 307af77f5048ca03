//! The arithmetic that the wordwise recurrences need.

/// Independent scores side by side: a CPU vector, a packed GPU register, or a single integer.
///
/// Sums may wrap. Callers keep scores in range, or notice that they have left it.
pub trait Lanes: Copy {
    /// `self + other` in each lane.
    fn add(self, other: Self) -> Self;

    /// `self - other` in each lane.
    fn sub(self, other: Self) -> Self;

    /// The larger in each lane.
    fn max(self, other: Self) -> Self;

    /// `max(self - other, 0)`, for operands that are not negative.
    fn sub_floor(self, other: Self) -> Self;

    /// `max(self + addend, other)`, which some GPUs do in one instruction.
    #[inline(always)]
    fn add_max(self, addend: Self, other: Self) -> Self {
        self.add(addend).max(other)
    }

    /// `max(self + addend, other, 0)`, likewise.
    #[inline(always)]
    fn add_max_floor(self, addend: Self, other: Self, zero: Self) -> Self {
        self.add_max(addend, other).max(zero)
    }
}

impl Lanes for i32 {
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        self.wrapping_add(other)
    }

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        self.wrapping_sub(other)
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        Ord::max(self, other)
    }

    #[inline(always)]
    fn sub_floor(self, other: Self) -> Self {
        Ord::max(self.wrapping_sub(other), 0)
    }
}
