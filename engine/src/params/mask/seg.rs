//! SEG, after Wootton and Federhen, "Statistics of local complexity in amino acid sequences and
//! sequence databases", with the settings of NCBI's `segmasker`.
//!
//! A window of low entropy starts a segment, which grows over its neighbours of nearly as low
//! entropy. The segment is then trimmed to the stretch whose composition is least likely.

use std::{array, ops::Range, sync::LazyLock};

use libm::{lgamma, log, log2};

const AMINO_ACIDS: &[u8; 20] = b"ACDEFGHIKLMNPQRSTVWY";
const WINDOW: usize = 12;
/// Entropies in bits: at most the first starts a segment, and at most the second extends it.
const TRIGGER: f64 = 2.2;
const EXTENSION: f64 = 2.5;
/// A window with more letters that are none of the twenty is in no segment.
const MOST_UNKNOWN: usize = 2;
/// Trimming takes off fewer letters than this.
const TRIM_LIMIT: usize = 50;
/// Logarithms are summed as multiples of this, so that no sum depends on its order.
const UNIT: f64 = 1e-6;

fn in_units(logarithm: f64) -> i64 {
    (logarithm / UNIT).round() as i64
}

/// Each byte's place in [`AMINO_ACIDS`], or the place after them.
static KINDS: LazyLock<[u8; 256]> = LazyLock::new(|| {
    let kind = |byte: u8| AMINO_ACIDS.iter().position(|&own| own == byte.to_ascii_uppercase());
    array::from_fn(|byte| kind(byte as u8).unwrap_or(AMINO_ACIDS.len()) as u8)
});

fn ln_factorial(n: usize) -> i64 {
    fn work_out(n: usize) -> i64 {
        in_units(lgamma(n as f64 + 1.0))
    }
    static SMALL: LazyLock<[i64; 1024]> = LazyLock::new(|| array::from_fn(work_out));
    SMALL.get(n).copied().unwrap_or_else(|| work_out(n))
}

/// How often each kind occurs.
#[derive(Clone, Copy)]
struct Counts([usize; AMINO_ACIDS.len() + 1]);

impl Counts {
    fn of(kinds: &[u8]) -> Self {
        let mut counts = Self([0; _]);
        kinds.iter().for_each(|&kind| counts.0[usize::from(kind)] += 1);
        counts
    }

    /// The logarithm of the chance that `len` random letters have these counts, of whatever kinds:
    /// the orders of the letters, times the ways to give kinds to the counts, over 20^len.
    fn ln_probability(&self, len: usize) -> i64 {
        let mut counts: [usize; AMINO_ACIDS.len()] = array::from_fn(|kind| self.0[kind]);
        counts.sort_unstable();
        let orders = ln_factorial(len) - counts.iter().map(|&n| ln_factorial(n)).sum::<i64>();
        let alike = counts.chunk_by(|a, b| a == b).map(|equal| ln_factorial(equal.len()));
        let ways = ln_factorial(counts.len()) - alike.sum::<i64>();
        orders + ways - in_units(len as f64 * log(counts.len() as f64))
    }
}

pub(super) fn find(letters: &[u8]) -> Vec<Range<usize>> {
    let table = &*KINDS;
    let kinds: Vec<u8> = letters.iter().map(|&letter| table[usize::from(letter)]).collect();
    let mut segments = Vec::new();
    add_segments(&kinds, 0, &mut segments);
    segments
}

/// Adds the segments of some letters that start at `offset`.
fn add_segments(kinds: &[u8], offset: usize, segments: &mut Vec<Range<usize>>) {
    let entropies = entropies(kinds);
    let mut next = 0;
    while let Some(trigger) = (next..entropies.len()).find(|&at| entropies[at] <= TRIGGER) {
        let extends = |&at: &usize| entropies[at] <= EXTENSION;
        let first = (next..trigger).rev().take_while(extends).last().unwrap_or(trigger);
        let last = (trigger..entropies.len()).take_while(extends).last().unwrap_or(trigger);
        let kept = least_likely(&kinds[first..last + WINDOW]);
        let (start, end) = (first + kept.start, first + kept.end);
        if trigger + WINDOW <= start {
            // What was trimmed off holds the trigger, and so a segment of its own.
            add_segments(&kinds[first..start], offset + first, segments);
        }
        segments.push(offset + start..offset + end);
        next = end.min(last + 1);
    }
}

/// The entropy of each window, by its start.
fn entropies(kinds: &[u8]) -> Vec<f64> {
    /// `n * log2(n)` for each count that a window can have.
    static TERMS: LazyLock<[i64; WINDOW + 1]> =
        LazyLock::new(|| array::from_fn(|n| in_units(n as f64 * log2(n.max(1) as f64))));
    let (terms, mut counts, mut sum) = (&*TERMS, Counts::of(&[]).0, 0);
    let mut entropies = Vec::with_capacity(kinds.len());
    for (at, &kind) in kinds.iter().enumerate() {
        let count = &mut counts[usize::from(kind)];
        sum += terms[*count + 1] - terms[*count];
        *count += 1;
        let Some(start) = (at + 1).checked_sub(WINDOW) else { continue };
        let unknown = counts[AMINO_ACIDS.len()];
        let known = WINDOW - unknown;
        let bits = (terms[known] - (sum - terms[unknown])) as f64 * UNIT;
        entropies.push(if unknown > MOST_UNKNOWN { f64::INFINITY } else { bits / known as f64 });
        let count = &mut counts[usize::from(kinds[start])];
        sum -= terms[*count] - terms[*count - 1];
        *count -= 1;
    }
    entropies
}

/// Of equally unlikely stretches, the longest and then the first.
fn least_likely(kinds: &[u8]) -> Range<usize> {
    let (mut least, mut kept, mut prefix) = (i64::MAX, 0..kinds.len(), Counts::of(kinds));
    for len in (2..=kinds.len()).rev().take(TRIM_LIMIT) {
        let mut counts = prefix;
        for start in 0..=kinds.len() - len {
            let probability = counts.ln_probability(len);
            if probability < least {
                (least, kept) = (probability, start..start + len);
            }
            if let Some(&entering) = kinds.get(start + len) {
                counts.0[usize::from(entering)] += 1;
                counts.0[usize::from(kinds[start])] -= 1;
            }
        }
        prefix.0[usize::from(kinds[len - 1])] -= 1;
    }
    kept
}
