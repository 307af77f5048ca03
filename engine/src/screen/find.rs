//! Finds the sites in a batch of slices, and traces back those that can still be hits.

use std::{cmp::Reverse, mem, time::Instant};

use rayon::prelude::*;
use swsieve_proto::Side;

use super::{
    Search, Slice,
    all_hits::{Mark, Picker, Text},
    block::Block,
    ranking::Leaders,
    windows::{
        Candidate, {self},
    },
};
use crate::{
    Counters, Error,
    aligner::{
        Aligner,
        alignment::{End, Pair},
        check_scores,
    },
    device::fleet::{Fleet, Usage},
    schedule::control::Audience,
    site::{Path, Site},
};

/// What one slice holds. Streamed records are counted from the slice's first.
#[derive(Default)]
pub(crate) struct Found {
    /// By streamed record, held record and start.
    pub(super) sites: Vec<Site>,
    /// With `best`, the leading queries of each target.
    pub(super) leaders: Vec<(usize, Leaders)>,
    /// With `all_hits`, where sites may end in a target that other slices search too: by target,
    /// then query.
    pub(super) marks: Vec<(usize, usize, Vec<Mark>)>,
    pub usage: Usage,
}

/// A candidate that has passed.
struct Passed {
    candidate: Candidate,
    target: usize,
    score: i32,
    end: Option<End>,
}

struct Finder<'a> {
    block: &'a Block<'a>,
    search: &'a Search,
    aligner: Aligner<'a>,
}

impl Search {
    /// One result for each slice. Adds the time of each stage to `spent`.
    pub fn find(
        &self,
        fleet: &Fleet,
        slices: &[&Slice],
        audience: Audience<'_>,
        spent: &mut Counters,
    ) -> Result<Vec<Found>, Error> {
        let mut clock = Instant::now();
        let mut lap = || mem::replace(&mut clock, Instant::now()).elapsed();
        let block = Block::new(self, slices)?;
        spent.pack_time += lap();
        let mut found = Found::default();
        let candidates = windows::screen(&block, fleet, audience, &found.usage)?;
        spent.score_time += lap();

        let aligner = Aligner { scoring: &self.rules.scoring, simd: fleet.cpu.simd, audience };
        let finder = Finder { block: &block, search: self, aligner };
        let ranked = block.stretches.last().filter(|_| self.rules.params.best);
        let mut leaders = vec![Leaders::default(); ranked.map_or(0, |last| last.target + 1)];
        let mut passed = Vec::new();
        for scored in finder.exact_scores(candidates) {
            if let Some(leaders) = leaders.get_mut(scored.target) {
                leaders.add(scored.candidate.query, scored.score);
            }
            if scored.score >= block.queries()[scored.candidate.query].threshold {
                passed.push(scored);
            }
        }
        found.leaders = leaders.into_iter().enumerate().collect();
        passed.sort_unstable_by_key(|Passed { candidate, target, score, .. }| {
            (*target, candidate.query, Reverse(*score), candidate.strand, candidate.window.start)
        });
        if self.rules.params.all_hits {
            finder.every_site(&passed, &mut found)?;
        } else {
            passed.dedup_by_key(|passed| (passed.target, passed.candidate.query));
            found.sites = finder.trace(&finder.contenders(passed), found.usage.is_cpu_only())?;
        }
        spent.trace_time += lap();
        Ok(self.share_out(found, slices))
    }

    fn share_out(&self, mut all: Found, slices: &[&Slice]) -> Vec<Found> {
        let by_query = self.rules.stream == Side::Queries;
        if by_query {
            all.sites.sort_by_key(|site| site.query);
        }
        let mut first: usize = slices.iter().map(|slice| slice.records.len()).sum();
        let mut shares = Vec::new();
        for slice in slices[1..].iter().rev() {
            first -= slice.records.len();
            let streamed = |site: &Site| if by_query { site.query } else { site.target };
            let mut share = Found {
                sites: all
                    .sites
                    .split_off(all.sites.partition_point(|site| streamed(site) < first)),
                leaders: all
                    .leaders
                    .split_off(all.leaders.partition_point(|leaders| leaders.0 < first)),
                marks: all.marks.split_off(all.marks.partition_point(|marks| marks.0 < first)),
                usage: Usage::default(),
            };
            share.sites.iter_mut().for_each(|site| {
                *if by_query { &mut site.query } else { &mut site.target } -= first
            });
            share.leaders.iter_mut().for_each(|leaders| leaders.0 -= first);
            share.marks.iter_mut().for_each(|marks| marks.0 -= first);
            share.usage.add(&all.usage);
            shares.push(share);
        }
        shares.push(all);
        shares.reverse();
        shares
    }
}

impl<'a> Finder<'a> {
    fn pair(&self, candidate: &Candidate) -> Pair<'a> {
        Pair {
            query: self.block.queries()[candidate.query].query.codes(candidate.strand),
            target: &self.block.codes()[candidate.window.clone()],
            edges: self.block.stretches[candidate.stretch].edges(self.search, &candidate.window),
        }
    }

    /// Scores what the device only screened.
    fn exact_scores(&self, candidates: Vec<Candidate>) -> impl Iterator<Item = Passed> {
        let unscored = candidates.iter().filter(|candidate| candidate.score.is_none());
        let mut ends = self
            .aligner
            .ends(&unscored.map(|candidate| self.pair(candidate)).collect::<Vec<_>>())
            .into_iter();
        candidates.into_iter().filter_map(move |candidate| {
            let end = if candidate.score.is_none() { ends.next() } else { None };
            let score = candidate.score.or(end.map(|end| end.score))?;
            let target = self.block.stretches[candidate.stretch].target;
            (score >= self.block.reported(candidate.query)).then_some(Passed {
                candidate,
                target,
                score,
                end,
            })
        })
    }

    /// Drops the sites that the final selection is sure to drop, to save tracing them back.
    fn contenders(&self, passed: Vec<Passed>) -> Vec<Passed> {
        let (rules, block) = (&self.search.rules, self.block);
        if !rules.params.best && rules.params.top.is_none() && rules.params.max_evalue.is_none() {
            return passed;
        }
        let stretch = |passed: &Passed| &block.stretches[passed.candidate.stretch];
        let (mut open, mut settled): (Vec<_>, Vec<_>) =
            passed.into_iter().partition(|passed| stretch(passed).shared_from.is_some());
        settled.retain(|passed| {
            let query_len = block.queries()[passed.candidate.query].query.len() as u64;
            stretch(passed)
                .target_len
                .is_none_or(|len| self.search.is_significant(passed.score, query_len, len))
        });
        match (rules.filters_paths(), rules.params.best, rules.params.top) {
            (false, true, _) => {
                settled.sort_by_key(|passed| (passed.target, Reverse(passed.score)));
                settled.dedup_by_key(|passed| passed.target);
            }
            (false, false, Some(top)) => {
                settled.sort_by_key(|passed| (passed.candidate.query, Reverse(passed.score)));
                let mut kept = vec![0; block.queries().len()];
                settled.retain(|passed| {
                    kept[passed.candidate.query] += 1;
                    kept[passed.candidate.query] <= top
                });
            }
            _ => {}
        }
        open.append(&mut settled);
        open.sort_by_key(|passed| (passed.target, passed.candidate.query));
        open
    }

    /// The search for an end stops at a `trusted` score. Any other is recomputed in full.
    fn trace(&self, passed: &[Passed], trusted: bool) -> Result<Vec<Site>, Error> {
        let site = |Passed { candidate, target, score, .. }: &Passed, path| Site {
            query: candidate.query,
            target: *target,
            strand: candidate.strand,
            score: *score,
            path,
        };
        if self.search.rules.params.no_traceback && !self.search.rules.filters_paths() {
            return Ok(passed.iter().map(|passed| site(passed, None)).collect());
        }
        let pairs: Vec<Pair<'_>> =
            passed.iter().map(|passed| self.pair(&passed.candidate)).collect();
        let (mut located, mut ends, mut unlocated, mut scores) = (vec![], vec![], vec![], vec![]);
        for (&pair, passed) in pairs.iter().zip(passed) {
            if let Some(end) = passed.end {
                located.push(pair);
                ends.push(end);
            } else {
                unlocated.push(pair);
                scores.push(passed.score);
            }
        }
        let aligned = self.aligner.align(&unlocated, trusted.then_some(&scores))?;
        check_scores(&scores, aligned.iter().map(|path| path.end))?;
        let (mut traced, mut aligned) =
            (self.aligner.trace(&located, &ends)?.into_iter(), aligned.into_iter());
        let alignments = (passed.iter())
            .filter_map(|passed| if passed.end.is_some() { traced.next() } else { aligned.next() });
        let sites = passed.iter().zip(&pairs).zip(alignments).map(|((passed, pair), alignment)| {
            let Candidate { strand, stretch, ref window, .. } = passed.candidate;
            let offset = self.block.stretches[stretch].position(window.start);
            let mut path = Path::new(&alignment, strand, pair.query.len(), offset);
            if self.search.wants_letters {
                path.letters = self
                    .block
                    .text(
                        window.start + alignment.target_start
                            ..window.start + alignment.end.target_end,
                    )
                    .into_owned();
            }
            site(passed, Some(path))
        });
        Ok(sites.collect())
    }

    /// Marks each column in which a site may end, and picks among the marks of whole stretches.
    fn every_site(&self, passed: &[Passed], found: &mut Found) -> Result<(), Error> {
        let block = self.block;
        let mut candidates: Vec<&Candidate> =
            passed.iter().map(|passed| &passed.candidate).collect();
        candidates.sort_by_key(|candidate| {
            (block.stretches[candidate.stretch].target, candidate.query, candidate.stretch)
        });
        let threshold = |query: usize| block.queries()[query].threshold.max(block.reported(query));
        let (pairs, thresholds): (Vec<_>, Vec<_>) = candidates
            .iter()
            .map(|candidate| (self.pair(candidate), threshold(candidate.query)))
            .unzip();
        let mut ends = self.aligner.column_ends(&pairs, &thresholds).into_iter();

        let mut whole = Vec::new();
        for windows in candidates.chunk_by(|a, b| (a.stretch, a.query) == (b.stretch, b.query)) {
            let (stretch, query) = (&block.stretches[windows[0].stretch], windows[0].query);
            let marks = windows.iter().zip(&mut ends).flat_map(|(candidate, ends)| {
                let offset = stretch.position(candidate.window.start);
                ends.into_iter()
                    .map(move |end| Mark::new(end, candidate.strand, offset, stretch.offset))
            });
            match stretch.shared_from {
                // Earlier slices have marked the overlap, and later ones may start a site there.
                Some(from) => found.marks.push((
                    stretch.target,
                    query,
                    marks.filter(|mark| mark.end > from).map(Mark::unbounded).collect(),
                )),
                None => whole.push((stretch, query, marks.collect::<Vec<_>>())),
            }
        }
        let sites = whole.into_par_iter().map(|(stretch, query, marks)| {
            let letters = block.text(stretch.codes.clone());
            let mut picker = Picker::new(query, stretch.target);
            picker.add(marks);
            picker.pick(
                self.search,
                self.aligner,
                &block.queries()[query],
                Text { letters: &letters, offset: stretch.offset },
                true,
            )
        });
        found.sites = sites.collect::<Result<Vec<_>, _>>()?.into_iter().flatten().collect();
        Ok(())
    }
}
