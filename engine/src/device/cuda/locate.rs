//! Finds the crop of a local hit, so that the CPU need not fill the rest of its matrix.
//!
//! The first column that holds the hit's score is where it ends. Its start is found the same way,
//! with the letters before that end reversed: a cell that reaches the score there is the start of a
//! best alignment, and the crop takes in all of them.

use swsieve_kernels::cuda::abi::Reach;

use super::{
    Fault, Job,
    job::within,
    tiles::{Listed, Tiler},
};
use crate::{aligner::alignment::Pair, device::Crop, windows::overlapping};

/// A long target is cut into windows that start so many spans apart, and go side by side.
const SPANS_A_STEP: usize = 2;

impl Job<'_> {
    /// Nothing, if the kernel cannot take the scoring.
    pub(super) fn locate(
        &mut self,
        pairs: &[Pair<'_>],
        scores: &[i32],
    ) -> Result<Vec<Crop>, Fault> {
        if Tiler::of(self.scoring, self.mode) != Tiler::Bytes {
            return Ok(Vec::new());
        }
        let (mut crops, letters) = (Vec::with_capacity(pairs.len()), |pair: &Pair<'_>| {
            pair.query.len() + pair.target.len()
        });
        for pairs in within(pairs, self.most_letters(), letters) {
            let scores = &scores[crops.len()..][..pairs.len()];
            let ends = self.locate_ends(pairs, scores)?;
            crops.extend(self.locate_starts(pairs, scores, ends)?);
        }
        Ok(crops)
    }

    /// Crops that end where the hits do, or a few rows later.
    fn locate_ends(&mut self, pairs: &[Pair<'_>], scores: &[i32]) -> Result<Vec<Crop>, Fault> {
        let (mut listed, mut places) = (Vec::new(), Vec::new());
        for (index, (pair, &threshold)) in pairs.iter().zip(scores).enumerate() {
            let is_wide = pair.target.len() > SPANS_A_STEP * pair.query.len();
            let span =
                if is_wide { self.scoring.span(pair.query, threshold) } else { pair.target.len() };
            let step = (SPANS_A_STEP * span).max(self.tuning.tile_width as usize);
            for window in overlapping(0..pair.target.len(), step, span) {
                places.push((index, window.start, span));
                listed.push(Listed {
                    pair: Pair { target: &pair.target[window], ..*pair },
                    threshold,
                });
            }
        }
        let found = self.locate_in_tiles(listed.into_iter())?;
        let mut found = places.into_iter().zip(found).peekable();
        let mut crops = Vec::with_capacity(pairs.len());
        for (index, &score) in scores.iter().enumerate() {
            let (mut best, mut crop) = (i32::MIN, None);
            while let Some(((_, start, span), (own, reach))) = found.next_if(|one| one.0.0 == index)
            {
                if own == score && crop.is_none() {
                    let end = start + word(reach, Reach::LESS_FIRST_COLUMN);
                    let rows = 0..word(reach, Reach::LAST_ROW);
                    crop = Some(Crop { rows, columns: end.saturating_sub(span).max(start)..end });
                }
                best = best.max(own);
            }
            crops.push(checked(crop, &pairs[index], score, best)?);
        }
        Ok(crops)
    }

    fn locate_starts(
        &mut self,
        pairs: &[Pair<'_>],
        scores: &[i32],
        ends: Vec<Crop>,
    ) -> Result<Vec<Crop>, Fault> {
        let mut reversed = Vec::new();
        for (pair, Crop { rows, columns }) in pairs.iter().zip(&ends) {
            reversed.extend(pair.query[rows.clone()].iter().rev());
            reversed.extend(pair.target[columns.clone()].iter().rev());
        }
        let mut rest = &reversed[..];
        let listed = pairs.iter().zip(&ends).zip(scores).map(|((pair, crop), &threshold)| {
            let (query, target);
            (query, rest) = rest.split_at(crop.rows.len());
            (target, rest) = rest.split_at(crop.columns.len());
            Listed { pair: Pair { query, target, ..*pair }, threshold }
        });
        let found = self.locate_in_tiles(listed)?;
        let crop = |(index, (Crop { rows, columns }, (own, reach))): (usize, (Crop, _))| {
            let row = rows.end.checked_sub(word(reach, Reach::LAST_ROW));
            let column = columns.end.checked_sub(word(reach, Reach::LAST_COLUMN));
            let crop = row.zip(column);
            let crop =
                crop.map(|start| Crop { rows: start.0..rows.end, columns: start.1..columns.end });
            checked(crop, &pairs[index], scores[index], own)
        };
        ends.into_iter().zip(found).enumerate().map(crop).collect()
    }
}

fn word(reach: Reach, place: u32) -> usize {
    reach.0[place as usize].unsigned_abs() as usize
}

/// The kernel has scored the pair again, which checks the one that gave its `score`.
fn checked(crop: Option<Crop>, pair: &Pair<'_>, score: i32, again: i32) -> Result<Crop, Fault> {
    let is_within = |Crop { rows, columns }: &Crop| {
        (rows.start + 1..=pair.query.len()).contains(&rows.end)
            && (columns.start + 1..=pair.target.len()).contains(&columns.end)
    };
    match crop {
        _ if again != score => {
            Err(Fault::new(format!("a pair scored {score}, but {again} when it was located")))
        }
        Some(crop) if is_within(&crop) => Ok(crop),
        _ => Err(Fault::new("a kernel put a hit outside its pair".into())),
    }
}
