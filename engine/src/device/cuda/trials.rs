//! Checks of the kernels that give no scores: those of a contest, and the one that locates hits.

use swsieve_proto::{Kernel, Mode, Side};

use super::{Gpu, tiles::Tiler};
use crate::{
    aligner::alignment::{Edges, Pair},
    check::{reference, selftest::Trial},
    device::{Contest, Crop, Device, Entrant, Pass, Probe, Scan},
};

impl Gpu {
    /// Checks the trial's scans, and on each of them a contest and the crops of some hits. Gives how
    /// many passes the contests dropped.
    pub(super) fn try_contests_and_crops(&self, trial: &Trial) -> Result<usize, String> {
        let dropped = std::cell::Cell::new(0);
        trial.scan_by(self, Kernel::Wordwise, |scan| {
            let passes = self.scan(scan)?.results;
            dropped.set(dropped.get() + self.try_contest(scan)?);
            self.try_crops(scan, &passes)?;
            Ok(passes)
        })?;
        Ok(dropped.get())
    }

    /// Each probe enters three times: twice as strands of one query, and once with a bonus as another.
    fn try_contest(&self, scan: &Scan<'_>) -> Result<usize, String> {
        let choice = scan.codes.len();
        let side = [Side::Queries, Side::Targets][choice % 2];
        let (mut probes, mut entrants) = (Vec::new(), Vec::new());
        for (query, probe) in (0..).step_by(2).zip(scan.probes) {
            let least_hit = if side == Side::Targets { probe.threshold } else { i32::MAX };
            for (query, bonus) in [(query, 0), (query, 0), (query + 1, 3)] {
                probes.push(Probe { threshold: probe.threshold.min(1), ..*probe });
                entrants.push(Entrant { query, bonus, least_hit });
            }
        }
        let targets: Vec<u32> = (0..scan.windows.len() as u32).map(|at| 5 + at * 2 / 3).collect();
        let places = 1 + choice / 2 % 3;
        let contest = Contest { side, places, entrants: &entrants, targets: &targets };
        let scan = Scan { probes: &probes, ..*scan };
        let mut all = self.scan(&scan)?.results;
        let kept = self.scan(&Scan { contest: Some(contest), ..scan })?.results;
        for pass in &kept {
            let place = all.iter().position(|other| other == pass);
            all.swap_remove(place.ok_or_else(|| format!("a contest made up {pass:?}"))?);
        }
        let is_lost = |pass: &&Pass| {
            let (probe, window) = (pass.probe as usize, pass.window as usize);
            pass.score.is_some_and(|score| contest.is_lost(&kept, probe, window, score))
        };
        match all.iter().find(|pass| !is_lost(pass)) {
            Some(pass) => Err(format!("a contest of {places} places dropped {pass:?}")),
            None => Ok(all.len()),
        }
    }

    /// The reference must trace the same path in a crop as in the whole pair.
    fn try_crops(&self, scan: &Scan<'_>, passes: &[Pass]) -> Result<(), String> {
        let Scan { scoring, mode, .. } = *scan;
        if Tiler::of(scoring, mode) != Tiler::Bytes {
            return Ok(());
        }
        let hit = |pass: &Pass| {
            let query = scan.probes[pass.probe as usize].codes;
            let target = &scan.codes[scan.windows[pass.window as usize].clone()];
            Some((Pair { query, target, edges: Edges::of(Mode::Local) }, pass.score?))
        };
        let (pairs, scores): (Vec<_>, Vec<_>) = passes.iter().filter_map(hit).take(8).unzip();
        let crops = self.locate(scoring, &pairs, &scores, scan.audience)?.results;
        let path = |pair: &Pair<'_>| reference::trace(scoring, pair, reference::end(scoring, pair));
        let holds = |(pair, crop): (&Pair<'_>, &Crop)| {
            let mut cropped = path(&crop.of(pair));
            crop.restore(&mut cropped);
            cropped == path(pair)
        };
        if crops.len() == pairs.len() && pairs.iter().zip(&crops).all(holds) {
            Ok(())
        } else {
            Err(format!("hits that score {scores:?} are not within {crops:?}"))
        }
    }
}
