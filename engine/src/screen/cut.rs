//! Drops the candidates that the final selection is sure to drop, before they are traced back, and
//! raises the thresholds of those to come.

use std::{cmp::Reverse, collections::BTreeMap};

use swsieve_proto::Side;

use super::{
    candidate::{Ask, Candidate},
    ranking::Leaders,
    round::Round,
    scope::Scope,
};
use crate::params::selection::Quota;

/// What a round has learnt from its lists so far.
pub(super) struct Cut<'a> {
    round: &'a Round<'a>,
    /// With `best`, the leading queries of each target,
    pub leaders: Vec<Leaders>,
    /// and the score of its best site that is sure to be kept.
    winners: Vec<i32>,
}

/// The record whose quota a candidate competes for.
pub(super) fn owner(quota: Quota, candidate: &Candidate) -> usize {
    if quota.side == Side::Queries { candidate.query() } else { candidate.target() }
}

impl<'a> Cut<'a> {
    pub fn new(round: &'a Round<'a>) -> Self {
        let ranked = if round.rules.params.best { round.targets() } else { 0 };
        Self { round, leaders: vec![Leaders::default(); ranked], winners: vec![i32::MIN; ranked] }
    }

    /// What is wanted of some queries in a scope, above their floors: the scores of hits if
    /// `wants_hits`, and with `best` those of rivals.
    pub fn asks(&self, scope: &Scope, floors: &[Ask], wants_hits: bool) -> Vec<Ask> {
        let (round, best) = (self.round, self.round.rules.params.best);
        let (mut winner, mut rival) = (if best { i32::MAX } else { i32::MIN }, i32::MAX);
        for &part in scope.parts.iter().take_while(|_| best) {
            let target = round.parts[part as usize].target;
            let earlier = round.bars.map_or(i32::MIN, |bars| bars.get(target));
            winner = winner.min(self.winners[target]);
            rival = rival.min(self.leaders[target].bar().max(earlier));
        }
        let ask = |&Ask { query, threshold: floor }| {
            let hit = if wants_hits { round.threshold(query).max(winner) } else { i32::MAX };
            let rival = rival.max(round.rules.least_rival(round.queries().len_of(query)));
            Ask { query, threshold: hit.min(rival).max(floor) }
        };
        floors.iter().map(ask).collect()
    }

    pub fn note_leaders(&mut self, candidates: &[Candidate]) {
        for candidate in candidates.iter().take_while(|_| self.round.rules.params.best) {
            self.leaders[candidate.target()].add(candidate.query(), candidate.score);
        }
    }

    /// Notes the scores of a list, and leaves the candidates that can still be hits, by pair. Unless
    /// every site is wanted, that is one a pair.
    pub fn apply(&mut self, candidates: &mut Vec<Candidate>) {
        let (round, rules) = (self.round, self.round.rules);
        self.note_leaders(candidates);
        candidates.retain(|one| {
            one.score >= round.threshold(one.query())
                && self.winners.get(one.target()) <= Some(&one.score)
        });
        if rules.params.max_evalue.is_some() {
            candidates.retain(|candidate| {
                round.part(candidate).target_len.is_none() || self.is_significant(candidate)
            });
        } else if let Some(quota) = rules.quota_by_score() {
            drop_outscored(quota, candidates);
        }
        candidates.sort_unstable_by_key(|one| (one.target, one.query, one.rank()));
        if !rules.wants_every_site() {
            candidates.dedup_by(|next, best| {
                (next.target, next.query) == (best.target, best.query) && !round.may_win(next, best)
            });
        }
    }

    fn is_significant(&self, candidate: &Candidate) -> bool {
        let query_len = self.round.queries().len_of(candidate.query()) as u64;
        let target_len = self.round.part(candidate).target_len;
        self.round.rules.is_significant(candidate.score, query_len, target_len)
    }

    /// Notes that a record's quota is filled by kept sites of this score or more.
    pub fn fill(&mut self, quota: Quota, record: usize, score: i32) {
        match (quota.side, self.round.bars) {
            (Side::Targets, _) => self.winners[record] = self.winners[record].max(score),
            (_, Some(bars)) => bars.raise(record, score),
            _ => {}
        }
    }

    /// A score that `count` sites of one query are sure to reach, if its candidates show one.
    ///
    /// A window's best alignment is a site, or overlaps a site that is no worse. Windows that lie
    /// over a span apart share no such site.
    pub fn reached_by(&self, count: usize, candidates: &[Candidate]) -> Option<i32> {
        let mut falling: Vec<_> =
            candidates.iter().filter(|one| self.is_significant(one)).collect();
        falling.sort_unstable_by_key(|candidate| Reverse(candidate.score));
        let mut apart = BTreeMap::new();
        let reaching = falling.into_iter().find(|candidate| {
            let span = self.round.sought.span(candidate.query(), candidate.score);
            let (part, window) = self.round.footprint(candidate);
            let near = apart.range((part, 0)..(part, window.end + span)).next_back();
            if near.is_none_or(|(_, &end)| end + span <= window.start) {
                apart.insert((part, window.start), window.end);
            }
            apart.len() == count
        });
        reaching.map(|candidate| candidate.score)
    }
}

/// Thins a long list in one pass, where no site can be dropped later. Each record's competitors are
/// dealt into as many piles as its quota has places. The worst of the piles' best scores is then
/// reached by enough of them.
fn drop_outscored(Quota { side, most }: Quota, candidates: &mut Vec<Candidate>) {
    let sides = |one: &Candidate| match side {
        Side::Queries => (one.query(), one.target()),
        _ => (one.target(), one.query()),
    };
    let owners = candidates.iter().map(|candidate| sides(candidate).0);
    let Some((first, last)) = owners.clone().min().zip(owners.max()) else { return };
    let Some(count) = (last - first + 1).checked_mul(most).filter(|&all| all < candidates.len())
    else {
        return;
    };
    let mut piles = vec![i32::MIN; count];
    for candidate in candidates.iter() {
        let (owner, competitor) = sides(candidate);
        let pile = &mut piles[(owner - first) * most + (competitor as u32 % most as u32) as usize];
        *pile = candidate.score.max(*pile);
    }
    let bars: Vec<i32> = piles.chunks(most).filter_map(|own| own.iter().copied().min()).collect();
    candidates.retain(|candidate| candidate.score >= bars[sides(candidate).0 - first]);
}
