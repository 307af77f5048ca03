//! The queues in front of the devices: one for each pool of threads.
//!
//! A free thread takes the most urgent slice, and with it every waiting slice of the same search
//! that fits a budget. So nothing waits for company, and rounds grow only under load.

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
};

/// On a shared engine, runs up to each of these costs have threads of their own: about a
/// millisecond's work on a CPU, and a tenth of a second's. The operating system then lets them
/// overtake a larger round that has already started, even one that cannot be cut.
const EXPRESS_POOLS: [(&str, u64); 2] = [("fast", 1 << 26), ("mid", 1 << 32)];
/// Slices are merged up to this cost on a CPU.
const ROUND_COST: u64 = 1 << 28;
/// A run that has had much gives way to newer ones, but never for longer than this.
const LONGEST_DEFERRAL: Duration = Duration::from_secs(1);
const COST_A_NANOSECOND: u64 = 64;

/// A search whose slices can be done in any order, and several to a round.
pub(crate) trait Work: Send + Sync + 'static {
    type Slice: Send + 'static;
    type Found: Send + 'static;

    /// See [`cost`](super::cost).
    fn cost(slice: &Self::Slice) -> u64;

    /// Whether a slice can share a round with those of other runs.
    fn can_share(&self, slice: &Self::Slice) -> bool;

    /// One result for each slice. Adds the time of each stage to `spent`.
    fn find(
        &self,
        fleet: &Fleet,
        slices: &[&Self::Slice],
        audience: Audience<'_>,
        spent: &mut Counters,
    ) -> Result<Vec<Self::Found>, Error>;
}

struct Waiting<W: Work> {
    search: Arc<W>,
    slice: W::Slice,
    control: Control,
    promise: Promise<(W::Slice, W::Found)>,
    since: Instant,
    due: Instant,
}

struct Pool<W: Work> {
    /// The greatest cost of a run that it takes.
    most_cost: u64,
    threads: ThreadPool,
    queue: Arc<Mutex<Vec<Waiting<W>>>>,
}

/// What the threads share.
struct Scorer {
    fleet: Arc<Fleet>,
    merges: bool,
    counters: Mutex<Counters>,
}

pub(crate) struct Batcher<W: Work> {
    scorer: Arc<Scorer>,
    bulk: Pool<W>,
    express: Vec<Pool<W>>,
}

impl<W: Work> Pool<W> {
    fn new(name: &'static str, most_cost: u64, threads: usize) -> Result<Self, Error> {
        let pool = ThreadPoolBuilder::new()
            .num_threads(threads)
            .thread_name(move |n| format!("swsieve-{name}-{n}"));
        let pool = pool
            .build()
            .map_err(|error| Error::Device(format!("cannot start {threads} threads: {error}")))?;
        Ok(Self { most_cost, threads: pool, queue: Arc::default() })
    }
}

impl<W: Work> Batcher<W> {
    pub fn new(fleet: Arc<Fleet>, threads: usize, sharing: Sharing) -> Result<Self, Error> {
        // Each of a GPU's two streams needs a thread to feed it.
        let threads = threads.max(2 * fleet.working_gpus());
        let express = EXPRESS_POOLS.into_iter().filter(|_| sharing != Sharing::Alone);
        let express = express.map(|(name, most_cost)| Pool::new(name, most_cost, threads));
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

    pub fn fleet(&self) -> &Fleet {
        &self.scorer.fleet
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

    fn pool(&self, cost: u64) -> &Pool<W> {
        self.express.iter().find(|pool| cost <= pool.most_cost).unwrap_or(&self.bulk)
    }

    /// Queues a slice of a run that has cost `run_cost` so far, the slice included.
    pub fn submit(
        &self,
        search: &Arc<W>,
        slice: W::Slice,
        run_cost: u64,
        control: &Control,
    ) -> Ticket<(W::Slice, W::Found)> {
        let (pool, scorer) = (self.pool(run_cost), self.scorer.clone());
        let ((promise, ticket), since) = (ticket(), Instant::now());
        let due = since + Duration::from_nanos(run_cost / COST_A_NANOSECOND).min(LONGEST_DEFERRAL);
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
        cost: u64,
        work: impl FnOnce(&Fleet) -> Result<T, Error> + Send + 'static,
    ) -> Ticket<T> {
        let ((promise, ticket), fleet) = (ticket(), self.scorer.fleet.clone());
        self.start(self.pool(cost), move || promise.keep(guarded(|| work(&fleet))));
        ticket
    }

    fn start(&self, pool: &Pool<W>, work: impl FnOnce() + Send + 'static) {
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
    fn take<W: Work>(&self, queue: &Mutex<Vec<Waiting<W>>>) -> Vec<Waiting<W>> {
        let mut queue = lock(queue);
        for cancelled in queue.extract_if(.., |waiting| waiting.control.check().is_err()) {
            cancelled.promise.keep(Err(Error::Cancelled));
        }
        let Some(first) = (0..queue.len()).min_by_key(|&at| queue[at].due) else {
            return Vec::new();
        };
        let first = queue.remove(first);
        let mut room = (ROUND_COST * self.fleet.scale()).saturating_sub(W::cost(&first.slice));
        let fits = |other: &mut Waiting<W>| {
            let fits = self.merges
                && Arc::ptr_eq(&first.search, &other.search)
                && first.search.can_share(&first.slice)
                && first.search.can_share(&other.slice)
                && W::cost(&other.slice) <= room;
            room -= if fits { W::cost(&other.slice) } else { 0 };
            fits
        };
        let mut round: Vec<Waiting<W>> = queue.extract_if(.., fits).collect();
        round.insert(0, first);
        round
    }

    fn score<W: Work>(&self, round: Vec<Waiting<W>>) {
        let Some(first) = round.first() else { return };
        let mut spent = Counters {
            queue_time: round.iter().map(|waiting| waiting.since.elapsed()).sum(),
            ..Counters::default()
        };
        let slices: Vec<&W::Slice> = round.iter().map(|waiting| &waiting.slice).collect();
        let runs: Vec<Control> = round.iter().map(|waiting| waiting.control.clone()).collect();
        match guarded(|| first.search.find(&self.fleet, &slices, Audience(&runs), &mut spent)) {
            Ok(found) => {
                self.record(round.len(), &spent);
                for (waiting, found) in round.into_iter().zip(found) {
                    waiting.promise.keep(Ok((waiting.slice, found)));
                }
            }
            // One slice's bad letter or panic must not fail the others.
            Err(_) if round.len() > 1 => {
                round.into_iter().for_each(|waiting| self.score(vec![waiting]))
            }
            Err(error) => round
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
