//! The Smith-Waterman recurrences, and the loops that run them on CPU vectors and on a GPU.
//! Internal to swsieve: its interface may change in any release.
#![no_std]
#![cfg_attr(target_arch = "nvptx64", feature(abi_ptx, asm_experimental_arch, stdarch_nvptx))]
#![cfg_attr(target_arch = "nvptx64", feature(link_llvm_intrinsics), allow(internal_features))]

// Only the CPU's loops allocate and detect features.
#[cfg(not(target_arch = "nvptx64"))]
extern crate std;

pub mod cell;
#[cfg(not(target_arch = "nvptx64"))]
pub mod cpu;
pub mod cuda;

/// Letter codes are below this, so that a row of a substitution table fits a byte shuffle.
pub const CODES: usize = 32;

/// The score of each query code (row) against each target code (column).
pub type Table = [[i32; CODES]; CODES];
