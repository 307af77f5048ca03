//! `columns`: which can be honoured, and the fields that a hit has only if it names them.

use swsieve_formats::{Column, Columns};
use swsieve_proto::{Hit, Params};

use crate::{outlet::Named, params::Rules};

/// Refuses a column that the run would leave empty in every hit.
pub(super) fn check(columns: &Columns, params: &Params, has_evalues: bool) -> Result<(), String> {
    use Column::*;
    for column in columns.iter() {
        let lacking = match column {
            Evalue | Bitscore if !has_evalues => {
                "statistics, which are known for local alignment with the scorings that BLAST supports"
            }
            Margin if !params.best => "best",
            Edits if params.max_edits.or(params.max_mismatches).is_none() => {
                "max_edits or max_mismatches"
            }
            Frame if params.translate.is_none() => "translate",
            QueryCoverage | TargetCoverage | QuerySeq | TargetSeq if params.no_traceback => {
                "coordinates, which no_traceback leaves out"
            }
            _ => continue,
        };
        return Err(format!("columns names {}, which needs {lacking}", column.name()));
    }
    Ok(())
}

impl Rules {
    /// Whether the hits themselves hold letters.
    pub fn shows_letters(&self) -> bool {
        self.columns.is_some_and(|own| own.has(Column::QuerySeq) || own.has(Column::TargetSeq))
    }
}

/// Fills in the fields that `columns` adds. `aligned` are the target's aligned letters.
pub(crate) fn fill(
    columns: &Columns,
    hit: &mut Hit,
    [query, target]: [Named<'_>; 2],
    aligned: &[u8],
) {
    let (on_query, on_target) =
        (hit.query_start.zip(hit.query_end), hit.target_start.zip(hit.target_end));
    let share = |(start, end): (u64, u64), len: u64| {
        ((end - start) as f64 / len.max(1) as f64 * 1e4).round() / 1e4
    };
    let text = |letters: &[u8]| String::from_utf8_lossy(letters).into_owned();
    for column in columns.iter() {
        match column {
            Column::QueryDescription => hit.query_description = Some(query.description.into()),
            Column::TargetDescription => hit.target_description = Some(target.description.into()),
            Column::QueryCoverage => hit.query_coverage = on_query.map(|on| share(on, query.len)),
            Column::TargetCoverage => {
                hit.target_coverage = on_target.map(|on| share(on, target.len));
            }
            Column::QuerySeq => {
                let letters = |(start, end)| &query.record.letters[start as usize..end as usize];
                hit.query_seq = on_query.map(letters).map(text);
            }
            Column::TargetSeq => hit.target_seq = on_target.map(|_| text(aligned)),
            _ => {}
        }
    }
}
