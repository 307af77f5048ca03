//! The streamed reads of a SAM file that shows mates or unmapped reads. Each waits as an unmapped
//! record, to be merged with the hits.

use std::{borrow::Cow, io};

use super::sam_record::Record;
use crate::{Batch, Spool, mate_stem};

/// What SAM shows of streamed queries beside their hits.
#[derive(Clone, Copy, Debug, Default)]
pub struct StreamedReads {
    /// Queries 2i and 2i + 1 are mates, and no batch parts them.
    pub paired: bool,
    /// Reads without a hit are written too.
    pub unmapped: bool,
    /// The hits come after the last batch.
    pub hits_come_last: bool,
}

#[derive(Default)]
pub(super) struct Reads {
    pub shown: StreamedReads,
    pub waiting: Spool,
    record: Record,
    /// The letters so far of a read that is spread over batches.
    unfinished: Vec<u8>,
}

impl Reads {
    pub fn new(shown: StreamedReads) -> Self {
        Self { shown, ..Self::default() }
    }

    /// Adds the reads that end in a batch, but for those that are sure not to be written.
    pub fn add(
        &mut self,
        batch: &Batch,
        dna: bool,
        has_hit: impl Fn(u64) -> bool,
    ) -> io::Result<()> {
        let StreamedReads { paired, unmapped, hits_come_last } = self.shown;
        for (at, mut read) in batch.records().enumerate() {
            let index = batch.first_index + at as u64;
            if batch.unfinished && at + 1 == batch.len() {
                self.unfinished.extend_from_slice(read.letters);
                break;
            }
            let mut letters = Cow::Borrowed(read.letters);
            if !self.unfinished.is_empty() {
                letters = [&std::mem::take(&mut self.unfinished), read.letters].concat().into();
            }
            if !(unmapped || hits_come_last || has_hit(index) || has_hit(index ^ 1)) {
                continue;
            }
            if paired && at ^ 1 < batch.len() {
                read.id = mate_stem(read.id, batch.id(at ^ 1)).unwrap_or(read.id);
            }
            self.record.set_unmapped(index, crate::Record { letters: &letters, ..read }, dna);
            self.record.save(&mut self.waiting)?;
        }
        Ok(())
    }
}
