//! Scores the candidates that a device has only let through.

use super::{candidate::Candidate, round::Round};

/// Gives each candidate its score, and drops those that fall short of what was asked.
pub(super) fn score(round: &Round<'_>, candidates: &mut Vec<Candidate>) {
    let unscored = candidates.iter().filter(|candidate| !candidate.is_scored);
    let pairs: Vec<_> = unscored.map(|candidate| round.pair(candidate)).collect();
    if pairs.is_empty() {
        return;
    }
    let mut ends = round.scorer().ends(&pairs).into_iter();
    candidates.retain_mut(|candidate| {
        let Some(end) = (!candidate.is_scored).then(|| ends.next()).flatten() else { return true };
        let is_wanted = end.score >= candidate.score;
        (candidate.score, candidate.is_scored) = (end.score, true);
        candidate.end = end.query_end.try_into().ok().zip(end.target_end.try_into().ok());
        is_wanted
    });
}
