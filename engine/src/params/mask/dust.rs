//! Symmetric DUST, after Morgulis, Gertz, Schäffer and Agarwala, "A fast and symmetric DUST
//! implementation to mask low-complexity DNA sequences", with the settings of NCBI's `dustmasker`.
//!
//! A stretch of n overlapping triplets scores its pairs of equal triplets over n - 1. It is masked
//! if it fits a window, scores above the level, and has no part that scores higher.

use std::ops::Range;

/// The triplets in a window of 64 bases.
const WINDOW: usize = 62;
const LEVEL: usize = 2;

#[derive(Clone, Copy)]
struct Score {
    pairs: usize,
    /// One less than the triplets.
    steps: usize,
}

impl Score {
    const LEVEL: Self = Self { pairs: LEVEL, steps: 1 };

    fn beats(self, other: Self) -> bool {
        self.pairs * other.steps > other.pairs * self.steps
    }
}

/// The triplets of a stretch, by kind.
struct Counts {
    of_kind: [usize; 64],
    pairs: usize,
}

impl Counts {
    fn new() -> Self {
        Self { of_kind: [0; 64], pairs: 0 }
    }

    fn add(&mut self, triplet: u8) {
        self.pairs += self.of_kind[usize::from(triplet)];
        self.of_kind[usize::from(triplet)] += 1;
    }

    fn remove(&mut self, triplet: u8) {
        self.of_kind[usize::from(triplet)] -= 1;
        self.pairs -= self.of_kind[usize::from(triplet)];
    }
}

fn base(letter: u8) -> Option<u8> {
    match letter.to_ascii_uppercase() {
        b'A' => Some(0),
        b'C' => Some(1),
        b'G' => Some(2),
        b'T' | b'U' => Some(3),
        _ => None,
    }
}

/// No stretch crosses a letter outside ACGTU.
pub(super) fn find(letters: &[u8]) -> Vec<Range<usize>> {
    let (mut masked, mut offset) = (Vec::new(), 0);
    for run in letters.split(|&letter| base(letter).is_none()) {
        let triplets = run.iter().filter_map(|&letter| base(letter)).scan(0, |triplet, base| {
            *triplet = (*triplet << 2 | base) & 63;
            Some(*triplet)
        });
        add_stretches(&triplets.skip(2).collect::<Vec<_>>(), offset, &mut masked);
        offset += run.len() + 1;
    }
    masked
}

fn add_stretches(triplets: &[u8], offset: usize, masked: &mut Vec<Range<usize>>) {
    // For each start in the window, the best score so far of a stretch from there, or the level.
    let mut best_from = [Score::LEVEL; WINDOW];
    // The window's longest end in which no triplet is frequent enough to pass the level.
    let (mut window, mut plain, mut plain_start) = (Counts::new(), Counts::new(), 0);
    for (last, &triplet) in triplets.iter().enumerate() {
        let first = (last + 1).saturating_sub(WINDOW);
        if first > 0 {
            window.remove(triplets[first - 1]);
        }
        window.add(triplet);
        plain.add(triplet);
        while plain_start < first || plain.of_kind[usize::from(triplet)] > 2 * LEVEL {
            plain.remove(triplets[plain_start]);
            plain_start += 1;
        }
        best_from[last % WINDOW] = Score::LEVEL;
        if window.pairs <= LEVEL * (last + 1 - plain_start) {
            continue;
        }

        let (mut counts, mut best_part, mut longest) = (Counts::new(), Score::LEVEL, None);
        for start in (first..=last).rev() {
            counts.add(triplets[start]);
            let score = Score { pairs: counts.pairs, steps: last - start };
            let shorter = &mut best_from[start % WINDOW];
            if shorter.beats(best_part) {
                best_part = *shorter;
            }
            if score.beats(Score::LEVEL) && !best_part.beats(score) {
                (best_part, *shorter, longest) = (score, score, Some(start));
            }
        }
        if let Some(start) = longest {
            let (start, end) = (offset + start, offset + last + 3);
            match masked.last_mut().filter(|before| before.end >= start) {
                Some(before) => *before = before.start.min(start)..end,
                None => masked.push(start..end),
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng, rngs::SmallRng, seq::IndexedRandom};

    use super::*;

    /// The definition, tried on every stretch.
    fn by_definition(letters: &[u8]) -> Vec<bool> {
        let (mut masked, mut best_shorter) = (vec![false; letters.len()], vec![0.0; letters.len()]);
        for len in 4..=letters.len().min(WINDOW + 2) {
            for (start, stretch) in letters.windows(len).enumerate() {
                let mut triplets: Vec<_> = stretch.windows(3).collect();
                triplets.sort();
                let runs = triplets.chunk_by(|a, b| a == b);
                let pairs: usize = runs.map(|run| run.len() * (run.len() - 1) / 2).sum();
                let score = pairs as f64 / (len - 3) as f64;
                let best_part = f64::max(best_shorter[start], best_shorter[start + 1]);
                if score > LEVEL as f64 && score >= best_part && !stretch.contains(&b'N') {
                    masked[start..start + len].fill(true);
                }
                best_shorter[start] = best_part.max(score);
            }
        }
        masked
    }

    #[test]
    fn it_masks_what_the_definition_does() {
        let (mut rng, mut counts) = (SmallRng::seed_from_u64(1), [0, 0]);
        for _ in 0..40 {
            let mut letters = Vec::new();
            while letters.len() < 200 {
                let (period, copies) = (rng.random_range(1..9), rng.random_range(1..7));
                let unit: Vec<u8> =
                    (0..period).map(|_| *b"AACGT".choose(&mut rng).unwrap()).collect();
                letters.extend(unit.repeat(copies));
            }
            letters[rng.random_range(0..200)] = b'N';
            let mut masked = vec![false; letters.len()];
            find(&letters).into_iter().for_each(|stretch| masked[stretch].fill(true));
            assert_eq!(masked, by_definition(&letters), "{}", letters.escape_ascii());
            masked.into_iter().for_each(|is_masked| counts[usize::from(is_masked)] += 1);
        }
        assert!(counts.iter().all(|&count| count > 1000), "{counts:?}");
    }
}
