//! Streams with their buffers, which last from one batch to the next.
//!
//! Copies and most launches go in order to one stream, the *trunk*. Launches that do not depend on
//! one another go to *branches*, so that one's tail does not leave the GPU idle.

use std::{
    collections::BTreeSet,
    sync::Arc,
    time::{Duration, Instant},
};

use bytemuck::Pod;
use cust::{
    event::{Event, EventFlags},
    memory::{AsyncCopyDestination, DeviceBuffer, DevicePointer, DeviceSlice, LockedBuffer},
    stream::{Stream, StreamFlags, StreamWaitEventFlags},
};
use swsieve_kernels::cuda::abi::Ptr;

use super::{Fault, modules::Modules};

/// What a buffer holds. Asking for one again ends the life of what it held.
#[derive(Clone, Copy)]
pub(super) enum Slot {
    Letters,
    QueryLetters,
    Queries,
    Table,
    HalfTable,
    ShortTable,
    Targets,
    TargetNumbers,
    Bundles,
    Columns,
    Planes,
    QueryPlanes,
    Border,
    Carries,
    Listed,
    ListedLetters,
    ListedTable,
    ListedCarries,
    States,
    Scores,
    Reaches,
    Entrants,
    Standings,
    EntryCount,
    Entries,
    PassCount,
    Passes,
}

const SLOTS: usize = Slot::Passes as usize + 1;

const BRANCHES: usize = 8;

/// When blocks of two streams wait for room, those of the lower number start first. Branches have 0.
#[derive(Clone, Copy)]
pub(super) enum Priority {
    /// A wavefront's launches are short and come in turn, so each must not wait behind a branch.
    Trunk = -1,
    /// Work that the CPU is waiting to go on with.
    Urgent = -2,
}

/// The steps of a scan, as Nishimura et al. time them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Step {
    /// Sorting the targets, and copying them and the queries to the GPU.
    CopyIn,
    /// Storing the targets by columns.
    Pack,
    /// From columns to bit planes.
    Transpose,
    Score,
    /// From bit planes to passes.
    Untranspose,
    CopyOut,
}

/// The time of each [`Step`], indexed by it.
pub(crate) type StepTimes = [Duration; Step::CopyOut as usize + 1];

/// The shape of a launch.
#[derive(Clone, Copy)]
pub(super) struct Grid {
    pub blocks: (u32, u32),
    pub threads: u32,
    pub shared_bytes: u32,
}

impl Grid {
    /// At least this many threads, in whole warps.
    pub fn of(threads: usize) -> Self {
        Self { blocks: (threads.div_ceil(128) as u32, 1), threads: 128, shared_bytes: 0 }
    }

    pub fn threads_in_all(self) -> u32 {
        self.blocks.0 * self.blocks.1 * self.threads
    }
}

#[derive(Default)]
struct Buffer {
    device: Option<DeviceBuffer<u8>>,
    pinned: Option<LockedBuffer<u8>>,
    /// A copy from `pinned` may not have happened yet.
    sending: bool,
}

/// The GPU's context must be current whenever one is used or dropped.
pub(super) struct Queue {
    stream: Stream,
    /// Made when first needed.
    branches: Vec<Stream>,
    /// How many times it has branched since the last join.
    branched: usize,
    /// Whether launches go to the latest branch.
    is_on_branch: bool,
    pub modules: Arc<Modules>,
    buffers: [Buffer; SLOTS],
    /// If set, each step is waited for and timed.
    pub stopwatch: Option<(Instant, StepTimes)>,
    /// The kernels that it has launched.
    pub launched: BTreeSet<String>,
    pub launched_by_job: BTreeSet<String>,
}

/// Room to grow, so that batches of about the same size cause no further allocation.
fn roomy(bytes: usize) -> usize {
    bytes + bytes / 8
}

impl Queue {
    pub fn new(modules: Arc<Modules>, priority: Priority) -> Result<Self, Fault> {
        Ok(Self {
            stream: Stream::new(StreamFlags::DEFAULT, Some(priority as i32))?,
            branches: Vec::new(),
            branched: 0,
            is_on_branch: false,
            modules,
            buffers: Default::default(),
            stopwatch: None,
            launched: BTreeSet::new(),
            launched_by_job: BTreeSet::new(),
        })
    }

    /// Sends the next launches to another branch, where they follow the trunk's work so far.
    pub fn branch(&mut self) -> Result<(), Fault> {
        let place = self.branched % BRANCHES;
        if place == self.branches.len() {
            self.branches.push(Stream::new(StreamFlags::DEFAULT, None)?);
        }
        follow(&self.branches[place], &self.stream)?;
        (self.branched, self.is_on_branch) = (self.branched + 1, true);
        Ok(())
    }

    /// Sends the next launches to the trunk, beside the branches.
    pub fn return_to_trunk(&mut self) {
        self.is_on_branch = false;
    }

    /// Sends the next launches to the trunk, after the branches' work. The host does not wait.
    pub fn join(&mut self) -> Result<(), Fault> {
        self.return_to_trunk();
        let used = &self.branches[..self.branched.min(BRANCHES)];
        used.iter().try_for_each(|branch| follow(&self.stream, branch))?;
        self.branched = 0;
        Ok(())
    }

    /// Waits for all its work.
    pub fn wait(&mut self) -> Result<(), Fault> {
        self.join()?;
        self.wait_for_trunk()
    }

    pub fn wait_for_trunk(&mut self) -> Result<(), Fault> {
        self.stream.synchronize()?;
        self.buffers.iter_mut().for_each(|buffer| buffer.sending = false);
        Ok(())
    }

    /// Gives all its memory back.
    pub fn release(&mut self) -> Result<(), Fault> {
        self.wait()?;
        self.buffers = Default::default();
        Ok(())
    }

    /// Marks the end of a step.
    pub fn finish(&mut self, step: Step) -> Result<(), Fault> {
        if self.stopwatch.is_some() {
            self.wait()?;
        }
        if let Some((since, times)) = &mut self.stopwatch {
            times[step as usize] += std::mem::replace(since, Instant::now()).elapsed();
        }
        Ok(())
    }

    /// Device memory for `count` elements, not initialised.
    pub fn reserve<T>(&mut self, slot: Slot, count: usize) -> Result<Ptr<T>, Fault> {
        let bytes = (count * size_of::<T>()).max(1);
        if self.buffers[slot as usize].device.as_ref().is_some_and(|held| held.len() < bytes) {
            self.wait()?;
            self.buffers[slot as usize].device = None;
        }
        let device = match &mut self.buffers[slot as usize].device {
            Some(device) => device,
            // SAFETY: the host reads only what a kernel has written.
            none => none.insert(unsafe { DeviceBuffer::uninitialized(roomy(bytes))? }),
        };
        Ok(Ptr::new(device.as_device_ptr().as_raw()))
    }

    /// Pinned memory that no copy is using.
    fn pinned(&mut self, slot: Slot, bytes: usize) -> Result<(&mut [u8], &Stream), Fault> {
        if self.buffers[slot as usize].sending {
            self.wait_for_trunk()?;
        }
        let held = &mut self.buffers[slot as usize].pinned;
        held.take_if(|pinned| pinned.len() < bytes);
        let pinned = match held {
            Some(pinned) => pinned,
            none => none.insert(LockedBuffer::new(&0, roomy(bytes))?),
        };
        Ok((&mut pinned[..bytes], &self.stream))
    }

    /// Starts copying `values` to the slot's device memory.
    pub fn upload<T: Pod>(&mut self, slot: Slot, values: &[T]) -> Result<Ptr<T>, Fault> {
        let to = self.reserve(slot, values.len())?;
        // SAFETY: it has just been reserved, and is freed only after a wait.
        unsafe { self.send(slot, values, to)? };
        Ok(to)
    }

    /// Starts copying `values` through the slot's pinned memory.
    ///
    /// # Safety
    /// `to` must have room for them until the next wait.
    pub unsafe fn send<T: Pod>(
        &mut self,
        slot: Slot,
        values: &[T],
        to: Ptr<T>,
    ) -> Result<(), Fault> {
        let bytes = size_of_val(values);
        if bytes == 0 {
            return Ok(());
        }
        let (pinned, stream) = self.pinned(slot, bytes)?;
        pinned.copy_from_slice(bytemuck::cast_slice(values));
        // SAFETY: the caller promises the room, and `sending` keeps the pinned bytes until a wait.
        unsafe { device_bytes(to, bytes).async_copy_from(pinned, stream)? };
        self.buffers[slot as usize].sending = true;
        Ok(())
    }

    /// Waits for the trunk's work so far, and gives the first `count` elements of a slot.
    ///
    /// # Safety
    /// They must have been written.
    pub unsafe fn download<T: Pod>(&mut self, slot: Slot, count: usize) -> Result<Vec<T>, Fault> {
        let bytes = count * size_of::<T>();
        let device = self.buffers[slot as usize].device.as_ref();
        let from =
            device.filter(|device| device.len() >= bytes).map(|device| device.as_device_ptr());
        let from =
            from.ok_or_else(|| Fault::new("a kernel reported more results than fit".into()))?;
        // The stream orders this copy after any from the same pinned bytes, if they are not freed.
        let buffer = &mut self.buffers[slot as usize];
        buffer.sending &= buffer.pinned.as_ref().is_some_and(|pinned| pinned.len() < bytes);
        let (pinned, stream) = self.pinned(slot, bytes)?;
        // SAFETY: both have this size, and the pinned bytes are read only after the wait.
        unsafe { device_bytes(Ptr::<T>::new(from.as_raw()), bytes).async_copy_to(pinned, stream)? };
        stream.synchronize()?;
        let values =
            pinned.chunks_exact(size_of::<T>()).map(bytemuck::pod_read_unaligned).collect();
        self.buffers.iter_mut().for_each(|buffer| buffer.sending = false);
        Ok(values)
    }

    /// Starts a kernel.
    ///
    /// # Safety
    /// `argument` must be the kernel's type from `abi`, and it and `grid` as that describes.
    pub unsafe fn launch<A: Copy>(
        &mut self,
        kernel: &str,
        grid: Grid,
        mut argument: A,
    ) -> Result<(), Fault> {
        if !self.launched_by_job.contains(kernel) {
            self.launched_by_job.insert(kernel.to_owned());
            self.launched.insert(kernel.to_owned());
        }
        let function = self.modules.function(kernel)?;
        let arguments = [(&raw mut argument).cast()];
        let stream = match self.is_on_branch {
            true => &self.branches[(self.branched - 1) % BRANCHES],
            false => &self.stream,
        };
        // SAFETY: the caller promises it. The driver copies the argument before it returns.
        unsafe {
            Ok(stream.launch(
                &function,
                grid.blocks,
                grid.threads,
                grid.shared_bytes,
                &arguments,
            )?)
        }
    }
}

/// Makes a stream's later work wait for the `leader`'s work so far.
fn follow(stream: &Stream, leader: &Stream) -> Result<(), Fault> {
    let event = Event::new(EventFlags::DISABLE_TIMING)?;
    event.record(leader)?;
    Ok(stream.wait_event(event, StreamWaitEventFlags::DEFAULT)?)
}

/// # Safety
/// The bytes must be within one allocation.
unsafe fn device_bytes<T>(start: Ptr<T>, bytes: usize) -> DeviceSlice<u8> {
    // SAFETY: the caller promises it.
    unsafe { DeviceSlice::from_raw_parts(DevicePointer::from_raw(start.address()), bytes) }
}
