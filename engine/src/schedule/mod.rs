//! When work runs, on which thread, and how it is watched and stopped.

pub(crate) mod batcher;
pub(crate) mod control;
pub(crate) mod cost;
pub(crate) mod counters;
pub(crate) mod memory;
mod nesting;
pub(crate) mod pipeline;
mod small;
