//! Guesses the heading and columns of a table that is in no fixed form.

use std::collections::HashSet;

use super::{
    columns::Columns,
    rows::{Row, Split},
    sample::{COLUMNS, Sample, width},
};
use crate::read::looks::{
    Look, heads_names, heads_primers, heads_sequences, is_mostly_bases, is_placeholder, look,
};

/// Shorter words pass for nucleotides too often, as `GATA` and `that` do.
const SURE_LETTERS: usize = 6;

/// A table split by one of the delimiters.
pub(super) fn delimited(samples: &[Sample]) -> Option<Columns> {
    for wanted in [Look::Nucleotides, Look::Protein, Look::Peptide] {
        // A stray delimiter in a few rows must not decide. In a tie, the first does.
        let likes = |sample: &&Sample| {
            let cells = sample.split_rows().flat_map(|row| row.cells().take(COLUMNS));
            cells.filter(|cell| look(cell) >= wanted).count()
        };
        let found = samples.iter().rev().map(|sample| (sample, sample.columns_like(wanted)));
        let found = found.filter(|(_, columns)| !columns.is_empty());
        if let Some((sample, columns)) = found.max_by_key(|(sample, _)| likes(sample)) {
            return lay_out(sample, columns, wanted, false);
        }
    }
    None
}

/// A table whose columns line up on the screen: each row has as many tabs as its name left room for.
pub(super) fn padded(text: &[u8], at_tabs: &Sample) -> Option<Columns> {
    let filled = |row: &Row| row.cells().filter(|cell| !cell.is_empty()).count();
    let (records, others): (Vec<&Row>, Vec<&Row>) =
        at_tabs.split_rows().partition(|row| first_sequence(row).is_some());
    let first = records.first()?;
    // A wider heading shows that the empty cells are cells.
    let is_padded = records.iter().all(|row| filled(row) == filled(first))
        && others.iter().all(|row| filled(row) <= filled(first))
        && records.iter().any(|row| first_sequence(row) != first_sequence(first));
    is_padded.then(|| spaced(&Sample::new(text, Split::TabRuns)))?
}

/// A table split at blanks, if that leaves its sequences in one column. Any prose can be split so,
/// which is why they must be beyond doubt.
pub(super) fn spaced(sample: &Sample) -> Option<Columns> {
    let places: Vec<usize> = sample.split_rows().filter_map(first_sequence).collect();
    // A sequence in triplets within a delimited row must not be split from its first letters.
    let is_delimited = |row: &Row| row.cell(0).contains([',', ';']);
    let are_delimited = sample.split != Split::TabRuns && sample.rows.iter().all(is_delimited);
    if are_delimited || places.iter().any(|place| *place != places[0]) {
        return None;
    }
    [Look::Nucleotides, Look::Protein].into_iter().find_map(|wanted| {
        let columns = sample.columns_like(wanted);
        columns.contains(places.first()?).then(|| lay_out(sample, columns, wanted, false))?
    })
}

fn first_sequence(row: &Row) -> Option<usize> {
    row.cells().take(COLUMNS).position(is_surely_sequence)
}

pub(super) fn is_surely_sequence(cell: &str) -> bool {
    cell.len() >= SURE_LETTERS && look(cell) >= Look::Protein
}

/// The table whose sequences are among the `candidates`, or are all of them if they `are_chosen`.
pub(super) fn lay_out(
    sample: &Sample,
    candidates: Vec<usize>,
    wanted: Look,
    are_chosen: bool,
) -> Option<Columns> {
    let first = sample.rows.iter().position(|row| is_record(row, &candidates, wanted))?;
    let heading_at = find_heading(&sample.rows[..first], &candidates);
    let (above, records) = sample.rows.split_at(heading_at.map_or(first, |at| at + 1));
    let body = Body { heading: heading_at.and(above.last()), records };
    let sequences =
        if are_chosen { candidates } else { body.sequence_columns(candidates, wanted)? };
    let name = body.name_column(&sequences);
    if name.is_none() && sequences.len() == 1 && !are_chosen {
        return None;
    }

    // A heading in unknown words may be a damaged record, so it is reported as a title is.
    let says_sequence =
        |&at: &usize| body.headed(at, heads_sequences) || body.headed(at, heads_primers);
    let known =
        sequences.iter().any(says_sequence) || name.is_some_and(|at| body.headed(at, heads_names));
    Some(Columns {
        form: sample.split.form(),
        split: sample.split,
        name,
        sequences,
        look: wanted,
        is_guessed: !are_chosen,
        is_section: false,
        heading: body.heading.cloned(),
        first_line: sample.first_line_below(above.last().map_or(0, |row| row.line)),
        title_line: above[..above.len() - usize::from(known)].first().map(|row| row.line),
    })
}

/// The row most like a heading. In a tie the first is, so that a damaged record below it is read.
fn find_heading(rows: &[Row], candidates: &[usize]) -> Option<usize> {
    let likeness = |row: &Row| {
        let mut cells = candidates.iter().map(|&column| row.cell(column));
        let filled = row.cells().filter(|cell| !cell.is_empty()).count();
        (filled > 1 && cells.clone().any(|cell| !cell.is_empty()))
            .then(|| (cells.any(heads_sequences), row.cells().any(heads_names), filled))
    };
    let ranked = rows.iter().enumerate().rev().filter_map(|(at, row)| Some((at, likeness(row)?)));
    ranked.max_by_key(|&(_, likeness)| likeness).map(|(at, _)| at)
}

/// Whether a row has a sequence, even one with a mistake, which must not pass for a heading.
fn is_record(row: &Row, candidates: &[usize], wanted: Look) -> bool {
    let is_sequence = |cell: &str| match look(cell) {
        Look::Protein | Look::Nucleotides => true,
        _ if heads_sequences(cell) || heads_names(cell) => false,
        Look::Peptide if wanted < Look::Nucleotides => true,
        _ => is_mostly_bases(cell) || is_placeholder(cell),
    };
    let cells = || candidates.iter().map(|&column| row.cell(column));
    // Among short peptides, a heading's other words look like one.
    let is_heading =
        wanted == Look::Peptide && cells().any(heads_sequences) && row.cells().any(heads_names);
    row.width() > 1 && cells().any(is_sequence) && !is_heading
}

/// A sample from its heading down.
pub(super) struct Body<'a> {
    pub heading: Option<&'a Row>,
    pub records: &'a [Row],
}

impl Body<'_> {
    fn headed(&self, column: usize, test: fn(&str) -> bool) -> bool {
        self.heading.is_some_and(|row| test(row.cell(column)))
    }

    fn cells(&self, column: usize) -> impl Iterator<Item = &str> {
        self.records.iter().map(move |row| row.cell(column))
    }

    fn sequence_columns(&self, mut columns: Vec<usize>, wanted: Look) -> Option<Vec<usize>> {
        let says_sequence = |&column: &usize| self.headed(column, heads_sequences);
        if columns.len() > 1 {
            columns.retain(|&column| !self.headed(column, heads_names));
        }
        if wanted < Look::Nucleotides && columns.iter().any(says_sequence) {
            columns.retain(says_sequence);
        }
        let is_sure = |column: &usize| {
            says_sequence(column) || self.cells(*column).any(|cell| cell.len() >= SURE_LETTERS)
        };
        if wanted > Look::Peptide && columns.iter().any(is_sure) {
            columns.retain(is_sure);
        }
        // Short words in some column of some table are not enough to go by.
        let ends_in_capitals =
            width(self.records) == 2 && !self.records[0].cell(1).contains(char::is_lowercase);
        match &columns[..] {
            [_, ..] if wanted > Look::Peptide => Some(columns),
            [column] if says_sequence(column) => Some(columns),
            [.., 1] if ends_in_capitals => Some(vec![1]),
            _ => None,
        }
    }

    /// The column that is most like one of names, unless most of its rows share a name with
    /// another, as those of a plate or a chromosome do, and a second column tells them apart.
    pub fn name_column(&self, sequences: &[usize]) -> Option<usize> {
        let others = || (0..width(self.records)).filter(|column| !sequences.contains(column));
        let headed = |test: fn(&str) -> bool| others().filter(move |&at| self.headed(at, test));
        let holding = |test: fn(char) -> bool| {
            others().filter(move |&column| self.cells(column).any(|cell| cell.contains(test)))
        };
        let mut likely = headed(|cell| cell.to_lowercase().contains("name"))
            .chain(headed(heads_names))
            .chain(holding(char::is_alphabetic));
        let Some(first) = likely.next() else { return holding(|_| true).next() };

        let rows = || {
            self.records
                .iter()
                .filter(|row| sequences.iter().any(|&at| look(row.cell(at)) > Look::Word))
        };
        let distinct = |column: usize| {
            let names = rows().map(|row| row.cell(column)).filter(|name| !name.is_empty());
            names.collect::<HashSet<_>>().len()
        };
        let is_plainly_named = |cell: &str| matches!(&*cell.to_lowercase(), "name" | "id");
        let count = rows().count();
        if self.headed(first, is_plainly_named) || 2 * distinct(first) > count {
            return Some(first);
        }
        let apart = || likely.find(|&column| distinct(column) == count);
        headed(is_plainly_named).next().or_else(apart).or(Some(first))
    }
}
