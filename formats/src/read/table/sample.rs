//! A table's first rows, which decide how it is read.

use super::rows::{Row, Split};
use crate::read::{
    lines::Lines,
    looks::{Look, is_placeholder, look},
};

const ROWS: usize = 200;
pub(super) const COLUMNS: usize = 200;

/// The first rows, split in one way.
#[derive(Clone)]
pub(super) struct Sample {
    pub split: Split,
    /// Those that are neither blank nor comments.
    pub rows: Vec<Row>,
    pub comment_lines: Vec<u64>,
}

impl Sample {
    pub fn new(text: &[u8], split: Split) -> Self {
        let mut sample = Self { split, rows: Vec::new(), comment_lines: Vec::new() };
        let (mut lines, mut row) = (Lines::new(Box::new(text), false), Row::default());
        // A fault in a row is reported when the table is read.
        while sample.rows.len() < ROWS
            && row.read(&mut lines, split, usize::MAX).is_ok_and(|found| found)
            && row.pass(&mut lines).is_ok()
        {
            if row.is_comment(split) {
                sample.comment_lines.push(row.line);
            } else if !row.is_blank() {
                sample.rows.push(row.clone());
            }
        }
        sample
    }

    pub fn split_rows(&self) -> impl Iterator<Item = &Row> {
        self.rows.iter().filter(|row| row.width() > 1)
    }

    /// The columns in which at least half of the cells, the heading's among them, have this look.
    pub fn columns_like(&self, wanted: Look) -> Vec<usize> {
        let is_like = |&column: &usize| {
            let cells = self.split_rows().map(|row| row.cell(column));
            let cells = cells.filter(|cell| !cell.is_empty() && !is_placeholder(cell));
            let (like, all) = cells.fold((0, 0), |(like, all), cell| {
                (like + usize::from(look(cell) >= wanted), all + 1)
            });
            like > 0 && 2 * like >= all
        };
        (0..width(&self.rows)).filter(is_like).collect()
    }

    /// The first line to read below the row on line `above`. A comment may be a record too, which
    /// the table's reader reports.
    pub fn first_line_below(&self, above: u64) -> u64 {
        let lines = self.comment_lines.iter().copied().chain(self.rows.iter().map(|row| row.line));
        lines.filter(|&line| line > above).min().unwrap_or(above + 1)
    }
}

pub(super) fn width(rows: &[Row]) -> usize {
    rows.iter().map(Row::width).max().unwrap_or(0).min(COLUMNS)
}
