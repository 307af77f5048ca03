//! `top` and `best`: thins a list of passes on the GPU, so that few come back.
//!
//! Each *owner* (a query under `top`, a target under `best`) deals its *competitors* into piles, by
//! their numbers. If k piles each hold a score of b or more, k competitors reach b. So a pass below
//! that *bar* cannot take one of k places.
//!
//! With 2 places and 4 piles, targets 0 to 7 that score 9 3 5 1 4 8 2 7 leave the piles at 9 8 5 7.
//! The bar is 8, and targets 0 and 5 are kept. Had 9 and 8 shared a pile, the bar would be 7: a
//! collision keeps more, never less.

use super::primitives::{atomic_max, grid_thread};
use crate::cuda::abi::{Contest, Fill, OVERFLOWED, Pass, Ptr, REACHED};

/// A pass, as its owner sees it.
pub struct Entry {
    /// The owner's words of [`Contest::standings`].
    pub standing: Ptr<i32>,
    /// Which of them is its pile.
    pub pile: u32,
    /// With its bonus.
    pub score: i32,
    /// Whether it reaches its query's least hit.
    pub is_hit: bool,
}

impl Contest {
    /// Nothing for a pass whose score is not known.
    ///
    /// # Safety
    /// It must be one of the list's.
    #[inline(always)]
    pub unsafe fn entry(&self, pass: Pass) -> Option<Entry> {
        if pass.score == REACHED || pass.score == OVERFLOWED {
            return None;
        }
        // SAFETY: the caller promises it.
        let (entrant, target) =
            unsafe { (self.entrants.get(pass.query), self.targets.get(pass.target)) };
        let (owner, competitor) =
            if self.by_target == 1 { (target, entrant.query) } else { (entrant.query, target) };
        Some(Entry {
            standing: self.standings.at(owner * (Self::FIRST_PILE + self.piles)),
            pile: Self::FIRST_PILE + (competitor & (self.piles - 1)),
            score: pass.score + entrant.bonus,
            is_hit: pass.score >= entrant.least_hit,
        })
    }
}

kernel!("pack", fill(work: Fill) {
    if grid_thread() < work.count {
        work.words.set(grid_thread(), work.value);
    }
});

kernel!("pack", deal_passes(work: Contest) {
    let (mut index, count) = (grid_thread(), work.passes.count.get(0));
    while index < count {
        if let Some(entry) = work.entry(work.passes.list.get(index)) {
            atomic_max(entry.standing.at(entry.pile), entry.score);
            if entry.is_hit {
                atomic_max(entry.standing.at(Contest::BEST_HIT), entry.score);
            }
        }
        index += work.threads;
    }
});

// Bisects for the highest score that enough piles reach.
kernel!("pack", find_bars(work: Contest) {
    if grid_thread() >= work.owners {
        return;
    }
    let standing = work.standings.at(grid_thread() * (Contest::FIRST_PILE + work.piles));
    let piles = standing.at(Contest::FIRST_PILE);
    let (mut bar, mut most, mut filled) = (i32::MAX, i32::MIN, 0);
    for pile in 0..work.piles {
        let score = piles.get(pile);
        if score > i32::MIN {
            (bar, most, filled) = (bar.min(score), most.max(score), filled + 1);
        }
    }
    if filled < work.places {
        return;
    }
    while bar < most {
        let middle = most - (most.wrapping_sub(bar) as u32 / 2) as i32;
        let mut reaching = 0;
        for pile in 0..work.piles {
            reaching += u32::from(piles.get(pile) >= middle);
        }
        if reaching >= work.places { bar = middle } else { most = middle - 1 }
    }
    standing.set(Contest::BAR, bar);
});

kernel!("pack", keep_passes(work: Contest) {
    let (mut index, count) = (grid_thread(), work.passes.count.get(0));
    while index < count {
        let pass = work.passes.list.get(index);
        let stays = work.entry(pass).is_none_or(|Entry { standing, score, is_hit, .. }| {
            score >= standing.get(Contest::BAR)
                || (is_hit && score >= standing.get(Contest::BEST_HIT))
        });
        if stays {
            work.kept.push(pass);
        }
        index += work.threads;
    }
});
