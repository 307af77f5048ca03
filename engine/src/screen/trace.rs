//! Traces back the candidates that the cut has left, which makes sites of them.

use rayon::prelude::*;
use swsieve_proto::Side;

use super::{
    candidate::Candidate,
    cut::{Cut, owner},
    found::Found,
    picker::{Mark, Picker, Quarry, Text},
    round::Round,
};
use crate::{
    Error,
    aligner::{alignment::Alignment, check_scores},
    params::selection::Quota,
    site::{Path, Site},
};

/// So many are traced at once, as each takes several times a site's memory meanwhile.
const MOST_TRACED: usize = 1 << 15;
/// Windows are marked up to so many columns at once, as each column may get a mark.
const MOST_MARKED: usize = 1 << 21;
/// The memory of a mark while it is picked, or of the site that it becomes.
const MARK_BYTES: usize = 256;

pub(super) struct Tracer<'a, 'r> {
    pub round: &'r Round<'r>,
    pub cut: &'a mut Cut<'r>,
    pub found: &'a mut Found,
}

impl Tracer<'_, '_> {
    pub fn trace(&mut self, mut candidates: Vec<Candidate>) -> Result<(), Error> {
        let round = self.round;
        match (round.rules.wants_every_site(), round.rules.quota()) {
            (true, Some(Quota { side: Side::Queries, most })) => self.top_sites(most, candidates),
            (true, _) => {
                let sites = self.every_site(candidates, &|query| round.threshold(query))?;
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
                for site in sites.by_ref().take(size.min(waiting.len())) {
                    if *places > 0 && is_kept(self.round, &site) {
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
        self.every_site(open.collect(), &|query| round.threshold(query))?;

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
            let mut sites = self.every_site(wave.cloned().collect(), &threshold)?;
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

    /// Marks each column in which a site may end. Gives the kept sites of whole parts, and leaves the
    /// marks of the others for the collector.
    fn every_site(
        &mut self,
        mut candidates: Vec<Candidate>,
        threshold: &(dyn Fn(usize) -> i32 + Sync),
    ) -> Result<Vec<Site>, Error> {
        let round = self.round;
        candidates.sort_by_key(|candidate| (candidate.part, candidate.query));
        let (pairs, thresholds): (Vec<_>, Vec<_>) =
            candidates.iter().map(|one| (round.pair(one), threshold(one.query()))).unzip();
        let (mut ends, mut marked) = (Vec::with_capacity(pairs.len()), round.audience.holding());
        while let rest @ [_, ..] = &pairs[ends.len()..] {
            round.audience.stop_if_gone();
            let mut columns = 0;
            let count = rest.iter().take_while(|pair| {
                columns += pair.target.len();
                columns - pair.target.len() < MOST_MARKED
            });
            let taken = ends.len()..ends.len() + count.count();
            let new = round.aligner().column_ends(&pairs[taken.clone()], &thresholds[taken]);
            marked.add(MARK_BYTES * new.iter().map(Vec::len).sum::<usize>())?;
            ends.extend(new);
        }
        let mut ends = ends.into_iter();

        let mut whole = Vec::new();
        for windows in candidates.chunk_by(|a, b| (a.part, a.query) == (b.part, b.query)) {
            let (part, query) = (round.part(&windows[0]), windows[0].query());
            let marks = windows.iter().zip(&mut ends).flat_map(|(candidate, ends)| {
                let (strand, offset) = (candidate.strand, part.position(candidate.window.start));
                ends.into_iter().map(move |end| Mark::new(end, strand, offset))
            });
            match part.shared_from {
                // Earlier slices have marked the overlap.
                Some(from) => {
                    let own: Vec<_> = marks.filter(|mark| mark.end() > from).collect();
                    self.found.memory.add(MARK_BYTES * own.len())?;
                    self.found.marks.push((part.target, query, own));
                }
                None => whole.push((part, query, marks.collect::<Vec<_>>())),
            }
        }
        let sites = whole.into_par_iter().map(|(part, query, marks)| {
            let quarry = Quarry {
                search: round.search,
                aligner: round.aligner(),
                queries: round.queries(),
                query,
                threshold: threshold(query),
            };
            let letters = round.text(part.codes.clone());
            let mut picker = Picker::new(part.target, part.offset);
            picker.add(marks);
            let mut sites =
                picker.pick(&quarry, Text { letters: &letters, offset: part.offset }, true)?;
            let query_len = round.queries().len_of(query) as u64;
            sites.retain(|site| {
                round.rules.is_significant(site.score, query_len, part.target_len)
                    && is_kept(round, site)
            });
            Ok(sites)
        });
        Ok(sites.collect::<Result<Vec<_>, Error>>()?.into_iter().flatten().collect())
    }
}

fn is_kept(round: &Round<'_>, site: &Site) -> bool {
    round.rules.keeps_path(site.path.as_ref(), round.queries().len_of(site.query) as u64)
}

/// Appends the best site of each candidate's window.
fn best_sites(
    round: &Round<'_>,
    candidates: &[Candidate],
    sites: &mut Vec<Site>,
) -> Result<(), Error> {
    let site = |one: &Candidate, path| Site {
        query: one.query(),
        target: one.target(),
        strand: one.strand,
        score: one.score,
        path,
    };
    if round.rules.params.no_traceback && !round.rules.filters_paths() {
        sites.extend(candidates.iter().map(|candidate| site(candidate, None)));
        return Ok(());
    }
    sites.reserve(candidates.len());
    let mut traced = round.audience.holding();
    for candidates in candidates.chunks(MOST_TRACED) {
        round.audience.stop_if_gone();
        for (candidate, alignment) in candidates.iter().zip(align(round, candidates)?) {
            let (start, query_len) =
                (candidate.window.start, round.queries().len_of(candidate.query()));
            let offset = round.part(candidate).position(start);
            let mut path = Path::new(&alignment, candidate.strand, query_len, offset);
            if round.search.wants_letters {
                let aligned = start + alignment.target_start..start + alignment.end.target_end;
                path.letters = round.text(aligned).into_owned();
            }
            sites.push(site(candidate, Some(path)));
        }
        traced.add(sites[sites.len() - candidates.len()..].iter().map(Site::bytes).sum())?;
    }
    Ok(())
}

/// The search for an end stops at a score of the CPU's. A GPU's is recomputed in full, and checked.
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
    let aligned =
        round.aligner().align(&unlocated, round.usage.is_cpu_only().then_some(&scores))?;
    check_scores(&scores, aligned.iter().map(|path| path.end))?;
    let (mut traced, mut aligned) =
        (round.aligner().trace(&located, &ends)?.into_iter(), aligned.into_iter());
    let next = |one: &Candidate| if one.end.is_some() { traced.next() } else { aligned.next() };
    Ok(candidates.iter().filter_map(next).collect())
}
