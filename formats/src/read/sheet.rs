//! Sequences by their rows, for jobs in which two belong together: a pair's primers, or a sample's
//! barcodes.

use super::{Reader, parser::Origin};
use crate::Error;

/// The rows of a table. In any other form, each record is a row with one sequence.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Sheet {
    /// Those of the columns of sequences. Without a heading row, their numbers from 1.
    pub headings: Vec<String>,
    /// The rows, in order.
    pub rows: Vec<SheetRow>,
}

/// One row of a [`Sheet`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SheetRow {
    /// The row's name, without a column's heading.
    pub name: String,
    /// The letters in each column, which are none where a cell holds no sequence.
    pub sequences: Vec<Vec<u8>>,
}

impl Reader<'_> {
    /// All the records, by their rows. Nothing must have been read before.
    pub fn read_sheet(&mut self) -> Result<Sheet, Error> {
        self.origins = Some(Vec::new());
        self.form()?;
        let headings = self.headings();
        let batch = self.read_all()?;
        let mut origins = self.origins.take().unwrap_or_default().into_iter();
        let (mut rows, mut last_line) = (Vec::<SheetRow>::new(), None);
        for record in batch.records() {
            let origin = origins.next();
            let (line, column) = origin.as_ref().map_or((None, 0), |at| (Some(at.line), at.column));
            if line.is_none() || line != last_line {
                let name = origin.map_or_else(|| record.id.into(), |Origin { name, .. }| name);
                rows.push(SheetRow { name, sequences: vec![Vec::new(); headings.len()] });
            }
            last_line = line;
            if let Some(row) = rows.last_mut() {
                row.sequences[column] = record.letters.to_vec();
            }
        }
        Ok(Sheet { headings, rows })
    }
}
