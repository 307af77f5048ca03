//! The sites of a target that is spread over slices. They wait for its end, which gives its
//! length, and then come out query by query.

use std::{
    cmp::Reverse,
    collections::{BTreeMap, BinaryHeap},
    io, mem,
    ops::Range,
};

use swsieve_formats::Spool;

use super::{
    bars::Bars,
    picker::{Mark, Picker, Quarry, Text},
    scorer::Scorer,
    search::Search,
};
use crate::{Error, params::Rules, reading::Reading, site::Site};

#[derive(Default)]
pub(super) struct Unfinished {
    /// Each query's sites that a later slice may replace, by their places.
    open: BTreeMap<usize, BTreeMap<(u64, Reading), Site>>,
    waiting: BTreeMap<usize, Waiting>,
    in_memory: usize,
    spool: Spool,
    pickers: BTreeMap<usize, Picker>,
    /// The letters that the pickers may still need, and where they start.
    letters: Vec<u8>,
    offset: u64,
}

/// One query's sites, in order.
#[derive(Default)]
struct Waiting {
    /// Where each run of them lies in the spool.
    spooled: Vec<Range<u64>>,
    sites: Vec<Site>,
    /// Under `top`, the best scores of those that are sure to be kept.
    leading: BinaryHeap<Reverse<i32>>,
}

impl Unfinished {
    /// Keeps a query's best site, or with `overlapping` its best of each start and strand.
    pub fn add(&mut self, rules: &Rules, site: Site) {
        let place = if rules.wants_every_site() { site.place() } else { Default::default() };
        let (open, site) = (self.open.entry(site.query).or_default(), Site { target: 0, ..site });
        // Of two slices, the later has more of what a reverse frame reads before this end.
        let wins_ties = site.strand.reverses_target();
        let wins =
            |best: &Site| site.rank() < best.rank() || (wins_ties && site.rank() == best.rank());
        if open.get(&place).is_none_or(wins) {
            open.insert(place, site);
        }
    }

    pub fn add_marks(&mut self, query: usize, marks: Vec<Mark>) {
        self.pickers.entry(query).or_insert_with(|| Picker::new(0, 0)).add(marks);
    }

    pub fn has_marks(&self) -> bool {
        !self.pickers.is_empty()
    }

    /// Takes the letters whose sites and marks have just been added, and settles what they allow.
    pub fn go_on(
        &mut self,
        search: &Search,
        scorer: Scorer<'_>,
        bars: Option<&Bars>,
        letters: &[u8],
        is_finished: bool,
    ) -> Result<(), Error> {
        let (rules, sought, span) = (scorer.rules, scorer.sought, search.overlap as u64);
        let known = self.offset + (self.letters.len() + letters.len()) as u64;
        let mut settled = Vec::new();
        if is_finished || rules.wants_every_site() {
            let first_open = if is_finished { u64::MAX } else { known.saturating_sub(span) };
            self.open.retain(|&query, open| {
                let sites = open.extract_if(..(first_open, Reading::FORWARD), |_, _| true);
                settled.push((query, sites.map(|(_, site)| site).collect::<Vec<_>>()));
                !open.is_empty()
            });
        }
        if rules.wants_every_site() && !rules.params.overlapping {
            self.letters.extend(letters);
        } else {
            self.offset = known;
        }
        let text = Text { letters: &self.letters, offset: self.offset };
        for (&query, picker) in &mut self.pickers {
            let threshold =
                sought.threshold(query).max(bars.map_or(i32::MIN, |bars| bars.get(query)));
            let quarry = Quarry { scorer, query, threshold, wants_letters: search.wants_letters };
            settled.push((query, picker.pick(&quarry, text, is_finished)?));
        }

        for (query, sites) in settled {
            if let Some((score, bars)) = self.settle(scorer, query, sites).zip(bars) {
                bars.raise(query, score);
            }
        }

        self.pickers.retain(|_, picker| picker.matters_after(known, span));
        let first_open = self.pickers.values().filter_map(Picker::first_mark).fold(known, u64::min);
        let needed = first_open.saturating_sub(span).max(self.offset);
        self.letters.drain(..(needed - self.offset) as usize);
        self.offset = needed;
        if !is_finished && self.in_memory > search.sizes.waiting_sites {
            self.spill()?;
        }
        Ok(())
    }

    /// Filters a query's next sites, and lets them wait. Gives a score that fills its quota, if
    /// enough are sure to be kept.
    pub fn settle(
        &mut self,
        scorer: Scorer<'_>,
        query: usize,
        mut sites: Vec<Site>,
    ) -> Option<i32> {
        let (rules, query_len) = (scorer.rules, scorer.sought.queries.len_of(query) as u64);
        sites.retain(|site| rules.keeps_path(site.path.as_ref(), query_len));
        let waiting = self.waiting.entry(query).or_default();
        let filled = rules.quota().and_then(|quota| {
            let sure = sites.iter().filter(|one| is_sure(rules, one, query_len));
            sure.filter_map(|site| waiting.lead(site.score, quota.most)).max()
        });
        self.in_memory += sites.len();
        waiting.sites.append(&mut sites);
        filled
    }

    fn spill(&mut self) -> io::Result<()> {
        for waiting in self.waiting.values_mut().filter(|waiting| !waiting.sites.is_empty()) {
            let bytes =
                postcard::to_stdvec(&mem::take(&mut waiting.sites)).map_err(io::Error::other)?;
            waiting.spooled.push(self.spool.push(&bytes)?);
        }
        self.in_memory = 0;
        Ok(())
    }

    /// Gives the sites by query, then by start.
    pub fn drain(mut self, mut give: impl FnMut(Site) -> Result<(), Error>) -> Result<(), Error> {
        for waiting in self.waiting.into_values() {
            for place in waiting.spooled {
                let sites: Vec<Site> =
                    postcard::from_bytes(&self.spool.get(place)?).map_err(io::Error::other)?;
                sites.into_iter().try_for_each(&mut give)?;
            }
            waiting.sites.into_iter().try_for_each(&mut give)?;
        }
        Ok(())
    }
}

/// Whether a site is kept, whatever its target's length turns out to be.
fn is_sure(rules: &Rules, site: &Site, query_len: u64) -> bool {
    rules.is_significant(site.score, query_len, None)
        && rules.covers_target(site.path.as_ref(), None)
}

impl Waiting {
    /// Notes a kept site's score, and gives the least of the `most` best once there are so many.
    fn lead(&mut self, score: i32, most: usize) -> Option<i32> {
        self.leading.push(Reverse(score));
        if self.leading.len() > most {
            self.leading.pop();
        }
        self.leading.peek().filter(|_| self.leading.len() == most).map(|least| least.0)
    }
}
