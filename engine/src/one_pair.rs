//! `align` for one pair at a time, on the caller's thread.

use std::{io, sync::OnceLock};

use swsieve_formats::{Batch, ReadOptions, Row, Sink};
use swsieve_proto::{Hit, Params, Side};

use crate::{
    ALPHABET_SAMPLE, DeviceChoice, Error, Options, Task,
    align::align_chunk,
    device::fleet::{Fleet, Usage},
    outlet::{Named, Outlet},
    params::{
        Rules,
        encode::{check_query_alphabet, check_target_alphabet},
        scoring::{Composition, Scoring},
    },
    read_options,
    schedule::{control::Audience, pipeline::guarded},
};

/// Keeps what `align` works out from its parameters, which takes longer than a short pair does.
/// It scores on the CPU, and shares a long pair among the threads of rayon's current pool.
pub struct PairAligner {
    params: Params,
    fleet: Fleet,
    /// Of the queries, and of the targets.
    read_options: [ReadOptions; 2],
    /// Whether each query has a say in the alphabet.
    is_auto: bool,
    /// For queries that suggest protein, and for the rest.
    rules: [OnceLock<Rules>; 2],
}

impl PairAligner {
    /// Refuses parameters that no pair could honour.
    pub fn new(params: &Params) -> Result<Self, Error> {
        let options = read_options(params);
        let aligner = Self {
            params: params.clone(),
            fleet: Fleet::new(&Options { device: DeviceChoice::Cpu, ..Options::default() })?,
            read_options: [Side::Queries, Side::Targets].map(|side| options.of(side)),
            is_auto: Scoring::settled_alphabet(params).is_none(),
            rules: Default::default(),
        };
        aligner.rules(b"ACG").or_else(|error| aligner.rules(b"ELF").map_err(|_| error))?;
        Ok(aligner)
    }

    /// The row that `align` gives for these two sequences, which both have the id `0`.
    pub fn align(&self, query: &str, target: &str) -> Result<Hit, Error> {
        // Plain bases hold no oligo mark, so they are read as a target is, which is faster.
        let is_plain =
            query.bytes().fold(true, |all, c| all & matches!(c, b'A' | b'C' | b'G' | b'T'));
        let sides @ [queries, targets] = &[
            self.read_options[usize::from(is_plain)].batch("queries", [("0", query)])?,
            self.read_options[1].batch("targets", [("0", target)])?,
        ];
        let sample = &queries.letters()[..queries.letters().len().min(ALPHABET_SAMPLE)];
        let rules = self.rules(sample)?;
        check_query_alphabet(&self.params, sample)?;
        check_target_alphabet(&self.params, &rules.scoring, Some(queries), targets)?;
        let (audience, usage) = (Audience::default(), &Usage::default());
        let align =
            || align_chunk(&self.fleet, rules, sides, rules.shows_letters(), audience, usage);

        let mut nowhere = Nowhere;
        let mut outlet = Outlet::begin(rules, &mut nowhere)?;
        outlet.db_size = rules.params.db_size.unwrap_or(targets.letters().len().max(1) as u64);
        for site in guarded(align)? {
            outlet.give(site, None, named(queries), named(targets))?;
        }
        Ok(outlet.into_last_hit())
    }

    fn rules(&self, query: &[u8]) -> Result<&Rules, Error> {
        let kept = &self.rules[usize::from(!self.is_auto || Composition::of(query).suggests_dna())];
        if let Some(rules) = kept.get() {
            return Ok(rules);
        }
        let mut rules = Rules::new(Task::Align, &self.params, query)?;
        rules.encode_with(self.fleet.cpu.simd);
        Ok(kept.get_or_init(|| rules))
    }
}

fn named(side: &Batch) -> Named<'_> {
    Named { record: side.record(0), description: "", index: 0, len: side.letters().len() as u64 }
}

struct Nowhere;

impl Sink for Nowhere {
    fn hit(&mut self, _row: Row<'_>) -> io::Result<()> {
        Ok(())
    }
}
