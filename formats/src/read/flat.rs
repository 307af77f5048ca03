//! The flat files of GenBank and EMBL, of which UniProt's text is one. Features are passed over.

use std::io;

use super::{
    parser::{Parser, Syntax},
    sequence::{Spacing, read_line},
};
use crate::{
    Batch,
    bytes::encoding::decode,
    error::{excerpt, malformed},
};

const TRUNCATED: &str = "the file is truncated: the record does not end with `//`";

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Dialect {
    GenBank,
    Embl,
}

impl Dialect {
    /// That of the record that starts with this line. A table may be headed `ID` or `LOCUS` too.
    pub fn recognise(line: &[u8]) -> Option<Self> {
        let dialect = match line {
            [b'L', b'O', b'C', b'U', b'S', b' ' | b'\t', ..] => Self::GenBank,
            [b'I', b'D', b' ', b' ', b' ', ..] => Self::Embl,
            _ => return None,
        };
        let line = decode(line);
        let has_unit = line.split_whitespace().any(is_unit);
        (has_unit || (dialect == Self::Embl && line.contains(';'))).then_some(dialect)
    }

    fn first_keyword(self) -> &'static str {
        if self == Self::GenBank { "LOCUS" } else { "ID" }
    }
}

fn is_unit(word: &str) -> bool {
    ["bp", "aa", "bp.", "aa."].iter().any(|unit| word.eq_ignore_ascii_case(unit))
}

pub(super) struct Flat {
    pub dialect: Dialect,
    /// The length that the record's first line states.
    stated: Option<u64>,
    letters: u64,
    /// Whether the last batch ended within a line.
    within_line: bool,
}

/// What the lines above the sequence say.
#[derive(Default)]
struct Entry {
    name: String,
    accession: String,
    version: String,
    description: String,
}

impl Entry {
    /// The accession with its version, as NCBI's FASTA has it. Plasmid editors write `.` for none.
    fn id(&self) -> &str {
        let given = [&self.version, &self.accession].into_iter();
        given.into_iter().find(|id| !matches!(id.as_str(), "" | ".")).unwrap_or(&self.name)
    }
}

impl Flat {
    pub fn new(dialect: Dialect) -> Self {
        Self { dialect, stated: None, letters: 0, within_line: false }
    }

    fn read_first_line(&mut self, line: &str) -> io::Result<Entry> {
        let words: Vec<&str> = line.split([' ', '\t', ';']).filter(|w| !w.is_empty()).collect();
        let keyword = self.dialect.first_keyword();
        if words.first() != Some(&keyword) {
            let found = excerpt(line);
            return Err(malformed(format!("a record starts with `{keyword}`, not with {found}")));
        }
        let unit = words.iter().rposition(|word| is_unit(word));
        self.stated = unit.and_then(|at| words[at - 1].parse().ok());
        let name = words.get(1).copied().unwrap_or_default();
        let mut entry = Entry { name: name.into(), ..Entry::default() };
        if let [_, _, "SV", number, ..] = words[..] {
            entry.accession = name.into();
            if number.parse::<u32>().is_ok() {
                entry.version = format!("{name}.{number}");
            }
        }
        Ok(entry)
    }

    /// Reads up to the sequence's first line, or to the `//` of a record that has none.
    fn read_entry(&mut self, parser: &mut Parser) -> io::Result<Entry> {
        let (lines, limit) = (&mut parser.lines, parser.limits.header_bytes);
        let mut entry = self.read_first_line(&decode(lines.rest_of_line("line", limit)?))?;
        let mut in_description = false;
        loop {
            lines.skip_line()?;
            match lines.peek()? {
                None => return Err(malformed(TRUNCATED)),
                Some(b' ' | b'\t') if !in_description => continue,
                Some(b'\n' | b'\r') => continue,
                Some(_) => {}
            }
            let line = decode(lines.rest_of_line("line", limit)?);
            let (keyword, value) = line.split_once([' ', '\t']).unwrap_or((&line, ""));
            let first_word = || value.split([' ', '\t', ';']).find(|word| !word.is_empty());
            in_description = matches!(keyword, "DEFINITION" | "DE" | "");
            match keyword {
                "//" => return Ok(entry),
                "ORIGIN" | "SQ" => return lines.skip_line().map(|()| entry),
                "LOCUS" | "ID" => return Err(malformed(TRUNCATED)),
                "ACCESSION" | "AC" if entry.accession.is_empty() => {
                    entry.accession.extend(first_word())
                }
                "VERSION" | "SV" => entry.version = first_word().unwrap_or_default().into(),
                _ if in_description && entry.description.len() < limit => {
                    entry.description.extend([value.trim(), " "]);
                }
                _ => {}
            }
        }
    }

    fn end_record(&self, parser: &mut Parser, batch: &Batch) -> io::Result<()> {
        let (letters, id) = (self.letters, excerpt(batch.id(batch.len())));
        match self.stated.filter(|&stated| stated != letters) {
            Some(stated) if letters == 0 => {
                return Err(malformed(format!(
                    "the record states {stated} letters but holds no sequence; save it with its \
                     sequence, as NCBI's \"GenBank (full)\" does"
                )));
            }
            Some(stated) => parser.warn_once(
                "length",
                format!("the record {id} states {stated} letters but holds {letters}"),
            ),
            None => {}
        }
        parser.lines.skip_line()?;
        parser.lines.skip_filler().map(drop)
    }
}

impl Syntax for Flat {
    fn start_record(&mut self, parser: &mut Parser, batch: &mut Batch) -> io::Result<bool> {
        if parser.lines.peek()?.is_none() {
            return Ok(false);
        }
        let entry = self.read_entry(parser)?;
        batch.push_id(entry.id());
        if parser.keep_descriptions {
            let description = entry.description.trim();
            batch.describe(match self.dialect {
                Dialect::GenBank => description.strip_suffix('.').unwrap_or(description),
                Dialect::Embl => description,
            });
        }
        self.letters = 0;
        Ok(true)
    }

    fn read_letters(
        &mut self,
        parser: &mut Parser,
        batch: &mut Batch,
        full: usize,
    ) -> io::Result<bool> {
        loop {
            if !self.within_line {
                let start = parser.lines.ahead(6)?;
                if start.is_empty() || start.starts_with(b"LOCUS ") || start.starts_with(b"ID   ") {
                    return Err(malformed(TRUNCATED));
                }
                if parser.lines.skip_indent()? == Some(b'/') {
                    if !parser.lines.ahead(2)?.starts_with(b"//") {
                        return Err(malformed(TRUNCATED));
                    }
                    return self.end_record(parser, batch).map(|()| true);
                }
            }
            let start = batch.letters.len();
            self.within_line = !read_line(parser, &mut batch.letters, full, Spacing::Free, |_| ())?;
            // These files are in small letters throughout, which mask nothing.
            batch.letters[start..].make_ascii_uppercase();
            self.letters += (batch.letters.len() - start) as u64;
            if self.within_line {
                return Ok(false);
            }
        }
    }
}
