//! Safe CPU vectors, with the instruction set chosen at run time.
//!
//! An [`Isa`] value exists only if the CPU has those instructions, and every vector is made from
//! one. So holding a vector is the proof that makes its operations sound.

#[cfg(target_arch = "aarch64")]
mod neon;
mod portable;
#[cfg(test)]
mod tests;
#[cfg(target_arch = "x86_64")]
mod x86;

#[cfg(target_arch = "aarch64")]
pub use neon::Neon;
pub use portable::Portable;
#[cfg(target_arch = "x86_64")]
pub use x86::Avx2;
#[cfg(target_arch = "x86_64")]
pub use x86::Avx512;

use crate::{CODES, cell::lanes::Lanes};

/// The most lanes that any vector has.
pub const MAX_LANES: usize = 64;

/// The integer in one lane.
pub trait Score: Copy + Ord + Default + Into<i32> + Send + Sync + 'static {
    /// The lowest value.
    const MIN: i32;
    /// The highest value.
    const MAX: i32;
    /// The nearest value that fits.
    fn clamped(value: i32) -> Self;
}

macro_rules! score {
    ($($int:ty),+) => {$(
        impl Score for $int {
            const MIN: i32 = <$int>::MIN as i32;
            const MAX: i32 = <$int>::MAX as i32;

            #[inline(always)]
            fn clamped(value: i32) -> Self {
                value.clamp(<Self as Score>::MIN, <Self as Score>::MAX) as $int
            }
        }
    )+};
}
score!(i8, i16, i32);

/// A register of signed scores. Loads and stores panic on a slice shorter than `LANES`.
pub trait Vector: Lanes + Send + Sync + 'static {
    /// The instruction set that it needs.
    type Isa: Isa;
    /// The integer in each lane.
    type Score: Score;
    /// One truth value a lane.
    type Mask: Copy;
    /// How many lanes it has.
    const LANES: usize;

    /// The same score in every lane.
    fn splat(isa: Self::Isa, score: Self::Score) -> Self;
    /// The first `LANES` scores.
    fn load(isa: Self::Isa, scores: &[Self::Score]) -> Self;
    /// Writes the first `LANES` scores.
    fn store(self, scores: &mut [Self::Score]);
    /// `row[code]` for each of the first `LANES` codes, which are below [`CODES`].
    fn lookup(isa: Self::Isa, row: &[Self::Score; CODES], codes: &[u8]) -> Self;
    /// Bitwise and.
    fn and(self, other: Self) -> Self;
    /// Bitwise or.
    fn or(self, other: Self) -> Self;
    /// The lanes in which `self` is larger.
    fn gt(self, other: Self) -> Self::Mask;
    /// The lanes in which the two are equal.
    fn eq(self, other: Self) -> Self::Mask;
    /// `yes` in the mask's lanes and `no` in the others.
    fn select(mask: Self::Mask, yes: Self, no: Self) -> Self;
    /// The mask with lane k in bit k.
    fn bits(mask: Self::Mask) -> u64;
    /// Moves each lane up `by` places, and the top lanes of `below` into the gap. `by` is a
    /// constant power of two, less than `LANES`.
    fn shift_up(self, by: usize, below: Self) -> Self;

    /// The nearest score to `value` in every lane.
    #[inline(always)]
    fn all(isa: Self::Isa, value: i32) -> Self {
        Self::splat(isa, Self::Score::clamped(value))
    }

    /// The lanes, followed by zeros.
    #[inline(always)]
    fn to_array(self) -> [Self::Score; MAX_LANES] {
        let mut scores = [Self::Score::default(); MAX_LANES];
        self.store(&mut scores);
        scores
    }
}

/// An instruction set that this CPU has.
pub trait Isa: Copy + Send + Sync + 'static {
    /// 8-bit lanes.
    type I8: Vector<Isa = Self, Score = i8>;
    /// 16-bit lanes.
    type I16: Vector<Isa = Self, Score = i16>;
    /// 32-bit lanes.
    type I32: Vector<Isa = Self, Score = i32>;
    /// How many vector registers it has.
    const REGISTERS: usize;

    /// Calls `work` from a function of its own that is compiled for this instruction set.
    ///
    /// The closure and all that it calls on vectors must be `#[inline(always)]`: anything else
    /// is compiled for the baseline CPU, and calls each instruction as a function.
    fn enter<R>(self, work: impl FnOnce() -> R) -> R;
}

/// One of the instruction sets that this CPU has. [`with_isa!`](crate::with_isa) unwraps it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Simd {
    /// AVX-512BW.
    #[cfg(target_arch = "x86_64")]
    Avx512(Avx512),
    /// AVX2.
    #[cfg(target_arch = "x86_64")]
    Avx2(Avx2),
    /// NEON.
    #[cfg(target_arch = "aarch64")]
    Neon(Neon),
    /// Plain arrays.
    Portable(Portable),
}

/// Evaluates `$body` with `$isa` bound to the [`Isa`](crate::cpu::simd::Isa) inside a
/// [`Simd`](crate::cpu::simd::Simd).
#[macro_export]
macro_rules! with_isa {
    ($simd:expr, |$isa:ident| $body:expr) => {
        match $simd {
            #[cfg(target_arch = "x86_64")]
            $crate::cpu::simd::Simd::Avx512($isa) => $body,
            #[cfg(target_arch = "x86_64")]
            $crate::cpu::simd::Simd::Avx2($isa) => $body,
            #[cfg(target_arch = "aarch64")]
            $crate::cpu::simd::Simd::Neon($isa) => $body,
            $crate::cpu::simd::Simd::Portable($isa) => $body,
        }
    };
}

impl Simd {
    /// What this CPU has, fastest first.
    pub fn available() -> impl Iterator<Item = Self> {
        [
            #[cfg(target_arch = "x86_64")]
            Avx512::detect().map(Self::Avx512),
            #[cfg(target_arch = "x86_64")]
            Avx2::detect().map(Self::Avx2),
            #[cfg(target_arch = "aarch64")]
            Neon::detect().map(Self::Neon),
            Some(Self::Portable(Portable)),
        ]
        .into_iter()
        .flatten()
    }

    /// The fastest that this CPU has.
    pub fn best() -> Self {
        Self::available().next().unwrap_or(Self::Portable(Portable))
    }

    /// Its name, as `--simd` takes it.
    pub fn name(self) -> &'static str {
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_) => "avx512",
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => "avx2",
            #[cfg(target_arch = "aarch64")]
            Self::Neon(_) => "neon",
            Self::Portable(_) => "portable",
        }
    }

    /// The size of its vectors.
    pub fn bytes(self) -> usize {
        fn bytes<I: Isa>(_: I) -> usize {
            I::I8::LANES
        }
        with_isa!(self, |isa| bytes(isa))
    }
}

/// The places of the ones in `bits`, lowest first.
#[inline(always)]
pub(crate) fn set_bits(bits: u64) -> impl Iterator<Item = usize> + Clone {
    let rest = |&bits: &u64| Some(bits & (bits - 1)).filter(|&rest| rest != 0);
    core::iter::successors((bits != 0).then_some(bits), rest)
        .map(|bits| bits.trailing_zeros() as usize)
}

/// A table lookup a lane at a time, for vectors that have no shuffle for it.
#[inline(always)]
fn lookup_each<V: Vector>(isa: V::Isa, row: &[V::Score; CODES], codes: &[u8]) -> V {
    let mut scores = [V::Score::default(); MAX_LANES];
    for (score, &code) in scores.iter_mut().zip(&codes[..V::LANES]) {
        *score = row[usize::from(code) % CODES];
    }
    V::load(isa, &scores)
}

/// Methods that are one expression of intrinsics over vectors or masks that already exist.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
macro_rules! intrinsics {
    ($(fn $name:ident($($params:tt)*) -> $out:ty = $body:expr;)+) => {$(
        #[inline(always)]
        #[allow(unused_unsafe)]
        fn $name($($params)*) -> $out {
            // SAFETY: an argument proves that the CPU has the instructions (see the module's
            // documentation), and each pointer comes from a slice cut to the length accessed.
            unsafe { $body }
        }
    )+};
}
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
use intrinsics;
