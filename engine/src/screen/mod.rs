//! Every query against every target.
//!
//! The streamed side is cut into [`Slice`]s, which the batcher's threads search in any order
//! (`find`). The `collector` takes their sites in order, and makes the final selection.

mod all_hits;
mod block;
mod collector;
mod find;
mod ranking;
mod search;
mod slice;
#[cfg(test)]
pub(crate) mod tests;
mod unfinished;
mod windows;

use std::sync::Arc;

use collector::Collector;
pub(crate) use find::Found;
pub(crate) use search::Search;
use slice::Slicer;
pub(crate) use slice::{Slice, whole_records};
use swsieve_formats::{Batch, Sink, Source};
use swsieve_proto::{Kernel, Params, Side, Summary};

use crate::{
    ALPHABET_SAMPLE, Control, Engine, Error, Set, Task,
    device::fleet::Usage,
    params::{Rules, encode::check_target_alphabet},
    schedule::pipeline::drive,
};

/// The side of a screen that is not held.
pub enum Streamed<'a> {
    /// Records as they are read.
    Source(&'a mut dyn Source),
    /// Records in memory.
    Set(&'a Arc<Set>),
}

/// How work is cut up. None of it changes the results.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sizes {
    /// A slice aims at this many cells,
    slice_cells: u64,
    /// within this range of letters,
    slice_letters: (usize, usize),
    /// and has at most this many pairs, each of which may be a hit.
    slice_pairs: usize,
    /// A stored set with fewer letters is encoded with each batch, which others can then share.
    least_resident: usize,
    /// A window, or a slice of a long record, is up to this many times as long as its overlap,
    overlaps: usize,
    /// and a window is at least this long if there are enough to fill the lanes.
    window: usize,
    /// Sites of an unfinished record that wait in memory.
    waiting_sites: usize,
}

impl Sizes {
    pub fn new(scale: u64, shared: bool) -> Self {
        Self {
            slice_cells: scale << if shared { 32 } else { 34 },
            slice_letters: (1 << 12, (scale as usize) << 20),
            slice_pairs: (scale as usize) << 20,
            least_resident: 1 << 16,
            overlaps: 24,
            window: 768,
            waiting_sites: 1 << 16,
        }
    }
}

pub(crate) fn run(
    engine: &Engine,
    asked: &Params,
    held: &Arc<Set>,
    mut streamed: Streamed<'_>,
    sink: &mut dyn Sink,
    control: &Control,
    usage: &Usage,
) -> Result<Summary, Error> {
    let stream = asked.stream.unwrap_or_default();
    // Bad parameters are refused before the streamed side is waited for.
    let held_rules = (stream == Side::Targets)
        .then(|| Rules::new(Task::Screen, asked, held.batch.letters()))
        .transpose()?;
    let first = match (&mut streamed, stream) {
        (Streamed::Set(set), _) => Some(set.batch.clone()),
        (Streamed::Source(source), Side::Queries) => {
            whole_records(*source, ALPHABET_SAMPLE)?.map(Arc::new)
        }
        (Streamed::Source(source), _) => {
            source.next_batch(ALPHABET_SAMPLE.min(engine.sizes.slice_letters.1))?.map(Arc::new)
        }
    };
    let first_letters = first.as_deref().map_or(&[][..], Batch::letters);
    let mut rules = match held_rules {
        Some(rules) => rules,
        None => Rules::new(
            Task::Screen,
            asked,
            &first_letters[..first_letters.len().min(ALPHABET_SAMPLE)],
        )?,
    };
    rules.scoring.encode_with(engine.fleet.cpu.simd);
    if let Kernel::Rve2 | Kernel::Rve3 = engine.fleet.kernel {
        return Err(Error::Params(format!(
            "the kernel {} scores pairs, for align only",
            engine.fleet.kernel
        )));
    }
    engine.fleet.accepts(&rules.scoring, rules.mode)?;
    let targets = if stream == Side::Queries { Some(&held.batch) } else { first.as_ref() };
    if let Some(targets) = targets {
        check_target_alphabet(asked, &rules.scoring, targets)?;
    }
    if rules.statistics.is_some()
        && (stream == Side::Queries || matches!(streamed, Streamed::Set(_)))
    {
        rules
            .params
            .db_size
            .get_or_insert(targets.map_or(0, |targets| targets.letters().len() as u64));
    }
    if rules.params.max_evalue.is_some() && rules.params.db_size.is_none() {
        let message = "max_evalue needs db_size, the number of letters in all the targets, \
                       because a pipe or an upload cannot be counted first";
        return Err(Error::Params(message.into()));
    }

    let search = Search::shared(engine, rules, held, sink.wants_letters())?;
    let mut collector = Collector::begin(engine, &search, sink, control)?;
    let is_short = first_letters.len() < ALPHABET_SAMPLE / 2
        && first.as_ref().is_none_or(|first| first.len() < 1000);
    let mut slicer = Slicer::new(&search, first, streamed, collector.bars())?;
    let mut asked_cells = 0u64;
    let draw = || {
        control.check()?;
        Ok(slicer.next()?.map(|slice| {
            asked_cells = asked_cells.saturating_add(slice.cells);
            engine.batcher.submit(&search, slice, asked_cells, control)
        }))
    };
    let collect = |(slice, found): (Slice, Found)| {
        usage.add(&found.usage);
        collector.take(&slice, found)
    };
    // A short input is not worth a thread of its own.
    drive(if is_short { 0 } else { engine.batcher.depth() }, draw, collect)?;

    let mut summary = collector.finish()?;
    summary.warnings.extend(slicer.take_warnings());
    Ok(summary)
}
