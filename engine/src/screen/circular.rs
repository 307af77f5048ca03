//! Targets that are circles.
//!
//! A round unrolls each: its first letters follow it again, so that an alignment across the origin
//! is an ordinary one with an end beyond the target's length. Alignments that lie wholly in the
//! copy lose every tie to their originals. That leaves two things to do here:
//!
//! - A long query may go round more than once, which a hit must not.
//! - Sites at either end of the unrolled letters may overlap on the circle.

use std::{
    cmp::Reverse,
    collections::{BTreeMap, BinaryHeap},
    ops::Range,
};

use rayon::prelude::*;
use swsieve_proto::Mode;

use super::{candidate::Candidate, part::Part, round::Round};
use crate::{
    Error,
    aligner::alignment::End,
    reading::Reading,
    site::{Rank, Site},
};

/// Fewer columns than this are not worth a call to the aligner.
const LEAST_COLUMNS: usize = 64;
/// The memory of a site that waits for the rest of its pair's.
const SITE_BYTES: usize = 256;

/// The codes and the letters of `parts`, each followed by the start of itself, for alignments of
/// up to `span` letters. The letters are left out unless they are wanted.
pub(super) fn unroll(round: &Round<'_>, span: usize) -> (Vec<u8>, Vec<u8>, Vec<Part>) {
    let (mut codes, mut letters, mut parts) = (Vec::new(), Vec::new(), Vec::new());
    for part in round.parts.iter() {
        let (start, again) = (codes.len(), span.min(part.codes.len()).saturating_sub(1));
        for run in [part.codes.clone(), part.codes.start..part.codes.start + again] {
            codes.extend_from_slice(&round.codes()[run.clone()]);
            if round.search.wants_letters {
                letters.extend_from_slice(&round.text(run));
            }
        }
        parts.push(Part { codes: start..codes.len(), ..part.clone() });
    }
    (codes, letters, parts)
}

/// Gives a pair its true best score where its candidates may owe theirs to a second lap.
pub(super) fn limit_to_one_lap(
    round: &Round<'_>,
    candidates: &mut Vec<Candidate>,
) -> Result<(), Error> {
    let may_lap = |one: &Candidate| {
        Some(round.sought.span(one.query(), one.score) as u64) > round.part(one).target_len
    };
    if !candidates.iter().any(may_lap) {
        return Ok(());
    }
    candidates.sort_unstable_by_key(|one| (one.part, one.query, one.rank()));
    let pairs = candidates.par_chunk_by(|a, b| (a.part, a.query) == (b.part, b.query));
    let limit = |pair: &[Candidate]| {
        if !may_lap(&pair[0]) {
            return pair.to_vec();
        }
        let (query, all) = (pair[0].query(), round.part(&pair[0]).codes.clone());
        let rival = round.rules.least_rival(round.queries().len_of(query));
        let threshold = if round.rules.params.best { rival } else { round.threshold(query) };
        let mut circle = Circle::new(round, &pair[0], threshold);
        round.rules.strands.iter().for_each(|&strand| circle.add(strand, 1..all.len() + 1));
        let Some((best, _)) = circle.next_best() else { return Vec::new() };
        if !round.rules.wants_every_site() {
            return vec![best];
        }
        let whole = |&strand| Candidate { strand, window: all.clone(), end: None, ..best.clone() };
        round.rules.strands.iter().map(whole).collect()
    };
    *candidates = pairs.flat_map_iter(limit).collect();
    round.audience.check()
}

/// The kept sites in the candidates' windows, for `all_hits` and `overlapping`.
pub(super) fn every_site(
    round: &Round<'_>,
    mut candidates: Vec<Candidate>,
) -> Result<Vec<Site>, Error> {
    candidates.sort_unstable_by_key(|one| (one.part, one.query, one.strand, one.window.start));
    let pairs = candidates.par_chunk_by(|a, b| (a.part, a.query) == (b.part, b.query));
    let sites = pairs.map(|pair| {
        let circle = Circle::new(round, &pair[0], round.threshold(pair[0].query()));
        let columns = circle.columns(pair);
        let mut sites = match round.rules.params.overlapping {
            true => circle.overlapping(columns)?,
            false => circle.apart(columns)?,
        };
        round.audience.check()?;
        sites.retain(|site| round.keeps(site, round.part(&pair[0])));
        Ok(sites)
    });
    Ok(sites.collect::<Result<Vec<_>, Error>>()?.into_iter().flatten().collect())
}

/// Consecutive columns on one strand, and a rank that no alignment that ends in them can beat.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Sector {
    bound: Rank,
    /// Whether the bound is that of an alignment from `start` on, and not only what a lap can earn.
    is_reached: bool,
    start: usize,
    first: usize,
    last: usize,
}

/// One query and one circle. Places count from the origin, and a column is the end of an alignment.
struct Circle<'a> {
    round: &'a Round<'a>,
    /// One of the pair's.
    candidate: &'a Candidate,
    codes: Range<usize>,
    len: usize,
    threshold: i32,
    sectors: BinaryHeap<Reverse<Sector>>,
    /// The starts of the sites so far by their ends, in each lap that the unrolled letters have.
    taken: BTreeMap<usize, usize>,
}

impl<'a> Circle<'a> {
    fn new(round: &'a Round<'a>, candidate: &'a Candidate, threshold: i32) -> Self {
        let part = round.part(candidate);
        let (codes, len) = (part.codes.clone(), part.target_len.unwrap_or(0) as usize);
        let (sectors, taken) = Default::default();
        Self { round, candidate, codes, len, threshold, sectors, taken }
    }

    fn span(&self, score: i32) -> usize {
        self.round.sought.span(self.candidate.query(), score)
    }

    /// The columns of some windows, each once, in runs of a few spans.
    fn columns(&self, windows: &[Candidate]) -> Vec<(Reading, Range<usize>)> {
        let (mut runs, width) =
            (Vec::<(Reading, Range<usize>)>::new(), 4 * self.span(self.threshold));
        for Candidate { strand, window, .. } in windows {
            let before = runs.last().filter(|run| run.0 == *strand).map_or(0, |run| run.1.end);
            let (first, end) =
                (window.start + 1 - self.codes.start, window.end + 1 - self.codes.start);
            let width = width.max(LEAST_COLUMNS);
            let starts = (first.max(before)..end).step_by(width);
            runs.extend(starts.map(|start| (*strand, start..end.min(start + width))));
        }
        runs
    }

    /// The candidate of these letters.
    fn window(&self, strand: Reading, letters: Range<usize>) -> Candidate {
        let window = self.codes.start + letters.start..self.codes.start + letters.end;
        Candidate { strand, window, end: None, ..self.candidate.clone() }
    }

    /// The first letter of any alignment that ends in this column with at least this score.
    fn reach(&self, column: usize, score: i32) -> usize {
        let wall = self.taken.range(..column).next_back().map_or(0, |(&end, _)| end);
        column.saturating_sub(self.span(score).min(self.len)).max(wall)
    }

    /// For each run, the best alignment that ends in each column, from the first column's reach on.
    /// There are none once the audience is gone, so whoever uses a circle checks that afterwards.
    fn marks(&self, runs: &[(Reading, Range<usize>)]) -> Vec<Vec<End>> {
        if self.round.audience.is_gone() {
            return Vec::new();
        }
        let start = |columns: &Range<usize>| self.reach(columns.start, self.threshold);
        let windows =
            runs.iter().map(|(strand, run)| self.window(*strand, start(run)..run.end - 1));
        let pairs: Vec<_> = windows.map(|window| self.round.pair(&window)).collect();
        let marks = self.round.scorer().column_ends(&pairs, &vec![self.threshold; runs.len()]);
        let mut marks = marks.unwrap_or_default();
        for (marks, (_, columns)) in marks.iter_mut().zip(runs) {
            let start = start(columns);
            marks.iter_mut().for_each(|mark| mark.target_end += start);
            marks.retain(|mark| columns.contains(&mark.target_end));
        }
        marks
    }

    /// The best alignment of one lap at most that ends in a mark's column, given that none beats it.
    fn within_one_lap(&self, strand: Reading, mark: End) -> Option<End> {
        let column = mark.target_end;
        if self.span(mark.score).min(column) <= self.len {
            return Some(mark);
        }
        self.marks(&[(strand, column..column + 1)]).pop()?.pop()
    }

    /// The candidate whose end is a mark that is known to be true.
    fn located(&self, strand: Reading, mark: End) -> Candidate {
        let letters = self.reach(mark.target_end, mark.score)..mark.target_end;
        let end = Some((mark.query_end as u32, letters.len() as u32));
        Candidate { score: mark.score, is_scored: true, end, ..self.window(strand, letters) }
    }

    fn trace(&self, located: &[Candidate]) -> Result<Vec<Site>, Error> {
        let pairs: Vec<_> = located.iter().map(|one| self.round.pair(one)).collect();
        let ends: Vec<End> = located.iter().filter_map(Candidate::end).collect();
        let paths = self.round.scorer().trace(&pairs, &ends)?;
        let sites = located.iter().zip(paths);
        Ok(sites.map(|(one, path)| self.round.site(one, one.score, Some(&path))).collect())
    }

    fn add(&mut self, strand: Reading, columns: Range<usize>) {
        self.add_all(vec![(strand, columns)]);
    }

    fn add_all(&mut self, mut runs: Vec<(Reading, Range<usize>)>) {
        runs.retain(|(_, columns)| !columns.is_empty());
        for (marks, (strand, columns)) in self.marks(&runs).into_iter().zip(runs) {
            let rank = |End { score, query_end, target_end }| Rank {
                target_end: target_end as u64,
                query_end,
                ..Rank::of(score, strand)
            };
            let Some(best) = marks.into_iter().map(rank).min() else { continue };
            let (first, last) = (columns.start, columns.end - 1);
            let start = self.reach(first, self.threshold);
            // Without this, each rotation of a query of exact copies would have to be tried.
            let most = if last - start > self.len { self.most_of_a_lap() } else { i32::MAX };
            if most < self.threshold {
                continue;
            }
            let bound = best.max(rank(End { score: most, query_end: 0, target_end: first }));
            self.sectors.push(Reverse(Sector {
                bound,
                is_reached: bound == best,
                start,
                first,
                last,
            }));
        }
    }

    fn most_of_a_lap(&self) -> i32 {
        let (round, query) = (self.round, self.candidate.query());
        let (scoring, lap) =
            (&round.sought.scoring, &round.codes()[self.codes.clone()][..self.len]);
        let left_over = round.queries().len_of(query).saturating_sub(self.len);
        let inserted =
            if round.rules.mode == Mode::Local { 0 } else { scoring.gap_cost(left_over) };
        let most = scoring.best_against(lap) - inserted + i64::from(round.sought.bonus(query));
        most.clamp(i32::MIN.into(), i32::MAX.into()) as i32
    }

    /// The best alignment that shares no letter with a site so far, and the sector that it ends in.
    ///
    /// A sector is halved until its best alignment turns out to stay within a lap.
    fn next_best(&mut self) -> Option<(Candidate, Sector)> {
        while let Some(Reverse(sector)) = self.sectors.pop() {
            let Sector { bound, is_reached, start, first, last } = sector;
            let strand = bound.strand;
            let in_the_way = self.taken.range(start + 1..).take_while(|(_, from)| **from < last);
            let (mut free, mut next) = (Vec::new(), first);
            for (&end, &from) in in_the_way {
                free.push((strand, next..from + 1));
                next = next.max(end + 1);
            }
            if !free.is_empty() {
                free.push((strand, next..last + 1));
                self.add_all(free);
                continue;
            }
            let (score, target_end) = (bound.score.0, bound.target_end as usize);
            let mark = End { score, query_end: bound.query_end, target_end };
            if is_reached && (first == last || self.within_one_lap(strand, mark) == Some(mark)) {
                return Some((self.located(strand, mark), sector));
            }
            let middle = first + (last + 1 - first) / 2;
            self.add_all(vec![(strand, first..middle), (strand, middle..last + 1)]);
        }
        None
    }

    /// The sites that overlap no better one.
    fn apart(mut self, columns: Vec<(Reading, Range<usize>)>) -> Result<Vec<Site>, Error> {
        self.add_all(columns);
        let (mut sites, mut memory) = (Vec::new(), self.round.audience.holding());
        while let Some((best, sector)) = self.next_best() {
            memory.add(SITE_BYTES)?;
            let site = self.trace(&[best])?.remove(0);
            let (start, end) = (site.place().0 as usize, site.rank().target_end as usize);
            // Only a quota that has dropped the original's window lets its copy win.
            if start >= self.len {
                continue;
            }
            self.taken.extend([(end, start), (end + self.len, start + self.len)]);
            if end > self.len {
                self.taken.insert(end - self.len, 0);
            }
            self.sectors.push(Reverse(sector));
            sites.push(site);
        }
        Ok(sites)
    }

    /// The best alignment that ends at each letter, and of those with one start the best.
    fn overlapping(self, columns: Vec<(Reading, Range<usize>)>) -> Result<Vec<Site>, Error> {
        let mut marks = Vec::new();
        for (ends, (strand, _)) in self.marks(&columns).into_iter().zip(columns) {
            let ends = ends.into_iter().filter_map(|mark| self.within_one_lap(strand, mark));
            marks.extend(ends.map(|mark| (strand, mark)));
        }
        let _memory = self.round.audience.holding().and(SITE_BYTES * marks.len())?;
        let letter = |(strand, mark): &(Reading, End)| (*strand, mark.target_end % self.len);
        marks.sort_unstable_by_key(|one| (letter(one), Reverse(one.1.score), one.1.target_end));
        marks.dedup_by_key(|one| letter(one));
        let located: Vec<_> =
            marks.into_iter().map(|(strand, mark)| self.located(strand, mark)).collect();
        let mut sites = self.trace(&located)?;
        sites.retain(|site| site.place().0 < self.len as u64);
        sites.sort_unstable_by_key(|site| (site.place(), site.rank()));
        sites.dedup_by_key(|site| site.place());
        Ok(sites)
    }
}
