//! Cuts the streamed side into slices.

use std::{mem, sync::Arc};

use swsieve_formats::{Batch, Source};

use super::{
    all_pairs,
    bars::Bars,
    frames::target_codes,
    search::{Search, searched_letters},
    shelf::Shelf,
    sizes::{LEAST_WINDOWS, Sizes},
    slice::{Slice, offset},
};
use crate::{Error, Set, schedule::cost::Size};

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
    /// The bars of the long record that is being read.
    piece_bars: Option<Arc<Bars>>,
    /// Whether records have been so long that they are cut into windows.
    is_cut: bool,
    sizes: Sizes,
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
        Ok(Self {
            search,
            source,
            resident,
            bars,
            batch: first,
            next: 0,
            carried: Vec::new(),
            piece_bars: None,
            is_cut: false,
            sizes: search.sizes,
        })
    }

    /// Cuts later slices for a fleet of this scale.
    pub fn grow(&mut self, scale: u64) {
        self.sizes = self.sizes.grown(scale);
    }

    fn most_records(&self) -> usize {
        let pairs = self.sizes.pairs;
        (pairs / self.search.set.batch.len().max(1)).max(LEAST_RECORDS.min(pairs))
            * self.search.enlargement(self.sizes)
    }

    pub fn take_warnings(&mut self) -> Vec<String> {
        self.source.as_mut().map(|source| source.take_warnings()).unwrap_or_default()
    }

    pub fn carried_bytes(&self) -> usize {
        self.carried.len()
    }

    fn affordable(&self, saving: u64) -> usize {
        let cost = Size { records: 0, letters: 1 }.cost(self.search.size).div_ceil(saving);
        (self.sizes.slice_cost / cost) as usize * self.search.enlargement(self.sizes)
    }

    /// The letters of a slice, if they cost so many times less than their matrices.
    fn letters(&self, saving: u64) -> usize {
        let (overlap, sizes) = (self.search.overlap, self.sizes);
        let (least, most) = sizes.slice_letters;
        let affordable = self.affordable(saving);
        // With little to score, staying in the cache matters more than evening out the lanes.
        let most = if affordable > 8 * most { least.max(most / 2) } else { most };
        let letters = affordable.clamp(least, most);
        let of_set = all_pairs::most_letters(&self.search.rules, &self.search.set.batch).max(least);
        if !self.search.searches_unfinished() {
            return letters.min(of_set);
        }
        let filling = if self.is_cut { LEAST_WINDOWS * overlap * (sizes.overlaps / 6) } else { 0 };
        let wanted = filling.min(affordable.saturating_mul(16)).max(overlap * sizes.overlaps);
        letters.max(wanted.min(overlap + MOST_NEW_LETTERS)).min(of_set)
    }

    pub fn next(&mut self, most_records: usize, saving: u64) -> Result<Option<Slice>, Error> {
        let wanted = self.letters(saving);
        while self.batch.as_ref().is_some_and(|batch| self.next == batch.len()) {
            let batch = match &mut self.source {
                Some(source) if self.search.rules.holds_queries() => source.next_batch(wanted)?,
                Some(source) => source.whole_records(wanted)?,
                None => None,
            };
            (self.batch, self.next) = (batch.map(Arc::new), 0);
        }
        self.fill_first_piece(saving)?;
        let Some(batch) = self.batch.clone() else { return Ok(None) };

        self.is_cut |=
            batch.unfinished || batch.letters().len() / batch.len() > wanted / LEAST_WINDOWS;
        let (start, wanted, mut letters) = (self.next, self.letters(saving), 0);
        let most_records = self.most_records().min(most_records);
        let shelf = self.next_shelf(most_records, wanted, saving);
        letters += shelf.as_ref().map_or(0, |shelf| shelf.scope.letters as u64);
        while shelf.is_none()
            && self.next < batch.len()
            && self.next - start < most_records
            && letters < wanted as u64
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
            shelf,
            bars: self.bars.clone(),
            cells: size.cells(self.search.size),
            cost: size.cost(self.search.size) / saving,
            piece_bars: None,
        };
        if self.search.rules.params.all_pairs {
            slice.cells = all_pairs::cells(&self.search.rules, &slice.batch, slice.records.clone());
        }
        self.carry(&mut slice)?;
        self.link_pieces(&mut slice);
        Ok(Some(slice))
    }

    /// Takes the next records of a stored set, if it keeps their parts. They are on the GPU already, so a
    /// scan may take as many as its cost allows.
    fn next_shelf(
        &mut self,
        most_records: usize,
        wanted: usize,
        saving: u64,
    ) -> Option<Arc<Shelf>> {
        let (Search { rules, sizes, .. }, (set, _)) = (self.search, self.resident.as_ref()?);
        if !Shelf::suits(set, rules, *sizes) {
            return None;
        }
        // Where the sieve is likely to serve, each thread needs a slice.
        let is_scanned = !rules.scoring.dna && saving == 1;
        let most = if is_scanned { sizes.shelf_letters } else { 0 };
        let letters = self.affordable(saving).min(most).max(wanted);
        let records = Shelf::records(set, self.next, most_records, letters);
        self.next = records.end;
        Some(Shelf::of(set, rules, records))
    }

    /// Lets the pieces of a long target raise one another's thresholds.
    fn link_pieces(&mut self, slice: &mut Slice) {
        let (search, record) = (self.search, slice.records.start);
        let goes_on = slice.len_of(slice.records.end - 1).is_none();
        let is_lone_piece = slice.records.len() == 1 && (goes_on || slice.offset(record) > 0);
        if is_lone_piece && search.searches_unfinished() && !search.rules.wants_every_site() {
            let new = || Arc::new(Bars::new(search.set.batch.len()));
            slice.piece_bars = Some(self.piece_bars.get_or_insert_with(new).clone());
        }
        self.piece_bars.take_if(|_| !(is_lone_piece && goes_on));
    }

    /// The first batch is read before the size of a slice is known. As a piece of a long record to
    /// translate, its frames would be too short for a protein's windows to fill the lanes.
    fn fill_first_piece(&mut self, saving: u64) -> Result<(), Error> {
        let is_piece = |batch: &Arc<Batch>| batch.unfinished && batch.len() == 1;
        if self.is_cut
            || self.search.rules.translation.is_none()
            || !self.batch.as_ref().is_some_and(is_piece)
        {
            return Ok(());
        }
        self.is_cut = true;
        let wanted = self.letters(saving);
        if let (Some(batch), Some(source)) = (&mut self.batch, &mut self.source)
            && wanted > batch.letters().len()
            && let Some(more) = source.next_batch(wanted - batch.letters().len())?
        {
            Arc::make_mut(batch).append(&more);
        }
        Ok(())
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
