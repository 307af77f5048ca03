//! What the parameters mean for the readers.

use swsieve_formats::ReadOptions;
use swsieve_proto::{Alphabet, Params, Side};

use super::scoring::Scoring;

/// How the inputs of a run with these parameters are read.
pub fn read_options(params: &Params) -> ReadOptions {
    let of_queries = match params.translate {
        Some(Side::Queries) => Alphabet::Dna,
        Some(_) => Alphabet::Protein,
        None => Scoring::settled_alphabet(params).unwrap_or(Alphabet::Auto),
    };
    ReadOptions::new(params, of_queries)
}
