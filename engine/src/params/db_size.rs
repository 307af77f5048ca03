//! The size of the database, where the user has not given it.

use swsieve_formats::{Column, Columns};
use swsieve_proto::{Format, Params};

use crate::Error;

/// Whether the targets' letters must be counted before a run that writes `format`.
pub fn lacks_db_size(params: &Params, format: Option<Format>) -> bool {
    let are_shown =
        format == Some(Format::Blast6) || Columns::any_chosen(params, &[Column::Evalue]);
    // `top` holds its hits back until the engine has seen all the targets.
    let for_output = are_shown && params.top.is_none();
    params.db_size.is_none() && (params.max_evalue.is_some() || for_output)
}

/// Gives `db_size` its default, for targets with so many letters, and returns it. It is never 0,
/// so that a summary's parameters can be given again.
pub fn default_db_size(params: &mut Params, letters: u64) -> u64 {
    *params.db_size.get_or_insert(letters.max(1))
}

/// The refusal of something that needs E-values before the targets have all been read.
pub(crate) fn uncounted(what: &str) -> Error {
    Error::Params(format!(
        "{what} needs db_size, the number of letters in all the targets, \
         because a pipe or an upload cannot be counted first"
    ))
}
