//! Finds the barcodes at the ends of reads, and from them each read's sample.

use std::{cmp::Reverse, collections::BTreeMap};

use swsieve_formats::Batch;

use super::{
    rules::{Rule, Tuning, UNIT},
    samples::Samples,
};
use crate::{
    failure::Failure,
    reads::{Search, Subread},
    runner::Runner,
};

pub struct Assigner<'a> {
    pub samples: &'a Samples,
    /// One a barcode.
    pub rules: Vec<Rule>,
    /// The barcodes of each length, and the screen for them.
    pub groups: Vec<(Vec<usize>, Search)>,
    pub mates: usize,
}

/// A barcode's best place near one end of a read.
#[derive(Clone, Copy)]
struct Site {
    /// Twice the record, and 1 more for its 3' end.
    end: usize,
    barcode: usize,
    score: i32,
    /// From that end to the barcode's inner edge.
    letters: usize,
    /// Whether it scores enough to count for its sample, and not only against others.
    passes: bool,
}

impl<'a> Assigner<'a> {
    pub fn new(samples: &'a Samples, tuning: &Tuning, mates: usize) -> Self {
        let rules: Vec<_> =
            samples.barcodes.iter().map(|own| Rule::new(own.len(), tuning)).collect();
        let mut by_length: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
        for (barcode, rule) in rules.iter().enumerate() {
            by_length.entry(rule.len).or_default().push(barcode);
        }
        let group = |barcodes: Vec<usize>| {
            let rule = rules[barcodes[0]];
            // A rival further below a barcode that passes cannot narrow its margin enough.
            let params = rule.params(rule.min_score - rule.min_margin + 1);
            let search = Search::new(params, samples.queries(&barcodes));
            (barcodes, search)
        };
        let groups = by_length.into_values().map(group).collect();
        Self { samples, rules, groups, mates }
    }

    /// The sample of each read or pair, and each record without its barcodes.
    pub fn assign(
        &self,
        runner: &Runner,
        batch: &Batch,
    ) -> Result<(Vec<usize>, Vec<Subread>), Failure> {
        let mut calls = vec![self.samples.unassigned(); batch.len() / self.mates];
        let mut subreads: Vec<_> =
            (0..batch.len()).map(|record| Subread::whole(batch, record)).collect();
        let fragment = |site: &Site| site.end / 2 / self.mates;
        for sites in self.sites(runner, batch)?.chunk_by(|a, b| fragment(a) == fragment(b)) {
            let Some((sample, chosen)) = self.call(sites, batch) else { continue };
            calls[fragment(&sites[0])] = sample;
            // The sample's barcodes go wherever they pass, so also where a mate has read through.
            let is_own =
                |site: &&Site| site.passes && chosen.iter().any(|own| own.barcode == site.barcode);
            for in_record in sites.chunk_by(|a, b| a.end / 2 == b.end / 2) {
                let best_at =
                    |end| in_record.iter().filter(is_own).find(|site| site.end % 2 == end);
                let subread = &mut subreads[in_record[0].end / 2];
                *subread = without(*subread, [0, 1].map(best_at));
            }
        }
        Ok((calls, subreads))
    }

    /// By end, and then from the best down.
    fn sites(&self, runner: &Runner, batch: &Batch) -> Result<Vec<Site>, Failure> {
        let mut sites = Vec::new();
        for (barcodes, search) in &self.groups {
            let rule = self.rules[barcodes[0]];
            let inwards = |end: usize| {
                let read = Subread::whole(batch, end / 2);
                let read = if end.is_multiple_of(2) { read } else { read.reversed() };
                // In a short read, a barcode belongs to the nearer end.
                read.first(rule.reach.min((read.len() + rule.len).div_ceil(2)))
            };
            let mut found = search.find(runner, batch, (0..2 * batch.len()).map(inwards))?;
            found.retain(|one| !rule.is_tethered || one.start == 0 || one.score == rule.perfect());
            sites.extend(found.iter().map(|one| {
                let score = one.score - if rule.is_tethered && one.start > 0 { UNIT } else { 0 };
                let (barcode, passes) = (barcodes[one.query], score >= rule.min_score);
                Site { end: one.subread, barcode, score, letters: one.end, passes }
            }));
        }
        sites.sort_by_key(|site| (site.end, Reverse(site.score)));
        Ok(sites)
    }

    /// The sample that the sites of one read or pair speak for, and the sites that do.
    fn call<'s>(&self, sites: &'s [Site], batch: &Batch) -> Option<(usize, [&'s Site; 2])> {
        let mut fits = Vec::new();
        for (at, first) in sites.iter().enumerate() {
            let seconds = if self.samples.are_dual { &sites[at + 1..] } else { &sites[at..=at] };
            for second in seconds.iter().filter(|second| self.go_together(first, second, batch)) {
                let score = first.score + if self.samples.are_dual { second.score } else { 0 };
                let samples = self.samples.with([first.barcode, second.barcode], self.mates == 2);
                fits.extend(samples.map(|sample| (score, sample, [first, second])));
            }
        }
        let &(score, sample, chosen) = fits.iter().min_by_key(|fit| Reverse(fit.0))?;
        let margin = chosen.iter().map(|site| self.rules[site.barcode].min_margin).max()?;
        // Where another barcode fits an end better, the read has a pair that no sample has.
        let leads = |site: &Site| {
            !sites.iter().any(|other| other.end == site.end && other.score > site.score)
        };
        let is_clear = chosen.iter().all(|site| site.passes && leads(site))
            && fits.iter().all(|fit| fit.1 == sample || score - fit.0 >= margin);
        is_clear.then_some((sample, chosen))
    }

    /// Two barcodes lie one in each mate, or else apart at a read's two ends.
    fn go_together(&self, first: &Site, second: &Site, batch: &Batch) -> bool {
        match self.mates {
            _ if !self.samples.are_dual => true,
            2 => first.end / 2 != second.end / 2,
            _ => {
                first.end != second.end
                    && first.letters + second.letters <= batch.range(first.end / 2).len()
            }
        }
    }
}

/// A read without the sites at its start and its end. Two that overlap are one barcode, seen from
/// both ends of a short read, and only the better view counts.
fn without(read: Subread, ends: [Option<&Site>; 2]) -> Subread {
    let [front, back] = match ends {
        [Some(front), Some(back)] if front.letters + back.letters > read.len() => {
            let rank = |site: &Site| (site.score, Reverse(site.letters));
            if rank(front) >= rank(back) { [front.letters, 0] } else { [0, back.letters] }
        }
        _ => ends.map(|site| site.map_or(0, |site| site.letters)),
    };
    read.first(read.len().saturating_sub(back)).after(front)
}
