//! An idle device: it leaves swsieve's heavy kernels uninterpreted, so that the host can be timed on
//! work of real size.
//!
//! A *stand-in* reads such a kernel's argument, writes the results that the kernel would, and counts
//! the turns that its warps would take. Any other kernel is interpreted, with no check for races.

mod bpbc;
mod columns;
mod locate;
mod scores;
mod tiles;
mod wordwise;

use bytemuck::Pod;
use swsieve_kernels::cuda::abi::{Extent, Pass, Passes, Ptr};

use crate::error::{Result, violation};
use crate::exec::{Launch, Statistics};
use crate::memory::Memory;
use scores::Scores;

/// What the stand-ins keep from one launch to the next.
#[derive(Default)]
pub struct Idle {
    scores: Scores,
}

/// A launch under way.
struct StandIn<'a> {
    launch: &'a Launch,
    memory: &'a mut Memory,
    scores: &'a mut Scores,
    counts: Statistics,
}

impl Idle {
    /// Does a launch's work, if its kernel has a stand-in.
    pub fn run(&mut self, launch: &Launch, memory: &mut Memory) -> Result<Option<Statistics>> {
        let name = launch.kernel.name.as_str();
        let counts = Statistics::of(launch);
        let mut stand_in = StandIn { launch, memory, scores: &mut self.scores, counts };
        let done = match name.split('_').next().unwrap_or(name) {
            "pack" => stand_in.pack().map(|()| true),
            "transpose" => stand_in.transpose().map(|()| true),
            "wordwise" => stand_in.wordwise().map(|()| true),
            "tiles" => stand_in.tiles().map(|()| true),
            "locate" => stand_in.locate().map(|()| true),
            "bpbc" => stand_in.bpbc(),
            _ => Ok(false),
        };
        let done = done.map_err(|error| error.at(format_args!("the stand-in for {name}")))?;
        Ok(done.then_some(stand_in.counts))
    }
}

impl StandIn<'_> {
    /// The kernel's argument, or its first field.
    ///
    /// # Safety
    /// `A` must be made of numbers alone, as the types of `abi` are.
    unsafe fn argument<A: Copy>(&self) -> Result<A> {
        let bytes = &self.launch.parameters;
        if bytes.len() < size_of::<A>() {
            violation!("its argument is not a {}", std::any::type_name::<A>());
        }
        // SAFETY: there are enough bytes, and the caller promises that any will do.
        Ok(unsafe { bytes.as_ptr().cast::<A>().read_unaligned() })
    }

    /// The number after `letter` in a part of the kernel's name, as 32 after `r` in `wordwise_s32_r32`.
    fn named(&self, letter: char) -> Result<u32> {
        let mut parts = self.launch.kernel.name.split('_');
        match parts.find_map(|part| part.strip_prefix(letter)?.parse().ok()) {
            Some(number) => Ok(number),
            None => violation!("its name has no part {letter}N"),
        }
    }

    fn read<T: Pod>(&mut self, start: Ptr<T>, count: u32) -> Result<Vec<T>> {
        let bytes = self.memory.read(start.address(), count as usize * size_of::<T>())?;
        Ok(bytes.chunks_exact(size_of::<T>()).map(bytemuck::pod_read_unaligned).collect())
    }

    fn letters(&mut self, all: Ptr<u8>, place: Extent) -> Result<&[u8]> {
        self.memory.read(all.at(place.start).address(), place.len as usize)
    }

    fn write<T: Pod>(&mut self, start: Ptr<T>, values: &[T]) -> Result {
        self.memory.write(start.address(), bytemuck::cast_slice(values))
    }

    fn append(&mut self, passes: Passes, new: &[Pass]) -> Result {
        let count = self.read(passes.count, 1)?[0];
        self.write(passes.count, &[count + new.len() as u32])?;
        self.count_bytes(size_of_val(new) as u64);
        self.write(passes.list.at(count), new)
    }

    /// Counts warps that each take `strips` across so many columns. A group's last thread trails
    /// its first.
    fn count_warps(&mut self, warps: u32, strips: u32, columns: u32, group: u32) {
        let turns = u64::from(strips) * u64::from((columns + group - 1).max(1));
        self.counts.turns += u64::from(warps) * turns;
        self.counts.longest_warp = self.counts.longest_warp.max(turns);
    }

    fn count_bytes(&mut self, bytes: u64) {
        self.counts.bytes += bytes;
    }
}
