//! Every probe against every window, in pieces that fit the GPU's memory.

use std::ops::Range;

use swsieve_kernels::cuda::abi::{
    self, Bundles, Carry, Extent, OVERFLOWED, Passes, Ptr, Query, REACHED, Recurrence, WARP,
    Wordwise, profile_bytes,
};
use swsieve_proto::Kernel;

use super::{
    Fault, Job,
    bpbc::{Planes, planes_of},
    circuit,
    job::{extent, joined, within},
    plan::{Method, Shape},
    queue::{Grid, Slot, Step},
    recurrence::{self, Word},
    resident::Letters,
    targets,
    tiles::Listed,
};
use crate::{
    aligner::{
        alignment::{Edges, Pair},
        prune::Pruning,
    },
    device::{Pass, Probe, Scan, Scored},
};

/// A grid's limit in its second dimension.
const MOST_ROWS_OF_BLOCKS: usize = 65_535;

/// The cells of one launch: a fraction of a second, as a GPU with a display ends longer ones.
const MOST_CELLS: usize = 1 << 35;

/// Targets this many tiles long are cut into tiles, unless there are enough of them to fill a bundle.
const LONG_IN_TILES: u32 = 8;

/// What a window costs besides its letters, in letters.
const WINDOW_COST: usize = 4;

/// Some probes and windows, on the GPU.
struct Piece<'a> {
    probes: &'a [Probe<'a>],
    query_codes: &'a [u8],
    query_letters: Ptr<u8>,
    queries: &'a [Extent],
    codes: &'a [u8],
    letters: Ptr<u8>,
    windows: &'a [Extent],
    pruning: Pruning<'a>,
}

impl Job<'_> {
    pub(super) fn scan(
        &mut self,
        scan: &Scan<'_>,
        resident: Option<&Letters>,
    ) -> Result<Scored<Pass>, Fault> {
        let (mut results, mut sliced_lead, mut first_window) = (Vec::new(), 0.0, 0);
        for windows in neighbours(scan.windows, self.most_letters()) {
            let start = windows[0].start;
            let extents = windows.iter().map(|window| extent(window.start - start, window.len()));
            let extents = extents.collect::<Result<Vec<Extent>, Fault>>()?;
            let end = windows.iter().fold(start, |end, window| end.max(window.end));
            let codes = &scan.codes[start..end];
            let letters = match resident {
                Some(set) => Ptr::new(set.as_device_ptr().as_raw() + start as u64),
                None => self.queue.upload(Slot::Letters, codes)?,
            };

            let list_bytes = windows.len() * size_of::<abi::Pass>() + size_of::<Query>();
            let bytes = |probe: &Probe<'_>| list_bytes + probe.codes.len() * size_of::<abi::Quad>();
            let mut first_probe = 0;
            for probes in within(scan.probes, self.budget / 4, bytes) {
                let (query_codes, queries) = joined(probes.iter().map(|probe| probe.codes))?;
                let piece = Piece {
                    probes,
                    query_codes: &query_codes,
                    query_letters: self.queue.upload(Slot::QueryLetters, &query_codes)?,
                    queries: &queries,
                    letters,
                    windows: &extents,
                    codes,
                    pruning: scan.pruning,
                };
                let passes = self.scan_piece(&piece, &mut sliced_lead)?;
                results.extend(passes.into_iter().map(|pass| Pass {
                    probe: first_probe + pass.probe,
                    window: first_window + pass.window,
                    ..pass
                }));
                first_probe += probes.len() as u32;
            }
            first_window += windows.len() as u32;
        }
        let sliced = sliced_lead > 0.0 || self.kernel == Kernel::Bpbc;
        Ok(Scored { results, kernel: if sliced { Kernel::Bpbc } else { Kernel::Wordwise } })
    }

    /// Adds to `sliced_lead` the cells that BPBC scored, less those that it did not.
    fn scan_piece(&mut self, piece: &Piece<'_>, sliced_lead: &mut f64) -> Result<Vec<Pass>, Fault> {
        let order = targets::by_falling_length(piece.windows);
        let long = match self.kernel {
            Kernel::Bpbc => u32::MAX,
            _ => LONG_IN_TILES * self.tuning.tile_width,
        };
        let (outliers, order) = order.split_at(targets::outliers(piece.windows, &order, long));
        let all_probes = 0..piece.probes.len() as u32;
        let mut for_tiles: Vec<(u32, u32)> = all_probes
            .clone()
            .flat_map(|probe| outliers.iter().map(move |&window| (probe, window)))
            .collect();

        let mut bundled = Vec::new();
        if !order.is_empty() {
            let lengths = targets::lengths(piece.windows, order);
            for (probe, shape) in all_probes.zip(self.planner(lengths).shapes(piece.probes)) {
                let cells = f64::from(piece.queries[probe as usize].len)
                    * lengths.mean
                    * order.len() as f64;
                *sliced_lead +=
                    if matches!(shape.method, Method::Bpbc(_)) { cells } else { -cells };
                match shape.method {
                    Method::Tiles => for_tiles.extend(order.iter().map(|&window| (probe, window))),
                    _ => bundled.push((shape, probe)),
                }
            }
        }

        let mut passes = Vec::new();
        for pass in self.scan_bundles(piece, order, bundled)? {
            let window = order[pass.target as usize];
            match pass.score {
                OVERFLOWED => for_tiles.push((pass.query, window)),
                score => {
                    passes.push(Pass {
                        probe: pass.query,
                        window,
                        score: (score != REACHED).then_some(score),
                    });
                }
            }
        }

        let edges = Edges::of(self.mode);
        let listed = |&(probe, window): &(u32, u32)| {
            let (query, target) = (piece.queries[probe as usize], piece.windows[window as usize]);
            let Probe { codes, threshold } = piece.probes[probe as usize];
            let window = &piece.codes[target.start as usize..][..target.len as usize];
            Listed { pair: Pair { query: codes, target: window, edges }, query, target, threshold }
        };
        // SAFETY: these are the piece's own extents, and no probe or window is empty.
        let scores = unsafe {
            self.score_in_tiles(
                piece.query_letters,
                piece.letters,
                for_tiles.iter().map(listed),
                piece.pruning,
            )?
        };
        for (&(probe, window), score) in for_tiles.iter().zip(scores) {
            if score >= piece.probes[probe as usize].threshold {
                passes.push(Pass { probe, window, score: Some(score) });
            }
        }
        Ok(passes)
    }

    /// Scores these probes, each in its shape, against the windows in `order`.
    fn scan_bundles(
        &mut self,
        piece: &Piece<'_>,
        order: &[u32],
        mut probes: Vec<(Shape, u32)>,
    ) -> Result<Vec<abi::Pass>, Fault> {
        if probes.is_empty() {
            return Ok(Vec::new());
        }
        probes.sort_unstable();
        let query = |&(_, name): &(Shape, u32)| Query {
            letters: piece.queries[name as usize],
            threshold: piece.probes[name as usize].threshold,
            name,
        };
        let mut queries =
            self.queue.upload(Slot::Queries, &probes.iter().map(query).collect::<Vec<_>>())?;
        let passes = self.start_passes(probes.len() * order.len())?;
        // SAFETY: the windows lie among the piece's letters.
        let bundles = unsafe { targets::pack(self.queue, piece.letters, piece.windows, order)? };
        let padded_letters = bundles.column_count as usize * WARP as usize;
        let (mut planes, mut uploaded) = (None, None);

        for alike in probes.chunk_by(|a, b| a.0 == b.0) {
            let shape = alike[0].0;
            let bytes = match shape.method {
                Method::Bpbc(circuit) => circuit.bytes_per_query(shape.strips, &bundles),
                _ if shape.strips > 1 => padded_letters * size_of::<Carry>(),
                _ => 0,
            };
            let cells =
                padded_letters.saturating_mul(piece.queries[alike[0].1 as usize].len as usize);
            let most = (self.budget / 2 / bytes.max(1))
                .min(MOST_CELLS / cells)
                .clamp(1, MOST_ROWS_OF_BLOCKS);
            for count in alike.chunks(most).map(<[_]>::len) {
                let launched = (queries, count);
                match shape.method {
                    Method::Bpbc(circuit) => {
                        let scheme =
                            circuit::scheme(self.scoring, self.mode).map_err(Fault::new)?;
                        let planes = match &mut planes {
                            Some(planes) => planes,
                            // SAFETY: `pack` ran once, above, and nothing in this loop asks for
                            // the slots that hold its bundles.
                            none => none.insert(unsafe { self.transpose(piece, bundles)? }),
                        };
                        // SAFETY: the planes are of all the piece's query letters, among which
                        // each query lies. `queries` moves in step with the uploaded `probes`, so
                        // the next `count` are those that the planner gave this shape. No probe is
                        // launched twice, and the list has room for each with every window.
                        unsafe {
                            planes.launch(
                                self.queue,
                                &scheme,
                                (circuit, shape),
                                launched,
                                passes,
                            )?;
                        }
                    }
                    Method::Wordwise { word, rows } => {
                        let recurrence = match uploaded {
                            Some((same, recurrence)) if same == word => recurrence,
                            _ => recurrence::upload(
                                self.queue,
                                word,
                                self.scoring,
                                self.mode,
                                piece.query_letters,
                            )?,
                        };
                        uploaded = Some((word, recurrence));
                        let kernel = (word, rows, shape);
                        // SAFETY: the recurrence is the last uploaded, for this word and the
                        // piece's query letters. The next `count` of `queries` are those that the
                        // planner gave this shape, and the list has room for all their pairs.
                        unsafe {
                            self.launch_wordwise(kernel, recurrence, bundles, launched, passes)?
                        };
                    }
                    Method::Tiles => unreachable!("tiles take no bundles"),
                }
                queries = queries.at(count as u32);
            }
        }
        self.take_passes(piece.probes.len(), order.len())
    }

    /// # Safety
    /// The bundles must be the last that this job packed.
    unsafe fn transpose(&mut self, piece: &Piece<'_>, bundles: Bundles) -> Result<Planes, Fault> {
        let queries: Vec<_> =
            piece.query_codes.iter().map(|&code| planes_of(code, u32::MAX)).collect();
        // SAFETY: the caller promises it.
        unsafe { Planes::new(self.queue, self.tuning.transposition, bundles, &queries, false) }
    }

    /// # Safety
    /// The recurrence must be for this word and the queries' letters, and it and the bundles still
    /// be on the GPU. The queries must fit the shape, and `passes` have room for all pairs.
    unsafe fn launch_wordwise(
        &mut self,
        (word, rows, shape): (Word, u32, Shape),
        recurrence: Recurrence,
        bundles: Bundles,
        (queries, count): (Ptr<Query>, usize),
        passes: Passes,
    ) -> Result<(), Fault> {
        let shared_bytes =
            profile_bytes(rows, word.targets(), shape.group, recurrence.target_codes);
        let needed = bundles.target_count.div_ceil(word.targets()) * shape.group;
        // A large profile is shared by more warps, so that a multiprocessor still holds 16.
        let threads =
            needed.next_multiple_of(WARP).min(if shared_bytes > 16 << 10 { 256 } else { 128 });
        let grid = Grid { blocks: (needed.div_ceil(threads), count as u32), threads, shared_bytes };
        let carries = count * bundles.column_count as usize * (WARP / word.targets()) as usize;
        let work = Wordwise {
            recurrence,
            bundles,
            queries,
            carries: self
                .queue
                .reserve(Slot::Carries, if shape.strips > 1 { carries } else { 0 })?,
            passes,
            group: shape.group,
            strips: shape.strips,
            ceiling: word.ceiling(self.scoring),
        };
        // SAFETY: the grid and the carries are sized as `Wordwise` says.
        unsafe { self.queue.launch(&format!("wordwise_{}_r{rows}", word.name()), grid, work)? };
        self.queue.finish(Step::Score)
    }
}

/// Runs of windows that have, and lie within, about `limit` letters.
fn neighbours(mut windows: &[Range<usize>], limit: usize) -> impl Iterator<Item = &[Range<usize>]> {
    std::iter::from_fn(move || {
        let run = within(windows, limit, |window| window.len() + WINDOW_COST).next()?;
        let near = run[1..].iter().take_while(|window| window.end - run[0].start <= limit).count();
        windows.split_off(..=near)
    })
}
