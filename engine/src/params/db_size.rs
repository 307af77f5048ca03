//! The size of the database, where the user has not given it.

use swsieve_proto::{Format, Params};

/// Whether the targets' letters must be counted before a run that writes `format`.
pub fn lacks_db_size(params: &Params, format: Option<Format>) -> bool {
    // `top` holds its hits back until the engine has seen all the targets.
    let for_output = format == Some(Format::Blast6) && params.top.is_none();
    params.db_size.is_none() && (params.max_evalue.is_some() || for_output)
}

/// Gives `db_size` its default, for targets with so many letters, and returns it. It is never 0,
/// so that a summary's parameters can be given again.
pub fn default_db_size(params: &mut Params, letters: u64) -> u64 {
    *params.db_size.get_or_insert(letters.max(1))
}
