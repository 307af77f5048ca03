//! The rules of a screen, written as plainly as they are documented, on the full-matrix reference.

use std::cmp::Reverse;

use swsieve_formats::Batch;
use swsieve_proto::{Hit, Mode, Params, Side, Strand};

use super::proteins::{Translated, masked, order_in_pair};
use crate::{
    Task,
    aligner::alignment::{Alignment, Edges, Op, Pair},
    check::{cases::encoded, reference},
    params::{Rules, share_of},
};

/// A gap's cost where there may be none.
const NO_GAPS: i32 = 100_000;

struct Oracle<'a> {
    rules: &'a Rules,
    query: Vec<u8>,
    target: Vec<u8>,
}

/// An alignment, and where in the target its part starts.
type Placed = (Strand, usize, Alignment);

impl Oracle<'_> {
    /// The path to the best end of a part, or to the best in each of its columns. On a circle, only
    /// a part's last column counts.
    fn paths(
        &self,
        strand: Strand,
        (start, end): (usize, usize),
        each_column: bool,
    ) -> Vec<Placed> {
        let (params, scoring) = (&self.rules.params, &self.rules.scoring);
        let mut exact = [params.exact_start, params.exact_end].map(|n| n.unwrap_or(0) as u16);
        let mut query = self.query.clone();
        if strand == Strand::Reverse {
            query = scoring.reverse_complement(&query);
            exact.reverse();
        }
        let edges = Edges::of_window(self.rules.mode, start == 0, end == self.target.len());
        let target: Vec<u8> = (start..end).map(|at| self.target[at % self.target.len()]).collect();
        let pair = Pair { query: &query, target: &target, edges: Edges { exact, ..edges } };
        let mut ends = vec![reference::end(scoring, &pair)];
        if each_column || params.circular {
            ends.clear();
            reference::column_ends(scoring, &pair, |end| ends.push(end));
            ends.retain(|end| !params.circular || end.target_end == target.len());
        }
        let bonus = if self.rules.edits.is_some() { query.len() as i32 } else { 0 };
        ends.retain(|end| self.rules.edits.is_none() || end.score > -NO_GAPS);
        ends.retain(|end| !each_column || self.reaches_thresholds(end.score + bonus));
        let trace = |end| {
            let mut alignment = reference::trace(scoring, &pair, end);
            assert_eq!(
                reference::rescore(scoring, &pair, &alignment),
                i64::from(alignment.end.score)
            );
            alignment.end.score += bonus;
            (strand, start, alignment)
        };
        ends.into_iter().map(trace).collect()
    }

    fn all_paths(&self, parts: &[(usize, usize)], each_column: bool) -> Vec<Placed> {
        let strands = self.rules.strands.iter().map(|reading| reading.strand);
        let probes = strands.flat_map(|strand| parts.iter().map(move |&part| (strand, part)));
        probes.flat_map(|(strand, part)| self.paths(strand, part, each_column)).collect()
    }

    fn best(&self, parts: &[(usize, usize)]) -> Option<Placed> {
        self.all_paths(parts, false).into_iter().min_by_key(|placed| Reverse(placed.2.end.score))
    }

    fn reaches_thresholds(&self, score: i32) -> bool {
        let (params, len) = (&self.rules.params, self.query.len());
        let most_edits = params.max_edits.or(params.max_mismatches);
        let perfect = match most_edits {
            Some(_) => len as u64,
            None => self.rules.scoring.best_possible(&self.query) as u64,
        };
        let evalue = || {
            let statistics = self.rules.statistics.as_ref().unwrap();
            statistics.evalue(score, len as u64, self.target.len() as u64, params.db_size.unwrap())
        };
        let edits = len as f64 - f64::from(score);
        params.min_score.is_none_or(|least| score >= least)
            && params.min_fraction.is_none_or(|share| score >= share_of(share, perfect) as i32)
            && params.max_evalue.is_none_or(|most| evalue() <= most)
            && most_edits
                .is_none_or(|most| edits <= if most < 1.0 { most * len as f64 } else { most })
    }

    fn passes(&self, (_, _, alignment): &Placed) -> bool {
        let (score, len) = (alignment.end.score, self.query.len());
        let inserted = self.rules.bonus(len) - self.rules.scoring.gap_cost(len) as i32;
        let floor = match self.rules.mode {
            Mode::Infix => inserted,
            Mode::Global => i32::MIN,
            _ => 0,
        };
        alignment.target_start < alignment.end.target_end
            && score > floor
            && self.reaches_thresholds(score)
    }

    fn sites(&self, parts: &[(usize, usize)]) -> Vec<Placed> {
        let range =
            |(_, offset, path): &Placed| (offset + path.target_start, offset + path.end.target_end);
        if self.rules.params.overlapping {
            let mut sites = self.all_paths(parts, true);
            sites.retain(|site| self.passes(site));
            let letter = |site: &Placed| (site.0, range(site).1 % self.target.len());
            if self.rules.params.circular {
                sites.sort_by_key(|site| (letter(site), Reverse(site.2.end.score)));
                sites.dedup_by_key(|site| letter(site));
            }
            sites.sort_by_key(|site| {
                (range(site).0, site.0, Reverse(site.2.end.score), range(site).1)
            });
            sites.dedup_by_key(|site| (range(site).0, site.0));
            return sites;
        }
        let Some(best) = self.best(parts).filter(|best| self.passes(best)) else {
            return Vec::new();
        };
        if !self.rules.params.all_hits {
            return vec![best];
        }
        let (start, end) = range(&best);
        if self.rules.params.circular {
            let len = self.target.len();
            let is_taken = |at: &usize| (at + len - start) % len < end - start;
            let after_site = |&(from, to): &(usize, usize)| {
                Some(((from..to).rfind(is_taken).map_or(from, |at| at + 1), to))
                    .filter(|part| part.0 < to)
            };
            let mut sites = self.sites(&parts.iter().filter_map(after_site).collect::<Vec<_>>());
            sites.push(best);
            sites.sort_by_key(range);
            return sites;
        }
        let left: Vec<_> =
            parts.iter().map(|&(from, to)| (from.min(start), to.min(start))).collect();
        let right: Vec<_> = parts.iter().map(|&(from, to)| (from.max(end), to.max(end))).collect();
        [self.sites(&left), vec![best], self.sites(&right)].concat()
    }

    fn hit(&self, (strand, offset, alignment): Placed) -> Hit {
        let (len, start, end) = (self.query.len(), alignment.query_start, alignment.end.query_end);
        let (start, end) =
            if strand == Strand::Forward { (start, end) } else { (len - end, len - start) };
        let mut hit = Hit::default();
        (hit.strand, hit.score) = (strand, alignment.end.score);
        hit.edits = self.rules.edits.map(|_| {
            alignment.runs.iter().filter(|run| run.0 != Op::Match).map(|run| run.1 as u32).sum()
        });
        (hit.query_start, hit.query_end) = (Some(start as u64), Some(end as u64));
        hit.target_start = Some((offset + alignment.target_start) as u64);
        hit.target_end = Some((offset + alignment.end.target_end) as u64);
        (hit.query_len, hit.target_len) = (len as u64, self.target.len() as u64);
        (hit.identity, hit.cigar) = (Some(alignment.identity()), Some(alignment.cigar()));
        hit
    }
}

pub(super) fn screen(params: &Params, queries: &Batch, targets: &Batch) -> Vec<Hit> {
    let mut rules = Rules::new(Task::Screen, params, queries.letters()).unwrap();
    if params.max_mismatches.is_some() {
        rules.scoring.gap_open = NO_GAPS;
    }
    let db_size = *rules.params.db_size.get_or_insert(targets.letters().len().max(1) as u64);
    let mut hits = Vec::new();
    for (target_index, target) in (0..).zip(targets.records()) {
        let len = target.letters.len();
        let parts = match params.ends.map(|ends| ends as usize) {
            Some(ends) if len > 2 * ends => vec![(0, ends), (len - ends, len)],
            // Each end on two laps, with the one lap before it.
            _ if params.circular => {
                (1..2 * len).map(|end| (end.saturating_sub(len), end)).collect()
            }
            _ => vec![(0, len)],
        };
        let (mut found, mut scores) = (Vec::new(), Vec::new());
        for (query_index, query) in (0..).zip(queries.records()) {
            let is_paired =
                query_index < target_index || (query_index > target_index && params.top.is_some());
            if params.all_pairs && !is_paired {
                continue;
            }
            if params.translate.is_some() {
                let pair = Translated::new(&rules, [(query_index, query), (target_index, target)]);
                scores.extend(pair.score(&parts).map(|score| (query_index, score)));
                found.extend(pair.sites(&parts));
                continue;
            }
            let oracle = Oracle {
                rules: &rules,
                query: encoded(rules.scoring.query_encoding(false), &masked(&rules, query.letters)),
                target: encoded(&rules.scoring.target_encoding, target.letters),
            };
            if !query.letters.is_empty() || rules.mode == Mode::Global {
                // Exact letters can cost an alignment more edits than the query has letters.
                let may_be_negative = rules.edits.is_none() || rules.mode == Mode::Global;
                let score = oracle.best(&parts).map(|best| best.2.end.score);
                let score = score.filter(|&score| score >= 0 || may_be_negative);
                scores.extend(score.map(|score| (query_index, score)));
            }
            found.extend(oracle.sites(&parts).into_iter().map(|placed| {
                let mut hit = oracle.hit(placed);
                (hit.query, hit.query_index) = (query.id.into(), query_index);
                (hit.target, hit.target_index) = (target.id.into(), target_index);
                hit
            }));
        }
        found.retain(|hit| {
            let covered = hit.query_end.unwrap() - hit.query_start.unwrap();
            hit.identity >= params.min_identity
                && covered >= share_of(params.min_coverage.unwrap_or(0.0), hit.query_len)
                && hit.target_end.unwrap() - hit.target_start.unwrap()
                    >= share_of(params.min_target_coverage.unwrap_or(0.0), hit.target_len)
        });
        if params.best {
            found.sort_by_key(|hit| {
                (Reverse(hit.score), hit.query_index, order_in_pair(params, hit))
            });
            found.truncate(1);
            for hit in &mut found {
                let others = scores.iter().filter(|other| other.0 != hit.query_index);
                hit.margin = Some(hit.score - others.map(|other| other.1).max().unwrap_or(0));
            }
            found.retain(|hit| hit.margin >= params.min_margin);
        }
        hits.extend(found);
    }

    if let Some(top) = params.top {
        hits.sort_by_key(|hit| (hit.query_index, Reverse(hit.score)));
        let by_query = hits.chunk_by(|a, b| a.query_index == b.query_index);
        hits = by_query.flat_map(|hits| hits.iter().take(top as usize).cloned()).collect();
    } else if params.stream == Some(Side::Queries) {
        hits.sort_by_key(|hit| hit.query_index);
    }
    for hit in &mut hits {
        if let Some(statistics) = &rules.statistics {
            hit.evalue = Some(statistics.evalue(hit.score, hit.query_len, hit.target_len, db_size));
            hit.bitscore = Some(statistics.bit_score(hit.score));
        }
        if params.no_traceback {
            (hit.query_start, hit.query_end, hit.target_start, hit.target_end) = Default::default();
            (hit.identity, hit.cigar) = Default::default();
        }
    }
    hits
}
