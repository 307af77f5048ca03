//! The HTTP service. Internal to swsieve: its interface may change in any release.
//!
//! `transport` owns the connections and `routes` reads the requests. Each screen or alignment is a
//! `run`: it passes `admission`, calls the engine, and writes its reply to its client, or to the
//! file of one of the `jobs`. No scoring, parsing or disk access happens on the async threads.

mod access;
mod admission;
mod arguments;
mod config;
mod durable;
mod error;
mod jobs;
mod limits;
mod metrics;
mod observe;
mod openapi;
mod page;
mod routes;
mod run;
mod server;
mod sets;
mod start_error;
mod transport;

use std::sync::{Mutex, MutexGuard, PoisonError, atomic::AtomicBool};

pub use config::Config;
pub use limits::Limits;
pub use server::{Server, termination};
pub use start_error::StartError;

/// What all requests share.
struct App {
    engine: swsieve_engine::Engine,
    limits: Limits,
    access: access::Access,
    admission: admission::Admission,
    sets: sets::Sets,
    jobs: jobs::Jobs,
    /// Replies start during uploads, unless a request says otherwise.
    duplex: bool,
    metrics: metrics::Metrics,
    request_ids: observe::RequestIds,
    /// Off from the moment that the server is told to stop.
    ready: AtomicBool,
    /// Off once the drain delay has passed too.
    takes_work: AtomicBool,
}

/// Locks even after a panic, which must not fail other clients' requests.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
