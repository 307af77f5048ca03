//! From targets as given to columns, and from columns to bit planes.
//!
//! Column j of a bundle holds letter j of each of its targets, and a blank where one has ended. Bit t
//! of a plane tells whether target t has that base there. With the targets `ACG`, `AG` and `C`:
//!
//! ```text
//! column   letters   plane A   C     G     T
//! 0        A A C     011       100   000   000
//! 1        C G -     000       001   010   000
//! 2        G - -     000       000   001   000
//! ```

use super::primitives::{ballot, grid_thread, lane};
use crate::{
    cell::transpose::transpose,
    cuda::abi::{Pack, Quad, Transpose, WARP},
};

kernel!("pack", pack(work: Pack) {
    let (bundles, column) = (work.bundles, grid_thread());
    if column >= bundles.column_count {
        return;
    }
    let (mut bundle, mut beyond) = (0, bundles.count());
    while beyond - bundle > 1 {
        let middle = (bundle + beyond) / 2;
        if bundles.bundles.get(middle).start <= column { bundle = middle } else { beyond = middle }
    }
    let offset = column - bundles.bundles.get(bundle).start;
    let targets = bundles.targets.at(bundle * WARP);
    let mut quads = [Quad([0; 4]); 2];
    for slot in 0..WARP as usize {
        let target = targets.get(slot as u32);
        let code =
            if offset < target.len { work.letters.get(target.start + offset).into() } else { bundles.blank };
        quads[slot / 16].0[slot / 4 % 4] |= code << (slot % 4 * 8);
    }
    bundles.columns.set(column, quads);
});

// A warp takes 32 columns. Each lane votes with one target's letter, and keeps one column's votes.
kernel!("pack", transpose_ballot(work: Transpose) {
    let first = grid_thread() - lane();
    let count = work.bundles.column_count.saturating_sub(first).min(WARP);
    let letters = work.bundles.columns.at(first).cast::<u8>().at(lane());
    let mut planes = [0; 4];
    for column in 0..count {
        let code = u32::from(letters.get(column * WARP));
        for base in 0..4 {
            let votes = ballot(code & (1 << base));
            if column == lane() {
                planes[base] = votes;
            }
        }
    }
    if lane() < count {
        work.planes.set(grid_thread(), Quad(planes));
    }
});

kernel!("pack", transpose_swap(work: Transpose) {
    if grid_thread() >= work.bundles.column_count {
        return;
    }
    let column = work.bundles.columns.get(grid_thread());
    let mut words = [0; WARP as usize];
    for slot in 0..WARP as usize {
        words[slot] = column[slot / 16].0[slot / 4 % 4] >> (slot % 4 * 8) & 0xf;
    }
    transpose(&mut words);
    work.planes.set(grid_thread(), Quad([words[0], words[1], words[2], words[3]]));
});
