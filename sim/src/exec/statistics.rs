//! Counts of what a launch executed, and of how well it used memory.

use std::collections::BTreeMap;

use super::{Launch, WARP, lanes};
use crate::ptx::{Action, Space};

const SECTOR_BYTES: usize = 32;
const BANKS: usize = 32;
const BANK_BYTES: usize = 4;

/// What warps asked of a memory, and what it cost.
///
/// The unit is a 32-byte sector for global memory, and a pass over the banks for shared memory.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Traffic {
    /// Instructions executed by a warp.
    pub requests: u64,
    /// The units that they took.
    pub cost: u64,
    /// The units that they would have taken if fully coalesced, or free of bank conflicts.
    pub least: u64,
}

/// What one launch did.
#[derive(Debug, Default)]
pub struct Statistics {
    /// The kernel's name.
    pub kernel: String,
    /// The number of warps in the grid.
    pub warps: u64,
    /// How often a warp executed each opcode.
    pub opcodes: BTreeMap<String, u64>,
    /// The active lanes, summed over all instructions executed.
    pub lane_instructions: u64,
    /// How often the most executed instruction ran: the turns that warps took of the inner loop.
    pub turns: u64,
    /// The turns of the warp that took most. The interpreter gives the mean.
    pub longest_warp: u64,
    /// The fewest bytes of global memory that it can have moved, without caches.
    pub bytes: u64,
    /// Loads from global memory.
    pub global_loads: Traffic,
    /// Stores and atomics on global memory.
    pub global_stores: Traffic,
    /// All accesses to shared memory.
    pub shared: Traffic,
}

impl Statistics {
    /// Of a launch that has done nothing yet.
    pub(crate) fn of(launch: &Launch) -> Self {
        let blocks: u64 = launch.grid.iter().map(|&size| u64::from(size)).product();
        let warps = blocks * launch.threads().div_ceil(WARP) as u64;
        Self { kernel: launch.kernel.name.clone(), warps, ..Self::default() }
    }

    /// The instructions executed, counted once for a warp.
    pub fn instructions(&self) -> u64 {
        self.opcodes.values().sum()
    }

    pub(crate) fn to_json(&self) -> serde_json::Value {
        let traffic = |Traffic { requests, cost, least }| serde_json::json!({"requests": requests, "cost": cost, "least": least});
        serde_json::json!({
            "kernel": self.kernel,
            "warps": self.warps,
            "instructions": self.instructions(),
            "lane_instructions": self.lane_instructions,
            "turns": self.turns,
            "opcodes": self.opcodes,
            "global_loads": traffic(self.global_loads),
            "global_stores": traffic(self.global_stores),
            "shared": traffic(self.shared),
        })
    }
}

/// [`Statistics`] while they are gathered.
pub struct Counters {
    executions: Vec<u64>,
    totals: Statistics,
}

impl Counters {
    pub fn new(launch: &Launch) -> Self {
        Self { executions: vec![0; launch.kernel.code.len()], totals: Statistics::of(launch) }
    }

    pub fn count(&mut self, at: usize, active: u32) {
        self.executions[at] += 1;
        self.totals.lane_instructions += u64::from(active.count_ones());
    }

    pub fn count_access(
        &mut self,
        space: Space,
        action: &Action,
        addresses: &[u64; WARP],
        active: u32,
        size: usize,
    ) {
        let (traffic, (cost, least)) = match (space, action) {
            (Space::Parameter, _) => return,
            (Space::Shared, _) => (&mut self.totals.shared, passes(addresses, active, size)),
            (_, Action::Load | Action::LoadReadOnly) => {
                (&mut self.totals.global_loads, sectors(addresses, active, size))
            }
            _ => (&mut self.totals.global_stores, sectors(addresses, active, size)),
        };
        traffic.requests += 1;
        traffic.cost += cost as u64;
        traffic.least += least as u64;
    }

    pub fn finish(mut self, launch: &Launch) -> Statistics {
        for (instruction, count) in launch.kernel.code.iter().zip(self.executions) {
            if count > 0 {
                self.totals.turns = self.totals.turns.max(count);
                *self.totals.opcodes.entry(instruction.opcode.clone()).or_default() += count;
            }
        }
        let Statistics { warps, turns, global_loads, global_stores, .. } = self.totals;
        let bytes = (global_loads.least + global_stores.least) * SECTOR_BYTES as u64;
        Statistics { longest_warp: turns.div_ceil(warps), bytes, ..self.totals }
    }
}

/// The different `unit`-sized pieces of memory in which the lanes' accesses start.
fn distinct(addresses: &[u64; WARP], active: u32, unit: usize) -> Vec<usize> {
    let mut pieces: Vec<_> = lanes(active).map(|lane| addresses[lane] as usize / unit).collect();
    pieces.sort_unstable();
    pieces.dedup();
    pieces
}

/// The sectors touched, and the fewest that could hold the same bytes.
fn sectors(addresses: &[u64; WARP], active: u32, size: usize) -> (usize, usize) {
    let bytes = distinct(addresses, active, size).len() * size;
    (distinct(addresses, active, SECTOR_BYTES).len(), bytes.div_ceil(SECTOR_BYTES))
}

/// The passes taken, and those needed without conflicts.
///
/// 8-byte accesses are served by half-warps and 16-byte ones by quarters. Within such a group,
/// different words of one bank take a pass each.
fn passes(addresses: &[u64; WARP], active: u32, size: usize) -> (usize, usize) {
    let unit = size.max(BANK_BYTES);
    let group = BANKS * BANK_BYTES / unit;
    let groups = (0..WARP).step_by(group).map(|first| active & u32::MAX >> (WARP - group) << first);
    groups.filter(|&members| members != 0).fold((0, 0), |(cost, least), members| {
        let mut load = [0; BANKS];
        distinct(addresses, members, unit).iter().for_each(|piece| load[piece % group] += 1);
        (cost + load.into_iter().fold(0, usize::max), least + 1)
    })
}
