//! MinKNOW's sample sheets, whose rows share their ids of flow cell, kit and experiment.

use std::io;

use super::{columns::Columns, guess::is_surely_sequence, sample::Sample};
use crate::{error::malformed, read::looks::Look};

pub(super) fn recognise(sample: &Sample) -> Option<io::Result<Columns>> {
    let (heading, records) = sample.rows.split_first()?;
    let column = |names: &[&str]| names.iter().find_map(|name| heading.column_headed(name));
    column(&["flow_cell_id", "position_id", "experiment_id"])?;
    let name = column(&["alias", "barcode"])?;
    let mut sequences = sample.columns_like(Look::Nucleotides);
    sequences.retain(|&at| records.iter().any(|row| is_surely_sequence(row.cell(at))));
    if sequences.is_empty() {
        return Some(Err(malformed(
            "this MinKNOW sample sheet names barcodes but holds no sequences; add a column of them",
        )));
    }
    let name = column(&["name", "id"]).unwrap_or(name);
    let form = "a MinKNOW sample sheet";
    let columns = Columns::fixed(form, sample.split, name, sequences, heading.line + 1);
    Some(Ok(Columns { heading: Some(heading.clone()), ..columns }))
}
