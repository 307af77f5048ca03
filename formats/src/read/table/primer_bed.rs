//! ARTIC's `primer.bed`: chromosome, start, end, name, pool, strand and sequence.

use std::io;

use super::{columns::Columns, rows::Row, sample::Sample};
use crate::{
    error::malformed,
    read::looks::{Look, look},
};

const NAME: usize = 3;
const SEQUENCE: usize = 6;

pub(super) fn recognise(sample: &Sample) -> Option<io::Result<Columns>> {
    let is_bed = |row: &Row| {
        [1, 2].iter().all(|&at| row.cell(at).parse::<u64>().is_ok())
            && matches!(row.cell(5), "+" | "-")
    };
    let has_primer = |row: &Row| look(row.cell(SEQUENCE)) == Look::Nucleotides;
    if !is_bed(sample.rows.first()?) {
        None
    } else if sample.rows.iter().any(has_primer) {
        let (form, first_line) = ("an ARTIC primer.bed", sample.first_line_below(0));
        Some(Ok(Columns::fixed(form, sample.split, NAME, vec![SEQUENCE], first_line)))
    } else {
        let cause = "this BED file places its primers but lacks their sequences, in column 7";
        sample.columns_like(Look::Nucleotides).is_empty().then(|| Err(malformed(cause)))
    }
}
