//! What stays on the GPU of stored sets, while it fits: their letters, or their sorted bundles.

use std::{
    any::Any,
    ptr,
    sync::{Arc, Mutex, MutexGuard, Weak},
};

use cust::memory::DeviceBuffer;
use swsieve_kernels::cuda::abi::Ptr;

use super::{
    Fault,
    queue::{Queue, Slot},
    targets::Load,
};
use crate::lock;

/// The letters copied at a time, which bounds the pinned memory that a large set takes.
const PIECE: usize = 16 << 20;

/// Device memory that stays until its last user has dropped this.
pub(super) type Memory = Arc<DeviceBuffer<u8>>;

pub(super) fn start_of(memory: &DeviceBuffer<u8>) -> Ptr<u8> {
    Ptr::new(memory.as_device_ptr().as_raw())
}

struct Entry {
    /// What it was made from. It goes when that does.
    source: Weak<dyn Any + Send + Sync>,
    memory: Memory,
}

pub(super) struct Residents {
    /// The least recently used first.
    entries: Mutex<Vec<Entry>>,
    pub room: usize,
}

impl Residents {
    pub fn new(room: usize) -> Self {
        Self { entries: Mutex::default(), room }
    }

    /// The entries whose sources are still alive.
    fn living(&self) -> MutexGuard<'_, Vec<Entry>> {
        let mut entries = lock(&self.entries);
        entries.retain(|entry| entry.source.strong_count() > 0);
        entries
    }

    /// The bytes that it holds, after freeing those of deleted sets.
    pub fn sweep(&self) -> usize {
        self.living().iter().map(|entry| entry.memory.len()).sum()
    }

    pub fn clear(&self) {
        self.living().clear();
    }

    /// The set's letters, copied over if they are not there yet. `None` if they cannot fit.
    pub fn letters(&self, set: &Arc<Vec<u8>>, queue: &mut Queue) -> Result<Option<Memory>, Fault> {
        self.get(set, set.len(), || copy(set, queue))
    }

    /// Likewise a load of a set's `codes`, packed with the `numbers` of its windows' targets.
    pub fn packed(
        &self,
        load: &Arc<Load>,
        (codes, numbers): (&[u8], &[u32]),
        queue: &mut Queue,
    ) -> Result<Option<Memory>, Fault> {
        let bytes = load.sorted.packed_bytes();
        self.get(load, bytes, || {
            let letters = copy(&codes[load.codes.clone()], queue)?;
            let given = (start_of(&letters), &numbers[load.windows.clone()]);
            // SAFETY: the load's extents lie among these letters, `pack_at` writes every byte, and
            // both buffers outlive the wait.
            unsafe {
                let memory = DeviceBuffer::uninitialized(bytes)?;
                let started = load.sorted.pack_at(queue, given, start_of(&memory));
                started.and(queue.wait()).map(|()| memory)
            }
        })
    }

    /// `make` must return only once the memory is whole, as another queue may read it at once.
    fn get<T: Any + Send + Sync>(
        &self,
        source: &Arc<T>,
        bytes: usize,
        make: impl FnOnce() -> Result<DeviceBuffer<u8>, Fault>,
    ) -> Result<Option<Memory>, Fault> {
        if bytes > self.room {
            return Ok(None);
        }
        let mut entries = self.living();
        let is_wanted = |entry: &Entry| ptr::addr_eq(entry.source.as_ptr(), Arc::as_ptr(source));
        let entry = match entries.iter().position(is_wanted) {
            Some(index) => entries.remove(index),
            None => {
                let mut held: usize = entries.iter().map(|entry| entry.memory.len()).sum();
                while held + bytes > self.room {
                    held -= entries.remove(0).memory.len();
                }
                Entry { source: Arc::<T>::downgrade(source), memory: Arc::new(make()?) }
            }
        };
        let memory = entry.memory.clone();
        entries.push(entry);
        Ok(Some(memory))
    }
}

fn copy(codes: &[u8], queue: &mut Queue) -> Result<DeviceBuffer<u8>, Fault> {
    // SAFETY: every byte is written below, and the buffer outlives the wait.
    unsafe {
        let letters = DeviceBuffer::uninitialized(codes.len())?;
        let sent = (start_of(&letters).address()..)
            .step_by(PIECE)
            .zip(codes.chunks(PIECE))
            .try_for_each(|(address, piece)| queue.send(Slot::Letters, piece, Ptr::new(address)));
        sent.and(queue.wait()).map(|()| letters)
    }
}
