//! A pair of encoded sequences, and the best path through their matrix.

use swsieve_proto::Mode;

/// Most paths of short reads have no more.
const USUAL_RUNS: usize = 7;

/// Where an alignment may start and end. Row i and column j have consumed i query letters and j
/// target letters.
///
/// A mode sets these for a whole target; a window lacks the edges that it cuts off.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Edges {
    /// Anywhere. The other four are then set too.
    pub local: bool,
    /// Start anywhere in the top row.
    pub free_target_start: bool,
    /// End anywhere in the bottom row.
    pub free_target_end: bool,
    /// Start anywhere in the first column.
    pub free_query_start: bool,
    /// End anywhere in the last column.
    pub free_query_end: bool,
    /// So many of the query's first and last letters take no edit. Only the reference heeds this.
    pub exact: [u16; 2],
}

impl Edges {
    pub fn of(mode: Mode) -> Self {
        Self::of_window(mode, true, true)
    }

    /// For a window that does or does not reach the target's start and end.
    pub fn of_window(mode: Mode, at_start: bool, at_end: bool) -> Self {
        let (local, overlap) = (mode == Mode::Local, mode == Mode::Overlap);
        Self {
            local,
            free_target_start: mode != Mode::Global,
            free_target_end: mode != Mode::Global,
            free_query_start: local || (overlap && at_start),
            free_query_end: local || (overlap && at_end),
            exact: [0, 0],
        }
    }
}

/// Encoded letters. Either side may be empty. Callers keep all scores within `SCORE_LIMIT`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pair<'a> {
    pub query: &'a [u8],
    pub target: &'a [u8],
    pub edges: Edges,
}

/// The cell in which an alignment ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct End {
    pub score: i32,
    pub query_end: usize,
    pub target_end: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub(crate) enum Op {
    Match = b'=',
    Mismatch = b'X',
    /// A letter of the query only.
    Insertion = b'I',
    /// A letter of the target only.
    Deletion = b'D',
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Alignment {
    pub end: End,
    pub query_start: usize,
    pub target_start: usize,
    /// From start to end. Neighbouring runs differ.
    pub runs: Vec<(Op, usize)>,
}

impl Alignment {
    /// The empty alignment from which a traceback sets out.
    pub fn ending_at(end: End) -> Self {
        Self { end, query_start: end.query_end, target_start: end.target_end, runs: Vec::new() }
    }

    /// Moves the start back. Runs pile up from end to start until [`finish`](Self::finish).
    #[inline]
    pub fn step_back(&mut self, op: Op, count: usize) {
        self.query_start -= if op == Op::Deletion { 0 } else { count };
        self.target_start -= if op == Op::Insertion { 0 } else { count };
        match self.runs.last_mut() {
            _ if count == 0 => {}
            Some((last, length)) if *last == op => *length += count,
            Some(_) => self.runs.push((op, count)),
            None => {
                self.runs.reserve(USUAL_RUNS);
                self.runs.push((op, count));
            }
        }
    }

    /// Ends a traceback that has reached a local 0, the top row or the first column.
    pub fn finish(mut self, edges: Edges) -> Self {
        if !edges.free_query_start {
            self.step_back(Op::Insertion, self.query_start);
        }
        if !edges.free_target_start {
            self.step_back(Op::Deletion, self.target_start);
        }
        self.runs.reverse();
        self
    }

    pub fn cigar(&self) -> String {
        let mut cigar = String::with_capacity(4 + 3 * self.runs.len());
        for &(op, length) in &self.runs {
            push_decimal(&mut cigar, length);
            cigar.push(char::from(op as u8));
        }
        cigar
    }

    /// `=` columns over all columns, rounded to four decimals.
    pub fn identity(&self) -> f64 {
        let columns: usize = self.runs.iter().map(|run| run.1).sum();
        let matches: usize =
            self.runs.iter().filter(|run| run.0 == Op::Match).map(|run| run.1).sum();
        ((20_000 * matches + columns) / (2 * columns).max(1)) as f64 / 10_000.0
    }
}

/// Several times as fast as `write!` on the short runs of a CIGAR.
fn push_decimal(text: &mut String, number: usize) {
    if number >= 10 {
        push_decimal(text, number / 10);
    }
    text.push(char::from(b'0' + (number % 10) as u8));
}
