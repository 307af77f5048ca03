//! Tables of names and sequences. Each form has a recogniser, which says where the columns are.

mod chosen;
mod columns;
mod guess;
mod illumina;
mod minknow;
mod mothur;
mod primer_bed;
mod rows;
mod sample;

use std::io;

pub(super) use self::{columns::Columns, rows::DELIMITERS};
use self::{
    rows::{Row, Split},
    sample::Sample,
};
use super::{
    looks::{Look, is_mostly_bases, is_placeholder, look, without_numbers},
    options::{Marks, ReadOptions},
    parser::{Origin, Parser, Syntax},
};
use crate::{
    Batch,
    error::{excerpt, malformed},
    letters,
};

/// A table's records: one for each cell of a sequence.
pub(super) struct Table {
    columns: Columns,
    pub headings: Vec<String>,
    row: Row,
    /// The rows so far that hold records.
    rows: u64,
    /// The row's cells that are yet to be read, by their place among the columns of sequences,
    /// the next one last.
    pending: Vec<usize>,
    has_ended: bool,
}

impl Columns {
    /// The marks of the table that starts with `text`.
    pub(super) fn marks(&self, text: &[u8], options: &ReadOptions) -> Marks {
        if !options.may_have_marks() {
            return Marks::None;
        }
        let sample = Sample::new(text, self.split);
        let rows = sample.rows.iter().filter(|row| row.line >= self.first_line);
        let cells = rows.flat_map(|row| self.sequences.iter().map(|&column| row.cell(column)));
        let is_sequence = |cell: &&str| {
            self.look < Look::Nucleotides || is_mostly_bases(cell) || look(cell) >= Look::Protein
        };
        options.marks(cells.filter(|cell| !is_placeholder(cell)).filter(is_sequence))
    }
}

impl Table {
    pub fn new(columns: Columns) -> Self {
        let (headings, row) = (columns.headings(), Row::default());
        Self { columns, headings, row, rows: 0, pending: Vec::new(), has_ended: false }
    }

    /// The cell at this place among the columns of sequences, or nothing for a placeholder.
    fn sequence(&self, place: usize) -> &str {
        let cell = self.row.cell(self.columns.sequences[place]);
        if is_placeholder(cell) { "" } else { cell }
    }

    fn holds_record(&self, parser: &mut Parser) -> bool {
        let Self { columns, row, .. } = self;
        if row.is_comment(columns.split) {
            if columns.sequences.iter().any(|&at| look(row.cell(at)) >= Look::Protein) {
                let warning = format!("line {} holds a sequence but is a comment", row.line);
                parser.warn_once("comment", warning);
            }
            return false;
        }
        // Concatenated tables repeat their heading.
        let is_heading = columns.heading.as_ref().is_some_and(|top| top.cells().eq(row.cells()));
        // Rows of units or totals have cells in other columns only.
        let is_aside = columns
            .name
            .iter()
            .chain(&columns.sequences)
            .all(|&at| at < row.width() && row.cell(at).is_empty())
            && row.cells().all(|cell| look(cell) < Look::Protein);
        !(row.is_blank() || is_heading || is_aside)
    }

    /// Reads up to the next row that holds records, and lists their cells.
    fn next_row(&mut self, parser: &mut Parser, batch: &Batch) -> io::Result<bool> {
        let limit = parser.limits.header_bytes;
        while self.row.read(&mut parser.lines, self.columns.split, limit)? {
            self.has_ended |= self.columns.is_section && self.row.starts_section();
            if !self.has_ended && self.holds_record(parser) {
                let places = (0..self.headings.len()).rev();
                self.pending = places.filter(|&place| !self.sequence(place).is_empty()).collect();
                if self.pending.len() < self.headings.len() {
                    self.warn_of_missing(parser);
                }
                if self.pending.is_empty() {
                    self.pending.push(0);
                }
                self.rows += 1;
                return Ok(true);
            }
            self.row.pass(&mut parser.lines)?;
            parser.drop_text_after(batch);
        }
        Ok(false)
    }

    fn warn_of_missing(&self, parser: &mut Parser) {
        let Self { columns, row, .. } = self;
        let missing = (0..self.headings.len()).find(|place| !self.pending.contains(place));
        let column = columns.sequences[missing.unwrap_or(0)];
        let start = format!("line {} has no sequence in column {}", row.line, column + 1);
        match row.cell(column) {
            "" if columns.split == Split::Mothur && !self.pending.is_empty() => {}
            "" => parser.warn_once("empty", start),
            cell => parser.warn_once("placeholder", format!("{start}, but {}", excerpt(cell))),
        }
    }

    /// Refuses a row whose cells have slipped into other columns. `is_oligo` tells that the cell
    /// at `place` was read in an order sheet's notation.
    fn check_row(&self, place: usize, is_oligo: bool) -> Result<(), String> {
        let Self { columns, row, .. } = self;
        let (column, cell) = (columns.sequences[place] + 1, self.sequence(place));
        let sure = columns.look.max(Look::Protein);
        let is_stray = |&(at, cell): &(usize, &str)| {
            !columns.sequences.contains(&at) && cell.len() >= 8 && look(cell) >= sure
        };
        let is_word = || {
            let is_small = columns.look == Look::Nucleotides && cell.contains(char::is_lowercase);
            is_small
                && look(cell) < Look::Protein
                && !letters::are_codes(cell)
                && !is_mostly_bases(cell)
        };
        if row.width() < column || row.width() == 1 {
            Err(format!("this row lacks the table's columns: {}", excerpt(row.cell(0))))
        } else if columns.is_guessed
            && look(cell) < sure
            && let Some((other, _)) = row.cells().enumerate().find(is_stray)
            && (Some(other) != columns.name || cell.is_empty())
        {
            Err(format!("the sequence is in column {}, not in column {column}", other + 1))
        } else if !is_oligo
            && ((!cell.bytes().all(letters::is_letter) && !is_laid_out(cell)) || is_word())
        {
            Err(format!("{} in column {column} is not a sequence", excerpt(cell)))
        } else {
            Ok(())
        }
    }
}

/// Whether a cell's blanks and digits lay out a sequence, and are not those of a note or a number.
fn is_laid_out(cell: &str) -> bool {
    let letters = without_numbers(letters::without_end_marks(cell));
    !letters.contains(|c: char| c.is_ascii_digit()) && look(&letters) > Look::Other
}

impl Syntax for Table {
    fn start_record(&mut self, parser: &mut Parser, batch: &mut Batch) -> io::Result<bool> {
        if self.pending.is_empty() && !self.next_row(parser, batch)? {
            return Ok(false);
        }
        let index = (self.rows - 1).to_string();
        let name = self.columns.name.map(|column| self.row.cell(column));
        let name = name.filter(|name| !name.is_empty()).unwrap_or(&index);
        let column = self.pending[self.pending.len() - 1];
        let stands_alone = match self.columns.split {
            Split::Mothur => (0..2).any(|place| self.sequence(place).is_empty()),
            _ => self.headings.len() == 1,
        };
        if stands_alone {
            batch.push_id(name);
        } else {
            batch.push_id(&format!("{name}_{}", self.headings[column]));
        }
        if let Some(origins) = &mut parser.origins {
            origins.push(Origin { name: name.into(), line: self.row.line, column });
        }
        Ok(true)
    }

    /// A row is in memory already, so a cell is given whole.
    fn read_letters(
        &mut self,
        parser: &mut Parser,
        batch: &mut Batch,
        _: usize,
    ) -> io::Result<bool> {
        let place = self.pending.pop().unwrap_or(0);
        let cell = self.sequence(place);
        // A well or a version, such as `A12`, would pass for a repeat.
        let is_label = cell.len() <= 3 && cell.contains(|c: char| c.is_ascii_digit());
        let is_oligo = parser.push_cell(cell, batch)? && !is_label;
        self.check_row(place, is_oligo).map_err(malformed)?;
        if self.pending.is_empty() {
            self.row.pass(&mut parser.lines)?;
        }
        Ok(true)
    }
}
