//! Holds a reply between the thread that writes it and the client that reads it.
//!
//! A client that sends its whole upload before it reads would deadlock with a writer that waits
//! for it. So the writer runs ahead: first into memory, then into a temporary file. Unlike
//! a `Spool`, it reuses the room of what has been read.

use std::{
    collections::VecDeque,
    io,
    sync::{Arc, Condvar, Mutex, PoisonError},
    time::Duration,
};

use axum::body::Bytes;
use swsieve_formats::TemporaryFile;

use crate::lock;

const IN_MEMORY: usize = 1 << 20;
const READ_SIZE: u64 = 1 << 18;
/// A full backlog waits this long for its reader to take anything.
const PATIENCE: Duration = Duration::from_secs(2);

#[derive(Debug)]
pub(crate) enum BacklogError {
    Full,
    Disk(io::Error),
}

pub(crate) struct Backlog {
    state: Mutex<State>,
    /// A ring of `capacity` bytes. What is unread there is newer than all that is in memory.
    file: Mutex<TemporaryFile>,
    capacity: u64,
    taken: Condvar,
}

#[derive(Default)]
struct State {
    memory: VecDeque<Bytes>,
    in_memory: usize,
    file_read: u64,
    file_written: u64,
    total: u64,
    mid_line: bool,
}

impl Backlog {
    pub fn new(capacity: u64) -> Self {
        let (state, file, taken) = Default::default();
        Self { state, file, capacity, taken }
    }

    /// All bytes written so far.
    pub fn total(&self) -> u64 {
        lock(&self.state).total
    }

    /// Whether the next write would have to wait for the reader.
    pub fn is_full(&self) -> bool {
        let state = lock(&self.state);
        state.file_written - state.file_read == self.capacity
    }

    pub fn ends_mid_line(&self) -> bool {
        lock(&self.state).mid_line
    }

    /// Adds the start of `bytes` and says how much that was. There is one writer.
    pub fn write(&self, bytes: &[u8]) -> Result<usize, BacklogError> {
        let mut state = lock(&self.state);
        let taken = if state.file_read == state.file_written && state.in_memory < IN_MEMORY {
            (state.file_read, state.file_written) = (0, 0);
            let taken = bytes.len().min(IN_MEMORY);
            state.memory.push_back(Bytes::copy_from_slice(&bytes[..taken]));
            state.in_memory += taken;
            taken
        } else {
            let room = |state: &State| self.capacity - (state.file_written - state.file_read);
            (state, _) = self
                .taken
                .wait_timeout_while(state, PATIENCE, |state| room(state) == 0)
                .unwrap_or_else(PoisonError::into_inner);
            if room(&state) == 0 {
                return Err(BacklogError::Full);
            }
            let place = state.file_written % self.capacity;
            let taken = room(&state).min(self.capacity - place).min(bytes.len() as u64) as usize;
            drop(state);
            lock(&self.file).write_at(place, &bytes[..taken]).map_err(BacklogError::Disk)?;
            state = lock(&self.state);
            state.file_written += taken as u64;
            taken
        };
        state.total += taken as u64;
        state.mid_line = bytes[..taken].last().map_or(state.mid_line, |&last| last != b'\n');
        Ok(taken)
    }

    /// The oldest unread bytes, or `None` if there are none now. There is one reader.
    pub async fn read(self: &Arc<Self>) -> io::Result<Option<Bytes>> {
        let (place, length) = {
            let mut state = lock(&self.state);
            if let Some(bytes) = state.memory.pop_front() {
                state.in_memory -= bytes.len();
                return Ok(Some(bytes));
            }
            let place = state.file_read % self.capacity;
            (
                place,
                (state.file_written - state.file_read).min(self.capacity - place).min(READ_SIZE),
            )
        };
        if length == 0 {
            return Ok(None);
        }
        let backlog = Arc::clone(self);
        let read = move || {
            let mut bytes = vec![0; length as usize];
            lock(&backlog.file).read_at(place, &mut bytes)?;
            lock(&backlog.state).file_read += length;
            backlog.taken.notify_one();
            Ok(Some(bytes.into()))
        };
        tokio::task::spawn_blocking(read).await?
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng, rngs::SmallRng};

    use super::*;

    #[tokio::test]
    async fn bytes_keep_their_order_through_memory_and_around_the_ring() {
        const CAPACITY: usize = 700_001;
        let backlog = Arc::new(Backlog::new(CAPACITY as u64));
        let mut rng = SmallRng::seed_from_u64(1);
        let sent: Vec<u8> = (0..20 * CAPACITY).map(|place| (place % 251) as u8).collect();
        let (mut written, mut received) = (0, Vec::new());
        while received.len() < sent.len() {
            if written < sent.len() && !backlog.is_full() && rng.random_bool(0.7) {
                let end = sent.len().min(written + rng.random_range(1..200_000));
                written += backlog.write(&sent[written..end]).unwrap();
            } else if let Some(bytes) = backlog.read().await.unwrap() {
                received.extend_from_slice(&bytes);
            }
        }
        assert!(received == sent);
        let has_byte = |place: usize| lock(&backlog.file).read_at(place as u64, &mut [0]).is_ok();
        assert!(has_byte(CAPACITY - 1) && !has_byte(CAPACITY));
    }
}
