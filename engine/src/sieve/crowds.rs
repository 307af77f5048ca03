//! Finds the grams of one probe that may have enough others on nearby diagonals, without sorting all.

use std::ops::Range;

use super::{checker::Seed, index::OVERREAD, pieces::Word};

#[derive(Default)]
pub(super) struct Crowds {
    /// Each gram's diagonal, raised by `len` so that none is negative, and its row.
    diagonals: Vec<u32>,
    rows: Vec<u32>,
    count: usize,
    len: u32,
    /// Grams in each stripe of diagonals, and then whether it is near a crowd. Stripes far apart
    /// share a tally.
    tallies: Vec<u8>,
    crowded: Vec<u64>,
    seeds: Vec<Seed>,
}

impl Crowds {
    pub fn gather(
        &mut self,
        places: &[u32],
        words: &[Word],
        lists: &[Range<u32>],
        len: u32,
        count: usize,
    ) {
        (self.count, self.len) = (count, len);
        if self.diagonals.len() < count + OVERREAD {
            self.diagonals.resize(count + OVERREAD, 0);
            self.rows.resize(count + OVERREAD, 0);
        }
        let mut at = 0;
        for (word, list) in words.iter().zip(lists) {
            // The next list overwrites what is copied beyond this one.
            let (mut from, mut to) = (list.start as usize, at);
            at += list.len();
            loop {
                let some: [u32; OVERREAD] =
                    places[from..][..OVERREAD].try_into().unwrap_or_default();
                self.diagonals[to..][..OVERREAD]
                    .copy_from_slice(&some.map(|place| place + (len - word.row)));
                self.rows[to..][..OVERREAD].fill(word.row);
                (from, to) = (from + OVERREAD, to + OVERREAD);
                if to >= at {
                    break;
                }
            }
        }
    }

    /// In order of diagonal and place. Stripes are wider than the slack, so the grams of one
    /// alignment lie in two that are neighbours.
    pub fn find(&mut self, least: usize, slack: usize, seed: impl Fn(u32, u32) -> Seed) -> &[Seed] {
        let (diagonals, shift) =
            (&self.diagonals[..self.count], (slack + 1).next_power_of_two().ilog2());
        let stripes = (8 * self.count).next_power_of_two();
        let stripe = |diagonal: u32| (diagonal >> shift.min(31)) as usize & (stripes - 1);
        self.tallies.clear();
        self.tallies.resize(2 * stripes, 0);
        let (tallies, is_crowded) = self.tallies.split_at_mut(stripes);
        let (least, mut has_crowd) = (least.min(u8::MAX.into()), false);
        // The last gram of a crowd to be counted sees all of it.
        for &diagonal in diagonals {
            let own = stripe(diagonal);
            let [before, after] = [own.wrapping_sub(1), own + 1].map(|other| other & (stripes - 1));
            let tally = tallies[own].saturating_add(1);
            if usize::from(tally) + usize::from(tallies[before].max(tallies[after])) >= least {
                (is_crowded[before], is_crowded[own], is_crowded[after], has_crowd) =
                    (1, 1, 1, true);
            }
            tallies[own] = tally;
        }
        self.seeds.clear();
        if !has_crowd {
            return &[];
        }
        self.crowded.clear();
        for (&diagonal, &row) in diagonals.iter().zip(&self.rows) {
            if is_crowded[stripe(diagonal)] != 0 {
                self.crowded.push(u64::from(diagonal) << 32 | u64::from(row));
            }
        }
        self.crowded.sort_unstable();
        let seed = |&key: &u64| seed(key as u32, (key >> 32) as u32 + key as u32 - self.len);
        self.seeds.extend(self.crowded.iter().map(seed));
        &self.seeds
    }
}
