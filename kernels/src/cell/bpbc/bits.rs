//! Words of independent bits, and gates of three inputs over them.

use core::ops::{BitAnd, BitOr, BitXor, Not};

/// One bit of each of many alignments.
pub trait Bits:
    Copy + BitAnd<Output = Self> + BitOr<Output = Self> + BitXor<Output = Self> + Not<Output = Self>
{
    /// Any function of three bits in one instruction, or `None` where there is no such instruction.
    /// Bit `4a + 2b + c` of `TABLE` is the result.
    #[inline(always)]
    fn ternary<const TABLE: i32>(_a: Self, _b: Self, _c: Self) -> Option<Self> {
        None
    }
}

impl Bits for u64 {}

impl Bits for u32 {
    #[cfg(target_arch = "nvptx64")]
    #[inline(always)]
    fn ternary<const TABLE: i32>(a: Self, b: Self, c: Self) -> Option<Self> {
        let out;
        // SAFETY: it reads and writes the named registers only.
        unsafe {
            core::arch::asm!(
                "lop3.b32 {}, {}, {}, {}, {};",
                out(reg32) out, in(reg32) a, in(reg32) b, in(reg32) c, const TABLE,
                options(pure, nomem, nostack),
            );
        }
        Some(out)
    }
}

/// `gate!(a, b, c => formula)` is one instruction where the word has [`Bits::ternary`], with the
/// truth table worked out at compile time, and the formula as written elsewhere.
macro_rules! gate {
    ($a:ident, $b:ident, $c:ident => $formula:expr) => {{
        const TABLE: i32 = {
            let ($a, $b, $c) = (0xF0, 0xCC, 0xAA);
            $formula & 0xFF
        };
        match $crate::cell::bpbc::Bits::ternary::<TABLE>($a, $b, $c) {
            Some(fused) => fused,
            None => $formula,
        }
    }};
}
pub(super) use gate;

/// `yes` where `choice` is set, and `no` elsewhere.
#[inline(always)]
pub fn select<W: Bits>(choice: W, yes: W, no: W) -> W {
    gate!(choice, yes, no => no ^ (choice & (yes ^ no)))
}

/// `sum | (a & b)`.
#[inline(always)]
pub fn or_both<W: Bits>(sum: W, a: W, b: W) -> W {
    gate!(sum, a, b => sum | (a & b))
}

/// The lanes in which two sets of bases meet. Each has a word for A, C, G and T.
#[inline(always)]
pub fn matches<W: Bits>(query: &[W; 4], target: &[W; 4]) -> W {
    let matched = or_both(query[0] & target[0], query[1], target[1]);
    or_both(or_both(matched, query[2], target[2]), query[3], target[3])
}
