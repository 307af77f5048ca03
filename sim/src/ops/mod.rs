//! What each arithmetic instruction computes in one lane, after NVIDIA's PTX ISA.
//!
//! To add an instruction, add a line to the `match` in `integer`, `bits` or `half`. The
//! `match` is on its name and its number of source operands.

mod bits;
pub mod half;
mod integer;

pub use bits::{lop3, pack, unpack};
pub use integer::{Combine, combine};

use crate::exec::{Row, WARP};
use crate::ptx::{Kind, Opcode, Register, SHARED_WINDOW, Type};

/// Computes a whole warp's results, low and high words, from the register file.
pub type Function = Box<dyn Fn(&[Row], &[Register; 4], &mut [Row; 2]) + Send + Sync>;

/// Makes a [`Function`] of what one lane does. It runs on idle lanes too, so it must not panic.
#[inline(always)]
fn lanewise(wide: bool, lane: impl Fn([u64; 4]) -> u64 + Send + Sync + 'static) -> Function {
    #[inline(always)]
    fn each(rows: &[Row], from: &[Register; 4], mut visit: impl FnMut(usize, [u64; 4])) {
        let [a, b, c, d] = from.map(|register| &rows[register.row as usize..][..2]);
        for at in 0..WARP {
            let value = |pair: &[Row]| u64::from(pair[0][at]) | u64::from(pair[1][at]) << 32;
            visit(at, [value(a), value(b), value(c), value(d)]);
        }
    }
    if wide {
        Box::new(move |rows, from, [low, high]| {
            each(rows, from, |at, operands| {
                let result = lane(operands);
                (low[at], high[at]) = (result as u32, (result >> 32) as u32);
            });
        })
    } else {
        Box::new(move |rows, from, [low, _]| {
            each(rows, from, |at, operands| low[at] = lane(operands) as u32);
        })
    }
}

/// Applies `half` to the low 16 bits of three operands, and again to the next 16.
#[inline(always)]
fn halfwise(half: impl Fn([u16; 3]) -> u16 + Send + Sync + 'static) -> Function {
    lanewise(false, move |[a, b, c, _]| {
        let at = |shift: u32| u64::from(half([a, b, c].map(|x| (x as u32 >> shift) as u16)));
        at(0) | at(16) << 16
    })
}

/// The function of an opcode with so many source operands, whose result may go to a `wide` register.
pub fn function(opcode: &mut Opcode, operands: usize, wide: bool) -> Option<Function> {
    match (opcode.name, operands, &opcode.types[..]) {
        ("mov", 1, [_]) => Some(lanewise(wide, |[a, ..]| a)),
        ("selp", 3, [_]) => Some(lanewise(wide, |[a, b, c, _]| if c & 1 == 1 { a } else { b })),
        ("cvta", 1, [Type { bits: 64, .. }]) => {
            let window = opcode.choose(&[("global", 0), ("shared", SHARED_WINDOW)])?;
            let shift = if opcode.take("to") { window.wrapping_neg() } else { window };
            Some(lanewise(true, move |[a, ..]| a.wrapping_add(shift)))
        }
        ("cvt", 1, &[to, from]) if to.packed || from.packed => None,
        ("cvt", 1, &[to, from]) => match (to.kind, from.kind) {
            (Kind::Bits, _) | (_, Kind::Bits) => None,
            (Kind::Half, _) | (_, Kind::Half) => half::convert(opcode, to, from),
            _ => Some(lanewise(wide, move |[a, ..]| to.extend(from.extend(a)))),
        },
        ("dp4a", 3, &[a, b]) => Some(integer::dot_product::<4>(a, b, 0)),
        ("dp2a", 3, &[a, b]) => {
            Some(integer::dot_product::<2>(a, b, opcode.choose(&[("lo", 0), ("hi", 2)])?))
        }
        (_, _, &[Type { kind: Kind::Half, .. }]) => half::function(opcode, operands),
        (_, _, &[of @ Type { packed: true, .. }]) => integer::packed(opcode, operands, of),
        (_, _, &[of]) => match (of.bits, of.kind == Kind::Signed) {
            (1, _) => bits::function::<1, false>(opcode, operands),
            (16, false) => typed::<16, false>(opcode, operands),
            (16, true) => typed::<16, true>(opcode, operands),
            (32, false) => typed::<32, false>(opcode, operands),
            (32, true) => typed::<32, true>(opcode, operands),
            (64, false) => typed::<64, false>(opcode, operands),
            (64, true) => typed::<64, true>(opcode, operands),
            _ => None,
        },
        _ => None,
    }
}

fn typed<const BITS: u32, const SIGNED: bool>(
    op: &mut Opcode,
    operands: usize,
) -> Option<Function> {
    bits::function::<BITS, SIGNED>(op, operands)
        .or_else(|| integer::function::<BITS, SIGNED>(op, operands))
}

/// The integer that an operand stands for. The constants let the compiler narrow and vectorise.
#[inline(always)]
fn number<const BITS: u32, const SIGNED: bool>(value: u64) -> i128 {
    let kind = if SIGNED { Kind::Signed } else { Kind::Unsigned };
    Type { kind, bits: BITS, packed: false }.integer(value)
}
