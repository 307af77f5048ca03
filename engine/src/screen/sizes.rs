//! How a screen's work is cut up. None of it changes the results.

/// Lanes that any device can fill with one probe.
pub(super) const LEAST_WINDOWS: usize = 64;
/// So many are traced back at once, as each takes several times a site's memory meanwhile.
pub(super) const MOST_TRACED: usize = 1 << 15;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Sizes {
    /// How much larger than a CPU's its slices are.
    pub(super) scale: u64,
    /// A slice aims at this cost,
    pub(super) slice_cost: u64,
    /// within this range of letters.
    pub(super) slice_letters: (usize, usize),
    /// A slice aims at no more pairs than this, each of which may be a hit, and a list of
    /// candidates at no more pairs of a query and a window.
    pub(super) pairs: usize,
    /// A stored set with fewer letters is encoded with each round, which others can then share.
    pub(super) least_resident: usize,
    /// A window, or a slice of a long record, is up to this many times as long as its overlap,
    pub(super) overlaps: usize,
    /// and a window is at least this long if there are enough to fill the lanes.
    pub(super) window: usize,
    /// Sites of an unfinished record that wait in memory.
    pub(super) waiting_sites: usize,
    /// The most words in the sieve's tables for one search.
    pub(super) table_entries: usize,
    /// Tables are planned for at least so many target letters.
    pub(super) least_planned: u64,
    /// Pairs with up to so many cells are scored whole, without another plan or scan.
    pub(super) few_cells: usize,
    /// Candidates with more cells than this are scored on a GPU.
    pub(super) least_on_a_gpu: usize,
    /// Hits with more cells than this are located there,
    pub(super) least_located: usize,
    /// and a scan of so many pairs is cut there by `top` or `best`.
    pub(super) least_contested: usize,
    /// A stored set of so many records keeps its shelves, and a shelf of so many parts its windows.
    pub(super) least_shelved: usize,
    /// The most letters on a shelf, unless they are of one record.
    pub(super) shelf_letters: usize,
    /// Each slice traces back its own `top`, which takes longer than a GPU's scan of proteins. Their
    /// slices are then so many times as large.
    pub(super) under_top: usize,
}

impl Sizes {
    /// For a fleet of this scale, if GPUs have been opened since.
    pub(super) fn grown(self, scale: u64) -> Self {
        let growth = (scale / self.scale).max(1);
        Self {
            scale: self.scale * growth,
            slice_cost: self.slice_cost * growth,
            slice_letters: (self.slice_letters.0, self.slice_letters.1 * growth as usize),
            pairs: self.pairs * growth as usize,
            under_top: self.under_top * growth as usize,
            ..self
        }
    }

    pub fn new(scale: u64, shared: bool) -> Self {
        Self {
            scale,
            slice_cost: scale << if shared { 32 } else { 34 },
            slice_letters: (1 << 12, (scale as usize) << 20),
            pairs: (scale as usize) << 20,
            least_resident: 1 << 16,
            overlaps: 24,
            window: 768,
            waiting_sites: 1 << 16,
            table_entries: 1 << if shared { 23 } else { 26 },
            least_planned: 0,
            few_cells: 1 << 23,
            least_on_a_gpu: 1 << 28,
            least_located: 1 << 23,
            least_contested: 1 << 12,
            // A CPU takes far longer to score a record than to list it.
            least_shelved: if scale > 1 { 1 << 10 } else { usize::MAX },
            shelf_letters: 120 << 20,
            under_top: scale as usize,
        }
    }
}
