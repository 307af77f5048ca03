//! A CUDA driver for tests: it interprets PTX on the CPU, and is stricter than hardware.
//!
//! `scripts/with-sim` puts this library in the place of `libcuda.so.1`. [`api`] holds the driver's
//! entry points; behind them, a [`Context`] queues work and runs the kernels of a [`Module`].
//! `docs/simulator.md` lists the checks and the settings.

pub mod api;
mod card;
mod config;
mod context;
mod error;
mod exec;
mod heap;
mod idle;
mod memory;
mod ops;
mod ptx;
mod streams;

pub use context::Context;
pub use error::{Error, Result, Status};
pub use exec::{Launch, Statistics, Traffic};
pub use ptx::{Kernel, Module};
pub use streams::{NULL_STREAM, Work};
