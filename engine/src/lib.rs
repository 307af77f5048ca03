//! Plans, scores, selects and traces back. Internal to swsieve: its interface may change in any
//! release.

// Some of what the devices share is there for the GPU alone.
#![cfg_attr(not(feature = "cuda"), allow(dead_code, unused_imports))]

mod align;
mod aligner;
mod check;
mod device;
mod engine;
mod error;
mod forms;
mod one_pair;
mod options;
mod outlet;
mod params;
mod reading;
mod reversed;
mod schedule;
mod screen;
mod set;
mod sieve;
mod site;
mod windows;

#[cfg(feature = "cuda")]
pub use check::{bench::Bench, doctor::doctor};
pub use device::DeviceInfo;
pub use engine::Engine;
pub use error::Error;
pub use one_pair::PairAligner;
pub use options::{DeviceChoice, Options, Prune, Sharing, SimdChoice};
pub use params::{
    ALPHABET_SAMPLE, Task,
    db_size::{default_db_size, lacks_db_size},
    layout,
    read_options::read_options,
    statistics::evalues::Evalues,
};
pub use schedule::{
    control::{Control, Progress},
    cost::Size,
    counters::Counters,
    memory::Allowance,
};
pub use screen::Streamed;
pub use set::Set;

/// Whether `name` is one of the built-in matrices, in any letter case.
pub fn is_built_in_matrix(name: &str) -> bool {
    params::scoring::matrix::Matrix::names().any(|known| known.eq_ignore_ascii_case(name))
}

/// Says what is wrong with the text of a matrix, if anything.
pub fn check_matrix(text: &str) -> Result<(), String> {
    params::scoring::matrix::Matrix::parse(text).map(drop)
}

/// No lock here guards an invariant that a panic could break, so one run's panic spoils no other.
fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}
