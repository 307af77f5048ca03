//! Where a table has what, and the order in which its forms are tried.

use std::io;

use super::{
    chosen, guess, illumina, minknow, mothur, primer_bed,
    rows::{Row, Split},
    sample::Sample,
};
use crate::{
    error::excerpt,
    read::{ReadOptions, looks::Look},
};

#[derive(Clone)]
pub(in crate::read) struct Columns {
    /// What the summary calls the table's form.
    pub form: &'static str,
    pub split: Split,
    /// Without one, rows are named by their index.
    pub name: Option<usize>,
    /// Never empty.
    pub sequences: Vec<usize>,
    /// How its sequences look, at least.
    pub look: Look,
    /// Whether the columns were guessed, so that a sequence in another one is a slip.
    pub is_guessed: bool,
    /// Whether a row such as `[Settings]` ends it.
    pub is_section: bool,
    pub heading: Option<Row>,
    /// The line from which its records are read.
    pub first_line: u64,
    /// The first line that is neither blank, a comment, the heading nor a record.
    pub title_line: Option<u64>,
}

impl Columns {
    /// Those of a form that fixes them. Its records start on `first_line`.
    pub fn fixed(
        form: &'static str,
        split: Split,
        name: usize,
        sequences: Vec<usize>,
        first_line: u64,
    ) -> Self {
        Self {
            form,
            split,
            name: Some(name),
            sequences,
            look: Look::Nucleotides,
            is_guessed: false,
            is_section: false,
            heading: None,
            first_line,
            title_line: None,
        }
    }

    /// Those of the table that starts with `text`, or `None` if it is no table of sequences.
    /// Rows are split at blanks only if `at_blanks`.
    pub fn find(text: &[u8], options: &ReadOptions, at_blanks: bool) -> io::Result<Option<Self>> {
        let delimited = Split::DELIMITED.map(|split| Sample::new(text, split));
        let spaced =
            || Split::SPACED.iter().filter(|_| at_blanks).map(|&split| Sample::new(text, split));
        let recognise = || {
            let fixed = [illumina::recognise, minknow::recognise, primer_bed::recognise];
            if let Some(found) = fixed.into_iter().find_map(|form| delimited.iter().find_map(form))
            {
                return found.map(Some);
            }
            Ok(mothur::recognise(text)
                .or_else(|| guess::padded(text, &delimited[0]))
                .or_else(|| guess::delimited(&delimited))
                .or_else(|| spaced().find_map(|sample| guess::spaced(&sample))))
        };
        if options.name_column.is_none() && options.sequence_columns.is_empty() {
            return recognise();
        }
        let found = recognise().unwrap_or(None);
        let samples: Vec<Sample> = delimited.iter().cloned().chain(spaced()).collect();
        chosen::overrule(found, &samples, options)
    }

    /// What each column of sequences adds to a row's name.
    pub fn headings(&self) -> Vec<String> {
        let heading = |(place, &column): (usize, &usize)| match self.heading_of(column) {
            "" => (place + 1).to_string(),
            heading => heading.to_owned(),
        };
        self.sequences.iter().enumerate().map(heading).collect()
    }

    fn heading_of(&self, column: usize) -> &str {
        self.heading.as_ref().map_or("", |row| row.cell(column))
    }

    /// For the summary.
    pub fn describe(&self) -> String {
        if self.split == Split::Mothur {
            return format!("{}, each line named by its last word or else its first", self.form);
        }
        let column = |&column: &usize| match self.heading_of(column) {
            "" => (column + 1).to_string(),
            heading => format!("{} ({})", column + 1, excerpt(heading)),
        };
        let names =
            self.name.map_or("no names".into(), |at| format!("names in column {}", column(&at)));
        let sequences: Vec<String> = self.sequences.iter().map(column).collect();
        let plural = if sequences.len() > 1 { "s" } else { "" };
        format!(
            "{}, with {names} and sequences in column{plural} {}",
            self.form,
            sequences.join(", ")
        )
    }
}
