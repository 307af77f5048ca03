//! Reads records that must not come in pieces.

use swsieve_formats::{Batch, Source};

use crate::Error;

/// The next batch, with a long last record read to its end.
pub(crate) fn whole_records(
    source: &mut dyn Source,
    letters: usize,
) -> Result<Option<Batch>, Error> {
    let Some(mut batch) = source.next_batch(letters)? else { return Ok(None) };
    while batch.unfinished
        && let Some(rest) = source.next_batch(letters)?
    {
        batch.append(&rest);
    }
    Ok(Some(batch))
}
