//! The rules of a screen, written as plainly as they are documented, on the full-matrix reference.

use std::cmp::Reverse;

use swsieve_formats::Batch;
use swsieve_proto::{Hit, Mode, Params, Side, Strand};

use crate::{
    Task,
    aligner::alignment::{Alignment, Edges, Pair},
    check::{cases::encoded, reference},
    params::{Rules, share_of},
};

struct Oracle<'a> {
    rules: &'a Rules,
    query: Vec<u8>,
    target: Vec<u8>,
}

/// An alignment, and where in the target its part starts.
type Placed = (Strand, usize, Alignment);

impl Oracle<'_> {
    fn best(&self, parts: &[(usize, usize)]) -> Placed {
        let scoring = &self.rules.scoring;
        let aligned = self.rules.strands.iter().flat_map(|&strand| {
            parts.iter().map(move |&(start, end)| {
                let query = if strand == Strand::Forward {
                    self.query.clone()
                } else {
                    scoring.reverse_complement(&self.query)
                };
                let edges = Edges::of_window(self.rules.mode, start == 0, end == self.target.len());
                let pair = Pair { query: &query, target: &self.target[start..end], edges };
                let alignment = reference::trace(scoring, &pair, reference::end(scoring, &pair));
                assert_eq!(
                    reference::rescore(scoring, &pair, &alignment),
                    i64::from(alignment.end.score)
                );
                (strand, start, alignment)
            })
        });
        aligned.min_by_key(|placed| Reverse(placed.2.end.score)).unwrap()
    }

    fn sites(&self, parts: &[(usize, usize)]) -> Vec<Placed> {
        let (params, scoring) = (&self.rules.params, &self.rules.scoring);
        let best = self.best(parts);
        let (score, start, end) =
            (best.2.end.score, best.1 + best.2.target_start, best.1 + best.2.end.target_end);
        let perfect = scoring.best_possible(&self.query) as u64;
        let lengths = (self.query.len() as u64, self.target.len() as u64);
        let passes = start < end
            && (score > 0 || matches!(self.rules.mode, Mode::Infix | Mode::Global))
            && params.min_score.is_none_or(|least| score >= least)
            && params.min_fraction.is_none_or(|share| score >= share_of(share, perfect) as i32)
            && params.max_evalue.is_none_or(|most| {
                self.rules.statistics.as_ref().unwrap().evalue(
                    score,
                    lengths.0,
                    lengths.1,
                    params.db_size.unwrap(),
                ) <= most
            });
        if !passes || !params.all_hits {
            return passes.then_some(best).into_iter().collect();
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
    let db_size = *rules.params.db_size.get_or_insert(targets.letters().len().max(1) as u64);
    let mut hits = Vec::new();
    for (target_index, target) in (0..).zip(targets.records()) {
        let len = target.letters.len();
        let parts = match params.ends.map(|ends| ends as usize) {
            Some(ends) if len > 2 * ends => vec![(0, ends), (len - ends, len)],
            _ => vec![(0, len)],
        };
        let (mut found, mut scores) = (Vec::new(), Vec::new());
        for (query_index, query) in (0..).zip(queries.records()) {
            let oracle = Oracle {
                rules: &rules,
                query: encoded(rules.scoring.query_encoding(false), query.letters),
                target: encoded(&rules.scoring.target_encoding, target.letters),
            };
            if !query.letters.is_empty() || rules.mode == Mode::Global {
                scores.push((query_index, oracle.best(&parts).2.end.score));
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
        });
        if params.best {
            found.sort_by_key(|hit| {
                (Reverse(hit.score), hit.query_index, hit.strand, hit.target_end)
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
