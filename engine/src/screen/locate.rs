//! Has a GPU find where its local hits lie, so that the CPU traces each back within a small crop.

use swsieve_proto::{Kernel, Mode};

use super::round::Round;
use crate::{
    Error,
    aligner::alignment::Pair,
    device::{Crop, Device},
};

/// A pair with so many times fewer cells than are worth a call is quicker in a bundle.
const PAIRS_A_CALL: usize = 128;

/// Some of the pairs, by index, each with its crop.
pub(super) fn locate(
    round: &Round<'_>,
    pairs: &[Pair<'_>],
    scores: &[i32],
) -> Result<Vec<(usize, Crop)>, Error> {
    let (fleet, scoring) = (round.fleet, &*round.sought.scoring);
    if round.rules.mode != Mode::Local || fleet.kernel == Kernel::Bpbc || round.usage.is_cpu_only()
    {
        return Ok(Vec::new());
    }
    let least = round.search.sizes.least_located;
    let cells = |index: usize| pairs[index].query.len().saturating_mul(pairs[index].target.len());
    let gains = |&index: &usize| {
        let Pair { query, target, .. } = pairs[index];
        // The hit of similar sequences takes in most of them, and pruning does better by those.
        let least_crop = (scores[index] / scoring.highest.max(1)) as usize;
        cells(index) >= least / PAIRS_A_CALL && 3 * least_crop < query.len().max(target.len())
    };
    let chosen: Vec<usize> = (0..pairs.len()).filter(gains).collect();
    let cells = chosen.iter().map(|&index| cells(index)).fold(0, usize::saturating_add);
    if cells <= least {
        return Ok(Vec::new());
    }
    let (pairs, scores): (Vec<_>, Vec<_>) =
        chosen.iter().map(|&at| (pairs[at], scores[at])).unzip();
    let locate = |device: &dyn Device| device.locate(scoring, &pairs, &scores, round.audience);
    Ok(chosen.into_iter().zip(fleet.run(round.order(cells), locate)?).collect())
}
