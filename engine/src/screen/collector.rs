//! Takes the slices' sites in order, makes the final selection, and gives the hits to the sink.

use std::{mem, sync::atomic::AtomicI32};

use swsieve_formats::{Record, Sink};
use swsieve_proto::{Side, Summary};

use super::{
    Found, Search, Slice,
    ranking::{Best, Kept, Top},
    slice::Bars,
    unfinished::Unfinished,
};
use crate::{
    Control, Engine, Error, Progress,
    aligner::Aligner,
    params::{encode::letters_of, share_of},
    schedule::control::Audience,
    site::{Named, Outlet, Site},
};

pub(super) struct Collector<'a> {
    engine: &'a Engine,
    search: &'a Search,
    control: &'a Control,
    outlet: Outlet<'a>,
    streams_targets: bool,
    unfinished: Unfinished,
    best: Option<Best>,
    top: Option<Top>,
    /// Of the streamed side.
    letters: u64,
    done: Progress,
}

impl<'a> Collector<'a> {
    pub fn begin(
        engine: &'a Engine,
        search: &'a Search,
        sink: &'a mut dyn Sink,
        control: &'a Control,
    ) -> Result<Self, Error> {
        let params = &search.rules.params;
        let streams_targets = search.rules.stream == Side::Targets;
        let bars = || search.queries.iter().map(|_| AtomicI32::new(i32::MIN)).collect();
        Ok(Self {
            engine,
            search,
            control,
            outlet: Outlet::begin(&search.rules, sink)?,
            streams_targets,
            unfinished: Unfinished::default(),
            best: params.best.then(Best::default),
            top: params
                .top
                .map(|most| Top::new(most, (streams_targets && !params.best).then(bars))),
            letters: 0,
            done: Progress::default(),
        })
    }

    pub fn bars(&self) -> Option<Bars> {
        self.top.as_ref()?.bars.clone()
    }

    pub fn take(&mut self, slice: &Slice, found: Found) -> Result<(), Error> {
        self.control.check()?;
        let (first, last) = (slice.records.start, slice.records.end - 1);
        let first_index = slice.batch.first_index as usize + first;
        if let Some(best) = &mut self.best {
            let (first_target, first_query) =
                if self.streams_targets { (first_index, 0) } else { (0, first_index) };
            for (target, leaders) in found.leaders {
                best.add_leaders(first_target + target, first_query, leaders);
            }
        }

        let streams_targets = self.streams_targets;
        let streamed = |site: &Site| first + if streams_targets { site.target } else { site.query };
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
                    _ => self.unfinished.add_best(site),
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
        if self.streams_targets {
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
        if search.rules.params.all_hits {
            let aligner = Aligner {
                scoring: &search.rules.scoring,
                simd: self.engine.fleet.cpu.simd,
                audience: Audience(std::slice::from_ref(self.control)),
            };
            let has_work = self.unfinished.has_marks();
            let mut pick = || {
                self.unfinished.pick(
                    search,
                    aligner,
                    slice.batch.record(record).letters,
                    is_finished,
                )
            };
            if has_work { self.engine.batcher.install(pick) } else { pick() }?;
        }
        if is_finished {
            mem::take(&mut self.unfinished).drain(|site| self.select(site, slice, record))?;
        }
        Ok(())
    }

    /// Filters a site of a streamed record that ends in this slice, and passes it on.
    fn select(&mut self, mut site: Site, slice: &Slice, record: usize) -> Result<(), Error> {
        let mut streamed = Named {
            record: slice.batch.record(record),
            index: slice.batch.first_index + record as u64,
            len: slice.len_of(record).unwrap_or(0),
        };
        if self.streams_targets || !self.search.wants_letters {
            streamed.record = Record { letters: &[], qualities: None, ..streamed.record };
        }
        *if self.streams_targets { &mut site.target } else { &mut site.query } =
            streamed.index as usize;

        let (query, target) = self.sides(&site, streamed);
        let params = &self.search.rules.params;
        let is_kept = self.search.is_significant(site.score, query.len, target.len)
            && site.path.as_ref().is_none_or(|path| {
                params.min_identity.is_none_or(|least| path.identity >= least)
                    && params.min_coverage.is_none_or(|least| {
                        path.query_end - path.query_start >= share_of(least, query.len)
                    })
            });
        match (&mut self.best, &mut self.top) {
            _ if !is_kept => {}
            (Some(best), _) => best.add(site, streamed),
            (None, Some(top)) => top.add(Kept::new(site, streamed)),
            (None, None) => self.outlet.give(site, None, query, target)?,
        }
        Ok(())
    }

    /// A site's query and target.
    fn sides<'n>(&self, site: &Site, streamed: Named<'n>) -> (Named<'n>, Named<'n>)
    where
        'a: 'n,
    {
        let index = if self.streams_targets { site.query } else { site.target };
        let record = self.search.held.record(index);
        let held = Named { record, index: index as u64, len: record.letters.len() as u64 };
        if self.streams_targets { (held, streamed) } else { (streamed, held) }
    }

    fn give(&mut self, Kept { site, margin, streamed }: Kept) -> Result<(), Error> {
        let (query, target) = self.sides(&site, streamed.named());
        self.outlet.give(site, margin, query, target)
    }

    fn release_best(&mut self, end: usize) -> Result<(), Error> {
        let Some(best) = &mut self.best else { return Ok(()) };
        let mut winners = best.take_before(end);
        winners.retain(|kept| kept.margin >= self.search.rules.params.min_margin);
        winners.sort_by_key(|kept| kept.streamed.named().index);
        for kept in winners {
            match &mut self.top {
                Some(top) => top.add(kept),
                None => self.give(kept)?,
            }
        }
        Ok(())
    }

    fn release_top(&mut self) -> Result<(), Error> {
        self.top.as_mut().map(Top::take).into_iter().flatten().try_for_each(|kept| self.give(kept))
    }

    fn advance(&mut self, records: u64, cells: u64) {
        let hits = self.outlet.hits - self.done.hits;
        self.control.advance(Progress { records, cells, hits });
        self.engine.batcher.count(cells, hits);
        self.done = Progress {
            records: self.done.records + records,
            cells: self.done.cells + cells,
            hits: self.outlet.hits,
        };
    }

    pub fn finish(mut self) -> Result<Summary, Error> {
        let mut summary = Summary::default();
        summary.params = self.search.rules.params.clone();
        if self.search.rules.statistics.is_some() {
            // Only `top` leaves the size open, and its hits have all waited until now.
            self.outlet.db_size = *summary.params.db_size.get_or_insert(self.letters);
        } else if summary.params.db_size.is_some() {
            summary.warnings.push(
                "this scoring and mode have no known statistics, so hits have no E-values".into(),
            );
        }
        self.release_best(usize::MAX)?;
        self.release_top()?;
        self.advance(0, 0);

        let (held, streamed) = (self.search.held.len() as u64, self.done.records);
        (summary.queries, summary.targets) =
            if self.streams_targets { (held, streamed) } else { (streamed, held) };
        (summary.hits, summary.cells) = (self.done.hits, self.done.cells);
        Ok(summary)
    }
}
