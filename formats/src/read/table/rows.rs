//! The rows of a table, quoted as spreadsheets quote them.

use std::io;

use super::{guess::is_surely_sequence, mothur};
use crate::{
    bytes::encoding,
    error::malformed,
    letters,
    read::lines::{Lines, starts_comment},
};

pub(in crate::read) const DELIMITERS: [char; 3] = ['\t', ';', ','];

/// How a row falls into cells.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::read) enum Split {
    At(char),
    /// At tabs, of which several count as one.
    TabRuns,
    /// At blanks, but for those that group a sequence's letters.
    Blanks,
    /// The same, but all that precedes the first sequence is its name.
    BlanksAfterName,
    /// Into a name and two sequences, as the line's keyword says.
    Mothur,
}

impl Split {
    pub const DELIMITED: [Self; 3] =
        [Self::At(DELIMITERS[0]), Self::At(DELIMITERS[1]), Self::At(DELIMITERS[2])];
    pub const SPACED: [Self; 2] = [Self::Blanks, Self::BlanksAfterName];

    /// What the summary calls a table that is split so.
    pub fn form(self) -> &'static str {
        match self {
            Self::At(_) => "a table",
            Self::TabRuns => "a table padded with tabs",
            _ => "a table split by spaces",
        }
    }
}

/// One row, whose buffers serve the next too.
#[derive(Clone, Default)]
pub(in crate::read) struct Row {
    /// The line on which it starts.
    pub line: u64,
    /// Whether it starts as a comment does.
    commented: bool,
    text: String,
    ends: Vec<usize>,
    /// The bytes of its last line, which are yet to be passed.
    pending: usize,
}

impl Row {
    /// Reads the next row but stays on its last line, for errors to name. False at the end.
    pub fn read(&mut self, lines: &mut Lines, split: Split, limit: usize) -> io::Result<bool> {
        let Some(first) = lines.peek()? else { return Ok(false) };
        self.text.clear();
        self.ends.clear();
        self.line = lines.number;
        self.commented = starts_comment(first);
        let mut quoted = false;
        loop {
            let line = lines.rest_of_line("row", limit)?;
            self.pending = line.len();
            let line = encoding::decode(line);
            let line = line.trim_start_matches('\u{feff}');
            match split {
                Split::At(delimiter) => quoted = self.split(line, delimiter, quoted),
                _ => {
                    self.split_unquoted(line, split);
                    return Ok(true);
                }
            }
            if !quoted || self.commented {
                self.ends.push(self.text.len());
                return Ok(true);
            }
            self.text.push(' ');
            self.pass(lines)?;
            if self.text.len() + self.ends.len() > limit || lines.peek()?.is_none() {
                return Err(malformed(format!("the quote on line {} is never closed", self.line)));
            }
        }
    }

    /// Moves on to the line after the row.
    pub fn pass(&self, lines: &mut Lines) -> io::Result<()> {
        lines.end_line(self.pending)
    }

    /// A cell without the blanks around it, or nothing beyond the row's end.
    pub fn cell(&self, column: usize) -> &str {
        let Some(&end) = self.ends.get(column) else { return "" };
        self.text[column.checked_sub(1).map_or(0, |before| self.ends[before])..end].trim()
    }

    pub fn cells(&self) -> impl Iterator<Item = &str> {
        (0..self.width()).map(|column| self.cell(column))
    }

    pub fn width(&self) -> usize {
        self.ends.len()
    }

    pub fn is_blank(&self) -> bool {
        self.text.trim().is_empty()
    }

    /// Where semicolons delimit, a row that is no comment may start with one too.
    pub fn is_comment(&self, split: Split) -> bool {
        self.commented && !(split == Split::At(';') && self.cell(0).is_empty() && self.width() > 2)
    }

    /// Whether it is the title of a section, such as `[Settings]`.
    pub fn starts_section(&self) -> bool {
        self.cell(0).starts_with('[') && self.cells().skip(1).all(str::is_empty)
    }

    /// The column with this heading, in whatever case.
    pub fn column_headed(&self, heading: &str) -> Option<usize> {
        self.cells().position(|cell| cell.to_lowercase() == heading.to_lowercase())
    }

    fn split_unquoted(&mut self, line: &str, split: Split) {
        let mut cells: Vec<String> = match split {
            Split::Mothur => mothur::cells(line).map(str::to_owned).into(),
            Split::TabRuns => {
                line.split('\t').filter(|cell| !cell.trim().is_empty()).map(str::to_owned).collect()
            }
            _ => words(line),
        };
        if split == Split::BlanksAfterName {
            // A row without a sequence, as a heading is, ends with what stands for one.
            let sequence = cells.iter().position(|cell| is_surely_sequence(cell));
            let name = sequence.unwrap_or(cells.len().saturating_sub(1));
            let name = cells.drain(..name).collect::<Vec<_>>().join(" ");
            cells.insert(0, name);
        }
        for cell in cells {
            self.text.push_str(cell.trim().trim_matches('"'));
            self.ends.push(self.text.len());
        }
    }

    /// Adds a line's cells, and returns whether a quote is still open.
    fn split(&mut self, line: &str, delimiter: char, mut quoted: bool) -> bool {
        let mut chars = line.chars().peekable();
        let mut at_start = !quoted;
        while let Some(c) = chars.next() {
            match c {
                '"' if quoted && chars.next_if_eq(&'"').is_some() => self.text.push('"'),
                '"' if quoted || at_start => quoted = !quoted,
                _ if c == delimiter && !quoted => self.ends.push(self.text.len()),
                _ => self.text.push(c),
            }
            at_start = !quoted && (c == delimiter || (at_start && c == ' '));
        }
        quoted
    }
}

/// A line's words. After the first, letters in groups of three or ten are one.
fn words(line: &str) -> Vec<String> {
    let (mut cells, words) = (Vec::new(), line.split_whitespace().collect::<Vec<_>>());
    let mut rest = &words[..];
    while let [first, ..] = rest {
        let size = first.len();
        let is_group = |word: &str| {
            let has_case =
                word.as_bytes()[0].is_ascii_lowercase() == first.as_bytes()[0].is_ascii_lowercase();
            word.len() <= size && has_case && letters::are_codes(word)
        };
        let mut count = 1;
        if !cells.is_empty() && matches!(size, 3 | 10) {
            let whole = rest.iter().take_while(|word| word.len() == size && is_group(word)).count();
            let has_tail = whole > 0 && rest.get(whole).is_some_and(|word| is_group(word));
            // Two words of ten are a sample's two barcodes.
            count = if (size, whole, has_tail) == (10, 2, false) { 1 } else { whole.max(1) };
            count += usize::from(has_tail);
        }
        cells.push(rest[..count].join(" "));
        rest = &rest[count..];
    }
    cells
}
