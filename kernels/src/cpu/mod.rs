//! The loops that run the recurrences on CPU vectors.

pub mod band;
pub mod bpbc;
pub mod encode;
pub mod pairs;
pub mod rve;
pub mod simd;
pub mod sweep;
pub mod words;

/// Called every few milliseconds of long work, which it can end by unwinding.
pub type Interrupt<'a> = &'a (dyn Fn() + Sync);
