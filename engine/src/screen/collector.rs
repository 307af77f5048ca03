//! Takes the slices' sites in order, makes the final selection, and gives the hits to the sink.

use std::{mem, slice::from_ref, sync::Arc};

use swsieve_formats::{Record, Sink};
use swsieve_proto::Summary;

use super::{
    bars::Bars,
    found::Found,
    frames::Spread,
    ranking::{Best, Contender, OwnedRecord, Top},
    scorer::Scorer,
    search::{Held, Search},
    slice::Slice,
};
use crate::{
    Control, Error, Progress, default_db_size,
    outlet::{Named, Outlet},
    params::{Rules, encode::letters_of},
    schedule::{batcher::Batcher, control::Audience},
    site::Site,
};

pub(super) struct Collector<'a> {
    batcher: &'a Batcher<Search>,
    search: &'a Search,
    rules: &'a Rules,
    control: &'a Control,
    outlet: Outlet<'a>,
    unfinished: Spread,
    best: Option<Best>,
    top: Option<Top>,
    bars: Option<Arc<Bars>>,
    /// The streamed record of the last contender, which the next often shares.
    owned: Option<Arc<OwnedRecord>>,
    /// Of the streamed side.
    letters: u64,
    done: Progress,
}

impl<'a> Collector<'a> {
    pub fn begin(
        batcher: &'a Batcher<Search>,
        search: &'a Search,
        sink: &'a mut dyn Sink,
        control: &'a Control,
    ) -> Result<Self, Error> {
        let rules = &search.rules;
        Ok(Self {
            batcher,
            search,
            rules,
            control,
            outlet: Outlet::begin(rules, sink)?,
            unfinished: Spread::new(rules),
            best: rules.params.best.then(Best::default),
            top: rules.params.top.map(Top::new),
            bars: search.ranks_streamed().then(|| Arc::new(Bars::new(search.set.batch.len()))),
            owned: None,
            letters: 0,
            done: Progress::default(),
        })
    }

    pub fn bars(&self) -> Option<Arc<Bars>> {
        self.bars.clone()
    }

    pub fn take(&mut self, slice: &Slice, found: Found) -> Result<(), Error> {
        self.control.check()?;
        let (rules, first, last) = (self.rules, slice.records.start, slice.records.end - 1);
        let first_index = slice.batch.first_index as usize + first;
        if let Some(best) = &mut self.best {
            let (first_query, first_target) = rules.swap_sides((0, first_index));
            for (target, leaders) in found.leaders {
                let bar = best.add_leaders(first_target + target, first_query, leaders);
                self.bars.iter().for_each(|bars| bars.raise(target, bar));
            }
        }

        let streamed = |site: &Site| first + rules.swap_sides((site.query, site.target)).1;
        let (mut sites, mut marks) =
            (found.sites.into_iter().peekable(), found.marks.into_iter().peekable());
        let is_spread = |record| {
            self.search.searches_unfinished()
                && (slice.offset(record) > 0 || slice.len_of(record).is_none())
        };
        let spread =
            [is_spread(first).then_some(first), (last > first && is_spread(last)).then_some(last)];
        for record in spread.into_iter().flatten() {
            while let Some(site) = sites.next_if(|site| streamed(site) <= record) {
                match streamed(&site) {
                    whole if whole < record => self.select(site, slice, whole)?,
                    _ => self.unfinished.add(rules, site),
                }
            }
            while let Some((_, query, marks)) = marks.next_if(|marks| first + marks.0 == record) {
                self.unfinished.add_marks(query, marks);
            }
            self.go_on_with(slice, record)?;
        }
        for site in sites {
            let record = streamed(&site);
            self.select(site, slice, record)?;
        }

        let ended = slice.records.len() - usize::from(slice.len_of(last).is_none());
        if rules.holds_queries() {
            self.release_best(first_index + ended)?;
        } else if self.best.is_none() {
            self.release_top()?;
        }
        if slice.records.end == slice.batch.len() {
            self.outlet.sink.streamed(&slice.batch)?;
        }
        self.letters += letters_of(&slice.batch, &slice.records).len() as u64;
        self.advance(ended as u64, slice.cells);
        Ok(())
    }

    /// Takes the next piece of a target that is spread over slices.
    fn go_on_with(&mut self, slice: &Slice, record: usize) -> Result<(), Error> {
        let (search, is_finished) = (self.search, slice.len_of(record).is_some());
        let Held::Queries(sought) = &search.held else { unreachable!("held targets are whole") };
        let audience = Audience(from_ref(self.control));
        let scorer = Scorer::new(self.rules, sought, self.batcher.fleet(), audience);
        let (letters, bars) = (slice.batch.record(record).letters, self.bars.as_deref());
        let has_work = self.unfinished.has_marks();
        let mut go_on = || self.unfinished.go_on(search, scorer, bars, letters, is_finished);
        if has_work { self.batcher.install(go_on) } else { go_on() }?;
        if let Some(len) = slice.len_of(record) {
            let finished = mem::replace(&mut self.unfinished, Spread::new(self.rules));
            finished.finish(len).drain(|site| self.select(site, slice, record))?;
        }
        Ok(())
    }

    /// Filters a site of a streamed record that ends in this slice, and passes it on.
    fn select(&mut self, mut site: Site, slice: &Slice, record: usize) -> Result<(), Error> {
        let rules = self.rules;
        let mut streamed = Named {
            record: slice.batch.record(record),
            description: slice.batch.description(record),
            index: slice.batch.first_index + record as u64,
            len: slice.len_of(record).unwrap_or(0),
        };
        if rules.holds_queries() || !self.search.wants_letters {
            streamed.record = Record { letters: &[], qualities: None, ..streamed.record };
        }
        *rules.swap_sides((&mut site.query, &mut site.target)).1 = streamed.index as usize;

        let (query, target) = self.name(&site, streamed);
        if !rules.is_significant(site.score, query.len, Some(target.len))
            || !rules.keeps_path(site.path.as_ref(), query.len)
            || !rules.covers_target(site.path.as_ref(), Some(target.len))
        {
            return Ok(());
        }
        if rules.quota().is_none() {
            return self.outlet.give(site, None, query, target);
        }
        self.owned.take_if(|owned| owned.index != streamed.index);
        let streamed = match &self.owned {
            Some(owned) => owned.clone(),
            None => {
                let Record { id, letters, .. } = streamed.record;
                let memory = self
                    .control
                    .holding()
                    .and(256 + id.len() + streamed.description.len() + 2 * letters.len())?;
                self.owned.insert(Arc::new(OwnedRecord::new(streamed, memory))).clone()
            }
        };
        // The list that it joins doubles as it grows, and the allocator may keep the outgrown one.
        let _memory = self.control.holding().and(64 + size_of::<Contender>() + site.bytes())?;
        let (query, new) = (site.query, Contender { site, margin: None, streamed, _memory });
        if let Some(best) = &mut self.best {
            best.add(new);
        } else if let Some(last) = self.top.as_mut().and_then(|top| top.add(new)) {
            // The slices under way hold later targets, which lose a tie.
            self.bars.iter().for_each(|bars| bars.raise(query, last + 1));
        }
        Ok(())
    }

    /// A site's query and target.
    fn name<'n>(&self, site: &Site, streamed: Named<'n>) -> (Named<'n>, Named<'n>)
    where
        'a: 'n,
    {
        let index = self.rules.swap_sides((site.query, site.target)).0;
        let batch = &self.search.set.batch;
        let (record, description) = (batch.record(index), batch.description(index));
        let held =
            Named { record, description, index: index as u64, len: record.letters.len() as u64 };
        self.rules.swap_sides((held, streamed))
    }

    fn give(&mut self, Contender { site, margin, streamed, .. }: Contender) -> Result<(), Error> {
        let (query, target) = self.name(&site, streamed.named());
        self.outlet.give(site, margin, query, target)
    }

    fn release_best(&mut self, end: usize) -> Result<(), Error> {
        let Some(best) = &mut self.best else { return Ok(()) };
        let mut winners = best.take_before(end);
        winners.retain(|winner| winner.margin >= self.rules.params.min_margin);
        winners.sort_by_key(|winner| winner.streamed.index);
        for winner in winners {
            match &mut self.top {
                Some(top) => _ = top.add(winner),
                None => self.give(winner)?,
            }
        }
        Ok(())
    }

    fn release_top(&mut self) -> Result<(), Error> {
        self.top.as_mut().map(Top::take).into_iter().flatten().try_for_each(|one| self.give(one))
    }

    fn advance(&mut self, records: u64, cells: u64) {
        let hits = self.outlet.hits - self.done.hits;
        self.control.advance(Progress { records, cells, hits });
        self.batcher.count(cells, hits);
        self.done = Progress {
            records: self.done.records + records,
            cells: self.done.cells + cells,
            hits: self.outlet.hits,
        };
    }

    pub fn finish(mut self) -> Result<Summary, Error> {
        let mut summary = Summary::default();
        summary.params = self.rules.params.clone();
        if self.rules.statistics.is_some() {
            // Only `top` leaves the size open, and its hits have all waited until now.
            self.outlet.db_size = default_db_size(&mut summary.params, self.letters);
        } else if summary.params.db_size.is_some() {
            summary.warnings.push(
                "this scoring and mode have no known statistics, so hits have no E-values".into(),
            );
        }
        self.release_best(usize::MAX)?;
        self.release_top()?;
        self.advance(0, 0);

        let held = self.search.set.batch.len() as u64;
        (summary.queries, summary.targets) = self.rules.swap_sides((held, self.done.records));
        (summary.hits, summary.cells) = (self.done.hits, self.done.cells);
        Ok(summary)
    }
}
