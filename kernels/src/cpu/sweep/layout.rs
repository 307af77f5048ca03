//! Deals sequences to lanes, end to end, so that all lanes finish at about the same time.
//!
//! The longest go first, each to the first lane that is free. With two lanes and panels of 4 columns:
//!
//! ```text
//! lane 0   aaaa aaaa aa..      `.` is padding, which matches nothing
//! lane 1   bbbb bb.. ccc.
//! ```

use core::cmp::Reverse;
use std::vec::Vec;

use super::PAD;
use crate::cpu::simd::{MAX_LANES, set_bits};

/// The side of the square of bytes that is transposed at once.
pub(crate) const TILE: usize = 16;
/// Columns gathered from all lanes at once. They fit the L1 cache.
const CHUNK: usize = 256;

/// A sequence's place in the lanes.
#[derive(Clone, Copy, Debug)]
pub(super) struct Slot {
    pub sequence: u32,
    /// The column of its last letter in its last panel.
    pub last_column: u8,
}

/// Sequences side by side. Each starts on a panel of columns, where the lane's last one ended.
pub struct Layout {
    pub(super) lanes: usize,
    pub(super) panel_width: usize,
    /// Bytes from one column to the next.
    pub(super) stride: usize,
    pub(super) columns: Vec<u8>,
    /// In the order in which they end, then by lane.
    pub(super) slots: Vec<Slot>,
    /// For each panel, the lanes whose sequence ends in it.
    pub(super) ending: Vec<u64>,
}

/// What is left of a sequence, and where that goes.
#[derive(Clone, Copy)]
struct Rest<'a> {
    lane: usize,
    column: usize,
    codes: &'a [u8],
}

impl Layout {
    /// No sequence is empty, and `panel_width` is a power of two.
    pub(super) fn new(sequences: &[&[u8]], lanes: usize, panel_width: usize) -> Self {
        let mut longest_first: Vec<(usize, u32)> =
            sequences.iter().map(|codes| codes.len()).zip(0..).collect();
        longest_first.sort_unstable_by_key(|&(length, _)| Reverse(length));
        let mut longest_first = longest_first.into_iter();

        // `ending` doubles as the calendar of when each lane is free again.
        let (mut ending, mut slots) = (Vec::new(), Vec::with_capacity(sequences.len()));
        let mut rests = Vec::with_capacity(sequences.len());
        let mut running = [Slot { sequence: 0, last_column: 0 }; MAX_LANES];
        let mut free = u64::MAX >> (MAX_LANES - lanes);
        for panel in 0.. {
            for lane in set_bits(free) {
                let Some((length, sequence)) = longest_first.next() else { break };
                let last_panel = panel + ((length - 1) >> panel_width.ilog2());
                if ending.len() <= last_panel {
                    ending.resize(last_panel + 1, 0);
                }
                ending[last_panel] |= 1 << lane;
                let last_column = ((length - 1) & (panel_width - 1)) as u8;
                running[lane] = Slot { sequence, last_column };
                let codes = sequences[sequence as usize];
                rests.push(Rest { lane, column: panel * panel_width, codes });
            }
            let Some(&ended) = ending.get(panel) else { break };
            slots.extend(set_bits(ended).map(|lane| running[lane]));
            free = ended;
        }
        let stride = lanes.next_multiple_of(TILE);
        let columns = transposed(&rests, stride, ending.len() * panel_width);
        Self { lanes, panel_width, stride, columns, slots, ending }
    }

    /// The memory that it holds.
    pub fn bytes(&self) -> usize {
        self.columns.capacity()
            + self.slots.capacity() * size_of::<Slot>()
            + self.ending.capacity() * size_of::<u64>()
    }
}

/// `rests` are in the order of their columns.
fn transposed(rests: &[Rest<'_>], lanes: usize, columns: usize) -> Vec<u8> {
    let tiles = lanes / TILE;
    let mut by_column = Vec::with_capacity(columns.next_multiple_of(TILE) * lanes);
    let mut chunk = [[PAD; CHUNK]; MAX_LANES];
    let mut turned = [[0; TILE]; MAX_LANES];
    let (mut waiting, mut begun) = (rests.iter().peekable(), Vec::with_capacity(lanes));
    for start in (0..columns).step_by(CHUNK) {
        chunk[..lanes].as_flattened_mut().fill(PAD);
        begun.retain_mut(|rest| move_into_chunk(rest, start, &mut chunk));
        while let Some(mut rest) = waiting.next_if(|rest| rest.column < start + CHUNK).copied() {
            if move_into_chunk(&mut rest, start, &mut chunk) {
                begun.push(rest);
            }
        }
        for column in (0..CHUNK.min(columns - start)).step_by(TILE) {
            for (tile, lanes) in chunk.as_chunks::<TILE>().0.iter().enumerate().take(tiles) {
                let rows = core::array::from_fn(|lane| lanes[lane].as_chunks().0[column / TILE]);
                for (offset, row) in transposed_tile(rows).into_iter().enumerate() {
                    turned[offset * tiles + tile] = row;
                }
            }
            by_column.extend_from_slice(turned[..TILE * tiles].as_flattened());
        }
    }
    by_column
}

/// Moves what lies in the chunk that begins at column `start`, and says whether any is left.
#[inline(always)]
fn move_into_chunk(rest: &mut Rest<'_>, start: usize, chunk: &mut [[u8; CHUNK]]) -> bool {
    let (now, later) = rest.codes.split_at(rest.codes.len().min(start + CHUNK - rest.column));
    chunk[rest.lane][rest.column - start..][..now.len()].copy_from_slice(now);
    (rest.column, rest.codes) = (start + CHUNK, later);
    !later.is_empty()
}

/// Four perfect shuffles swap the four bits of the row with those of the column.
#[inline(always)]
pub(crate) fn transposed_tile(rows: [[u8; TILE]; TILE]) -> [[u8; TILE]; TILE] {
    shuffled(shuffled(shuffled(shuffled(rows))))
}

#[inline(always)]
fn shuffled(rows: [[u8; TILE]; TILE]) -> [[u8; TILE]; TILE] {
    let mut out = rows;
    for row in 0..TILE / 2 {
        [out[2 * row], out[2 * row + 1]] = interleaved(rows[row], rows[row + TILE / 2]);
    }
    out
}

#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn interleaved(a: [u8; TILE], b: [u8; TILE]) -> [[u8; TILE]; 2] {
    use core::{arch::x86_64::*, mem::transmute};
    // SAFETY: every x86-64 CPU has SSE2, and any 16 bytes are a valid register and the reverse.
    unsafe {
        let [a, b] = transmute::<[[u8; TILE]; 2], [__m128i; 2]>([a, b]);
        transmute([_mm_unpacklo_epi8(a, b), _mm_unpackhi_epi8(a, b)])
    }
}

#[cfg(not(target_arch = "x86_64"))]
#[inline(always)]
fn interleaved(a: [u8; TILE], b: [u8; TILE]) -> [[u8; TILE]; 2] {
    [0, TILE / 2].map(|half| core::array::from_fn(|at| [a, b][at % 2][half + at / 2]))
}
