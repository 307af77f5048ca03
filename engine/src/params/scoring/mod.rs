//! What a pair of letters and a gap score.

mod letters;
pub(crate) mod matrix;
mod resolve;

pub(crate) use letters::{Composition, Encoding};
use letters::{SYMBOLS, bases};
use matrix::Matrix;
use swsieve_kernels::{
    CODES, Table,
    cpu::{encode::symbol, simd::Simd},
};

/// Every score, and every sum on the way to one, stays within this of 0.
pub(crate) const SCORE_LIMIT: i64 = 1 << 29;

/// How the table came about, for kernels that can do better than to look it up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Substitution {
    /// A query code is a set of bases (A 1, C 2, G 4, T 8), a target code is one base or 0, and
    /// they match if they share a bit. `mismatch` is not positive.
    Bases { matched: i32, mismatch: i32 },
    /// A code is a letter. Built-in matrices have a name.
    Matrix { name: Option<&'static str> },
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Scoring {
    /// No letter has the code 31, and codes that no letter has score `lowest`.
    pub table: Table,
    pub substitution: Substitution,
    /// A gap of k letters costs `gap_open + k * gap_extend`.
    pub gap_open: i32,
    pub gap_extend: i32,
    pub dna: bool,
    /// The extremes of the table.
    pub highest: i32,
    pub lowest: i32,
    pub target_encoding: Encoding,
    query_encoding: Encoding,
    /// The highest score of each query code, or 0.
    row_best: [i32; CODES],
    /// The same for each target code.
    column_best: [i32; CODES],
    complement: [u8; CODES],
    /// Bit `code` is set if that code matches itself under a matrix.
    self_matching: u32,
}

impl Scoring {
    /// DNA, scored by match and mismatch.
    pub fn bases(matched: i32, mismatch: i32, gaps: (i32, i32), wildcards: bool) -> Self {
        let single = |letter| bases(letter).map(|set| if set.is_power_of_two() { set } else { 0 });
        let mut table = [[mismatch; CODES]; CODES];
        for (set, row) in table.iter_mut().enumerate().take(16) {
            for base in [1, 2, 4, 8].into_iter().filter(|base| set & base != 0) {
                row[base] = matched;
            }
        }
        let target_encoding = Encoding::new(single);
        Self {
            table,
            substitution: Substitution::Bases { matched, mismatch },
            gap_open: gaps.0,
            gap_extend: gaps.1,
            dna: true,
            highest: matched,
            lowest: mismatch,
            target_encoding,
            query_encoding: if wildcards { Encoding::new(bases) } else { target_encoding },
            row_best: row_best(&table),
            column_best: column_best(&table),
            complement: std::array::from_fn(|set| letters::complement(set as u8)),
            self_matching: 0,
        }
    }

    /// Each edit scores -1.
    pub fn edits(dna: bool, wildcards: bool) -> Self {
        if dna {
            return Self::bases(0, -1, (0, 1), wildcards);
        }
        let row =
            |query| SYMBOLS.map(|target| -i32::from(query != target || query == b'.')).to_vec();
        let matrix =
            Matrix { name: None, letters: SYMBOLS.to_vec(), rows: SYMBOLS.map(row).to_vec() };
        Self::matrix(&matrix, false, (0, 1), wildcards)
    }

    pub fn matrix(matrix: &Matrix, dna: bool, gaps: (i32, i32), wildcards: bool) -> Self {
        let canonical = |letter| if dna && letter == b'U' { b'T' } else { letter };
        let listed = |letter| match matrix.position(letter) {
            None if dna && letter == b'T' => matrix.position(b'U'),
            found => found,
        };
        // In a protein, N is asparagine.
        let stand_in = matrix.position(b'X').or(matrix.position(b'N').filter(|_| dna));
        let place =
            |letter| listed(letter).or(stand_in.filter(|_| !dna || bases(letter).is_some()));
        let barred = |letter| dna && !wildcards && !b"ACGT".contains(&letter);

        let lowest = matrix.rows.iter().flatten().copied().min().unwrap_or(0);
        let mut table = [[lowest; CODES]; CODES];
        let mut complement = std::array::from_fn(|code| code as u8);
        let mut self_matching = 0;
        for &query in SYMBOLS.iter().filter(|&&letter| !barred(letter)) {
            let code = usize::from(symbol(query));
            self_matching |= u32::from(query != b'.') << code;
            for &target in SYMBOLS.iter().filter(|&&letter| !barred(letter)) {
                if let (Some(row), Some(column)) = (place(query), place(target)) {
                    let cap = if query == b'.' || target == b'.' { 0 } else { i32::MAX };
                    table[code][usize::from(symbol(target))] = matrix.rows[row][column].min(cap);
                }
            }
            if let Some(set) = bases(query) {
                complement[code] = symbol(letters::letter_for(letters::complement(set)));
            }
        }
        let encoding = Encoding::new(|letter| {
            let letter = canonical(letter);
            let scored_as_unknown = letter == b'.' || (barred(letter) && bases(letter).is_some());
            (scored_as_unknown || place(letter).is_some()).then(|| symbol(letter))
        });
        Self {
            table,
            substitution: Substitution::Matrix { name: matrix.name },
            gap_open: gaps.0,
            gap_extend: gaps.1,
            dna,
            highest: table.iter().flatten().copied().max().unwrap_or(0),
            lowest: table.iter().flatten().copied().min().unwrap_or(0),
            target_encoding: encoding,
            query_encoding: encoding,
            row_best: row_best(&table),
            column_best: column_best(&table),
            complement,
            self_matching,
        }
    }

    /// For pairs whose sides have changed places. It encodes nothing.
    pub fn transposed(&self) -> Self {
        let table = std::array::from_fn(|row| std::array::from_fn(|code| self.table[code][row]));
        Self { table, row_best: self.column_best, column_best: self.row_best, ..self.clone() }
    }

    /// Has letters encoded with these instructions.
    pub fn encode_with(&mut self, simd: Simd) {
        (self.target_encoding.simd, self.query_encoding.simd) = (simd, simd);
    }

    /// In a FASTQ query an IUPAC code is an uncalled base, as it is in any target.
    pub fn query_encoding(&self, fastq: bool) -> &Encoding {
        if fastq { &self.target_encoding } else { &self.query_encoding }
    }

    #[inline]
    pub fn score(&self, query: u8, target: u8) -> i32 {
        self.table[usize::from(query) % CODES][usize::from(target) % CODES]
    }

    /// What letters score side by side, as far as the shorter side goes.
    pub fn ungapped(&self, query: &[u8], target: &[u8]) -> i64 {
        query.iter().zip(target).map(|(&query, &target)| i64::from(self.score(query, target))).sum()
    }

    /// Whether a CIGAR shows the two codes as `=`.
    #[inline]
    pub fn is_match(&self, query: u8, target: u8) -> bool {
        match self.substitution {
            Substitution::Bases { .. } => query & target != 0,
            Substitution::Matrix { .. } => query == target && self.self_matching >> query & 1 != 0,
        }
    }

    /// What a gap of this many letters costs; nothing for none.
    pub fn gap_cost(&self, letters: usize) -> i64 {
        if letters == 0 {
            return 0;
        }
        i64::from(self.gap_open) + letters as i64 * i64::from(self.gap_extend)
    }

    /// The sum of each letter's highest score, if positive.
    pub fn best_possible(&self, query: &[u8]) -> i64 {
        query.iter().map(|&code| i64::from(self.row_best[usize::from(code) % CODES])).sum()
    }

    /// The same for letters of a target.
    pub fn best_against(&self, target: &[u8]) -> i64 {
        target.iter().map(|&code| i64::from(self.column_best[usize::from(code) % CODES])).sum()
    }

    /// The most target letters in an alignment of this query that scores at least `score`
    /// (Hashimoto, Nakano and Ito's bound, for affine gaps).
    pub fn span(&self, query: &[u8], score: i32) -> usize {
        query.len() + self.deletions(self.best_possible(query) - i64::from(score))
    }

    /// The most target letters that gaps can skip for so great a loss.
    #[inline]
    pub fn deletions(&self, loss: i64) -> usize {
        ((loss - i64::from(self.gap_open)).max(0) / i64::from(self.gap_extend)) as usize
    }

    /// Whether one gap score serves both directions exactly: see `Gaps::merged_cell`.
    pub fn gaps_merge(&self) -> bool {
        -self.lowest <= 2 * self.gap_extend
    }

    pub fn reverse_complement(&self, query: &[u8]) -> Vec<u8> {
        query.iter().rev().map(|&code| self.complement[usize::from(code) % CODES]).collect()
    }
}

fn column_best(table: &Table) -> [i32; CODES] {
    std::array::from_fn(|code| table.iter().fold(0, |best, row| best.max(row[code])))
}

fn row_best(table: &Table) -> [i32; CODES] {
    table.map(|row| row.into_iter().fold(0, i32::max))
}
