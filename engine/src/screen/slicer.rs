//! Cuts the streamed side into slices.

use std::{mem, sync::Arc};

use swsieve_formats::{Batch, Source};

use super::{
    all_pairs,
    bars::Bars,
    frames::target_codes,
    search::{Search, searched_letters},
    sizes::LEAST_WINDOWS,
    slice::{Slice, offset},
};
use crate::{Error, Set, records::whole_records, schedule::cost::Size};

/// Fewer records than this would leave lanes empty, however many pairs they make.
const LEAST_RECORDS: usize = 256;
/// However long the queries, a slice has no more letters than this beyond its overlap.
const MOST_NEW_LETTERS: usize = 8 << 20;

/// The side of a screen that is not held.
pub enum Streamed<'a> {
    /// Records as they are read.
    Source(&'a mut dyn Source),
    /// Records in memory.
    Set(&'a Arc<Set>),
}

pub(super) struct Slicer<'a> {
    search: &'a Search,
    source: Option<&'a mut dyn Source>,
    resident: Option<(Arc<Set>, Arc<Vec<u8>>)>,
    bars: Option<Arc<Bars>>,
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
        bars: Option<Arc<Bars>>,
    ) -> Result<Self, Error> {
        let (source, resident): (Option<&'a mut dyn Source>, _) = match streamed {
            Streamed::Source(source) => (Some(source), None),
            Streamed::Set(set)
                if search.rules.holds_queries()
                    && set.batch.letters().len() >= search.sizes.least_resident =>
            {
                (None, Some((set.clone(), target_codes(set, &search.rules)?)))
            }
            Streamed::Set(_) => (None, None),
        };
        let sizes = search.sizes;
        let (least, most) = sizes.slice_letters;
        let affordable =
            (sizes.slice_cost / Size { records: 0, letters: 1 }.cost(search.size)) as usize;
        // With little to score, staying in the cache matters more than evening out the lanes.
        let most = if affordable > 8 * most { least.max(most / 2) } else { most };
        let mut letters = affordable.clamp(least, most);
        let mut letters_if_cut = letters;
        if search.searches_unfinished() {
            let (overlap, most) = (search.overlap, search.overlap + MOST_NEW_LETTERS);
            letters = letters.max((overlap * sizes.overlaps).min(most));
            let filling = LEAST_WINDOWS * overlap * (sizes.overlaps / 6);
            letters_if_cut = letters.max(filling.min(most).min(affordable.saturating_mul(16)));
        }
        let most = all_pairs::most_letters(&search.rules, &search.set.batch).max(least);
        (letters, letters_if_cut) = (letters.min(most), letters_if_cut.min(most));
        let most_records =
            (sizes.pairs / search.set.batch.len().max(1)).max(LEAST_RECORDS.min(sizes.pairs));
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

    pub fn carried_bytes(&self) -> usize {
        self.carried.len()
    }

    pub fn next(&mut self, most_records: usize) -> Result<Option<Slice>, Error> {
        while self.batch.as_ref().is_some_and(|batch| self.next == batch.len()) {
            let batch = match &mut self.source {
                Some(source) if self.search.rules.holds_queries() => {
                    source.next_batch(self.letters)?
                }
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
            && self.next - start < self.most_records.min(most_records)
            && letters < self.letters as u64
        {
            letters += self.searched(&batch, self.next)?;
            self.next += 1;
        }
        let size = Size { records: (self.next - start) as u64, letters };
        let mut slice = Slice {
            batch,
            records: start..self.next,
            carried: Vec::new(),
            resident: self.resident.clone(),
            bars: self.bars.clone(),
            cells: size.cells(self.search.size),
            cost: size.cost(self.search.size),
        };
        if self.search.rules.params.all_pairs {
            slice.cells = all_pairs::cells(&self.search.rules, &slice.batch, slice.records.clone());
        }
        self.carry(&mut slice)?;
        Ok(Some(slice))
    }

    /// The letters of a record that count as searched in this batch.
    fn searched(&self, batch: &Batch, record: usize) -> Result<u64, Error> {
        let letters = batch.range(record).len() as u64;
        if !self.search.rules.holds_queries() || self.search.searches_unfinished() {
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
            let overlap = self.search.overlap;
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
