//! What a GPU has yet to do, and how fast it has been.

use std::{
    sync::Mutex,
    time::{Duration, Instant},
};

use crate::lock;

/// The seconds of the least call: copies both ways, a few launches, and a thread's waking.
pub(super) const LATENCY: f64 = 100e-6;
/// Cells a second that a lane is taken to fill until it has been timed: 20 GCUPS a multiprocessor.
const LANE_RATE: f64 = 2e7;
/// How much a timing counts for, beside the next one.
const MEMORY: f64 = 0.75;
/// A call counts as at most so many times slower than foreseen, as it may have had to load a module.
const MOST_SURPRISE: f64 = 4.0;

pub(super) struct Load(Mutex<State>);

struct State {
    /// Promised, and not yet done.
    calls: usize,
    cells: f64,
    /// The calls that have begun.
    running: usize,
    /// When the last one ended, or the first began.
    since: Instant,
    /// Of recent calls.
    timed_cells: f64,
    timed_seconds: f64,
}

/// A place in a GPU's queue, until it is dropped.
pub(super) struct Booking<'a> {
    load: &'a Load,
    cells: f64,
}

impl State {
    fn seconds(&self, cells: f64) -> f64 {
        cells * self.timed_seconds / self.timed_cells
    }

    fn learn(&mut self, cells: f64, taken: Duration) {
        let seconds = taken.as_secs_f64() - LATENCY;
        // A short call says more of the latency than of the rate.
        if seconds > 10.0 * LATENCY {
            let seconds = seconds.min(MOST_SURPRISE * self.seconds(cells));
            self.timed_cells = MEMORY * self.timed_cells + cells;
            self.timed_seconds = MEMORY * self.timed_seconds + seconds;
        }
    }
}

impl Load {
    pub fn new(lanes: usize) -> Self {
        Self(Mutex::new(State {
            calls: 0,
            cells: 0.0,
            running: 0,
            since: Instant::now(),
            timed_cells: lanes as f64 * LANE_RATE * LATENCY,
            timed_seconds: LATENCY,
        }))
    }

    /// The seconds until what it has been promised is done.
    pub fn wait(&self) -> f64 {
        let state = lock(&self.0);
        state.calls as f64 * LATENCY + state.seconds(state.cells)
    }

    /// The seconds of a call with so many cells, once its turn has come.
    pub fn seconds(&self, cells: f64) -> f64 {
        LATENCY + lock(&self.0).seconds(cells)
    }

    pub fn book(&self, cells: f64) -> Booking<'_> {
        let mut state = lock(&self.0);
        (state.calls, state.cells) = (state.calls + 1, state.cells + cells);
        Booking { load: self, cells }
    }
}

impl Booking<'_> {
    /// Makes the call, and times it.
    pub fn call<T>(self, call: impl FnOnce() -> T) -> T {
        struct Running<'a>(Booking<'a>);

        impl Drop for Running<'_> {
            fn drop(&mut self) {
                let (now, mut state) = (Instant::now(), lock(&self.0.load.0));
                let taken = now.saturating_duration_since(state.since);
                state.learn(self.0.cells, taken);
                (state.running, state.since) = (state.running - 1, now);
            }
        }

        let mut state = lock(&self.load.0);
        if state.running == 0 {
            state.since = Instant::now();
        }
        state.running += 1;
        drop(state);
        let _running = Running(self);
        call()
    }
}

impl Drop for Booking<'_> {
    fn drop(&mut self) {
        let mut state = lock(&self.load.0);
        state.calls -= 1;
        state.cells = if state.calls == 0 { 0.0 } else { state.cells - self.cells };
    }
}
