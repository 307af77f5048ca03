//! Bit-sliced local alignment of DNA: a group scores one query against a bundle's 32 targets.
//!
//! Word k of a score holds bit k of it for all 32 targets, so a logic instruction works on 32 cells,
//! and the recurrence is a [circuit](crate::cell::bpbc). If three targets score 5, 2 and 3 in a cell,
//! its words are `101`, `110` and `001`, lowest bit first and the first target rightmost. Threads share
//! the rows and hand on their edges as in [`rows`](super::rows).

use super::{
    group::Group,
    primitives::{any, grid_thread, lane, shuffle_up, sync_warp},
};
use crate::{
    cell::bpbc::{Best, Circuit, Edge, Exact, Filter, Number, StandardFilter, Strip, matches},
    cuda::abi::{
        Carry, Extent, Masked, OVERFLOWED, Pass, Ptr, Quad, REACHED, Sliced, Untranspose, WARP,
    },
};

/// What a circuit has found, as the host's list of tallies keeps it.
pub trait Tally: Copy {
    /// Combines the group's tallies, and if `wanted` stores them as number `task` of `tallies`.
    ///
    /// # Safety
    /// Every thread of the warp must call it, and the list must have that place.
    unsafe fn report(self, group: Group, wanted: bool, tallies: Ptr<u32>, task: u32);
}

impl Tally for u32 {
    #[inline(always)]
    unsafe fn report(self, group: Group, wanted: bool, tallies: Ptr<u32>, task: u32) {
        // SAFETY: the caller promises it.
        unsafe {
            let [passed] = group.gather([self], |[a], [b]| [a | b]);
            if wanted {
                tallies.set(task, passed);
            }
        }
    }
}

impl<const B: usize> Tally for Best<u32, B> {
    #[inline(always)]
    unsafe fn report(self, group: Group, wanted: bool, tallies: Ptr<u32>, task: u32) {
        let first = task * (1 + B as u32);
        // SAFETY: the caller promises it.
        unsafe {
            self.overflowed.report(group, wanted, tallies, first);
            let planes = group.gather(self.score.0, |a, b| Number(a).max(&Number(b)).0);
            if wanted {
                tallies.at(first + 1).cast().set(0, planes);
            }
        }
    }
}

/// Runs this group's task through a circuit.
///
/// # Safety
/// The launch must be as [`Sliced`] describes.
#[inline(always)]
pub unsafe fn score<const B: usize, const R: usize, A: Copy, C: Circuit<u32, B, Tally: Tally>>(
    work: &Sliced,
    circuit: C,
) {
    let (group, index) = Group::of(work.group);
    let groups = WARP / work.group.max(1);
    let task = grid_thread() / WARP * groups + index;
    let idle = index >= groups || task >= work.bundles.count() * work.query_count;
    let bundle = task / work.query_count.max(1);
    let query_index = task - bundle * work.query_count;
    // SAFETY: idle threads get no columns, but keep step with their warp. Barriers lie between
    // the first thread's reads of carries and the last one's writes.
    unsafe {
        let columns = if idle { Extent::default() } else { work.bundles.bundles.get(bundle) };
        let query = work.queries.get(if idle { 0 } else { query_index + bundle * work.paired });
        let planes = work.planes.at(columns.start);
        let carries = work.carries.cast::<Carried<B, A>>();
        let carries = carries.at(columns.start * work.query_count + query_index);
        let (border, mut tally) = circuit.start(0);

        for strip in 0..work.strips {
            let first_row = group.first_row(R, work.strips - strip, query.letters.len);
            let mut masks = [[0; 4]; R];
            for row in 0..R {
                let index = (first_row + row as i32) as u32;
                if index < query.letters.len {
                    masks[row] = work.query_planes.get(query.letters.start + index).0;
                }
            }
            let only_if = |wanted: bool| if wanted { columns.len } else { 0 };
            let carries_to_read = only_if(strip > 0);
            let carries_to_write = only_if(group.is_last() && strip + 1 < work.strips);
            let bases_at = |column: i32| {
                let place = planes.strided(column, 1);
                if (column as u32) < columns.len { place.get(0) } else { Quad([0; 4]) }
            };

            let (mut rows, mut edge) = (Strip::<u32, B, R>::new(border), border);
            let mut column = -(group.rank as i32);
            let mut bases = bases_at(column);
            loop {
                for plane in 0..B {
                    edge.score.0[plane] = shuffle_up(edge.score.0[plane]);
                    edge.gap.0[plane] = shuffle_up(edge.gap.0[plane]);
                }
                let carry = carries.strided(column, work.query_count);
                // Reading the border from memory takes fewer instructions than setting each plane.
                let source =
                    if (column as u32) < carries_to_read { carry } else { work.border.cast() };
                if group.is_first() {
                    edge = source.get(0).edge;
                }
                sync_warp();
                let mut matched = [0; R];
                for row in 0..R {
                    matched[row] = matches(&masks[row], &bases.0);
                }
                // Read ahead, so that the wait overlaps a step.
                bases = bases_at(column + 1);
                edge = rows.step(&circuit, edge, &matched, &mut tally);
                if (column as u32) < carries_to_write {
                    carry.set(0, Carried { edge, _alignment: [] });
                }
                column += 1;
                if !any(column < columns.len as i32) {
                    break;
                }
            }
            sync_warp();
        }
        tally.report(group, !idle && group.is_last(), work.tallies, task);
    }
}

/// An edge on its way from one strip to the next. It moves in pieces the size of an `A`.
#[derive(Clone, Copy)]
#[repr(C)]
struct Carried<const B: usize, A> {
    edge: Edge<u32, B>,
    _alignment: [A; 0],
}

macro_rules! standard {
    ($($name:ident<$planes:literal, $rows:literal, $piece:ty>),+) => {$(
        kernel!("bpbc_standard", $name(work: Sliced) {
            let circuit = StandardFilter::new(0, work.threshold);
            score::<$planes, $rows, $piece, _>(&work, circuit)
        });
    )+};
}

macro_rules! masked {
    ($module:literal, $merged:literal: $narrow:ident, $wide:ident, $exact:ident) => {
        kernel!($module, $narrow(work: Masked<6>) { filter::<6, 4, Quad, $merged>(&work) });
        kernel!($module, $wide(work: Masked<8>) { filter::<8, 2, Quad, $merged>(&work) });
        kernel!($module, $exact(work: Masked<9>) {
            score::<9, 2, Carry, _>(&work.sliced, Exact::<_, _, $merged>(&work.masks))
        });
    };
}

/// Runs this group's task through a [`Filter`].
///
/// # Safety
/// The launch must be as [`Sliced`] describes.
#[inline(always)]
pub unsafe fn filter<const B: usize, const R: usize, A: Copy, const MERGED: bool>(
    work: &Masked<B>,
) {
    let Sliced { match_score, threshold, .. } = work.sliced;
    let circuit = Filter::<_, B, MERGED>::new(0, &work.masks, match_score, threshold);
    // SAFETY: the caller promises it.
    unsafe { score::<B, R, A, _>(&work.sliced, circuit) }
}

standard!(
    bpbc_standard_b5_r4<5, 4, Carry>, bpbc_standard_b6_r4<6, 4, u32>, bpbc_standard_b8_r2<8, 2, Quad>
);
masked!("bpbc_merged", true:
    bpbc_merged_filter_b6_r4, bpbc_merged_filter_b8_r2, bpbc_merged_exact_b9_r2);
masked!("bpbc_affine", false:
    bpbc_affine_filter_b6_r4, bpbc_affine_filter_b8_r2, bpbc_affine_exact_b9_r2);

// The inverse of the ballot: every lane reads each plane, and takes its own bit.
kernel!("pack", untranspose(work: Untranspose) {
    let (sliced, task) = (work.sliced, grid_thread() / WARP);
    let bundle = task / sliced.query_count.max(1);
    let target = bundle * WARP + lane();
    if target >= sliced.bundles.target_count {
        return;
    }
    let query = sliced.queries.get(task - bundle * sliced.query_count + bundle * sliced.paired);
    let tally = sliced.tallies.at(task * (1 + work.score_planes));
    let bit = |word: u32| tally.get(word) >> lane() & 1;
    let mut score = 0;
    for plane in 0..work.score_planes {
        score |= (bit(1 + plane) << plane) as i32;
    }
    let flagged = bit(0) == 1;
    if flagged {
        score = if work.score_planes == 0 { REACHED } else { OVERFLOWED };
    }
    if flagged || score >= query.threshold {
        work.passes.push(Pass { query: query.name, target, score });
    }
});
