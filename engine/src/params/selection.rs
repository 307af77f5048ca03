//! What the parameters keep: the steps of "Which hits" in the manual, each stated once.

use swsieve_proto::{Mode, Params, Side};

use super::{Rules, scoring::SCORE_LIMIT, share_of};
use crate::site::Path;

/// Only so many of the best sites of each record on one side can be hits.
#[derive(Clone, Copy)]
pub(crate) struct Quota {
    pub side: Side,
    pub most: usize,
}

impl Rules {
    /// What a hit's score has over that of the kernels.
    #[inline]
    pub fn bonus(&self, query_len: usize) -> i32 {
        if self.edits.is_some() { query_len as i32 } else { 0 }
    }

    pub fn allows_gaps(&self) -> bool {
        self.edits.is_none_or(|edits| edits.allows_gaps)
    }

    /// The least score that sets a query apart from one that is absent, as a rival under `best`.
    pub fn least_rival(&self, query_len: usize) -> i32 {
        match self.mode {
            _ if !self.allows_gaps() => 0,
            // Its shortest frame with a codon.
            Mode::Infix if self.params.translate == Some(Side::Queries) => {
                -self.scoring.gap_cost((query_len.saturating_sub(2) / 3).max(1)) as i32
            }
            Mode::Infix => self.bonus(query_len) - self.scoring.gap_cost(query_len) as i32,
            // Just above what a pair scores whose exact letters cannot match.
            Mode::Global => self.bonus(query_len) - 2 * SCORE_LIMIT as i32 + 1,
            _ => 1,
        }
    }

    /// The least score of a site, for a query of this length and best possible score.
    pub fn threshold(&self, query_len: usize, perfect: i32) -> i32 {
        let (params, perfect) = (&self.params, perfect + self.bonus(query_len));
        let by_evalue = self.statistics.as_ref().zip(params.max_evalue.zip(params.db_size));
        let thresholds = [
            params.min_score,
            self.edits.map(|edits| {
                (query_len as i64 - edits.most(query_len)).max(i32::MIN.into()) as i32
            }),
            params.min_fraction.map(|share| share_of(share, perfect as u64) as i32),
            by_evalue.map(|(statistics, (most, size))| {
                statistics.min_score(query_len as u64, size, most)
            }),
        ];
        // A site covers a target letter, so it beats the query's insertion as a whole.
        let floor =
            self.least_rival(query_len) + i32::from(self.mode == Mode::Infix && self.allows_gaps());
        thresholds.into_iter().flatten().fold(floor, i32::max)
    }

    /// Whether a score that reaches the threshold is kept, given the length of its target. Where
    /// that is still unknown, whether it is sure to be.
    pub fn is_significant(&self, score: i32, query_len: u64, target_len: Option<u64>) -> bool {
        match (&self.statistics, self.params.max_evalue.zip(self.params.db_size)) {
            (Some(statistics), Some((most, size))) => {
                target_len.is_some_and(|len| statistics.evalue(score, query_len, len, size) <= most)
            }
            _ => true,
        }
    }

    /// Whether a site can be dropped for what its traceback shows.
    pub fn filters_paths(&self) -> bool {
        let Params { min_identity, min_coverage, min_target_coverage, .. } = self.params;
        min_identity.or(min_coverage).or(min_target_coverage).is_some()
    }

    /// Whether identity and coverage keep a site. It has a path if they could drop it.
    pub fn keeps_path(&self, path: Option<&Path>, query_len: u64) -> bool {
        path.is_none_or(|path| {
            let covered = path.query_end - path.query_start;
            self.params.min_identity.is_none_or(|least| path.identity >= least)
                && self
                    .params
                    .min_coverage
                    .is_none_or(|share| covered >= share_of(share, query_len))
        })
    }

    /// Whether `min_target_coverage` keeps a site. Where the target's length is still unknown,
    /// whether it is sure to.
    pub fn covers_target(&self, path: Option<&Path>, target_len: Option<u64>) -> bool {
        path.zip(self.params.min_target_coverage).is_none_or(|(path, share)| {
            target_len
                .is_some_and(|len| path.target_end - path.target_start >= share_of(share, len))
        })
    }

    /// Whether a pair's sites after its best can be hits.
    pub fn wants_every_site(&self) -> bool {
        self.params.all_hits && (!self.params.best || self.filters_paths())
    }

    /// The first quota that applies. After `best`, `top` can cut nothing early: a site that it
    /// would drop must still keep its target from the others.
    pub fn quota(&self) -> Option<Quota> {
        match self.params.top {
            _ if self.params.best => Some(Quota { side: Side::Targets, most: 1 }),
            top => top.map(|most| Quota { side: Side::Queries, most: most as usize }),
        }
    }

    /// The same, if no site that it keeps can be dropped for anything but a better score.
    pub fn quota_by_score(&self) -> Option<Quota> {
        self.quota().filter(|_| self.params.max_evalue.is_none() && !self.filters_paths())
    }

    /// Turns (held, streamed) into (query, target), and back.
    pub fn swap_sides<T>(&self, (first, second): (T, T)) -> (T, T) {
        if self.holds_queries() { (first, second) } else { (second, first) }
    }

    /// Whether the targets stream.
    pub fn holds_queries(&self) -> bool {
        self.params.stream != Some(Side::Queries)
    }
}
