//! Scores the candidates that have only been let through, on whichever device is cheaper.

use super::{candidate::Candidate, circular::limit_to_one_lap, round::Round};
use crate::{
    Error, Prune,
    aligner::alignment::{Edges, Pair},
    device::Device,
};

/// Gives each candidate its score, and drops those that fall short of what was asked.
pub(super) fn score(round: &Round<'_>, candidates: &mut Vec<Candidate>) -> Result<(), Error> {
    if round.fleet.working_gpus() > 0 {
        score_on_a_gpu(round, candidates)?;
    }
    score_on_the_cpu(round, candidates)?;
    if round.rules.params.circular {
        limit_to_one_lap(round, candidates)?;
    }
    Ok(())
}

fn score_on_the_cpu(round: &Round<'_>, candidates: &mut Vec<Candidate>) -> Result<(), Error> {
    let unscored = candidates.iter().filter(|candidate| !candidate.is_scored);
    let pairs: Vec<_> = unscored.map(|candidate| round.pair(candidate)).collect();
    if pairs.is_empty() {
        return Ok(());
    }
    let mut ends = round.scorer().ends(&pairs)?.into_iter();
    candidates.retain_mut(|candidate| {
        let Some(end) = (!candidate.is_scored).then(|| ends.next()).flatten() else { return true };
        candidate.end = end.query_end.try_into().ok().zip(end.target_end.try_into().ok());
        candidate.take_score(end.score)
    });
    Ok(())
}

/// A GPU gives no end cell, so a hit's window is filled again: it gains only on many cells.
fn score_on_a_gpu(round: &Round<'_>, candidates: &mut Vec<Candidate>) -> Result<(), Error> {
    let (fleet, scoring, mode) = (round.fleet, &*round.sought.scoring, round.rules.mode);
    let suits = |one: &Candidate| {
        let pair = (!one.is_scored).then(|| round.pair(one));
        pair.filter(|pair| pair.edges == Edges::of(mode) && !pair.query.is_empty())
    };
    let pairs: Vec<Pair<'_>> = candidates.iter().filter_map(suits).collect();
    let cells: usize = pairs.iter().map(|pair| pair.query.len() * pair.target.len()).sum();
    if cells <= round.search.sizes.least_on_a_gpu || fleet.prune == Prune::Off {
        return Ok(());
    }
    let score = |device: &dyn Device| {
        device.score_pairs(
            scoring,
            mode,
            fleet.kernel,
            &pairs,
            round.audience,
            round.scorer().aligner.pruning,
        )
    };
    let mut scores = fleet.run(round.order(cells), score)?.into_iter();
    candidates.retain_mut(|candidate| match suits(candidate).and_then(|_| scores.next()) {
        Some(score) => candidate.take_score(score + round.sought.bonus(candidate.query())),
        None => true,
    });
    Ok(())
}
