//! Threads that do small runs whole, from the request's text to the reply's.
//!
//! To hand a slice to a pool and wait for it wakes two threads, which costs more than scoring it.
//! So a thread here scores its own slices, and still merges them: a run that has a slice to score
//! first starts the next waiting run, on top of its own stack. The run that finds none waiting
//! scores the slices of all, and then each finishes in turn.
//!
//! ```text
//! run A: read, slice ----------------------------------------------- select, write
//!        run B: read, slice ------------------------- select, write
//!               run C: read, slice, SCORE A + B + C, select, write
//! ```

use std::{
    cell::Cell,
    collections::VecDeque,
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{Arc, Condvar, Mutex, PoisonError},
    time::{Duration, Instant},
};

use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::{Error, lock};

const MOST_STACKED: usize = 64;
/// While a thread is awake, another is woken only once runs have waited this long for it.
const PATIENCE: Duration = Duration::from_micros(300);
/// Only the pages that are used take memory.
const STACK_BYTES: usize = 16 << 20;

type Run = Box<dyn FnOnce() + Send>;

thread_local! {
    /// This thread's place among those of small runs, if it is one.
    static PLACE: Cell<Option<usize>> = const { Cell::new(None) };
    static STACKED: Cell<usize> = const { Cell::new(0) };
}

pub(super) struct SmallRuns {
    queue: Arc<Queue>,
    /// A pool of one each, so that a round's parallel loops stay on its thread.
    threads: Vec<ThreadPool>,
}

#[derive(Default)]
struct Queue {
    state: Mutex<State>,
    arrived: Condvar,
}

#[derive(Default)]
struct State {
    /// Each with the time that it came.
    runs: VecDeque<(Instant, Run)>,
    /// Threads that sleep, and have not been told to wake.
    asleep: usize,
    is_closed: bool,
}

/// The place of the calling thread, if it does small runs.
pub(super) fn current_thread() -> Option<usize> {
    PLACE.get()
}

impl SmallRuns {
    pub fn new(threads: usize) -> Result<Self, Error> {
        let mut runs = Self { queue: Arc::default(), threads: Vec::new() };
        for place in 0..threads {
            let thread = ThreadPoolBuilder::new()
                .num_threads(1)
                .stack_size(STACK_BYTES)
                .thread_name(move |_| format!("swsieve-small-{place}"))
                .build()
                .map_err(|error| Error::Device(format!("cannot start a thread: {error}")))?;
            let queue = runs.queue.clone();
            thread.spawn(move || {
                PLACE.set(Some(place));
                std::iter::from_fn(|| queue.wait()).for_each(stack);
            });
            runs.threads.push(thread);
        }
        Ok(runs)
    }

    pub fn push(&self, run: Run) {
        let (now, mut state) = (Instant::now(), lock(&self.queue.state));
        state.runs.push_back((now, run));
        let is_needed = state.asleep >= self.threads.len() || now - state.runs[0].0 > PATIENCE;
        if state.asleep > 0 && is_needed {
            state.asleep -= 1;
            drop(state);
            self.queue.arrived.notify_one();
        }
    }

    /// On one of its threads: does the next waiting run, if there is one and the stack has room.
    pub fn do_next(&self) {
        if STACKED.get() < MOST_STACKED {
            let next = lock(&self.queue.state).runs.pop_front();
            next.into_iter().for_each(|(_, run)| stack(run));
        }
    }
}

impl Drop for SmallRuns {
    fn drop(&mut self) {
        lock(&self.queue.state).is_closed = true;
        self.queue.arrived.notify_all();
    }
}

impl Queue {
    fn wait(&self) -> Option<Run> {
        let mut state = lock(&self.state);
        while state.runs.is_empty() && !state.is_closed {
            state.asleep += 1;
            state = self.arrived.wait(state).unwrap_or_else(PoisonError::into_inner);
        }
        state.runs.pop_front().map(|(_, run)| run)
    }
}

fn stack(run: Run) {
    STACKED.set(STACKED.get() + 1);
    // Its panic must not reach the runs below it.
    catch_unwind(AssertUnwindSafe(run)).ok();
    STACKED.set(STACKED.get() - 1);
}
