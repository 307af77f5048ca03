//! One screen of subreads.

use std::{io, sync::Arc};

use swsieve_engine::Set;
use swsieve_formats::{Batch, Record, Row, Sink, is_nucleotide};
use swsieve_proto::Params;

use super::Subread;
use crate::{failure::Failure, runner::Runner};

/// Queries, and the parameters with which they are sought.
pub struct Search {
    params: Params,
    queries: Arc<Set>,
}

/// A hit, in a subread's own coordinates.
#[derive(Clone, Copy, Debug)]
pub struct Found {
    /// Places among the subreads and the queries.
    pub subread: usize,
    pub query: usize,
    pub start: usize,
    pub end: usize,
    pub score: i32,
    pub edits: u32,
}

impl Search {
    /// Each query is a name and its letters.
    pub fn new<'a>(params: Params, queries: impl Iterator<Item = (&'a str, &'a [u8])>) -> Self {
        let mut batch = Batch::new("the sequences that are sought");
        queries.for_each(|(id, letters)| batch.push(Record { id, letters, qualities: None }));
        Self { params, queries: Set::new(batch) }
    }

    /// The hits, by subread and then by query.
    pub fn find(
        &self,
        runner: &Runner,
        reads: &Batch,
        subreads: impl Iterator<Item = Subread>,
    ) -> Result<Vec<Found>, Failure> {
        let (mut targets, mut spare) = (Batch::new(&reads.origin), Vec::new());
        for subread in subreads {
            let letters = subread.letters(reads, &mut spare);
            targets.push(Record { id: "r", letters, qualities: None });
        }
        let counts = [targets.len(), self.queries.batch().len()];
        let mut hits = Hits { found: Vec::new(), counts };
        if !targets.is_empty() {
            let summary = runner.screen(&self.params, &self.queries, &mut targets, &mut hits)?;
            summary.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
        }
        Ok(hits.found)
    }
}

struct Hits {
    found: Vec<Found>,
    /// Of the subreads and the queries.
    counts: [usize; 2],
}

impl Sink for Hits {
    fn hit(&mut self, Row { hit, .. }: Row<'_>) -> io::Result<()> {
        let (subread, query) = (hit.target_index as usize, hit.query_index as usize);
        let is_known = subread < self.counts[0] && query < self.counts[1];
        let Some((start, end)) = hit.target_start.zip(hit.target_end).filter(|_| is_known) else {
            return Err(io::Error::other("a hit came without its place"));
        };
        let (start, end, edits) = (start as usize, end as usize, hit.edits.unwrap_or(0));
        self.found.push(Found { subread, query, start, end, score: hit.score, edits });
        Ok(())
    }
}

/// The engine sees only subreads, so it cannot say which read has a letter that it refuses.
pub fn odd_letter(reads: &Batch, mates: usize) -> Option<Failure> {
    reads.records().zip(reads.first_index..).find_map(|(Record { id, letters, .. }, index)| {
        let is_odd = |&letter: &u8| !is_nucleotide(letter) && letter != b'.';
        let at = letters.iter().position(is_odd)?;
        Some(Failure::run(format!(
            "{}, {} {} ({id}): letter {}, `{}`, is not a nucleotide",
            reads.origin,
            if mates == 1 { "record" } else { "pair" },
            index / mates as u64 + 1,
            at + 1,
            char::from(letters[at])
        )))
    })
}
