//! Consecutive streamed records, which can be searched on their own.

use std::{ops::Range, sync::Arc};

use swsieve_formats::Batch;

use super::{bars::Bars, shelf::Shelf};
use crate::{Set, params::encode::letters_of};

pub(crate) struct Slice {
    pub(super) batch: Arc<Batch>,
    pub(super) records: Range<usize>,
    /// Earlier letters of the first record, if it began in another batch: those that its windows
    /// overlap, or those that have waited for its end.
    pub(super) carried: Vec<u8>,
    /// The set and its codes, if the batch is a stored set of targets.
    pub(super) resident: Option<(Arc<Set>, Arc<Vec<u8>>)>,
    /// Its parts, if the set keeps them.
    pub(super) shelf: Option<Arc<Shelf>>,
    pub(super) bars: Option<Arc<Bars>>,
    /// For a lone piece of a long target: each query's best score in the other pieces so far.
    pub(super) piece_bars: Option<Arc<Bars>>,
    pub(super) cells: u64,
    pub(super) cost: u64,
}

impl Slice {
    /// About the memory of its letters as read, encoded and transposed, and of its parts. A set
    /// counts those that it keeps.
    pub(super) fn bytes(&self) -> usize {
        if self.shelf.is_some() {
            return 0;
        }
        let own = self.resident.is_none().then(|| letters_of(&self.batch, &self.records).len());
        3 * (own.unwrap_or(0) + self.carried.len()) + 128 * self.records.len()
    }

    /// How many letters of a record came in earlier batches.
    pub(super) fn offset(&self, record: usize) -> u64 {
        offset(&self.batch, record)
    }

    /// A record's length, if it ends here.
    pub(super) fn len_of(&self, record: usize) -> Option<u64> {
        let goes_on = self.batch.unfinished && record + 1 == self.batch.len();
        (!goes_on).then(|| self.offset(record) + self.batch.range(record).len() as u64)
    }
}

pub(super) fn offset(batch: &Batch, record: usize) -> u64 {
    if record == 0 { batch.first_offset } else { 0 }
}
