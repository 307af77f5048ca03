//! Shows each pair's possible ends to its watch.

use std::{
    ops::Range,
    sync::{Mutex, OnceLock, PoisonError},
};

use swsieve_kernels::cpu::pairs::{bundle::Output, tile::Border};

use super::{
    Solver,
    checkpoints::Checkpoints,
    plan::Job,
    prune::{Pruning, Sweep},
    rectangle::{Rectangle, Side},
    watch::Watch,
};
use crate::{
    Error,
    aligner::alignment::{Edges, Pair},
    check::reference,
    lock,
    windows::overlapping,
};

/// With fewer, a bundle is too empty to be faster than a tile.
const FEWEST_WINDOWS: usize = 24;

impl Solver<'_> {
    pub(super) fn watch(
        &self,
        pairs: &[Pair<'_>],
        new_watch: &(dyn Fn(usize) -> Watch + Sync),
    ) -> Result<Vec<Watch>, Error> {
        let start = |index: usize| self.watch_edges(&pairs[index], new_watch(index));
        let alone = |pair: &Pair<'_>, mut watch: Watch| {
            self.audience.check()?;
            let Some(segments) = self.segments(pair) else {
                return Ok(self.watch_alone(pair, watch, false)?.0);
            };
            watch.offer(self.score_segments(&segments)?, pair.query.len(), pair.target.len());
            Ok(watch)
        };
        let failure = OnceLock::<Error>::new();
        let watches = self.run(pairs, false, |job, _, watches| match job {
            Job::Alone(index) => {
                watches.push(alone(&pairs[index], start(index)).unwrap_or_else(|error| {
                    failure.get_or_init(|| error);
                    start(index)
                }));
            }
            Job::Bundle { members, narrow } => {
                let done = watches.len();
                watches.extend(members.iter().map(|&index| start(index)));
                self.watch_bundle(pairs, members, narrow, &mut watches[done..]);
            }
        });
        failure.into_inner().map_or(Ok(watches), Err)
    }

    /// Offers the ends in the top row and the first column, which no kernel computes.
    pub(super) fn watch_edges(&self, pair: &Pair<'_>, mut watch: Watch) -> Watch {
        let (rows, columns, edges) = (pair.query.len(), pair.target.len(), pair.edges);
        if rows == 0 || columns == 0 {
            reference::column_ends(self.scoring, pair, |end| {
                watch.offer(end.score, end.query_end, end.target_end);
            });
        } else if edges.local {
            watch.offer(0, 0, 0);
        } else {
            if edges.free_target_end {
                watch.offer(self.border(edges.free_query_start, rows), rows, 0);
            }
            if edges.free_query_end {
                watch.offer(self.border(edges.free_target_start, columns), 0, columns);
            }
        }
        watch
    }

    pub(super) fn watch_bundle(
        &self,
        pairs: &[Pair<'_>],
        members: &[usize],
        narrow: bool,
        watches: &mut [Watch],
    ) {
        let member = |(&index, watch): (&usize, &Watch)| {
            let (pair, mut member) = (&pairs[index], self.member(&pairs[index]));
            if pair.edges.free_target_end {
                member.threshold = watch.threshold(1);
            }
            if pair.edges.free_query_end && !pair.edges.local {
                member.last_column_from = 1;
            }
            member
        };
        let bundled: Vec<_> = members.iter().zip(&*watches).map(member).collect();
        let bundle = self.bundle(&bundled, &pairs[members[0]], narrow);
        bundle.fill(self.simd, Output::Peaks(watches[0].keep), &mut |lane, peak| {
            watches[lane].offer_peak(peak, bundle.local, 0, 0);
        });
    }

    /// A short query leaves a tile's lanes idle, so a long target is cut into windows that go
    /// side by side. Each starts early enough to hold the best path to any end that is its own.
    fn windows<'a>(&self, pair: &Pair<'a>) -> Option<Vec<(usize, Pair<'a>)>> {
        let (rows, columns, edges) = (pair.query.len(), pair.target.len(), pair.edges);
        let tall = rows > self.sizes.bundle_rows.min(3 * self.simd.bytes());
        let free_flanks = edges.free_target_start && edges.free_target_end;
        if tall || !free_flanks || columns < FEWEST_WINDOWS * rows {
            return None;
        }
        let span = self.scoring.span(pair.query, self.floor(pair) as i32);
        let count = (columns / span).min(self.simd.bytes() * rayon::current_num_threads());
        if count < FEWEST_WINDOWS {
            return None;
        }
        let window = |Range { start, end }: Range<usize>| {
            let edges = Edges {
                free_query_start: edges.local || (edges.free_query_start && start == 0),
                free_query_end: edges.local || (edges.free_query_end && end == columns),
                ..edges
            };
            (start, Pair { query: pair.query, target: &pair.target[start..end], edges })
        };
        let step = (columns - span).div_ceil(count);
        Some(overlapping(0..columns, step, span).map(window).collect())
    }

    /// Gives checkpoints too, if it `saves` them.
    pub(super) fn watch_alone(
        &self,
        pair: &Pair<'_>,
        mut watch: Watch,
        saves: bool,
    ) -> Result<(Watch, Option<Checkpoints>), Error> {
        let (rows, columns, edges) = (pair.query.len(), pair.target.len(), pair.edges);
        if rows == 0 || columns == 0 {
            return Ok((watch, None));
        }
        if !saves && let Some(windows) = self.windows(pair) {
            let (starts, pairs): (Vec<_>, Vec<_>) = windows.into_iter().unzip();
            // Windows overlap, so their cells are not the pair's.
            let solver = Solver { pruning: Pruning::OFF, ..*self };
            let watches = solver.watch(&pairs, &|index| watch.for_window(starts[index]))?;
            watches.into_iter().zip(starts).for_each(|(window, start)| watch.merge(window, start));
            return Ok((watch, None));
        }
        let (bound, watch) = (self.bound(pair, &watch), Mutex::new(watch));
        let leave = &|side, letters: Range<usize>, border: &Border| {
            let mut watch = lock(&watch);
            let cells = (letters.start + 1..).zip(&border.entries);
            match side {
                _ if edges.local => {}
                Side::Row if edges.free_target_end => {
                    cells.for_each(|(column, entry)| watch.offer(entry.score, rows, column));
                }
                Side::Column if edges.free_query_end => {
                    cells.for_each(|(row, entry)| watch.offer(entry.score, row, columns));
                }
                Side::Column if letters.end == rows => watch.offer(border.last(), rows, columns),
                _ => {}
            }
        };
        let (whole, peaks) = (Rectangle::of(pair), edges.local.then_some(&watch));
        let checkpoints = if let Some(bound) = bound {
            let sweep = Sweep { solver: self, pair, bound, watch: peaks, leave };
            let (filled, checkpoints) = sweep.run(saves)?;
            self.pruning.spare(whole.cells() - filled);
            checkpoints
        } else {
            let checkpoints = saves.then(|| Checkpoints::new(&whole, &self.sizes));
            let enter = &|side, letters| self.edge(pair, side, letters);
            self.fill(pair, whole, peaks, checkpoints.as_ref(), enter, leave)?;
            checkpoints
        };
        Ok((watch.into_inner().unwrap_or_else(PoisonError::into_inner), checkpoints))
    }
}
