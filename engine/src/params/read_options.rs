//! What the parameters mean for the readers.

use swsieve_formats::ReadOptions;
use swsieve_proto::{Alphabet, Params};

use super::scoring::Scoring;

/// How the inputs of a run with these parameters are read.
pub fn read_options(params: &Params) -> ReadOptions {
    ReadOptions::new(params, Scoring::settled_alphabet(params).unwrap_or(Alphabet::Auto))
}
