//! Has the aligner find the copies of adapters in candidates' windows.

use swsieve_proto::Adapter;

use super::{AdapterCopy, Finder, pair_of};
use crate::{
    Error,
    aligner::{
        Aligner,
        alignment::{Edges, End, Pair},
        prune::Pruning,
    },
    reading::Reading,
    screen::{candidate::Candidate, every_site::MARK_BYTES},
};

/// Each column may end a copy, so windows are taken up to so many times a least window's at once.
const WINDOWS_AT_ONCE: usize = 256;

impl Finder<'_> {
    /// Takes some candidates off `rest`, and gives their copies in the order in which they compete.
    /// `undecided` is the read and the adapter of the last copy so far.
    pub(super) fn next_copies<'c>(
        &self,
        rest: &mut &'c [Candidate],
        undecided: Option<(u32, u32)>,
    ) -> Result<Vec<AdapterCopy<'c>>, Error> {
        let (round, mut columns) = (self.round, 0);
        let count = rest.iter().take_while(|one| {
            columns += one.window.len();
            columns - one.window.len() < WINDOWS_AT_ONCE * round.search.sizes.window
        });
        let candidates;
        (candidates, *rest) = rest.split_at(count.count());

        let pairs: Vec<_> = candidates.iter().map(|one| self.pair(one)).collect();
        let mut ends = self.whole_ends(candidates, &pairs)?;
        if self.is_at(Adapter::Back) {
            self.add_cut_off_ends(candidates, &pairs, &mut ends)?;
        }
        if !round.rules.params.all_hits {
            self.drop_beaten(candidates, &mut ends, undecided);
        }

        let marks =
            ends.iter().enumerate().flat_map(|(at, own)| own.iter().map(move |&end| (at, end)));
        let (owners, ends): (Vec<usize>, Vec<End>) = marks.unzip();
        let _marks = round.audience.holding().and(MARK_BYTES * ends.len())?;
        let traced: Vec<_> = owners.iter().map(|&at| pairs[at]).collect();
        let paths = owners.into_iter().zip(self.aligner().trace(&traced, &ends)?);
        let copies = paths.map(|(at, path)| AdapterCopy::new(&candidates[at], path));
        let is_allowed = |copy: &AdapterCopy<'_>| {
            self.allowances[copy.candidate.query()].allows(copy.letters(), -copy.path.end.score)
        };
        Ok(copies.filter(is_allowed).collect())
    }

    fn aligner(&self) -> Aligner<'_> {
        Aligner { pruning: Pruning::OFF, ..self.round.scorer().aligner }
    }

    fn pair(&self, candidate: &Candidate) -> Pair<'_> {
        let round = self.round;
        Pair {
            query: round.queries().codes(candidate.query(), Reading::FORWARD),
            target: &round.codes()[candidate.window.clone()],
            edges: self.adapters.edges(candidate.window.start == round.part(candidate).codes.start),
        }
    }

    /// Each window's own cells in the last row in which a copy may end.
    fn whole_ends(
        &self,
        candidates: &[Candidate],
        pairs: &[Pair<'_>],
    ) -> Result<Vec<Vec<End>>, Error> {
        let (span, allowance) = (self.span(), |one: &Candidate| &self.allowances[one.query()]);
        let thresholds: Vec<i32> = candidates.iter().map(|one| -allowance(one).most()).collect();
        let mut ends = self.aligner().column_ends(pairs, &thresholds)?;
        for (candidate, ends) in candidates.iter().zip(&mut ends) {
            let is_first = candidate.window.start == self.round.part(candidate).codes.start;
            ends.retain(|&End { score, target_end, .. }| match self.adapters.place {
                Adapter::Suffix => target_end == candidate.window.len(),
                _ if is_first => allowance(candidate).allows(target_end + -score as usize, -score),
                // The window before holds the others.
                _ => target_end > span,
            });
        }
        Ok(ends)
    }

    /// Spares the tracing of an exact copy's neighbours. None after it scores as much or starts
    /// earlier, so none can be chosen. Those before it go if it is sure to replace each of them.
    fn drop_beaten(
        &self,
        candidates: &[Candidate],
        ends: &mut [Vec<End>],
        mut undecided: Option<(u32, u32)>,
    ) {
        for (candidate, ends) in candidates.iter().zip(ends).filter(|(_, ends)| !ends.is_empty()) {
            let has_earlier = undecided.replace(pair_of(candidate)) == Some(pair_of(candidate));
            let Some(exact) = ends.iter().position(is_exact) else { continue };
            ends.truncate(exact + 1);
            let half = self.allowances[candidate.query()].letters() as i64 / 2;
            let cell = |end: &End| (end.query_end as i64, end.target_end as i64);
            let (letters, last) = cell(&ends[exact]);
            let is_replaced = |end: &End| {
                let ((row, column), edits) = (cell(end), i64::from(-end.score));
                let highest_score = row.min(column + edits) - 2 * edits;
                let earliest_origin = column - row - edits;
                highest_score < letters && last - letters <= earliest_origin + half
            };
            if !has_earlier && ends[..exact].iter().all(is_replaced) {
                ends.drain(..exact);
            }
        }
    }

    /// Adds the cells of a read's last column in which a copy may end, from the longest down.
    ///
    /// The aligner reports a last row, so the adapter and the read's tail change places.
    fn add_cut_off_ends(
        &self,
        candidates: &[Candidate],
        pairs: &[Pair<'_>],
        ends: &mut [Vec<End>],
    ) -> Result<(), Error> {
        let round = self.round;
        let allowance = |at: usize| &self.allowances[candidates[at].query()];
        let is_open = |&at: &usize| {
            candidates[at].window.end == round.part(&candidates[at]).codes.end
                && (round.rules.params.all_hits || !ends[at].iter().any(is_exact))
        };
        let open: Vec<usize> = (0..candidates.len()).filter(is_open).collect();
        let transposed = |&at: &usize| {
            let Pair { query, target, edges } = pairs[at];
            let pair = Pair {
                query: &target[target.len().saturating_sub(allowance(at).span())..],
                target: &query[..query.len() - 1],
                edges: Edges { free_query_start: true, free_target_start: false, ..edges },
            };
            (pair, -allowance(at).most())
        };
        let (tails, thresholds): (Vec<_>, Vec<_>) = open.iter().map(transposed).unzip();
        let aligner = Aligner { scoring: &round.sought.scoring.transposed(), ..self.aligner() };
        for (at, found) in open.into_iter().zip(aligner.column_ends(&tails, &thresholds)?) {
            let target_end = pairs[at].target.len();
            let cells =
                found.iter().rev().map(|end| End { query_end: end.target_end, target_end, ..*end });
            ends[at].extend(cells.filter(|end| allowance(at).allows(end.query_end, -end.score)));
        }
        Ok(())
    }
}

/// Whether a cell ends a copy that has the adapter's first letter and no edit.
fn is_exact(end: &End) -> bool {
    end.score == 0 && end.target_end >= end.query_end
}
