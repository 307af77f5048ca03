//! The scores that stand-ins give. They are true, as the host checks them, and come from the CPU's
//! kernel. Each is worked out once, so a large job made of repeated sequences is cheap.

use std::collections::HashMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};

use swsieve_kernels::cpu::simd::Simd;
use swsieve_kernels::cpu::sweep::{Mode, Rows, Sweep, Width};
use swsieve_kernels::cuda::abi::{NEVER, WARP};
use swsieve_kernels::{CODES, Table};

/// A pair with more cells is not worked out. It scores [`NEVER`].
const MOST_CELLS: usize = 1 << 28;
const UNKNOWN: i32 = i32::MIN;

pub struct Scoring {
    pub table: Table,
    pub open: i32,
    pub extend: i32,
    pub mode: Mode,
}

/// A sequence that has been seen.
#[derive(Clone, Copy)]
pub struct Target {
    number: u32,
    pub len: u32,
}

/// Its maps are keyed by [`fingerprint`].
#[derive(Default)]
pub struct Scores {
    letters: Vec<u8>,
    /// Of each target, by its number.
    starts: Vec<usize>,
    targets: HashMap<u64, Target>,
    bundles: HashMap<u64, [Target; WARP as usize]>,
    /// For a scoring and a query, each target's score.
    known: HashMap<u64, Vec<i32>>,
}

fn fingerprint(value: impl Hash) -> u64 {
    BuildHasherDefault::<DefaultHasher>::default().hash_one(value)
}

impl Scoring {
    /// `score(query code, target code)` is asked for target codes below `target_codes`.
    pub fn table(target_codes: usize, score: impl Fn(usize, usize) -> i32) -> Table {
        // The last code is no letter's. The CPU's kernel pads with it, and it must gain nothing.
        let is_letter = |query, target| query < CODES - 1 && target < target_codes.min(CODES - 1);
        let entry = |query, target| if is_letter(query, target) { score(query, target) } else { 0 };
        std::array::from_fn(|query| std::array::from_fn(|target| entry(query, target)))
    }
}

impl Scores {
    pub fn target(&mut self, codes: &[u8]) -> Target {
        *self.targets.entry(fingerprint(codes)).or_insert_with(|| {
            self.starts.push(self.letters.len());
            self.letters.extend(codes);
            Target { number: self.starts.len() as u32 - 1, len: codes.len() as u32 }
        })
    }

    /// The targets in a bundle's columns.
    pub fn bundle(&mut self, columns: &[u8], lens: &[u32]) -> [Target; WARP as usize] {
        let key = fingerprint((columns, lens));
        if !self.bundles.contains_key(&key) {
            let targets = std::array::from_fn(|lane| {
                let codes = columns.iter().skip(lane).step_by(WARP as usize);
                self.target(&codes.take(lens[lane] as usize).copied().collect::<Vec<_>>())
            });
            self.bundles.insert(key, targets);
        }
        self.bundles[&key]
    }

    /// The query's score against each target. None of them is empty.
    pub fn of(&mut self, scoring: &Scoring, query: &[u8], targets: &[Target]) -> Vec<i32> {
        let Scoring { table, open, extend, mode } = scoring;
        let known = self.known.entry(fingerprint((table, open, extend, *mode as u8, query)));
        let known = known.or_default();
        known.resize(self.starts.len(), UNKNOWN);
        let mut waiting = Vec::new();
        for target in targets {
            if known[target.number as usize] == UNKNOWN {
                known[target.number as usize] = NEVER;
                waiting
                    .extend((query.len() * target.len as usize <= MOST_CELLS).then_some(*target));
            }
        }

        let entries = || table.as_flattened().iter().copied();
        for width in Width::ALL {
            let Some(longest) = waiting.iter().map(|target| target.len).max() else { break };
            let sweep = Sweep {
                simd: Simd::best(),
                width,
                table,
                extremes: (entries().fold(0, i32::min), entries().fold(0, i32::max)),
                gap_open: *open,
                gap_extend: *extend,
                merged: false,
                mode: *mode,
                strip_rows: 4096,
                interrupt: &Default::default,
            };
            if width != Width::Bits32 && !sweep.holds(query.len(), longest as usize) {
                continue;
            }
            let letters = |target: &Target| {
                &self.letters[self.starts[target.number as usize]..][..target.len as usize]
            };
            let layout = sweep.lay_out(&waiting.iter().map(letters).collect::<Vec<_>>());
            // These modes report no score below 1.
            let has_floor = matches!(mode, Mode::Local | Mode::Overlap);
            let rows = Rows { codes: query, threshold: if has_floor { 1 } else { NEVER } };
            waiting.iter().for_each(|target| known[target.number as usize] = 0);
            let mut overflowed = Vec::new();
            sweep.run(&layout, &[rows], &mut |_, place, score| match score {
                Some(score) => known[waiting[place].number as usize] = score,
                None => overflowed.push(waiting[place]),
            });
            waiting = overflowed;
        }
        targets.iter().map(|target| known[target.number as usize]).collect()
    }
}
