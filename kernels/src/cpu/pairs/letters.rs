//! The letters of a bundle, turned into substitution scores.

use std::{array, vec, vec::Vec};

use super::{Costs, Member, codes_in};
use crate::{
    CODES,
    cpu::{
        simd::{MAX_LANES, Score, Vector},
        sweep::layout::{TILE, transposed_tile},
    },
};

/// Letters of a sequence that are turned into lanes at a time.
const CHUNK: usize = 64;

/// A code for each lane, at each of so many places in their sequences.
type Chunk = [[u8; MAX_LANES]; CHUNK];
/// Picks a member's query or its target.
type Side = for<'a> fn(&Member<'a>) -> &'a [u8];

/// The substitution scores of one column. Those of bases cost less to compute than to store.
#[derive(Clone, Copy)]
pub(super) enum Scores<'a, V> {
    Given(&'a [V]),
    Bases { queries: &'a [V], targets: V, matched: V, mismatch: V, zero: V },
}

impl<'a, V: Vector> Scores<'a, V> {
    /// For each row, what [`of`](Self::of) takes.
    #[inline(always)]
    pub fn rows(&self) -> &'a [V] {
        match *self {
            Self::Given(rows) | Self::Bases { queries: rows, .. } => rows,
        }
    }

    #[inline(always)]
    pub fn of(&self, row: V) -> V {
        match *self {
            Self::Given(_) => row,
            Self::Bases { targets, matched, mismatch, zero, .. } => {
                V::select(row.and(targets).eq(zero), mismatch, matched)
            }
        }
    }
}

/// Gives the substitution scores of each column in turn.
pub(super) struct Letters<'a, V: Vector> {
    /// The longest query.
    pub query: &'a [u8],
    scorer: Scorer<V>,
    /// The targets' codes in the current chunk, a column after another.
    chunk: Chunk,
    /// For each row, the bases of the queries or the scores from the table.
    rows: Vec<V>,
}

enum Scorer<V: Vector> {
    Bases {
        matched: V,
        mismatch: V,
    },
    /// The table's row for each letter of the shared query, and that row's scores in this column.
    Table {
        rows: Vec<(usize, [V::Score; CODES])>,
        scores: Vec<V>,
    },
}

impl<'a, V: Vector> Letters<'a, V> {
    #[inline(always)]
    pub fn new(isa: V::Isa, costs: &Costs<'_>, members: &[Member<'a>]) -> Self {
        let queries = members.iter().map(|member| member.query);
        let query = queries.max_by_key(|query| query.len()).unwrap_or_default();
        let mut rows = vec![V::all(isa, 0); query.len()];
        let mut chunk = [[0; MAX_LANES]; CHUNK];
        let scorer = if let Some((matched, mismatch)) = costs.bases {
            for (start, vectors) in (0..).step_by(CHUNK).zip(rows.chunks_mut(CHUNK)) {
                interleave(members, |member| member.query, start, &mut chunk);
                for (vector, codes) in vectors.iter_mut().zip(&chunk) {
                    *vector = widened(isa, codes);
                }
            }
            let (matched, mismatch) = (V::all(isa, matched), V::all(isa, mismatch));
            Scorer::Bases { matched, mismatch }
        } else {
            let row = |code: usize| (code, costs.table[code].map(V::Score::clamped));
            let rows = codes_in(query).map(row).collect();
            Scorer::Table { rows, scores: vec![V::all(isa, 0); CODES] }
        };
        Self { query, scorer, chunk, rows }
    }

    #[inline(always)]
    pub fn column(&mut self, isa: V::Isa, running: &[Member<'_>], column: usize) -> Scores<'_, V> {
        if column.is_multiple_of(CHUNK) {
            interleave(running, |member| member.target, column, &mut self.chunk);
        }
        let codes = &self.chunk[column % CHUNK];
        match &mut self.scorer {
            &mut Scorer::Bases { matched, mismatch } => {
                let (targets, zero) = (widened::<V>(isa, codes), V::all(isa, 0));
                Scores::Bases { queries: &self.rows, targets, matched, mismatch, zero }
            }
            Scorer::Table { rows, scores } => {
                for (code, row) in rows {
                    scores[*code] = V::lookup(isa, row, codes);
                }
                for (score, &code) in self.rows.iter_mut().zip(self.query) {
                    *score = scores[usize::from(code) % CODES];
                }
                Scores::Given(&self.rows)
            }
        }
    }
}

/// Writes [`CHUNK`] letters of each sequence down a lane, from `start` on, and 0 past its end.
fn interleave(members: &[Member<'_>], side: Side, start: usize, chunk: &mut Chunk) {
    for (first, members) in (0..).step_by(TILE).zip(members.chunks(TILE)) {
        let mut letters = [[0; CHUNK]; TILE];
        for (letters, member) in letters.iter_mut().zip(members) {
            let rest = side(member).get(start..).unwrap_or_default();
            match rest.first_chunk() {
                Some(whole) => *letters = *whole,
                None => letters[..rest.len()].copy_from_slice(rest),
            }
        }
        for (place, rows) in chunk.chunks_exact_mut(TILE).enumerate() {
            let tile = transposed_tile(array::from_fn(|lane| letters[lane].as_chunks().0[place]));
            for (row, codes) in rows.iter_mut().zip(&tile) {
                row[first..][..TILE].copy_from_slice(codes);
            }
        }
    }
}

#[inline(always)]
fn widened<V: Vector>(isa: V::Isa, codes: &[u8; MAX_LANES]) -> V {
    let mut scores = [V::Score::default(); MAX_LANES];
    for (score, &code) in scores.iter_mut().zip(&codes[..V::LANES]) {
        *score = V::Score::clamped((code as i8).into());
    }
    V::load(isa, &scores)
}
