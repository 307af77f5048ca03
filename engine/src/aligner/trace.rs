//! Traces each pair back in the cheapest way: along a diagonal, from the steps or the checkpoints of
//! the pass that found its end, or inside the smallest crop that is sure to hold its path.

use swsieve_kernels::cpu::{
    pairs::{Steps, bundle::Output, tile::RowEnds},
    simd::MAX_LANES,
};

use super::{
    Solver,
    plan::Job,
    prune::Sweep,
    rectangle::{Rectangle, Side},
    slabs::Region,
    walk::Walk,
    watch::Watch,
};
use crate::{
    Error,
    aligner::alignment::{Alignment, End, Pair},
};

/// A target so many times as long as its query is not worth saving checkpoints of: its crop is
/// a small part of it. In local mode, the same holds the other way round.
const WIDE: usize = 12;

/// How far a pair has come.
enum Progress {
    Located(End),
    Traced(Alignment),
}

impl Solver<'_> {
    pub(super) fn align(
        &self,
        pairs: &[Pair<'_>],
        scores: Option<&[i32]>,
    ) -> Result<Vec<Alignment>, Error> {
        let start = |index: usize| {
            let watch = scores.map_or_else(Watch::best, |scores| Watch::first(scores[index]));
            self.watch_edges(&pairs[index], watch)
        };
        let progress = self.run(pairs, false, |job, steps, progress| match job {
            Job::Alone(index) => {
                progress.push(self.align_alone(&pairs[index], start(index), steps))
            }
            Job::Bundle { members, narrow } => {
                let mut watches: Vec<_> = members.iter().map(|&index| start(index)).collect();
                self.watch_bundle(pairs, members, narrow, &mut watches);
                let ends = members.iter().zip(watches);
                progress.extend(
                    ends.map(|(&index, watch)| self.try_ungapped(&pairs[index], found(watch)?)),
                );
            }
        });
        self.complete(pairs, progress.into_iter().collect::<Result<_, _>>()?)
    }

    pub(super) fn trace(&self, pairs: &[Pair<'_>], ends: &[End]) -> Result<Vec<Alignment>, Error> {
        let progress = pairs.iter().zip(ends).map(|(pair, &end)| self.try_ungapped(pair, end));
        self.complete(pairs, progress.collect::<Result<_, _>>()?)
    }

    fn try_ungapped(&self, pair: &Pair<'_>, end: End) -> Result<Progress, Error> {
        let pair = up_to(pair, &end);
        let mut walk = Walk::new(self.scoring, &pair, end.score);
        Ok(match walk.follow_ungapped() {
            true => Progress::Traced(walk.finish()?),
            false => Progress::Located(end),
        })
    }

    fn align_alone(
        &self,
        pair: &Pair<'_>,
        mut watch: Watch,
        steps: &mut Steps,
    ) -> Result<Progress, Error> {
        if let Some(segments) = self.segments(pair) {
            let path = self.align_segments(pair, &segments)?;
            watch.offer(path.end.score, path.end.query_end, path.end.target_end);
            return found(watch).map(|_| Progress::Traced(path));
        }
        let is_wide = pair.edges.free_target_start && pair.target.len() > WIDE * pair.query.len();
        let is_tall = pair.edges.local
            && pair.query.len() > self.sizes.bundle_rows.max(WIDE * pair.target.len());
        let is_small = (1..self.sizes.one_pass_cells).contains(&Rectangle::of(pair).cells());
        if is_small && !is_wide && !is_tall && !self.pruning.suits(pair) {
            return self.align_in_one_pass(pair, watch, steps).map(Progress::Traced);
        }
        let (watch, checkpoints) = self.watch_alone(pair, watch, !is_wide && !is_tall)?;
        let end = found(watch)?;
        match (self.try_ungapped(pair, end)?, checkpoints) {
            (Progress::Located(_), Some(checkpoints)) => {
                let pair = up_to(pair, &end);
                let mut walk = Walk::new(self.scoring, &pair, end.score);
                self.walk_slabs(&mut walk, &Region::of(&pair), &checkpoints, steps)?;
                walk.finish().map(Progress::Traced)
            }
            (progress, _) => Ok(progress),
        }
    }

    /// A column of a small pair waits mostly for its prefix scan, so recording it adds little.
    fn align_in_one_pass(
        &self,
        pair: &Pair<'_>,
        mut watch: Watch,
        steps: &mut Steps,
    ) -> Result<Alignment, Error> {
        let (rows, columns, edges) = (pair.query.len(), pair.target.len(), pair.edges);
        let top = self.edge(pair, Side::Row, 0..columns);
        let left = self.edge(pair, Side::Column, 0..rows);
        let has_free_end = edges.free_query_end || edges.free_target_end;
        let mut ends = vec![RowEnds::default(); if has_free_end { rows } else { 0 }];
        let tile = self.tile(pair, Rectangle::of(pair));
        watch.offer(tile.record(self.simd, (&top, &left), steps, &mut ends), rows, columns);
        for (row, ends) in (1..).zip(ends) {
            if edges.local || (edges.free_target_end && row == rows) {
                watch.offer(ends.best, row, ends.column);
            }
            if edges.free_query_end {
                watch.offer(ends.last, row, columns);
            }
        }
        let end = found(watch)?;
        let pair = up_to(pair, &end);
        let mut walk = Walk::new(self.scoring, &pair, end.score);
        walk.follow(steps, 0, 0, 0);
        walk.finish()
    }

    /// Traces the pairs that are only located.
    fn complete(
        &self,
        pairs: &[Pair<'_>],
        progress: Vec<Progress>,
    ) -> Result<Vec<Alignment>, Error> {
        let (mut paths, mut open, mut crops) = (Vec::with_capacity(pairs.len()), vec![], vec![]);
        for (index, progress) in progress.into_iter().enumerate() {
            paths.push(match progress {
                Progress::Traced(path) => path,
                Progress::Located(end) => {
                    open.push(index);
                    crops.push(self.crop(&pairs[index], &end));
                    Alignment::ending_at(end)
                }
            });
        }
        let traced = self.trace_crops(&crops, &|place| paths[open[place]].end.score);
        for (index, in_crop) in open.into_iter().zip(traced) {
            let (path, in_crop) = (&mut paths[index], in_crop?);
            path.query_start -= in_crop.end.query_end - in_crop.query_start;
            path.target_start -= in_crop.end.target_end - in_crop.target_start;
            path.runs = in_crop.runs;
        }
        Ok(paths)
    }

    fn trace_crops(
        &self,
        crops: &[Pair<'_>],
        score: &(dyn Fn(usize) -> i32 + Sync),
    ) -> Vec<Result<Alignment, Error>> {
        let walk = |index: usize| Walk::new(self.scoring, &crops[index], score(index));
        self.run(crops, true, |job, steps, paths| match job {
            Job::Alone(index) => paths.push(self.trace_alone(walk(index), steps)),
            Job::Bundle { members, narrow } => {
                let bundled: Vec<_> =
                    members.iter().map(|&index| self.member(&crops[index])).collect();
                let mut scores = [0; MAX_LANES];
                let bundle = self.bundle(&bundled, &crops[members[0]], narrow);
                bundle.fill(self.simd, Output::Steps(steps), &mut |lane, last| {
                    scores[lane] = last.score
                });
                paths.extend(members.iter().enumerate().map(|(lane, &index)| {
                    let mut walk = walk(index);
                    walk.confirm(scores[lane])?;
                    walk.follow(steps, lane, 0, 0);
                    walk.finish()
                }));
            }
        })
    }

    /// The letters that a path to `end` can reach. Scores in it may be lower than in the whole
    /// matrix, but not on any best path, so ties fall the same way.
    fn crop<'a>(&self, pair: &Pair<'a>, end: &End) -> Pair<'a> {
        let Pair { mut query, mut target, mut edges } = up_to(pair, end);
        if edges.free_target_start {
            let skipped = target.len().saturating_sub(self.scoring.span(query, end.score));
            target = &target[skipped..];
            edges.free_query_start &= edges.local || skipped == 0;
        }
        // The same bound the other way round. A bundle's lanes could no longer share a cut query.
        if edges.local && query.len() > self.sizes.bundle_rows {
            let spare = self.costs.gain(query.len(), target.len()) - i64::from(end.score);
            let span = target.len() + (spare.max(0) / i64::from(self.costs.extend)) as usize;
            query = &query[query.len().saturating_sub(span)..];
        }
        Pair { query, target, edges }
    }

    fn trace_alone(&self, mut walk: Walk<'_>, steps: &mut Steps) -> Result<Alignment, Error> {
        let (region, mut pair) = (Region::of(walk.pair), *walk.pair);
        // Only the last cell is an end now. A local bound must still allow for any start.
        (pair.edges.free_query_end, pair.edges.free_target_end) =
            (pair.edges.local, pair.edges.local);
        if let Some(bound) = self.bound(&pair, &Watch::first(walk.score))
            && let sweep =
                (Sweep { solver: self, pair: &pair, bound, watch: None, leave: &|_, _, _| {} })
            && let (_, Some(checkpoints)) = sweep.run(true)?
        {
            self.walk_slabs(&mut walk, &region, &checkpoints, steps)?;
        } else if region.whole.cells() > 0 {
            self.walk_through(&mut walk, &region, steps)?;
        }
        walk.finish()
    }
}

/// The letters before an end.
fn up_to<'a>(pair: &Pair<'a>, end: &End) -> Pair<'a> {
    Pair { query: &pair.query[..end.query_end], target: &pair.target[..end.target_end], ..*pair }
}

fn found(watch: Watch) -> Result<End, Error> {
    watch.found().ok_or_else(|| {
        let score = watch.threshold(0);
        Error::Internal(format!("a pair scored {score}, but less when it was recomputed"))
    })
}
