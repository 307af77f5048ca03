//! The columns that the user has chosen, by their headings or their numbers.

use std::io;

use super::{
    columns::Columns,
    guess::{Body, lay_out},
    rows::{Row, Split},
    sample::{Sample, width},
};
use crate::{
    error::{excerpt, malformed},
    read::{
        ReadOptions,
        looks::{Look, look},
    },
};

/// The table that was `found` with the user's columns, or else the one in which they are.
pub(super) fn overrule(
    found: Option<Columns>,
    samples: &[Sample],
    options: &ReadOptions,
) -> io::Result<Option<Columns>> {
    let found = found.filter(|columns| columns.split != Split::Mothur);
    let split = found.as_ref().map(|columns| columns.split);
    let fitting =
        || samples.iter().filter(|sample| split.is_none_or(|split| split == sample.split));
    let keeps_sequences = options.sequence_columns.is_empty();
    let anew = || fitting().find_map(|sample| with_sequences(sample, options));
    let table = match found {
        Some(found) if keeps_sequences => Some(found),
        Some(found) if !found.is_guessed || found.split == Split::TabRuns => {
            let place = |column: &String| place(column, found.heading.as_ref());
            let sequences: Option<_> = options.sequence_columns.iter().map(place).collect();
            sequences.map(|sequences| Columns { sequences, is_guessed: false, ..found.clone() })
        }
        _ if keeps_sequences => return Ok(None),
        _ => anew(),
    };
    let Some(mut table) = table else {
        if !fitting().any(|sample| width(&sample.rows) > 1) {
            return Ok(None);
        }
        return Err(missing("sequence_column", &options.sequence_columns.join(",")));
    };
    if let Some(column) = &options.name_column {
        let widest = fitting().map(|sample| width(&sample.rows)).max().unwrap_or(usize::MAX);
        let name = place(column, table.heading.as_ref()).filter(|&name| name < widest);
        table.name = Some(name.ok_or_else(|| missing("name_column", column))?);
        // A column of names may look like one of sequences.
        if keeps_sequences && table.sequences.len() > 1 {
            table.sequences.retain(|&column| Some(column) != name);
        }
    }
    Ok(Some(table))
}

fn missing(parameter: &str, column: &str) -> io::Error {
    let what = if parameter == "name_column" { "" } else { " that holds sequences" };
    malformed(format!("{parameter} is {}, but the table has no such column{what}", excerpt(column)))
}

fn place(column: &str, heading: Option<&Row>) -> Option<usize> {
    match column.trim().parse::<usize>() {
        Ok(number) => number.checked_sub(1),
        Err(_) => heading?.column_headed(column.trim()),
    }
}

fn with_sequences(sample: &Sample, options: &ReadOptions) -> Option<Columns> {
    let places = |heading| -> Option<Vec<usize>> {
        options.sequence_columns.iter().map(|column| place(column, heading)).collect()
    };
    let named = || options.sequence_columns.iter().chain(&options.name_column);
    let is_heading =
        |row: &Row| row.width() > 1 && named().all(|at| place(at, Some(row)).is_some());
    let heading_at = match named().all(|column| place(column, None).is_some()) {
        true => None,
        false => sample.rows.iter().position(is_heading),
    };
    let heading = heading_at.map(|at| &sample.rows[at]);
    let sequences = places(heading)?;
    let records = &sample.rows[heading_at.map_or(0, |at| at + 1)..];
    let looks = sequences.iter().map(|&at| records.iter().map(|row| look(row.cell(at))).max());
    let wanted = looks.min()?.filter(|&look| look > Look::Word)?;
    let Some(heading) = heading else { return lay_out(sample, sequences, wanted, true) };
    Some(Columns {
        name: Body { heading: Some(heading), records }.name_column(&sequences),
        look: wanted,
        heading: Some(heading.clone()),
        title_line: Some(sample.rows[0].line).filter(|&line| line < heading.line),
        ..Columns::fixed(
            sample.split.form(),
            sample.split,
            0,
            sequences,
            sample.first_line_below(heading.line),
        )
    })
}
