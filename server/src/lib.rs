//! The HTTP service. Internal to swsieve: its interface may change in any release.
//!
//! `transport` owns the connections and `routes` reads the requests. Each screen or alignment is a
//! `job`: it passes `admission`, calls the engine on a thread of its own, and replies through a
//! backlog. No scoring, parsing or disk access runs on the async threads.

mod access;
mod admission;
mod arguments;
mod config;
mod error;
mod job;
mod limits;
mod metrics;
mod observe;
mod openapi;
mod page;
mod routes;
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
