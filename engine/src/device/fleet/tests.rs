//! The fleet, with the CPU posing as a GPU.

use std::sync::{Arc, atomic::AtomicBool};

use swsieve_formats::{Batch, Writer, WriterOptions};
use swsieve_proto::{Format, Params};

use super::*;
use crate::{
    Control, Engine, Set, Streamed,
    aligner::{alignment::Pair, prune::Pruning},
    check::{cases::Cases, selftest::Trial},
};

#[derive(Default)]
struct Poser {
    /// Added to each score.
    excess: i32,
}

fn cpu() -> Cpu {
    Cpu { simd: swsieve_kernels::cpu::simd::Simd::best() }
}

impl Device for Poser {
    fn info(&self) -> DeviceInfo {
        DeviceInfo { name: "cuda:0".into(), ..cpu().info() }
    }

    fn lanes(&self) -> usize {
        1 << 16
    }

    fn accepts(&self, scoring: &Scoring, mode: Mode, kernel: Kernel) -> Result<(), String> {
        cpu().accepts(scoring, mode, kernel)
    }

    fn scan(&self, scan: &Scan<'_>) -> Result<Scored<Pass>, String> {
        let mut scored = cpu().scan(scan)?;
        let scores = scored.results.iter_mut().filter_map(|pass| pass.score.as_mut());
        scores.for_each(|score| *score += self.excess);
        Ok(scored)
    }

    fn score_pairs(
        &self,
        scoring: &Scoring,
        mode: Mode,
        kernel: Kernel,
        pairs: &[Pair<'_>],
        audience: Audience<'_>,
        pruning: Pruning<'_>,
    ) -> Result<Scored<i32>, String> {
        let mut scored = cpu().score_pairs(scoring, mode, kernel, pairs, audience, pruning)?;
        scored.results.iter_mut().for_each(|score| *score += self.excess);
        Ok(scored)
    }
}

fn posing(poser: Poser) -> Vec<Gpu> {
    Gpu::all(vec![Box::new(poser)])
}

fn options() -> Options {
    Options { threads: 1.try_into().ok(), prune: Prune::Off, ..Options::default() }
}

fn fleet(opening: Opening) -> Fleet {
    Fleet::of(cpu(), opening, &options())
}

/// The rows and the devices of a screen of about 10^7 cells, and its warnings.
fn screen(opening: Opening) -> (Vec<u8>, String, Vec<String>) {
    let (mut cases, mut sides) = (Cases::new(1), ["queries", "targets"].map(Batch::new));
    let queries = [cases.letters(200)];
    let mut add = |side: usize, letters: &[u8]| {
        sides[side].push_text("id", std::str::from_utf8(letters).unwrap()).unwrap();
    };
    add(0, &queries[0]);
    (0..100).for_each(|_| add(1, &cases.target(&queries, 300)));
    let ([queries, mut targets], mut params) = (sides, Params::default());
    params.top = Some(5);
    let mut rows = Writer::new(Format::Tsv, Vec::new(), WriterOptions::default());
    let (engine, targets) =
        (Engine::with(fleet(opening), &options()).unwrap(), Streamed::Source(&mut targets));
    let summary = engine
        .screen(&params, &Set::new(queries), targets, &mut rows, &Control::default())
        .unwrap();
    (rows.finish().unwrap(), summary.device, summary.warnings)
}

#[test]
fn a_score_that_traceback_refutes_retires_the_gpu_and_the_batch_is_redone() {
    let (expected, ..) = screen(Opening::done(Vec::new()));
    let sound = screen(Opening::done(posing(Poser::default())));
    assert_eq!(sound, (expected.clone(), "cuda:0".into(), Vec::new()));
    let (rows, devices, warnings) = screen(Opening::done(posing(Poser { excess: 1 })));
    assert_eq!((rows, &devices[..]), (expected, "cpu"));
    assert!(warnings[0].starts_with("cuda:0 is retired: a pair scored"), "{warnings:?}");
}

#[test]
fn gpus_are_opened_once_the_cpu_has_worked_as_long_as_that_takes() {
    let (fleet, told) =
        (fleet(Opening::later(1.0, || posing(Poser::default()))), Arc::new(AtomicBool::new(false)));
    let tell = told.clone();
    fleet.when_gpu_opens(move || tell.store(true, Relaxed));
    for is_open in [false, false, true] {
        fleet.count_cpu_work(0.4);
        fleet.finish_opening();
        assert_eq!((fleet.working_gpus() > 0, told.load(Relaxed)), (is_open, is_open));
    }
}

#[test]
fn only_a_batch_that_outlasts_the_opening_waits_for_it() {
    let later = |seconds| screen(Opening::later(seconds, || posing(Poser::default()))).1;
    assert_eq!([later(1.0), later(1e-6)], ["cpu", "cuda:0"]);
}

#[test]
fn the_cpu_takes_what_it_would_finish_before_a_busy_gpu() {
    let (fleet, scoring) =
        (fleet(Opening::done(posing(Poser::default()))), Scoring::bases(2, -3, (5, 2), true));
    let (usage, cells) = (&Usage::default(), 1 << 36);
    let order =
        Order { scoring: &scoring, mode: Mode::Local, cells, usage, audience: Audience::default() };
    let share = |cells| fleet.choose(Order { cells, ..order }).map(|(_, share)| share);
    assert_eq!([share(1000), share(cells)], [None, Some(0.0)]);
    let _earlier = fleet.opening.gpus()[0].load.book(cells as f64);
    assert_eq!(share(cells >> 12), None);
    assert!(share(cells).is_some_and(|share| share > 0.0 && share < 1.0));
}

#[test]
fn a_scan_that_is_shared_with_the_cpu_equals_the_reference() {
    let trial = Trial { seeds: 0..60, most_targets: 6, longest_query: 30, longest_target: 30 };
    let (fleet, shared) = (fleet(Opening::done(posing(Poser::default()))), AtomicUsize::new(0));
    let scan = |scan: &Scan<'_>| {
        let (usage, gpu) = (&Usage::default(), &fleet.opening.gpus()[0]);
        let passes = fleet.scan_beside(gpu, 0.5, scan, usage).map_err(|error| error.to_string());
        shared.fetch_add(usize::from(usage.has_used("cpu") && usage.has_used("cuda:0")), Relaxed);
        passes
    };
    trial.scan_by(&cpu(), Kernel::Auto, scan).unwrap();
    assert!(shared.into_inner() > 30);
}
