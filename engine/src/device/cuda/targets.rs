//! Targets sorted by falling length and stored by columns, so that a warp's threads finish together.

use swsieve_kernels::cuda::abi::{Bundles, Extent, Pack, Ptr, WARP};

use super::{
    Fault,
    plan::Lengths,
    queue::{Grid, Queue, Slot, Step},
    recurrence::BLANK_COLUMN,
};

/// The indexes of `extents`, longest first.
pub(super) fn by_falling_length(extents: &[Extent]) -> Vec<u32> {
    let key = |(extent, index): (&Extent, u64)| u64::from(!extent.len) << 32 | index;
    let mut keys: Vec<u64> = extents.iter().zip(0..).map(key).collect();
    keys.sort_unstable();
    keys.into_iter().map(|key| key as u32).collect()
}

/// How many of the first targets are longer than `long`, with too few like them to fill a bundle.
pub(super) fn outliers(extents: &[Extent], order: &[u32], long: u32) -> usize {
    let len = |place: usize| order.get(place).map_or(0, |&index| extents[index as usize].len);
    let lonely = |&place: &usize| len(place) > long.max(2 * len(place + WARP as usize / 2));
    (0..order.len()).take_while(lonely).count()
}

pub(super) fn lengths(extents: &[Extent], order: &[u32]) -> Lengths {
    let lens = order.iter().map(|&index| extents[index as usize].len);
    let total: u64 = lens.clone().map(u64::from).sum();
    let longest = lens.max().unwrap_or(0);
    Lengths { count: order.len(), mean: total as f64 / order.len().max(1) as f64, longest }
}

/// Starts storing by columns the extents of `letters` that `order` names, of which there must be some.
///
/// # Safety
/// The extents must be within `letters`, which must last until the next wait.
pub(super) unsafe fn pack(
    queue: &mut Queue,
    letters: Ptr<u8>,
    extents: &[Extent],
    order: &[u32],
) -> Result<Bundles, Fault> {
    let mut targets: Vec<Extent> = order.iter().map(|&index| extents[index as usize]).collect();
    targets.resize(order.len().next_multiple_of(WARP as usize), Extent::default());
    let mut column_count = 0;
    let place = |longest: &Extent| {
        let columns = Extent { start: column_count, len: longest.len + 1 };
        column_count += columns.len;
        columns
    };
    let columns: Vec<Extent> = targets.iter().step_by(WARP as usize).map(place).collect();
    let bundles = Bundles {
        targets: queue.upload(Slot::Targets, &targets)?,
        bundles: queue.upload(Slot::Bundles, &columns)?,
        columns: queue.reserve(Slot::Columns, column_count as usize)?,
        target_count: order.len() as u32,
        column_count,
        blank: BLANK_COLUMN,
    };
    queue.finish(Step::CopyIn)?;
    // SAFETY: there is a thread and room for each column.
    unsafe { queue.launch("pack", Grid::of(column_count as usize), Pack { letters, bundles })? };
    queue.finish(Step::Pack)?;
    Ok(bundles)
}
