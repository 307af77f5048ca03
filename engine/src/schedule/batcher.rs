//! The one queue in front of the devices.
//!
//! A free thread takes the most urgent slice, and with it every waiting slice of the same search
//! that fits a budget of cells. So nothing waits for company, and batches grow only under load.

use std::{
    sync::{Arc, Mutex},
    time::{Duration, Instant},
};

use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::{
    Control, Counters, Error, Sharing,
    device::fleet::Fleet,
    lock,
    schedule::{
        control::Audience,
        nesting,
        pipeline::{Promise, Ticket, guarded, ticket},
    },
    screen::{Found, Search, Slice},
};

/// On a shared engine, runs up to each of these sizes have threads of their own: about a
/// millisecond's work on a CPU, and a tenth of a second's. The operating system then lets them
/// overtake a larger batch that has already started, even one that cannot be cut.
const EXPRESS_POOLS: [(&str, u64); 2] = [("fast", 1 << 26), ("mid", 1 << 32)];
/// Slices are merged up to this many cells on a CPU.
const BATCH_CELLS: u64 = 1 << 28;
/// A run that has had much gives way to newer ones, but never for longer than this.
const LONGEST_DEFERRAL: Duration = Duration::from_secs(1);
const CELLS_A_NANOSECOND: u64 = 64;

struct Waiting {
    search: Arc<Search>,
    slice: Slice,
    control: Control,
    promise: Promise<(Slice, Found)>,
    since: Instant,
    due: Instant,
}

struct Pool {
    /// The most cells of a run that it takes.
    most_cells: u64,
    threads: ThreadPool,
    queue: Arc<Mutex<Vec<Waiting>>>,
}

/// What the threads share.
struct Scorer {
    fleet: Arc<Fleet>,
    merges: bool,
    counters: Mutex<Counters>,
}

pub(crate) struct Batcher {
    scorer: Arc<Scorer>,
    bulk: Pool,
    express: Vec<Pool>,
}

impl Pool {
    fn new(name: &'static str, most_cells: u64, threads: usize) -> Result<Self, Error> {
        let pool = ThreadPoolBuilder::new()
            .num_threads(threads)
            .thread_name(move |n| format!("swsieve-{name}-{n}"));
        let pool = pool
            .build()
            .map_err(|error| Error::Device(format!("cannot start {threads} threads: {error}")))?;
        Ok(Self { most_cells, threads: pool, queue: Arc::default() })
    }
}

impl Batcher {
    pub fn new(fleet: Arc<Fleet>, threads: usize, sharing: Sharing) -> Result<Self, Error> {
        // Each of a GPU's two streams needs a thread to feed it.
        let threads = threads.max(2 * fleet.working_gpus());
        let express = EXPRESS_POOLS.into_iter().filter(|_| sharing != Sharing::Alone);
        let express = express.map(|(name, most_cells)| Pool::new(name, most_cells, threads));
        Ok(Self {
            scorer: Arc::new(Scorer {
                fleet,
                merges: sharing == Sharing::Batched,
                counters: Mutex::default(),
            }),
            bulk: Pool::new("bulk", u64::MAX, threads)?,
            express: express.collect::<Result<_, _>>()?,
        })
    }

    pub fn threads(&self) -> usize {
        self.bulk.threads.current_num_threads()
    }

    pub fn is_shared(&self) -> bool {
        !self.express.is_empty()
    }

    /// How many slices a run of more than one keeps waiting.
    pub fn depth(&self) -> usize {
        if self.threads() == 1 && !self.is_shared() { 0 } else { self.threads() + 1 }
    }

    pub fn counters(&self) -> Counters {
        let queued = [&self.bulk]
            .into_iter()
            .chain(&self.express)
            .map(|pool| lock(&pool.queue).len() as u64)
            .sum();
        Counters {
            queued,
            device_faults: self.scorer.fleet.faults().len() as u64,
            ..*lock(&self.scorer.counters)
        }
    }

    pub fn count(&self, cells: u64, hits: u64) {
        let mut counters = lock(&self.scorer.counters);
        counters.cells += cells;
        counters.hits += hits;
    }

    fn pool(&self, cells: u64) -> &Pool {
        self.express.iter().find(|pool| cells <= pool.most_cells).unwrap_or(&self.bulk)
    }

    /// Queues a slice of a run that has asked for `run_cells` so far, these included.
    pub fn submit(
        &self,
        search: &Arc<Search>,
        slice: Slice,
        run_cells: u64,
        control: &Control,
    ) -> Ticket<(Slice, Found)> {
        let (pool, scorer) = (self.pool(run_cells), self.scorer.clone());
        let ((promise, ticket), since) = (ticket(), Instant::now());
        let due =
            since + Duration::from_nanos(run_cells / CELLS_A_NANOSECOND).min(LONGEST_DEFERRAL);
        let queue = pool.queue.clone();
        lock(&queue).push(Waiting {
            search: search.clone(),
            slice,
            control: control.clone(),
            promise,
            since,
            due,
        });
        // One turn a slice; it finds nothing if an earlier turn has taken the slice along.
        self.start(pool, move || scorer.score(scorer.take(&queue)));
        ticket
    }

    /// Starts work that is not a slice of a screen.
    pub fn spawn<T: Send + 'static>(
        &self,
        cells: u64,
        work: impl FnOnce(&Fleet) -> Result<T, Error> + Send + 'static,
    ) -> Ticket<T> {
        let ((promise, ticket), fleet) = (ticket(), self.scorer.fleet.clone());
        self.start(self.pool(cells), move || promise.keep(guarded(|| work(&fleet))));
        ticket
    }

    fn start(&self, pool: &Pool, work: impl FnOnce() + Send + 'static) {
        // A run on the pool's only thread would wait for itself.
        if pool.threads.current_thread_index().is_some() {
            work()
        } else {
            pool.threads.spawn(|| nesting::run(Box::new(work)))
        }
    }

    /// Does work on the scoring threads, and waits for it.
    pub fn install<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        self.bulk.threads.install(work)
    }

    /// Does a whole run. With one thread, that thread reads and writes too.
    pub fn host<T: Send>(&self, run: impl FnOnce() -> Result<T, Error> + Send) -> Result<T, Error> {
        guarded(|| if self.depth() == 0 { self.install(run) } else { run() })
    }
}

impl Scorer {
    fn take(&self, queue: &Mutex<Vec<Waiting>>) -> Vec<Waiting> {
        let mut queue = lock(queue);
        for cancelled in queue.extract_if(.., |waiting| waiting.control.check().is_err()) {
            cancelled.promise.keep(Err(Error::Cancelled));
        }
        let Some(first) = (0..queue.len()).min_by_key(|&at| queue[at].due) else {
            return Vec::new();
        };
        let first = queue.remove(first);
        let mut room = (BATCH_CELLS * self.fleet.scale()).saturating_sub(first.slice.cells);
        let fits = |other: &mut Waiting| {
            let fits = self.merges
                && Arc::ptr_eq(&first.search, &other.search)
                && first.search.can_share(&first.slice)
                && first.search.can_share(&other.slice)
                && other.slice.cells <= room;
            room -= if fits { other.slice.cells } else { 0 };
            fits
        };
        let mut batch: Vec<Waiting> = queue.extract_if(.., fits).collect();
        batch.insert(0, first);
        batch
    }

    fn score(&self, batch: Vec<Waiting>) {
        let Some(first) = batch.first() else { return };
        let mut spent = Counters {
            queue_time: batch.iter().map(|waiting| waiting.since.elapsed()).sum(),
            ..Counters::default()
        };
        let slices: Vec<&Slice> = batch.iter().map(|waiting| &waiting.slice).collect();
        let runs: Vec<Control> = batch.iter().map(|waiting| waiting.control.clone()).collect();
        match guarded(|| first.search.find(&self.fleet, &slices, Audience(&runs), &mut spent)) {
            Ok(found) => {
                self.record(batch.len(), &spent);
                for (waiting, found) in batch.into_iter().zip(found) {
                    waiting.promise.keep(Ok((waiting.slice, found)));
                }
            }
            // One slice's bad letter or panic must not fail the others.
            Err(_) if batch.len() > 1 => {
                batch.into_iter().for_each(|waiting| self.score(vec![waiting]))
            }
            Err(error) => batch
                .into_iter()
                .zip([error])
                .for_each(|(waiting, error)| waiting.promise.keep(Err(error))),
        }
    }

    fn record(&self, slices: usize, spent: &Counters) {
        let mut counters = lock(&self.counters);
        counters.batches += 1;
        counters.slices += slices as u64;
        counters.queue_time += spent.queue_time;
        counters.pack_time += spent.pack_time;
        counters.score_time += spent.score_time;
        counters.trace_time += spent.trace_time;
    }
}
