//! Illumina's sample sheets, of versions 1 and 2: sections, one of which lists the samples.

use std::io;

use super::{columns::Columns, guess::Body, sample::Sample};
use crate::error::malformed;

const SECTIONS: [&str; 2] = ["[Data]", "[BCLConvert_Data]"];

pub(super) fn recognise(sample: &Sample) -> Option<io::Result<Columns>> {
    let starts_data = |cell: &str| SECTIONS.iter().any(|name| name.eq_ignore_ascii_case(cell));
    let section = sample.rows.iter().position(|row| starts_data(row.cell(0)))?;
    let (heading, below) = sample.rows[section + 1..].split_first()?;
    if heading.width() == 1 {
        return None;
    }
    let records = &below[..below.iter().take_while(|row| !row.starts_section()).count()];
    let is_used = |&column: &usize| records.iter().any(|row| !row.cell(column).is_empty());
    let indexes = ["index", "index2"].into_iter().filter_map(|name| heading.column_headed(name));
    let sequences: Vec<usize> = indexes.filter(is_used).collect();
    let guessed = || Body { heading: Some(heading), records }.name_column(&sequences);
    let name = heading.column_headed("Sample_ID").filter(is_used).or_else(guessed);
    Some(match name {
        Some(name) if !sequences.is_empty() => Ok(Columns {
            is_section: true,
            heading: Some(heading.clone()),
            ..Columns::fixed(
                "an Illumina sample sheet",
                sample.split,
                name,
                sequences,
                heading.line + 1,
            )
        }),
        _ => Err(malformed("this Illumina sample sheet has no sample with an `index`")),
    })
}
