//! What is left of a read.

use std::ops::Range;

use swsieve_formats::{Batch, complement};

/// Consecutive letters of a batch's record, on one of its strands.
#[derive(Clone, Copy, Debug)]
pub struct Subread {
    pub record: usize,
    /// On the record as given.
    start: usize,
    end: usize,
    pub is_reversed: bool,
}

impl Subread {
    pub fn whole(batch: &Batch, record: usize) -> Self {
        Self { record, start: 0, end: batch.range(record).len(), is_reversed: false }
    }

    pub fn len(self) -> usize {
        self.end - self.start
    }

    /// On the record as given.
    pub fn range(self) -> Range<usize> {
        self.start..self.end
    }

    /// Its reverse complement.
    pub fn reversed(self) -> Self {
        Self { is_reversed: !self.is_reversed, ..self }
    }

    /// Its first so many letters, or all.
    pub fn first(self, letters: usize) -> Self {
        match letters.min(self.len()) {
            letters if self.is_reversed => Self { start: self.end - letters, ..self },
            letters => Self { end: self.start + letters, ..self },
        }
    }

    /// What follows its first so many letters.
    pub fn after(self, letters: usize) -> Self {
        self.reversed().first(self.len().saturating_sub(letters)).reversed()
    }

    /// Its letters, in `spare` if they are not in the batch.
    pub fn letters<'a>(self, batch: &'a Batch, spare: &'a mut Vec<u8>) -> &'a [u8] {
        let letters = &batch.letters()[batch.range(self.record)][self.range()];
        if !self.is_reversed {
            return letters;
        }
        spare.clear();
        spare.extend(letters.iter().rev().map(|&letter| complement(letter)));
        spare
    }
}
