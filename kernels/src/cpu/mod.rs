//! The loops that run the recurrences on CPU vectors.

pub mod band;
pub mod bpbc;
pub mod encode;
pub mod pairs;
pub mod rve;
pub mod simd;
pub mod sweep;
pub mod words;

/// Asked every few milliseconds of long work whether to end it, with results that mean nothing.
/// Once it has said so, it must always.
pub type Interrupt<'a> = &'a (dyn Fn() -> bool + Sync);
