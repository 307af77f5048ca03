//! One admitted request: what it has claimed, its thread, and its way back to the client.

mod backlog;
mod input;
mod multipart;
mod output;
mod reply;
mod upload;

use std::{
    io,
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{Arc, OnceLock},
};

use axum::{http::request, response::Response};
use swsieve_engine::Control;
use tokio::task::JoinHandle;

use self::reply::{Channel, Receiver};
pub(crate) use self::{
    input::{Input, Role, footprint, longest},
    multipart::Parts,
    output::Form,
    reply::Ending,
    upload::Upload,
};
use crate::{
    App,
    admission::Claim,
    error::{ApiError, Code},
};

/// What any request costs: its thread's stack, and the buffers of its connection.
const BASE_BYTES: u64 = 256 << 10;
/// A stream's batches lie in memory several times over, until its pipeline is full.
const COPIES_OF_STREAM: u64 = 4;
const FULL_PIPELINE_BYTES: u64 = 32 << 20;

pub(crate) struct Job {
    pub app: Arc<App>,
    /// The body's length, if the client gave it, else 0.
    declared_bytes: u64,
    cells: Claim,
    /// For what is held whole: a JSON body, or the held side.
    held_bytes: Claim,
    pipeline_bytes: Claim,
    channel: Arc<Channel>,
    /// The first failure of our own readers and writers. It reaches the job's end disguised as
    /// whatever a decompressor or the engine made of it.
    failure: OnceLock<ApiError>,
}

impl Job {
    pub fn admit(app: &Arc<App>, declared_bytes: u64) -> Result<Arc<Self>, ApiError> {
        let job = Self {
            app: Arc::clone(app),
            declared_bytes,
            cells: app.admission.cells.claim(),
            held_bytes: app.admission.bytes.claim(),
            pipeline_bytes: app.admission.bytes.claim(),
            channel: Arc::new(Channel::new(app.limits.max_spool_bytes)),
            failure: OnceLock::new(),
        };
        job.pipeline_bytes.request(BASE_BYTES)?;
        Ok(Arc::new(job))
    }

    pub fn request_memory(&self, bytes: u64) -> Result<(), ApiError> {
        self.held_bytes.request(bytes)
    }

    pub fn request_cells(&self, cells: u64) -> Result<(), ApiError> {
        self.cells.request(cells)
    }

    /// Admits a stream by the length of its body. One of unknown length starts small, and its
    /// claims grow as it is read.
    fn request_stream(&self, cells_per_letter: u64) -> Result<(), ApiError> {
        let letters = if self.declared_bytes > 0 { self.declared_bytes } else { 1 << 16 };
        self.pipeline_bytes.request(pipeline_bytes(letters))?;
        self.cells.request(letters.saturating_mul(cells_per_letter))
    }

    fn grow_stream(&self, letters: u64, cells_per_letter: u64) {
        self.pipeline_bytes.raise(pipeline_bytes(letters));
        self.cells.raise(letters.saturating_mul(cells_per_letter));
    }

    pub fn control(&self) -> &Control {
        &self.channel.control
    }

    /// Records a failure, and gives it the type that readers and writers return.
    fn fail(&self, error: ApiError) -> io::Error {
        io::Error::other(self.failure.get_or_init(|| error).clone())
    }

    pub fn first_failure(&self, reported: ApiError) -> ApiError {
        self.failure.get().cloned().unwrap_or(reported)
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

/// Starts `work`, and replies with what it writes. If the client leaves, the work is cancelled.
pub(crate) async fn run(
    job: Arc<Job>,
    head: &request::Parts,
    work: impl FnOnce(&Arc<Job>) -> Result<Ending, ApiError> + Send + 'static,
) -> Result<Response, ApiError> {
    let channel = Arc::clone(&job.channel);
    let receiver = Receiver::new(Arc::clone(&channel), Arc::clone(&job.app), head);
    off_thread(move || {
        let outcome = catch_unwind(AssertUnwindSafe(|| work(&job))).unwrap_or_else(|_| {
            Err(ApiError::new(Code::Internal, "the request's thread panicked"))
        });
        // Even a failure that a reader swallowed must not leave the reply looking whole.
        let outcome = job.failure.get().cloned().map_or(outcome, Err);
        // The claims go first, so that a client's next request is not refused because of its last.
        drop(job);
        channel.finish(outcome);
    });
    receiver.respond().await
}
