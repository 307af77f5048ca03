//! The sites of adapters, for `adapter`.
//!
//! A device's scan names the windows that may hold a copy (`scan`). The aligner finds the cells in
//! which copies end, and their paths (`copies`). Of a read's copies, one is then chosen.

mod copies;
mod scan;

use swsieve_proto::Adapter;

use super::{candidate::Candidate, found::Found, round::Round};
use crate::{
    Error,
    aligner::alignment::{Alignment, Op},
    params::adapters::{Adapters, Allowance},
    reading::Reading,
    site::Site,
};

pub(super) struct Finder<'a> {
    round: &'a Round<'a>,
    adapters: Adapters,
    /// One a query.
    allowances: Vec<Allowance>,
}

/// An alignment of an adapter with few enough edits.
struct AdapterCopy<'a> {
    candidate: &'a Candidate,
    path: Alignment,
    /// 1 a match, -1 a mismatch, and -2 each letter of a gap.
    score: i32,
}

impl<'a> AdapterCopy<'a> {
    fn new(candidate: &'a Candidate, path: Alignment) -> Self {
        let score = |&(op, letters): &(Op, usize)| match op {
            Op::Match => letters as i32,
            Op::Mismatch => -(letters as i32),
            Op::Insertion | Op::Deletion => -2 * letters as i32,
        };
        Self { candidate, score: path.runs.iter().map(score).sum(), path }
    }

    /// How many of the adapter's it has.
    fn letters(&self) -> usize {
        self.path.end.query_end - self.path.query_start
    }

    /// Where the adapter's first letter lies among the round's codes, even if it is cut off.
    fn origin(&self) -> i64 {
        (self.candidate.window.start + self.path.target_start) as i64 - self.path.query_start as i64
    }

    /// A better alignment of the same stretch does, and one with more of the adapter. A second copy
    /// further on does not: a trimmer cuts at the first.
    fn replaces(&self, earlier: &Self, adapter_len: usize) -> bool {
        let overlaps = self.origin() <= earlier.origin() + adapter_len as i64 / 2;
        self.score > earlier.score && (overlaps || self.letters() > earlier.letters())
    }
}

/// The read and the adapter.
fn pair_of(candidate: &Candidate) -> (u32, u32) {
    (candidate.part, candidate.query)
}

impl<'a> Finder<'a> {
    pub fn new(round: &'a Round<'a>, adapters: Adapters) -> Self {
        let queries = round.queries();
        let allowance = |query| adapters.allowance(queries.codes(query, Reading::FORWARD));
        Self { round, adapters, allowances: (0..queries.count()).map(allowance).collect() }
    }

    fn is_at(&self, place: Adapter) -> bool {
        self.adapters.place == place
    }

    /// Takes candidates by read, adapter and window to their sites.
    pub fn add_sites(&self, candidates: &[Candidate], found: &mut Found) -> Result<(), Error> {
        let round = self.round;
        let _list = round.audience.holding().and(size_of_val(candidates))?;
        let mut keep = |AdapterCopy { candidate, path, score }| {
            let site = round.site(candidate, score, Some(&path));
            let bytes = site.bytes();
            found.sites.push(site);
            found.memory.add(bytes)
        };
        let (mut chosen, mut rest): (Option<AdapterCopy<'_>>, _) = (None, candidates);
        while !rest.is_empty() {
            let undecided = chosen.as_ref().map(|copy| pair_of(copy.candidate));
            for copy in self.next_copies(&mut rest, undecided)? {
                let adapter_len = self.allowances[copy.candidate.query()].letters();
                match &chosen {
                    Some(earlier)
                        if pair_of(earlier.candidate) == pair_of(copy.candidate)
                            && !round.rules.params.all_hits =>
                    {
                        if copy.replaces(earlier, adapter_len) {
                            chosen = Some(copy);
                        }
                    }
                    _ => chosen.replace(copy).map_or(Ok(()), &mut keep)?,
                }
            }
        }
        chosen.map_or(Ok(()), keep)?;
        if round.rules.params.all_hits {
            found.sites.sort_by_key(|site: &Site| (site.target, site.query, site.place()));
        }
        Ok(())
    }
}
