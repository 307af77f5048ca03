//! The plain scalar aligner that defines every score and every tie. It shares no code with the
//! kernels, which are all tested against it.

use crate::{
    aligner::alignment::{Alignment, End, Op, Pair},
    params::scoring::Scoring,
    schedule::control::Audience,
};

/// What a pair scores that has no alignment.
pub(crate) const IMPOSSIBLE: i32 = i32::MIN / 2;

#[derive(Clone, Copy)]
struct Cell {
    score: i32,
    /// The best that ends here in a letter of the query only.
    insertion: i32,
    /// The best that ends here in a letter of the target only.
    deletion: i32,
}

/// Whether the query's letters from row `i` to row `last` all lie in one run of exact letters.
fn are_exact(pair: &Pair<'_>, i: usize, last: usize) -> bool {
    let ([start, end], rows) = (pair.edges.exact.map(usize::from), pair.query.len());
    last <= rows && (last <= start || i + end > rows)
}

/// What the diagonal step into a cell scores.
fn substitution(scoring: &Scoring, pair: &Pair<'_>, i: usize, j: usize) -> i32 {
    let (query, target) = (pair.query[i - 1], pair.target[j - 1]);
    let is_barred = are_exact(pair, i, i) && !scoring.is_match(query, target);
    if is_barred { IMPOSSIBLE } else { scoring.score(query, target) }
}

/// Shows `visit` each column of the matrix in turn, the border included, while its audience stays.
fn fill(
    audience: Audience<'_>,
    scoring: &Scoring,
    pair: &Pair<'_>,
    mut visit: impl FnMut(usize, &[Cell]),
) {
    let (first, extend) = (scoring.gap_open + scoring.gap_extend, scoring.gap_extend);
    let border = |free: bool, letters: usize| Cell {
        score: if free { 0 } else { -scoring.gap_cost(letters) as i32 },
        insertion: IMPOSSIBLE,
        deletion: IMPOSSIBLE,
    };
    let floor = if pair.edges.local { 0 } else { IMPOSSIBLE };
    let mut column: Vec<Cell> =
        (0..=pair.query.len()).map(|i| border(pair.edges.free_query_start, i)).collect();
    let exact = (1..column.len()).find(|&i| are_exact(pair, i, i)).unwrap_or(column.len());
    column[exact..].iter_mut().for_each(|cell| cell.score = IMPOSSIBLE);
    visit(0, &column);
    for j in (1..=pair.target.len()).take_while(|_| !audience.is_gone()) {
        let mut diagonal = column[0].score;
        column[0] = border(pair.edges.free_target_start, j);
        for i in 1..=pair.query.len() {
            let (above, left) = (column[i - 1], column[i]);
            let gap = |last, opened: i32, extended: i32| {
                if are_exact(pair, i, last) { IMPOSSIBLE } else { opened.max(extended) }
            };
            let insertion = gap(i, above.score - first, above.insertion - extend);
            let deletion = gap(i + 1, left.score - first, left.deletion - extend);
            let stepped = diagonal + substitution(scoring, pair, i, j);
            let score = stepped.max(insertion).max(deletion).max(floor);
            column[i] = Cell { score, insertion, deletion };
            diagonal = left.score;
        }
        visit(j, &column);
    }
}

/// The best end in column `j`, if it has one; the topmost wins a tie.
fn column_end(pair: &Pair<'_>, j: usize, column: &[Cell]) -> Option<End> {
    let (edges, last) = (pair.edges, j == pair.target.len());
    if !last && !edges.free_target_end {
        return None;
    }
    let top = if edges.local || (last && edges.free_query_end) { 0 } else { pair.query.len() };
    let ends =
        (top..column.len()).map(|i| End { score: column[i].score, query_end: i, target_end: j });
    ends.rev().max_by_key(|end| end.score)
}

/// Shows `visit` the best end in each column that has one.
pub(crate) fn column_ends(scoring: &Scoring, pair: &Pair<'_>, visit: impl FnMut(End)) {
    column_ends_for(Audience::default(), scoring, pair, visit);
}

/// The same, but it ends early once its audience is gone.
pub(crate) fn column_ends_for(
    audience: Audience<'_>,
    scoring: &Scoring,
    pair: &Pair<'_>,
    mut visit: impl FnMut(End),
) {
    fill(audience, scoring, pair, |j, column| {
        column_end(pair, j, column).into_iter().for_each(&mut visit)
    });
}

/// The best end; the smallest target end wins a tie, then the smallest query end.
pub(crate) fn end(scoring: &Scoring, pair: &Pair<'_>) -> End {
    end_for(Audience::default(), scoring, pair)
}

/// The same, but it ends early once its audience is gone.
pub(crate) fn end_for(audience: Audience<'_>, scoring: &Scoring, pair: &Pair<'_>) -> End {
    let mut best = End { score: IMPOSSIBLE, query_end: 0, target_end: 0 };
    fill(audience, scoring, pair, |j, column| {
        best = column_end(pair, j, column).filter(|end| end.score > best.score).unwrap_or(best);
    });
    best
}

/// The path to `end` through the full matrix. It prefers a diagonal step, then an insertion, then
/// a deletion, and leaves a gap as soon as it can.
pub(crate) fn trace(scoring: &Scoring, pair: &Pair<'_>, end: End) -> Alignment {
    let first = scoring.gap_open + scoring.gap_extend;
    let mut columns = Vec::new();
    fill(Audience::default(), scoring, pair, |_, column| columns.push(column.to_vec()));

    let mut path = Alignment::ending_at(end);
    let mut gap = None;
    while path.query_start > 0 && path.target_start > 0 {
        let (i, j) = (path.query_start, path.target_start);
        let cell = columns[j][i];
        let substitution = substitution(scoring, pair, i, j);
        match gap {
            Some(op) => {
                path.step_back(op, 1);
                let in_gap = if op == Op::Insertion { cell.insertion } else { cell.deletion };
                if in_gap == columns[path.target_start][path.query_start].score - first {
                    gap = None;
                }
            }
            None if pair.edges.local && cell.score == 0 => break,
            None if cell.score == columns[j - 1][i - 1].score + substitution => {
                let is_match = scoring.is_match(pair.query[i - 1], pair.target[j - 1]);
                path.step_back(if is_match { Op::Match } else { Op::Mismatch }, 1);
            }
            None if cell.score == cell.insertion => gap = Some(Op::Insertion),
            None => gap = Some(Op::Deletion),
        }
    }
    path.finish(pair.edges)
}

/// What a path scores, from its letters alone.
#[cfg(test)]
pub(crate) fn rescore(scoring: &Scoring, pair: &Pair<'_>, path: &Alignment) -> i64 {
    let (mut i, mut j, mut score) = (path.query_start, path.target_start, 0);
    for &(op, length) in &path.runs {
        score += match op {
            Op::Insertion | Op::Deletion => -scoring.gap_cost(length),
            Op::Match | Op::Mismatch => (pair.query[i..i + length].iter().zip(&pair.target[j..]))
                .map(|(&query, &target)| i64::from(scoring.score(query, target)))
                .sum(),
        };
        i += if op == Op::Deletion { 0 } else { length };
        j += if op == Op::Insertion { 0 } else { length };
    }
    score
}

#[cfg(test)]
mod tests {
    use swsieve_proto::Mode;

    use super::*;
    use crate::{
        aligner::alignment::Edges,
        check::cases::{Cases, encoded},
    };

    /// Exact letters are a run of matches at either end, and anything in between.
    #[test]
    fn exact_letters_match_whole_and_gaps_may_border_them() {
        let (scoring, mut possible) = (Scoring::edits(true, true), 0);
        for seed in 0..300 {
            let mut cases = Cases::new(seed);
            let (rows, exact) = (cases.length(6) + 4, [0; 2].map(|_| cases.pick(&[0, 1, 2])));
            let letters = cases.letters(rows);
            let target = encoded(
                &scoring.target_encoding,
                &cases.target(std::slice::from_ref(&letters), 25),
            );
            let query = encoded(&scoring.target_encoding, &letters);
            let (head, rest) = query.split_at(exact[0].into());
            let (middle, tail) = rest.split_at(rest.len() - usize::from(exact[1]));
            let edges = Edges { exact, ..Edges::of(Mode::Infix) };
            column_ends(&scoring, &Pair { query: &query, target: &target, edges }, |found| {
                let ends = (0..=found.target_end).filter(|&end| target[..end].ends_with(tail));
                let sites = ends.flat_map(|end| (0..=end).map(move |start| (start, end)));
                let scores = sites.filter_map(|(start, stop)| {
                    let between = target[start..stop].strip_prefix(head)?.strip_suffix(tail)?;
                    let pair =
                        Pair { query: middle, target: between, edges: Edges::of(Mode::Global) };
                    Some(end(&scoring, &pair).score - (found.target_end - stop) as i32)
                });
                let best = scores.max();
                assert_eq!(found.score, best.unwrap_or(IMPOSSIBLE), "seed {seed}");
                possible += usize::from(best.is_some());
            });
        }
        assert!(possible > 3000);
    }
}
