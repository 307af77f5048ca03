//! Stands in for the crate that links cust to a CUDA toolkit.

/// Links nothing: `engine/src/device/cuda/driver.rs` opens the driver at run time.
pub fn include_cuda() {}
