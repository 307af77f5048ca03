//! Runs that share an engine.

use std::{
    sync::{Barrier, mpsc},
    thread,
    time::Duration,
};

use super::*;
use crate::{Sharing, screen::slicer::Slicer};

/// An engine whose only fast thread is held until the sender is dropped.
fn held_engine() -> (Engine, mpsc::Sender<()>) {
    let engine =
        Engine::new(Options { sharing: Sharing::Batched, ..options(Kernel::Auto, 1) }).unwrap();
    let (release, released) = mpsc::channel::<()>();
    let held = std::sync::Arc::new(Barrier::new(2));
    let holder = held.clone();
    engine.batcher.spawn(0, move |_| {
        holder.wait();
        Ok(released.recv())
    });
    held.wait();
    (engine, release)
}

/// Starts the runs so that all their slices wait.
fn screen_together(runs: &[Run]) -> (Vec<Result<Vec<Hit>, Error>>, crate::Counters) {
    let (engine, release) = held_engine();
    let results = thread::scope(|scope| {
        let clients: Vec<_> =
            runs.iter().map(|run| scope.spawn(|| run.screen(&engine, false))).collect();
        while engine.counters().queued < runs.len() as u64 {
            thread::sleep(Duration::from_millis(1));
        }
        drop(release);
        clients.into_iter().map(|client| client.join().unwrap()).collect()
    });
    (results, engine.counters())
}

#[test]
fn merged_runs_each_get_their_own_hits() {
    let mut merged = 0;
    for seed in 0..80 {
        let mut cases = Cases::new(seed);
        let Run { mut params, queries, targets } = Run::random(&mut cases);
        params.db_size = Some(1000);
        let panel: Vec<Vec<u8>> = queries.records().map(|query| query.letters.to_vec()).collect();
        let runs: Vec<Run> = (1..5)
            .map(|count| {
                let own = batch(
                    &(0..count).map(|_| cases.target(&panel, 10 * count)).collect::<Vec<_>>(),
                );
                let (queries, targets) = match params.stream {
                    Some(Side::Queries) => (own, targets.clone()),
                    _ => (queries.clone(), own),
                };
                Run { params: params.clone(), queries, targets }
            })
            .collect();
        let (results, counters) = screen_together(&runs);
        for (run, hits) in runs.iter().zip(results) {
            assert_eq!(hits.unwrap(), run.expected(), "seed {seed}");
        }
        merged += counters.slices - counters.batches;
    }
    assert!(merged > 100, "only {merged} slices shared a batch");
}

#[test]
fn a_bad_letter_fails_only_its_own_run() {
    let mut params = Params::default();
    params.min_score = Some(10);
    let run = |target: &[u8]| Run {
        params: params.clone(),
        queries: batch(&[b"ACGTAC".to_vec()]),
        targets: batch(&[target.to_vec()]),
    };
    let runs = [run(b"TTACGTACTT"), run(b"TTACGTAJTT"), run(b"ACGTAC")];
    let (results, _) = screen_together(&runs);
    let [first, bad, last] = <[_; 3]>::try_from(results).unwrap();
    assert_eq!((first.unwrap(), last.unwrap()), (runs[0].expected(), runs[2].expected()));
    assert!(bad.unwrap_err().to_string().starts_with("test: record 1 (`s0`), letter 8: `J`"));
}

#[test]
fn a_panic_in_a_batch_fails_only_the_slice_that_caused_it() {
    let (engine, release) = held_engine();
    let mut params = Params::default();
    params.min_score = Some(10);
    let set = Set::new(batch(&[b"ACGTAC".to_vec()]));
    let rules = Rules::new(Task::Screen, &params, b"ACGTAC").unwrap();
    let search = engine.searches.join(rules, &set, false).unwrap();
    // The second slice claims a record that its batch lacks.
    let tickets = [0..1, 0..2, 0..1].map(|records| {
        let slicer = Slicer::new(&search, Some(set.batch.clone()), Streamed::Set(&set), None);
        let mut slice = slicer.unwrap().next(1, 1).unwrap().unwrap();
        slice.records = records;
        engine.batcher.submit(&search, slice, 1, &Control::default())
    });
    drop(release);
    let sites = tickets.map(|ticket| ticket.wait().map(|(_, found)| found.sites.len()));
    assert!(matches!(sites, [Ok(1), Err(Error::Internal(_)), Ok(1)]), "{sites:?}");
}

#[test]
fn small_runs_that_wait_together_share_rounds_and_get_their_own_hits() {
    let options = Options { sharing: Sharing::Batched, ..options(Kernel::Auto, 1) };
    let engine = std::sync::Arc::new(Engine::new(options).unwrap());
    let (release, released) = mpsc::channel::<()>();
    engine.spawn_small(move || _ = released.recv());
    let mut params = Params::default();
    params.min_score = Some(10);
    let (results, received) = mpsc::channel();
    for length in 0..150 {
        let target = [&b"T".repeat(length)[..], b"ACGTAC"].concat();
        let (queries, targets) = (batch(&[b"ACGTAC".to_vec()]), batch(&[target]));
        let run = Run { params: params.clone(), queries, targets };
        let (shared, results) = (engine.clone(), results.clone());
        engine.spawn_small(move || results.send((run.screen(&shared, false), run)).unwrap());
    }
    drop((release, results));
    for (hits, run) in received {
        // On a busy machine, any round may take too long.
        let hits = if let Err(Error::Outran) = hits { run.screen(&engine, false) } else { hits };
        assert_eq!(hits.unwrap(), run.expected());
    }
    let counters = engine.counters();
    assert_eq!((counters.slices, counters.batches <= 3 + counters.outran), (150, true));
}

#[test]
fn a_run_that_outruns_its_pool_gets_the_same_hits_from_the_next() {
    let mut params = Params::default();
    (params.min_score, params.all_hits) = (Some(2), true);
    // Each site walls off one letter, after which a long stretch is searched again.
    let query = [&b"C".repeat(499)[..], b"A"].concat();
    let run = Run { params, queries: batch(&[query]), targets: batch(&[b"A".repeat(1000)]) };
    let shared = Options { sharing: Sharing::Batched, ..options(Kernel::Auto, 1) };
    let (shared, alone) = (Engine::new(shared), Engine::new(options(Kernel::Auto, 1)));
    let (shared, alone) = (shared.unwrap(), alone.unwrap());
    assert_eq!(run.screen(&shared, false).unwrap(), run.screen(&alone, false).unwrap());
    assert!(shared.counters().outran > 0 && alone.counters().outran == 0);
}
