//! What work costs, in the time that one matrix cell takes on a CPU.
//!
//! Slices are cut, queued and merged by this estimate. The `cells` that a summary reports count
//! the matrices alone, and a million pairs of single letters have few.

/// Setting out on a pair, and looking at its score.
const PAIR: u64 = 128;
/// Reading, encoding and transposing a letter.
const LETTER: u64 = 32;

/// The size of one side of a job. Each strand of a query counts.
#[derive(Clone, Copy, Debug, Default)]
pub struct Size {
    /// Its records.
    pub records: u64,
    /// The letters of them all.
    pub letters: u64,
}

impl Size {
    /// Of one record.
    pub fn of(letters: usize) -> Self {
        Self { records: 1, letters: letters as u64 }
    }

    /// Of so many copies of it.
    pub fn times(self, copies: usize) -> Self {
        Self { records: self.records * copies as u64, letters: self.letters * copies as u64 }
    }

    /// The cells of its records against all of the other side's.
    pub fn cells(self, other: Self) -> u64 {
        self.letters.saturating_mul(other.letters)
    }

    /// What it costs to take in its records, and to score them against all of the other side's.
    pub fn cost(self, other: Self) -> u64 {
        let pairs = self.records.saturating_mul(other.records).saturating_mul(PAIR);
        self.cells(other).saturating_add(pairs).saturating_add(self.letters.saturating_mul(LETTER))
    }
}
