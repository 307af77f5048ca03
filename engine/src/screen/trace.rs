//! Traces back the candidates that the cut has left, which makes sites of them.

use swsieve_proto::Side;

use super::{
    candidate::Candidate,
    circular,
    cut::{Cut, owner},
    every_site::every_site,
    found::Found,
    locate::locate,
    round::Round,
    sizes::MOST_TRACED,
};
use crate::{Error, aligner::alignment::Alignment, params::selection::Quota, site::Site};

pub(super) struct Tracer<'a, 'r> {
    pub round: &'r Round<'r>,
    pub cut: &'a mut Cut<'r>,
    pub found: &'a mut Found,
}

impl Tracer<'_, '_> {
    pub fn trace(&mut self, mut candidates: Vec<Candidate>) -> Result<(), Error> {
        let round = self.round;
        match (round.rules.wants_every_site(), round.rules.quota()) {
            (true, _) if round.rules.params.circular => {
                self.found.sites.extend(circular::every_site(round, candidates)?);
                Ok(())
            }
            (true, Some(Quota { side: Side::Queries, most })) => self.top_sites(most, candidates),
            (true, _) => {
                let sites =
                    every_site(round, candidates, &|query| round.threshold(query), self.found)?;
                self.found.sites.extend(sites);
                Ok(())
            }
            (false, Some(quota)) => {
                // Another slice may have a better site of the pair, which may then be dropped.
                let open: Vec<_> =
                    candidates.extract_if(.., |one| !round.part(one).is_whole()).collect();
                best_sites(round, &open, &mut self.found.sites)?;
                self.fill_quotas(quota, candidates)
            }
            (false, None) => best_sites(round, &candidates, &mut self.found.sites),
        }
    }

    /// Traces each record's best candidates, in ever larger waves, until enough have been kept.
    fn fill_quotas(&mut self, quota: Quota, mut candidates: Vec<Candidate>) -> Result<(), Error> {
        candidates.sort_unstable_by_key(|one| (owner(quota, one), one.rank()));
        let groups = candidates.chunk_by(|a, b| owner(quota, a) == owner(quota, b));
        let mut open: Vec<_> = groups.map(|waiting| (waiting, quota.most)).collect();
        let mut size = quota.most;
        while !open.is_empty() {
            let wave = open.iter().flat_map(|(waiting, _)| waiting.iter().take(size));
            let mut sites = Vec::new();
            best_sites(self.round, &wave.cloned().collect::<Vec<_>>(), &mut sites)?;
            let mut sites = sites.into_iter();
            open.retain_mut(|(waiting, places)| {
                let record = owner(quota, &waiting[0]);
                for (candidate, site) in waiting.iter().take(size).zip(&mut sites) {
                    if *places > 0 && self.round.keeps(&site, self.round.part(candidate)) {
                        *places -= 1;
                        if *places == 0 {
                            self.cut.fill(quota, record, site.score);
                        }
                        self.found.sites.push(site);
                    }
                }
                *waiting = waiting.get(size..).unwrap_or_default();
                *places > 0 && !waiting.is_empty()
            });
            size = size.saturating_mul(2);
        }
        Ok(())
    }

    /// Finds each query's sites down to a score that `most` of them reach, and goes deeper while
    /// identity and coverage keep too few.
    fn top_sites(&mut self, most: usize, mut candidates: Vec<Candidate>) -> Result<(), Error> {
        let (round, filters) = (self.round, self.round.rules.filters_paths());
        // Which sites of an unfinished target are kept is known only in the collector.
        let open = candidates.extract_if(.., |one| filters && !round.part(one).is_whole());
        every_site(round, open.collect(), &|query| round.threshold(query), self.found)?;

        candidates.sort_by_key(|candidate| candidate.query);
        let mut open: Vec<_> = candidates.chunk_by(|a, b| a.query == b.query).collect();
        let mut count = most;
        while !open.is_empty() {
            let reached: Vec<_> = open.iter().map(|own| self.cut.reached_by(count, own)).collect();
            let place = |query| open.partition_point(|own| own[0].query() < query);
            let threshold =
                |query| round.threshold(query).max(reached[place(query)].unwrap_or(i32::MIN));
            let wave = open.iter().flat_map(|own| {
                let least = threshold(own[0].query());
                own.iter().filter(move |candidate| candidate.score >= least)
            });
            let mut sites = every_site(round, wave.cloned().collect(), &threshold, self.found)?;
            let mut kept = vec![0; open.len()];
            sites.iter().for_each(|site| kept[place(site.query)] += 1);
            let is_done = |at: usize| !filters || kept[at] >= most || reached[at].is_none();
            sites.retain(|site| is_done(place(site.query)));
            self.found.sites.append(&mut sites);

            for (at, own) in open.iter().enumerate() {
                if let Some(score) = reached[at].filter(|_| is_done(at)) {
                    self.cut.fill(Quota { side: Side::Queries, most }, own[0].query(), score);
                }
            }
            open = (0..open.len()).filter(|&at| !is_done(at)).map(|at| open[at]).collect();
            count = count.saturating_mul(4);
        }
        Ok(())
    }
}

/// Appends the best site of each candidate's window.
fn best_sites(
    round: &Round<'_>,
    candidates: &[Candidate],
    sites: &mut Vec<Site>,
) -> Result<(), Error> {
    if round.rules.params.no_traceback && !round.rules.filters_paths() {
        sites.extend(candidates.iter().map(|one| round.site(one, one.score, None)));
        return Ok(());
    }
    sites.reserve(candidates.len());
    let mut traced = round.audience.holding();
    for candidates in candidates.chunks(MOST_TRACED) {
        round.audience.check()?;
        let paths = candidates.iter().zip(align(round, candidates)?);
        sites.extend(paths.map(|(one, path)| round.site(one, one.score, Some(&path))));
        traced.add(sites[sites.len() - candidates.len()..].iter().map(Site::bytes).sum())?;
    }
    Ok(())
}

/// The search for an end stops at a score of the CPU's. A GPU's is recomputed and checked: in full,
/// or by another kernel and then within the crop that this finds.
fn align(round: &Round<'_>, candidates: &[Candidate]) -> Result<Vec<Alignment>, Error> {
    let (mut located, mut ends, mut unlocated, mut scores) = (vec![], vec![], vec![], vec![]);
    for candidate in candidates {
        if let Some(end) = candidate.end() {
            located.push(round.pair(candidate));
            ends.push(end);
        } else {
            unlocated.push(round.pair(candidate));
            scores.push(candidate.score);
        }
    }
    let crops = locate(round, &unlocated, &scores)?;
    crops.iter().for_each(|(index, crop)| unlocated[*index] = crop.of(&unlocated[*index]));
    let mut aligned = round.scorer().align(&unlocated, &scores, round.usage.is_cpu_only())?;
    crops.iter().for_each(|(index, crop)| crop.restore(&mut aligned[*index]));
    let mut aligned = aligned.into_iter();
    let mut traced = round.scorer().trace(&located, &ends)?.into_iter();
    let next = |one: &Candidate| if one.end.is_some() { traced.next() } else { aligned.next() };
    Ok(candidates.iter().filter_map(next).collect())
}
