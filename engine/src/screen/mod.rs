//! Every query against every target.
//!
//! The `slicer` cuts the streamed side into slices, which the batcher's threads take in any order,
//! one or more to a `round`. `seek` draws each round's candidates from `sift` or `scan`, and
//! `stages` passes them through `score`, `cut` and `trace`. The `collector` takes the sites in order,
//! and makes the final selection.

mod adapters;
mod all_pairs;
mod bars;
mod candidate;
mod circular;
mod collector;
mod crowding;
mod cut;
mod cutting;
mod every_site;
mod find;
mod found;
mod frames;
mod held_tables;
mod locate;
mod pace;
mod part;
mod picker;
mod ranking;
mod rivals;
mod round;
mod scan;
mod scope;
mod score;
mod scorer;
mod search;
mod seek;
mod shelf;
mod sift;
mod sizes;
mod slice;
mod slicer;
mod sought;
mod stages;
#[cfg(test)]
pub(crate) mod tests;
mod trace;
mod unfinished;

use std::sync::Arc;

use collector::Collector;
use crowding::Crowding;
use found::Found;
use pace::Pace;
pub(crate) use search::{Search, Searches};
pub(crate) use sizes::Sizes;
use slice::Slice;
use slicer::Slicer;
pub use slicer::Streamed;
use swsieve_formats::{Batch, Sink};
use swsieve_proto::{Kernel, Params, Side, Summary};

use crate::{
    ALPHABET_SAMPLE, Control, Error, Set, Task, default_db_size,
    device::fleet::Usage,
    lacks_db_size,
    params::{
        Rules,
        db_size::uncounted,
        encode::{check_target_alphabet, query_alphabet_warning},
        mask::ComplexityWatch,
        n_runs::WildcardWatch,
    },
    schedule::{batcher::Batcher, pipeline::drive},
};

/// One run of a screen, and what it shares with the others.
pub(crate) struct Job<'a> {
    pub batcher: &'a Batcher<Search>,
    pub searches: &'a Searches,
    pub control: &'a Control,
}

impl Job<'_> {
    pub fn run(
        &self,
        asked: &Params,
        held: &Arc<Set>,
        mut streamed: Streamed<'_>,
        sink: &mut dyn Sink,
        usage: &Usage,
    ) -> Result<Summary, Error> {
        let Self { batcher, searches, control } = *self;
        let (rules, first) = self.start(asked, held, &mut streamed)?;
        let wants_letters = sink.wants_letters() || rules.shows_letters();
        let search = searches.join(rules, held, wants_letters)?;
        let mut wildcards = WildcardWatch::new(&search.rules);
        let mut watch = ComplexityWatch::new(&search.rules);
        if search.rules.holds_queries() {
            watch.look(&held.batch, 0..held.batch.len());
            wildcards.look(&held.batch, 0..held.batch.len());
        }
        let queries = if search.rules.holds_queries() { Some(&held.batch) } else { first.as_ref() };
        let of_alphabet =
            queries.and_then(|own| query_alphabet_warning(asked, &search.rules.scoring, own));
        let mut collector = Collector::begin(batcher, &search, sink, control)?;
        let is_short = first
            .as_ref()
            .is_none_or(|first| first.letters().len() < ALPHABET_SAMPLE / 2 && first.len() < 1000);
        let mut slicer = Slicer::new(&search, first, streamed, collector.bars())?;
        let (mut cost, pace) = (0u64, Pace::new());
        let crowding = Crowding::new(searches.sizes.pairs / 16, held.batch.len());
        let (is_counted, mut carried) = (control.held_bytes().is_some(), control.holding());
        let draw = || {
            control.check()?;
            let most_records = if is_counted { crowding.most_records() } else { usize::MAX };
            slicer.grow(batcher.fleet().scale());
            let Some(slice) = slicer.next(most_records, pace.saving())? else { return Ok(None) };
            carried.resize(slicer.carried_bytes())?;
            let input = control.holding().and(slice.bytes())?;
            if !search.rules.holds_queries() {
                watch.look(&slice.batch, slice.records.clone());
                wildcards.look(&slice.batch, slice.records.clone());
            }
            cost = cost.saturating_add(slice.cost);
            Ok(Some(batcher.submit(&search, slice, cost, control).with(input)))
        };
        let collect = |(slice, found): (Slice, Found)| {
            usage.add(&found.usage);
            pace.learn(found.saving);
            crowding.learn(slice.records.len(), found.sites.len());
            collector.take(&slice, found)
        };
        // A short input is not worth a thread of its own.
        drive(if is_short { 0 } else { batcher.depth() }, control, draw, collect)?;

        let mut summary = collector.finish()?;
        summary.warnings.extend(of_alphabet);
        summary.warnings.extend(watch.warning());
        summary.warnings.extend(wildcards.warning());
        summary.warnings.extend(slicer.take_warnings());
        Ok(summary)
    }

    /// Checks the parameters, and reads the first streamed batch.
    fn start(
        &self,
        asked: &Params,
        held: &Set,
        streamed: &mut Streamed<'_>,
    ) -> Result<(Rules, Option<Arc<Batch>>), Error> {
        all_pairs::check_sides(asked, held, streamed)?;
        let (mut rules, first, targets);
        if asked.stream == Some(Side::Queries) {
            first = match streamed {
                Streamed::Set(set) => Some(set.batch.clone()),
                Streamed::Source(source) => source.whole_records(ALPHABET_SAMPLE)?.map(Arc::new),
            };
            let sample = first.as_deref().map_or(&[][..], Batch::letters);
            rules = Rules::new(Task::Screen, asked, &sample[..sample.len().min(ALPHABET_SAMPLE)])?;
            targets = Some(held.batch.clone());
        } else {
            // Bad parameters are refused before the streamed side is waited for.
            rules = Rules::new(Task::Screen, asked, held.batch.letters())?;
            let letters = ALPHABET_SAMPLE.min(self.searches.sizes.slice_letters.1);
            first = match streamed {
                Streamed::Set(set) => Some(set.batch.clone()),
                Streamed::Source(source) => source.next_batch(letters)?.map(Arc::new),
            };
            targets = first.clone();
        }

        let fleet = self.batcher.fleet();
        if let kernel @ (Kernel::Rve2 | Kernel::Rve3) = fleet.kernel {
            return Err(Error::Params(format!("the kernel {kernel} scores pairs, for align only")));
        }
        fleet.accepts(&rules.scoring, rules.adapters.map_or(rules.mode, |own| own.mode()))?;
        rules.encode_with(fleet.cpu.simd);
        if let Some(targets) = &targets {
            let queries = if rules.holds_queries() { Some(&*held.batch) } else { first.as_deref() };
            check_target_alphabet(asked, &rules.scoring, queries, targets)?;
            let are_all_here = !rules.holds_queries() || matches!(streamed, Streamed::Set(_));
            if are_all_here && rules.statistics.is_some() {
                default_db_size(&mut rules.params, targets.letters().len() as u64);
            }
        }
        if lacks_db_size(&rules.params, None) {
            let has_threshold = rules.params.max_evalue.is_some();
            return Err(uncounted(if has_threshold { "max_evalue" } else { "the column evalue" }));
        }
        Ok((rules, first))
    }
}
