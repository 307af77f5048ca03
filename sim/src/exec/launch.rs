//! A launch: its limits, and its blocks.

use std::sync::Arc;

use super::paths::{Paths, State};
use super::races::Clock;
use super::registers::Registers;
use super::statistics::{Counters, Statistics};
use super::warp::Warp;
use super::{WARP, mask_of};
use crate::error::{Error, Result, violation};
use crate::memory::Memory;
use crate::ptx::{Kernel, Special};

pub const MAX_THREADS: u32 = 1024;
pub const MAX_BLOCK: [u32; 3] = [1024, 1024, 64];
pub const MAX_GRID: [u32; 3] = [i32::MAX as u32, 65535, 65535];
pub const MAX_SHARED_BYTES: usize = 48 << 10;
const MAX_PARAMETER_BYTES: usize = 4096;
/// Only `ptxas` knows a kernel's registers. At the 128 that ours may use, 512 threads fill an SM.
const MAX_THREADS_UNLESS_DECLARED: u32 = 512;

/// A kernel with its arguments.
pub struct Launch {
    /// What to run.
    pub kernel: Arc<Kernel>,
    /// Blocks along x, y and z.
    pub grid: [u32; 3],
    /// A block's threads along x, y and z.
    pub block: [u32; 3],
    /// Bytes of dynamic shared memory.
    pub shared_bytes: usize,
    /// The parameter buffer.
    pub parameters: Vec<u8>,
}

/// What a block's warps share.
pub struct Block<'a> {
    pub global: &'a mut Memory,
    pub shared: Memory,
    pub parameters: Memory,
    pub clock: Clock,
    pub finds_races: bool,
    pub counters: Option<Counters>,
}

impl Kernel {
    pub(crate) fn thread_limit(&self) -> u32 {
        self.max_threads.unwrap_or(MAX_THREADS_UNLESS_DECLARED).min(MAX_THREADS)
    }
}

impl Launch {
    pub(crate) fn threads(&self) -> usize {
        self.block.iter().map(|&size| size as usize).product()
    }

    pub(crate) fn check(&self) -> Result {
        let Self { kernel, grid, block, .. } = self;
        let name = &kernel.name;
        let fits = |sizes: &[u32; 3], limits: [u32; 3]| {
            sizes.iter().zip(limits).all(|(size, limit)| (1..=limit).contains(size))
        };
        if !fits(grid, MAX_GRID) {
            violation!("{name}: a grid of {grid:?} is empty or past the device's limits");
        }
        if !fits(block, MAX_BLOCK) || self.threads() > kernel.thread_limit() as usize {
            violation!("{name}: a block of {block:?} is empty or past the kernel's limits");
        }
        let shared = kernel.static_shared_bytes() + self.shared_bytes;
        if shared > MAX_SHARED_BYTES {
            violation!("{name}: {shared} bytes of shared memory are past the device's limits");
        }
        let (given, wanted) = (self.parameters.len(), kernel.parameter_bytes());
        if given != wanted || wanted > MAX_PARAMETER_BYTES {
            violation!("{name} takes {wanted} bytes of parameters, and was given {given}");
        }
        Ok(())
    }

    pub(crate) fn run(
        &self,
        global: &mut Memory,
        counted: bool,
        finds_races: bool,
    ) -> Result<Option<Statistics>> {
        let kernel = &*self.kernel;
        let mut block = Block {
            global,
            shared: Memory::default(),
            parameters: Memory::default(),
            clock: Clock::default(),
            finds_races,
            counters: counted.then(|| Counters::new(self)),
        };
        block.parameters.insert(0, self.parameters.len());
        block.parameters.write(0, &self.parameters)?;
        let warp =
            |index| Warp { index, registers: Registers::new(kernel), paths: Paths::default() };
        let mut warps: Vec<Warp> = (0..self.threads().div_ceil(WARP)).map(warp).collect();

        // Backwards, so that nothing can rely on the order of blocks, as for appended results.
        let outcome = (0..self.grid.iter().map(|&size| size as usize).product())
            .rev()
            .try_for_each(|index| {
                let place = coordinates(index, self.grid);
                self.run_block(place, &mut warps, &mut block)
                    .map_err(|error| error.at(format_args!("{}, block {place:?}", kernel.name)))
            });
        block.global.forget_accesses();
        outcome.map(|()| block.counters.map(|counters| counters.finish(self)))
    }

    fn run_block(&self, place: [u32; 3], warps: &mut [Warp], block: &mut Block) -> Result {
        let kernel = &*self.kernel;
        for &(address, size) in &kernel.shared {
            block.shared.insert(address, size.unwrap_or(self.shared_bytes));
        }
        block.clock.start_block(self.threads());
        warps.iter_mut().for_each(|warp| self.start(warp, place));
        loop {
            warps.iter_mut().try_for_each(|warp| warp.run(kernel, block))?;
            let waiting = || {
                warps
                    .iter()
                    .flat_map(|warp| warp.paths.waiting().iter().map(move |path| (warp, path)))
            };
            let Some((warp, first)) = waiting().next() else { return Ok(()) };
            let here = waiting().filter(|(_, path)| path.at == first.at);
            let arrived: u32 = here.map(|(_, path)| path.lanes.count_ones()).sum();
            if arrived as usize != self.threads() {
                let what =
                    format!("only {arrived} of {} threads reach the barrier", self.threads());
                return Err(warp.locate(Error::Violation(what), &kernel.code[first.at]));
            }
            block.clock.synchronize_block();
            warps.iter_mut().for_each(|warp| warp.paths.pass_barrier());
        }
    }

    fn start(&self, warp: &mut Warp, place: [u32; 3]) {
        let first = warp.index * WARP;
        warp.registers.reset(&self.kernel);
        for &(register, special) in &self.kernel.specials {
            let values = std::array::from_fn(|lane| match special {
                Special::Thread(axis) => coordinates(first + lane, self.block)[axis],
                Special::BlockSize(axis) => self.block[axis],
                Special::Block(axis) => place[axis],
                Special::GridSize(axis) => self.grid[axis],
                Special::Lane(function) => function(lane as u32),
            });
            warp.registers.set_row(register, !0, &values, !0);
        }
        warp.paths.park(0, mask_of(|lane| first + lane < self.threads()), State::Ready);
    }
}

fn coordinates(index: usize, sizes: [u32; 3]) -> [u32; 3] {
    let [x, y, _] = sizes.map(|size| size as usize);
    [index % x, index / x % y, index / x / y].map(|coordinate| coordinate as u32)
}
