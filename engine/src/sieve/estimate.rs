//! How large the neighbourhood of a piece of average letters is. It serves only to choose a plan.

use swsieve_kernels::cpu::words::LONGEST_WORD;

use super::letters::Letters;

/// Budgets are counted in at most so many steps,
const LEVELS: usize = 32;
/// and paths up to so far from their first diagonal.
const DRIFT: usize = 3;

/// All that a neighbourhood's size depends on.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Piece {
    pub rows: usize,
    pub budget: i32,
    pub clips_start: bool,
    pub clips_end: bool,
}

/// For each number of letters, the paths that have spelt so many,
#[derive(Clone, Copy)]
pub(super) struct Neighbourhood {
    reaching: [f64; LONGEST_WORD + 1],
    /// and those among them that have come to the piece's end.
    ending: [f64; LONGEST_WORD + 1],
}

/// What a probe's words of one length come to.
#[derive(Clone, Copy, Default)]
pub(super) struct Words {
    /// With those that end early counted once,
    pub paths: f64,
    /// and once for each way to go on.
    pub entries: f64,
    /// How many of them a target letter starts, by chance.
    pub rate: f64,
}

impl Neighbourhood {
    pub fn new(letters: &Letters, piece: Piece) -> Self {
        let unit = f64::from(piece.budget.max(LEVELS as i32)) / LEVELS as f64;
        let level = |loss: f64| (loss / unit + 0.5) as usize;
        let common = letters.common.len().max(1) as f64;
        let mut pairings = [0.0; LEVELS + 1];
        for (_, loss) in letters.common.iter().flat_map(|&code| letters.choices(code)) {
            if *loss <= piece.budget {
                pairings[level(f64::from(*loss))] += 1.0 / common;
            }
        }
        let clip = letters.common.iter().map(|&code| f64::from(letters.clipped(code))).sum::<f64>()
            / common;
        let (open, extend) = (f64::from(letters.losses.open), f64::from(letters.losses.extend));
        let budget = level(f64::from(piece.budget));

        let reach = pairings.iter().rposition(|&ways| ways > 0.0).map_or(0, |last| last + 1);

        // By letters spelt, by rows less letters, and by loss.
        let mut paths = [[[0.0; LEVELS + 1]; 2 * DRIFT + 1]; LONGEST_WORD + 1 + DRIFT];
        let starts = (0..=if piece.clips_start { DRIFT } else { 0 })
            .map(|rows| (rows, level(rows as f64 * clip)));
        starts
            .filter(|start| start.1 <= budget)
            .for_each(|(rows, lost)| paths[0][DRIFT + rows][lost] = 1.0);
        let mut size = Self { reaching: [0.0; _], ending: [0.0; _] };
        for spelt in 0..=letters.longest_word() {
            for (ahead, lost) in
                (0..=2 * DRIFT).flat_map(|ahead| (0..=budget).map(move |lost| (ahead, lost)))
            {
                let count = paths[spelt][ahead][lost];
                if count == 0.0 {
                    continue;
                }
                size.reaching[spelt] += count;
                let rest = (piece.rows + DRIFT).saturating_sub(spelt + ahead);
                if rest == 0 || (piece.clips_end && lost + level(rest as f64 * clip) <= budget) {
                    size.ending[spelt] += count;
                    continue;
                }
                for (next, ways) in
                    paths[spelt + 1][ahead][lost..=budget].iter_mut().zip(&pairings[..reach])
                {
                    *next += count * ways;
                }
                // Without an opening, a long gap is so many short ones.
                for gap in 1..=if open > 0.0 { DRIFT } else { 1 } {
                    let deleted = lost + level(open + gap as f64 * extend).max(1);
                    if deleted <= budget && ahead >= gap {
                        paths[spelt + gap][ahead - gap][deleted] +=
                            count * (common - 1.0).powi(gap as i32);
                    }
                    let inserted = lost + level(open + gap as f64 * (extend + clip)).max(1);
                    if inserted <= budget && ahead + gap <= 2 * DRIFT {
                        paths[spelt][ahead + gap][inserted] += count;
                    }
                }
            }
        }
        size
    }

    pub fn words(&self, alphabet: &Letters, letters: usize) -> Words {
        let mut words = Words::default();
        for spelt in 0..=letters {
            let paths = if spelt < letters { self.ending[spelt] } else { self.reaching[spelt] };
            words.paths += paths;
            words.entries += paths * f64::from(alphabet.count).powi((letters - spelt) as i32);
            words.rate += paths / alphabet.variety().powi(spelt as i32);
        }
        words
    }
}
