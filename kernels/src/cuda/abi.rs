//! What the host hands to each kernel. Both sides compile these definitions, so layouts agree.
//!
//! Targets are sorted by falling length and taken 32 at a time, as *bundles*. A bundle is stored
//! by columns, so that a warp's loads are neighbours. A *group* of neighbouring threads scores one
//! matrix: each thread keeps a few query rows in registers and runs one column behind the thread
//! before it. A query with more rows than the group is taken in *strips*, and blank rows above it
//! make up a whole number of them.
//!
//! What is copied to or from the GPU derives `Pod`, which fails to compile if it has padding.

use core::marker::PhantomData;

use crate::{CODES, cell::bpbc::Masks};

/// The threads of a warp, and the targets of a bundle.
pub const WARP: u32 = 32;

/// The threads whose 16-byte reads of shared memory are served together.
pub const QUARTER_WARP: u32 = 8;

/// The query code of the rows above a query.
pub const BLANK_ROW: u8 = 31;

/// Lower than any score, and far enough from the end of the range to be added to one.
pub const NEVER: i32 = -(1 << 30);

/// The same for two half-precision numbers: minus infinity.
pub const NEVER_F16X2: u32 = 0xfc00_fc00;

/// The same for two 16-bit integers: -16,384.
pub const NEVER_S16X2: u32 = 0xc000_c000;

/// Stands for a score that reached the threshold of a filter.
pub const REACHED: i32 = i32::MIN;

/// Stands for a score that outgrew its lane.
pub const OVERFLOWED: i32 = i32::MAX;

/// An address in the GPU's global memory.
#[derive(Debug)]
#[repr(transparent)]
pub struct Ptr<T>(u64, PhantomData<T>);

impl<T> Clone for Ptr<T> {
    #[inline(always)]
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Ptr<T> {}

impl<T> Ptr<T> {
    /// The elements at `address`.
    #[inline(always)]
    pub fn new(address: u64) -> Self {
        Self(address, PhantomData)
    }

    /// The address as a number.
    #[inline(always)]
    pub fn address(self) -> u64 {
        self.0
    }

    /// The address of element `index`.
    #[inline(always)]
    pub fn at(self, index: u32) -> Self {
        Self::new(self.0 + u64::from(index) * size_of::<T>() as u64)
    }

    /// The same address, for another type.
    #[inline(always)]
    pub fn cast<U>(self) -> Ptr<U> {
        Ptr::new(self.0)
    }
}

/// A range of a buffer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(not(target_arch = "nvptx64"), derive(bytemuck::Pod, bytemuck::Zeroable))]
#[repr(C, align(8))]
pub struct Extent {
    /// The index of its first element.
    pub start: u32,
    /// Its number of elements.
    pub len: u32,
}

/// Four words that move as one.
#[derive(Clone, Copy)]
#[cfg_attr(not(target_arch = "nvptx64"), derive(bytemuck::Pod, bytemuck::Zeroable))]
#[repr(C, align(16))]
pub struct Quad(pub [u32; 4]);

/// One letter of each target of a bundle.
pub type Column = [Quad; 2];

/// A score and a gap score, on their way from one strip to the next.
#[derive(Clone, Copy)]
#[cfg_attr(not(target_arch = "nvptx64"), derive(bytemuck::Pod, bytemuck::Zeroable))]
#[repr(C, align(8))]
pub struct Carry(pub [u32; 2]);

/// A query, as one launch sees it.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(not(target_arch = "nvptx64"), derive(bytemuck::Pod, bytemuck::Zeroable))]
#[repr(C, align(16))]
pub struct Query {
    /// Its letters.
    pub letters: Extent,
    /// The lowest score that passes.
    pub threshold: i32,
    /// What its passes call it.
    pub name: u32,
}

/// A pair that reached its threshold.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(not(target_arch = "nvptx64"), derive(bytemuck::Pod, bytemuck::Zeroable))]
#[repr(C)]
pub struct Pass {
    /// The query's [`name`](Query::name).
    pub query: u32,
    /// The target's place in the sorted order.
    pub target: u32,
    /// Its score, [`REACHED`] or [`OVERFLOWED`].
    pub score: i32,
}

/// Where passes are appended. There must be room for every pair.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Passes {
    /// How many there are.
    pub count: Ptr<u32>,
    /// The passes, in no order.
    pub list: Ptr<Pass>,
}

/// For `fill`, which sets words to one value. A thread to a word.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Fill {
    /// The first of them.
    pub words: Ptr<i32>,
    /// How many they are.
    pub count: u32,
    /// What each is to hold.
    pub value: i32,
}

/// What a [`Contest`] knows of the passes with one [`name`](Query::name).
#[derive(Clone, Copy, Debug)]
#[cfg_attr(not(target_arch = "nvptx64"), derive(bytemuck::Pod, bytemuck::Zeroable))]
#[repr(C)]
pub struct Entrant {
    /// The number of their query, which its strands share.
    pub query: u32,
    /// What is added to their scores before they are compared.
    pub bonus: i32,
    /// The least score of a hit. An owner's best hits are kept even if they miss its bar.
    pub least_hit: i32,
}

/// For `deal_passes`, `find_bars` (a thread to an owner) and `keep_passes`, in that order.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Contest {
    /// All the passes.
    pub passes: Passes,
    /// Those that stay.
    pub kept: Passes,
    /// One for each name of a query.
    pub entrants: Ptr<Entrant>,
    /// For each place in the sorted order, the number of the target that it is a window of.
    pub targets: Ptr<u32>,
    /// For each owner its bar, its best hit and its piles. All start at `i32::MIN`.
    pub standings: Ptr<i32>,
    /// 1 if targets are the owners and queries compete; 0 the other way round.
    pub by_target: u32,
    /// One more than the highest number of an owner.
    pub owners: u32,
    /// The piles of an owner: a power of two.
    pub piles: u32,
    /// How many competitors an owner keeps; at least 1.
    pub places: u32,
    /// The threads of `deal_passes` and of `keep_passes`, which take turns along the list.
    pub threads: u32,
}

impl Contest {
    /// Where an owner's bar is among its standings.
    pub const BAR: u32 = 0;
    /// Likewise, the score of its best hit.
    pub const BEST_HIT: u32 = 1;
    /// Likewise, its first pile.
    pub const FIRST_PILE: u32 = 2;
}

/// Sorted targets, stored by columns.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Bundles {
    /// Each target's place among the letters as given. Empty ones fill the last bundle.
    pub targets: Ptr<Extent>,
    /// Each bundle's columns: one more than its longest target has letters.
    pub bundles: Ptr<Extent>,
    /// The columns of all bundles.
    pub columns: Ptr<Column>,
    /// The targets, without those that fill the last bundle.
    pub target_count: u32,
    /// The length of `columns`.
    pub column_count: u32,
    /// The code that follows a target's end. It must gain nothing against any query letter.
    pub blank: u32,
}

impl Bundles {
    /// The number of bundles.
    #[inline(always)]
    pub fn count(&self) -> u32 {
        self.target_count.div_ceil(WARP)
    }
}

/// For `pack`, which fills [`Bundles::columns`]. A thread to a column.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Pack {
    /// The targets' letters as given.
    pub letters: Ptr<u8>,
    /// What to fill.
    pub bundles: Bundles,
}

/// For `transpose_ballot` and `transpose_swap`. A thread to a column.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Transpose {
    /// Columns of one-hot DNA codes.
    pub bundles: Bundles,
    /// For each column, which of its targets have A, C, G and T.
    pub planes: Ptr<Quad>,
}

/// Which cells may hold a pair's score.
pub mod may_end {
    /// Any cell.
    pub const ANYWHERE: u32 = 1;
    /// Those of the last row.
    pub const LAST_ROW: u32 = 2;
    /// Those of the last column. The last cell always may.
    pub const LAST_COLUMN: u32 = 4;
}

/// A scoring and a mode, for the wordwise kernels. Words are in the form of the kernel's lanes.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Recurrence {
    /// The substitution words: 32 query codes for each of `target_codes`.
    pub table: Ptr<u32>,
    /// The queries' letters.
    pub query_letters: Ptr<u8>,
    /// One more than the highest target code, the blank included.
    pub target_codes: u32,
    /// The word `gap_open`.
    pub open: u32,
    /// The word `-(gap_open + gap_extend)`.
    pub first: u32,
    /// The word `-gap_extend`.
    pub further: u32,
    /// The gap score that enters the top row, above which scores are 0. This and what follows are
    /// not for the words that serve the local mode alone.
    pub top_gap: u32,
    /// The lowest score of a cell.
    pub floor: i32,
    /// Row i of the query starts from the score `-(left_open + i * left_extend)`.
    pub left_open: i32,
    /// See `left_open`.
    pub left_extend: i32,
    /// Flags from [`may_end`].
    pub may_end: u32,
}

/// For the `wordwise_*` kernels. A group to a target (or two), and a row of the grid to a query.
///
/// Blocks need the shared memory that [`profile_bytes`] gives.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Wordwise {
    /// The scoring.
    pub recurrence: Recurrence,
    /// The targets.
    pub bundles: Bundles,
    /// One for each row of the grid.
    pub queries: Ptr<Query>,
    /// With several strips, room for each query, column and group of a bundle.
    pub carries: Ptr<Carry>,
    /// The results.
    pub passes: Passes,
    /// The threads of a group: a power of two.
    pub group: u32,
    /// The strips of each query. Kernels that would spill with carries take only one.
    pub strips: u32,
    /// The lowest score that counts as [`OVERFLOWED`].
    pub ceiling: i32,
    /// The targets before this one are left out. It is even.
    pub first_target: u32,
}

/// The shared memory for the scores of a group's rows against each target code. Small groups get
/// copies, so that reads never meet in a bank.
#[inline(always)]
pub fn profile_bytes(rows: u32, rows_per_word: u32, group: u32, target_codes: u32) -> u32 {
    let codes = if rows_per_word == 2 { CODES as u32 } else { target_codes };
    rows.div_ceil(4 * rows_per_word) * 16 * group.max(QUARTER_WARP) * codes
}

/// One strip of one pair.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(not(target_arch = "nvptx64"), derive(bytemuck::Pod, bytemuck::Zeroable))]
#[repr(C, align(16))]
pub struct PairStrip {
    /// The query's letters.
    pub query: Extent,
    /// The target's letters.
    pub target: Extent,
    /// The index of the pair's score.
    pub pair: u32,
    /// Which strip this is.
    pub index: u32,
    /// How many the pair has.
    pub count: u32,
    /// With several strips, the index of the first of the pair's carries, one for each column.
    pub carries: u32,
    /// The tiles that it scores. Both of their ends only rise from strip to strip, and carries
    /// past the end of the strip above must hold [`NEVER`].
    pub tiles: Extent,
    /// For `locate`, the score whose cells are looked for.
    pub wanted: i32,
    /// Unused.
    pub padding: u32,
}

/// The words that a thread with so many rows keeps from one tile to the next.
#[inline(always)]
pub fn tile_state(rows: u32) -> u32 {
    2 * rows
}

/// Where a pair's cells reach the wanted score, counting from 1. Each word is a maximum.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(not(target_arch = "nvptx64"), derive(bytemuck::Pod, bytemuck::Zeroable))]
#[repr(C)]
pub struct Reach(pub [i32; 3]);

impl Reach {
    /// The first such column, negated.
    pub const LESS_FIRST_COLUMN: u32 = 0;
    /// The last such column.
    pub const LAST_COLUMN: u32 = 1;
    /// The last row of the last thread that has such a cell.
    pub const LAST_ROW: u32 = 2;
}

/// For `tiles_*` and `locate_*`, which score one antidiagonal of tiles of many pairs. A group to a strip.
///
/// Blocks are one warp, with the shared memory that [`profile_bytes`] gives for a whole warp.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Tiles {
    /// The scoring.
    pub recurrence: Recurrence,
    /// The targets' letters as given.
    pub letters: Ptr<u8>,
    /// The work.
    pub strips: Ptr<PairStrip>,
    /// See [`PairStrip::carries`].
    pub carries: Ptr<Carry>,
    /// [`tile_state`] words for each thread of a block that has a strip of several tiles.
    pub states: Ptr<u32>,
    /// Each pair's best score so far.
    pub scores: Ptr<i32>,
    /// The length of `strips`.
    pub strip_count: u32,
    /// The threads of a group: a power of two.
    pub group: u32,
    /// The columns of a tile.
    pub width: u32,
    /// Strip s works on its tile `wave - s`, if it has one.
    pub wave: u32,
    /// For `locate`, each pair's reach so far.
    pub reaches: Ptr<Reach>,
}

/// One pair, for [`Expanded`].
#[derive(Clone, Copy, Debug)]
#[cfg_attr(not(target_arch = "nvptx64"), derive(bytemuck::Pod, bytemuck::Zeroable))]
#[repr(C, align(8))]
pub struct Listed {
    /// The query's letters.
    pub query: Extent,
    /// The target's letters.
    pub target: Extent,
    /// With several strips, two words for each column of the target's blocks.
    pub carries: Extent,
}

/// For the kernels of recursive variable expansion, which score one strip of many pairs locally.
/// A warp to a pair; each thread has one row of blocks.
///
/// Blocks of threads are one warp, with the shared memory that [`profile_bytes`] gives for it.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Expanded {
    /// The scoring, in 32 bits.
    pub recurrence: Recurrence,
    /// The targets' letters as given.
    pub letters: Ptr<u8>,
    /// One for each block of threads. Each must have this strip.
    pub pairs: Ptr<Listed>,
    /// See [`Listed::carries`].
    pub carries: Ptr<Carry>,
    /// Each pair's best score so far.
    pub scores: Ptr<i32>,
    /// Strips are launched in order, from 0.
    pub strip: u32,
    /// As in [`Bundles::blank`].
    pub blank: u32,
}

/// What the `bpbc_*` kernels share. A group to a *task*, `bundle * query_count + query`.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Sliced {
    /// The targets.
    pub bundles: Bundles,
    /// Their columns, transposed.
    pub planes: Ptr<Quad>,
    /// The queries.
    pub queries: Ptr<Query>,
    /// For each of their letters, the lanes in which it matches A, C, G and T.
    pub query_planes: Ptr<Quad>,
    /// With several strips, two words for each plane, column and query.
    pub carries: Ptr<u32>,
    /// The circuit's border, in the form of a carry.
    pub border: Ptr<u32>,
    /// For each task, the lanes that passed a filter or overflowed, then the planes of any scores.
    pub tallies: Ptr<u32>,
    /// The queries that each bundle meets.
    pub query_count: u32,
    /// 1 if bundle b meets query b alone, which may then differ from lane to lane; else 0.
    pub paired: u32,
    /// The threads of a group. Those that a warp has left over idle.
    pub group: u32,
    /// The strips of each query.
    pub strips: u32,
    /// What a match gains.
    pub match_score: u32,
    /// The threshold of a filter, which all its queries share.
    pub threshold: u32,
}

/// For the `bpbc_*` kernels that take any scoring.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Masked<const B: usize> {
    /// The work.
    pub sliced: Sliced,
    /// The scoring.
    pub masks: Masks<u32, B>,
}

/// For `untranspose`, which turns tallies into passes. A warp to a task.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Untranspose {
    /// The launch that left the tallies.
    pub sliced: Sliced,
    /// The results.
    pub passes: Passes,
    /// The planes of a score; 0 after a filter.
    pub score_planes: u32,
}
