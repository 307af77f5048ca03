//! Direction bits: four a cell, which tell traceback where each score came from.
//!
//! Each is a comparison of two vectors, kept as one bit a lane. Scores of `[4 7 2]`, where diagonal
//! steps give `[4 1 2]`, set the bits `1 0 1` of `diagonal`.

use std::vec::Vec;

use super::{Row, cell, letters::Scores};
use crate::{cell::wordwise::Gaps, cpu::simd::Vector};

const FIELDS: usize = 4;

/// Where one cell's scores came from.
#[derive(Clone, Copy, Debug)]
pub struct Step {
    /// A diagonal step gives its score.
    pub diagonal: bool,
    /// An insertion gives its score.
    pub insertion: bool,
    /// The insertion that leaves it downward cannot have opened here.
    pub insertion_passes: bool,
    /// The deletion that leaves it to the right cannot have opened here.
    pub deletion_passes: bool,
}

/// The steps of a matrix, as a mask for each field of [`Step`] and each vector of cells.
#[derive(Default)]
pub struct Steps {
    masks: Vec<u8>,
    /// Bytes in a mask.
    width: usize,
    /// Vectors in a column.
    height: usize,
}

impl Steps {
    /// The step of a cell, counted from 0. Rows past the end of `lane` run on in the next lane, as
    /// those of a tile do.
    #[inline]
    pub fn at(&self, lane: usize, row: usize, column: usize) -> Step {
        let (lane, row) = self.place(lane, row);
        let field = |field| self.bit(lane, row, column, field);
        Step {
            diagonal: field(0),
            insertion: field(1),
            insertion_passes: field(2),
            deletion_passes: field(3),
        }
    }

    /// How many diagonal steps lead back from a cell without a break.
    #[inline]
    pub fn diagonal_run(&self, lane: usize, row: usize, column: usize) -> usize {
        let ((mut lane, mut place), most) = (self.place(lane, row), row.min(column) + 1);
        for length in 0..most {
            if !self.bit(lane, place, column - length, 0) {
                return length;
            }
            if place == 0 {
                (lane, place) = (lane.wrapping_sub(1), self.height);
            }
            place -= 1;
        }
        most
    }

    #[inline]
    fn place(&self, lane: usize, row: usize) -> (usize, usize) {
        if row < self.height { (lane, row) } else { (row / self.height, row % self.height) }
    }

    #[inline]
    fn bit(&self, lane: usize, row: usize, column: usize, field: usize) -> bool {
        let mask = (column * self.height + row) * FIELDS + field;
        self.masks[mask * self.width + lane / 8] >> (lane % 8) & 1 != 0
    }

    /// Makes room for a matrix. What an earlier one left is overwritten, not cleared.
    pub(super) fn reshape<V: Vector>(&mut self, height: usize, columns: usize) {
        (self.height, self.width) = (height, V::LANES.div_ceil(8));
        let size = height * columns * FIELDS * self.width;
        if self.masks.len() < size {
            self.masks.resize(size, 0);
        }
    }

    /// Moves `rows` on to `column`, and records its steps.
    #[inline(always)]
    pub(super) fn record<V: Vector>(
        &mut self,
        column: usize,
        gaps: Gaps<V>,
        rows: &mut [Row<V>],
        scores: Scores<'_, V>,
        (mut diagonal, mut insertion): (V, V),
    ) {
        let width = V::LANES.div_ceil(8);
        let masks = &mut self.masks[column * self.height * FIELDS * width..];
        let cells = rows.iter_mut().zip(scores.rows()).zip(masks.chunks_exact_mut(FIELDS * width));
        for ((row, &letters), masks) in cells {
            let substitution = scores.of(letters);
            let next = cell(&gaps, diagonal, substitution, insertion, row.deletion);
            let stepped = diagonal.add(substitution);
            let opened = stepped.max(row.deletion).sub(gaps.open);
            let fields = [
                V::bits(next.score.eq(stepped)),
                V::bits(next.score.eq(insertion)),
                V::bits(insertion.gt(opened)),
                V::bits(row.deletion.gt(opened)),
            ];
            for (field, bits) in fields.into_iter().enumerate() {
                masks[field * width..][..width].copy_from_slice(&bits.to_le_bytes()[..width]);
            }
            (diagonal, insertion) = (row.score, next.insertion);
            *row = Row { score: next.score, deletion: next.deletion };
        }
    }
}
