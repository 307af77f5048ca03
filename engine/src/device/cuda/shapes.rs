//! Launches the probes of a scan against its bundles, each in its shape.
//!
//! All that the launches read is sent first, and each gets scratch memory of its own. So they run
//! side by side on the queue's branches, and the host waits for none of them.

use std::{cmp::Reverse, collections::BTreeMap};

use swsieve_kernels::cuda::abi::{
    Bundles, Carry, Passes, Ptr, Quad, Query, Recurrence, WARP, Wordwise, profile_bytes,
};

use super::{
    Fault, Job,
    bpbc::{Planes, planes_of},
    circuit,
    job::joined,
    plan::{Method, Shape},
    queue::{Grid, Slot, Step},
    recurrence::{self, Word},
};
use crate::device::Probe;

/// A grid's limit in its second dimension.
const MOST_ROWS_OF_BLOCKS: usize = 65_535;

/// The cells of one launch for each multiprocessor: a fraction of a second, as a GPU with a display
/// ends longer ones.
const MOST_CELLS: usize = 1 << 31;

/// Some neighbouring queries of one shape.
struct Launch {
    shape: Shape,
    first: usize,
    count: usize,
    scratch_bytes: usize,
    /// The index of its circuit's border.
    border: u32,
}

impl Job<'_> {
    /// Unless `is_alone`, it leaves the trunk free for other work. The caller must join the branches.
    ///
    /// # Safety
    /// `shapes` must have been planned for these probes and bundles, which must last until the next
    /// wait. No probe may come twice, and `passes` must have room for each with every target.
    pub(super) unsafe fn launch_shapes(
        &mut self,
        probes: &[Probe<'_>],
        mut shapes: Vec<(Shape, u32)>,
        bundles: Bundles,
        passes: Passes,
        is_alone: bool,
    ) -> Result<(), Fault> {
        // Those with the longest warps start first.
        shapes.sort_unstable_by_key(|&(shape, probe)| (Reverse(shape.strips), shape, probe));
        let (codes, extents) = joined(shapes.iter().map(|&(_, name)| probes[name as usize].codes))?;
        let query = |(&(_, name), letters): (&(Shape, u32), _)| Query {
            letters,
            threshold: probes[name as usize].threshold,
            name,
        };
        let queries: Vec<Query> = shapes.iter().zip(extents).map(query).collect();
        let (launches, borders) = self.launches(&shapes, &queries, &bundles);
        let queries = self.queue.upload(Slot::Queries, &queries)?;

        let recurrences = self.recurrences(&launches, &codes)?;
        let mut sliced = None;
        if !borders.is_empty() {
            let scheme = circuit::scheme(self.scoring, self.mode).map_err(Fault::new)?;
            let rows: Vec<_> = codes.iter().map(|&code| planes_of(code, u32::MAX)).collect();
            let transposition = self.tuning.transposition;
            // SAFETY: the caller promises the bundles.
            let planes = unsafe { Planes::new(self.queue, transposition, bundles, &rows, false)? };
            sliced = Some((planes, scheme, self.queue.upload(Slot::Border, &borders)?));
        }
        let needs = launches.iter().map(|launch| launch.scratch_bytes);
        let most = needs.clone().fold(Self::most_scratch_in(self.budget), usize::max);
        let room = most.min(needs.sum());
        let (scratch, mut used) = (self.queue.reserve::<u8>(Slot::Carries, room)?, 0);

        for &Launch { shape, first, count, scratch_bytes, border } in &launches {
            if used + scratch_bytes > room {
                self.queue.join()?;
                used = 0;
            }
            if launches.len() > 1 || !is_alone {
                self.queue.branch()?;
            }
            let (own, queries) =
                (Ptr::new(scratch.address() + used as u64), (queries.at(first as u32), count));
            used += scratch_bytes;
            // SAFETY: these queries have this shape, and their letters and planes have been sent.
            // Every launch that used this scratch memory before has been joined.
            unsafe {
                match (shape.method, &sliced) {
                    (Method::Bpbc(circuit), Some((planes, scheme, borders))) => {
                        let memory = (own, borders.at(border));
                        planes.launch(
                            self.queue,
                            scheme,
                            (circuit, shape),
                            queries,
                            memory,
                            passes,
                        )?
                    }
                    (Method::Wordwise { word, rows }, _) => {
                        let work = Wordwise {
                            recurrence: recurrences[&word.numbers()],
                            bundles,
                            queries: queries.0,
                            carries: own.cast(),
                            passes,
                            group: shape.group,
                            strips: shape.strips,
                            ceiling: word.ceiling(self.scoring, self.mode),
                            first_target: shape.skipped * WARP,
                        };
                        self.launch_wordwise(word, rows, count, work)?
                    }
                    _ => unreachable!("tiles take no bundles, and a circuit has a border"),
                }
            }
        }
        self.queue.return_to_trunk();
        Ok(())
    }

    /// The launches, and the borders of their circuits end to end.
    fn launches(
        &self,
        shapes: &[(Shape, u32)],
        queries: &[Query],
        bundles: &Bundles,
    ) -> (Vec<Launch>, Vec<u32>) {
        let (mut launches, mut borders, mut first) = (Vec::new(), Vec::new(), 0);
        let padded_letters = bundles.column_count as usize * WARP as usize;
        let most_cells = MOST_CELLS * self.hardware.multiprocessors as usize;
        for alike in shapes.chunk_by(|a, b| a.0 == b.0) {
            let (shape, border) = (alike[0].0, borders.len() as u32);
            let bytes = match shape.method {
                Method::Bpbc(circuit) => {
                    borders.extend(circuit.border());
                    // A border is read in pieces of up to a quad.
                    borders.resize(borders.len().next_multiple_of(4), 0);
                    circuit.bytes_per_query(shape.strips, bundles)
                }
                Method::Wordwise { word, .. } if shape.strips > 1 => {
                    padded_letters / word.targets() as usize * size_of::<Carry>()
                }
                _ => 0,
            };
            let cells = padded_letters.saturating_mul(queries[first].letters.len as usize);
            // With a few launches to the scratch memory, one's tail overlaps the others.
            let most =
                (Self::most_scratch_in(self.budget) / 4 / bytes.max(1)).min(most_cells / cells);
            let most = most.clamp(1, MOST_ROWS_OF_BLOCKS);
            for count in
                alike.chunks(alike.len().div_ceil(alike.len().div_ceil(most))).map(<[_]>::len)
            {
                let scratch_bytes = (count * bytes).next_multiple_of(size_of::<Quad>());
                launches.push(Launch { shape, first, count, scratch_bytes, border });
                first += count;
            }
        }
        (launches, borders)
    }

    /// Sends the queries' letters, and a table in each kind of number that is used.
    fn recurrences(
        &mut self,
        launches: &[Launch],
        codes: &[u8],
    ) -> Result<BTreeMap<Word, Recurrence>, Fault> {
        let mut recurrences = BTreeMap::<Word, Recurrence>::new();
        for launch in launches {
            let Method::Wordwise { word, .. } = launch.shape.method else { continue };
            let word = word.numbers();
            let letters = match recurrences.values().next() {
                _ if recurrences.contains_key(&word) => continue,
                Some(earlier) => earlier.query_letters,
                None => self.queue.upload(Slot::QueryLetters, codes)?,
            };
            let table = (word, word.table_slot());
            let sent = recurrence::upload(self.queue, table, self.scoring, self.mode, letters)?;
            recurrences.insert(word, sent);
        }
        Ok(recurrences)
    }

    /// # Safety
    /// `work` must be as its type describes, for this kernel and so many queries.
    unsafe fn launch_wordwise(
        &mut self,
        word: Word,
        rows: u32,
        queries: usize,
        work: Wordwise,
    ) -> Result<(), Fault> {
        let shared_bytes =
            profile_bytes(rows, word.targets(), work.group, work.recurrence.target_codes);
        let targets = work.bundles.target_count - work.first_target;
        let needed = targets.div_ceil(word.targets()) * work.group;
        // A large profile is shared by more warps, so that a multiprocessor still holds 16.
        let threads =
            needed.next_multiple_of(WARP).min(if shared_bytes > 16 << 10 { 256 } else { 128 });
        let grid =
            Grid { blocks: (needed.div_ceil(threads), queries as u32), threads, shared_bytes };
        // SAFETY: the caller promises it, and the grid is as `Wordwise` says.
        unsafe { self.queue.launch(&word.kernel(self.mode, rows), grid, work)? };
        self.queue.finish(Step::Score)
    }
}
