//! Half-precision arithmetic, done in `f64` and rounded once.
//!
//! Sums and products of halves are exact in `f64`. A fused multiply-add is exact too, or else so
//! near to its addend, or so large, that the first rounding cannot change the second.

use super::{Function, halfwise, lanewise};
use crate::ptx::{Kind, Opcode, Type};

const SIGN: u16 = 0x8000;
const INFINITY: u16 = 0x7c00;
const CANONICAL_NAN: u16 = 0x7fff;

/// Serves `f16` too, whose upper half nobody reads.
pub fn function(op: &mut Opcode, operands: usize) -> Option<Function> {
    let rounds = matches!(op.name, "add" | "sub" | "mul" | "fma") && op.take("rn");
    let fused = |[a, b, c]: [u16; 3]| round(widen(a) * widen(b) + widen(c));
    Some(match (op.name, operands) {
        ("add", 2) => halfwise(|[a, b, _]| round(widen(a) + widen(b))),
        ("sub", 2) => halfwise(|[a, b, _]| round(widen(a) - widen(b))),
        ("mul", 2) => halfwise(|[a, b, _]| round(widen(a) * widen(b))),
        ("neg", 1) => halfwise(|[a, ..]| a ^ SIGN),
        ("fma", 3) if rounds && op.take("relu") => {
            op.since(80)?;
            halfwise(move |operands| (fused(operands) as i16).max(0) as u16)
        }
        ("fma", 3) if rounds => halfwise(fused),
        ("min", 2) => op.since(80).map(|()| halfwise(|[a, b, _]| pick(a, b, rank(a) < rank(b))))?,
        ("max", 2) => op.since(80).map(|()| halfwise(|[a, b, _]| pick(a, b, rank(a) > rank(b))))?,
        _ => return None,
    })
}

/// `cvt` between a half and an integer.
pub fn convert(op: &mut Opcode, to: Type, from: Type) -> Option<Function> {
    if from.kind != Kind::Half {
        let convert = move |[a, ..]: [u64; 4]| round(from.integer(a) as f64).into();
        return op.take("rn").then(|| lanewise(false, convert));
    }
    let whole = op.choose(&[("rni", f64::round_ties_even as fn(_) -> _), ("rzi", f64::trunc)])?;
    let (least, most) = match to.kind {
        Kind::Signed => (-1 << (to.bits - 1), (1 << (to.bits - 1)) - 1),
        Kind::Unsigned => (0, (1 << to.bits) - 1),
        _ => return None,
    };
    let convert =
        move |[a, ..]: [u64; 4]| (whole(widen(a as u16)) as i128).clamp(least, most) as u64;
    (to.bits < 64).then(|| lanewise(false, convert))
}

fn is_nan(half: u16) -> bool {
    half & !SIGN > INFINITY
}

/// Orders numbers as integers, with -0 below +0.
fn rank(half: u16) -> i16 {
    (if half & SIGN == 0 { half } else { half ^ !SIGN }) as i16
}

/// A NaN loses to any number.
fn pick(a: u16, b: u16, a_wins: bool) -> u16 {
    let winner = if is_nan(b) || a_wins && !is_nan(a) { a } else { b };
    if is_nan(winner) { CANONICAL_NAN } else { winner }
}

#[inline(always)]
pub fn widen(half: u16) -> f64 {
    let (exponent, fraction) = (u32::from(half >> 10 & 31), i32::from(half & 1023));
    let unit = f32::from_bits((exponent.max(1) + 127 - 25) << 23);
    let finite = (fraction + if exponent > 0 { 1024 } else { 0 }) as f32 * unit;
    let magnitude = if exponent == 31 { 0x7f80_0000 | fraction as u32 } else { finite.to_bits() };
    f32::from_bits(magnitude | u32::from(half & SIGN) << 16).into()
}

/// Rounds to the nearest half, ties to even.
#[inline(always)]
fn round(value: f64) -> u16 {
    const LEAST_EXPONENT: u32 = 1023 - 14;
    let magnitude = if value.abs() < 65536.0 { value.abs() } else { 65536.0 };
    let exponent = ((magnitude.to_bits() >> 52) as u32).max(LEAST_EXPONENT);
    // Adding 2^42 times as much leaves only a half's eleven bits, as the sum's lowest.
    let units = (magnitude + f64::from_bits(u64::from(exponent + 42) << 52)).to_bits() as u32;
    let bits = ((exponent - LEAST_EXPONENT) << 10) + units;
    if value.is_nan() { CANONICAL_NAN } else { bits as u16 | (value.to_bits() >> 48) as u16 & SIGN }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn widens_known_values() {
        let values = [0x0001, 0x0400, 0x3c00, 0xc200, 0x6800, 0x7bff, 0xfc00].map(widen);
        let tiny = 0.5_f64.powi(24);
        assert_eq!(values, [tiny, 1024.0 * tiny, 1.0, -3.0, 2048.0, 65504.0, f64::NEG_INFINITY]);
        assert!(widen(0x7c01).is_nan());
    }

    #[test]
    fn rounds_to_nearest_and_ties_to_even_between_all_neighbours() {
        for low in 0..INFINITY {
            let above = if low + 1 == INFINITY { 65536.0 } else { widen(low + 1) };
            let middle = widen(low).midpoint(above);
            assert_eq!(round(widen(low)), low);
            assert_eq!(round(middle.next_down()), low);
            assert_eq!(round(middle), low + low % 2);
            assert_eq!(round(-middle.next_up()), (low + 1) | SIGN);
        }
        assert_eq!([1e9, f64::NAN].map(round), [INFINITY, CANONICAL_NAN]);
    }

    #[test]
    fn a_maximum_ignores_nan_and_prefers_plus_zero() {
        let max = |a, b| pick(a, b, rank(a) > rank(b));
        assert_eq!([max(0x7e00, 0xbc00), max(0xbc00, 0x7e00)], [0xbc00; 2]);
        assert_eq!([max(SIGN, 0), max(0, SIGN), max(0x7e00, 0xfe00)], [0, 0, CANONICAL_NAN]);
    }
}
