//! Targets sorted by falling length and stored by columns, so that a warp's threads finish together.

use std::{
    convert::Infallible,
    ops::Range,
    sync::{Arc, Weak},
};

use swsieve_kernels::cuda::abi::{Bundles, Column, Extent, Pack, Ptr, WARP};

use super::{
    Fault,
    job::{extent, within},
    queue::{Grid, Queue, Slot, Step},
    recurrence::BLANK_COLUMN,
};
use crate::{
    device::Windows,
    forms::{Form, Forms},
};

/// What a window costs besides its letters, in letters.
const WINDOW_COST: usize = 4;

/// Targets in the order of their bundles.
pub(super) struct Sorted {
    /// The indexes of those that are too long for the others, and go in no bundle.
    pub outliers: Vec<u32>,
    /// The indexes of the rest, longest first,
    pub order: Vec<u32>,
    /// and the sum of their lengths.
    pub letters: u64,
    /// See [`Bundles::targets`].
    targets: Vec<Extent>,
    /// See [`Bundles::bundles`].
    pub bundles: Vec<Extent>,
}

impl Sorted {
    /// An outlier is longer than `long`, with too few like it to fill a bundle.
    pub fn new(extents: &[Extent], long: u32) -> Self {
        let key = |(extent, index): (&Extent, u64)| u64::from(!extent.len) << 32 | index;
        let mut keys: Vec<u64> = extents.iter().zip(0..).map(key).collect();
        keys.sort_unstable();
        let len = |place: usize| keys.get(place).map_or(0, |key| !((key >> 32) as u32));
        let lonely = |&place: &usize| len(place) > long.max(2 * len(place + WARP as usize / 2));
        let (outliers, order) = keys.split_at((0..keys.len()).take_while(lonely).count());
        let [outliers, order] =
            [outliers, order].map(|keys| Vec::from_iter(keys.iter().map(|&key| key as u32)));

        let mut targets: Vec<Extent> = order.iter().map(|&index| extents[index as usize]).collect();
        let letters = targets.iter().map(|target| u64::from(target.len)).sum();
        targets.resize(order.len().next_multiple_of(WARP as usize), Extent::default());
        let mut start = 0;
        let place = |longest: &Extent| {
            let columns = Extent { start, len: longest.len + 1 };
            start += columns.len;
            columns
        };
        let bundles = targets.iter().step_by(WARP as usize).map(place).collect();
        Self { outliers, order, letters, targets, bundles }
    }

    pub fn column_count(&self) -> u32 {
        self.bundles.last().map_or(0, |last| last.start + last.len)
    }

    /// The length of a bundle's longest target.
    pub fn longest(&self, bundle: usize) -> u32 {
        self.bundles[bundle].len - 1
    }

    /// For each place in the order, the number of its target, counted from the first of `numbers`.
    pub fn numbered(&self, numbers: &[u32]) -> Vec<u32> {
        self.order.iter().map(|&index| numbers[index as usize] - numbers[0]).collect()
    }

    /// Starts storing the targets by columns, in the queue's own memory. There must be some.
    ///
    /// # Safety
    /// The extents must be within `letters`, which must last until the next wait.
    pub unsafe fn pack(&self, queue: &mut Queue, letters: Ptr<u8>) -> Result<Bundles, Fault> {
        let bundles = self.bundles_at(
            queue.reserve(Slot::Columns, self.column_count() as usize)?,
            queue.upload(Slot::Targets, &self.targets)?,
            queue.upload(Slot::Bundles, &self.bundles)?,
        );
        // SAFETY: the caller promises the letters, and the rest has just been put there.
        unsafe { launch_pack(queue, letters, bundles) }.map(|()| bundles)
    }

    /// The device memory of what [`pack_at`](Self::pack_at) writes.
    pub fn packed_bytes(&self) -> usize {
        let extents = size_of_val(&self.targets[..]) + size_of_val(&self.bundles[..]);
        self.column_count() as usize * size_of::<Column>() + extents + size_of_val(&self.order[..])
    }

    /// Where the bundles and their targets' numbers lie in such memory.
    pub fn packed_at(&self, memory: Ptr<u8>) -> (Bundles, Ptr<u32>) {
        let columns = memory.cast::<Column>();
        let targets = columns.at(self.column_count()).cast::<Extent>();
        let bundles = targets.at(self.targets.len() as u32);
        let numbers = bundles.at(self.bundles.len() as u32).cast();
        (self.bundles_at(columns, targets, bundles), numbers)
    }

    /// Like [`pack`](Self::pack), into memory that outlasts the queue's, with the targets' numbers.
    ///
    /// # Safety
    /// As there, and `memory` must have [`packed_bytes`](Self::packed_bytes) until the next wait.
    pub unsafe fn pack_at(
        &self,
        queue: &mut Queue,
        (letters, numbers): (Ptr<u8>, &[u32]),
        memory: Ptr<u8>,
    ) -> Result<(), Fault> {
        let (bundles, numbered) = self.packed_at(memory);
        // SAFETY: the caller promises the letters and the room.
        unsafe {
            queue.send(Slot::Targets, &self.targets, bundles.targets)?;
            queue.send(Slot::Bundles, &self.bundles, bundles.bundles)?;
            queue.send(Slot::TargetNumbers, &self.numbered(numbers), numbered)?;
            launch_pack(queue, letters, bundles)
        }
    }

    fn bundles_at(
        &self,
        columns: Ptr<Column>,
        targets: Ptr<Extent>,
        bundles: Ptr<Extent>,
    ) -> Bundles {
        let (target_count, column_count) = (self.order.len() as u32, self.column_count());
        Bundles { targets, bundles, columns, target_count, column_count, blank: BLANK_COLUMN }
    }
}

/// # Safety
/// Both must be as [`Pack`] describes.
unsafe fn launch_pack(queue: &mut Queue, letters: Ptr<u8>, bundles: Bundles) -> Result<(), Fault> {
    queue.finish(Step::CopyIn)?;
    let grid = Grid::of(bundles.column_count as usize);
    // SAFETY: the caller promises it, and there is a thread for each column.
    unsafe { queue.launch("pack", grid, Pack { letters, bundles })? };
    queue.finish(Step::Pack)
}

/// Neighbouring windows of a scan, which go to the GPU together.
pub(super) struct Load {
    /// Their places among the scan's.
    pub windows: Range<usize>,
    /// The codes that they lie in.
    pub codes: Range<usize>,
    pub sorted: Sorted,
}

/// How windows are shared among loads.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Loading {
    /// About the most letters that a load has, and lies within.
    pub letters: usize,
    /// See [`Sorted::new`].
    pub long: u32,
}

impl Loading {
    pub fn loads(self, mut windows: &[Range<usize>]) -> Result<Vec<Arc<Load>>, Fault> {
        let (mut loads, mut first) = (Vec::new(), 0);
        while let Some(run) = within(windows, self.letters, |one| one.len() + WINDOW_COST).next() {
            let start = run[0].start;
            let near = run[1..].iter().take_while(|one| one.end - start <= self.letters).count();
            let run = &run[..=near];
            let extents = run.iter().map(|window| extent(window.start - start, window.len()));
            loads.push(Arc::new(Load {
                windows: first..first + run.len(),
                codes: start..run.iter().fold(start, |end, window| end.max(window.end)),
                sorted: Sorted::new(&extents.collect::<Result<Vec<_>, _>>()?, self.long),
            }));
            (first, windows) = (first + run.len(), &windows[run.len()..]);
        }
        Ok(loads)
    }

    /// The same for windows that a set keeps. It keeps the loads too.
    pub fn kept_loads(
        self,
        windows: &Arc<Windows>,
        forms: &Forms,
    ) -> Result<Vec<Arc<Load>>, Fault> {
        let key = Key { windows: Arc::downgrade(windows), loading: self };
        let sort = |_: &_| Ok::<_, Infallible>(KeptLoads(self.loads(&windows.ranges)));
        let Ok(kept) = forms.get(key, sort);
        kept.0.clone()
    }
}

struct KeptLoads(Result<Vec<Arc<Load>>, Fault>);

struct Key {
    windows: Weak<Windows>,
    loading: Loading,
}

impl PartialEq for Key {
    fn eq(&self, other: &Self) -> bool {
        self.windows.ptr_eq(&other.windows) && self.loading == other.loading
    }
}

impl Form for KeptLoads {
    type Key = Key;

    fn bytes(&self) -> usize {
        let windows: usize = self.0.iter().flatten().map(|load| load.windows.len()).sum();
        windows * (size_of::<u32>() + size_of::<Extent>())
    }
}
