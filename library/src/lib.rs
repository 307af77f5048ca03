//! Exact Smith-Waterman screening and alignment of DNA and protein, in your own process.
//!
//! An [`Engine`] screens files or sequences of any size, and gives [`Hits`] as it finds them. An
//! [`Aligner`] takes one pair at a time. Both give the results of the `swsieve` command.
//!
//! ```
//! use swsieve_lib::{Engine, Input, Params};
//!
//! let mut params = Params::default();
//! params.max_edits = Some(1.0);
//! let adapter = Input::records([("adapter", "AGATCGGAAGAGC")]);
//! let reads = Input::bytes("reads.fa", ">a\nCCCCCCCC\n>b\nTTAGATCGGTAGAGC\n");
//! for hit in Engine::new()?.screen(adapter, reads, &params)? {
//!     let hit = hit?;
//!     assert_eq!((&*hit.target, hit.cigar.as_deref()), ("b", Some("7=1X5=")));
//! }
//! # Ok::<(), swsieve_lib::Error>(())
//! ```
//!
//! # GPUs
//!
//! Turn on the feature `cuda`. It builds the crate `cust`, which looks for a CUDA toolkit that
//! swsieve does not use. These lines in your workspace's `Cargo.toml` spare you the toolkit:
//!
//! ```toml
//! [patch.crates-io]
//! find_cuda_helper = { git = "the URL of swsieve's repository" }
//! ```
//!
//! The program then opens NVIDIA's driver as it runs, and uses the CPU where there is none.

mod aligner;
mod engine;
mod error;
mod hits;
mod input;
mod run;

pub use aligner::Aligner;
pub use engine::{Engine, Options};
pub use error::{Error, Result};
pub use hits::Hits;
pub use input::{Input, SequenceSet};
pub use swsieve_proto::{
    Adapter, Alphabet, Hit, Mask, Mode, Params, Side, Strand, Strands, Summary,
};
