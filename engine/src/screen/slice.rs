//! Cuts the streamed side into slices that can be searched on their own.

use std::{
    mem,
    ops::Range,
    sync::{Arc, atomic::AtomicI32},
};

use swsieve_formats::{Batch, Source};
use swsieve_proto::Side;

use super::{Search, Streamed, search::searched_letters, windows::LEAST_WINDOWS};
use crate::Error;

/// Fewer records than this would leave lanes empty, however many pairs they make.
const LEAST_RECORDS: usize = 256;
/// However long the queries, a slice has no more letters than this beyond its overlap.
const MOST_NEW_LETTERS: usize = 8 << 20;

/// For each query, the least score that can still make its `top`.
pub(super) type Bars = Arc<[AtomicI32]>;

/// Consecutive streamed records.
pub(crate) struct Slice {
    pub(super) batch: Arc<Batch>,
    pub(super) records: Range<usize>,
    /// Earlier letters of the first record, if it began in another batch: those that its windows
    /// overlap, or those that have waited for its end.
    pub(super) carried: Vec<u8>,
    /// The codes of the whole batch, if it is a stored set of targets.
    pub(super) resident: Option<Arc<Vec<u8>>>,
    pub(super) bars: Option<Bars>,
    pub cells: u64,
}

impl Slice {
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

fn offset(batch: &Batch, record: usize) -> u64 {
    if record == 0 { batch.first_offset } else { 0 }
}

/// The next batch, with a long last record read to its end.
pub(crate) fn whole_records(
    source: &mut dyn Source,
    letters: usize,
) -> Result<Option<Batch>, Error> {
    let Some(mut batch) = source.next_batch(letters)? else { return Ok(None) };
    while batch.unfinished
        && let Some(rest) = source.next_batch(letters)?
    {
        batch.append(&rest);
    }
    Ok(Some(batch))
}

pub(super) struct Slicer<'a> {
    search: &'a Search,
    source: Option<&'a mut dyn Source>,
    resident: Option<Arc<Vec<u8>>>,
    bars: Option<Bars>,
    /// The batch being cut, and its next record.
    batch: Option<Arc<Batch>>,
    next: usize,
    carried: Vec<u8>,
    letters: usize,
    /// What `letters` grows to once records are so long that they are cut into windows.
    letters_if_cut: usize,
    most_records: usize,
}

impl<'a> Slicer<'a> {
    pub fn new<'s: 'a>(
        search: &'a Search,
        first: Option<Arc<Batch>>,
        streamed: Streamed<'s>,
        bars: Option<Bars>,
    ) -> Result<Self, Error> {
        let (source, resident): (Option<&'a mut dyn Source>, _) = match streamed {
            Streamed::Source(source) => (Some(source), None),
            Streamed::Set(set)
                if search.rules.stream == Side::Targets
                    && set.batch.letters().len() >= search.sizes.least_resident =>
            {
                (None, Some(set.target_codes(&search.rules.scoring)?))
            }
            Streamed::Set(_) => (None, None),
        };
        let sizes = search.sizes;
        let (least, most) = sizes.slice_letters;
        let affordable = (sizes.slice_cells / search.cells_a_letter.max(1)) as usize;
        // With little to score, staying in the cache matters more than evening out the lanes.
        let most = if affordable > 8 * most { least.max(most / 2) } else { most };
        let mut letters = affordable.clamp(least, most);
        let mut letters_if_cut = letters;
        if search.searches_unfinished() {
            let (overlap, most) = (search.overlap(), search.overlap() + MOST_NEW_LETTERS);
            letters = letters.max((overlap * sizes.overlaps).min(most));
            let filling = LEAST_WINDOWS * overlap * (sizes.overlaps / 6);
            letters_if_cut = letters.max(filling.min(most).min(affordable.saturating_mul(16)));
        }
        let most_records = (sizes.slice_pairs / search.held.len().max(1))
            .max(LEAST_RECORDS.min(sizes.slice_pairs));
        Ok(Self {
            search,
            source,
            resident,
            bars,
            batch: first,
            next: 0,
            carried: Vec::new(),
            letters,
            letters_if_cut,
            most_records,
        })
    }

    pub fn take_warnings(&mut self) -> Vec<String> {
        self.source.as_mut().map(|source| source.take_warnings()).unwrap_or_default()
    }

    pub fn next(&mut self) -> Result<Option<Slice>, Error> {
        let streams_targets = self.search.rules.stream == Side::Targets;
        while self.batch.as_ref().is_some_and(|batch| self.next == batch.len()) {
            let batch = match &mut self.source {
                Some(source) if streams_targets => source.next_batch(self.letters)?,
                Some(source) => whole_records(*source, self.letters)?,
                None => None,
            };
            (self.batch, self.next) = (batch.map(Arc::new), 0);
        }
        let Some(batch) = self.batch.clone() else { return Ok(None) };

        if batch.unfinished || batch.letters().len() / batch.len() > self.letters / LEAST_WINDOWS {
            self.letters = self.letters_if_cut;
        }
        let (start, mut letters) = (self.next, 0);
        while self.next < batch.len()
            && self.next - start < self.most_records
            && letters < self.letters as u64
        {
            letters += self.searched(&batch, self.next)?;
            self.next += 1;
        }
        let mut slice = Slice {
            batch,
            records: start..self.next,
            carried: Vec::new(),
            resident: self.resident.clone(),
            bars: self.bars.clone(),
            cells: letters.saturating_mul(self.search.cells_a_letter),
        };
        self.carry(&mut slice)?;
        Ok(Some(slice))
    }

    /// The letters of a record that count as searched in this batch.
    fn searched(&self, batch: &Batch, record: usize) -> Result<u64, Error> {
        let letters = batch.range(record).len() as u64;
        if self.search.rules.stream == Side::Queries || self.search.searches_unfinished() {
            return Ok(letters);
        }
        let searched =
            searched_letters(&self.search.rules, batch, record, offset(batch, record) + letters)?;
        Ok(if batch.unfinished && record + 1 == batch.len() { 0 } else { searched })
    }

    /// Gives the slice what it needs of a long record's earlier letters, and keeps what the next
    /// slice will need.
    fn carry(&mut self, slice: &mut Slice) -> Result<(), Error> {
        let (first, last) = (slice.records.start, slice.records.end - 1);
        if slice.offset(first) > 0 {
            if slice.len_of(first).is_some() {
                slice.carried = mem::take(&mut self.carried);
            } else if self.search.searches_unfinished() {
                slice.carried = self.carried.clone();
            }
        }
        if slice.len_of(last).is_some() {
            return Ok(());
        }
        let letters = slice.batch.record(last).letters;
        if self.search.searches_unfinished() {
            let overlap = self.search.overlap();
            self.carried.extend(&letters[letters.len().saturating_sub(overlap)..]);
            self.carried.drain(..self.carried.len().saturating_sub(overlap));
        } else {
            self.carried.extend(letters);
            let ends = self.search.rules.params.ends.map_or(usize::MAX / 2, |ends| ends as usize);
            if self.carried.len() > 2 * ends {
                self.carried.drain(ends..self.carried.len() - ends);
            }
        }
        Ok(())
    }
}
