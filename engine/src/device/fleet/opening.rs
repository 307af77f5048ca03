//! Opens the GPUs of a command only once it has shown enough work to repay that.
//!
//! How much work is to come is not known. So it is rented from the CPU until that has cost as much
//! as opening does, and no run takes much over twice the time of the better choice.

use std::{
    sync::{Arc, Mutex, OnceLock},
    thread::{self, JoinHandle},
};

use super::Gpu;
use crate::{Error, lock};

const VARIABLE: &str = "SWSIEVE_GPU_START_SECONDS";
/// Starting the driver, making a context and loading a few cached modules.
const START_SECONDS: f64 = 1.0;

/// What it is taken to cost to open the GPUs.
pub(super) fn start_seconds() -> Result<f64, Error> {
    let Some(text) = std::env::var_os(VARIABLE) else { return Ok(START_SECONDS) };
    let seconds = text.to_str().and_then(|text| text.parse().ok()).filter(|&s: &f64| s >= 0.0);
    seconds.ok_or_else(|| {
        Error::Params(format!("{VARIABLE} is {text:?}, which is not a number of seconds"))
    })
}

type Task<T> = Box<dyn FnOnce() -> T + Send>;

#[derive(Default)]
pub(super) struct Opening {
    outcome: Arc<Outcome>,
    start_seconds: f64,
    state: Mutex<State>,
}

#[derive(Default)]
struct Outcome {
    gpus: OnceLock<Vec<Gpu>>,
    /// What is to be done once there are some.
    waiting: Mutex<Vec<Task<()>>>,
}

#[derive(Default)]
struct State {
    cpu_seconds: f64,
    open: Option<Task<Vec<Gpu>>>,
    thread: Option<JoinHandle<()>>,
}

impl Opening {
    pub fn done(gpus: Vec<Gpu>) -> Self {
        Self {
            outcome: Arc::new(Outcome { gpus: gpus.into(), ..Outcome::default() }),
            ..Self::default()
        }
    }

    pub fn later(start_seconds: f64, open: impl FnOnce() -> Vec<Gpu> + Send + 'static) -> Self {
        let state = State { open: Some(Box::new(open)), ..State::default() };
        Self { start_seconds, state: state.into(), ..Self::default() }
    }

    /// Those that are open now.
    pub fn gpus(&self) -> &[Gpu] {
        self.outcome.gpus.get().map_or(&[], Vec::as_slice)
    }

    /// Counts work that takes the CPU so long, and opens the GPUs if that is due.
    pub fn count(&self, seconds: f64) {
        if self.outcome.gpus.get().is_some() {
            return;
        }
        let mut state = lock(&self.state);
        state.cpu_seconds += seconds;
        let is_due = state.cpu_seconds >= self.start_seconds;
        if let Some(open) = state.open.take_if(|_| is_due) {
            let outcome = self.outcome.clone();
            let opener = thread::Builder::new().name("swsieve-open".into());
            state.thread = opener.spawn(move || outcome.settle(open())).ok();
        }
    }

    /// Counts work that is about to start. If it is better to wait for the GPUs, it does.
    pub fn expect(&self, seconds: f64) {
        self.count(seconds);
        if seconds >= 2.0 * self.start_seconds {
            self.finish();
        }
    }

    /// Waits until the GPUs are open, if they are being opened.
    pub fn finish(&self) {
        if self.outcome.gpus.get().is_none() {
            let mut state = lock(&self.state);
            // A panic there has been reported, and leaves the work to the CPU.
            state.thread.take().map(JoinHandle::join);
        }
    }

    /// Calls `then` as soon as a GPU is open.
    pub fn when_open(&self, then: impl FnOnce() + Send + 'static) {
        lock(&self.outcome.waiting).push(Box::new(then));
        self.outcome.tell();
    }
}

impl Outcome {
    fn settle(&self, gpus: Vec<Gpu>) {
        self.gpus.get_or_init(|| gpus);
        self.tell();
    }

    fn tell(&self) {
        if self.gpus.get().is_some_and(|gpus| !gpus.is_empty()) {
            lock(&self.waiting).drain(..).for_each(|then| then());
        }
    }
}
