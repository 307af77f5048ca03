//! The queues in front of the devices: one for each pool of threads.
//!
//! A free thread takes the most urgent slice, and with it every waiting slice of the same search
//! that fits a budget. So nothing waits for company, and rounds grow only under load.
//!
//! Costs are estimates. A round that takes far longer than its own is given up, and its run moves
//! to the next pool.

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
        small::{self, SmallRuns},
    },
};

/// On a shared engine, runs up to each of these costs have threads of their own: about a
/// millisecond's work on a CPU, and a tenth of a second's. The operating system then lets them
/// overtake a larger round that has already started, even one that cannot be cut.
const EXPRESS_POOLS: [(&str, Class); 2] = [("fast", FAST), ("mid", MID)];
const FAST: Class = Class { most_cost: 1 << 26, grace: Some(Duration::from_millis(10)) };
const MID: Class = Class { most_cost: 1 << 32, grace: Some(Duration::from_millis(200)) };
const BULK: Class = Class { most_cost: u64::MAX, grace: None };
/// Slices are merged up to this cost on a CPU.
const ROUND_COST: u64 = 1 << 28;
/// A run that has had much gives way to newer ones, but never for longer than this.
const LONGEST_DEFERRAL: Duration = Duration::from_secs(1);
const COST_A_NANOSECOND: u64 = 64;
/// A round that gets less done than this has outrun its estimate.
const LEAST_COST_A_NANOSECOND: u64 = 8;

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

/// The work that a pool takes.
#[derive(Clone, Copy)]
struct Class {
    /// The greatest cost of a run.
    most_cost: u64,
    /// How much longer than its estimate a round may take.
    grace: Option<Duration>,
}

type Queue<W> = Mutex<Vec<Waiting<W>>>;

struct Pool<W: Work> {
    class: Class,
    threads: ThreadPool,
    queue: Queue<W>,
}

/// What the threads share.
struct Scorer<W: Work> {
    fleet: Arc<Fleet>,
    merges: bool,
    counters: Mutex<Counters>,
    /// The fastest first. The last takes any run.
    pools: Vec<Pool<W>>,
}

pub(crate) struct Batcher<W: Work> {
    scorer: Arc<Scorer<W>>,
    small: SmallRuns,
    /// For each thread of small runs, the slices of those on its stack.
    stacked: Vec<Queue<W>>,
    /// Whether a run reads and writes on the only thread that scores.
    is_one_thread: bool,
}

impl<W: Work> Pool<W> {
    fn new(name: &'static str, class: Class, threads: usize) -> Result<Self, Error> {
        let pool = ThreadPoolBuilder::new()
            .num_threads(threads)
            .thread_name(move |n| format!("swsieve-{name}-{n}"));
        let pool = pool
            .build()
            .map_err(|error| Error::Device(format!("cannot start {threads} threads: {error}")))?;
        Ok(Self { class, threads: pool, queue: Queue::default() })
    }

    fn start(&self, work: impl FnOnce() + Send + 'static) {
        self.threads.spawn(|| nesting::run(Box::new(work)));
    }

    fn is_current(&self) -> bool {
        self.threads.current_thread_index().is_some()
    }
}

impl<W: Work> Batcher<W> {
    pub fn new(fleet: Arc<Fleet>, threads: usize, sharing: Sharing) -> Result<Self, Error> {
        // Each of a GPU's two streams needs a thread to feed it.
        let threads = threads.max(2 * fleet.working_gpus());
        let is_shared = matches!(sharing, Sharing::Batched | Sharing::Unbatched);
        let classes = EXPRESS_POOLS.into_iter().filter(|_| is_shared).chain([("bulk", BULK)]);
        let pools = classes.map(|(name, class)| Pool::new(name, class, threads));
        let small_threads = if is_shared { threads } else { 0 };
        Ok(Self {
            scorer: Arc::new(Scorer {
                fleet,
                merges: sharing == Sharing::Batched,
                counters: Mutex::default(),
                pools: pools.collect::<Result<_, _>>()?,
            }),
            small: SmallRuns::new(small_threads)?,
            stacked: (0..small_threads).map(|_| Queue::default()).collect(),
            is_one_thread: threads == 1 && sharing == Sharing::Alone,
        })
    }

    pub fn fleet(&self) -> &Fleet {
        &self.scorer.fleet
    }

    fn bulk(&self) -> &ThreadPool {
        &self.scorer.pools[self.scorer.pools.len() - 1].threads
    }

    pub fn threads(&self) -> usize {
        self.bulk().current_num_threads()
    }

    pub fn is_shared(&self) -> bool {
        self.scorer.pools.len() > 1
    }

    /// How many slices a run of more than one keeps waiting.
    pub fn depth(&self) -> usize {
        let scores_itself = self.is_one_thread || small::current_thread().is_some();
        if scores_itself { 0 } else { self.threads() + 1 }
    }

    pub fn counters(&self) -> Counters {
        Counters {
            queued: self.scorer.pools.iter().map(|pool| lock(&pool.queue).len() as u64).sum(),
            device_faults: self.scorer.fleet.faults().len() as u64,
            ..*lock(&self.scorer.counters)
        }
    }

    pub fn count(&self, cells: u64, hits: u64) {
        let mut counters = lock(&self.scorer.counters);
        counters.cells += cells;
        counters.hits += hits;
    }

    /// Queues a slice of a run that has cost `run_cost` so far, the slice included.
    pub fn submit(
        &self,
        search: &Arc<W>,
        slice: W::Slice,
        run_cost: u64,
        control: &Control,
    ) -> Ticket<(W::Slice, W::Found)> {
        let ((promise, ticket), since) = (ticket(), Instant::now());
        let due = since + Duration::from_nanos(run_cost / COST_A_NANOSECOND).min(LONGEST_DEFERRAL);
        let (search, control) = (search.clone(), control.clone());
        let waiting = Waiting { search, slice, control, promise, since, due };
        match small::current_thread() {
            Some(_) if run_cost > FAST.most_cost => waiting.promise.keep(Err(Error::Outran)),
            Some(thread) => self.score_stacked(&self.stacked[thread], waiting),
            None => self.scorer.queue(self.scorer.pool(run_cost), waiting),
        }
        ticket
    }

    /// Scores a small run's slice, with those of as many other runs as wait and fit a round.
    fn score_stacked(&self, queue: &Queue<W>, waiting: Waiting<W>) {
        let own = W::cost(&waiting.slice);
        let cost: u64 = {
            let mut queue = lock(queue);
            queue.push(waiting);
            queue.iter().map(|waiting| W::cost(&waiting.slice)).sum()
        };
        // The next is likely to cost the same, and would be left to a round of its own.
        if self.scorer.merges && cost + own <= self.scorer.round_cost() {
            self.small.do_next();
        }
        while !lock(queue).is_empty() {
            for outran in self.scorer.score(self.scorer.take(queue), FAST) {
                outran.promise.keep(Err(Error::Outran));
            }
        }
    }

    /// Starts work that is not a slice of a screen.
    pub fn spawn<T: Send + 'static>(
        &self,
        cost: u64,
        work: impl FnOnce(&Fleet) -> Result<T, Error> + Send + 'static,
    ) -> Ticket<T> {
        let ((promise, ticket), fleet) = (ticket(), self.scorer.fleet.clone());
        let (pool, is_small) =
            (&self.scorer.pools[self.scorer.pool(cost)], small::current_thread().is_some());
        if is_small && cost > FAST.most_cost {
            promise.keep(Err(Error::Outran));
        } else if is_small || pool.is_current() {
            promise.keep(guarded(|| work(&fleet)));
        } else {
            pool.start(move || promise.keep(guarded(|| work(&fleet))));
        }
        ticket
    }

    /// See [`Engine::spawn_small`](crate::Engine::spawn_small).
    pub fn spawn_small(&self, run: impl FnOnce() + Send + 'static) {
        if self.is_shared() { self.small.push(Box::new(run)) } else { self.bulk().spawn(run) }
    }

    /// Does work on the scoring threads, and waits for it.
    pub fn install<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        self.bulk().install(work)
    }

    /// Does a whole run. With one thread, that thread reads and writes too.
    pub fn host<T: Send>(&self, run: impl FnOnce() -> Result<T, Error> + Send) -> Result<T, Error> {
        guarded(|| if self.is_one_thread { self.install(run) } else { run() })
    }
}

impl<W: Work> Scorer<W> {
    /// The fastest that takes a run of this cost.
    fn pool(&self, cost: u64) -> usize {
        self.pools.partition_point(|pool| pool.class.most_cost < cost)
    }

    fn round_cost(&self) -> u64 {
        ROUND_COST * self.fleet.scale()
    }

    fn queue(self: &Arc<Self>, pool: usize, waiting: Waiting<W>) {
        let (place, scorer) = (pool.max(waiting.control.first_pool()), self.clone());
        let pool = &self.pools[place];
        lock(&pool.queue).push(waiting);
        // One turn a slice; it finds nothing if an earlier turn has taken the slice along.
        let turn = move || {
            let pool = &scorer.pools[place];
            for outran in scorer.score(scorer.take(&pool.queue), pool.class) {
                outran.control.leave_pool(place);
                scorer.queue(place + 1, outran);
            }
        };
        // A run on the pool's only thread would wait for itself.
        if pool.is_current() { turn() } else { pool.start(turn) }
    }

    fn take(&self, queue: &Queue<W>) -> Vec<Waiting<W>> {
        let mut queue = lock(queue);
        for cancelled in queue.extract_if(.., |waiting| waiting.control.check().is_err()) {
            cancelled.promise.keep(Err(Error::Cancelled));
        }
        let Some(first) = (0..queue.len()).min_by_key(|&at| queue[at].due) else {
            return Vec::new();
        };
        let first = queue.remove(first);
        let mut room = self.round_cost().saturating_sub(W::cost(&first.slice));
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

    /// Keeps the promises of a round, but gives back the slices that outrun the class.
    fn score(&self, mut round: Vec<Waiting<W>>, class: Class) -> Vec<Waiting<W>> {
        let (Some(first), start) = (round.first(), Instant::now()) else { return round };
        let mut spent = Counters {
            queue_time: round.iter().map(|waiting| start - waiting.since).sum(),
            ..Counters::default()
        };
        let slices: Vec<&W::Slice> = round.iter().map(|waiting| &waiting.slice).collect();
        let cost = || slices.iter().map(|slice| W::cost(slice)).sum::<u64>();
        let deadline = class
            .grace
            .map(|grace| start + grace + Duration::from_nanos(cost() / LEAST_COST_A_NANOSECOND));
        let runs: Vec<_> = round.iter().map(|waiting| waiting.control.until(deadline)).collect();
        match guarded(|| first.search.find(&self.fleet, &slices, Audience(&runs), &mut spent)) {
            Ok(found) => {
                self.record(round.len(), &spent);
                for (waiting, found) in round.drain(..).zip(found) {
                    waiting.promise.keep(Ok((waiting.slice, found)));
                }
            }
            Err(Error::Outran) => lock(&self.counters).outran += round.len() as u64,
            // One slice's bad letter or panic must not fail the others.
            Err(_) if round.len() > 1 => {
                return round.into_iter().flat_map(|one| self.score(vec![one], class)).collect();
            }
            Err(error) => round.remove(0).promise.keep(Err(error)),
        }
        round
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
