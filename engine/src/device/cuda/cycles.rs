//! What a turn of each kernel's inner loop takes, as `scripts/sass.py` has read it from the SASS.

use std::{collections::HashMap, sync::LazyLock};

use swsieve_kernels::cuda::ptx::CYCLES;

/// A guess at the share of a warp's stalls that the other warps fail to fill. It decides between
/// kernels that load the integer pipe alike.
const UNHIDDEN: f64 = 1.0 / 16.0;

/// The warps of a full scheduler, at 128 registers a thread.
const WARPS: f64 = 4.0;

/// Modelled, not measured.
#[derive(Clone, Copy)]
pub(super) struct Cycles {
    /// On a scheduler that has warps enough. The integer pipe mostly decides that.
    pub busy: f64,
    /// For one warp, which takes turns with the others of its scheduler.
    pub in_turn: f64,
}

/// Each kernel's, by architecture.
static TURNS: LazyLock<HashMap<&str, Vec<(u32, Cycles)>>> = LazyLock::new(|| {
    let mut turns = HashMap::<_, Vec<_>>::new();
    for line in CYCLES.lines().skip(1) {
        let mut fields = line.split('\t');
        let kernel = fields.next().unwrap_or_default();
        let numbers: Vec<u32> = fields.filter_map(|field| field.parse().ok()).collect();
        if let [architecture, .., busy, alone] = numbers[..] {
            let (busy, alone) = (f64::from(busy), f64::from(alone));
            let in_turn = alone.max(WARPS * busy);
            let cycles = Cycles { busy: busy + (alone - busy) * UNHIDDEN, in_turn };
            turns.entry(kernel).or_default().push((architecture, cycles));
        }
    }
    turns
});

impl Cycles {
    /// Those of the nearest architecture that is listed.
    pub fn of(kernel: &str, architecture: u32) -> Self {
        let listed = TURNS.get(kernel).into_iter().flatten();
        let nearest =
            listed.min_by_key(|(own, _)| (*own > architecture, own.abs_diff(architecture)));
        nearest.expect("every scoring kernel's cycles are listed").1
    }
}
