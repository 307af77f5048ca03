//! The letters of stored sets, which stay on the GPU while they fit.

use std::sync::{Arc, Mutex, MutexGuard, Weak};

use cust::memory::DeviceBuffer;
use swsieve_kernels::cuda::abi::Ptr;

use super::{
    Fault,
    queue::{Queue, Slot},
};
use crate::lock;

/// The letters copied at a time, which bounds the pinned memory that a large set takes.
const PIECE: usize = 16 << 20;

/// A set's letters on the GPU. They stay until the last user has dropped this.
pub(super) type Letters = Arc<DeviceBuffer<u8>>;

struct Entry {
    set: Weak<Vec<u8>>,
    letters: Letters,
}

pub(super) struct Residents {
    /// The least recently used first.
    entries: Mutex<Vec<Entry>>,
    room: usize,
}

impl Residents {
    pub fn new(room: usize) -> Self {
        Self { entries: Mutex::default(), room }
    }

    /// The entries whose sets are still alive.
    fn living(&self) -> MutexGuard<'_, Vec<Entry>> {
        let mut entries = lock(&self.entries);
        entries.retain(|entry| entry.set.strong_count() > 0);
        entries
    }

    /// The bytes that it holds, after freeing those of deleted sets.
    pub fn sweep(&self) -> usize {
        self.living().iter().map(|entry| entry.letters.len()).sum()
    }

    pub fn clear(&self) {
        self.living().clear();
    }

    /// The set's letters, copied over if they are not there yet. `None` if they cannot fit.
    pub fn get(&self, set: &Arc<Vec<u8>>, queue: &mut Queue) -> Result<Option<Letters>, Fault> {
        if set.len() > self.room {
            return Ok(None);
        }
        let mut entries = self.living();
        let entry = match entries.iter().position(|entry| entry.set.as_ptr() == Arc::as_ptr(set)) {
            Some(index) => entries.remove(index),
            None => {
                let mut held: usize = entries.iter().map(|entry| entry.letters.len()).sum();
                while held + set.len() > self.room {
                    held -= entries.remove(0).letters.len();
                }
                Entry { set: Arc::downgrade(set), letters: Arc::new(copy(set, queue)?) }
            }
        };
        let letters = entry.letters.clone();
        entries.push(entry);
        Ok(Some(letters))
    }
}

/// Returns once the copy is whole, as the other stream may read it at once.
fn copy(codes: &[u8], queue: &mut Queue) -> Result<DeviceBuffer<u8>, Fault> {
    // SAFETY: every byte is written below, and the buffer outlives the wait.
    unsafe {
        let letters = DeviceBuffer::uninitialized(codes.len())?;
        let start = letters.as_device_ptr().as_raw();
        let sent = (start..)
            .step_by(PIECE)
            .zip(codes.chunks(PIECE))
            .try_for_each(|(address, piece)| queue.send(Slot::Letters, piece, Ptr::new(address)));
        sent.and(queue.wait()).map(|()| letters)
    }
}
