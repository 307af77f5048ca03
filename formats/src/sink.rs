use std::io;

use swsieve_proto::{Hit, Side};

use crate::{Batch, Columns, GeneticCode};

/// What a run's hits will carry.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Layout {
    /// `evalue` and `bitscore` are set.
    pub statistics: bool,
    /// `margin` is set.
    pub margin: bool,
    /// `edits` is set.
    pub edits: bool,
    /// The letters are nucleotides.
    pub dna: bool,
    /// The side that was translated, and by which table. `frame` is then set.
    pub translated: Option<(Side, GeneticCode)>,
    /// The fields to write, if the user has chosen them.
    pub columns: Option<Columns>,
    /// The targets are circles, so `target_end` may lie beyond `target_len`.
    pub circular: bool,
}

/// A hit with the letters behind it, which are empty unless [`Sink::wants_letters`].
#[derive(Clone, Copy, Debug)]
pub struct Row<'a> {
    /// The hit.
    pub hit: &'a Hit,
    /// The whole query as given, whatever the strand.
    pub query: &'a [u8],
    /// The query's qualities, if its batch kept them.
    pub qualities: Option<&'a [u8]>,
    /// The target from `target_start` to `target_end`.
    pub target: &'a [u8],
}

/// Takes a run's results, in their final order.
pub trait Sink: Send {
    /// Whether rows must carry their letters.
    fn wants_letters(&self) -> bool {
        false
    }

    /// Called once, when the parameters have been accepted and before anything else.
    fn begin(&mut self, _layout: Layout) -> io::Result<()> {
        Ok(())
    }

    /// Takes one hit.
    fn hit(&mut self, row: Row<'_>) -> io::Result<()>;

    /// Takes each streamed batch in turn, after the hits of the records that end in it.
    ///
    /// Hits that depend on the whole stream come after the last batch instead: those of `top`
    /// when targets stream, and those of `best` when queries do.
    fn streamed(&mut self, _batch: &Batch) -> io::Result<()> {
        Ok(())
    }
}
