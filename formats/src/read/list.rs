//! A list of short sequences, one a line, such as a whitelist of cell barcodes.

use std::io;

use super::{
    fasta::SEVERAL_BARE_LINES,
    looks::{Look, heads_sequences, look},
    parser::{Parser, Syntax},
};
use crate::{
    Batch,
    bytes::encoding::decode,
    error::{excerpt, malformed},
    oligo::Oligo,
};

/// Lines of this many letters may be those of one wrapped sequence.
const WRAPPED_LETTERS: usize = 50;

pub(super) struct List {
    /// Whether a heading says that each line is a sequence, however long.
    pub is_headed: bool,
    is_one_line: bool,
    line: String,
    /// The bytes of the line, which are yet to be passed.
    pending: usize,
}

impl List {
    /// The list that starts with these lines, if they are one.
    pub fn recognise(lines: &[impl AsRef<str>]) -> Option<Self> {
        let first = cell(lines.first()?.as_ref());
        let is_headed = heads_sequences(first) && !first.contains(['\t', ',', ';']);
        let is_headed = is_headed && look(first) < Look::Protein;
        let rows = lines[usize::from(is_headed)..].iter().map(|line| sequence(line.as_ref()));
        let rows: Vec<&str> = rows.filter(|row| !row.is_empty()).collect();
        let are_bases = rows.iter().filter(|row| look(row) == Look::Nucleotides).count();
        let are_peptides =
            |row: &&str| row.len() >= 4 && row.bytes().all(|c| c.is_ascii_uppercase());
        let is_list = !rows.is_empty()
            && (2 * are_bases > rows.len() || rows.iter().all(are_peptides))
            && rows.iter().all(|row| is_one_sequence(row) && (is_headed || is_short(row)));
        is_list.then(|| Self {
            is_headed,
            is_one_line: rows.len() == 1 && !is_headed,
            line: String::new(),
            pending: 0,
        })
    }
}

/// A line as a spreadsheet saves one column: perhaps quoted, and with empty cells after it.
fn cell(line: &str) -> &str {
    let line = line.trim_end_matches(|c: char| c.is_whitespace() || ",;".contains(c)).trim_start();
    line.trim_end_matches("\"\"").trim_matches(['"', '\u{feff}'])
}

/// Without the number that Cell Ranger puts after a barcode.
pub(super) fn sequence(line: &str) -> &str {
    let cell = cell(line);
    match cell.rsplit_once('-') {
        Some((barcode, number)) if number.parse::<u8>().is_ok() => barcode,
        _ => cell,
    }
}

/// Whether a line has no cells, and no blanks but between triplets.
fn is_one_sequence(row: &str) -> bool {
    let mut words = row.split(' ').rev();
    let are_triplets =
        words.next().is_some_and(|last| last.len() <= 3) && words.all(|w| w.len() == 3);
    !row.contains(['\t', ',', ';']) && (!row.contains(' ') || are_triplets)
}

fn is_short(row: &str) -> bool {
    row.len() < WRAPPED_LETTERS || Oligo::parse(row).tally.letters < WRAPPED_LETTERS
}

impl Syntax for List {
    fn start_record(&mut self, parser: &mut Parser, batch: &mut Batch) -> io::Result<bool> {
        while parser.lines.skip_filler()?.is_some() {
            parser.drop_text_after(batch);
            let line = parser.lines.rest_of_line("line", parser.limits.header_bytes)?;
            self.pending = line.len();
            self.line.clear();
            self.line.push_str(cell(&decode(line)));
            // Concatenated lists repeat their heading.
            let is_heading =
                self.is_headed && heads_sequences(&self.line) && look(&self.line) < Look::Protein;
            if !self.line.is_empty() && !is_heading {
                batch.push_id(if self.is_one_line { "0" } else { &self.line });
                return Ok(true);
            }
            parser.lines.end_line(self.pending)?;
        }
        parser.drop_text_after(batch);
        Ok(false)
    }

    fn read_letters(
        &mut self,
        parser: &mut Parser,
        batch: &mut Batch,
        _: usize,
    ) -> io::Result<bool> {
        let row = sequence(&self.line);
        if !self.is_headed && !is_short(row) {
            return Err(malformed(SEVERAL_BARE_LINES));
        }
        if !is_one_sequence(row) {
            return Err(malformed(format!(
                "{} is not one sequence, as the others are",
                excerpt(row)
            )));
        }
        parser.push_cell(row, batch)?;
        parser.lines.end_line(self.pending)?;
        Ok(true)
    }
}
