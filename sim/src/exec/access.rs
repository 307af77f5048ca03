//! Loads, stores and atomics.

use super::launch::Block;
use super::registers::Registers;
use super::warp::Warp;
use super::{WARP, lanes, mask_of};
use crate::error::{Result, violation};
use crate::memory::Buffer;
use crate::ptx::{Access, Action, SHARED_WINDOW, Space};

pub fn perform(access: &Access, warp: &mut Warp, active: u32, block: &mut Block) -> Result {
    let registers = &warp.registers;
    registers.require(access.base, active, "an address")?;
    let stored = match &access.action {
        Action::Store => &access.values[..],
        Action::Atomic(_, operands) => operands,
        Action::Load | Action::LoadReadOnly => &[],
    };
    stored.iter().try_for_each(|&value| registers.require(value, active, "a stored value"))?;

    let mut addresses: [u64; WARP] =
        std::array::from_fn(|lane| registers.get(access.base, lane).wrapping_add(access.offset));
    let (shared, other) = match access.space {
        Space::Shared => (active, Space::Global),
        Space::Generic => {
            (active & mask_of(|lane| addresses[lane] >> 32 == SHARED_WINDOW >> 32), Space::Global)
        }
        space => (0, space),
    };
    lanes(shared).for_each(|lane| addresses[lane] &= 0xffff_ffff);
    in_space(access, Space::Shared, &addresses, warp, shared, block)?;
    in_space(access, other, &addresses, warp, active & !shared, block)?;

    if !matches!(access.action, Action::Store) {
        access.values.iter().for_each(|&value| warp.registers.mark(value, active, !0));
    }
    Ok(())
}

fn in_space(
    access: &Access,
    space: Space,
    addresses: &[u64; WARP],
    warp: &mut Warp,
    active: u32,
    block: &mut Block,
) -> Result {
    let size = access.values.len() * access.element.bytes();
    if let Some(lane) = lanes(active).find(|&lane| addresses[lane] & (size as u64 - 1) != 0) {
        violation!("misaligned: lane {lane} accesses {size} bytes at {:#x}", addresses[lane]);
    }
    let memory = match space {
        Space::Shared => &mut block.shared,
        Space::Parameter => &mut block.parameters,
        Space::Global | Space::Generic => &mut *block.global,
    };
    // Lanes nearly always share a buffer, so it is looked up once for all that do.
    let mut pending = active;
    while let Some(first) = lanes(pending).next() {
        let (buffer, _) = memory.locate(addresses[first], size)?;
        for lane in lanes(pending) {
            let Some(offset) = buffer.offset(addresses[lane], size) else { continue };
            pending &= !(1 << lane);
            if block.finds_races && space != Space::Parameter {
                let thread = warp.index * WARP + lane;
                buffer.history.record(
                    offset..offset + size,
                    &access.action,
                    thread,
                    &block.clock,
                )?;
            }
            transfer(access, buffer, offset, &mut warp.registers, lane)?;
        }
    }
    if let Some(counters) = block.counters.as_mut().filter(|_| active != 0) {
        counters.count_access(space, &access.action, addresses, active, size);
    }
    Ok(())
}

#[inline(always)]
fn transfer(
    access: &Access,
    buffer: &mut Buffer,
    offset: usize,
    registers: &mut Registers,
    lane: usize,
) -> Result {
    let (element, size) = (access.element, access.element.bytes());
    for (index, &register) in access.values.iter().enumerate() {
        let offset = offset + index * size;
        if let Action::Store = access.action {
            buffer.write(offset, &registers.get(register, lane).to_le_bytes()[..size]);
            continue;
        }
        let bytes = buffer.read(offset, size)?;
        let old = bytes.iter().rev().fold(0, |value, &byte| value << 8 | u64::from(byte));
        if let Action::Atomic(combine, operands) = access.action {
            let [b, c] = operands.map(|operand| element.integer(registers.get(operand, lane)));
            buffer.write(offset, &combine(element.integer(old), b, c).to_le_bytes()[..size]);
        }
        registers.set(register, lane, element.extend(old));
    }
    Ok(())
}
