//! Finds the grams of one probe that may have enough others on nearby diagonals, without sorting all.
//!
//! A gram at row r that occurs at place p lies on the diagonal p - r. Those of one alignment stay within
//! its slack, while chance scatters the rest. So grams are only counted by *stripe* of diagonals, and
//! those of full stripes alone are sorted. Of the diagonals 17, 1000, 1001, 1003 and 5230, three pass.

use std::ops::Range;

use super::{checker::Seed, index::OVERREAD, pieces::Word};

const MOST_STRIPES: usize = 1 << u16::BITS;

/// For each stripe, between two places that stay empty.
struct Tallies {
    grams: [u8; MOST_STRIPES + 2],
    is_crowded: [bool; MOST_STRIPES + 2],
}

impl Tallies {
    fn new() -> Box<Self> {
        Box::new(Self { grams: [0; _], is_crowded: [false; _] })
    }
}

#[derive(Default)]
pub(super) struct Crowds {
    /// Each gram's diagonal, raised by `len` so that none is negative, and its row.
    diagonals: Vec<u32>,
    rows: Vec<u32>,
    count: usize,
    len: u32,
    /// Each gram's stripe of diagonals. Stripes far apart share a number.
    stripes: Vec<u16>,
    tallies: Option<Box<Tallies>>,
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
        let count = (8 * self.count).next_power_of_two().min(MOST_STRIPES);
        self.stripes.clear();
        self.stripes.extend(
            diagonals
                .iter()
                .map(|diagonal| (diagonal >> shift.min(31)) as u16 & (count - 1) as u16),
        );
        let Tallies { grams, is_crowded } = &mut **self.tallies.get_or_insert_with(Tallies::new);
        grams[..count + 2].fill(0);
        is_crowded[..count + 2].fill(false);
        // The last gram of a crowd to be counted sees all of it, and before a tally can overflow.
        let (least, mut has_crowd) = (least.min(u8::MAX.into()) as u32, false);
        for before in self.stripes.iter().map(|&stripe| usize::from(stripe)) {
            let own = u32::from(grams[before + 1]) + 1;
            grams[before + 1] = own as u8;
            if own + u32::from(grams[before].max(grams[before + 2])) >= least {
                is_crowded[before..before + 3].fill(true);
                has_crowd = true;
            }
        }
        // The first stripe and the last are neighbours too.
        (is_crowded[1], is_crowded[count]) = (true, true);
        self.seeds.clear();
        if !has_crowd && u32::from(grams[1]) + u32::from(grams[count]) < least {
            return &[];
        }
        self.crowded.clear();
        for (at, &stripe) in self.stripes.iter().enumerate() {
            if is_crowded[usize::from(stripe) + 1] {
                self.crowded.push(u64::from(diagonals[at]) << 32 | u64::from(self.rows[at]));
            }
        }
        self.crowded.sort_unstable();
        let seed = |&key: &u64| seed(key as u32, (key >> 32) as u32 + key as u32 - self.len);
        self.seeds.extend(self.crowded.iter().map(seed));
        &self.seeds
    }
}
