//! Scores the rivals under `best` of which a scan gives only an upper bound.
//!
//! A device knows neither exact letters, nor that a hit covers one lap of a circle at most, nor
//! where `overlap` has a cut. Its score is then too high if anything, and the true one costs far
//! more. A margin needs only a target's two best queries, so most upper bounds settle the matter.

use super::{candidate::Candidate, cut::Cut, round::Round, score::score};
use crate::Error;

/// A candidate that cannot be a hit.
pub(super) struct Rival {
    pub candidate: Candidate,
    /// Its score is at most this.
    pub upper_bound: i32,
}

/// Scores each target's rivals from the highest upper bound down, until no other could be a leader.
pub(super) fn rank(
    round: &Round<'_>,
    cut: &mut Cut<'_>,
    mut rivals: Vec<Rival>,
) -> Result<(), Error> {
    let _list = round.audience.holding().and(2 * size_of_val(&rivals[..]))?;
    while !rivals.is_empty() {
        round.audience.check()?;
        let mut highest = vec![i32::MIN; round.targets()];
        rivals.retain(|Rival { candidate, upper_bound }| {
            let target = candidate.target();
            let matters = cut.leaders[target].would_change(candidate.query(), *upper_bound);
            if matters {
                highest[target] = highest[target].max(*upper_bound);
            }
            matters
        });
        let next = rivals.extract_if(.., |one| one.upper_bound == highest[one.candidate.target()]);
        let mut next = next.map(|rival| rival.candidate).collect();
        score(round, &mut next)?;
        cut.note_leaders(&next);
    }
    Ok(())
}
