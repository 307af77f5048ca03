//! Has a device find the windows that may hold a copy of an adapter.
//!
//! How many edits a copy may have depends on its length, which no one threshold in edits can say.
//! So each of the adapter's letters earns 1 and each edit costs several: at a rate of 0.1 and a cost
//! of 7, every copy scores 3 or more, be it 3 letters with no edit or 10 with one.

use std::ops::Range;

use swsieve_proto::Adapter;

use super::{Finder, pair_of};
use crate::{
    Error,
    aligner::prune::Pruning,
    device::{Probe, Scan},
    params::{adapters::Allowance, scoring::Scoring},
    reading::Reading,
    screen::candidate::{Ask, Candidate},
    windows::overlapping,
};

/// A higher cost of an edit would turn away little more, and need wider lanes.
const HIGHEST_COST: usize = 7;

impl Finder<'_> {
    /// By how much windows overlap.
    pub(super) fn span(&self) -> usize {
        self.allowances.iter().map(Allowance::span).max().unwrap_or(0)
    }

    /// The cost of an edit at which the most lenient adapter still keeps 0.3 a letter.
    fn edit_cost(&self) -> i32 {
        let cost = |one: &Allowance| (7 * one.letters()).checked_div(10 * one.most() as usize);
        self.allowances.iter().filter_map(cost).fold(HIGHEST_COST, usize::min).max(2) as i32
    }

    /// Each with the place of its part.
    fn windows(&self) -> (Vec<Range<usize>>, Vec<u32>) {
        let (parts, sizes, span) = (&self.round.parts, self.round.search.sizes, self.span());
        let step = sizes.window.max(sizes.overlaps * span);
        let mut windows = Vec::with_capacity(parts.len());
        let mut owners = Vec::with_capacity(parts.len());
        for (place, part) in (0..).zip(parts.iter()) {
            let (Range { start, end }, len) = (part.codes.clone(), span.min(part.codes.len()));
            match self.adapters.place {
                Adapter::Prefix => windows.push(start..start + len),
                Adapter::Suffix => windows.push(end - len..end),
                _ => windows.extend(overlapping(start..end, step, span)),
            }
            owners.resize(windows.len(), place);
        }
        (windows, owners)
    }

    /// By read, adapter and window.
    pub fn candidates(&self) -> Result<Vec<Candidate>, Error> {
        let (round, mode, cost) = (self.round, self.adapters.mode(), self.edit_cost());
        let scoring = &match self.adapters.is_anchored() {
            true => Scoring::clone(&round.sought.scoring),
            false => Scoring::bases(1, 1 - cost, (0, cost - 1), true),
        };
        let (windows, owners) = self.windows();
        let candidate = |query, window: usize| Candidate {
            window: windows[window].clone(),
            ..round.candidate(Ask { query, threshold: 0 }, Reading::FORWARD, owners[window])
        };

        let (mut candidates, mut probes, mut queries) = (Vec::new(), Vec::new(), Vec::new());
        for (query, allowance) in self.allowances.iter().enumerate() {
            let codes = round.queries().codes(query, Reading::FORWARD);
            let threshold = match allowance.least_score(cost) {
                _ if codes.is_empty() => continue,
                _ if self.adapters.is_anchored() => -allowance.most(),
                least @ 1.. => least,
                // Half of its letters may be edits, and any window may hold that.
                _ => {
                    candidates.extend((0..windows.len()).map(|window| candidate(query, window)));
                    continue;
                }
            };
            probes.push(Probe { codes, threshold });
            queries.push(query);
        }
        let letters: usize = windows.iter().map(Range::len).sum();
        let searched = letters.min(round.parts.iter().map(|part| part.codes.len()).sum());
        round.usage.fill(round.queries().letters() as u64 * searched as u64);
        if !probes.is_empty() && !windows.is_empty() {
            let scan = Scan {
                scoring,
                mode,
                kernel: round.fleet.kernel,
                probes: &probes,
                codes: round.codes(),
                windows: &windows,
                resident: round.resident,
                contest: None,
                audience: round.audience,
                pruning: Pruning::OFF,
            };
            round.fleet.accepts(scoring, mode)?;
            let passes = round.fleet.scan(&scan, &round.usage)?;
            let places = passes.iter().map(|pass| (pass.probe as usize, pass.window as usize));
            candidates.extend(places.map(|(probe, window)| candidate(queries[probe], window)));
        }
        candidates.sort_unstable_by_key(|one| (pair_of(one), one.window.start));
        Ok(candidates)
    }
}
