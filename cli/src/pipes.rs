//! Queues for pipes that one other process may be serving together.
//!
//! `samtools fastq -1 p1 -2 p2` stops when `p1` is full, and we may then be waiting for `p2`. A
//! program that reads two of our outputs has the same trouble. So each pipe has a thread and a
//! queue. A full queue holds its sender back, unless another is empty and nothing moves any more:
//! then it grows, on disk.

use std::{
    io::{self, Read, Write},
    mem,
    sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use swsieve_formats::Spool;

const FIRST_ROOM: u64 = 1 << 20;
const IN_MEMORY: usize = 2 << 20;
/// How long a standstill must last to count as one.
const PATIENCE: Duration = Duration::from_millis(200);
const COPIED_BYTES: usize = 64 << 10;

/// The queues of a run's inputs, or those of its outputs.
#[derive(Clone, Default)]
pub struct Pipes(Arc<Mutex<State>>);

#[derive(Default)]
struct State {
    queues: Vec<Queue>,
    /// How often bytes have entered or left any queue.
    moves: u64,
}

struct Queue {
    /// The receiver takes these all at once, when it has read those that it took before.
    filling: Spool,
    is_drained: bool,
    room: u64,
    has_ended: bool,
    has_receiver: bool,
    /// Why one side has left, for the other.
    failure: Option<io::Error>,
    changed: Arc<Condvar>,
}

impl Pipes {
    /// Adds a queue.
    pub fn queue(&self) -> (Sender, Receiver) {
        let (queues, changed) = (&mut self.state().queues, Arc::<Condvar>::default());
        let end = End { pipes: self.clone(), queue: queues.len(), changed: changed.clone() };
        queues.push(Queue {
            filling: Spool::with_memory(IN_MEMORY),
            is_drained: true,
            room: FIRST_ROOM,
            has_ended: false,
            has_receiver: true,
            failure: None,
            changed,
        });
        (Sender(end.clone()), Receiver { end, taken: Box::new(io::empty()) })
    }

    /// Whether there is more than one, without which none needs its thread.
    pub fn are_several(&self) -> bool {
        self.state().queues.len() > 1
    }

    /// Tells every receiver that no more will be sent.
    pub fn end(&self) {
        for queue in &mut self.state().queues {
            queue.has_ended = true;
            queue.changed.notify_all();
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Queue {
    fn is_starved(&self) -> bool {
        self.filling.is_empty() && self.is_drained && !self.has_ended && self.has_receiver
    }
}

#[derive(Clone)]
struct End {
    pipes: Pipes,
    queue: usize,
    changed: Arc<Condvar>,
}

impl End {
    fn update(&self, change: impl FnOnce(&mut Queue)) {
        change(&mut self.pipes.state().queues[self.queue]);
        self.changed.notify_all();
    }
}

/// Fills a queue, which ends when this is dropped. Without a receiver it is a broken pipe.
pub struct Sender(End);

impl Sender {
    /// Has the receiver fail, after the bytes so far.
    pub fn fail(self, error: io::Error) {
        self.0.update(|queue| queue.failure = Some(error));
    }
}

impl Write for Sender {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let End { pipes, queue: own, changed } = &self.0;
        let mut state = pipes.state();
        loop {
            let (moves, queue) = (state.moves, &mut state.queues[*own]);
            if !queue.has_receiver {
                return Err(queue.failure.take().unwrap_or(io::ErrorKind::BrokenPipe.into()));
            }
            if queue.filling.len() < queue.room {
                let count = queue.filling.write(&bytes[..bytes.len().min(FIRST_ROOM as usize)]);
                state.moves += 1;
                changed.notify_all();
                return count;
            }
            let wait;
            (state, wait) =
                changed.wait_timeout(state, PATIENCE).unwrap_or_else(PoisonError::into_inner);
            if wait.timed_out()
                && state.moves == moves
                && state.queues.iter().any(Queue::is_starved)
            {
                state.queues[*own].room *= 2;
            }
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Drop for Sender {
    fn drop(&mut self) {
        self.0.update(|queue| queue.has_ended = true);
    }
}

/// Empties a queue.
pub struct Receiver {
    end: End,
    taken: Box<dyn Read + Send>,
}

impl Receiver {
    /// Has the sender's next write fail so.
    pub fn fail(self, error: io::Error) {
        self.end.update(|queue| queue.failure = Some(error));
    }
}

impl Read for Receiver {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let End { pipes, queue: own, changed } = &self.end;
        loop {
            let count = self.taken.read(out)?;
            let mut state = pipes.state();
            if count > 0 || out.is_empty() {
                state.moves += 1;
                return Ok(count);
            }
            state.queues[*own].is_drained = true;
            let waits = |state: &mut State| state.queues[*own].is_starved();
            state = changed.wait_while(state, waits).unwrap_or_else(PoisonError::into_inner);
            let queue = &mut state.queues[*own];
            if queue.filling.is_empty() {
                return queue.failure.take().map_or(Ok(0), Err);
            }
            let filled = mem::replace(&mut queue.filling, Spool::with_memory(IN_MEMORY));
            (self.taken, queue.is_drained) = (Box::new(filled.into_reader()), false);
            changed.notify_all();
        }
    }
}

impl Drop for Receiver {
    fn drop(&mut self) {
        self.end.update(|queue| {
            queue.has_receiver = false;
            queue.filling.clear();
        });
    }
}

/// Copies all of `from`, as much at a time as a pipe holds.
pub fn copy(from: impl Read, to: &mut impl Write) -> io::Result<()> {
    io::copy(&mut io::BufReader::with_capacity(COPIED_BYTES, from), to).map(drop)
}

/// Whether a file is a pipe or a socket, whose other end may keep us waiting.
pub fn is_pipe(metadata: &std::fs::Metadata) -> bool {
    use std::os::unix::fs::FileTypeExt;

    metadata.file_type().is_fifo() || metadata.file_type().is_socket()
}
