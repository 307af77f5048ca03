//! The aligner as a screen needs it: with a hit's scores, and the letters that must match exactly.

use rayon::prelude::*;
use swsieve_proto::Mode;

use super::sought::Sought;
use crate::{
    Error,
    aligner::{
        Aligner,
        alignment::{Alignment, Edges, End, Pair},
        check_scores,
        prune::Pruning,
    },
    check::reference,
    device::fleet::Fleet,
    params::Rules,
    reading::Reading,
    schedule::control::Audience,
};

/// Exact letters are rare enough for the plain matrix: it sees only windows that pass without them.
#[derive(Clone, Copy)]
pub(super) struct Scorer<'a> {
    pub rules: &'a Rules,
    pub sought: &'a Sought,
    pub aligner: Aligner<'a>,
}

impl<'a> Scorer<'a> {
    pub fn new(
        rules: &'a Rules,
        sought: &'a Sought,
        fleet: &Fleet,
        audience: Audience<'a>,
    ) -> Self {
        let pruning = Pruning::uncounted(fleet.prune);
        let aligner = Aligner { scoring: &sought.scoring, simd: fleet.cpu.simd, audience, pruning };
        Self { rules, sought, aligner }
    }

    #[inline]
    pub fn pair(&self, query: usize, strand: Reading, target: &'a [u8], edges: Edges) -> Pair<'a> {
        let exact = self.rules.edits.map_or([0, 0], |edits| edits.exact(strand.of_query().strand));
        Pair {
            query: self.sought.queries.codes(query, strand),
            target,
            edges: Edges { exact, ..edges },
        }
    }

    fn has_exact(&self) -> bool {
        self.rules.edits.is_some_and(|edits| edits.has_exact())
    }

    fn bonus(&self, pair: &Pair<'_>) -> i32 {
        self.rules.bonus(pair.query.len())
    }

    pub fn ends(&self, pairs: &[Pair<'_>]) -> Result<Vec<End>, Error> {
        let mut ends = if self.has_exact() {
            let Aligner { scoring, audience, .. } = self.aligner;
            let end = |pair| match self.holds_exact_letters(pair) {
                true => reference::end_for(audience, scoring, pair),
                false => End { score: reference::IMPOSSIBLE, query_end: 0, target_end: 0 },
            };
            let ends = pairs.par_iter().map(end).collect();
            audience.check().map(|()| ends)?
        } else {
            self.aligner.ends(pairs)?
        };
        ends.iter_mut().zip(pairs).for_each(|(end, pair)| end.score += self.bonus(pair));
        Ok(ends)
    }

    pub fn column_ends(
        &self,
        pairs: &[Pair<'_>],
        thresholds: &[i32],
    ) -> Result<Vec<Vec<End>>, Error> {
        let lowered = thresholds.iter().zip(pairs).map(|(least, pair)| least - self.bonus(pair));
        let thresholds: Vec<i32> = lowered.collect();
        let mut ends: Vec<Vec<End>> = if self.has_exact() {
            let ends = |(pair, &least)| self.plain_ends(pair, least);
            pairs.par_iter().zip(&thresholds).map(ends).collect::<Result<_, _>>()?
        } else {
            self.aligner.column_ends(pairs, &thresholds)?
        };
        for (ends, pair) in ends.iter_mut().zip(pairs).filter(|_| self.rules.edits.is_some()) {
            ends.iter_mut().for_each(|end| end.score += self.bonus(pair));
        }
        Ok(ends)
    }

    /// Whether each run of exact letters occurs in the target. If not, the matrix is spared.
    fn holds_exact_letters(&self, &Pair { query, target, edges }: &Pair<'_>) -> bool {
        let [first, last] = edges.exact.map(|letters| query.len().min(letters.into()));
        let is_match = |(&letter, &other)| self.aligner.scoring.is_match(letter, other);
        [&query[..first], &query[query.len() - last..]].into_iter().all(|run| {
            run.is_empty() || target.windows(run.len()).any(|at| run.iter().zip(at).all(is_match))
        })
    }

    fn plain_ends(&self, pair: &Pair<'_>, threshold: i32) -> Result<Vec<End>, Error> {
        let (mut ends, Aligner { scoring, audience, .. }) = (Vec::new(), self.aligner);
        reference::column_ends_for(audience, scoring, pair, |end| {
            ends.extend((end.target_end > 0 && end.score >= threshold).then_some(end));
        });
        audience.check().map(|()| ends)
    }

    /// The path to each given end. Its score is the kernels'.
    pub fn trace(&self, pairs: &[Pair<'_>], ends: &[End]) -> Result<Vec<Alignment>, Error> {
        let lower = |(end, pair): (&End, _)| End { score: end.score - self.bonus(pair), ..*end };
        let ends: Vec<End> = ends.iter().zip(pairs).map(lower).collect();
        if !self.has_exact() {
            return self.aligner.trace(pairs, &ends);
        }
        let scoring = self.aligner.scoring;
        let trace = |(pair, end): (&Pair<'_>, End)| {
            self.aligner.audience.check()?;
            let span = scoring.span(pair.query, end.score);
            let skipped = if self.rules.mode == Mode::Global {
                0
            } else {
                end.target_end.saturating_sub(span)
            };
            let crop = Pair { target: &pair.target[skipped..end.target_end], ..*pair };
            let path =
                reference::trace(scoring, &crop, End { target_end: crop.target.len(), ..end });
            Ok(Alignment { end, target_start: skipped + path.target_start, ..path })
        };
        pairs.par_iter().zip(ends).map(trace).collect()
    }

    /// The path to each pair's best end, which must have the given score. If that is `trusted`, the
    /// search for an end stops at it.
    pub fn align(
        &self,
        pairs: &[Pair<'_>],
        scores: &[i32],
        trusted: bool,
    ) -> Result<Vec<Alignment>, Error> {
        if self.has_exact() {
            return self.trace(pairs, &self.ends(pairs)?);
        }
        let lowered = scores.iter().zip(pairs).map(|(score, pair)| score - self.bonus(pair));
        let scores: Vec<i32> = lowered.collect();
        let paths = self.aligner.align(pairs, trusted.then_some(&scores))?;
        check_scores(&scores, paths.iter().map(|path| path.end))?;
        Ok(paths)
    }
}
