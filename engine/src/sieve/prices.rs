//! What the steps of sifting and of scanning take, roughly. They serve only to choose.

/// A plan must save this share of filling every cell, since its costs are rough.
const LEAST_GAIN: f64 = 0.3;

/// In nanoseconds on one core.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Prices {
    /// A cell of a scan, on the fleet's devices.
    pub cell: f64,
    /// The lanes of the CPU's vectors.
    pub lanes: f64,
    /// Prune wherever a bound holds, even at a loss.
    pub is_forced: bool,
    /// The most words in all the tables of one search.
    pub most_entries: usize,
}

impl Prices {
    /// Looking a target letter up in a table's filter.
    pub const LETTER: f64 = 0.6;
    /// What each entry of the table adds to that.
    pub(super) const CROWDING: f64 = 1e-6;
    /// Finding a word and entering it in a table.
    pub const ENTRY: f64 = 40.0;
    /// Following a word that the filter lets through to its probe.
    pub(super) const TABLE_HIT: f64 = 15.0;
    /// Keeping and sorting a seed.
    pub(super) const SORT: f64 = 30.0;
    /// Entering a letter in an index, looking a word up there, and counting one of its places.
    pub const INDEXING: f64 = 10.0;
    pub(super) const LOOKUP: f64 = 8.0;
    pub(super) const PLACE: f64 = 2.0;
    /// A guess for up to 200 letters.
    pub const GUESS: f64 = 1000.0;
    /// Setting out on a probe, pricing the methods of a shape, and estimating a neighbourhood.
    pub const PROBE: f64 = 100.0;
    pub(super) const SHAPE: f64 = 3000.0;
    pub(super) const ESTIMATE: f64 = 12_000.0;

    /// Filling every cell of a probe.
    pub fn scan(&self, len: usize, letters: f64) -> f64 {
        (len + 2) as f64 * letters * self.cell
    }

    /// Scoring a window, one pair to a lane.
    pub(super) fn window(&self, len: usize, letters: usize) -> f64 {
        100.0 + len as f64 * letters as f64 * 3.0 / self.lanes
    }

    pub(super) fn pays(&self, price: f64, scan: f64) -> bool {
        price.is_finite() && (self.is_forced || price < (1.0 - LEAST_GAIN) * scan)
    }
}
