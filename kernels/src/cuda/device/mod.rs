//! The code that runs on the GPU.
//!
//! Nothing here may panic or call a function that is not inlined: no linker runs over the PTX.
//! What shuffles, votes or waits must be `#[inline(always)]`, and so no closure.
//! Arrays stay in registers only if they are indexed by loops of constant length.
#![allow(clippy::needless_range_loop)]
// Each PTX module leaves out the others' entry points.
#![cfg_attr(not(feature = "rust-cuda"), allow(unused_imports))]

#[macro_use]
pub mod primitives;

pub mod bpbc;
pub mod contest;
pub mod group;
pub mod pack;
pub mod profile;
pub mod rows;
pub mod rve;
pub mod tiles;
pub mod words;
pub mod wordwise;
