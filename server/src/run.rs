//! One admitted screen, alignment or upload of a set: what it has claimed, and where its reply goes.

mod backlog;
mod destination;
mod input;
mod multipart;
mod output;
mod read_ahead;
mod reply;
mod rows;
mod upload;
mod window;

use std::{
    io,
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{Arc, Mutex, OnceLock},
};

use swsieve_engine::{Control, Size};
use swsieve_formats::ReadOptions;
use swsieve_proto::{Params, Side};
use tokio::task::JoinHandle;

pub(crate) use self::{
    destination::Destination,
    input::{Input, Role, footprint, longest},
    multipart::Parts,
    output::{Ending, Form, media_type},
    reply::{Channel, Receiver},
    rows::{Replay, Wish},
    upload::Upload,
};
use crate::{
    App,
    admission::{Claim, Memory},
    error::{ApiError, Code},
    lock,
    sets::{SetName, Stored},
};

/// What any request costs: its thread's stack, and the buffers of its connection.
const BASE_BYTES: u64 = 256 << 10;
/// A stream's batches lie in memory several times over, until its pipeline is full.
const COPIES_OF_STREAM: u64 = 4;
const FULL_PIPELINE_BYTES: u64 = 32 << 20;
/// A stream is admitted before its records are seen, as if they were this long.
const ASSUMED_RECORD_LEN: u64 = 100;

pub(crate) struct Run {
    pub app: Arc<App>,
    /// The body's length, if the client gave it, else 0.
    declared_bytes: u64,
    cost: Claim,
    pub memory: Memory,
    control: Control,
    pub destination: Destination,
    /// The stored sets that it uses, as they were when it first asked.
    stored: Mutex<Vec<Arc<Stored>>>,
    /// The first failure of our own readers and writers. It reaches the run's end disguised as
    /// whatever a decompressor or the engine made of it.
    failure: OnceLock<ApiError>,
    /// Set once its parameters are known.
    read_options: OnceLock<ReadOptions>,
}

/// Cancels a run when it is dropped, as it is when the client leaves.
pub(crate) struct Interest(Control);

impl Drop for Interest {
    fn drop(&mut self) {
        self.0.cancel();
    }
}

impl Run {
    pub fn admit(
        app: &Arc<App>,
        declared_bytes: u64,
        destination: Destination,
    ) -> Result<Arc<Self>, ApiError> {
        let memory = app.admission.memory.claim();
        memory.expect(BASE_BYTES, 0)?;
        Ok(Arc::new(Self {
            app: Arc::clone(app),
            declared_bytes,
            cost: app.admission.cost.claim(),
            control: Control::with_allowance(memory.clone()),
            memory,
            destination,
            stored: Mutex::default(),
            failure: OnceLock::new(),
            read_options: OnceLock::new(),
        }))
    }

    /// Has its inputs read as these parameters say.
    pub fn read_by(&self, params: &Params) {
        self.read_options.get_or_init(|| swsieve_engine::read_options(params));
    }

    pub fn read_options(&self, side: Side) -> ReadOptions {
        self.read_options.get_or_init(ReadOptions::default).of(side)
    }

    pub fn request_cost(&self, cost: u64) -> Result<(), ApiError> {
        self.cost.request(cost)
    }

    /// Admits a stream by the length of its body. One of unknown length starts small, and its
    /// claims grow as it is read.
    fn request_stream(&self, against: Size) -> Result<(), ApiError> {
        let letters = if self.declared_bytes > 0 { self.declared_bytes } else { 1 << 16 };
        self.memory.expect(pipeline_bytes(letters), pipeline_bytes(u64::MAX))?;
        self.cost.request(Size { records: letters / ASSUMED_RECORD_LEN, letters }.cost(against))
    }

    fn grow_stream(&self, read: Size, against: Size) -> Result<(), ApiError> {
        self.cost.raise(read.cost(against));
        self.memory.grow(pipeline_bytes(read.letters))
    }

    /// The stored set of this name.
    pub fn stored(&self, name: &SetName) -> Result<Arc<Stored>, ApiError> {
        let mut used = lock(&self.stored);
        if let Some(stored) = used.iter().find(|stored| stored.info.name == name.as_str()) {
            return Ok(Arc::clone(stored));
        }
        let stored = self.app.sets.get(name)?;
        self.destination.check_room(stored.info.residues + stored.info.sequences)?;
        used.push(Arc::clone(&stored));
        Ok(stored)
    }

    pub fn stored_sets(&self) -> Vec<Arc<Stored>> {
        lock(&self.stored).clone()
    }

    /// Has it use these sets, whatever has since become of their names.
    pub fn use_sets(&self, sets: &[Arc<Stored>]) {
        lock(&self.stored).extend_from_slice(sets);
    }

    pub fn control(&self) -> &Control {
        &self.control
    }

    pub fn interest(&self) -> Interest {
        Interest(self.control.clone())
    }

    /// Fails once the run has failed, or nobody waits for it.
    fn check(&self) -> Result<(), ApiError> {
        self.failure.get().cloned().map_or_else(|| Ok(self.control.check()?), Err)
    }

    /// Records a failure, and gives it the type that readers and writers return.
    fn fail(&self, error: ApiError) -> io::Error {
        io::Error::other(self.failure.get_or_init(|| error).clone())
    }

    pub fn first_failure(&self, reported: ApiError) -> ApiError {
        self.failure.get().cloned().unwrap_or(reported)
    }

    /// Does `work`, and gives its true outcome.
    pub fn perform<T>(&self, work: impl FnOnce() -> Result<T, ApiError>) -> Result<T, ApiError> {
        let outcome = catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| {
            Err(ApiError::new(Code::Internal, "the request's thread panicked"))
        });
        // Even a failure that a reader swallowed must not leave the reply looking whole.
        let outcome = self.failure.get().cloned().map_or(outcome, Err);
        // Its slices that still wait, or are being scored, are of no more use.
        self.control.cancel();
        self.app.sets.count_prepared(&lock(&self.stored), &self.app.limits);
        outcome
    }
}

impl Drop for Run {
    fn drop(&mut self) {
        self.memory.release();
    }
}

fn pipeline_bytes(letters: u64) -> u64 {
    BASE_BYTES + letters.saturating_mul(COPIES_OF_STREAM).min(FULL_PIPELINE_BYTES)
}

/// Runs `work` on a thread that may block, within the request's span.
pub(crate) fn off_thread<T: Send + 'static>(
    work: impl FnOnce() -> T + Send + 'static,
) -> JoinHandle<T> {
    let span = tracing::Span::current();
    tokio::task::spawn_blocking(move || span.in_scope(work))
}
